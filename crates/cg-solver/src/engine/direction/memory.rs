//! How many pairs to keep, where they are cheap to store but not free to use.

/// A step is fast if it brings g·g below this part of the lowest so far.
const FAST: f64 = 0.25;
/// After k steps that were not, the pairs are the first few and k² over this.
const FIRST_PAIRS: usize = 3;
const PATIENCE: usize = 80;

/// An easy problem is done before the pairs add up; a hard one gets them all.
#[derive(Clone, Copy)]
pub(in crate::engine) struct GrowingMemory {
    slow_steps: usize,
    smallest_gg: f64,
}

impl GrowingMemory {
    pub fn new() -> Self {
        Self { slow_steps: 0, smallest_gg: f64::INFINITY }
    }

    /// The pairs to keep from a point with this g·g on.
    #[inline]
    pub fn pairs_at(&mut self, gg: f64) -> usize {
        self.slow_steps += usize::from(gg > FAST * self.smallest_gg);
        self.smallest_gg = self.smallest_gg.min(gg);
        FIRST_PAIRS + self.slow_steps.saturating_mul(self.slow_steps) / PATIENCE
    }
}
