//! When to learn from a pair, and when to change the diagonal scaling.

use cg_core::internal::Gains;

/// The gap to the next review is this part of the pairs so far, and at least the shortest. A change
/// of scale restarts the method, and the longer a run, the more a restart costs it.
const GAP: f64 = 0.3;
const SHORTEST_GAP: usize = 4;
/// A gap is sampled at about this many pairs, and at least at this stride.
const SAMPLES: usize = 4;
const WIDEST_STRIDE: usize = 15;

/// A step that brings g·g below this part of the lowest so far needs no help, and is not learnt from.
/// Nor is the first, which is only a cautious attempt.
const FAST: f64 = 0.1;

/// The gain that a candidate needs is the ¾ power of the misfit that it would leave, within this range.
/// Where most of the misfit is no matter of scale, a small gain is not worth a restart.
const LEAST_NEEDED: f64 = 2.0;
const MOST_NEEDED: f64 = 8.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Task {
    Skip,
    Tally,
    TallyAndReview,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Decision {
    Keep,
    Adopt,
    /// Go back to no scaling.
    Abandon,
}

#[derive(Clone, Copy)]
pub(super) struct Schedule {
    pairs: usize,
    next_review: usize,
    next_tally: usize,
    stride: usize,
    smallest_gg: f64,
}

impl Schedule {
    pub const START: Self = Self {
        pairs: 0,
        next_review: SHORTEST_GAP,
        next_tally: 1,
        stride: 1,
        smallest_gg: f64::INFINITY,
    };

    /// What to do with the next pair, whose step ends at a point with this g·g.
    #[inline]
    pub fn next(&mut self, gg: f64) -> Task {
        let fast = gg < FAST * self.smallest_gg;
        self.smallest_gg = self.smallest_gg.min(gg);
        if fast {
            return Task::Skip;
        }
        self.pairs += 1;
        if self.pairs < self.next_tally {
            return Task::Skip;
        }
        if self.pairs < self.next_review {
            self.next_tally += self.stride;
            return Task::Tally;
        }
        let gap = ((self.pairs as f64 * GAP) as usize).max(SHORTEST_GAP);
        // An odd stride, so that steps that alternate are sampled alike.
        self.stride = ((gap / SAMPLES) | 1).min(WIDEST_STRIDE);
        self.next_review = self.pairs + gap;
        self.next_tally = self.pairs + 1 + (gap - 1) % self.stride;
        Task::TallyAndReview
    }
}

/// A candidate is adopted only if the one before it proved itself on pairs that it was not fitted to.
/// That is what keeps well-scaled problems from getting worse.
pub(super) fn decide(gains: Gains) -> Decision {
    // Roots, unlike `powf`, have the same bits on every platform.
    let root = gains.remaining.sqrt();
    let needed = (root * root.sqrt()).clamp(LEAST_NEEDED, MOST_NEEDED);
    if gains.promised > needed && gains.proved >= needed {
        Decision::Adopt
    } else if gains.plain > 1.0 {
        Decision::Abandon
    } else {
        Decision::Keep
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_run_learns_from_few_of_its_pairs() {
        let mut schedule = Schedule::START;
        let tasks: Vec<Task> = (0..3000).map(|_| schedule.next(1.0)).collect();
        let reviews = (1..).zip(&tasks).filter(|(_, task)| **task == Task::TallyAndReview);
        let reviews: Vec<usize> = reviews.map(|(pair, _)| pair).collect();
        assert_eq!(reviews[..7], [5, 9, 13, 17, 21, 27, 34]);
        assert!(reviews.len() < 30 && !tasks[1..27].contains(&Task::Skip));
        assert!(tasks.iter().filter(|task| **task != Task::Skip).count() < 300);
    }

    #[test]
    fn a_promise_needs_proof() {
        let nan = f64::NAN;
        let gains = |proved, remaining, plain| Gains { promised: 1e6, proved, remaining, plain };
        assert_eq!(decide(gains(nan, nan, nan)), Decision::Keep);
        assert_eq!(decide(gains(3.0, 1.5, nan)), Decision::Adopt);
        assert_eq!(decide(gains(3.0, 1e3, 0.5)), Decision::Keep);
        assert_eq!(decide(gains(1.0, 1e3, 2.0)), Decision::Abandon);
    }
}
