//! The record of a solve: its steps and its best point.

use crate::evaluator::{Evaluator, Sample};
use crate::keeper::Learnt;
use crate::problem::Observer;
use crate::{Iteration, Solution, Status};
use cg_core::OutOfMemory;
use cg_core::internal::zeros;
use cg_solver::Checkpoint;

pub(crate) struct Record<'a> {
    /// The best point, stored as the solution that will be returned. Until the end, its counts are
    /// those of any earlier solve that this one has resumed.
    best: Solution,
    steps: usize,
    max_steps: usize,
    observer: Option<Observer<'a>>,
    /// The base *price* of each row, which is the weight of its violation in the merit function.
    pub prices: Vec<f64>,
}

/// An evaluated point, with its multipliers and the size of the Lagrangian's gradient.
#[derive(Clone, Copy)]
pub(crate) struct Iterate<'s> {
    pub sample: &'s Sample,
    pub multipliers: &'s [f64],
    pub gradient_norm: f64,
}

impl<'a> Record<'a> {
    /// A record with no point yet.
    pub fn new(observer: Option<Observer<'a>>) -> Self {
        let best = Solution {
            x: Vec::new(),
            value: f64::NAN,
            gradient: Vec::new(),
            constraints: Vec::new(),
            multipliers: Vec::new(),
            violation: f64::NAN,
            gradient_norm: f64::NAN,
            status: Status::NoProgress,
            error: None,
            iterations: 0,
            evaluations: 0,
            gradient_evaluations: 0,
            worst: None,
            checkpoint: None,
            save_error: None,
        };
        Self { best, steps: 0, max_steps: 0, observer, prices: Vec::new() }
    }

    /// Begins the record at `start`. `earlier` holds the iterations, evaluations and gradients that
    /// came before.
    pub fn begin(
        &mut self,
        start: &Sample,
        multipliers: &[f64],
        earlier: [usize; 3],
        max_steps: usize,
    ) -> Result<(), OutOfMemory> {
        let (n, best) = (start.x.len(), &mut self.best);
        [best.iterations, best.evaluations, best.gradient_evaluations] = earlier;
        (best.x, best.gradient) = (zeros(n)?, zeros(n)?);
        best.x.copy_from_slice(&start.x);
        best.gradient.fill(f64::NAN);
        (best.value, best.gradient_norm) = (start.value, f64::NAN);
        (best.constraints, best.multipliers) = (start.c.clone(), multipliers.to_vec());
        (self.steps, self.max_steps, self.prices) = (0, max_steps, zeros(start.c.len())?);
        Ok(())
    }

    pub fn best_x(&self) -> &[f64] {
        &self.best.x
    }

    /// Makes `point` the best if it is no worse by the ℓ₁ exact penalty function
    /// f + Σ priceⱼ·violationⱼ.
    pub fn offer(&mut self, evaluator: &Evaluator, point: Iterate) {
        let merit = |value: f64, c: &[f64]| {
            let larger = point.multipliers.iter().zip(&self.best.multipliers);
            let prices = larger.zip(&self.prices).map(|((a, b), p)| p + 2.0 * a.abs().max(b.abs()));
            value + evaluator.violations(c).zip(prices).map(|(v, price)| v * price).sum::<f64>()
        };
        if merit(point.sample.value, &point.sample.c)
            <= merit(self.best.value, &self.best.constraints)
        {
            self.keep(point);
        }
    }

    pub fn keep(&mut self, Iterate { sample, multipliers, gradient_norm }: Iterate) {
        let best = &mut self.best;
        (best.value, best.gradient_norm) = (sample.value, gradient_norm);
        best.x.copy_from_slice(&sample.x);
        best.gradient.copy_from_slice(&sample.gradient);
        best.constraints.copy_from_slice(&sample.c);
        best.multipliers.copy_from_slice(multipliers);
    }

    pub fn allow_step(&self) -> Result<(), Status> {
        if self.steps < self.max_steps { Ok(()) } else { Err(Status::MaxIterations) }
    }

    /// Counts a step, and shows it to the observer unless it is a replayed one.
    pub fn step(
        &mut self,
        evaluator: &mut Evaluator,
        to: &Sample,
        gradient_norm: f64,
    ) -> Result<(), Status> {
        // A run may still report the step in which it was cut short. The solve that resumes this
        // one will complete that step, perhaps at another point.
        if evaluator.ledger.is_cut_short && evaluator.ledger.is_recording() {
            return Ok(());
        }
        self.steps += 1;
        let [number, evaluations, _] = self.counts(evaluator);
        let is_new = evaluator.ledger.end_step();
        let Some(observer) = self.observer.as_mut().filter(|_| is_new) else { return Ok(()) };
        let violation = evaluator.violation(&to.c);
        let iteration =
            Iteration { number, value: to.value, violation, gradient_norm, evaluations };
        if observer(&iteration, &to.x).is_break() { Err(Status::Stopped) } else { Ok(()) }
    }

    /// The iterations, evaluations and gradients since the original start.
    pub fn counts(&self, evaluator: &Evaluator) -> [usize; 3] {
        [
            self.best.iterations.saturating_add(self.steps),
            self.best.evaluations.saturating_add(evaluator.ledger.counts.evaluations),
            self.best.gradient_evaluations.saturating_add(evaluator.ledger.counts.gradients),
        ]
    }

    /// Makes a checkpoint at `point`, and saves it if there is a file. `ending` is the solve's
    /// status, once it has one.
    pub fn save(
        &self,
        evaluator: &mut Evaluator,
        point: &Sample,
        learnt: &Learnt,
        ending: Option<Status>,
    ) -> Option<Checkpoint> {
        let counts = self.counts(evaluator);
        let (keeper, calls) = evaluator.ledger.for_saving();
        let finished = matches!(ending, Some(Status::Converged | Status::Infeasible));
        let calls = calls.filter(|_| ending.is_none_or(Status::is_interruption));
        keeper.save(point, learnt, counts, finished, calls)
    }

    pub fn conclude(self, evaluator: &Evaluator, status: Status) -> Solution {
        let [iterations, evaluations, gradient_evaluations] = self.counts(evaluator);
        let violation = evaluator.violation(&self.best.constraints);
        let worst =
            evaluator.violations(&self.best.constraints).position(|v| v == violation && v > 0.0);
        let worst = worst.map(|row| evaluator.name(row));
        Solution {
            status,
            violation,
            worst,
            iterations,
            evaluations,
            gradient_evaluations,
            ..self.best
        }
    }
}
