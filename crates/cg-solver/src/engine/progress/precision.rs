//! Distinguishes a minimum to working precision from a kink, the edge of the domain, or a stall,
//! without any further call. The named methods use this in place of the check of a minimum.
//!
//! A failed search along −g has tried steps of many lengths. The slopes φ′(0) and φ′(α) of each
//! trial define a parabola. At a smooth minimum the slope grows in proportion to α, and the
//! decrease to the parabola's minimum is below the *resolution*, the smallest change in f that the
//! arithmetic can show. At a kink the slope only jumps, so that decrease grows with α. The shortest
//! trial that is long enough to distinguish the two cases decides.

use crate::engine::vectors::Point;

/// A trial is long enough if 1 − φ′(α)/φ′(0) ≥ `TELLING`, or if −α·φ′(0) ≥ `TELLING`·resolution.
const TELLING: f64 = 1e3;
/// The point is a minimum to working precision if the parabola's decrease is at most
/// `LOST`·resolution.
const LOST: f64 = 10.0;

#[derive(Clone, Copy, Default)]
pub(in crate::engine) struct Precision {
    /// The resolution, while a line is being watched.
    resolution: Option<f64>,
    /// The shortest step on that line that was long enough to decide.
    shortest: f64,
    at_limit: bool,
}

impl Precision {
    /// Watches the next line, which goes along −g.
    pub fn watch(&mut self, resolution: f64) {
        (self.resolution, self.shortest) = (Some(resolution), f64::INFINITY);
    }

    #[inline]
    pub fn observe(&mut self, origin: &Point, trial: &Point) {
        let Some(resolution) = self.resolution else { return };
        let predicted = -trial.alpha * origin.slope;
        let growth = 1.0 - trial.slope / origin.slope;
        let tells = !trial.is_finite() || growth >= TELLING || predicted >= TELLING * resolution;
        if tells && trial.alpha < self.shortest {
            self.shortest = trial.alpha;
            self.at_limit = trial.is_finite() && 0.5 * predicted <= LOST * resolution * growth;
        }
    }

    /// Records a step. If it has `lowered` f, the earlier verdict no longer holds.
    #[inline]
    pub fn leave_line(&mut self, lowered: bool) {
        self.resolution = None;
        self.at_limit &= !lowered;
    }

    pub fn at_limit(&self) -> bool {
        self.at_limit
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn verdict(slope: fn(f64) -> f64) -> bool {
        let mut precision = Precision::default();
        precision.watch(1e-16);
        let at = |alpha| Point { alpha, slope: slope(alpha), ..Point::default() };
        (0..30).for_each(|k| precision.observe(&at(0.0), &at(0.1_f64.powi(k))));
        precision.at_limit()
    }

    #[test]
    fn only_a_parabola_with_nothing_left_to_gain_is_at_the_limit() {
        assert!(verdict(|alpha| alpha - 1e-9));
        assert!(!verdict(|alpha| alpha - 1e-6));
        assert!(!verdict(|alpha| if alpha > 0.0 { 1.0 + alpha } else { -1.0 }));
        assert!(!verdict(|alpha| if alpha > 0.0 { f64::NAN } else { -1e-9 }));
    }
}
