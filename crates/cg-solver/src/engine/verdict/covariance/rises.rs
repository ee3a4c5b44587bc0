//! Choosing the rise of the next pass. Noise matters less over longer probes, and higher derivatives
//! over shorter ones.

use super::{ACCURACY, CHANCE};

/// The least ratio of the rises of two passes.
pub(super) const STRIDE: f64 = 7.0;
/// The greatest.
const LEAP: f64 = 1e4;

/// How well a pass did with its `rise`.
#[derive(Clone, Copy)]
pub(super) struct Trial {
    pub rise: f64,
    /// How far its samples were from its model, as a fraction of the least bend.
    pub roughness: f64,
    /// How far its errors were from those of the pass before.
    pub disagreement: f64,
    /// Whether shorter probes have shown that f is no parabola over these.
    pub is_too_long: bool,
}

#[derive(Default)]
pub(super) struct Rises {
    last: Option<Trial>,
    has_shrunk: bool,
}

impl Rises {
    /// The next rise is at least `floor`, and exceeds `limit` only by one stride at a time. The share of the
    /// noise in a measurement falls as 1/rise for a `power` of 1, and as its square root for 2.
    pub fn next(&mut self, trial: Trial, [floor, limit]: [f64; 2], power: i32) -> f64 {
        let Trial { rise, roughness, disagreement, .. } = trial;
        let excess = CHANCE * CHANCE * roughness / ACCURACY;
        let last = self.last.replace(trial);
        let favours_shorter = last.is_some_and(|last| match rise < last.rise {
            true => roughness < last.roughness || disagreement < last.disagreement,
            false => roughness > last.roughness && excess > CHANCE,
        });
        // The values would have shown a higher derivative that made a gradient so rough.
        let is_noise = power == 2 && CHANCE * roughness > 1.0;
        if (trial.is_too_long || (favours_shorter && !is_noise)) && rise > STRIDE * floor {
            self.has_shrunk = true;
            return (rise / STRIDE.powi(2)).max(floor);
        }
        // A gradient's first roughness is more often a third derivative than noise.
        let may_leap = is_noise || (!self.has_shrunk && (power == 1 || last.is_some()));
        let factor = if may_leap { excess.powi(power).min(LEAP) } else { 1.0 };
        (factor * rise).min(limit).max(floor).max(STRIDE * rise)
    }
}
