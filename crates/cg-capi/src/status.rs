//! Statuses, and the messages that go with them.

use cg_solver::{CheckpointError, Error, Outcome};
use std::ffi::c_int;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// The status of a successful call other than a solve. It equals CGS_CONVERGED.
pub const CGS_OK: c_int = 0;

/// How a call ended. cgs_message gives the details. If a solve ends with a positive status, x holds
/// its best point. If a call returns a negative status, x is unchanged. Later releases may add
/// values.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// The gradient at x meets the tolerance, or x passes the test of cgs_set_stop_test.
    CgsConverged = 0,
    /// x is a minimum to working precision, but rounding keeps the gradient above the tolerance.
    CgsPrecisionLimit = 1,
    /// One step changed f by no more than the value tolerance.
    CgsSmallChange = 2,
    /// The iteration limit was reached.
    CgsMaxIterations = 3,
    /// The evaluation limit was reached.
    CgsMaxEvaluations = 4,
    /// The time limit was reached.
    CgsMaxTime = 5,
    /// A callback asked to stop, or cgs_stop was called.
    CgsStopped = 6,
    /// No further progress is possible, because of noise, a kink or the edge of the domain of f.
    CgsNoProgress = 7,
    /// The changes in f contradict the gradient.
    CgsInconsistentGradient = 8,
    /// f appears to have no lower bound.
    CgsUnbounded = 9,
    /// The squared norm of the gradient overflows or underflows in double precision.
    CgsBadScale = 10,
    /// The preconditioner gave no descent direction.
    CgsBadPreconditioner = 11,
    /// A variable cannot move, because the maximum step is smaller than the spacing of the
    /// floating-point numbers at its value.
    CgsMaxStepTooSmall = 12,
    /// x is a minimum at which f is not differentiable, as is typical for a sum of absolute values.
    CgsKinkMinimum = 13,
    /// The constraints cannot be met near x, which has the least violation found.
    CgsInfeasible = 14,
    /// A solve by ask and tell has not ended. Evaluate the objective at x, and call cgs_tell.
    CgsEvaluate = 15,
    /// A null pointer, a wrong length or a value out of range.
    CgsInvalidArgument = -1,
    /// x, f or the gradient is not finite at the start.
    CgsBadStart = -2,
    /// There is not enough memory.
    CgsOutOfMemory = -3,
    /// A checkpoint is damaged, is in another format, or belongs to another problem.
    CgsBadCheckpoint = -4,
    /// A file could not be read or written.
    CgsFileError = -5,
    /// A bug in the library. Please report it.
    CgsInternalError = -6,
    /// The covariance is not defined, because x is not a minimum, f is not smooth there, or the
    /// gradient is wrong.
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
