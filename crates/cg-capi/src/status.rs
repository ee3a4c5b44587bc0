//! Statuses, and the messages that go with them.

use cg_solver::{CheckpointError, Error, Outcome};
use std::ffi::c_int;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// The success of a function that is not a solve. It equals CGS_CONVERGED.
pub const CGS_OK: c_int = 0;

/// How a call ended; cgs_message says more. With a positive status, a solve has left its best point
/// in x. With a negative one, x is as it was. Later releases may add values.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// The gradient at x meets the tolerance, or x passes the test of cgs_set_stop_test.
    CgsConverged = 0,
    /// x is a minimum as far as the arithmetic can tell, but the gradient is above the tolerance.
    CgsPrecisionLimit = 1,
    /// One step changed f by no more than the value tolerance.
    CgsSmallChange = 2,
    /// The budget of iterations is spent.
    CgsMaxIterations = 3,
    /// The budget of evaluations is spent.
    CgsMaxEvaluations = 4,
    /// The budget of time is spent.
    CgsMaxTime = 5,
    /// A callback asked to stop.
    CgsStopped = 6,
    /// Noise, a kink or the edge of the domain hides any decrease.
    CgsNoProgress = 7,
    /// The changes in f contradict the gradient.
    CgsInconsistentGradient = 8,
    /// f appears to have no lower bound.
    CgsUnbounded = 9,
    /// The square of the gradient is outside the range of a double.
    CgsBadScale = 10,
    /// The preconditioner gave no descent direction.
    CgsBadPreconditioner = 11,
    /// The longest step allowed is below the spacing of the numbers at x.
    CgsMaxStepTooSmall = 12,
    /// x is a minimum at a kink, as of a sum of absolute values, where no gradient is small.
    CgsKinkMinimum = 13,
    /// The constraints cannot be met near x, which has the least violation found.
    CgsInfeasible = 14,
    /// A null pointer, a wrong length or a value out of range.
    CgsInvalidArgument = -1,
    /// x, f or the gradient is not finite at the start.
    CgsBadStart = -2,
    /// The solver's vectors do not fit.
    CgsOutOfMemory = -3,
    /// A checkpoint is damaged, or of another kind or problem.
    CgsBadCheckpoint = -4,
    /// A file could not be read or written.
    CgsFileError = -5,
    /// A fault in the library.
    CgsInternalError = -6,
    /// x has no covariance: it is a saddle, f is not smooth there, or the gradient is wrong.
    CgsNoCovariance = -7,
}

impl Status {
    pub(crate) const OK: Self = Self::CgsConverged;

    pub(crate) fn of<V, E>(outcome: &Outcome<V, E>) -> Self {
        use cg_solver::Status::*;
        match outcome.status {
            Converged => Self::CgsConverged,
            _ if outcome.at_precision_limit() => Self::CgsPrecisionLimit,
            _ if outcome.at_kink_minimum() => Self::CgsKinkMinimum,
            SmallChange => Self::CgsSmallChange,
            MaxIterations => Self::CgsMaxIterations,
            MaxEvaluations => Self::CgsMaxEvaluations,
            MaxTime => Self::CgsMaxTime,
            Stopped | ObjectiveFailed => Self::CgsStopped,
            InconsistentGradient => Self::CgsInconsistentGradient,
            Unbounded => Self::CgsUnbounded,
            BadScale => Self::CgsBadScale,
            BadPreconditioner => Self::CgsBadPreconditioner,
            MaxStepTooSmall => Self::CgsMaxStepTooSmall,
            _ => Self::CgsNoProgress,
        }
    }
}

/// A status with its message.
#[derive(Clone)]
pub(crate) struct Verdict {
    pub status: Status,
    pub message: String,
}

impl Verdict {
    pub fn new(status: Status, message: impl ToString) -> Self {
        Self { status, message: message.to_string() }
    }

    pub fn invalid(message: impl ToString) -> Self {
        Self::new(Status::CgsInvalidArgument, message)
    }

    pub fn null(name: &str) -> Self {
        Self::invalid(format_args!("`{name}` is a null pointer"))
    }
}

impl<E: std::fmt::Display> From<Error<E>> for Verdict {
    fn from(error: Error<E>) -> Self {
        let status = match &error {
            Error::OutOfMemory(_) => Status::CgsOutOfMemory,
            Error::NonFiniteStart { .. }
            | Error::NonFiniteValue { .. }
            | Error::NonFiniteGradient { .. } => Status::CgsBadStart,
            Error::Checkpoint {
                cause: CheckpointError::Io { .. } | CheckpointError::InUse,
                ..
            } => Status::CgsFileError,
            Error::Checkpoint { .. } => Status::CgsBadCheckpoint,
            Error::Covariance(_) => Status::CgsNoCovariance,
            Error::Objective(stop) => return Self::new(Status::CgsStopped, stop),
            _ => Status::CgsInvalidArgument,
        };
        Self::new(status, error)
    }
}

/// Runs `work`, and keeps any panic out of C.
pub(crate) fn guard<T>(work: impl FnOnce() -> Result<T, Verdict>) -> Result<T, Verdict> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or_default();
        let message = format_args!("a fault in cg-solver; please report it: {text}");
        Err(Verdict::new(Status::CgsInternalError, message))
    })
}
