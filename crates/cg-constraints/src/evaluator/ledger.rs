//! Counts a solve's calls, and records their results in a *journal*, from which a later solve can
//! replay it.
//!
//! The next point depends only on the results so far. So a solve that begins where an earlier one
//! did, and takes its results from that one's journal, reaches the same state without calling the
//! user's functions. The results of a batch also wait in the journal, until the solve asks for them
//! one by one.

use super::Counts;
use crate::Status;
use crate::keeper::Keeper;
use crate::matrix::largest;
use cg_solver::{Checkpoint, Nested, NestedJournal};

/// Sizes in words of 8 bytes: 1 MiB, 4 MiB and 64 MiB.
const SMALL: usize = 1 << 17;
const USUAL: usize = 1 << 19;
const LARGE: usize = 1 << 23;
/// Pairs of (words, steps). A journal is dropped after a step that takes it past both numbers of
/// either pair. Resuming without a journal costs a few steps, which is then a small share of those
/// taken.
const FULL: [(usize, usize); 2] = [(SMALL, 256), (USUAL, 64)];

/// The largest number of words that a solve's journal may have, or `None` if it keeps no journal.
pub(crate) fn capacity(settings: &Nested, resumes: bool, by_differences: bool) -> Option<usize> {
    /// A solve that may make more calls than this is not expected to spend its budget.
    const FEW_CALLS: usize = 10_000;
    if settings.is_sliced {
        return Some(if resumes || by_differences { LARGE } else { USUAL });
    }
    let has_few_calls = settings.max_evaluations.is_some_and(|calls| calls <= FEW_CALLS);
    (has_few_calls || settings.max_time.is_some()).then_some(SMALL)
}

/// One of the user's functions. Those of a constraint hold the index of its block.
#[derive(Clone, Copy)]
pub(super) enum Call {
    Value,
    Gradient,
    Rows(usize),
    DenseJacobian(usize),
    SparseJacobian(usize),
    Product(usize),
}

impl Call {
    /// The hash that identifies this call at `x`. `w` is the vector of a product, and is otherwise
    /// empty.
    pub fn key(self, x: &[f64], w: &[f64]) -> u64 {
        let (kind, block) = match self {
            Self::Value => (0, 0),
            Self::Gradient => (1, 0),
            Self::Rows(block) => (2, block),
            Self::DenseJacobian(block) => (3, block),
            Self::SparseJacobian(block) => (4, block),
            Self::Product(block) => (5, block),
        };
        NestedJournal::key(8 * block as u64 + kind, [x, w])
    }
}

pub(crate) struct Ledger<'a> {
    pub keeper: Keeper<'a>,
    /// The calls that have reached the objective since the solve began or was resumed.
    pub counts: Counts,
    journal: NestedJournal,
    /// The limit on the journal's words. If it is `None`, the solve is not recording, and the
    /// journal holds only the results of a batch.
    capacity: Option<usize>,
    /// The number of steps since the original start, at the journal's beginning and now.
    first_step: usize,
    step: usize,
    /// Why no more calls are made.
    pub refusal: Option<Status>,
    /// Whether a call of the present run on the augmented Lagrangian has failed or been refused.
    pub is_cut_short: bool,
}

/// Between steps.
impl<'a> Ledger<'a> {
    pub fn new(keeper: Keeper<'a>) -> Self {
        let (counts, journal) = Default::default();
        Self {
            keeper,
            counts,
            journal,
            capacity: None,
            first_step: 0,
            step: 0,
            refusal: None,
            is_cut_short: false,
        }
    }

    /// Answers the coming calls from `journal`, which begins after `step` steps, and adds the later
    /// ones to it.
    pub fn follow(&mut self, journal: Option<NestedJournal>, step: usize, capacity: Option<usize>) {
        (self.capacity, self.is_cut_short) = (capacity.filter(|_| journal.is_some()), false);
        (self.journal, self.first_step, self.step) = (journal.unwrap_or_default(), step, step);
    }

    /// Stops recording. Returns the journal, unless it had been dropped.
    pub fn set_aside(&mut self) -> Option<NestedJournal> {
        self.capacity.take().map(|_| std::mem::take(&mut self.journal))
    }

    /// Whether a replay is in progress: this solve has taken fewer steps than the saved one had.
    pub fn is_behind(&self) -> bool {
        self.step < self.journal.iterations()
    }

    /// Counts a step. Returns true if it is new, and false if it was replayed.
    pub fn end_step(&mut self) -> bool {
        let is_new = !self.is_behind();
        self.step = self.step.saturating_add(1);
        if is_new {
            self.journal.set_iterations(self.step);
            let (words, steps) = (self.journal.words(), self.step - self.first_step);
            let is_full = FULL.iter().any(|full| words > full.0 && steps > full.1);
            self.capacity = self.capacity.filter(|_| !is_full);
            self.tidy();
            self.keeper.latest.take_if(|_| self.capacity.is_none());
        }
        is_new
    }

    /// Empties the journal, unless the solve is recording.
    pub fn tidy(&mut self) {
        if self.capacity.is_none() && self.journal.words() > 0 {
            self.journal = NestedJournal::default();
        }
    }

    pub fn is_recording(&self) -> bool {
        self.capacity.is_some()
    }

    /// Whether the step that has just ended is to be saved.
    pub fn is_save_due(&self) -> bool {
        !self.is_behind() && self.keeper.is_due()
    }

    /// The keeper, with the journal for it to save.
    pub fn for_saving(&mut self) -> (&mut Keeper<'a>, Option<&NestedJournal>) {
        (&mut self.keeper, self.capacity.map(|_| &self.journal))
    }

    /// Makes and saves a checkpoint of a solve that is within a step.
    pub fn save_within_step(&mut self) -> Option<Checkpoint> {
        let counts = self.counts;
        let (keeper, journal) = self.for_saving();
        keeper.save_within_step(counts, journal)
    }
}

/// Calls.
impl Ledger<'_> {
    pub fn has_waiting(&self) -> bool {
        self.journal.has_waiting()
    }

    /// The key of a call. It is `None` if nothing waits and nothing is recorded, which saves
    /// hashing x.
    #[inline]
    pub(super) fn key(&self, call: Call, x: &[f64], w: &[f64]) -> Option<u64> {
        (self.is_recording() || self.has_waiting()).then(|| call.key(x, w))
    }

    pub(super) fn knows(&self, call: Call, x: &[f64]) -> bool {
        self.has_waiting() && self.journal.peek(call.key(x, &[])).is_some()
    }

    #[inline]
    pub(super) fn take(&mut self, key: Option<u64>) -> Option<&[u64]> {
        self.journal.take(key?)
    }

    /// Decides whether a new call may be made, after making any save that is due.
    #[inline]
    pub(super) fn permit(&mut self) -> Result<(), Status> {
        if self.is_behind() {
            // The replay has asked for a point that the earlier solve did not.
            self.refusal = Some(Status::NoProgress);
        } else if self.is_recording() && self.keeper.is_due_within_step(&self.journal) {
            self.save_within_step();
        }
        self.refusal.map_or(Ok(()), Err)
    }

    /// Adds the result of a new call to the journal, if the solve is recording.
    #[inline]
    pub(super) fn record(&mut self, key: Option<u64>, result: impl Iterator<Item = u64>) {
        if let Some(key) = key.filter(|_| self.is_recording()) {
            self.make_room(result.size_hint().0);
            if self.is_recording() && !self.journal.push(key, result, false) {
                self.capacity = None;
            }
        }
    }

    /// Adds a result from a batch, which waits until the solve asks for it.
    pub(super) fn keep_waiting(&mut self, key: u64, result: &[f64]) -> Result<(), Status> {
        self.make_room(result.len());
        self.journal.push(key, bits(result), true).then_some(()).ok_or(Status::OutOfMemory)
    }

    /// Stops recording if this many more `words` would exceed the capacity.
    fn make_room(&mut self, words: usize) {
        self.capacity = self.capacity.filter(|capacity| self.journal.words() + words <= *capacity);
    }

    /// Writes the result of a call to `out`, from the journal or else by `function`.
    #[inline]
    pub(super) fn answer(
        &mut self,
        key: Option<u64>,
        out: &mut [f64],
        function: impl FnOnce(&mut [f64]) -> Result<(), Status>,
    ) -> Result<(), Status> {
        if let Some(result) = self.take(key).filter(|result| result.len() == out.len()) {
            read(result, out);
            return Ok(());
        }
        self.permit()?;
        function(out)?;
        self.record(key, bits(out));
        Ok(())
    }
}

pub(super) fn bits(numbers: &[f64]) -> impl Iterator<Item = u64> {
    numbers.iter().map(|number| number.to_bits())
}

pub(super) fn read(result: &[u64], out: &mut [f64]) {
    out.iter_mut().zip(result).for_each(|(out, bits)| *out = f64::from_bits(*bits));
}

/// Whether `journal` has exactly the sample's f, but a gradient that differs by more than 10% in
/// the max norm. That happens when the user has corrected a wrong gradient, and the journal must
/// not be used then.
pub(crate) fn has_other_gradient(journal: &NestedJournal, sample: &super::Sample) -> bool {
    let Some([value, gradient @ ..]) = journal.peek(Call::Gradient.key(&sample.x, &[])) else {
        return false;
    };
    let earlier = || gradient.iter().map(|bits| f64::from_bits(*bits));
    let change = largest(earlier().zip(&sample.gradient).map(|(old, new)| new - old));
    *value == sample.value.to_bits() && change > 0.1 * largest(earlier())
}
