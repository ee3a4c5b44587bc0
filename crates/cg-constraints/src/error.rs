//! Why a solve could not start.

use cg_core::{InvalidParameter, OutOfMemory};
use std::convert::Infallible;

/// The reason why a solve could not start. Once a solve has started, it ends with a
/// [`Status`](crate::Status) instead.
#[derive(Clone, Debug, thiserror::Error, PartialEq)]
#[non_exhaustive]
pub enum Error<E = Infallible> {
    /// An error that an unconstrained problem can have too, such as an invalid option, or a
    /// function that fails at the start.
    #[error(transparent)]
    Solver(#[from] cg_solver::Error<E>),
    /// A constraint's limits or matrix are malformed.
    #[error("{name} is invalid: {fault}")]
    #[non_exhaustive]
    InvalidConstraint {
        /// The constraint's name.
        name: String,
        /// What is wrong, and how to correct it.
        fault: String,
    },
    /// x, f, a constraint or one of their derivatives is NaN or infinite at the start.
    #[error("{name} is {value} at the start; start where it is finite")]
    #[non_exhaustive]
    NonFiniteStart {
        /// The first such quantity.
        name: String,
        /// Its value.
        value: f64,
    },
    /// The checkpoint to resume from belongs to a problem with a different objective or different
    /// constraints.
    #[error(
        "the checkpoint is of another problem: {evidence}; choose another path, or use it as a warm start"
    )]
    #[non_exhaustive]
    OtherProblem {
        /// What differs.
        evidence: String,
    },
}

impl Error {
    pub(crate) fn widen<E>(self) -> Error<E> {
        match self {
            Self::Solver(error) => Error::Solver(error.widen()),
            Self::InvalidConstraint { name, fault } => Error::InvalidConstraint { name, fault },
            Self::NonFiniteStart { name, value } => Error::NonFiniteStart { name, value },
            Self::OtherProblem { evidence } => Error::OtherProblem { evidence },
        }
    }
}

impl From<OutOfMemory> for Error {
    fn from(error: OutOfMemory) -> Self {
        Self::Solver(error.into())
    }
}

impl From<InvalidParameter> for Error {
    fn from(error: InvalidParameter) -> Self {
        Self::Solver(error.into())
    }
}
