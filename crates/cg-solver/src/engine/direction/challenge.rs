//! Tests the learnt scaling against the identity, by taking a few steps without it.
//!
//! The misfit that selects a scaling is blind to clusters of eigenvalues. Suppose that the Hessian
//! is the identity plus k stiff terms of rank one, as with k penalties. Plain CG then needs about k
//! steps. A scaling fitted to the stiff terms has a lower misfit, but it spreads out the cluster,
//! and CG needs thousands. Only the progress of the run can tell the two apart.

use super::scaling::Decision;
use std::ops::RangeInclusive;

/// The steps at which a challenge may begin. A later one would cost a long run more than it is
/// likely to gain.
const STEPS: RangeInclusive<usize> = 48..=1000;
/// A challenge that begins at step k lasts up to k/`GROWTH` steps, and the next begins at step
/// `GROWTH`·k.
const GROWTH: usize = 4;
/// A scaling is challenged only if its score exceeds this. Otherwise the scaled problem is well
/// conditioned, and there is little to gain.
const POOR_SCORE: f64 = 6.0;
/// The identity wins if it lowers f by this many times as much as the scaling did, over as many
/// steps just before.
const CLEAR_WIN: f64 = 2.0;

#[derive(Clone, Copy)]
enum Stage {
    /// The scaling is learnt as usual.
    Learning,
    /// The identity is in use, and wins if it lowers f by more than this.
    Running { needed: f64 },
    /// The identity has won, and stays in use until the next challenge is due.
    Won,
}

#[derive(Clone, Copy)]
pub(super) struct Challenge {
    stage: Stage,
    steps: usize,
    /// The step at which the next challenge begins, or the current one began.
    due: usize,
    /// The decrease in f during the challenge, or during as many steps before it.
    fall: f64,
}

impl Default for Challenge {
    fn default() -> Self {
        Self { stage: Stage::Learning, steps: 0, due: *STEPS.start(), fall: 0.0 }
    }
}

impl Challenge {
    /// Counts a step that lowered f by `fall`. `score` is that of the scaling in use, if there is
    /// one. Returns what becomes of the scaling, or `None` if it is to be learnt as usual.
    #[inline]
    pub fn after_step(&mut self, fall: f64, score: Option<f64>) -> Option<Decision> {
        self.steps += 1;
        let length = self.due / GROWTH;
        if self.steps + length > self.due {
            self.fall += fall;
        }
        match self.stage {
            Stage::Learning if self.steps < self.due || !STEPS.contains(&self.due) => return None,
            Stage::Learning if score.is_some_and(|score| score > POOR_SCORE) => {
                (self.stage, self.fall) = (Stage::Running { needed: CLEAR_WIN * self.fall }, 0.0);
                return Some(Decision::Abandon);
            }
            Stage::Running { needed } if self.fall > needed => self.wait(Stage::Won, GROWTH),
            Stage::Running { .. } if self.steps >= self.due + length => return self.call_off(),
            Stage::Learning | Stage::Won if self.steps >= self.due => {
                self.wait(Stage::Learning, 2);
                return None;
            }
            _ => {}
        }
        Some(Decision::Keep)
    }

    /// Ends a challenge that is running, and returns the decision that restores the scaling.
    pub fn call_off(&mut self) -> Option<Decision> {
        matches!(self.stage, Stage::Running { .. }).then(|| {
            self.wait(Stage::Learning, GROWTH);
            Decision::Adopt
        })
    }

    /// Enters `stage` until the number of steps has grown by this `factor`.
    fn wait(&mut self, stage: Stage, factor: usize) {
        (self.stage, self.due, self.fall) = (stage, self.due.saturating_mul(factor), 0.0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The steps at which the scaling changes, if a step lowers f by 1 with the scaling and by
    /// `unscaled_fall` without it.
    fn changes(unscaled_fall: f64, score: f64) -> Vec<(usize, Decision)> {
        let (mut challenge, mut is_scaled) = (Challenge::default(), true);
        let mut step = || {
            let fall = if is_scaled { 1.0 } else { unscaled_fall };
            let decision = challenge.after_step(fall, is_scaled.then_some(score));
            let change = decision.filter(|decision| *decision != Decision::Keep)?;
            is_scaled = change == Decision::Adopt;
            Some(change)
        };
        (1..=5000).filter_map(|k| Some((k, step()?))).collect()
    }

    #[test]
    fn a_poor_scaling_returns_unless_the_identity_is_clearly_faster() {
        use Decision::{Abandon, Adopt};
        let lost = [48, 192, 768].map(|k| [(k, Abandon), (k + k / 4, Adopt)]);
        assert_eq!(changes(1.9, 9.0), lost.as_flattened());
        assert_eq!(changes(2.1, 9.0), [(48, Abandon)]);
        assert_eq!(changes(2.1, 5.0), []);
    }
}
