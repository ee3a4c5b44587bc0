//! Why a run ended.

use crate::outcome::{Finding, Minimum};
use std::fmt;

/// Why a run ended. Its `Display` says what happened and what to try.
///
/// Only [`Status::Converged`] claims that the gradient test holds. With any other, the outcome
/// holds the best point that was evaluated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
// A whole word: as a byte in a `Result`, it made the copies of a point straddle its fields, and stall.
#[repr(usize)]
pub enum Status {
    /// The gradient at the returned point meets the tolerance, or the point passes the test given to
    /// [`Run::until`](crate::Run::until).
    Converged,
    /// One step changed f by no more than `value_tolerance` allows.
    SmallChange,
    /// `max_iterations` steps were taken.
    MaxIterations,
    /// Another call would exceed `max_evaluations`.
    MaxEvaluations,
    /// `max_time` has passed.
    MaxTime,
    /// The observer, or the user's own loop, ended the run.
    Stopped,
    /// The objective returned an error, which is in [`Outcome::error`](crate::Outcome::error).
    ObjectiveFailed,
    /// Neither f nor the gradient can be reduced any further. That is a minimum if the outcome is
    /// [`at_precision_limit`](crate::Outcome::at_precision_limit) or
    /// [`at_kink_minimum`](crate::Outcome::at_kink_minimum).
    NoProgress,
    /// The changes in f contradict the gradient. If an element was left unwritten, the outcome's
    /// `Display` names it.
    InconsistentGradient,
    /// f fell further than any minimum could plausibly lie.
    Unbounded,
    /// The square of the gradient is outside the range of `f64`.
    BadScale,
    /// The preconditioner gave a direction that is not downhill, or not finite; or the Hessian had an index out of range.
    BadPreconditioner,
    /// The vectors for [`Run::precondition`](crate::Run::precondition) could not be allocated.
    OutOfMemory,
    /// No step fits: `max_step` is below the spacing of the numbers at an element of x.
    MaxStepTooSmall,
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Converged => "converged: the gradient meets the tolerance",
            Self::SmallChange => {
                "stopped on a small change in f, before the gradient test was met; lower \
                 value_tolerance to go on"
            }
            Self::MaxIterations => {
                "reached the iteration limit; raise max_iterations, or try memory or a preconditioner"
            }
            Self::MaxEvaluations => {
                "reached the evaluation limit; raise max_evaluations, or try memory or a \
                 preconditioner"
            }
            Self::MaxTime => "reached the time limit; raise max_time, or start again from this point",
            Self::Stopped => "stopped on request; start again from this point to go on",
            Self::ObjectiveFailed => "the objective returned an error; see the outcome's `error`",
            Self::NoProgress => {
                "no further progress is possible: rounding, noise, a kink or the edge of the domain \
                 hides any decrease; loosen gradient_tolerance, rescale the variables or take a large \
                 constant out of f, and test the gradient with the gradient checker, check_gradient"
            }
            Self::InconsistentGradient => {
                "f does not change as its gradient predicts; test the gradient with the gradient \
                 checker, check_gradient, or leave the gradient out so that differences are taken"
            }
            Self::Unbounded => {
                "f appears unbounded below; check its sign, or start nearer a local minimum and set \
                 max_step"
            }
            Self::BadScale => {
                "the gradient is too large or too small to be squared in f64; rescale f to be nearer 1"
            }
            Self::BadPreconditioner => {
                "the preconditioner gave no descent direction; make it symmetric and positive definite. \
                 Or else the Hessian had an index out of range"
            }
            Self::OutOfMemory => {
                "out of memory for the preconditioner's vectors; keep fewer pairs, or use \
                 precondition_diagonal"
            }
            Self::MaxStepTooSmall => {
                "no step fits: max_step is below the spacing of the numbers at an element of x; \
                 raise max_step, move that variable's origin nearer, or use f64"
            }
        })
    }
}

/// The words for an ending, in every language.
pub(crate) struct Message {
    pub status: Status,
    pub finding: Option<Finding>,
    /// Whether the run took no step from a start whose gradient is not 0.
    pub is_start: bool,
    /// Whether a test of the user's own took the place of the gradient test.
    pub has_own_test: bool,
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.status, self.finding) {
            (_, Some(Finding::Unwritten { index })) => write!(
                f,
                "the objective never writes g[{index}], although f depends on x[{index}]; \
                 overwrite every element of the gradient"
            ),
            (Status::Converged, _) if self.has_own_test => {
                f.write_str("converged: the point passes your stop test")
            }
            (Status::NoProgress, _) if self.has_own_test => f.write_str(
                "no further progress is possible, and the best point does not pass your stop test; \
                 loosen the test, or try another start",
            ),
            (Status::NoProgress, Some(Finding::Minimum(_))) => f.write_str(
                "a minimum to working precision: rounding keeps the gradient above the tolerance; \
                 loosen gradient_tolerance, or set relative_gradient_tolerance, to stop sooner",
            ),
            (_, Some(Finding::KinkMinimum)) => f.write_str(
                "a minimum at a kink: f is not smooth here, and the gradients around x balance each other",
            ),
            (_, Some(Finding::Kink)) => f.write_str(
                "stopped at a kink: f is not smooth here, and may be lower along the kink; smooth it, as \
                 by sqrt(t² + ε²) for |t|, or split the variable in two that have bounds",
            ),
            (Status::Converged, None) if self.is_start => f.write_str(
                "converged: the start already meets the tolerance; if that is because f is tiny, \
                 set relative_gradient_tolerance or lower gradient_tolerance",
            ),
            (status, _) => write!(f, "{status}"),
        }?;
        let Some(Finding::Minimum(Minimum { flat: flat @ 1.., .. })) = self.finding else {
            return Ok(());
        };
        f.write_str("; f is flat in")?;
        for index in (0..u64::BITS).filter(|index| flat >> index & 1 == 1) {
            write!(f, " x[{index}],")?;
        }
        f.write_str(" so other values there fit as well, and a lower minimum may lie beyond the flat region")
    }
}
