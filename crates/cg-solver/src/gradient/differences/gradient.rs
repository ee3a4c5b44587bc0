//! Assembles the gradient. It chooses which differences to take, and when to spend calls on
//! checking them.
//!
//! The first gradient uses central differences, which also give each variable's curvature. With the
//! forward formula, later ones are completed to central differences only when their truncation
//! error matters. That step is called a *survey*. When a gradient meets the stop test, its error is
//! measured, and is reduced if necessary by a better step or a formula of higher order. That is
//! called *refinement*. The noise in f is measured only after a search has failed, or if refinement
//! finds a significant error.

use super::neighbourhood::{Cost, Neighbourhood};
use super::noise::Noise;
use super::refinement::Difference;
use super::variable::{Scales, Usual, Variable};
use cg_core::OutOfMemory;
use cg_core::internal::{Aim, Appraisal};

/// An error below this fraction of the tolerance is always acceptable.
const SHARE_OF_TOLERANCE: f64 = 0.5;
/// The largest acceptable ratio of the error to the gradient, with each element of both divided by
/// √|f″ᵢ|.
const BEARABLE: f64 = 0.1;
/// The curvatures count as current until x has moved by this fraction of the distance over which
/// they may change.
const NEARBY: f64 = 0.01;
/// A decrease of this many times the resolution clears the count of failed searches.
const CLEAR_FALL: f64 = 1e3;
/// A point can be declared a minimum to working precision only if f varies by more than
/// `LEAST_SHAPE`·resolution. Stopping on the values alone, whatever the gradient, needs
/// `FINE_SHAPE`·resolution.
const LEAST_SHAPE: f64 = 1e4;
const FINE_SHAPE: f64 = 1e7;

#[derive(Default)]
pub(super) struct Gradient {
    pub aim: Aim,
    pub variables: Vec<Variable>,
    /// Whether the run uses a named method, whose results must stay the same bit for bit.
    pub is_published: bool,
    /// Whether the solver has set the steps, as the bundle method does.
    steps_given: bool,
    pub appraisal: Appraisal,
    noise: Noise,
    /// f at the last point, or `None` before the first. `change` is its decrease from the point
    /// before.
    value: Option<f64>,
    change: f64,
    /// How far x has moved since the curvatures were measured, and since the formulas were refined.
    since_survey: f64,
    since_refinement: Option<f64>,
    /// The failed searches since the last clear decrease in f. `just_failed` says that the next
    /// gradient follows one.
    failures: usize,
    just_failed: bool,
    value_at_failure: f64,
}

impl Gradient {
    pub fn new(n: usize) -> Result<Self, OutOfMemory> {
        OutOfMemory::check::<f64>(size_of::<Variable>().div_ceil(size_of::<f64>()), n)?;
        Ok(Self { variables: vec![Variable::default(); n], ..Self::default() })
    }

    /// Forgets the last run.
    pub fn reset(&mut self) {
        self.variables.fill(Variable::default());
        *self = Self { variables: std::mem::take(&mut self.variables), ..Self::default() };
    }

    /// Whether this run has yet to take a gradient.
    pub fn is_unused(&self) -> bool {
        self.value.is_none()
    }

    /// Makes the next gradient more accurate after a failed search. After one failure it is
    /// central, and the noise is measured. After two it is also refined. Returns false after more,
    /// since nothing is left to try.
    pub fn sharpen(&mut self) -> bool {
        let value = self.value.unwrap_or_default();
        if value < self.value_at_failure - CLEAR_FALL * self.appraisal.resolution {
            self.failures = 0;
        }
        if std::mem::take(&mut self.steps_given) {
            self.variables.iter_mut().for_each(|variable| variable.curvature = 0.0);
        }
        let lowest = if self.failures == 0 { value } else { value.min(self.value_at_failure) };
        (self.failures, self.value_at_failure) = (self.failures + 1, lowest);
        self.just_failed = self.failures <= 2;
        self.just_failed
    }

    pub fn set_step(&mut self, index: usize, step: f64) {
        let variable = &mut self.variables[index];
        (variable.difference.stencil.step, variable.curvature) = (step, step.recip());
        self.steps_given = true;
    }

    /// Applies the user's formula with the current steps and no adaptation, so that the number of
    /// calls is fixed.
    pub fn sample_plainly(&mut self, f: &mut dyn Neighbourhood, usual: Usual) {
        let cost = Cost { most: usual.order, reserved: 0 };
        sample_each(&mut self.variables, f, cost, |f, index, variable| {
            let step = variable.plain_step(f.axis(index).x, usual);
            variable.sample(f, index, (usual.order, step), usual.order);
        })
        .for_each(drop);
    }

    /// The gradient at a point where f is `value`. Returns whether it meets the stop test, and its
    /// measured error does too.
    pub fn estimate(&mut self, f: &mut dyn Neighbourhood, usual: Usual, value: f64) -> bool {
        let (is_first, just_failed) = (self.value.is_none(), std::mem::take(&mut self.just_failed));
        self.move_to(f, value);
        if self.steps_given
            || (is_first && f.calls_left() < 2 * self.variables.len() && usual.order == 1)
        {
            self.sample_plainly(f, usual);
            self.since_survey = f64::INFINITY;
            return false;
        }
        if just_failed {
            self.measure_noise(f);
        }
        self.sample(f, usual);
        let is_stale = self.since_survey > NEARBY;
        let is_central = usual.order == 2 || is_first || just_failed || self.failures > 1;
        // A step can be so long that no sample lies in the domain of f. The survey then tries
        // shorter steps.
        let mut lacks_a_slope = false;
        for variable in self.variables.iter_mut().filter(|v| v.slope.is_nan() && !self.is_published)
        {
            (variable.refined, lacks_a_slope) = (false, true);
        }
        if is_central
            || lacks_a_slope
            || self.meets_tolerance(f)
            || (is_stale && self.bias_matters(f))
        {
            self.survey(f);
        }
        if (is_first || just_failed || self.meets_tolerance(f)) && self.finds_jumps(f) {
            self.sample(f, usual);
            self.survey(f);
        }
        self.appraisal = self.appraise(f);
        let Scales { noise, harmless, .. } = self.scales(f);
        // Formulas of higher order gain two or three digits, or more if the noise comes from a
        // large constant in f.
        let roundings = self
            .projected(f)
            .filter(|(_, slope)| *slope != 0.0)
            .map(|(v, _)| v.difference.rounding(noise));
        let rounding = roundings.fold(0.0, f64::max) / harmless;
        let is_hopeful = rounding < 100.0 || noise > 1e-13 * self.noise.fall();
        let goes_on = self.appraisal.at_limit
            && !self.settles(self.appraisal.resolution)
            && self.since_refinement.is_none();
        let needs_finer = goes_on && rounding > 0.5 && is_hopeful;
        if !(self.meets_tolerance(f) || needs_finer || (just_failed && self.failures > 1)) {
            return false;
        }
        let error = self.refine(f, just_failed);
        self.appraisal = self.appraise(f);
        error <= self.aim.tolerance && self.meets_tolerance(f)
    }

    fn move_to(&mut self, f: &dyn Neighbourhood, value: f64) {
        self.change = self.value.replace(value).map_or(0.0, |earlier| (earlier - value).max(0.0));
        self.noise.move_to(value);
        let scales = self.scales(f);
        let variables = self.variables.iter_mut().enumerate();
        let distance =
            variables.map(|(index, v)| v.move_to(f.axis(index), scales)).fold(0.0, f64::max);
        self.since_survey += distance;
        self.since_refinement =
            self.since_refinement.map(|sum| sum + distance).filter(|sum| *sum < 0.5);
        if self.since_refinement.is_none() {
            self.variables.iter_mut().for_each(|variable| variable.refined = false);
        }
    }

    fn scales(&self, f: &dyn Neighbourhood) -> Scales {
        let elements = if self.aim.euclidean { self.variables.len() as f64 } else { 1.0 };
        let tolerance =
            self.aim.tolerance.min(self.aim.most_squared.map_or(f64::INFINITY, f64::sqrt));
        Scales {
            noise: f.rounding().max(self.noise.measured()),
            level: self.value.map_or(0.0, f64::abs) + self.change,
            harmless: SHARE_OF_TOLERANCE * tolerance / elements.sqrt(),
        }
    }

    /// Takes each variable's difference, while reserving enough calls for the usual formula on the
    /// remaining ones.
    fn sample(&mut self, f: &mut dyn Neighbourhood, usual: Usual) {
        let (n, scales) = (self.variables.len(), self.scales(f));
        let orders = self.variables.iter().filter(|v| v.refined).map(|v| v.difference.order);
        let cost = Cost { most: orders.fold(usual.order, usize::max) + 1, reserved: usual.order };
        sample_each(&mut self.variables, f, cost, |f, index, variable| {
            let calls = f.calls_left().saturating_sub(usual.order * (n - index - 1));
            variable.refined &= variable.difference.order <= calls;
            let formula = match variable.refined {
                true => (variable.difference.order, variable.difference.stencil.step),
                false => (usual.order, variable.next_step(f.axis(index), usual, scales)),
            };
            if calls > 0 || f.axis(index).is_fixed() {
                variable.sample(f, index, formula, calls);
                variable.correct();
            }
        })
        .for_each(drop);
        // For a convex f, Hᵢᵢ ≥ yᵢ²/(s·y). This bound updates the curvatures between surveys, as f
        // becomes steeper.
        let y = |variable: &Variable| variable.slope - variable.earlier_slope;
        let sy: f64 = self.variables.iter().map(|variable| variable.moved * y(variable)).sum();
        for variable in self.variables.iter_mut().filter(|_| sy > 0.0 && self.since_survey > NEARBY)
        {
            let (least, size) = (y(variable).powi(2) / sy, variable.curvature.abs());
            if least > size {
                variable.curvature = if size > 0.0 { least.min(10.0 * size) } else { least };
            }
        }
    }

    /// Makes the differences central, and so measures the curvatures.
    fn survey(&mut self, f: &mut dyn Neighbourhood) {
        let (n, scales) = (self.variables.len(), self.scales(f));
        let cost = Cost { most: Variable::SURVEY_CALLS, reserved: 1 };
        sample_each(&mut self.variables, f, cost, |f, index, variable| {
            if !variable.refined {
                variable.survey(f, index, scales, n - index - 1);
            }
        })
        .for_each(drop);
        if f.calls_left() > 0 {
            self.since_survey = 0.0;
        }
    }

    fn measure_noise(&mut self, f: &mut dyn Neighbourhood) {
        let before = self.scales(f).noise;
        self.noise.measure(f, &|index| self.variables[index].difference.stencil.step);
        self.forget_steps_below(f, before);
    }

    /// For each variable whose samples all left f unchanged, tests whether f is flat or is rounded
    /// to coarse jumps. Returns whether the estimate of the noise has grown enough to invalidate
    /// the steps.
    fn finds_jumps(&mut self, f: &mut dyn Neighbourhood) -> bool {
        let Scales { noise, harmless, .. } = self.scales(f);
        for (index, variable) in self.variables.iter().enumerate() {
            let stencil = variable.difference.stencil;
            if stencil.is_flat() && self.scales(f).noise <= harmless * stencil.step {
                self.noise.look_for_jump(f, index, stencil.step, harmless * stencil.step);
            }
        }
        self.forget_steps_below(f, noise)
    }

    /// Discards the curvatures and the refined steps if the noise is now over 100 times the earlier
    /// `noise`. Returns whether it did.
    fn forget_steps_below(&mut self, f: &dyn Neighbourhood, noise: f64) -> bool {
        let has_grown = self.scales(f).noise > 100.0 * noise;
        for variable in self.variables.iter_mut().filter(|_| has_grown) {
            (variable.curvature, variable.refined, self.since_refinement) = (0.0, false, None);
        }
        has_grown
    }

    /// Measures the error of each element, and reduces those that matter. Returns the norm of the
    /// errors.
    fn refine(&mut self, f: &mut dyn Neighbourhood, knows_noise: bool) -> f64 {
        let Scales { noise, harmless, .. } = self.scales(f);
        let cost = Cost { most: Difference::TRUNCATION_CALLS, reserved: 0 };
        let are_small = sample_each(&mut self.variables, f, cost, |f, index, variable| {
            variable.is_held(f.axis(index), noise) || {
                variable.difference.measure_truncation(f, index, noise);
                variable.difference.truncation <= 0.02 * harmless
            }
        });
        let is_plain = are_small.filter(|is_small| !is_small).count() == 0;
        // If every truncation estimate is tiny, significant noise is unlikely, so it need not be
        // measured.
        if !is_plain && !knows_noise {
            self.noise.measure(f, &|index| self.variables[index].difference.stencil.step);
        }
        let (noise, mut errors) = (self.scales(f).noise, 0.0);
        let cost = Cost { most: Difference::REFINEMENT_CALLS, reserved: 0 };
        let results = sample_each(&mut self.variables, f, cost, |f, index, variable| {
            if variable.is_held(f.axis(index), noise) {
                return None;
            }
            let is_refined = variable.difference.error(noise) > harmless;
            if is_refined {
                variable.difference = variable.difference.refined(f, index, noise, harmless);
                (variable.slope, variable.refined) = (variable.difference.slope(), true);
            }
            Some((variable.difference.error(noise), is_refined))
        });
        for (error, is_refined) in results.flatten() {
            errors = norm(self.aim, errors, error);
            self.since_refinement = self.since_refinement.or(is_refined.then_some(0.0));
        }
        let all_fixed = (0..self.variables.len()).all(|index| f.axis(index).is_fixed());
        if (f.calls_left() > 0 || all_fixed) && !self.noise.has_cliff {
            errors
        } else {
            f64::INFINITY
        }
    }

    fn appraise(&self, f: &dyn Neighbourhood) -> Appraisal {
        let (noise, value) = (self.scales(f).noise, self.value.unwrap_or_default());
        let resolution = f.resolution().max(2.0 * self.noise.measured());
        let falls = self.projected(f).filter(|(_, slope)| *slope != 0.0);
        let fall =
            falls.map(|(v, slope)| 0.5 * slope * (slope / v.curvature.abs())).fold(0.0, f64::max);
        let is_checked = self.since_survey <= NEARBY && !self.noise.has_cliff;
        // If f varies by little more than its rounding error, no minimum can be identified.
        let shows_shape = self.variation() > LEAST_SHAPE * resolution;
        // A second difference across a kink does not predict the remaining decrease.
        let is_smooth = !self.variables.iter().any(|variable| variable.is_kinked);
        let at_limit = fall <= resolution && is_checked && shows_shape && is_smooth;
        let is_lost = |(variable, slope): (&Variable, f64)| {
            let error = if variable.refined {
                variable.difference.error(noise)
            } else {
                4.0 * variable.difference.rounding(noise)
            };
            slope.abs() <= error.max(self.aim.tolerance)
        };
        Appraisal {
            resolution,
            noise: self.noise.measured(),
            fall,
            at_limit,
            is_lost: self.settles(resolution) || self.projected(f).all(is_lost),
            limit: if at_limit { Some(value - 30.0 * resolution) } else { self.appraisal.limit },
            slope_error: self.variables.iter().map(|v| 2.0 * v.bias() * v.moved.abs()).sum(),
        }
    }

    /// How much f is known to vary: the larger of its decrease so far and max |f″ᵢ|·max(1, |xᵢ|)².
    fn variation(&self) -> f64 {
        let resolved = self.variables.iter().filter(|variable| variable.resolved);
        let bends =
            resolved.map(|v| v.curvature.abs() * v.difference.stencil.x.abs().max(1.0).powi(2));
        bends.fold(self.noise.fall(), f64::max)
    }

    /// Whether the run should stop once the predicted decrease is below the resolution of f. It
    /// should not if the values are coarse, since they can then hide a whole valley.
    fn settles(&self, resolution: f64) -> bool {
        self.aim.settles && self.variation() > FINE_SHAPE * resolution
    }

    /// Whether the truncation error of the forward differences may be significant compared with the
    /// gradient.
    fn bias_matters(&self, f: &dyn Neighbourhood) -> bool {
        let (mut gradient, mut bias) = (0.0, 0.0);
        for (variable, slope) in self.projected(f).filter(|(_, slope)| *slope != 0.0) {
            gradient += slope * (slope / variable.curvature.abs());
            bias += 0.5 * variable.bias() * variable.difference.stencil.step;
        }
        let is_lost = gradient < 2.0 * self.variables.len() as f64 * self.appraisal.resolution;
        is_lost
            || gradient.is_nan()
            || BEARABLE * gradient.sqrt() < (3.0 * self.since_survey).min(1.0) * bias.sqrt()
    }

    fn meets_tolerance(&self, f: &dyn Neighbourhood) -> bool {
        // The solver rounds the elements, and sums their squares in another order.
        const SLACK: f64 = 1.0 + 1e-6;
        let size = self.projected(f).fold(0.0, |size, (_, slope)| norm(self.aim, size, slope));
        let squared = || self.projected(f).map(|(_, slope)| slope * slope).sum::<f64>();
        let is_near = || {
            self.appraisal.at_limit || self.aim.most_squared.is_none_or(|most| squared() <= most)
        };
        size <= SLACK * self.aim.tolerance && is_near()
    }

    /// Each variable, with its element of the projected gradient.
    fn projected(&self, f: &dyn Neighbourhood) -> impl Iterator<Item = (&Variable, f64)> {
        self.variables.iter().enumerate().map(move |(index, variable)| {
            let axis = f.axis(index);
            (variable, axis.interval.project(axis.x, variable.slope))
        })
    }

    /// The curvature of variable `index` for the initial scaling. It is kept positive, and large
    /// enough that the variable's Newton step is at most 1000·max(1, |xᵢ|).
    pub fn stiffness(&self, index: usize) -> f64 {
        let Variable { slope, curvature, difference, .. } = self.variables[index];
        let size = difference.stencil.x.abs().max(1.0);
        match curvature.abs().max(1e-3 * slope.abs() / size) {
            // f does not depend on this variable yet, like b in a·exp(−b·t) while a = 0.
            0.0 => (self.value.map_or(0.0, f64::abs) + self.appraisal.fall) / (size * size),
            curvature => curvature,
        }
    }
}

/// Runs `task` for each variable in turn, lazily, as the iterator is consumed. If f takes batches,
/// the variables' samples are evaluated together.
fn sample_each<R>(
    variables: &mut [Variable],
    f: &mut dyn Neighbourhood,
    cost: Cost,
    task: impl Fn(&mut dyn Neighbourhood, usize, &mut Variable) -> R,
) -> impl Iterator<Item = R> {
    (0..variables.len()).map(move |index| {
        let rehearse =
            &mut |f: &mut dyn Neighbourhood, j: usize| _ = task(f, j, &mut { variables[j] });
        f.fetch_ahead(index..variables.len(), cost, rehearse);
        task(f, index, &mut variables[index])
    })
}

/// The norm of a vector of this `size` with one more `element`. NaN counts as infinite.
fn norm(aim: Aim, size: f64, element: f64) -> f64 {
    let element = if element.is_nan() { f64::INFINITY } else { element.abs() };
    if aim.euclidean { libm::hypot(size, element) } else { size.max(element) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_that_only_alternate_renew_no_sharpening() {
        let mut gradient = Gradient::default();
        let sharpens = [1.0, 2.0, 1.0, 2.0, 1.0, 0.5].map(|value| {
            gradient.value = Some(value);
            gradient.sharpen()
        });
        assert_eq!(sharpens, [true, true, false, false, false, true]);
    }
}
