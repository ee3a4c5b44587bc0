//! The loop that runs a method on a problem.

use super::{Contender, Instance, Stop};
use anyhow::Result;
use cg_solver::Status;
use cg_testfns::Problem;

/// A loop that makes one run. A replay has its own if the authors' program behaved unlike this library.
pub trait Driver: Sync {
    fn run(
        &self,
        method: &Contender,
        problem: &Problem,
        start: Point,
        stop: &Stop,
    ) -> Result<Ending>;

    /// Whether this driver is known to behave on `problem` as the authors' program did.
    fn is_identified_on(&self, _problem: &Problem) -> bool {
        true
    }

    /// f and the gradient, as the run sees them.
    fn evaluate(&self, problem: &Problem, x: &[f64], gradient: &mut [f64]) -> f64 {
        problem.evaluate(x, gradient)
    }
}

#[derive(Clone)]
pub struct Point {
    pub x: Vec<f64>,
    pub f: f64,
}

/// How a run ended, as the driver reports it.
pub struct Ending {
    pub x: Vec<f64>,
    pub status: Status,
    pub counts: Counts,
    /// The values of f before and after the last step.
    pub last_step: Option<[f64; 2]>,
}

#[derive(Clone, Copy, Default)]
pub struct Counts {
    pub steps: usize,
    pub calls: usize,
    pub gradients: usize,
    pub search_trials: usize,
    pub restarts: usize,
    pub recoveries: usize,
}

/// cg-solver's own loop.
pub struct Library;

impl Driver for Library {
    fn run(
        &self,
        method: &Contender,
        problem: &Problem,
        start: Point,
        stop: &Stop,
    ) -> Result<Ending> {
        by_library(method, problem, start, stop)
    }
}

pub fn by_library(
    method: &Contender,
    problem: &impl Instance,
    start: Point,
    stop: &Stop,
) -> Result<Ending> {
    let mut run = problem.minimizer(method, stop)?.start_objective(start.x, problem.clone())?;
    let mut last_step: Option<[f64; 2]> = None;
    while let Some(iteration) = run.step() {
        last_step = Some([last_step.map_or(start.f, |[_, before]| before), iteration.value]);
    }
    let outcome = run.stop();
    let counts = Counts {
        steps: outcome.iterations,
        calls: outcome.evaluations,
        gradients: outcome.gradient_evaluations,
        search_trials: outcome.search_trials,
        restarts: outcome.restarts,
        recoveries: outcome.recoveries,
    };
    Ok(Ending { x: outcome.x, status: outcome.status, counts, last_step })
}
