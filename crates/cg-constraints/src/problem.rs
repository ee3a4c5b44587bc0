//! The entry point: an objective with its constraints.

use crate::constraint::{Constraint, Returned, Writer};
use crate::solve::solve;
use crate::{Batch, Error, Iteration, Solution, Status};
use cg_solver::Minimizer;
use std::cell::Cell;
use std::convert::Infallible;
use std::fmt;
use std::ops::ControlFlow;

/// Returns f(x). It writes the gradient too, if it has one.
pub(crate) type Objective<'a, E> = Box<dyn FnMut(&[f64], &mut [f64]) -> Result<f64, E> + 'a>;
pub(crate) type Observer<'a> = Box<dyn FnMut(&Iteration, &[f64]) -> ControlFlow<()> + 'a>;
pub(crate) type Sampler<'a, E> = Box<dyn FnMut(Batch) -> Result<(), E> + 'a>;
pub(crate) type SaveFailure<'a> = Box<dyn FnMut(&cg_solver::Error) + 'a>;

/// An objective with its constraints. `E` is the error that their closures may return.
#[must_use]
pub struct Problem<'a, E = Infallible> {
    pub(crate) objective: Objective<'a, E>,
    pub(crate) has_gradient: bool,
    pub(crate) constraints: Vec<Constraint<'a, E>>,
    pub(crate) tolerance: Option<f64>,
    pub(crate) difference_step: Option<f64>,
    pub(crate) diagonal: Option<Vec<f64>>,
    pub(crate) preconditioner: Option<Writer<'a, [f64], E>>,
    pub(crate) sampler: Option<Sampler<'a, E>>,
    pub(crate) observer: Option<Observer<'a>>,
    pub(crate) on_save_failure: Option<SaveFailure<'a>>,
}

impl<'a, E> Problem<'a, E> {
    /// Creates a problem with no constraints yet. `objective(x, g)` returns f(x), or a `Result` of
    /// it, and overwrites all of `g` with the gradient. It may be called at points that violate the
    /// constraints, but never outside the bounds.
    pub fn new<R: Returned<f64, E>>(
        mut objective: impl FnMut(&[f64], &mut [f64]) -> R + 'a,
    ) -> Self {
        Self {
            objective: Box::new(move |x, g| objective(x, g).into_result()),
            has_gradient: true,
            constraints: Vec::new(),
            tolerance: None,
            difference_step: None,
            diagonal: None,
            preconditioner: None,
            sampler: None,
            observer: None,
            on_save_failure: None,
        }
    }

    /// Creates a problem whose gradient is computed by finite differences of `value(x)`, which
    /// returns f(x). Forward differences are used at first, and central ones near the solution.
    /// Every call counts as an evaluation.
    pub fn by_differences<R: Returned<f64, E>>(mut value: impl FnMut(&[f64]) -> R + 'a) -> Self {
        Self { has_gradient: false, ..Self::new(move |x, _| value(x)) }
    }

    /// Adds a constraint.
    pub fn subject_to(mut self, constraint: Constraint<'a, E>) -> Self {
        self.constraints.push(constraint);
        self
    }

    /// Sets an absolute feasibility tolerance. A row is satisfied if it is at most `tolerance`
    /// outside its limits, in its own units.
    ///
    /// By default, the tolerance of row j is 1e-8·Σᵢ |xᵢ·∂cⱼ/∂xᵢ|. That is the violation which a
    /// relative change of 1e-8 in x can cause, so it does not depend on units. The solver then also
    /// tries to bring each absolute violation below 1e-8, as far as rounding allows.
    pub fn constraint_tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// Sets the step of forward differences, relative to each variable's typical size. The default
    /// is 1.5e-8. If the function values have a relative error of η, use √η.
    pub fn difference_step(self, step: f64) -> Self {
        Self { difference_step: Some(step), ..self }
    }

    /// Preconditions the minimisations of the augmented Lagrangian, as
    /// [`Run::precondition`](cg_solver::Run::precondition) does. The SQP steps that are taken on
    /// problems with at most 100 variables do not use it.
    pub fn precondition<R: Returned<(), E>>(
        self,
        mut apply: impl FnMut(&[f64], &mut [f64]) -> R + 'a,
    ) -> Self {
        Self { preconditioner: Some(Box::new(move |g, out| apply(g, out).into_result())), ..self }
    }

    /// Like [`Self::precondition`], from an estimate of the Hessian's diagonal:
    /// `(P·g)ᵢ = gᵢ / diagonal[i]`.
    pub fn precondition_diagonal(self, diagonal: Vec<f64>) -> Self {
        Self { diagonal: Some(diagonal), ..self }
    }

    /// Calls `observer` after each iteration, with a summary and the new point. If it returns
    /// `ControlFlow::Break`, the solve ends with [`Status::Stopped`].
    pub fn observe(self, observer: impl FnMut(&Iteration, &[f64]) -> ControlFlow<()> + 'a) -> Self {
        Self { observer: Some(Box::new(observer)), ..self }
    }

    /// Calls `listener` the first time that saving a checkpoint fails. Not part of the stable API.
    #[doc(hidden)]
    pub fn on_save_failure(self, listener: impl FnMut(&cg_solver::Error) + 'a) -> Self {
        Self { on_save_failure: Some(Box::new(listener)), ..self }
    }

    /// Has `sampler` evaluate the samples of finite differences, many at a time. Not part of the
    /// stable API.
    #[doc(hidden)]
    pub fn sample_in_batches(self, sampler: impl FnMut(Batch) -> Result<(), E> + 'a) -> Self {
        Self { sampler: Some(Box::new(sampler)), ..self }
    }

    /// Minimises from `start`, which need not meet the constraints.
    ///
    /// `minimizer` supplies the bounds, the limits on iterations, evaluations and time, `max_step`,
    /// the checkpoints, and the method that minimises the augmented Lagrangian. Its gradient
    /// tolerances apply to the gradient of the Lagrangian. Its `value_tolerance` is ignored.
    ///
    /// # Errors
    ///
    /// Fails if the solve could not start: see [`Error`].
    pub fn minimize(self, minimizer: &Minimizer, start: Vec<f64>) -> Result<Solution<E>, Error<E>> {
        // The user's error is stored here, so that the solver is compiled once and not for each
        // error type.
        let failure = Cell::new(None);
        let keep = |error| {
            failure.set(Some(error));
            Status::FunctionFailed
        };
        let solved = solve(self.map_errors(&keep), minimizer, start);
        match (solved, failure.take()) {
            (Ok(solution), error) => Ok(solution.with_error(error)),
            (Err(_), Some(error)) => Err(cg_solver::Error::Objective(error).into()),
            (Err(error), None) => Err(error.widen()),
        }
    }

    fn map_errors(self, convert: &'a dyn Fn(E) -> Status) -> Problem<'a, Status> {
        let Self { mut objective, has_gradient, tolerance, observer, on_save_failure, .. } = self;
        let preconditioner = self.preconditioner.map(|mut apply| -> Writer<[f64], Status> {
            Box::new(move |g, out| apply(g, out).map_err(convert))
        });
        let sampler = self.sampler.map(|mut sample| -> Sampler<Status> {
            Box::new(move |batch| sample(batch).map_err(convert))
        });
        Problem {
            sampler,
            objective: Box::new(move |x, g| objective(x, g).map_err(convert)),
            has_gradient,
            constraints: self.constraints.into_iter().map(|c| c.map_errors(convert)).collect(),
            tolerance,
            difference_step: self.difference_step,
            diagonal: self.diagonal,
            preconditioner,
            observer,
            on_save_failure,
        }
    }
}

impl<E> fmt::Debug for Problem<'_, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Problem").field("constraints", &self.constraints).finish_non_exhaustive()
    }
}
