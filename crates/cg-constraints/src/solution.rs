//! The result of a solve, and the summary of each iteration.

use cg_core::OutOfMemory;
use cg_solver::Checkpoint;
use std::convert::Infallible;
use std::fmt;

/// Why a solve ended. Its `Display` says what happened and what to try.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// x satisfies the constraints, and is a stationary point of the Lagrangian.
    Converged,
    /// x violates a constraint, and is a local minimiser of the violation.
    Infeasible,
    /// `max_iterations` steps were taken.
    MaxIterations,
    /// Another evaluation of the objective would exceed `max_evaluations`.
    MaxEvaluations,
    /// `max_time` has passed.
    MaxTime,
    /// The observer ended the solve.
    Stopped,
    /// A function returned an error, which is in [`Solution::error`].
    FunctionFailed,
    /// A sparse Jacobian had an entry whose row or column index was out of range.
    InvalidJacobian,
    /// The changes in f or in a constraint do not agree with its derivatives.
    InconsistentGradient,
    /// f appears to be unbounded below at points that satisfy the constraints.
    Unbounded,
    /// The preconditioner gave a direction that is not a finite descent direction.
    BadPreconditioner,
    /// A vector could not be allocated.
    OutOfMemory,
    /// No further progress is possible, and x could not be shown to be a solution.
    NoProgress,
}

impl Status {
    /// Whether the solve had more to do when something outside it made it end.
    pub(crate) fn is_interruption(self) -> bool {
        use Status::*;
        matches!(self, MaxIterations | MaxEvaluations | MaxTime | Stopped | FunctionFailed)
    }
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
                "a sparse Jacobian has an entry whose row or column is out of range; both indices \
                 start at 0"
            }
            Self::InconsistentGradient => {
                "f or a constraint does not change as its derivatives predict; test each with the \
                 gradient checker, check_gradient, or leave them out so that finite differences \
                 are used"
            }
            Self::Unbounded => {
                "f appears unbounded below within the constraints; check the signs of f and of the \
                 constraints"
            }
            Self::BadPreconditioner => return cg_solver::Status::BadPreconditioner.fmt(f),
            Self::OutOfMemory => {
                "out of memory; store fewer correction pairs, or give sparse Jacobians"
            }
            Self::NoProgress => {
                "no further progress is possible: noise, a kink or the edge of a domain hides any \
                 decrease, or a derivative is wrong; test the derivatives with check_gradient, or \
                 loosen gradient_tolerance and constraint_tolerance"
            }
        })
    }
}

/// A summary of one iteration. Its point was evaluated, but may violate the constraints.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Iteration {
    /// The number of this iteration, starting at 1.
    pub number: usize,
    /// f at the point.
    pub value: f64,
    /// The largest amount by which any row is outside its limits.
    pub violation: f64,
    /// The norm of the Lagrangian's projected gradient, with the current multipliers.
    pub gradient_norm: f64,
    /// The number of evaluations of the objective so far.
    pub evaluations: usize,
}

/// The result of a solve. If the solve was cut short, as by a limit or an error, x is the iterate
/// with the least value of the merit function f + Σ wⱼ·violationⱼ. Each weight wⱼ is at least twice
/// the magnitude of that row's multiplier. Such an x may be infeasible, so check
/// [`violation`](Self::violation).
///
/// The rows of all the constraints are numbered consecutively, in the order in which the
/// constraints were added.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Solution<E = Infallible> {
    /// The final point, which is always within the bounds.
    pub x: Vec<f64>,
    /// f(x)
    pub value: f64,
    /// ∇f(x)
    pub gradient: Vec<f64>,
    /// cⱼ(x) for each row.
    pub constraints: Vec<f64>,
    /// The Lagrange multiplier λⱼ of each row. At a solution, ∇f = Σ λⱼ·∇cⱼ in the variables that
    /// are not on a bound.
    ///
    /// So λⱼ is the derivative of the optimal f with respect to the active limit of row j. λⱼ ≥ 0
    /// if the lower limit is active, λⱼ ≤ 0 if the upper limit is active, and λⱼ = 0 if neither is.
    pub multipliers: Vec<f64>,
    /// The largest amount by which any row is outside its limits, in that row's own units.
    pub violation: f64,
    /// The norm of ∇f − Σ λⱼ·∇cⱼ projected onto the bounds, in the norm that the stop test uses.
    pub gradient_norm: f64,
    /// Why the solve ended.
    pub status: Status,
    /// The error that one of the user's functions returned, if any.
    pub error: Option<E>,
    /// The number of iterations.
    pub iterations: usize,
    /// The number of evaluations of the objective, with or without the gradient.
    pub evaluations: usize,
    /// The number of gradients of the objective that were computed.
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

    /// A message that says why the solve ended and what to try next. If the solve failed at an
    /// infeasible point, the message names the row with the largest violation.
    pub fn message(&self) -> String {
        match self.worst.as_ref().filter(|_| !self.converged()) {
            Some(name) => {
                format!("{}; the worst violation is {:.3e}, in {name}", self.status, self.violation)
            }
            None => self.status.to_string(),
        }
    }

    /// A checkpoint of the solve, including the multipliers, for
    /// [`Minimizer::resume`](crate::Minimizer::resume) or
    /// [`Minimizer::warm_start`](crate::Minimizer::warm_start). It is `None` if the solve ran
    /// out of memory, or ended within its first gradient without a journal of its calls.
    pub fn checkpoint(&self) -> Option<&Checkpoint> {
        self.checkpoint.as_ref()
    }

    /// The error from the final save to the checkpoint file, if that failed.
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
