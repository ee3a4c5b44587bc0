//! Why a run could not start, or a covariance could not be measured.

use crate::{CheckpointError, CovarianceError};
use cg_core::{InvalidParameter, OutOfMemory, UnknownName};
use std::convert::Infallible;
use std::path::PathBuf;
use thiserror::Error;

/// The reason why a run could not start. Once a run has started, it ends with a
/// [`Status`](crate::Status) instead.
///
/// `E` is the objective's own error type. Indices start at 0. In a distributed run they refer to
/// the elements of this process.
#[derive(Clone, Debug, Error, PartialEq)]
#[non_exhaustive]
pub enum Error<E = Infallible> {
    /// An option is outside its range.
    #[error(transparent)]
    InvalidParameter(#[from] InvalidParameter),
    /// No method has this name.
    #[error(transparent)]
    UnknownName(#[from] UnknownName),
    /// There is not enough memory for the solver's vectors.
    #[error(transparent)]
    OutOfMemory(#[from] OutOfMemory),
    /// An element of the starting point is NaN or infinite.
    #[error("the starting point has x[{index}] = {value}; every element must be finite")]
    #[non_exhaustive]
    NonFiniteStart {
        /// The index of the first such element.
        index: usize,
        /// Its value.
        value: f64,
    },
    /// f is NaN or infinite at the start.
    #[error("the objective's value at the start is f = {value}; start inside its domain")]
    #[non_exhaustive]
    NonFiniteValue {
        /// The value.
        value: f64,
    },
    /// An element of the gradient is NaN or infinite at the start.
    #[error("the gradient at the start has g[{index}] = {value}; start where it is defined")]
    #[non_exhaustive]
    NonFiniteGradient {
        /// The index of the first such element.
        index: usize,
        /// Its value.
        value: f64,
    },
    /// An element of a diagonal preconditioner is not positive and finite.
    #[error("the preconditioner has diagonal[{index}] = {value}; it must be positive and finite")]
    #[non_exhaustive]
    InvalidDiagonal {
        /// The index of the first such element.
        index: usize,
        /// Its value.
        value: f64,
    },
    /// No finite value satisfies the bounds of a variable.
    #[error(
        "the bounds at index {index} are lower = {lower:?}, upper = {upper:?}; give lower ≤ upper, \
         with a finite value of the element type between them, and ±infinity for no bound"
    )]
    #[non_exhaustive]
    InvalidBounds {
        /// The index of the first such variable.
        index: usize,
        /// Its lower bound.
        lower: f64,
        /// Its upper bound.
        upper: f64,
    },
    /// A vector does not have one element for each variable.
    #[error("the {vector} has {found} elements; it must have {expected}, one for each variable")]
    #[non_exhaustive]
    Length {
        /// The name of the vector.
        vector: &'static str,
        /// The number of variables.
        expected: usize,
        /// The length of the vector.
        found: usize,
    },
    /// A checkpoint could not be read, written or used.
    #[error("the checkpoint{}: {cause}", path.as_ref().map_or(String::new(), |path| format!(" {path:?}")))]
    #[non_exhaustive]
    Checkpoint {
        /// The path of the checkpoint's file, if there is one.
        path: Option<PathBuf>,
        /// What is wrong.
        cause: CheckpointError,
    },
    /// The covariance is not defined at the given point.
    #[error(transparent)]
    Covariance(#[from] CovarianceError),
    /// A Hessian or its sparsity pattern does not match the problem, or the chosen method cannot
    /// use one.
    #[error("{reason}")]
    #[non_exhaustive]
    Hessian {
        /// What is wrong, and how to correct it.
        reason: String,
    },
    /// Another process of a distributed run could not start, or could not save its checkpoint.
    #[error("another process could not start or save a checkpoint; its own error gives the reason")]
    OtherProcess,
    /// The objective returned an error at the starting point.
    #[error("the objective failed at the start: {0}")]
    Objective(E),
}

impl Error {
    /// Converts this error to the error type of a run whose objective can fail. Use it as
    /// `.map_err(Error::widen)?`.
    pub fn widen<E>(self) -> Error<E> {
        self.convert(|never| match never {})
    }

    pub(crate) fn check_length(
        vector: &'static str,
        expected: usize,
        found: usize,
    ) -> Result<(), Self> {
        if found == expected { Ok(()) } else { Err(Self::Length { vector, expected, found }) }
    }
}

impl<E> Error<E> {
    /// The same error, with what `replace` makes of the objective's own.
    pub(crate) fn convert<F>(self, replace: impl FnOnce(E) -> Error<F>) -> Error<F> {
        match self {
            Self::Objective(error) => replace(error),
            Self::InvalidParameter(error) => error.into(),
            Self::UnknownName(error) => error.into(),
            Self::OutOfMemory(error) => error.into(),
            Self::NonFiniteStart { index, value } => Error::NonFiniteStart { index, value },
            Self::NonFiniteValue { value } => Error::NonFiniteValue { value },
            Self::NonFiniteGradient { index, value } => Error::NonFiniteGradient { index, value },
            Self::InvalidDiagonal { index, value } => Error::InvalidDiagonal { index, value },
            Self::InvalidBounds { index, lower, upper } => {
                Error::InvalidBounds { index, lower, upper }
            }
            Self::Length { vector, expected, found } => Error::Length { vector, expected, found },
            Self::Checkpoint { path, cause } => Error::Checkpoint { path, cause },
            Self::Covariance(error) => error.into(),
            Self::Hessian { reason } => Error::Hessian { reason },
            Self::OtherProcess => Error::OtherProcess,
        }
    }
}
