//! Predicts which trial of a line search will be accepted, so that one pass can compute both its
//! slope and the inner products for the next direction.

use super::Needs;
use crate::engine::vectors::Point;

/// A wrong guess wastes the products with the kept pairs. That costs less than starting a second
/// pass if there is only one pair, or if (number of pairs)·n is at most this.
const FEW_ELEMENTS: usize = 400;

pub(super) struct LikelyTrial {
    /// Whether a wrong guess is cheap.
    worthwhile: bool,
    trials: usize,
    /// The number of trials on the last line, if it ended at an evaluated point.
    usual: Option<usize>,
}

impl LikelyTrial {
    pub fn new(Needs { pairs, variables, bounded, .. }: Needs) -> Self {
        let worthwhile = (pairs <= 1 || pairs * variables <= FEW_ELEMENTS) && !bounded;
        Self { worthwhile, trials: 0, usual: None }
    }

    pub fn begin(&mut self) {
        (self.trials, self.usual) = (0, None);
    }

    #[inline]
    pub fn begin_line(&mut self) {
        self.trials = 0;
    }

    /// Counts a trial, and returns whether it is likely to be accepted.
    #[inline]
    pub fn is_next(&mut self) -> bool {
        self.trials += 1;
        self.worthwhile && self.usual.is_some_and(|usual| self.trials >= usual)
    }

    /// Records how many trials the step to `point` took.
    #[inline]
    pub fn record(&mut self, point: &Point) {
        self.usual = (!point.estimated).then_some(self.trials);
    }
}
