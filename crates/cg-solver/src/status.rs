//! Why a run ended.

use crate::outcome::{Finding, Minimum};
use std::fmt;

/// Why a run ended. Its `Display` says what happened and what to try.
///
/// Only [`Status::Converged`] means that the gradient meets the tolerance. With any other status,
/// the outcome holds the best point that was evaluated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
// Word-sized for speed: a one-byte status in a `Result<Point, Status>` misaligns the copies of the
// point with its fields, which stalls the processor.
#[repr(usize)]
pub enum Status {
    /// The gradient at the returned point meets the tolerance, or the point passes the test given to
    /// [`Run::until`](crate::Run::until).
    Converged,
    /// One iteration changed f so little that `|f₊ − f| ≤ value_tolerance·max(1, |f|)`.
    SmallChange,
    /// `max_iterations` steps were taken.
    MaxIterations,
    /// Another evaluation of the objective would exceed `max_evaluations`.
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
    /// The changes in f do not agree with the gradient. If the objective failed to write an element
    /// of the gradient, the outcome's message gives its index.
    InconsistentGradient,
    /// f appears to be unbounded below: its decrease, or the length of a step, is many orders of
    /// magnitude beyond the scale of the problem at the start.
    Unbounded,
    /// The squared norm of the gradient overflows or underflows in `f64`.
    BadScale,
    /// The preconditioner gave a direction that is not a finite descent direction, or the user's
    /// Hessian had an index out of range.
    BadPreconditioner,
    /// The vectors for [`Run::precondition`](crate::Run::precondition) could not be allocated.
    OutOfMemory,
    /// A variable cannot move, because `max_step` is smaller than the spacing of the floating-point
    /// numbers at its value.
    MaxStepTooSmall,
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Converged => "converged: the gradient meets the tolerance",
            Self::SmallChange => {
                "stopped on a small change in f, before the gradient test was met; lower \
                 value_tolerance to continue"
            }
            Self::MaxIterations => {
                "reached the iteration limit; raise max_iterations, or speed up convergence with \
                 more memory or a preconditioner"
            }
            Self::MaxEvaluations => {
                "reached the evaluation limit; raise max_evaluations, or speed up convergence with \
                 more memory or a preconditioner"
            }
            Self::MaxTime => "reached the time limit; raise max_time, or start again from this point",
            Self::Stopped => "stopped on request; start again from this point to continue",
            Self::ObjectiveFailed => "the objective returned an error; see the outcome's `error`",
            Self::NoProgress => {
                "no further progress is possible: rounding, noise, a kink or the edge of the \
                 domain hides any decrease; loosen gradient_tolerance, rescale the variables or \
                 remove any large constant term from f, and test the gradient with the gradient \
                 checker, check_gradient"
            }
            Self::InconsistentGradient => {
                "f does not change as its gradient predicts; test the gradient with the gradient \
                 checker, check_gradient, or leave the gradient out so that finite differences are \
                 used"
            }
            Self::Unbounded => {
                "f appears unbounded below; check its sign, or start nearer a local minimum and set \
                 max_step"
            }
            Self::BadScale => {
                "the gradient is too large or too small to be squared in f64; rescale f so that \
                 its magnitude is nearer 1"
            }
            Self::BadPreconditioner => {
                "the preconditioner gave no descent direction, or the Hessian had an index out of \
                 range; make the preconditioner symmetric and positive definite, or correct the \
                 index"
            }
            Self::OutOfMemory => {
                "out of memory for the preconditioner's vectors; store fewer correction pairs, or \
                 use precondition_diagonal"
            }
            Self::MaxStepTooSmall => {
                "a variable cannot move: max_step is smaller than the spacing of the \
                 floating-point numbers at its value; raise max_step, shift that variable towards \
                 0, or use f64"
            }
        })
    }
}

/// The message for the end of a run, shared by the Rust, Python and C interfaces.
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
                "a minimum at a kink: f is not smooth here, and a weighted mean of the gradients \
                 around x is nearly 0",
            ),
            (_, Some(Finding::Kink)) => f.write_str(
                "stopped at a kink: f is not smooth here, and may be lower along the kink; smooth \
                 it, for example by replacing |t| with sqrt(t² + ε²), or write t = u − v with the \
                 bounds u, v ≥ 0 and replace |t| with u + v",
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
        f.write_str(
            " so other values of these variables are equally good, and a lower minimum may lie \
             beyond the flat region",
        )
    }
}
