//! How far a trial may go: not much further than the run has been, unless f has proved regular.
//!
//! It keeps a search from leaping onto a plateau, or to where the user's model breaks down. It does not
//! depend on where the origin of x lies, except where rounding would swallow a step.

use cg_core::Scalar;

/// A variable may always move this far, or by this many units of its rounding.
const FIRST_REACH: f64 = 1.0;
const FIRST_REACH_IN_ULPS: f64 = 1e5;
/// It may move this many times its longest move so far.
pub(super) const GROWTH: f64 = 4.0;
const MOST_GROWTH: f64 = 1e4;
/// If calls are cheap and a move of this length meets a bound, the run's first trial is that long.
const FIRST_MOVE_IN_A_BOX: f64 = 0.5;

pub(in crate::engine) struct Reach {
    /// 1 over the reach of each variable. Many variables share one, for the root mean square of
    /// their moves, which costs no pass over them.
    inverse: Vec<f64>,
    root_n: f64,
    is_shared: bool,
    is_costly: bool,
}

impl Reach {
    /// `variables` counts those of all processes.
    pub fn new(variables: usize, is_distributed: bool) -> Self {
        const MOST_SEPARATE: usize = 100;
        let is_shared = variables > MOST_SEPARATE || is_distributed;
        let inverse = vec![0.0; if is_shared { 1 } else { variables }];
        Self { inverse, root_n: (variables as f64).sqrt(), is_shared, is_costly: false }
    }

    /// `rounding` is that of the largest element of the start. Where calls are cheap and the gradient
    /// exact, the run starts as if it had made one step: that saves more calls than it risks.
    pub fn begin(&mut self, rounding: f64, is_costly: bool) {
        let first = if is_costly { FIRST_REACH } else { GROWTH * FIRST_REACH };
        self.inverse.fill(first.max(FIRST_REACH_IN_ULPS * rounding).recip());
        self.is_costly = is_costly;
    }

    /// Whether all the variables have one reach, which does not keep a few of them from going far.
    #[inline]
    pub fn is_shared(&self) -> bool {
        self.is_shared
    }

    /// The least first trial of a run, along a direction with the max norm `d_max` that meets a bound
    /// at `first_bend`. A cautious trial would find the active bounds only a few at a time.
    pub fn first_in_box(&self, first_bend: f64, d_max: f64) -> f64 {
        let step = FIRST_MOVE_IN_A_BOX / d_max;
        if first_bend < step && !self.is_costly { step } else { 0.0 }
    }

    /// The longest step along `d`, whose 2-norm is `norm`.
    #[inline]
    pub fn along<T: Scalar>(&self, d: &[T], norm: f64) -> f64 {
        if self.is_shared {
            return self.root_n / (norm * self.inverse[0]);
        }
        let shares = d.iter().zip(&self.inverse).map(|(d, inverse)| d.to_f64().abs() * inverse);
        shares.fold(0.0, |most, share| if share > most { share } else { most }).recip()
    }

    /// Takes note of the step `alpha`, where the `longest` within reach was as given.
    #[inline]
    pub fn record<T: Scalar>(&mut self, d: &[T], alpha: f64, longest: f64) {
        if GROWTH * alpha <= longest {
        } else if self.is_shared {
            self.inverse[0] *= longest / (GROWTH * alpha);
        } else {
            let moves = self.inverse.iter_mut().zip(d);
            moves.for_each(|(to, d)| *to = to.min((GROWTH * alpha * d.to_f64().abs()).recip()));
        }
    }
}

/// How many times longer than a trial the next may be. The parabola through the start of the line
/// missed that trial by the `defect`, as a part of the fall that the slope predicts; that grows as
/// the square of the step.
#[inline]
pub(super) fn growth(defect: f64) -> f64 {
    if defect.is_nan() { GROWTH } else { (0.25 / defect.abs().sqrt()).clamp(GROWTH, MOST_GROWTH) }
}
