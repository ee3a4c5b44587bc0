//! Where the Hessian comes from: the user, or differences of the gradient.

use super::measured::Measured;
use crate::Status;
use crate::calls::Calls;
use crate::engine::descent::Descent;
use cg_core::Vector;
use cg_sparse::{Error, Matrix, Pattern};

/// The user's Hessian is assumed to cost min(degree/`ELEMENTS_PER_CALL`, `MOST_PRICE`) calls, where the
/// degree is the mean number of elements in a row.
const ELEMENTS_PER_CALL: f64 = 100.0;
const MOST_PRICE: f64 = 5.0;

pub(super) enum Failure {
    Ended(Status),
    /// The run goes on without the Hessian.
    Unusable(Error),
}

impl From<Status> for Failure {
    fn from(status: Status) -> Self {
        Self::Ended(status)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Unusable(error)
    }
}

/// The cost of a Hessian, in calls of the objective.
#[derive(Clone, Copy)]
pub(super) struct Price {
    /// The cost of the next Hessian, including any search for its pattern.
    pub to_begin: f64,
    pub to_renew: f64,
}

pub(super) enum Source {
    Given {
        /// Every element that the user has given so far.
        pattern: Pattern,
        /// The Hessian at the start, which was evaluated to check its indices. It is kept for the first
        /// factor.
        first: Option<Matrix>,
    },
    Measured(Measured),
}

impl Source {
    pub fn given<V: Vector>(x: &V, calls: &mut dyn Calls<V>) -> Result<Self, Error> {
        let diagonal = Pattern::new(x.elements().len(), [])?;
        let first = Matrix::assemble(&diagonal, |add| calls.hessian(x, add))?;
        Ok(Self::Given { pattern: first.pattern().clone(), first: Some(first) })
    }

    pub fn measured(&mut self) -> Option<&mut Measured> {
        if let Self::Measured(measured) = self { Some(measured) } else { None }
    }

    #[inline]
    pub fn price(&self) -> Price {
        match self {
            Self::Given { pattern, .. } => {
                let degree = pattern.elements() as f64 / pattern.variables() as f64;
                Price { to_begin: 0.0, to_renew: (degree / ELEMENTS_PER_CALL).min(MOST_PRICE) }
            }
            Self::Measured(measured) => measured.price(),
        }
    }

    /// Returns the Hessian at or near the current point, and the number of calls that were spent in
    /// searching for its pattern. `scales` is the magnitude of the last Hessian's diagonal.
    pub fn take<V: Vector>(
        &mut self,
        descent: &mut Descent<V>,
        scales: Option<&[f64]>,
        calls: &mut dyn Calls<V>,
    ) -> Result<(Matrix, usize), Failure> {
        match self {
            Self::Given { pattern, first } => {
                let assemble =
                    || Matrix::assemble(pattern, |add| calls.hessian(descent.current_x(), add));
                let hessian = first.take().map_or_else(assemble, Ok)?;
                *pattern = hessian.pattern().clone();
                Ok((hessian, 0))
            }
            Self::Measured(measured) => measured.take(descent, scales, calls),
        }
    }
}
