//! Which steps the diagonal scaling learns from, and when it changes.
//!
//! Each pair first scores three scalings by the log₂ of their misfit on it: the one in use, the earlier
//! pairs' candidate, and none. So no scaling is judged on pairs that it was fitted to.

use crate::checkpoint::source::Scores;
use cg_core::internal::Misfits;

/// The sums hold about the latest quarter of the pairs, and at least the latest two.
const FADING_PAIRS: f64 = 4.0;

/// A change costs CG some of its conjugacy. So the candidate must gain half the bits that it leaves,
/// which are no matter of scale, or this many. A scaling that keeps less than half that gain is dropped.
const AMPLE_GAIN: f64 = 2.0;

/// The longer a scaling has stood, the less conjugacy is left to lose. After this many steps
/// the gain that replaces it falls in proportion, down to a quarter.
const AGEING_STEPS: f64 = 100.0;

/// A step that brings g·g below this part of the last needs no help. Nor does the first, which is
/// only a cautious probe.
const FAST: f64 = 0.02;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Decision {
    Keep,
    Adopt,
    /// Go back to no scaling.
    Abandon,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Selection {
    scores: Scores,
    last_gg: Option<f64>,
}

impl Selection {
    /// For a run that goes on from these `scores`, and so needs no first step to probe.
    pub fn after(scores: Scores) -> Self {
        Self { scores, last_gg: Some(0.0) }
    }

    pub fn scores(&self) -> Scores {
        self.scores
    }

    /// Counts a step to a point with this g·g. If it is to be learnt from, returns the factor on the
    /// older pairs' weight.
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
        // The longer nothing changes, the fewer steps are looked at. The gap is odd, so that steps
        // which alternate are sampled alike.
        scores.next = scores.steps + ((scores.steps / if scaled { 4 } else { 2 }) | 1);
        scores.pairs += 1;
        Some(1.0 - (FADING_PAIRS / scores.pairs as f64).min(0.5))
    }

    /// Takes in the misfits on a new pair.
    #[inline]
    pub fn decide(&mut self, misfits: Misfits, scaled: bool) -> Decision {
        let scores = &mut self.scores;
        scores.in_use = 0.5 * (scores.in_use + log2(misfits.in_use));
        scores.candidate = 0.5 * (scores.candidate + log2(misfits.candidate));
        scores.plain = 0.5 * (scores.plain + log2(misfits.plain));
        let age = if scaled { (scores.steps as f64 / AGEING_STEPS).clamp(1.0, 4.0) } else { 1.0 };
        let needed = (0.5 * scores.candidate).min(AMPLE_GAIN) / age;
        let kept_gain = scores.plain - scores.in_use.min(scores.candidate);
        let (decision, in_use) = if scaled && kept_gain < 0.5 * needed {
            (Decision::Abandon, scores.plain)
        } else if scores.in_use - scores.candidate > needed {
            (Decision::Adopt, scores.candidate)
        } else {
            return Decision::Keep;
        };
        (scores.in_use, scores.steps, scores.next) = (in_use, 0, 0);
        decision
    }
}

/// To within 0.01, and with the same bits on every platform.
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
        let mut selection = Selection::default();
        let learnt: Vec<usize> =
            (1..=3000).filter(|_| selection.next_step(1.0, false).is_some()).collect();
        assert_eq!(learnt[..7], [2, 3, 4, 5, 8, 11, 16]);
        assert!(learnt.len() <= 20);
    }

    #[test]
    fn a_gain_counts_for_less_the_more_misfit_it_leaves() {
        let first = |in_use, candidate, plain, scaled| {
            Selection::default().decide(Misfits { in_use, candidate, plain }, scaled)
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
