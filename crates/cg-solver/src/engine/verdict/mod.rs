//! The check of a minimum, the covariance at a point, and the final status of a run.
//!
//! The check measures the curvature of f at the best point, and from that estimates how much
//! further f can decrease. The result does not depend on the units of f or x. These terms are used
//! throughout:
//!
//! - A *probe* is an evaluation at a step s from the best point x.
//! - Its *bend* is the second difference f(x + s) − 2f(x) + f(x − s), which is about sᵀ∇²f s. With
//!   a gradient it is measured as s·y, where y is the change in the gradient.
//! - The *rise* is the bend that a probe's length is chosen to give. It is well above the noise in
//!   f, and small enough for f to be nearly quadratic.
//! - A *fall* is a decrease in f, and the *gap* is the fall to the minimum of the quadratic model.
//! - f is *rough* if its samples differ from that model by more than the noise explains.

mod axes;
mod axis_fits;
mod covariance;
mod cross_terms;
mod ending;
mod hessian;
mod line;
mod lowest;
mod parabola;
mod probes;
mod scales;
mod site;
mod survey;

pub(super) use covariance::covariance;
pub(super) use ending::{Evidence, MovedBounds};
pub(super) use hessian::HessianCheck;
pub(super) use scales::Scales;

use super::descent::Descent;
use super::vectors::processes;
use crate::Status;
use crate::calls::Calls;
use crate::noise::LARGEST_NOISE;
use crate::outcome::Minimum;
use cg_core::{Scalar, Vector};
use lowest::Lowest;
use probes::Probes;
use site::Site;

/// With many variables, each series of [`Probes`] has one probe for every `GRADIENTS_PER_PROBE`
/// gradients that the run has taken, up to `PROBES`. If the run has not decreased f at all, each
/// has `PROBES`.
const GRADIENTS_PER_PROBE: usize = 40;
const PROBES: usize = 20;
/// A move of this many rounding errors is within the last digits of x.
const LAST_DIGITS: f64 = 1e3;

#[derive(Clone, Copy, Debug)]
pub(super) enum Verdict {
    Minimum(Minimum),
    /// The check has found a lower point, which is now the best.
    Lower {
        /// Whether the point came from a model with no negative curvature.
        is_convex: bool,
        /// Set if the new point is already known to be a minimum.
        minimum: Option<Minimum>,
    },
    Flawed(Flaw),
}

/// Why the check can show neither a minimum nor a lower point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Flaw {
    Kink,
    WrongGradient,
    /// The measurements are inconclusive, or the predicted decrease cannot be achieved, as at the
    /// edge of the domain.
    Unresolved,
}

pub(super) struct Check {
    /// The number of variables, if they are few enough to measure the Hessian.
    few_variables: Option<usize>,
    is_bounded: bool,
    hessian: Option<Box<(HessianCheck, Lowest)>>,
    /// The relative rounding error of a sum over all variables, in units of the precision.
    rounding: f64,
    /// Whether the start has a 0, or two adjacent elements that are equal. The iterates preserve
    /// any symmetry that f and the start share, so they can converge to a saddle.
    may_be_symmetric: bool,
    /// The scales of the last check.
    scales: Scales,
}

fn precision_of_values<V: Vector>(descent: &Descent<V>) -> f64 {
    if descent.monitor.noise.is_single() { f32::PRECISION } else { V::Scalar::PRECISION }
}

impl Check {
    /// `variables` counts those of all processes.
    pub fn new(variables: usize, is_distributed: bool, is_bounded: bool) -> Self {
        let are_few = !is_distributed && variables <= HessianCheck::MOST_VARIABLES;
        let (rounding, scales) = (0.5 + 0.5 * (variables as f64).sqrt(), Scales::default());
        Self {
            few_variables: are_few.then_some(variables),
            is_bounded,
            hessian: None,
            rounding,
            may_be_symmetric: false,
            scales,
        }
    }

    /// Begins a run from `start`.
    pub fn begin<V: Vector>(&mut self, start: &V) {
        let elements = start.elements().iter().map(|x| x.to_f64());
        self.reserve();
        match self.hessian.as_deref_mut() {
            Some((hessian, _)) => hessian.begin(elements),
            None => {
                self.may_be_symmetric = processes::any(
                    start,
                    elements
                        .clone()
                        .zip(elements.skip(1))
                        .any(|(a, b)| a == b || a == 0.0 || b == 0.0),
                )
            }
        }
    }

    pub fn measures_hessian(&self) -> bool {
        self.few_variables.is_some()
    }

    /// Allocates now what a run otherwise would at its first check.
    pub fn reserve(&mut self) {
        if let Some(n) = self.few_variables {
            self.hessian.get_or_insert_with(|| {
                Box::new((HessianCheck::new(n, self.is_bounded), Lowest::new(n)))
            });
        }
    }

    /// The last measurement of the Hessian, if there are few variables.
    pub fn hessian(&self) -> Option<&HessianCheck> {
        self.hessian.as_deref().map(|(hessian, _)| hessian)
    }

    /// The error in f that the last check found.
    pub fn noise(&self) -> f64 {
        self.scales.noise
    }

    /// Checks the best point.
    pub fn judge<V: Vector>(
        &mut self,
        descent: &mut Descent<V>,
        calls: &mut dyn Calls<V>,
    ) -> Result<Verdict, Status> {
        let best = *descent.points.best();
        let of_values = precision_of_values(descent);
        let sampled = calls.estimator().map_or(0.0, |gradient| gradient.appraisal().noise);
        let sensitivity = descent.points.evaluated(&best).sensitivity();
        let rounding = self.rounding * best.value.abs() + sensitivity;
        let fall = (descent.monitor.record.first_value - best.value).max(0.0);
        // An f of exactly 0 may have underflowed.
        let rounding = if best.value == 0.0 { rounding + of_values * fall } else { rounding };
        // If f is 0 to within the effect of the last digits of x, all of its value counts as noise.
        // A step along a flat direction could lower it only by chance.
        let is_spent =
            (0.0..=of_values * fall.min(LAST_DIGITS * sensitivity)).contains(&best.value);
        let scales = Scales {
            value: best.value,
            fall,
            noise: (of_values * rounding).max(if is_spent { best.value } else { 0.0 }),
            precision: of_values,
            ..Scales::default()
        };

        let (first_x_max, first_scale, stop) =
            (descent.start.x_max, descent.start.scale, descent.stop);
        let is_endless = descent.start.has_fallen_endlessly(&best);
        let meets_tolerance = descent.stop.meets_tolerance(best.size);
        // The check is inconclusive if the rounding of x changes f by far more than |f| plus the
        // run's whole decrease.
        if fall > 0.0 && scales.noise > parabola::WINDOW * scales.size() {
            return Ok(Verdict::Flawed(Flaw::Unresolved));
        }
        let allowed = match meets_tolerance {
            true => scales.left_at_tolerance(best.size.max, stop.first_gradient().max),
            false if scales.has_vanished() => scales.precision * scales.fall,
            false => 0.0,
        };

        let usual = (descent.evaluator.gradients() / GRADIENTS_PER_PROBE).min(PROBES);
        let counts = match scales.fall {
            0.0 => [PROBES; 2],
            _ => [usual.max(1), usual.max(usize::from(self.may_be_symmetric))],
        };
        let uses_gradient = calls.estimator().is_none() || !self.measures_hessian();
        self.reserve();
        let mut site = Site::new(descent, calls, scales, uses_gradient);
        // The estimate of the noise from the finite differences may be out of date.
        if sampled > scales.visible() {
            site.measure_noise_of_differences()?;
        }
        let verdict = match self.hessian.as_deref_mut() {
            Some((hessian, lowest)) => {
                site.lowest = Some(lowest);
                let verdict = hessian.judge(&mut site, &stop);
                let is_minimum = matches!(
                    verdict,
                    Ok(Verdict::Minimum(_) | Verdict::Lower { minimum: Some(_), .. })
                );
                let margin = match verdict {
                    _ if is_minimum => site.scales.negligible().max(if scales.has_vanished() {
                        scales.value
                    } else {
                        0.0
                    }),
                    // If the gradient is wrong at the start, the run ends there unless a probe is
                    // far lower.
                    Ok(Verdict::Flawed(Flaw::WrongGradient)) if fall == 0.0 => {
                        LARGEST_NOISE * site.scales.size()
                    }
                    _ => 0.0,
                };
                let has_moved =
                    site.lowest.take().is_some_and(|lowest| lowest.hand_over(&mut site.f, margin));
                verdict.map(|verdict| {
                    if has_moved && is_minimum {
                        Verdict::Lower { is_convex: false, minimum: None }
                    } else {
                        verdict
                    }
                })
            }
            None => {
                let x_size = site.f.direction.size_of(site.f.points.x(best.x)).max.max(first_x_max);
                Probes::new(counts, x_size, allowed, meets_tolerance).judge(&mut site)
            }
        };
        self.scales = site.scales;
        // Where the errors in f rival both its size and its scale at the start, any f looks flat.
        // After an endless fall, even far smaller errors can look like a minimum.
        let (noise, size) = (site.scales.visible(), site.scales.size());
        let is_credible = |minimum: &Minimum| match is_endless {
            true => minimum.is_measured && minimum.flat == 0 && noise < of_values.sqrt() * size,
            false => minimum.flat == 0 || noise <= LARGEST_NOISE * size.max(first_scale),
        };
        verdict.map(|verdict| match verdict {
            Verdict::Minimum(minimum) if site.has_lost_a_fall || !is_credible(&minimum) => {
                Verdict::Flawed(Flaw::Unresolved)
            }
            Verdict::Lower { is_convex, minimum } => {
                Verdict::Lower { is_convex, minimum: minimum.filter(is_credible) }
            }
            verdict => verdict,
        })
    }

    /// At a minimum whose Hessian is known, tries a step that makes the gradient smaller. Returns
    /// whether the best point has moved.
    pub fn polish<V: Vector>(
        &mut self,
        descent: &mut Descent<V>,
        calls: &mut dyn Calls<V>,
    ) -> Result<bool, Status> {
        let is_worthwhile = calls.estimator().is_none() || !descent.stop.aim().settles;
        let Some((hessian, lowest)) = self.hessian.as_deref_mut().filter(|_| is_worthwhile) else {
            return Ok(false);
        };
        self.scales.value = self.scales.value.min(descent.points.best().value);
        let mut site = Site::new(descent, calls, self.scales, true);
        site.lowest = Some(lowest);
        let is_flatter = hessian.polish(&mut site)?;
        let margin = self.scales.negligible();
        Ok(site.lowest.take().is_some_and(|lowest| lowest.hand_over(&mut site.f, margin))
            || is_flatter)
    }
}
