//! Choosing the rise of the next pass. Noise matters less over longer probes, and higher
//! derivatives over shorter ones.

use super::{ACCURACY, CHANCE};

/// The smallest factor by which the rise grows from one pass to the next.
pub(super) const STRIDE: f64 = 7.0;
/// The largest factor by which it grows to overcome noise.
const LEAP: f64 = 1e4;

/// How well a pass did with its `rise`.
#[derive(Clone, Copy)]
pub(super) struct Trial {
    pub rise: f64,
    /// The discrepancy between its samples and its model, as a fraction of the smallest bend.
    pub roughness: f64,
    /// The largest relative difference between its standard errors and those of the pass before.
    pub disagreement: f64,
    /// Whether shorter probes have shown that f is not quadratic over this pass's probes.
    pub is_too_long: bool,
}

#[derive(Default)]
pub(super) struct Rises {
    last: Option<Trial>,
    has_shrunk: bool,
}

impl Rises {
    /// Chooses the next rise. It is at least `floor`, and above `limit` it grows only by `STRIDE`
    /// in each pass. The relative error from noise is proportional to rise^(−1/`power`), where
    /// `power` is 1 for values and 2 for gradients.
    pub fn next(&mut self, trial: Trial, [floor, limit]: [f64; 2], power: i32) -> f64 {
        let Trial { rise, roughness, disagreement, .. } = trial;
        let excess = CHANCE * CHANCE * roughness / ACCURACY;
        let last = self.last.replace(trial);
        let favours_shorter = last.is_some_and(|last| match rise < last.rise {
            true => roughness < last.roughness || disagreement < last.disagreement,
            false => roughness > last.roughness && excess > CHANCE,
        });
        // Such a large misfit in a gradient must be noise, since the values would have shown a
        // higher derivative.
        let is_noise = power == 2 && CHANCE * roughness > 1.0;
        if (trial.is_too_long || (favours_shorter && !is_noise)) && rise > STRIDE * floor {
            self.has_shrunk = true;
            return (rise / STRIDE.powi(2)).max(floor);
        }
        // With a gradient, the misfit of the first pass is more often due to a third derivative
        // than to noise.
        let may_leap = is_noise || (!self.has_shrunk && (power == 1 || last.is_some()));
        let factor = if may_leap { excess.powi(power).min(LEAP) } else { 1.0 };
        (factor * rise).min(limit).max(floor).max(STRIDE * rise)
    }
}
