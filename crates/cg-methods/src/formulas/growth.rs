//! Adapts the number of pairs that L-BFGS keeps to how useful the old ones are.
//!
//! On a quadratic with exact line searches, L-BFGS is CG whatever its memory, so old pairs only
//! cost time. They save evaluations in two cases, and the older half of the memory is tested for
//! both:
//!
//! - It accounts for part of the gradient, which means that the steps have lost conjugacy to it.
//!   This is measured by *share* = Σ aᵢ²·yᵢ·yᵢ/g·g, where the aᵢ are the coefficients from the
//!   first loop of the two-loop recursion.
//! - It has higher curvature than the newer half. The run has then eliminated large eigenvalues,
//!   which rounding errors would reintroduce if those pairs were dropped.

use cg_core::Products;
use cg_core::internal::PairSlices;

/// The memory grows if, after an exact step, the older half's mean log₂(y·y/s·y) exceeds the newer
/// half's by more than this. It may shrink only if the excess is below half of this.
const STIFFER: f64 = 0.3;
/// The memory may shrink only if the older half's share is below `IDLE`·[`Growth::share`].
const IDLE: f64 = 0.03;

/// The settings of a memory that adapts. Not part of the stable API.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
pub struct Growth {
    /// The memory always grows to this many pairs, and never shrinks below it.
    pub least: usize,
    /// The memory grows if its older half accounts for at least this fraction of g·g.
    pub share: f64,
    /// After this many steps since a restart, `late_share` replaces `share` as that threshold.
    pub after_steps: usize,
    /// The threshold for a long run. It is at most `share`.
    pub late_share: f64,
}

/// What becomes of the number of pairs in this step.
pub(super) enum Trend {
    Grow,
    Hold,
    Shrink,
}

impl Growth {
    /// Decides whether the memory grows or shrinks. The first loop of the two-loop recursion must
    /// have stored each aᵢ as the weight of yᵢ. Curvature makes the memory grow only after an exact
    /// step, since otherwise a change in the Hessian could be mistaken for a difference between the
    /// pairs.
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
