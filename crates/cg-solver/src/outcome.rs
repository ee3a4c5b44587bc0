//! The result of a run.

use crate::status::Message;
use crate::{Error, Status};
use std::convert::Infallible;
use std::fmt;

/// The result of a run. It holds the point that met the gradient tolerance, or otherwise the best
/// point that was evaluated.
///
/// `x` is always finite. `value` and `gradient` come from evaluating the objective at `x`, and are
/// never interpolated. If the values at two points differ only by rounding error, the point with
/// the smaller gradient counts as the better one.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outcome<V, E = Infallible> {
    /// The final point.
    pub x: V,
    /// f(x)
    pub value: f64,
    /// ∇f(x)
    pub gradient: V,
    /// The norm of the gradient, in the norm that the stop test uses. With bounds, it is the norm
    /// of the projected gradient.
    pub gradient_norm: f64,
    /// Why the run ended.
    pub status: Status,
    /// The objective's error, if it returned one on this process.
    pub error: Option<E>,
    /// The number of iterations.
    pub iterations: usize,
    /// The number of evaluations of the objective, with or without the gradient.
    pub evaluations: usize,
    /// The number of gradients that were computed.
    pub gradient_evaluations: usize,
    /// The number of trial points in the line searches. Papers often count only these evaluations.
    pub search_trials: usize,
    /// The number of iterations whose direction was a restart.
    pub restarts: usize,
    /// The number of times that [recovery](crate::Minimizer::recovery) intervened: after a failed
    /// line search, after a long series of steps with little or no progress, or to undo an
    /// acceleration step that increased f sharply. If it is 0, a named method ran exactly as it
    /// would without recovery. A resumed run counts only those since its checkpoint.
    pub recoveries: usize,
    /// The number of variables that are on a bound at `x`, summed over all processes.
    pub active_bounds: usize,
    /// Whether a test of the user's own took the place of the gradient test.
    pub(crate) has_own_test: bool,
    pub(crate) finding: Option<Finding>,
    pub(crate) save_error: Option<Box<Error>>,
}

/// What is known of the end of a run, beyond its status.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Finding {
    /// f uses this variable, and the objective does not write its element of the gradient.
    Unwritten { index: usize },
    /// x is a minimum to within the accuracy of the values of f.
    Minimum(Minimum),
    /// f has a kink near x.
    Kink,
    /// f has a kink near x, and 0 is in the convex hull of the gradients around x.
    KinkMinimum,
}

impl Finding {
    /// A minimum that was inferred from the run's own samples, without measuring the Hessian.
    pub const PRECISION_LIMIT: Self = Self::Minimum(Minimum { is_measured: false, flat: 0 });
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Minimum {
    /// Whether the whole Hessian was measured.
    pub is_measured: bool,
    /// Bit i is set if variable i changes along some direction in which f is constant.
    pub flat: u64,
}

impl Outcome<()> {
    pub(crate) fn with<V, E>(self, x: V, gradient: V, error: Option<E>) -> Outcome<V, E> {
        Outcome {
            x,
            value: self.value,
            gradient,
            gradient_norm: self.gradient_norm,
            status: self.status,
            error,
            iterations: self.iterations,
            evaluations: self.evaluations,
            gradient_evaluations: self.gradient_evaluations,
            search_trials: self.search_trials,
            restarts: self.restarts,
            active_bounds: self.active_bounds,
            recoveries: self.recoveries,
            has_own_test: self.has_own_test,
            finding: self.finding,
            save_error: self.save_error,
        }
    }
}

impl<V, E> Outcome<V, E> {
    /// Whether the run succeeded: it [converged](Self::converged), or ended
    /// [at the limit of precision](Self::at_precision_limit) or [at a kink that is a minimum](Self::at_kink_minimum).
    pub fn is_minimum(&self) -> bool {
        self.converged() || self.at_precision_limit() || self.at_kink_minimum()
    }

    /// Whether the solver measured the whole Hessian at `x` and confirmed that `x` is a minimum. It
    /// does so only for problems with at most 50 variables. If this is true, the run's checkpoint
    /// holds the inverse of the measured Hessian.
    pub fn checked(&self) -> bool {
        matches!(self.finding, Some(Finding::Minimum(Minimum { is_measured: true, .. })))
    }

    /// A message that says why the run ended and what to try next. `Display` prints it after the
    /// numbers.
    pub fn message(&self) -> impl fmt::Display + use<V, E> {
        let is_start = self.iterations == 0 && self.gradient_norm > 0.0;
        Message {
            status: self.status,
            finding: self.finding,
            is_start,
            has_own_test: self.has_own_test,
        }
    }

    /// Whether the gradient at `x` meets the tolerance. If you use the default method and set no
    /// tolerance, `x` has also passed a check that f cannot decrease significantly further.
    ///
    /// After [`Run::until`](crate::Run::until), it says whether `x` passed your test.
    pub fn converged(&self) -> bool {
        self.status == Status::Converged
    }

    /// The error from the final save to the run's checkpoint file, if that failed. The file then
    /// still holds the last checkpoint that was saved successfully.
    pub fn save_error(&self) -> Option<&Error> {
        self.save_error.as_deref()
    }

    /// Whether `x` is a minimum to working precision, although the gradient does not meet the
    /// tolerance. This means that f is smooth at `x`, and that any further decrease would be
    /// smaller than the rounding error or noise in f. The status is then [`Status::NoProgress`].
    ///
    /// It is false at a kink or at the edge of the domain of f. It can be true, however, when a
    /// variable stops within rounding error of a bound at which f is undefined.
    pub fn at_precision_limit(&self) -> bool {
        self.status == Status::NoProgress && matches!(self.finding, Some(Finding::Minimum(_)))
    }

    /// Whether the run ended at a minimum where f is not differentiable (a kink), as is typical for
    /// a sum of absolute values. The gradient is not small there, but a convex combination of the
    /// gradients at nearby points is nearly 0. If f is convex, it is then within
    /// 1e-10·max(1, |f|) of its minimum, or within 1e-7·max(1, |f|) with finite differences. The
    /// status is [`Status::NoProgress`].
    ///
    /// This test is not made by the named methods, nor with more than 50 variables.
    pub fn at_kink_minimum(&self) -> bool {
        self.status == Status::NoProgress && self.finding == Some(Finding::KinkMinimum)
    }
}

impl<V, E> fmt::Display for Outcome<V, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { value, gradient_norm, iterations, evaluations, .. } = self;
        write!(
            f,
            "f = {value:.9e}, |g| = {gradient_norm:.2e} after {iterations} iterations and {evaluations} evaluations; "
        )?;
        write!(f, "{}", self.message())?;
        self.save_error().map_or(Ok(()), |error| write!(f, "; not saved: {error}"))
    }
}
