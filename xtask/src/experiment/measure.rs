//! One run: how it is made, timed and checked.

use super::driver::{Ending, Point};
use super::{Contender, Counting, Instance, Mark, Record, Study};
use anyhow::{Context, Result};
use cg_solver::Status;
use cg_testfns::Problem;
use cpu_time::ThreadTime;
use std::time::Instant;

/// A run shorter than this is timed again, and its least time is kept.
const BRIEF: f64 = 5e-4;
const RETIMINGS: usize = 4;

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
pub enum Start {
    /// The problem's published start
    Standard,
    /// The same, with each coordinate moved by up to 10% to break its symmetry
    Perturbed,
}

impl Start {
    pub fn of(self, problem: &Problem) -> Vec<f64> {
        match self {
            Self::Standard => problem.start(),
            Self::Perturbed => problem.perturbed_start(),
        }
    }
}

impl<P: Instance> Study<P> {
    /// Runs `method` on `problem` from `x`, and checks the point that comes back.
    pub fn measure(&self, method: &Contender, problem: &P, x: Vec<f64>) -> Result<Record> {
        let stop = &self.stop;
        let evaluate = |x: &[f64]| {
            let mut gradient = vec![0.0; x.len()];
            (problem.judge(method, x, &mut gradient), stop.norm_of(&gradient))
        };
        let blank = Record {
            id: problem.id(),
            n: problem.n(),
            method: method.id.clone(),
            ..Record::default()
        };
        let (f, gradient_norm) = evaluate(&x);
        let start = Point { x, f };
        let run = || {
            let start = start.clone();
            timed(|| problem.run(method, start, stop))
        };
        let (Ending { x, status, counts, last_step }, mut seconds) = match run() {
            Err(_) if !(f + gradient_norm).is_finite() => {
                return Ok(Record { f, gradient_norm, ..blank });
            }
            other => {
                other.with_context(|| format!("cannot run `{}` on `{}`", method.id, blank.id))?
            }
        };
        if seconds < BRIEF {
            for _ in 0..RETIMINGS {
                seconds = seconds.min(run()?.1);
            }
        }

        let (f, gradient_norm) = evaluate(&x);
        let stationary = f.is_finite() && gradient_norm <= stop.tolerance;
        let settled = f.is_finite() && last_step.is_some_and(|[a, b]| stop.is_small_change(a, b));
        // Beyond a true minimiser the gradient grows again, but on a plateau it does not.
        let is_plateau = || {
            let beyond: Vec<f64> =
                x.iter().zip(&start.x).map(|(x, start)| 2.0 * x - start).collect();
            x != start.x && evaluate(&beyond).1 <= stop.tolerance
        };
        let capped = stop.affordable_calls(problem).is_some();
        let marks = [
            (Mark::SmallChange, settled && !stationary),
            (Mark::FlatTail, stationary && is_plateau()),
            (Mark::Capped, capped && status == Status::MaxEvaluations),
            (Mark::Recovered, counts.recoveries > 0),
        ];
        Ok(Record {
            status: Some(status),
            solved: stationary || settled,
            iterations: counts.steps + usize::from(self.counting == Counting::FromOne),
            nf: match self.counting {
                Counting::SearchTrials => counts.search_trials,
                Counting::Plain | Counting::FromOne => counts.calls,
            },
            ng: counts.gradients,
            restarts: counts.restarts,
            seconds,
            f,
            gradient_norm,
            marks: marks.into_iter().filter_map(|(mark, holds)| holds.then_some(mark)).collect(),
            ..blank
        })
    }
}

/// The result of `work`, and its seconds.
fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<(T, f64)> {
    let (elapsed, cpu) = (Instant::now(), ThreadTime::now());
    let result = work()?;
    // CPU time leaves out other programs, but on some systems it ticks too slowly for a short run.
    let (cpu, elapsed) = (cpu.elapsed(), elapsed.elapsed());
    Ok((result, if cpu.is_zero() { elapsed } else { cpu.min(elapsed) }.as_secs_f64()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::experiment::{IterationLimit, Stop, WorkCap};
    use cg_solver::Norm;

    const STOP: Stop = Stop::gradient(Norm::Euclidean, IterationLimit::Fixed(2000));

    fn record(stop: Stop, method: &str, id: &str, n: usize) -> Record {
        let study =
            Study { stop, counting: Counting::Plain, start: Start::Standard, groups: vec![] };
        let method = Contender::published(method, method).unwrap();
        let problem = Problem::new(id, n).unwrap();
        study.measure(&method, &problem, problem.start()).unwrap()
    }

    #[test]
    fn a_minimiser_is_unmarked_and_a_tail_is_not() {
        let bowl = record(STOP, "hz", "tridia", 10);
        assert!(bowl.solved && bowl.marks.is_empty());
        // Σ (2a² + 3b²)·exp(−a − b) falls for ever from this start.
        let tail = record(STOP, "hz", "himmelbg", 10);
        assert!(tail.solved && tail.marks == [Mark::FlatTail]);
    }

    #[test]
    fn small_change_counts_as_solved_and_is_marked() {
        let run = record(STOP.or_small_change(), "nacg", "extended-powell", 100);
        assert!(run.solved && run.gradient_norm > 1e-6 && run.marks == [Mark::SmallChange]);
    }

    #[test]
    fn the_work_cap_allows_work_over_n_calls_above_the_exempt_sizes() {
        let stop = Stop { cap: Some(WorkCap { exempt: 99, work: 3000 }), ..STOP };
        let run = record(stop, "hz", "tridia", 100);
        assert_eq!((run.solved, run.nf, run.marks), (false, 30, vec![Mark::Capped]));
        let run = record(stop, "hz", "tridia", 99);
        assert!(run.solved && run.nf > 30);
    }

    #[test]
    fn a_start_that_overflows_is_a_failure() {
        let run = record(STOP, "hz", "penalty-2", 5000);
        assert_eq!((run.solved, run.status), (false, None));
    }
}
