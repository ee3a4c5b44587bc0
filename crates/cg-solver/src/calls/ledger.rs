//! Counts and records the calls of a run that takes batches or may be resumed.
//!
//! A result can be known before the engine asks for it, because it was evaluated in a batch or is
//! in the [`Journal`] of an earlier run. Such a result *waits* in the ledger until it answers one
//! call at its point. The engine cannot tell that answer from a new call, so neither batches nor
//! resuming change its iterates.

use super::Failed;
use super::gate::Function;
use super::queue::Queue;
use crate::Status;
use crate::checkpoint::journal::{Journal, Kind, Waiting, key_of};
use crate::checkpoint::source::Counts;
use crate::options::Budget;
use cg_core::{Scalar, Vector};
use std::time::Instant;

pub(crate) struct Ledger<V> {
    /// Holds the results that wait. While the run is recording, it also keeps those that were used.
    journal: Journal,
    /// The journal is dropped after a step that leaves it with more 8-byte words than this. It is
    /// `None` if the run is not recording.
    capacity: Option<usize>,
    waiting: Waiting,
    /// The number of results that this run has taken from the journal or recorded in it.
    used: usize,
    /// Present if the objective takes batches.
    queue: Option<Queue<V>>,
    /// The calls that have reached the objective since the original start, and how many of them
    /// gave a gradient.
    pub evaluations: usize,
    pub gradients: usize,
    most_evaluations: usize,
    deadline: Option<Instant>,
    /// Once this is set, only results that wait can answer a call.
    pub refusal: Option<Refusal>,
    /// Whether a failed call counts as an evaluation. It does not in ask and tell, where a failure
    /// only means that the run was paused before the value was told.
    pub counts_failures: bool,
    /// The run's keeper moves its file here during a step, so that the journal can be saved between
    /// two calls.
    #[cfg(feature = "checkpoint-file")]
    pub autosave: Option<Box<crate::checkpoint::Autosave>>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Refusal {
    /// The limit on calls or on time has been reached.
    Budget(Status),
    /// The objective has returned an error.
    Failed,
    /// A replay has asked for a point that the earlier run did not.
    Diverged,
}

/// Between steps.
impl<V: Vector> Ledger<V> {
    /// Starts the clock. `earlier` holds the counts of the run that this one resumes.
    pub fn new(budget: Budget, earlier: Counts, takes_batches: bool) -> Self {
        Self {
            journal: Journal::default(),
            capacity: None,
            waiting: Waiting::new(),
            used: 0,
            queue: takes_batches.then(Queue::new),
            evaluations: earlier.evaluations,
            gradients: earlier.gradient_evaluations,
            most_evaluations: earlier
                .evaluations
                .saturating_add(budget.evaluations.unwrap_or(usize::MAX)),
            deadline: budget.time.and_then(|time| Instant::now().checked_add(time)),
            refusal: None,
            counts_failures: true,
            #[cfg(feature = "checkpoint-file")]
            autosave: None,
        }
    }

    /// Answers the coming calls from `journal`, and then adds the later ones to it.
    pub fn replay(&mut self, journal: Journal, capacity: usize) {
        self.waiting = journal.positions().collect();
        (self.journal, self.capacity, self.used) = (journal, Some(capacity), 0);
        self.refusal.take_if(|refusal| *refusal == Refusal::Diverged);
    }

    /// The calls so far, if the run has recorded them all.
    pub fn journal(&self) -> Option<&Journal> {
        self.capacity.map(|_| &self.journal)
    }

    /// Whether a replay is in progress: this run has used fewer results than the saved run had.
    pub fn is_behind(&self) -> bool {
        self.used < self.journal.used
    }

    /// Ends a step, which is number `iterations` since the original start. Drops the journal if it
    /// has outgrown its capacity.
    pub fn end_step(&mut self, iterations: usize) {
        self.journal.iterations = iterations;
        if self.capacity.is_some_and(|capacity| self.journal.calls.len() > capacity) {
            (self.journal, self.capacity) = (Journal::default(), None);
        }
        if self.capacity.is_none() {
            self.journal.calls.clear();
            self.waiting.clear();
        }
    }
}

/// One call at a time.
impl<V: Vector> Ledger<V> {
    pub fn evaluate(
        &mut self,
        function: &mut dyn Function<V>,
        x: &V,
        gradient: &mut V,
    ) -> Result<f64, Failed> {
        let (key, n) = (self.key(Kind::Gradient, x), x.iter_elements().len());
        if let Some([value, elements @ ..]) = self.take(key) {
            let elements = elements.iter().map(|bits| V::Scalar::from_f64(f64::from_bits(*bits)));
            gradient.elements_mut().iter_mut().zip(elements).for_each(|(g, element)| *g = element);
            return Ok(f64::from_bits(*value));
        }
        let cost = function.calls_per_gradient(n).max(1);
        self.permit(cost)?;
        let result = function.evaluate(x, gradient);
        let value = self.charge(result, cost, 1)?;
        if gradient.iter_elements().len() != n {
            self.capacity = None;
        }
        self.record(key, numbers(value, Some(gradient)));
        Ok(value)
    }

    pub fn value(&mut self, function: &mut dyn Function<V>, x: &V) -> Option<Result<f64, Failed>> {
        let key = self.key(Kind::Value, x);
        if let Some([value]) = self.take(key) {
            return Some(Ok(f64::from_bits(*value)));
        } else if self.journal.lacks_values && self.is_behind() {
            return None;
        } else if let Err(refused) = self.permit(1) {
            return Some(Err(refused));
        }
        let result = function.value(x);
        self.journal.lacks_values |= result.is_none();
        let result = self.charge(result?, 1, 0);
        Some(result.inspect(|value| self.record(key, numbers::<V>(*value, None))))
    }

    /// Passes the Hessian at `x` to `add`, from the journal or else from `hessian`.
    #[cfg(feature = "sparse")]
    pub fn hessian(&mut self, hessian: &mut dyn FnMut(&mut Add), x: &V, add: &mut Add) {
        let key = self.key(Kind::Hessian, x);
        if let Some(elements) = self.take(key) {
            let elements = elements.as_chunks().0.iter();
            return elements.for_each(|&[i, j, h]| add(i as usize, j as usize, f64::from_bits(h)));
        }
        let (mut elements, mut records) = (Vec::new(), self.capacity.is_some());
        hessian(&mut |i, j, h| {
            records = records && elements.try_reserve(3).is_ok();
            elements
                .extend(records.then_some([i as u64, j as u64, h.to_bits()]).into_iter().flatten());
            add(i, j, h);
        });
        self.capacity = self.capacity.filter(|_| records);
        // A failed call gives no elements. It is not recorded, so a resumed run repeats it.
        if !elements.is_empty() {
            self.record(key, elements.into_iter());
        }
    }

    /// The key of a call. It is `None` if nothing waits and nothing is recorded, which saves
    /// hashing x.
    fn key(&self, kind: Kind, x: &V) -> Option<u64> {
        (self.capacity.is_some() || !self.waiting.is_empty()).then(|| key_of(kind, x))
    }

    /// Returns the oldest result that waits under `key`, and marks it as used.
    fn take(&mut self, key: Option<u64>) -> Option<&[u64]> {
        let position = self.journal.take(&mut self.waiting, key?)?;
        self.count_use();
        Some(self.journal.result_at(position))
    }

    fn count_use(&mut self) {
        self.used += 1;
        self.journal.used = self.journal.used.max(self.used);
    }

    /// Adds the result of a new call to the journal, if the run is recording.
    fn record(&mut self, key: Option<u64>, result: impl Iterator<Item = u64>) {
        if let Some(key) = key.filter(|_| self.capacity.is_some()) {
            self.capacity = self.journal.push(key, result).and(self.capacity);
            self.count_use();
        }
    }

    /// Decides whether `cost` new calls may be made. If so, it first makes any save that is due.
    fn permit(&mut self, cost: usize) -> Result<(), Failed> {
        let diverged = self.is_behind().then_some(Refusal::Diverged);
        self.refusal = self.refusal.or(diverged).or(self.shortage(cost).map(Refusal::Budget));
        if self.refusal.is_some() {
            return Err(Failed);
        }
        self.save_if_due();
        Ok(())
    }

    /// The status of the limit that forbids `cost` more calls, if any does. The time limit never
    /// forbids the first call.
    fn shortage(&self, cost: usize) -> Option<Status> {
        let is_late =
            self.used > 0 && self.deadline.is_some_and(|deadline| Instant::now() >= deadline);
        let is_spent = self.evaluations.saturating_add(cost) > self.most_evaluations;
        is_spent.then_some(Status::MaxEvaluations).or(is_late.then_some(Status::MaxTime))
    }

    /// Counts the calls that gave `result`. After a failure, all later calls are refused.
    fn charge<T>(
        &mut self,
        result: Result<T, Failed>,
        calls: usize,
        gradients: usize,
    ) -> Result<T, Failed> {
        if result.is_ok() || self.counts_failures {
            self.evaluations = self.evaluations.saturating_add(calls);
            self.gradients = self.gradients.saturating_add(gradients);
        }
        result.inspect_err(|Failed| self.refusal = Some(Refusal::Failed))
    }

    fn save_if_due(&mut self) {
        #[cfg(feature = "checkpoint-file")]
        if let Some(autosave) = self.autosave.as_mut().filter(|_| self.capacity.is_some()) {
            autosave.save_within_step_if_due(&self.journal, [self.evaluations, self.gradients]);
        }
    }
}

/// Batches. [`Batch`](cg_core::internal::Batch) describes these methods.
impl<V: Vector> Ledger<V> {
    pub fn takes_batches(&self) -> bool {
        self.queue.is_some()
    }

    pub fn known_value(&self, x: &V) -> Option<f64> {
        let result = self.journal.peek(&self.waiting, key_of(Kind::Value, x))?;
        result.first().copied().map(f64::from_bits)
    }

    pub fn want(&mut self, x: &V, with_gradient: bool) -> bool {
        let key = key_of(if with_gradient { Kind::Gradient } else { Kind::Value }, x);
        let is_known = self.journal.peek(&self.waiting, key).is_some();
        self.queue.as_mut().is_some_and(|queue| is_known || queue.push(key, x, with_gradient))
    }

    pub fn fetch(&mut self, function: &mut dyn Function<V>) -> bool {
        let Some(mut queue) = self.queue.take() else { return false };
        let may_call = self.refusal.is_none() && self.shortage(1).is_none();
        queue.keys.truncate(if may_call { self.most_evaluations - self.evaluations } else { 0 });
        let count = queue.keys.len();
        let gradients = if queue.with_gradients { count } else { 0 };
        let mut has_fetched = false;
        if count > 0 {
            self.save_if_due();
            if let Ok(results) = self.charge(queue.evaluate(function), count, gradients) {
                let before = self.waiting.len();
                let positions = results.map(|(key, f, g)| self.journal.push(key, numbers(f, g)));
                self.waiting.extend(positions.flatten());
                has_fetched = self.waiting.len() == before + count;
            }
        }
        queue.keys.clear();
        self.queue = Some(queue);
        has_fetched
    }
}

#[cfg(feature = "sparse")]
type Add<'a> = dyn FnMut(usize, usize, f64) + 'a;

/// The bits of f, and then those of any gradient.
fn numbers<V: Vector>(value: f64, gradient: Option<&V>) -> impl Iterator<Item = u64> {
    let elements = gradient.map_or(&[][..], V::elements).iter().map(|g| g.to_f64());
    std::iter::once(value).chain(elements).map(f64::to_bits)
}
