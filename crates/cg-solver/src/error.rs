//! Why a run could not start, or a covariance could not be measured.

use crate::{CheckpointError, CovarianceError};
use cg_core::{InvalidParameter, OutOfMemory, UnknownName};
use std::convert::Infallible;
use std::path::PathBuf;
use thiserror::Error;

/// Why a run could not start. A run that started ends with a [`Status`](crate::Status) instead.
///
/// `E` is the objective's own error type. Indices count from 0, within this process's elements.
#[derive(Clone, Debug, Error, PartialEq)]
#[non_exhaustive]
pub enum Error<E = Infallible> {
    /// An option is outside its range.
    #[error(transparent)]
    InvalidParameter(#[from] InvalidParameter),
    /// No method has this name.
    #[error(transparent)]
    UnknownName(#[from] UnknownName),
    /// The solver's vectors do not fit.
    #[error(transparent)]
    OutOfMemory(#[from] OutOfMemory),
    /// An element of the start is NaN or infinite.
    #[error("the start has x[{index}] = {value}; give a finite start")]
    #[non_exhaustive]
    NonFiniteStart {
        /// The first such element.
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
        /// The first such element.
        index: usize,
        /// Its value.
        value: f64,
    },
    /// An element of a diagonal preconditioner is not positive and finite.
    #[error("the preconditioner has diagonal[{index}] = {value}; it must be positive and finite")]
    #[non_exhaustive]
    InvalidDiagonal {
        /// The first such element.
        index: usize,
        /// Its value.
        value: f64,
    },
    /// The bounds of a variable leave it no finite value.
    #[error(
        "the bounds at index {index} are lower = {lower:?}, upper = {upper:?}; give lower ≤ upper, \
         with a finite value of the element type between them, and ±infinity for no bound"
    )]
    #[non_exhaustive]
    InvalidBounds {
        /// The first such variable.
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
        /// Which vector.
        vector: &'static str,
        /// The number of variables.
        expected: usize,
        /// Its length.
        found: usize,
    },
    /// A checkpoint could not be read, written or used.
    #[error("the checkpoint{}: {cause}", path.as_ref().map_or(String::new(), |path| format!(" {path:?}")))]
    #[non_exhaustive]
    Checkpoint {
        /// Its file, if it has one.
        path: Option<PathBuf>,
        /// What is wrong.
        cause: CheckpointError,
    },
    /// The point has no covariance.
    #[error(transparent)]
    Covariance(#[from] CovarianceError),
    /// A Hessian or its pattern does not fit the problem, or the run cannot use one.
    #[error("{reason}")]
    #[non_exhaustive]
    Hessian {
        /// What is wrong, and the cure.
        reason: String,
    },
    /// Another process of a distributed run could not start, or could not save.
    #[error("another process could not start or save; its own error gives the reason")]
    OtherProcess,
    /// The objective failed at the start.
    #[error("the objective failed at the start: {0}")]
    Objective(E),
}

impl Error {
    /// The same error, for a caller whose objective can fail: `.map_err(Error::widen)?`.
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
