//! The check for problems with few variables. It measures the Hessian, and takes the Newton step if
//! that lowers f.

use super::axes::Axis;
use super::parabola::{SMOOTH, Shape, WINDOW};
use super::site::Site;
use super::survey::Survey;
use super::{Flaw, Verdict};
use crate::Status;
use crate::engine::progress::stop::StopRules;
use crate::outcome::Minimum;
use cg_core::{Scalar, Vector};

/// The decrease that remains after a Newton step is assumed to be at least this fraction of the
/// predicted decrease.
const LEFT_BY_NEWTON: f64 = 1e-3;
/// A step s is short if |sᵢ| ≤ `SHORT_STEP`·|xᵢ − x₀ᵢ| for each variable, where x₀ is the start of
/// the run.
const SHORT_STEP: f64 = 1e-6;

pub(in crate::engine) struct HessianCheck {
    pub(super) survey: Survey,
    /// The Newton step, in terms of the variables and of the axes.
    step: [Vec<f64>; 2],
}

impl HessianCheck {
    /// The measurement takes n calls with a gradient, and n(n + 3)/2 without.
    pub const MOST_VARIABLES: usize = 50;

    pub fn new(n: usize, bounded: bool) -> Self {
        Self { survey: Survey::new(n, bounded), step: [vec![0.0; n], vec![0.0; n]] }
    }

    pub fn begin(&mut self, start: impl Iterator<Item = f64>) {
        self.survey.start.iter_mut().zip(start).for_each(|(to, x)| *to = x);
    }

    /// The diagonal of the Hessian, as the last check measured it. No element is 0 or negative.
    pub fn diagonal(&self) -> impl Iterator<Item = f64> {
        self.survey.units.iter().map(|unit| self.survey.rise / unit / unit)
    }

    /// An element of the inverse of the Hessian that the last check measured. A flat direction gets
    /// the smallest variance that is consistent with the probes, and a variable held by a bound
    /// gets a guess.
    pub fn inverse(&self, i: usize, k: usize) -> f64 {
        let Survey { axes, units, rise, .. } = &self.survey;
        if i == k && axes.each[i].is_held() {
            return units[i] / rise * units[i];
        }
        let terms = axes.in_use().map(|(j, axis)| {
            axes.basis[j][i] * axes.basis[j][k] / axes.convexity(axis).unwrap_or(*rise)
        });
        Some(terms.sum::<f64>()).filter(|sum| sum.is_finite()).unwrap_or(f64::from(i == k))
    }

    /// A bound on the error that `noise` in f causes in a difference quotient over the probes.
    pub fn slope_error(&self, noise: f64) -> f64 {
        self.survey.units.iter().fold(0.0, |most, unit| (noise / unit).max(most))
    }

    pub(super) fn judge<V: Vector>(
        &mut self,
        site: &mut Site<V>,
        stop: &StopRules,
    ) -> Result<Verdict, Status> {
        let (rise, products) = (site.scales.rise(), *site.f.direction.basis().products());
        for (i, unit) in self.survey.units.iter_mut().enumerate() {
            let x = site.best().x.elements()[i].to_f64().abs();
            let scaling =
                site.f.direction.preconditioner().diagonal().map_or(1.0, |p| p[i].to_f64());
            let curvature = site.f.calls.estimator().map(|gradient| gradient.curvature(i));
            let guess = (rise
                / curvature.unwrap_or(if site.scales.fall > 0.0 {
                    products.yy / products.sy() / scaling
                } else {
                    0.0
                }))
            .sqrt();
            let usual = libm::cbrt(site.scales.precision) * if x > 0.0 { x } else { 1.0 };
            *unit = if guess.is_normal() { guess.min(x.max(1.0) / WINDOW) } else { usual };
            // Use the step of the last gradient by differences if it is about right, since its
            // samples cost no calls.
            let sampled = site.f.calls.estimator().map(|gradient| gradient.step(i));
            *unit =
                sampled.filter(|step| step.max(*unit) < SMOOTH * step.min(*unit)).unwrap_or(*unit);
        }
        if let Some(verdict) = self.survey.measure(site)? {
            return Ok(verdict);
        }
        let (scales, gap) = (site.scales, self.aim_at_minimum(site));
        let axes = &self.survey.axes;
        let is_convex = axes.in_use().all(|(_, axis)| {
            axis.parabola.is_level
                || (axis.parabola.shape == Shape::Curved && axis.curvature > Some(-axes.resolution))
        });
        // If the run has decreased f by little more than the noise, the probes are long and can
        // miss a curved valley.
        let is_long = |(j, axis): (usize, &Axis)| {
            !axis.parabola.is_level
                && WINDOW * self.survey.units[j] > self.survey.variables[j].x.abs().max(1.0)
        };
        let is_coarse = scales.fall < WINDOW * scales.visible()
            && (self.survey.is_rough || scales.fall > scales.visible());
        let is_blind = axes.in_use().all(|(_, axis)| axis.parabola.is_level)
            && scales.fall < WINDOW * scales.visible()
            && !stop.meets_tolerance(site.f.points.best().size);
        let is_drowned =
            is_blind || (!site.uses_gradient && is_coarse && axes.in_use().any(is_long));
        let is_nothing =
            scales.has_vanished() && self.is_within(SHORT_STEP * LEFT_BY_NEWTON, |_| true);
        if gap.is_nan() || is_drowned {
            return Ok(Verdict::Flawed(Flaw::Unresolved));
        } else if gap > scales.negligible() && !is_nothing {
            match site.descend(|t| gap * t * (t - 2.0))? {
                Some([step, fall]) => {
                    let left = gap * (LEFT_BY_NEWTON + (fall / gap - 1.0).powi(2));
                    let is_exact =
                        step == 1.0 && left <= scales.negligible() && !self.survey.is_rough;
                    let is_last = (is_convex && is_exact) || self.vanishes(site, stop);
                    return Ok(Verdict::Lower {
                        is_convex: is_convex || is_last,
                        minimum: is_last.then(|| self.minimum(site.scales.rise())),
                    });
                }
                None if gap > self.survey.extent => return Ok(Verdict::Flawed(Flaw::Unresolved)),
                None => {}
            }
        }
        if self.survey.leaves_saddle(site)? {
            return Ok(Verdict::Lower { is_convex: false, minimum: None });
        }
        Ok(Verdict::Minimum(self.minimum(site.scales.rise())))
    }

    /// Takes the Newton step with the measured Hessian if that halves ‖g‖∞, and increases f by no
    /// more than the noise can explain. Returns whether it took the step.
    pub(super) fn polish<V: Vector>(&mut self, site: &mut Site<V>) -> Result<bool, Status> {
        let Survey { variables, axes, .. } = &mut self.survey;
        variables.iter_mut().zip(site.best().variables()).for_each(|(to, variable)| *to = variable);
        for (j, axis) in axes.each.iter_mut().enumerate() {
            let terms = axes.basis[j].iter().zip(&*variables).filter(|(s, _)| **s != 0.0);
            axis.slope = terms.map(|(s, variable)| s * variable.unprojected).sum();
        }
        if !(self.aim_at_minimum(site) > 0.0 && site.span(false).room[0] >= 1.0) {
            return Ok(false);
        }
        let is_low = site.probe(1.0)? <= site.scales.visible();
        let is_flatter = is_low && site.probed().1.size.max < 0.5 * site.f.points.best().size.max;
        is_flatter.then(|| site.keep(1.0)).transpose().map(|kept| kept.is_some())
    }

    /// Sets the direction to Newton's step, and returns the fall that it predicts.
    fn aim_at_minimum<V: Vector>(&mut self, site: &mut Site<V>) -> f64 {
        let ([step, z], Survey { axes, variables, .. }) = (&mut self.step, &mut self.survey);
        let gap = axes.newton(variables, site.scales.visible(), step, z);
        site.set_direction(|i| step[i]);
        gap
    }

    /// Whether the last step has brought f to 0, as near a perfect fit. High on an exponential
    /// wall, f also becomes negligible compared with its decrease, but there the step is not short.
    /// And f can be 0 at a saddle, so no curvature may be negative.
    fn vanishes<V: Vector>(&self, site: &Site<V>, stop: &StopRules) -> bool {
        let (scales, best) = (site.scales, site.f.points.best());
        let is_far = site.best().variables().any(|v| v.x.abs() > site.unbounded_step);
        let is_low = best.value.abs() <= (scales.precision * scales.fall).min(0.5 * scales.value);
        let axes = &self.survey.axes;
        is_low
            && !axes.in_use().any(|(_, axis)| axis.curvature < Some(-axes.resolution))
            && stop.meets_tolerance(best.size)
            && (is_far || self.is_within(SHORT_STEP, |start| start != 0.0))
    }

    /// Whether the Newton step s has |sᵢ| ≤ `fraction`·|xᵢ − x₀ᵢ| for each variable whose start x₀ᵢ
    /// satisfies `counts`.
    fn is_within(&self, fraction: f64, counts: fn(f64) -> bool) -> bool {
        let mut moves = self.step[0].iter().zip(&self.survey.start).zip(&self.survey.variables);
        moves.all(|((step, start), v)| {
            !counts(*start) || step.abs() <= fraction * (v.x - start).abs()
        })
    }

    fn minimum(&self, rise: f64) -> Minimum {
        let Survey { axes, units, .. } = &self.survey;
        let mut flat = 0;
        for (j, axis) in axes.in_use() {
            let found = axis.parabola;
            let is_lost = found.shape == Shape::Straight && axes.convexity(axis).is_none();
            if (found.is_level || is_lost) && found.slope.abs() <= rise * WINDOW {
                let shares = axes.basis[j].iter().zip(units).map(|(s, unit)| (s / unit).abs());
                let largest = shares.clone().fold(0.0, f64::max);
                let takes_part = shares.enumerate().filter(|(_, share)| WINDOW * share > largest);
                flat = takes_part.fold(flat, |flat, (i, _)| flat | 1 << i);
            }
        }
        Minimum { is_measured: true, flat }
    }
}
