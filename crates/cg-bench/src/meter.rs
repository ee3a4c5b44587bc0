//! The wrapper through which every solver calls the objective. It counts the calls, enforces their
//! limit, and can time them.

use crate::instance::{Limits, Task};
use serde::{Deserialize, Serialize};
use std::cell::Cell;
use std::fmt;
use std::time::{Duration, Instant};

/// The calls of the objective, and how many of them computed f (`nf`) and the gradient (`ng`).
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
pub(crate) struct Counts {
    pub calls: usize,
    pub nf: usize,
    pub ng: usize,
}

/// The solver has used all its calls.
#[derive(Debug)]
pub struct OverBudget;

impl fmt::Display for OverBudget {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("out of calls")
    }
}

impl std::error::Error for OverBudget {}

/// A problem that counts its calls, and refuses those beyond [`Meter::BUDGET`].
#[derive(Debug)]
pub struct Meter<'a> {
    task: &'a Task,
    counts: Cell<Counts>,
    refused: Cell<bool>,
    /// The time in the objective. It is optional, since reading the clock costs more than a small objective.
    inside: Option<Cell<Duration>>,
}

impl<'a> Meter<'a> {
    /// The calls that one run may make.
    pub const BUDGET: usize = 20_000;

    pub(crate) fn new(task: &'a Task, timed: bool) -> Self {
        let inside = timed.then(Cell::default);
        Self { task, counts: Cell::default(), refused: Cell::new(false), inside }
    }

    /// The number of variables.
    pub fn n(&self) -> usize {
        self.task.start.len()
    }

    /// The bounds, if the problem has any.
    pub fn bounds(&self) -> Option<&Limits> {
        self.task.bounds.as_ref()
    }

    /// Computes f alone, which is cheaper than computing the gradient too.
    pub fn value(&self, x: &[f64]) -> Result<f64, OverBudget> {
        self.charge(1, 0)?;
        Ok(self.as_objective(|| self.task.value(x)))
    }

    /// The gradient alone. It takes as long as [`Self::evaluate`], but counts no value.
    pub fn gradient(&self, x: &[f64], g: &mut [f64]) -> Result<f64, OverBudget> {
        self.charge(0, 1)?;
        Ok(self.as_objective(|| self.task.evaluate(x, g)))
    }

    /// f and the gradient.
    pub fn evaluate(&self, x: &[f64], g: &mut [f64]) -> Result<f64, OverBudget> {
        self.charge(1, 1)?;
        Ok(self.as_objective(|| self.task.evaluate(x, g)))
    }

    /// Runs `work`, and counts its time as the objective's rather than the solver's.
    pub(crate) fn as_objective<T>(&self, work: impl FnOnce() -> T) -> T {
        let Some(inside) = &self.inside else { return work() };
        let began = Instant::now();
        let result = work();
        inside.set(inside.get() + began.elapsed());
        result
    }

    pub(crate) fn has_cheaper_value(&self) -> bool {
        self.task.has_cheaper_value()
    }

    pub(crate) fn counts(&self) -> Counts {
        self.counts.get()
    }

    pub(crate) fn refused_a_call(&self) -> bool {
        self.refused.get()
    }

    /// Zero if the meter is not timed.
    pub(crate) fn objective_seconds(&self) -> f64 {
        self.inside.as_ref().map_or(0.0, |inside| inside.get().as_secs_f64())
    }

    fn charge(&self, values: usize, gradients: usize) -> Result<(), OverBudget> {
        let Counts { calls, nf, ng } = self.counts.get();
        if calls == Self::BUDGET {
            self.refused.set(true);
            return Err(OverBudget);
        }
        self.counts.set(Counts { calls: calls + 1, nf: nf + values, ng: ng + gradients });
        Ok(())
    }
}
