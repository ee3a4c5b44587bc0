//! FAULTY ON PURPOSE: the search and the problems that give the tables of Jiang et al. (2022).
//!
//! Only that paper's replay may use them. No command takes them by name.

mod problems;
mod search;

use crate::experiment::driver::{Counts, Driver, Ending, Point};
use crate::experiment::{Contender, Stop};
use anyhow::Result;
use cg_solver::Status;
use cg_solver::linesearch::{Interrupted, Sample};
use cg_solver::methods::{Directions, Method};
use cg_testfns::Problem;
use std::mem::swap;

/// A plain loop around the faulty search, with the direction that the method's id names.
///
/// The library's loop would refuse the steps that this search takes.
pub struct FaultyProgram;

/// The problems on which the replay does not match the tables. No form of nondquar fits. On the others,
/// the last decreases are below the rounding error of f, so the outcome depends on whether equality
/// passes the decrease test. Neither choice matches the tables.
const UNIDENTIFIED: [&str; 9] = [
    "nondquar",
    "edensch",
    "fletchcr-jiang",
    "diagonal-1",
    "diagonal-3",
    "raydan-1",
    "freuroth-cutest",
    "penalty-2",
    "eg2",
];

impl Driver for FaultyProgram {
    fn is_identified_on(&self, problem: &Problem) -> bool {
        !UNIDENTIFIED.contains(&problem.id())
    }

    fn evaluate(&self, problem: &Problem, x: &[f64], gradient: &mut [f64]) -> f64 {
        problems::evaluate(problem, x, gradient)
    }

    fn run(
        &self,
        method: &Contender,
        problem: &Problem,
        start: Point,
        stop: &Stop,
    ) -> Result<Ending> {
        let mut directions = Directions::new(Method::find(&method.id)?.direction(), problem.n())?;
        let most_calls = stop.most_calls(problem).unwrap_or(usize::MAX);
        let (mut here, mut g) = (start, vec![0.0; problem.n()]);
        self.evaluate(problem, &here.x, &mut g);
        let (mut trial, mut trial_g) = (here.clone(), g.clone());
        let mut counts = Counts { calls: 1, ..Counts::default() };
        // The last step's α·φ′(0), which each first trial keeps.
        let mut last_decrease = None;
        directions.start(&g)?;

        let status = loop {
            if stop.norm_of(&g) <= stop.tolerance {
                break Status::Converged;
            }
            // The start is iteration 1.
            if counts.steps + 1 >= stop.most_iterations(problem) {
                break Status::MaxIterations;
            }
            let (d, slope) = (directions.direction(), directions.slope());
            let length = dot(d, d).sqrt();
            if !(here.f + slope + length).is_finite() {
                break Status::BadScale;
            }
            let line = |alpha: f64| {
                if counts.calls >= most_calls {
                    return Err(Interrupted);
                }
                counts.calls += 1;
                for ((trial, x), d) in trial.x.iter_mut().zip(&here.x).zip(d) {
                    *trial = x + alpha * d;
                }
                trial.f = self.evaluate(problem, &trial.x, &mut trial_g);
                Ok(Sample { value: trial.f, slope: dot(&trial_g, d) })
            };
            let origin = Sample { value: here.f, slope };
            let first_trial = last_decrease.map_or(1.0, |decrease| decrease / slope);
            let Ok(alpha) = search::faulty_bisection(line, origin, first_trial, length) else {
                break Status::MaxEvaluations;
            };
            last_decrease = Some(alpha * slope);
            swap(&mut here, &mut trial);
            swap(&mut g, &mut trial_g);
            counts.steps += 1;

            let branch = directions.next(alpha, &trial_g, &g)?;
            let uphill = directions.slope() >= 0.0;
            if uphill {
                directions.start(&g)?;
            }
            counts.restarts += usize::from(uphill || branch.is_restart());
        };
        let counts = Counts { gradients: counts.calls, search_trials: counts.calls - 1, ..counts };
        Ok(Ending { x: here.x, status, counts, last_step: None })
    }
}

/// Summed in eight lanes, so that it vectorises with the same bits on every CPU.
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut lanes = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        lanes = std::array::from_fn(|j| lanes[j] + a[j] * b[j]);
    }
    lanes.into_iter().chain(a_rest.iter().zip(b_rest).map(|(a, b)| a * b)).sum()
}
