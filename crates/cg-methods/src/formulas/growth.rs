//! How many pairs L-BFGS keeps: more while the old ones are of use, and fewer while they are not.
//!
//! On a quadratic with exact steps, L-BFGS is CG whatever its memory, so old pairs only cost time. They
//! save calls in two cases, and the older half of the memory is tested for both:
//!
//! - It explains part of the gradient, so the steps have lost their conjugacy to it.
//! - It shows more curvature than the newer half. The run has then removed large eigenvalues, which
//!   rounding would bring back if those pairs were dropped.

use cg_core::Products;
use cg_core::internal::PairSlices;

/// The memory grows if the older half's mean log₂ curvature exceeds the newer half's by this much. It may
/// shrink if the excess is less than half of this.
const STIFFER: f64 = 0.3;
/// It may shrink if the older half explains less than this part of [`Growth::share`].
const IDLE: f64 = 0.03;

/// The settings of a memory that adapts. Not part of the stable API.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
pub struct Growth {
    /// It always keeps this many pairs.
    pub least: usize,
    /// It grows if its older half explains this part of g·g.
    pub share: f64,
    /// After this many steps, the `late_share` is enough.
    pub after_steps: usize,
    /// At most `share`.
    pub late_share: f64,
}

/// What becomes of the number of pairs in this step.
pub(super) enum Trend {
    Grow,
    Hold,
    Shrink,
}

impl Growth {
    /// The first loop of the recursion has left each aᵢ in the weight of yᵢ. After a step that
    /// is not exact, a change in the Hessian could be mistaken for a difference between the pairs.
    #[inline]
    pub(super) fn trend(self, p: &Products, all: &PairSlices, is_exact: bool) -> Trend {
        let (m, least) = (all.kept.len(), self.least.max(all.granted).max(1));
        let is_long = p.steps_since_restart > self.after_steps;
        let enough = if is_long { self.late_share } else { self.share };
        if m < least || enough == 0.0 {
            return Trend::Grow;
        }
        let half = m.div_ceil(2);
        let taken_from_g = |i: usize| all.weights[i][1] * all.weights[i][1] * all.row(i)[i].yy;
        let share = (0..half).map(taken_from_g).sum::<f64>() / p.gg;
        let stiffening = || {
            let curvature = |i: usize| log2_ratio(all.row(i)[i].yy, all.row(i)[i].sy);
            let newer = (m + 1 - half..m).map(curvature).sum::<f64>() + log2_ratio(p.yy, p.sy());
            ((0..half).map(curvature).sum::<f64>() - newer) / half as f64
        };
        if share >= enough || (is_exact && stiffening() > STIFFER) {
            Trend::Grow
        } else if m > least && share < IDLE * self.share && stiffening() < 0.5 * STIFFER {
            Trend::Shrink
        } else {
            Trend::Hold
        }
    }
}

/// log₂(a/b) to within 0.09, for positive a and b. It has the same bits on every platform.
#[inline]
fn log2_ratio(a: f64, b: f64) -> f64 {
    (a.to_bits() as i64).wrapping_sub(b.to_bits() as i64) as f64 * f64::EPSILON
}
