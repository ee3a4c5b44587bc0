//! What a solve hands back, and what it shows on the way.

use cg_core::OutOfMemory;
use cg_solver::Checkpoint;
use std::convert::Infallible;
use std::fmt;

/// Why a solve ended. Its `Display` says what happened and what to try.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// x meets the constraints, and is stationary with the multipliers.
    Converged,
    /// x breaks a constraint, and no point near it has less violation.
    Infeasible,
    /// `max_iterations` steps were taken.
    MaxIterations,
    /// Another call of the objective would exceed `max_evaluations`.
    MaxEvaluations,
    /// `max_time` has passed.
    MaxTime,
    /// The observer ended the solve.
    Stopped,
    /// A function returned an error, which is in [`Solution::error`].
    FunctionFailed,
    /// A sparse Jacobian had an entry outside its rows or columns.
    InvalidJacobian,
    /// The changes in f or in a constraint contradict its derivatives.
    InconsistentGradient,
    /// f fell further than any minimum could plausibly lie, at points that meet the constraints.
    Unbounded,
    /// The preconditioner gave a direction that is not downhill, or not finite.
    BadPreconditioner,
    /// A vector could not be allocated.
    OutOfMemory,
    /// The solve can get no further, and x could not be shown to be a solution.
    NoProgress,
}

impl From<OutOfMemory> for Status {
    fn from(_: OutOfMemory) -> Self {
        Self::OutOfMemory
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Converged => "converged: x meets the constraints, and is stationary",
            Self::Infeasible => {
                "the constraints cannot be met near x, which has the least violation found; relax \
                 them or the bounds, or try another start"
            }
            Self::MaxIterations => "reached the iteration limit; raise max_iterations",
            Self::MaxEvaluations => "reached the evaluation limit; raise max_evaluations",
            Self::MaxTime => return cg_solver::Status::MaxTime.fmt(f),
            Self::Stopped => return cg_solver::Status::Stopped.fmt(f),
            Self::FunctionFailed => "a function returned an error; see the solution's `error`",
            Self::InvalidJacobian => {
                "a sparse Jacobian has an entry outside its rows or columns; count both from 0"
            }
            Self::InconsistentGradient => {
                "f or a constraint does not change as its derivatives predict; test each with the \
                 gradient checker, check_gradient, or leave them out so that differences are taken"
            }
            Self::Unbounded => {
                "f appears unbounded below within the constraints; check its sign and theirs"
            }
            Self::BadPreconditioner => return cg_solver::Status::BadPreconditioner.fmt(f),
            Self::OutOfMemory => "out of memory; keep fewer pairs, or give sparse Jacobians",
            Self::NoProgress => {
                "no further progress is possible: noise, a kink or the edge of a domain hides any \
                 decrease, or a derivative is wrong; test the derivatives with check_gradient, or \
                 loosen gradient_tolerance and constraint_tolerance"
            }
        })
    }
}

/// One step of a solve. Its point was evaluated, and need not meet the constraints.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Iteration {
    /// Steps taken so far, this one included.
    pub number: usize,
    /// f at the point.
    pub value: f64,
    /// The most by which a constraint is outside its limits there.
    pub violation: f64,
    /// The size of the Lagrangian's projected gradient, with the current multipliers.
    pub gradient_norm: f64,
    /// Calls of the objective so far.
    pub evaluations: usize,
}

/// The result of a solve. Unless it converged or was infeasible, x is the iterate with the least sum
/// of f and a price on each violation, which is at least twice that constraint's multiplier.
///
/// The constraints' rows are numbered through, in the order in which they were given.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Solution<E = Infallible> {
    /// The point. It is always within the bounds.
    pub x: Vec<f64>,
    /// f(x)
    pub value: f64,
    /// ∇f(x)
    pub gradient: Vec<f64>,
    /// cⱼ(x) for each row.
    pub constraints: Vec<f64>,
    /// λⱼ for each row, such that ∇f = Σ λⱼ·∇cⱼ in the variables that are not on a bound.
    ///
    /// So λⱼ is the rate at which the least f rises with the limit that holds row j. It is at least 0
    /// on a lower limit, at most 0 on an upper one, and 0 between them.
    pub multipliers: Vec<f64>,
    /// The most by which a row is outside its limits, in that row's own units.
    pub violation: f64,
    /// The size of ∇f − Σ λⱼ·∇cⱼ, projected onto the bounds, in the norm of the stop test.
    pub gradient_norm: f64,
    /// Why the solve ended.
    pub status: Status,
    /// The error that a function returned.
    pub error: Option<E>,
    /// Steps taken.
    pub iterations: usize,
    /// Every call of the objective.
    pub evaluations: usize,
    /// The gradients that those calls computed.
    pub gradient_evaluations: usize,
    pub(crate) worst: Option<String>,
    pub(crate) checkpoint: Option<Checkpoint>,
    pub(crate) save_error: Option<cg_solver::Error>,
}

impl<E> Solution<E> {
    /// Whether x meets the constraints and is stationary.
    pub fn converged(&self) -> bool {
        self.status == Status::Converged
    }

    /// Why the solve ended and what to try. If it failed at a point that breaks a constraint, this
    /// names the row with the largest violation.
    pub fn message(&self) -> String {
        match self.worst.as_ref().filter(|_| !self.converged()) {
            Some(name) => {
                format!("{}; the worst violation is {:.3e}, of {name}", self.status, self.violation)
            }
            None => self.status.to_string(),
        }
    }

    /// What the solve has learnt, the multipliers included, for [`Minimizer::resume`](crate::Minimizer::resume)
    /// or [`Minimizer::warm_start`](crate::Minimizer::warm_start). There is none if it ended within
    /// its first gradient, or ran out of memory.
    pub fn checkpoint(&self) -> Option<&Checkpoint> {
        self.checkpoint.as_ref()
    }

    /// Why the final save to the checkpoint file failed.
    pub fn save_error(&self) -> Option<&cg_solver::Error> {
        self.save_error.as_ref()
    }
}

impl Solution {
    pub(crate) fn with_error<E>(self, error: Option<E>) -> Solution<E> {
        let Self { x, value, gradient, constraints, multipliers, violation, status, .. } = self;
        Solution {
            x,
            value,
            gradient,
            constraints,
            multipliers,
            violation,
            gradient_norm: self.gradient_norm,
            status,
            error,
            iterations: self.iterations,
            evaluations: self.evaluations,
            gradient_evaluations: self.gradient_evaluations,
            worst: self.worst,
            checkpoint: self.checkpoint,
            save_error: self.save_error,
        }
    }
}

impl<E> fmt::Display for Solution<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { value, violation, iterations, evaluations, .. } = self;
        write!(f, "f = {value:.9e}, violation = {violation:.2e} after {iterations} iterations ")?;
        write!(f, "and {evaluations} evaluations; {}", self.message())?;
        self.save_error().map_or(Ok(()), |error| write!(f, "; not saved: {error}"))
    }
}
