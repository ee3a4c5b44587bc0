//! This project's own solvers.

use super::{COSTLY, DEFAULT, FROM_C, FULL_MEMORY, UNSCALED};
use crate::instance::Limits;
use crate::job::{Job, Solution, Solve};
use crate::meter::{Meter, OverBudget};
use anyhow::Context;
use cg_solver::{Bounds, Minimizer, Objective};
use std::borrow::Cow;

/// The minimizer with this id: `default` or a variant of it, `memory-M`, or a published method.
pub fn minimizer(solver: &str) -> anyhow::Result<Minimizer> {
    match solver {
        DEFAULT | FROM_C => return Ok(Minimizer::new()),
        UNSCALED => return Ok(Minimizer::new().learn_scaling(false)),
        COSTLY => return Ok(Minimizer::new().costly_objective()),
        FULL_MEMORY => return Ok(Minimizer::new().full_memory()),
        _ => {}
    }
    let Some(pairs) = solver.strip_prefix("memory-") else { return Ok(Minimizer::named(solver)?) };
    let minimizer = Minimizer::new().memory(pairs.parse().context("M must be a whole number")?);
    // Options are checked only when storage is set up.
    minimizer.workspace(&vec![0.0])?;
    Ok(minimizer)
}

/// The M of `memory-M`.
pub fn pairs(solver: &str) -> Option<usize> {
    solver.strip_prefix("memory-")?.parse().ok().filter(|&pairs| pairs > 0)
}

/// An upper bound on the vectors of length n that a run and its problem hold.
pub fn vectors(solver: &str, n: usize) -> usize {
    10 + match solver {
        // Up to 400 pairs, within 1 GiB.
        COSTLY => ((1 << 27) / n).clamp(2, 800),
        FULL_MEMORY => n,
        _ => 2 * pairs(solver).unwrap_or(1),
    }
}

/// `minimizer`, with the meter's bounds if it has any.
pub fn within_bounds<'a>(
    minimizer: &'a Minimizer,
    meter: &Meter,
) -> anyhow::Result<Cow<'a, Minimizer>> {
    let Some(Limits { lower, upper }) = meter.bounds() else { return Ok(Cow::Borrowed(minimizer)) };
    Ok(Cow::Owned(minimizer.clone().bounds(Bounds::new(lower.clone(), upper.clone())?)))
}

pub(super) fn solver(job: &Job) -> anyhow::Result<Solve> {
    let minimizer = minimizer(&job.solver)?
        .gradient_tolerance(job.tolerance)
        .max_iterations(job.iterations)
        .max_evaluations(Meter::BUDGET);
    Ok(Box::new(move |start, meter| {
        let out = within_bounds(&minimizer, meter)?.minimize_objective(start, meter)?;
        Ok(Solution { x: out.x, iterations: out.iterations, seconds: None })
    }))
}

impl Objective<Vec<f64>> for &Meter<'_> {
    type Error = OverBudget;

    fn evaluate(&mut self, x: &Vec<f64>, gradient: &mut Vec<f64>) -> Result<f64, OverBudget> {
        Meter::evaluate(self, x, gradient)
    }

    fn value(&mut self, x: &Vec<f64>) -> Option<Result<f64, OverBudget>> {
        self.has_cheaper_value().then(|| Meter::value(self, x))
    }
}
