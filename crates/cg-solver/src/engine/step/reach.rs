//! The *reach* is a limit on trial steps, like a trust radius. A trial may not move much further
//! than earlier steps have, unless φ has proved to be nearly quadratic.
//!
//! This keeps a search from jumping onto a plateau, or into a region where the objective is not
//! valid. The reach does not depend on the origin of x, except that it must exceed the rounding
//! error of x.

use cg_core::Scalar;

/// The reach is at least `FIRST_REACH`, and at least `FIRST_REACH_IN_ULPS`·ε·‖x₀‖∞.
const FIRST_REACH: f64 = 1.0;
const FIRST_REACH_IN_ULPS: f64 = 1e5;
/// The reach of a variable is this multiple of its longest move so far.
pub(super) const GROWTH: f64 = 4.0;
const MOST_GROWTH: f64 = 1e4;
/// If evaluations are cheap and a move of this length meets a bound, the run's first trial is at
/// least that long.
const FIRST_MOVE_IN_A_BOX: f64 = 0.5;

pub(in crate::engine) struct Reach {
    /// The reciprocal of each variable's reach. A large or distributed problem has a single reach,
    /// which limits the root mean square of the moves and so needs no extra pass.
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

    /// Begins a run. `rounding` is ε·‖x₀‖∞. If evaluations are cheap and the gradient is exact, the
    /// initial reach is `GROWTH` times larger, which saves evaluations on average.
    pub fn begin(&mut self, rounding: f64, is_costly: bool) {
        let first = if is_costly { FIRST_REACH } else { GROWTH * FIRST_REACH };
        self.inverse.fill(first.max(FIRST_REACH_IN_ULPS * rounding).recip());
        self.is_costly = is_costly;
    }

    /// Whether all variables share one reach. A few of them can then still move far.
    #[inline]
    pub fn is_shared(&self) -> bool {
        self.is_shared
    }

    /// A lower bound on the first trial of a run, for a direction with max norm `d_max` that meets
    /// a bound at the step `first_bend`. A short trial would find the active bounds only a few at a
    /// time.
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

    /// Enlarges the reach after a step `alpha` along `d`. `longest` is the longest step that the
    /// reach allowed on this line.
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

/// The factor by which the next trial may exceed the last one. `defect` is the departure of φ from
/// a quadratic at the last trial, divided by α·φ′(0). It grows as α², so the factor is proportional
/// to 1/√|defect|.
#[inline]
pub(super) fn growth(defect: f64) -> f64 {
    if defect.is_nan() { GROWTH } else { (0.25 / defect.abs().sqrt()).clamp(GROWTH, MOST_GROWTH) }
}
