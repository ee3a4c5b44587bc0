//! One element of the gradient, and the curvature from which its difference step is chosen.

use super::neighbourhood::{Axis, Neighbourhood};
use super::refinement::Difference;
use super::stencil::Stencil;

/// A second difference is resolved if it is this many times the noise.
const RESOLVED: f64 = 50.0;
/// If a first difference exceeds the noise by this factor, the step is not lengthened to resolve
/// the curvature.
const AMPLE: f64 = 1e8;
/// A survey tries at most `MAX_TRIES` steps. It lengthens a step by `GROWTH`. It shortens one only
/// if the best step is below `LEAST_SHRINKAGE` times it, and then to no less than `MOST_SHRINKAGE`
/// times it.
const MAX_TRIES: usize = 6;
const GROWTH: f64 = 64.0;
const LEAST_SHRINKAGE: f64 = 1.0 / 2048.0;
const MOST_SHRINKAGE: f64 = 1.0 / 16384.0;
/// The usual step of a central difference is kept if it is within this factor of the best.
const GOOD_ENOUGH: f64 = 32.0;
/// If |x| is in this range, the first step is at most |x|/1024, so that the samples keep the sign
/// of x.
const SMALL: std::ops::Range<f64> = 1e-30..1e-3;

/// The formula and the step that the user asked for.
#[derive(Clone, Copy, Debug)]
pub(super) struct Usual {
    pub order: usize,
    pub relative_step: f64,
    /// The relative step of the central difference with which a run starts.
    pub first_step: f64,
}

/// What is known of f near the point.
#[derive(Clone, Copy, Default)]
pub(super) struct Scales {
    /// The error in a value.
    pub noise: f64,
    /// |f| plus its last decrease. This is roughly the change in f over which it stays nearly
    /// quadratic.
    pub level: f64,
    /// The error in an element of the gradient that is too small to affect the stop test.
    pub harmless: f64,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Variable {
    /// At the present point. It has no samples if the variable is fixed.
    pub difference: Difference,
    pub slope: f64,
    /// The estimate of ∂²f/∂x². If noise hides it, this is an upper bound. It is 0 if nothing is
    /// known.
    pub curvature: f64,
    /// Whether the second difference was clearly above the noise.
    pub resolved: bool,
    /// Whether the curvature grew as the step shrank, as it does across a kink.
    pub is_kinked: bool,
    /// The last step that resolved a curvature, and that |curvature|. A move longer than the step
    /// clears it.
    surveyed: Option<(f64, f64)>,
    /// Whether the formula and the step were found by refinement, and so are kept for the next
    /// gradient.
    pub refined: bool,
    /// The step to the present point, and the slope before it.
    pub moved: f64,
    pub earlier_slope: f64,
}

impl Variable {
    /// Leaves the last point, and returns how far the new one is in units of [`Self::length`].
    pub fn move_to(&mut self, axis: Axis, scales: Scales) -> f64 {
        (self.moved, self.earlier_slope) = (axis.x - self.difference.stencil.x, self.slope);
        if self.surveyed.is_some_and(|(step, _)| self.moved.abs() > step) {
            (self.is_kinked, self.surveyed) = (false, None);
        }
        self.moved.abs() / self.length(axis, scales)
    }

    /// The distance over which the curvature may change by its own size.
    fn length(&self, axis: Axis, scales: Scales) -> f64 {
        (scales.level.max(1e5 * scales.noise) / self.curvature.abs()).sqrt().min(axis.size())
    }

    /// The step at which a central difference's rounding and truncation are about equal.
    fn best_step(&self, axis: Axis, scales: Scales) -> f64 {
        let curvature = self.curvature.abs();
        let noise = scales.noise.max(f64::EPSILON * scales.level);
        let balanced = 0.35 * libm::cbrt(noise * self.length(axis, scales) / curvature);
        let step = balanced.max((RESOLVED * noise / curvature).sqrt());
        // A power of two is added to x exactly, even if f rounds x to single precision.
        let step = step.max(16.0 * axis.spacing).min(axis.longest_step);
        f64::from_bits((step * std::f64::consts::SQRT_2).to_bits() & f64::INFINITY.to_bits())
    }

    /// The step last used or given, or else the usual one.
    pub fn plain_step(&self, x: f64, usual: Usual) -> f64 {
        let step = self.difference.stencil.step;
        if self.curvature != 0.0 { step } else { usual.relative_step * x.abs().max(1.0) }
    }

    pub fn next_step(&self, axis: Axis, usual: Usual, scales: Scales) -> f64 {
        let first = usual.first_step * axis.size();
        if self.curvature == 0.0 {
            let keeps_sign = SMALL.contains(&axis.x.abs());
            return if keeps_sign { first.min(axis.x.abs() / 1024.0) } else { first };
        }
        let best = self.best_step(axis, scales);
        let is_near = (best / GOOD_ENOUGH..best * GOOD_ENOUGH).contains(&first);
        if usual.order == 2 && is_near { first } else { best }
    }

    /// The most calls that [`Self::survey`] makes or needs the budget to allow. Each side can have
    /// one sample outside the domain.
    pub const SURVEY_CALLS: usize = 3 * MAX_TRIES + 2;

    /// Takes the difference whose order and step are in `formula`, in at most `calls` calls.
    pub fn sample(
        &mut self,
        f: &mut dyn Neighbourhood,
        index: usize,
        formula: (usize, f64),
        calls: usize,
    ) {
        let (axis, (order, step)) = (f.axis(index), formula);
        let mut stencil = Stencil::new(axis.x, axis.fit(step, order + 1));
        if !axis.is_fixed() {
            stencil.fill(f, index, order, calls);
        }
        (self.difference.stencil, self.difference.order) = (stencil, order);
        self.slope = if axis.is_fixed() { 0.0 } else { stencil.slope(order) };
    }

    /// Subtracts from a forward difference its predicted truncation error h·f″/2 (Stewart 1967).
    pub fn correct(&mut self) {
        if let Some(offset) = self.difference.stencil.only_offset() {
            self.slope -= 0.5 * self.curvature * offset;
        }
    }

    /// Completes the samples to a central difference, and measures the curvature from it. If that
    /// shows the step to be far too short or too long, other steps are tried. It leaves `reserved`
    /// calls unused.
    pub fn survey(
        &mut self,
        f: &mut dyn Neighbourhood,
        index: usize,
        scales: Scales,
        reserved: usize,
    ) {
        let axis = f.axis(index);
        let mut stencil = self.difference.stencil;
        let (mut grown, mut shrunk) = (false, false);
        for _ in 0..if axis.is_fixed() { 0 } else { MAX_TRIES } {
            let calls = f.calls_left().saturating_sub(reserved);
            stencil.fill(f, index, 2, calls);
            let (step, noise) = (stencil.step, f.rounding().max(scales.noise));
            // If a longer step gives a different slope, it has reached another feature of f, such
            // as a kink.
            let allowed = 4.0 * noise * self.difference.stencil.noise_gain(2);
            if grown && !(stencil.count() == 2 && (stencil.slope(2) - self.slope).abs() <= allowed)
            {
                break;
            }
            let factor = if stencil.count() < 2 {
                GROWTH.recip()
            } else {
                let scales = Scales { noise, ..scales };
                self.read(stencil, scales);
                let best = self.best_step(axis, scales) / step;
                let is_short = !self.resolved
                    && self.curvature != 0.0
                    && self.slope.abs() * step < AMPLE * noise;
                if is_short && !shrunk {
                    GROWTH
                } else if self.resolved && best < LEAST_SHRINKAGE && scales.level > 0.0 && !grown {
                    best.max(MOST_SHRINKAGE)
                } else {
                    break;
                }
            };
            (grown, shrunk) = (factor > 1.0, factor < 1.0);
            stencil = Stencil::new(axis.x, axis.fit(factor * step, 3));
            if stencil.step == step || f.calls_left() < reserved + 2 {
                break;
            }
        }
    }

    fn read(&mut self, stencil: Stencil, scales: Scales) {
        let (curvature, hidden) =
            (stencil.curvature(), RESOLVED * scales.noise / stencil.step.powi(2));
        let is_flat = stencil.is_flat() && scales.noise <= scales.harmless * stencil.step;
        (self.difference.stencil, self.difference.order) = (stencil, 2);
        self.resolved = curvature.abs() > hidden;
        if let Some((step, earlier)) = self.surveyed.filter(|(step, _)| stencil.step < 0.25 * step)
        {
            self.is_kinked = self.resolved && curvature > earlier * (step / stencil.step).sqrt();
        }
        self.surveyed = self.resolved.then_some((stencil.step, curvature.abs()));
        self.curvature = match self.resolved {
            true => curvature.clamp(f64::MIN, f64::MAX),
            false if is_flat => 0.0,
            false => hidden,
        };
        // On a ridge the central difference is about 0, although f decreases on both sides.
        self.slope = stencil.slope_off_ridge(RESOLVED * scales.noise).unwrap_or(stencil.slope(2));
        // On a ridge, or where the slope is infinite, the second difference does not describe f
        // further on.
        if self.resolved && -curvature * stencil.step > 0.1 * self.slope.abs() {
            self.curvature = self.slope.abs() / stencil.x.abs().max(1.0);
        }
    }

    /// The truncation error h·|f″|/2. It remains after the correction if the curvature is wrong by
    /// its own size.
    pub fn bias(&self) -> f64 {
        0.5 * self.curvature.abs() * self.difference.stencil.step
    }

    /// Whether the variable is fixed, or its bound is active even allowing for the error in the
    /// slope.
    pub fn is_held(&self, axis: Axis, noise: f64) -> bool {
        let error = 10.0 * (self.bias() + noise / self.difference.stencil.step);
        let presses = |slope| axis.interval.project(axis.x, slope) == 0.0;
        axis.is_fixed() || (presses(self.slope - error) && presses(self.slope + error))
    }
}
