//! Which steps the diagonal scaling learns from, and when it changes.
//!
//! The *misfit* of a diagonal P on a pair is (y·Py)(s·P⁻¹s)/(s·y)², which is 1 if s is parallel to
//! Py and larger otherwise. The *score* of P is a running mean of log₂(misfit). Three scalings are
//! scored: the one in use, the *candidate* fitted to the earlier pairs, and the identity. A pair is
//! scored before it is added to the fit, so the candidate is always judged on new data.

use super::challenge::Challenge;
use crate::checkpoint::source::Scores;
use cg_core::internal::Misfits;

/// The k-th pair multiplies the weight of the earlier ones by 1 − min(½, `FADING_PAIRS`/k). So the
/// sums represent about the latest quarter of the pairs, and at least the latest two.
const FADING_PAIRS: f64 = 4.0;

/// Changing P loses some conjugacy, so it must bring a clear gain. Let t = min(score(candidate)/2,
/// `AMPLE_GAIN`). The candidate is adopted if score(P) − score(candidate) > t. P is reset to the
/// identity if score(I) − min(score(P), score(candidate)) < t/2.
const AMPLE_GAIN: f64 = 2.0;

/// The longer a scaling has been in use, the less conjugacy is left to lose. After k steps with it,
/// the threshold t is divided by k/`AGEING_STEPS`, clamped to [1, 4].
const AGEING_STEPS: f64 = 100.0;

/// A step that reduces g·g by a factor below this is converging fast, and is not used for learning.
/// Nor is the first step, which is deliberately short.
const FAST: f64 = 0.02;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Decision {
    Keep,
    Adopt,
    /// Go back to no scaling.
    Abandon,
}

#[derive(Clone, Copy)]
pub(super) struct Selection {
    scores: Scores,
    last_gg: Option<f64>,
    /// Present if the scaling must prove to be faster than none.
    challenge: Option<Challenge>,
}

impl Selection {
    pub fn new(doubts_scaling: bool) -> Self {
        let challenge = doubts_scaling.then(Challenge::default);
        Self { scores: Scores::default(), last_gg: None, challenge }
    }

    pub fn reset(&mut self) {
        *self = Self::new(self.challenge.is_some());
    }

    /// Continues from a checkpoint's `scores`. The first step is then not skipped.
    pub fn go_on_from(&mut self, scores: Scores) {
        self.reset();
        (self.scores, self.last_gg) = (scores, Some(0.0));
    }

    /// Counts a step that lowered f by `fall`. Returns a decision if a [`Challenge`] suspends the
    /// learning.
    #[inline]
    pub fn challenge(&mut self, fall: f64, scaled: bool) -> Option<Decision> {
        let score = scaled.then_some(self.scores.in_use);
        self.challenge.as_mut()?.after_step(fall, score).map(|decision| self.record(decision))
    }

    /// See [`Challenge::call_off`].
    pub fn call_off_challenge(&mut self) -> Option<Decision> {
        self.challenge.as_mut()?.call_off().map(|decision| self.record(decision))
    }

    pub fn scores(&self) -> Scores {
        self.scores
    }

    /// Counts a step to a point with this g·g. If the step is to be used for learning, returns the
    /// factor by which to multiply the weight of the older pairs.
    #[inline]
    pub fn next_step(&mut self, gg: f64, scaled: bool) -> Option<f64> {
        if gg < FAST * self.last_gg.replace(gg)? {
            return None;
        }
        let scores = &mut self.scores;
        scores.steps += 1;
        if scores.steps < scores.next {
            return None;
        }
        // The longer P stays unchanged, the fewer steps are sampled. The gap is odd, so that both
        // phases of a zigzag are sampled.
        scores.next = scores.steps + ((scores.steps / if scaled { 4 } else { 2 }) | 1);
        scores.pairs += 1;
        Some(1.0 - (FADING_PAIRS / scores.pairs as f64).min(0.5))
    }

    /// Updates the scores with the misfits on a new pair, and decides whether P changes.
    #[inline]
    pub fn decide(&mut self, misfits: Misfits, scaled: bool) -> Decision {
        let scores = &mut self.scores;
        scores.in_use = 0.5 * (scores.in_use + log2(misfits.in_use));
        scores.candidate = 0.5 * (scores.candidate + log2(misfits.candidate));
        scores.plain = 0.5 * (scores.plain + log2(misfits.plain));
        let age = if scaled { (scores.steps as f64 / AGEING_STEPS).clamp(1.0, 4.0) } else { 1.0 };
        let needed = (0.5 * scores.candidate).min(AMPLE_GAIN) / age;
        let kept_gain = scores.plain - scores.in_use.min(scores.candidate);
        let decision = if scaled && kept_gain < 0.5 * needed {
            Decision::Abandon
        } else if scores.in_use - scores.candidate > needed {
            Decision::Adopt
        } else {
            Decision::Keep
        };
        self.record(decision)
    }

    /// Updates the scores for the scaling that `decision` puts to use.
    #[inline]
    fn record(&mut self, decision: Decision) -> Decision {
        let scores = &mut self.scores;
        scores.in_use = match decision {
            Decision::Keep => return decision,
            Decision::Adopt => scores.candidate,
            Decision::Abandon => scores.plain,
        };
        (scores.steps, scores.next) = (0, 0);
        decision
    }
}

/// Approximates log₂(v) to within 0.01, with the same result on every platform.
#[inline]
fn log2(v: f64) -> f64 {
    const FRACTION: u64 = (1 << 52) - 1;
    let exponent = (v.to_bits() >> 52) as i32 - 1023;
    let m = f64::from_bits(v.to_bits() & FRACTION | 1.0_f64.to_bits()) - 1.0;
    f64::from(exponent) + m + 0.346 * m * (1.0 - m)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_idle_scaling_learns_from_few_steps() {
        let mut selection = Selection::new(false);
        let learnt: Vec<usize> =
            (1..=3000).filter(|_| selection.next_step(1.0, false).is_some()).collect();
        assert_eq!(learnt[..7], [2, 3, 4, 5, 8, 11, 16]);
        assert!(learnt.len() <= 20);
    }

    #[test]
    fn a_gain_counts_for_less_the_more_misfit_it_leaves() {
        let first = |in_use, candidate, plain, scaled| {
            Selection::new(false).decide(Misfits { in_use, candidate, plain }, scaled)
        };
        assert_eq!(first(3.0, 1.5, 3.0, false), Decision::Adopt);
        assert_eq!(first(30.0, 15.0, 30.0, false), Decision::Keep);
        assert_eq!(first(30.0, 15.0, 14.0, true), Decision::Abandon);
    }

    #[test]
    fn the_logarithm_is_near_the_true_one() {
        for v in (0..200).map(|i| 0.3 * 1.137_f64.powi(i)) {
            assert!((log2(v) - v.log2()).abs() < 0.01, "{v}");
        }
    }
}
