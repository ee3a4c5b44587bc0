//! The error of one difference, and the search for a step and a formula that make it small.
//!
//! With the step h, a formula of order p has an error of about `noise/h + c·hᵖ`. The first term is
//! the rounding error, which follows from the noise in f. The second is the truncation error, which
//! is estimated as the change in the slope when one more sample is used.

use super::neighbourhood::Neighbourhood;
use super::stencil::{HIGHEST_ORDER, Stencil};

const MAX_TRIES: usize = 12;
/// The largest factor by which a step grows in one try. Noise can hide a truncation error of any
/// size.
const GROWTH: f64 = 4.0;
/// The smallest factor by which a step is multiplied in one try. The error model fails for a step
/// far beyond the variable's scale.
const SHRINKAGE: f64 = 1e-3;
/// A longer step than this is cross-checked. It was derived from |x|, which may reflect only the
/// choice of origin.
const LONG_STEP: f64 = 0.25;

/// Samples, and the formula that is applied to them.
#[derive(Clone, Copy, Default)]
pub(super) struct Difference {
    pub stencil: Stencil,
    pub order: usize,
    /// The truncation error as last measured, possibly at another point.
    pub truncation: f64,
}

impl Difference {
    /// The most calls that [`Self::measure_truncation`] makes, and that [`Self::refined`] makes or
    /// needs.
    pub const TRUNCATION_CALLS: usize = HIGHEST_ORDER + 5;
    pub const REFINEMENT_CALLS: usize = (MAX_TRIES + 1) * Self::TRUNCATION_CALLS;

    pub fn slope(&self) -> f64 {
        self.stencil.slope(self.order)
    }

    pub fn rounding(&self, noise: f64) -> f64 {
        noise * self.stencil.noise_gain(self.order)
    }

    pub fn error(&self, noise: f64) -> f64 {
        let error = self.rounding(noise) + self.truncation;
        if self.stencil.count() == 0 || error.is_nan() { f64::INFINITY } else { error }
    }

    /// Estimates the truncation error from one more sample than the formula needs.
    pub fn measure_truncation(&mut self, f: &mut dyn Neighbourhood, index: usize, noise: f64) {
        self.stencil.fill(f, index, self.order + 1, usize::MAX);
        let correction = (self.stencil.slope(self.order + 1) - self.slope()).abs();
        self.truncation =
            if self.stencil.count() > self.order { correction } else { f64::INFINITY };
        // A step that skips over features of f can give a small correction even though the slope is
        // wrong.
        if self.stencil.step > LONG_STEP {
            let mut short = Stencil::new(self.stencil.x, f.axis(index).fit(0.1 * LONG_STEP, 3));
            short.fill(f, index, 2, usize::MAX);
            let disagreement =
                (short.slope(2) - self.slope()).abs() - 4.0 * noise * short.noise_gain(2);
            self.truncation = self.truncation.max(disagreement);
        }
    }

    /// The first difference found whose error is at most `wanted`, or else the best of those tried.
    pub fn refined(self, f: &mut dyn Neighbourhood, index: usize, noise: f64, wanted: f64) -> Self {
        let (axis, mut best, mut last) = (f.axis(index), self, self);
        let mut too_long = f64::INFINITY;
        for _ in 0..MAX_TRIES {
            if best.error(noise) <= wanted || f.calls_left() <= HIGHEST_ORDER {
                break;
            }
            let (rounding, truncation, power) =
                (last.rounding(noise), last.truncation, last.order as f64);
            let (mut order, mut factor) = (last.order, GROWTH);
            if truncation > rounding {
                too_long = last.stencil.step;
                factor = libm::pow(rounding / (power * truncation), (power + 1.0).recip());
                factor =
                    factor.max(libm::pow(0.25 * wanted / truncation, power.recip())).max(SHRINKAGE);
            }
            let step = axis.fit(factor * last.stencil.step, order + 1);
            let hopeless = factor > SHRINKAGE && factor < 1.0 && rounding / factor > wanted;
            let step = if hopeless || step == last.stencil.step || step >= too_long {
                // Formulas of even order are symmetric, and so amplify the noise least.
                (order, too_long) = (order + 2, f64::INFINITY);
                axis.fit(GROWTH * step.min(last.stencil.step), order + 1)
            } else {
                step
            };
            if order > HIGHEST_ORDER {
                break;
            }
            last = Self { stencil: Stencil::new(axis.x, step), order, truncation: 0.0 };
            last.measure_truncation(f, index, noise);
            if last.error(noise) < best.error(noise) {
                best = last;
            }
        }
        best
    }
}
