//! Guessing which trial will be taken, so that one pass can give its slope and its products too.

use crate::engine::vectors::Point;

pub(super) struct LikelyTrial {
    /// Whether a wrong guess is cheap.
    worthwhile: bool,
    trials: usize,
    /// The trials that the last line took, if it ended at an evaluated point.
    usual: Option<usize>,
}

impl LikelyTrial {
    pub fn new(worthwhile: bool) -> Self {
        Self { worthwhile, trials: 0, usual: None }
    }

    pub fn begin(&mut self) {
        *self = Self::new(self.worthwhile);
    }

    #[inline]
    pub fn begin_line(&mut self) {
        self.trials = 0;
    }

    /// Counts a trial, and says whether it is likely to be taken.
    #[inline]
    pub fn is_next(&mut self) -> bool {
        self.trials += 1;
        self.worthwhile && self.usual.is_some_and(|usual| self.trials >= usual)
    }

    /// Takes note of a step to `point`.
    #[inline]
    pub fn record(&mut self, point: &Point) {
        self.usual = (!point.estimated).then_some(self.trials);
    }
}
