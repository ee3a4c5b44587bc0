//! Which runs keep a [`Journal`](super::journal::Journal), and how long it may grow.
//!
//! A run drops its journal after the step that makes it too long. The next run then resumes from
//! the rest of the checkpoint, which costs a few calls, and begins a new journal.
//! `docs/costly-objectives.md` gives these rules as a table.

use super::Keeping;
use super::journal::HEAD;
use super::source::Summary;
use crate::options::Budget;

/// Sizes in words of 8 bytes: 64 KiB, 1 MiB and 4 MiB.
const SMALL: usize = 1 << 13;
const USUAL: usize = 1 << 17;
const LARGE: usize = 1 << 19;
/// A journal is sized for `MANY` gradients. If it could not hold `FEW`, the run keeps none, unless
/// it needs one to make progress.
const MANY: usize = 256;
const FEW: usize = 16;

/// What is known of a run before its first call.
pub(super) struct Prospect<'a> {
    pub keeping: &'a Keeping,
    pub budget: Budget,
    pub variables: usize,
    pub by_differences: bool,
    /// Whether the caller holds the [`Run`](crate::Run), and so may ask it for a checkpoint.
    pub is_in_hand: bool,
    /// The checkpoint that the run begins with.
    pub origin: Option<Summary>,
    pub resumes: bool,
    /// Whether it resumes a checkpoint that has a journal.
    pub has_journal: bool,
}

impl Prospect<'_> {
    /// The largest number of words that the journal may have after a step, or `None` if the run
    /// keeps no journal.
    pub fn capacity(&self) -> Option<usize> {
        let (n, &Keeping { is_told, continues, .. }) = (self.variables, self.keeping);
        // One gradient takes `calls` calls, and each of those takes `call` words.
        let (call, calls) = if self.by_differences { (HEAD + 1, n + 1) } else { (HEAD + 1 + n, 1) };
        let (gradient, is_sliced) = (call.saturating_mul(calls), self.keeping.is_sliced());
        let for_many = |least| gradient.saturating_mul(MANY).clamp(least, LARGE);
        // `whole` is the size of all the calls that a short budget allows. A long budget needs no
        // journal, since resuming without one adds only a small share of calls.
        let short_budget = self.budget.evaluations.filter(|budget| *budget / calls <= MANY);
        let whole =
            short_budget.map(|budget| budget.saturating_mul(call)).filter(|words| *words <= USUAL);
        let capacity = if is_told && (self.by_differences || !self.keeping.is_seldom_saved) {
            // The journal may be copied into a checkpoint at every call, so it starts small.
            for_many(SMALL)
        } else if is_sliced && (self.resumes || self.by_differences) {
            for_many(USUAL)
        } else {
            whole.unwrap_or(SMALL)
        };
        // These runs might never complete a step without a journal, so they keep one at any size.
        let is_stuck = self.resumes && self.origin.is_some_and(|origin| origin.is_stuck);
        if continues
            || ((is_sliced || is_told) && (self.has_journal || self.by_differences || is_stuck))
        {
            return Some(capacity.max(gradient.saturating_mul(FEW)));
        }
        // The others keep one if a checkpoint is likely, and it is small with its origin's pairs.
        let ends_soon = self.budget.time.is_some() || whole.is_some();
        let pairs = self.origin.map_or(0, |origin| origin.pairs);
        let is_roomy = whole.is_some() || gradient.saturating_mul(FEW) <= capacity;
        let fits = is_roomy && n.saturating_mul(2 * pairs) <= LARGE;
        (fits && (is_sliced || is_told || (self.is_in_hand && ends_soon))).then_some(capacity)
    }
}
