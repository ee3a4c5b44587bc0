//! When a run ends, and when it counts as solved.

use super::Instance;
use crate::report::text::grouped;
use cg_solver::{Minimizer, Norm};
use std::fmt;

#[derive(Clone, Copy)]
pub struct Stop {
    pub norm: Norm,
    pub tolerance: f64,
    /// A step with `|f₊ − f| ≤ ε·max(1, |f|)` also solves the problem.
    pub small_change: Option<f64>,
    pub iterations: IterationLimit,
    /// The most calls of the objective.
    pub calls: Option<usize>,
    pub cap: Option<WorkCap>,
}

/// A limit on the costly runs. Unlike a time limit, it cuts a run at the same place on every machine.
#[derive(Clone, Copy)]
pub struct WorkCap {
    /// An instance is exempt from the cap if its [`Instance::work_per_call`] is at most this.
    pub exempt: usize,
    /// On any other instance, the number of calls times [`Instance::work_per_call`] is at most this.
    pub work: usize,
}

#[derive(Clone, Copy)]
pub enum IterationLimit {
    Fixed(usize),
    PerVariable(usize),
}

impl Stop {
    /// The test that all five papers use: a gradient of at most 1e-6.
    pub const fn gradient(norm: Norm, iterations: IterationLimit) -> Self {
        Self { norm, tolerance: 1e-6, small_change: None, iterations, calls: None, cap: None }
    }

    pub const fn or_small_change(self) -> Self {
        Self { small_change: Some(self.tolerance), ..self }
    }

    /// `minimizer`, set to stop by this rule on `problem`.
    pub fn apply(&self, minimizer: &Minimizer, problem: &impl Instance) -> Minimizer {
        let mut minimizer = minimizer
            .clone()
            .gradient_norm(self.norm)
            .gradient_tolerance(self.tolerance)
            .max_iterations(self.most_iterations(problem));
        if let Some(tolerance) = self.small_change {
            minimizer = minimizer.value_tolerance(tolerance);
        }
        match self.most_calls(problem) {
            Some(calls) => minimizer.max_evaluations(calls),
            None => minimizer,
        }
    }

    pub fn most_iterations(&self, problem: &impl Instance) -> usize {
        match self.iterations {
            IterationLimit::Fixed(limit) => limit,
            IterationLimit::PerVariable(limit) => limit.saturating_mul(problem.n()),
        }
    }

    pub fn most_calls(&self, problem: &impl Instance) -> Option<usize> {
        self.calls.into_iter().chain(self.affordable_calls(problem)).min()
    }

    /// The calls that the work cap allows, if it applies to `problem`.
    pub fn affordable_calls(&self, problem: &impl Instance) -> Option<usize> {
        let cost = problem.work_per_call();
        self.cap.filter(|cap| cost > cap.exempt).map(|cap| (cap.work / cost).max(1))
    }

    /// The norm of a gradient, computed independently of the solver. It is NaN if any element is NaN.
    pub fn norm_of(&self, gradient: &[f64]) -> f64 {
        match self.norm {
            Norm::Euclidean => gradient.iter().map(|g| g * g).sum::<f64>().sqrt(),
            _ => gradient.iter().map(|g| g.abs()).max_by(f64::total_cmp).unwrap_or(0.0),
        }
    }

    /// Whether a step from `before` to `after` meets the test on small change.
    pub fn is_small_change(&self, before: f64, after: f64) -> bool {
        self.small_change.is_some_and(|e| (after - before).abs() / before.abs().max(1.0) <= e)
    }
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let norm = if self.norm == Norm::Euclidean { "2-norm" } else { "max norm" };
        write!(f, "The gradient's {norm} is at most {:e}", self.tolerance)?;
        if let Some(tolerance) = self.small_change {
            write!(f, ", or a step changes f by at most {tolerance:e}·max(1, |f|)")?;
        }
        match self.iterations {
            IterationLimit::Fixed(limit) => write!(f, ", within {} iterations", grouped(limit))?,
            IterationLimit::PerVariable(limit) => write!(f, ", within {limit}n iterations")?,
        }
        if let Some(calls) = self.calls {
            write!(f, " and {} calls", grouped(calls))?;
        }
        write!(f, ".")
    }
}
