//! Diagnoses an axis that has no positive curvature to invert. The cause may be a bound, a flat
//! direction, a saddle, a kink or a wrong gradient.

use super::errors::FlatStep;
use super::{ACCURACY, Failure, Passes, SIGNAL, SLIGHT};
use crate::covariance::RELIABLE;
use crate::engine::verdict::axes::Axis;
use crate::engine::verdict::parabola::{Parabola, QUARTER, SMOOTH, Shape, WINDOW};
use crate::engine::verdict::scales::UNSEEN;
use crate::noise::BESIDE;
use crate::{CovarianceError, Status};
use cg_core::Vector;

/// A bend below this fraction of the rise may be the rounding error of a long step.
const FAINT: f64 = 1e-4;

impl<V: Vector> Passes<'_, V> {
    /// Treats a variable as held by a bound if it is just short of the bound and f decreases
    /// towards it. Many solvers leave an active variable there.
    pub(super) fn hold_variables_at_bounds(&mut self) {
        for j in 0..self.flat.len() {
            let (v, step) = (self.survey.variables[j], self.survey.axes.basis[j][j]);
            let Parabola { slope, bend, .. } = self.survey.axes.each[j].parabola;
            let downhill = if slope * step > 0.0 { v.bounds.lower } else { v.bounds.upper };
            let steps = ((downhill - v.x) / step).abs();
            let is_pressed = slope.abs() > bend.abs() * (1.0 + WINDOW * steps) + self.visible();
            if is_pressed && slope.abs() * steps < self.slight() {
                self.survey.axes.hold(j);
            }
        }
    }

    /// Marks a straight axis as curved if its bend is clearly measurable, although it had no room
    /// to reach the rise.
    pub(super) fn notice_faint_curvatures(&mut self) {
        let least = (FAINT * self.site.scales.rise()).max(WINDOW * self.site.scales.noise);
        for Axis { parabola, .. } in &mut self.survey.axes.each {
            let is_clear = parabola.bend.abs() > least.max(FAINT * parabola.slope.abs());
            if parabola.shape == Shape::Straight && is_clear {
                parabola.shape = Shape::Curved;
            }
        }
    }

    /// The error of the trapezoid rule over a probe, which compares the change in f with the slopes
    /// at its two ends.
    pub(super) fn miss(&self, axis: &Axis) -> f64 {
        let Parabola { ahead, slope, bend, .. } = axis.parabola;
        if self.site.uses_gradient { (ahead - slope - 0.5 * bend).abs() } else { 0.0 }
    }

    /// Examines each axis whose bend differs from the rise that was `aimed` at. Returns whether the
    /// probes are too long for f to be quadratic over them.
    pub(super) fn examine_axes(&mut self, aimed: f64) -> Result<bool, Failure> {
        let had_kink = std::mem::take(&mut self.has_seen_kink);
        let mut is_too_long = false;
        for j in 0..self.flat.len() {
            let found = self.survey.axes.each[j].parabola;
            let drift = (found.bend.abs() / (found.step * found.step * aimed) - 1.0).abs();
            if found.shape == Shape::Curved && drift > ACCURACY {
                is_too_long |= self.examine(j, Parabola { step: 1.0, ..found }, had_kink)?;
            }
        }
        Ok(is_too_long)
    }

    /// Compares the bends of axis `j` over its whole step and over a quarter of it. Sets the axis
    /// aside if it is flat, and fails at a saddle or a kink. Returns whether the step is too long.
    fn examine(&mut self, j: usize, found: Parabola, had_kink: bool) -> Result<bool, Failure> {
        let long = if self.site.uses_gradient { self.by_values(j, 1.0)? } else { found };
        let short = self.by_values(j, 1.0 / QUARTER)?;
        let excess = (long.bend - QUARTER * QUARTER * short.bend).abs();
        let is_concave = long.bend < 0.0;
        let is_odd = is_concave || SMOOTH * SMOOTH * excess > long.bend;
        // One measurement of the noise can miss it by chance.
        if is_odd && long.bend.abs() > SMOOTH * self.visible() {
            self.finds_noise()?;
        }
        let visible = self.visible();
        if is_odd && long.bend.abs() > SMOOTH * visible {
            let index = self.leading_variable(&self.survey.axes.basis[j]);
            let bound = self.bound_on_curvature(j, long, short)?;
            let parabola = if is_concave { long } else { found };
            if bound.is_some() || self.is_shallow(j, parabola)? || self.is_mirage(j, long)? {
                self.set_aside(j, bound.unwrap_or(self.site.scales.rise()));
                return Ok(false);
            } else if is_concave && short.bend < -visible {
                return Err(Failure::Point(CovarianceError::NoMinimum { index }));
            } else if (long.bend / short.bend - QUARTER).abs() < 0.5
                && short.bend > WINDOW * visible
            {
                if had_kink {
                    return Err(Failure::Point(CovarianceError::NotSmooth { index }));
                }
                self.has_seen_kink = true;
            }
        }
        Ok(excess > ACCURACY * long.bend.abs() + SMOOTH * visible)
    }

    /// If the bend of axis `j` shrinks faster than the square of the step until it reaches the
    /// noise, returns an upper bound on the curvature of the axis.
    fn bound_on_curvature(
        &mut self,
        j: usize,
        mut long: Parabola,
        mut short: Parabola,
    ) -> Result<Option<f64>, Status> {
        // Where f is 0 its values may have no noise at all.
        let least = self.visible().max(self.site.scales.precision.sqrt() * self.site.scales.rise());
        while short.bend.abs() + self.visible() < long.bend / SMOOTH.powi(2)
            && long.bend.is_finite()
        {
            if short.bend < WINDOW * least {
                let most = (short.bend.abs() + least) / (short.step * short.step);
                return Ok((self.site.scales.rise() < self.errordef).then_some(most));
            }
            (long, short) = (short, self.by_values(j, short.step.abs() / QUARTER)?);
        }
        Ok(None)
    }

    /// Whether the curvature along axis `j` arises only because x is slightly off the minimum.
    ///
    /// There are two cases. If x lies δ above the floor of a flat, curved valley, the tangent has
    /// some bend B, and the curve of the valley adds a quartic term B²/(8δ). If f levels off
    /// towards infinity, it does not increase again beyond the model's minimum.
    fn is_shallow(&mut self, j: usize, found: Parabola) -> Result<bool, Status> {
        let (bend, own) = (found.bend.abs(), 0.5 * found.slope * (found.slope / found.bend.abs()));
        let across = Some(self.gap - own).filter(|gap| *gap < self.slight()).unwrap_or(0.0);
        let gap = own.max(across).max(self.noise);
        if gap > self.slight() / SLIGHT / QUARTER {
            return Ok(false);
        }
        let far = self.by_values(j, (WINDOW * gap / bend).sqrt().max(1.0))?;
        let predicted = bend * far.step * far.step;
        let lower = far.ahead.min(far.behind.unwrap_or(f64::INFINITY));
        let levels_off = found.bend > 0.0 && (-WINDOW * gap..predicted / WINDOW).contains(&lower);
        let grows = far.behind.is_some() && 2.0 * lower > SMOOTH * predicted && across >= own;
        let is_shallow = (levels_off && predicted > SMOOTH * SMOOTH * gap) || grows;
        if is_shallow {
            self.survey.axes.stretch(j, far.step.abs() / QUARTER);
        }
        Ok(is_shallow)
    }

    /// Whether the bend of axis `j` is only the rounding error of f far out along it.
    fn is_mirage(&mut self, j: usize, long: Parabola) -> Result<bool, Status> {
        let beside = self.by_values(j, BESIDE * long.step.abs())?;
        let change = (beside.bend - long.bend).abs();
        Ok(change > WINDOW * self.noise && WINDOW * change > long.bend.abs())
    }

    /// Tests whether accurately measured curvatures are those of a minimum. Returns false if an
    /// axis has been set aside, so that the others must be measured again.
    pub(super) fn confirms_axes(&mut self) -> Result<bool, Failure> {
        let (rise, mut are_confirmed) = (self.site.scales.rise(), true);
        for j in 0..self.flat.len() {
            let axis = self.survey.axes.each[j];
            let Some(bend) = axis.curvature.filter(|_| !axis.is_held()) else { continue };
            self.test_gradient(j)?;
            // Suspect an axis if correlations have made it long, or if the minimum along it is far
            // away.
            let s = &self.survey.axes.basis[j];
            let index = self.leading_variable(s);
            let units = s[index] / self.survey.units[index];
            let is_long = units * units * self.survey.unit_rise > WINDOW * bend;
            let newton = s[index] * axis.slope / bend;
            let is_suspect = is_long || newton.abs() > SLIGHT * self.survey.start[index].abs();
            let found = Parabola { slope: axis.slope, bend, ..axis.parabola };
            if (bend < 0.0 || (is_suspect && WINDOW * self.gap > rise))
                && self.is_shallow(j, found)?
            {
                self.set_aside(j, rise);
                are_confirmed = false;
            } else if bend < 0.0 {
                return Err(Failure::Point(CovarianceError::NoMinimum { index }));
            }
        }
        Ok(are_confirmed)
    }

    /// Fails if the values along conjugate axis `j` fit a parabola that differs from the one that
    /// the gradient gave.
    fn test_gradient(&mut self, j: usize) -> Result<(), Failure> {
        let axis = self.survey.axes.each[j];
        let bend = axis.curvature.unwrap_or_default();
        let allowed = RELIABLE * axis.parabola.bend.abs().max(self.survey.rise / WINDOW);
        if self.miss(&axis) <= allowed + self.visible() {
            return Ok(());
        }
        let (long, short) = (self.by_values(j, 1.0)?, self.by_values(j, 1.0 / QUARTER)?);
        let doubt = (long.bend - QUARTER * QUARTER * short.bend).abs();
        let error = (bend * long.step * long.step - long.bend).abs() - RELIABLE * long.bend.abs();
        if error > SMOOTH * (doubt + self.visible()) && short.bend != 0.0 {
            self.finds_noise()?;
            if error > SMOOTH * self.visible() {
                let index = self.leading_variable(&self.survey.axes.basis[j]);
                return Err(Failure::Point(CovarianceError::WrongGradient { index }));
            }
        }
        Ok(())
    }

    /// Looks for a *terrace*: an axis along which coarsely rounded values are constant near x, and
    /// higher on both sides further out. If there is one, this raises the estimate of the noise and
    /// returns true.
    pub(super) fn finds_terrace(&mut self) -> Result<bool, Status> {
        for j in 0..self.flat.len() {
            let axis = self.survey.axes.each[j];
            if axis.ends_at_hinge && axis.parabola.shape == Shape::Straight {
                self.site.set_direction(|i| self.survey.axes.basis[j][i]);
                let [ahead, behind] = self.site.span(true).room;
                let step = SMOOTH.powi(2).min(ahead).min(behind);
                let lower = self.site.change(step)?.min(self.site.change(-step)?);
                if lower.is_finite() && lower > self.site.scales.rise() {
                    self.noise = self.noise.max(lower / (step * step));
                    self.aim(SIGNAL[0] * self.noise);
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    pub(super) fn set_aside_straight_axes(&mut self) -> Result<(), Failure> {
        for j in 0..self.flat.len() {
            let Axis { parabola, curvature, slope, is_sum, .. } = self.survey.axes.each[j];
            let has_no_bend = curvature.is_some_and(|bend| bend.abs() < self.survey.rise);
            if parabola.shape == Shape::Straight && has_no_bend && !is_sum {
                self.test_gradient(j)?;
                if slope.abs().max(-parabola.ahead) > self.slight().max(self.survey.rise) {
                    let index = self.leading_variable(&self.survey.axes.basis[j]);
                    return Err(Failure::Point(CovarianceError::NoMinimum { index }));
                }
                let pivot = curvature.unwrap_or_default().abs();
                self.set_aside(j, pivot.max(FAINT * self.survey.rise));
            }
        }
        Ok(())
    }

    /// Takes a flat axis out of the survey. The variables that it does not move have the same
    /// standard errors in any complementary subspace.
    fn set_aside(&mut self, j: usize, rise: f64) {
        let step = self.survey.axes.basis[j].to_vec();
        self.flat[j] = Some(FlatStep { step, rise });
        self.survey.axes.hold(j);
    }

    pub(super) fn visible(&self) -> f64 {
        UNSEEN * self.noise
    }

    /// The parabola through values alone, over `step` times axis `j`, or as much of that as the
    /// bounds allow.
    fn by_values(&mut self, j: usize, step: f64) -> Result<Parabola, Status> {
        self.site.set_direction(|i| self.survey.axes.basis[j][i]);
        let [ahead, behind] = self.site.span(true).room;
        let step = step.min(0.5 * ahead.max(behind));
        let (step, other) = if ahead >= 2.0 * step { (step, behind) } else { (-step, ahead) };
        // An axis that was measured on one side only may have a wall on the other.
        let is_open = self.site.uses_gradient || self.survey.axes.each[j].parabola.behind.is_some();
        self.site.parabola_by_values(step, is_open && other >= step.abs())
    }
}
