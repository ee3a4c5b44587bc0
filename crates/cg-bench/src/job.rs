//! Runs one solver on one instance, times it, and checks its answer.

use crate::instance::{Instance, Task};
use crate::meter::{Counts, Meter};
use serde::{Deserialize, Serialize};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant};

/// What a worker is asked to run.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Job {
    /// The solver's name.
    pub solver: String,
    /// A solution's projected gradient has a max norm of at most this.
    pub tolerance: f64,
    /// The most iterations to take.
    pub iterations: usize,
    pub(crate) instance: Instance,
    pub(crate) time_objective: bool,
    /// A short run is repeated until this much time has passed.
    pub(crate) repeat_for: Duration,
}

/// What a solver hands back.
#[derive(Debug)]
pub struct Solution {
    /// The point.
    pub x: Vec<f64>,
    /// The steps taken, by the solver's own count.
    pub iterations: usize,
    /// The solver's own timing. An adapter gives it if it does slow work that should not be counted.
    pub seconds: Option<f64>,
}

/// A solver, ready for one job. It minimises the meter's problem from the given start.
pub type Solve = Box<dyn FnMut(Vec<f64>, &Meter) -> anyhow::Result<Solution>>;

/// The result of running a job.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub(crate) struct Attempt {
    pub solved: bool,
    /// f at the returned point, if it is finite.
    pub value: Option<f64>,
    /// The panic, error or hang that ended the run. Running out of calls is not one.
    pub fault: Option<String>,
    pub counts: Counts,
    pub iterations: usize,
    pub seconds: f64,
    /// The part of `seconds` inside the objective, if the job asked for it.
    pub objective_seconds: f64,
}

impl Attempt {
    pub fn faulty(fault: impl ToString) -> Self {
        Self { fault: Some(fault.to_string()), ..Self::default() }
    }

    pub fn outside_seconds(&self) -> f64 {
        self.seconds - self.objective_seconds
    }

    /// Converts `seconds` to nanoseconds per variable per iteration, unless the run failed or took no step.
    pub fn per_element(&self, seconds: f64, n: usize) -> Option<f64> {
        let stepped = self.fault.is_none() && self.iterations > 0;
        stepped.then(|| 1e9 * seconds / (n as f64 * self.iterations as f64))
    }

    /// Keeps the faster of two repeats, because other load on the machine can only add time. A repeat
    /// with a fault is always kept.
    pub fn keep_faster(&mut self, other: Self) {
        let faster = other.outside_seconds() < self.outside_seconds();
        if self.fault.is_none() && (faster || other.fault.is_some()) {
            *self = other;
        }
    }
}

impl Job {
    /// A run to the benchmark's tolerance.
    pub(crate) fn to_solution(solver: &str, instance: &Instance) -> Self {
        Self {
            solver: solver.to_owned(),
            tolerance: 1e-6,
            iterations: Meter::BUDGET,
            instance: instance.clone(),
            time_objective: false,
            repeat_for: Duration::from_millis(2),
        }
    }

    /// A fixed number of iterations, in which the objective is timed separately.
    pub(crate) fn of_iterations(solver: &str, instance: &Instance, iterations: usize) -> Self {
        Self {
            tolerance: 0.0,
            iterations,
            time_objective: true,
            repeat_for: Duration::from_millis(30),
            ..Self::to_solution(solver, instance)
        }
    }

    /// Repeats a short run, and returns the fastest attempt.
    pub(crate) fn run(&self, solve: &mut Solve) -> anyhow::Result<Attempt> {
        let task = self.instance.set_up()?;
        let began = Instant::now();
        let mut best = self.attempt(solve, &task);
        while best.fault.is_none() && began.elapsed() < self.repeat_for {
            best.keep_faster(self.attempt(solve, &task));
        }
        Ok(best)
    }

    fn attempt(&self, solve: &mut Solve, task: &Task) -> Attempt {
        let (meter, start) = (Meter::new(task, self.time_objective), task.start.clone());
        let began = Instant::now();
        let result = catch_unwind(AssertUnwindSafe(|| solve(start, &meter)));
        let mut attempt = Attempt {
            seconds: began.elapsed().as_secs_f64(),
            objective_seconds: meter.objective_seconds(),
            counts: meter.counts(),
            ..Attempt::default()
        };
        match result {
            Ok(Ok(Solution { x, iterations, seconds })) => {
                let (value, residual) = task.judge(&x);
                attempt.value = Some(value).filter(|f| f.is_finite());
                attempt.solved = value.is_finite() && residual <= self.tolerance;
                attempt.iterations = iterations;
                attempt.seconds = seconds.unwrap_or(attempt.seconds);
            }
            Ok(Err(_)) if meter.refused_a_call() => {}
            Ok(Err(error)) => attempt.fault = Some(format!("{error:#}")),
            Err(_) => attempt.fault = Some("panicked".to_owned()),
        }
        attempt
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn on_rosenbrock(
        solve: impl FnMut(Vec<f64>, &Meter) -> anyhow::Result<Solution> + 'static,
    ) -> Attempt {
        let job = Job::to_solution("mock", &Instance::rosenbrock());
        job.run(&mut (Box::new(solve) as Solve)).unwrap()
    }

    fn returning(x: &'static [f64]) -> Attempt {
        on_rosenbrock(|_, _| Ok(Solution { x: x.to_vec(), iterations: 1, seconds: None }))
    }

    #[test]
    fn the_harness_judges_the_returned_point() {
        assert!(returning(&[1.0, 1.0]).solved);
        // The gradient there is (-400, 200) times the offset.
        assert!(returning(&[1.0, 1.0 + 2e-9]).solved);
        assert!(!returning(&[1.0, 1.0 + 3e-9]).solved);
        assert!(!returning(&[1.0, f64::NAN]).solved);
        assert!(!returning(&[1.0]).solved);
    }

    #[test]
    fn a_panic_or_an_error_is_a_failure_with_its_calls_counted() {
        let panicked = on_rosenbrock(|x, meter| panic!("at {}", meter.value(&x)?));
        assert_eq!((panicked.solved, panicked.fault.as_deref()), (false, Some("panicked")));
        assert_eq!(panicked.counts, Counts { calls: 1, nf: 1, ng: 0 });
        let erred = on_rosenbrock(|_, _| anyhow::bail!("no descent"));
        assert_eq!((erred.solved, erred.fault.as_deref()), (false, Some("no descent")));
    }

    #[test]
    fn endless_calls_stop_at_the_budget() {
        let attempt = on_rosenbrock(|x, meter| {
            loop {
                meter.value(&x)?;
                meter.gradient(&x, &mut [0.0; 2])?;
                meter.evaluate(&x, &mut [0.0; 2])?;
                meter.evaluate(&x, &mut [0.0; 2])?;
            }
        });
        assert_eq!((attempt.solved, attempt.fault), (false, None));
        assert_eq!(attempt.counts, Counts { calls: 20_000, nf: 15_000, ng: 15_000 });
    }

    #[test]
    fn repeats_keep_the_fastest_but_never_hide_a_fault() {
        let taking = |seconds| Attempt { seconds, ..Attempt::default() };
        let mut best = taking(2.0);
        best.keep_faster(taking(1.0));
        best.keep_faster(taking(3.0));
        assert_eq!(best.seconds, 1.0);
        best.keep_faster(Attempt { seconds: 9.0, ..Attempt::faulty("hung") });
        best.keep_faster(taking(0.5));
        assert!(best.fault.is_some());
    }
}
