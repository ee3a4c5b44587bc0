//! How a run ended, in SciPy's terms.

use crate::arrays::Elements;
use crate::checkpoint::Checkpoint;
use crate::coroutine::Halt;
use crate::errors::in_scipy_terms;
use cg_constraints::Solution;
use cg_solver::{Error, Outcome, Status};
use pyo3::prelude::*;

const SMALL_CHANGE: &str =
    "the last step changed f by no more than ftol allows; the gradient does not meet gtol";

/// SciPy's `status`.
#[derive(Clone, Copy)]
enum Code {
    Success = 0,
    Budget = 1,
    NoProgress = 2,
    Infeasible = 4,
    Stopped = 99,
}

/// The `Ending` of `_native.pyi`.
#[derive(Default, IntoPyObject)]
pub struct Ending {
    /// x, f and the gradient, unless the run could not leave its start.
    best: Option<(Elements, f64, Elements)>,
    /// With constraints: the multipliers, and the largest violation.
    constraints: Option<(Elements, f64)>,
    iterations: usize,
    gradients: usize,
    /// The calls and the steps of the run that this one has resumed.
    pub earlier_calls: usize,
    pub earlier_iterations: usize,
    pub checkpoint: Option<Checkpoint>,
    status: u8,
    checked: bool,
    message: String,
    /// What went wrong without ending the run.
    pub warnings: Vec<String>,
}

impl Ending {
    /// A minimum that does not pass the user's own test is no success.
    pub fn of_run(out: Outcome<Vec<f64>, Halt>, has_own_test: bool) -> Self {
        let (code, message) = match out.status {
            Status::NoProgress if has_own_test => (Code::NoProgress, out.message().to_string()),
            _ if out.is_minimum() => (Code::Success, out.message().to_string()),
            Status::SmallChange => (Code::Success, SMALL_CHANGE.to_owned()),
            Status::MaxIterations | Status::MaxEvaluations | Status::MaxTime => {
                (Code::Budget, out.message().to_string())
            }
            // Unless a function raised, which Python knows, a call was refused for `maxfun`.
            Status::ObjectiveFailed => (Code::Budget, Status::MaxEvaluations.to_string()),
            _ => (Code::NoProgress, out.message().to_string()),
        };
        let unsaved = out.save_error().map(|error| format!("; not saved: {error}"));
        let message = message + &unsaved.unwrap_or_default();
        Self {
            checked: out.checked(),
            best: Some((Elements(out.x), out.value, Elements(out.gradient))),
            iterations: out.iterations,
            gradients: out.gradient_evaluations,
            status: code as u8,
            message: in_scipy_terms(&message),
            ..Self::default()
        }
    }

    /// `requests` counts the calls of the objective that this process asked for.
    pub fn of_solution(solution: Solution<Halt>, requests: usize) -> Self {
        use cg_constraints::Status::*;
        let (code, mut message) = match solution.status {
            Converged => (Code::Success, solution.message()),
            Infeasible => (Code::Infeasible, solution.message()),
            MaxIterations | MaxEvaluations | MaxTime => (Code::Budget, solution.message()),
            FunctionFailed => (Code::Budget, MaxEvaluations.to_string()),
            Stopped => (Code::Stopped, Self::default().stopped().message),
            _ => (Code::NoProgress, solution.message()),
        };
        message.extend(solution.save_error().map(|error| format!("; not saved: {error}")));
        Self {
            checkpoint: solution.checkpoint().cloned().map(Checkpoint),
            warnings: solution.save_error().map(crate::solve::unsaved).into_iter().collect(),
            best: Some((Elements(solution.x), solution.value, Elements(solution.gradient))),
            constraints: Some((Elements(solution.multipliers), solution.violation)),
            iterations: solution.iterations,
            gradients: solution.gradient_evaluations,
            earlier_calls: solution.evaluations.saturating_sub(requests),
            status: code as u8,
            message: in_scipy_terms(&message),
            ..Self::default()
        }
    }

    /// As [`Self::of_failed_start`], for a constraint or a derivative that is not finite.
    pub fn of_bad_start(message: String) -> Self {
        Self { status: Code::NoProgress as u8, message, ..Self::default() }
    }

    /// Callers that try many starts expect a bad one to fail, and not to raise. Nor does SciPy raise
    /// for a budget that is too small for one gradient.
    pub fn of_failed_start(error: Error<Halt>) -> Result<Self, Error<Halt>> {
        let code = match &error {
            Error::NonFiniteStart { .. }
            | Error::NonFiniteValue { .. }
            | Error::NonFiniteGradient { .. } => Code::NoProgress,
            Error::InvalidParameter(given)
                if given.name == "max_evaluations" && given.value >= 1.0 =>
            {
                Code::Budget
            }
            _ => return Err(error),
        };
        let message = in_scipy_terms(&error.to_string());
        Ok(Self { status: code as u8, message, ..Self::default() })
    }

    pub fn stopped(self) -> Self {
        let message = "`callback` raised `StopIteration`.".to_owned();
        Self { status: Code::Stopped as u8, checked: false, message, ..self }
    }

    /// Whether a point with this value would be the best.
    pub fn would_take(&self, value: f64) -> bool {
        value.is_finite() && self.best.as_ref().is_some_and(|best| value <= best.1)
    }

    /// Takes note of one more evaluation.
    pub fn offer(&mut self, x: Vec<f64>, value: f64, gradient: Vec<f64>) {
        self.gradients += 1;
        if self.would_take(value) {
            self.best = Some((Elements(x), value, Elements(gradient)));
        }
    }
}
