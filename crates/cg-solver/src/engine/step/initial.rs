//! Uses the last step to choose the first trial of the next line, and to correct the secant pair.

use crate::engine::progress::noise::Noise;
use crate::engine::vectors::Point;
use cg_core::internal::Bend;
use cg_linesearch::{AdaptiveTrial, FirstTrial, PreviousStep, Ray};
use std::sync::Arc;

/// If φ′(α) < `STILL_STEEP`·φ′(0), the step was too short, and is recorded at twice its length.
/// Otherwise the first trials could never grow under a search that only backtracks.
const STILL_STEEP: f64 = 0.9;
/// The secant pair is corrected only if the defect of the trapezoid rule exceeds `CLEAR_DEFECT`
/// times the noise. s then changes by a factor of at most `MAX_CORRECTION`.
const CLEAR_DEFECT: f64 = 10.0;
const MAX_CORRECTION: f64 = 4.0;
/// Unless each variable has its own reach, s is lengthened by a factor of at most
/// 1 + `STRETCH_PER_SLOPE`·max(0, φ′(α)/φ′(0)). After a step to the line's minimum, the next
/// direction turns away from the line, and a longer s would make it overshoot.
const STRETCH_PER_SLOPE: f64 = 15.0;

pub(in crate::engine) struct InitialStep {
    rule: Arc<dyn FirstTrial>,
    /// Whether recovery has replaced the method's rule by [`AdaptiveTrial`].
    changed: bool,
    corrects_secant: bool,
    previous: Option<PreviousStep>,
    /// A first trial for a line with no previous step, such as from a checkpoint. A direction that
    /// is scaled for a unit step tries 1 instead.
    suggested: Option<f64>,
}

impl InitialStep {
    pub fn new(rule: Arc<dyn FirstTrial>, corrects_secant: bool) -> Self {
        Self { rule, changed: false, corrects_secant, previous: None, suggested: None }
    }

    pub fn begin(&mut self) {
        self.changed = false;
        self.forget();
    }

    pub fn change_rule(&mut self) {
        self.changed = true;
    }

    /// Forgets the last step, so that it does not affect the next first trial.
    pub fn forget(&mut self) {
        (self.previous, self.suggested) = (None, None);
    }

    pub fn suggest(&mut self, step: Option<f64>) {
        self.suggested = step.filter(|step| *step > 0.0 && step.is_normal());
    }

    /// f before the last step, if that is remembered.
    #[inline]
    pub fn previous_value(&self) -> Option<f64> {
        self.previous.map(|previous| previous.value)
    }

    /// Records a step from `origin` to `point`, along a direction whose norm is `length`.
    #[inline]
    pub fn record(&mut self, origin: &Point, point: &Point, length: f64) {
        let stretch = if point.slope < STILL_STEEP * origin.slope { 2.0 } else { 1.0 };
        let slope = point.bend.map_or(origin.slope, |bend| bend.at_start / point.alpha);
        let step = PreviousStep::new(stretch * point.alpha, origin.value, slope, length);
        // A return to the best point has α = 0, and does not count as a step.
        self.previous = (point.alpha != 0.0).then_some(step);
    }

    #[inline]
    pub fn first_trial(&self, ray: Ray) -> f64 {
        if let (None, Some(step)) = (self.previous, self.suggested) {
            return if ray.scaled { 1.0 } else { step };
        }
        let ray = ray.with_previous(self.previous);
        let usable = |alpha: &f64| alpha.is_normal() && *alpha > 0.0;
        let own = (!self.changed).then(|| self.rule.first_trial(&ray));
        own.filter(usable)
            .or_else(|| Some(AdaptiveTrial.first_trial(&ray)).filter(usable))
            .unwrap_or_else(|| ray.length.recip())
    }

    /// The step length to `new` that the formula sees, after Biggs' (1971) correction. y measures
    /// the mean curvature over the step, but the next step needs the curvature at its end. So s is
    /// divided by the ratio of the latter to the former, taken from the cubic that interpolates φ
    /// and φ′ at both ends.
    #[inline]
    pub fn secant_step(&self, new: &Point, noise: &Noise, may_overshoot: bool) -> f64 {
        let applies = self.corrects_secant && !new.estimated;
        let Some(old) = self.previous.filter(|_| applies) else { return new.alpha };
        let slope = new.bend.map_or(new.slope, |Bend { at_end, .. }| at_end / new.alpha);
        let curvature = new.alpha * (slope - old.slope);
        let defect = new.value - old.value - 0.5 * new.alpha * (slope + old.slope);
        if curvature > 0.0 && defect.abs() > CLEAR_DEFECT * noise.allowance(old.value) {
            let ratio = 1.0 - 6.0 * defect / curvature;
            let slope_left = if may_overshoot { (slope / old.slope).max(0.0) } else { 1.0 };
            let longest = 1.0 + STRETCH_PER_SLOPE * slope_left;
            new.alpha * ratio.clamp(longest.min(MAX_CORRECTION).recip(), MAX_CORRECTION).recip()
        } else {
            new.alpha
        }
    }
}
