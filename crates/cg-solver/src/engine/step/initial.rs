//! What the last step says about the next: its first trial, and the correction of its secant.

use crate::engine::progress::noise::Noise;
use crate::engine::vectors::Point;
use cg_core::internal::Bend;
use cg_linesearch::{AdaptiveTrial, FirstTrial, PreviousStep, Ray};
use std::sync::Arc;

/// A step whose slope is still this part of the first was too short to judge the next one by. A
/// search that only backtracks would otherwise never let the first trials grow again.
const STILL_STEEP: f64 = 0.9;
/// The secant is corrected only if the evidence exceeds the noise by this factor, and then by a
/// factor of at most this.
const CLEAR_DEFECT: f64 = 10.0;
const MAX_CORRECTION: f64 = 4.0;
/// Where no reach holds each variable back, it lengthens s by at most this many times the part of the
/// slope that is left. After a step to the line's minimum, the next direction turns away from the line,
/// and a longer s would only make it overshoot.
const STRETCH_PER_SLOPE: f64 = 15.0;

pub(in crate::engine) struct InitialStep {
    rule: Arc<dyn FirstTrial>,
    /// Whether the method's own rule has given way to the library's.
    changed: bool,
    corrects_secant: bool,
    previous: Option<PreviousStep>,
    /// What a checkpoint suggests for the first line, unless that has a unit step.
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

    /// The next step owes nothing to the last.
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

    /// Takes note of a step from `origin` to `point`, along a direction of this `length`.
    #[inline]
    pub fn record(&mut self, origin: &Point, point: &Point, length: f64) {
        let stretch = if point.slope < STILL_STEEP * origin.slope { 2.0 } else { 1.0 };
        let slope = point.bend.map_or(origin.slope, |bend| bend.at_start / point.alpha);
        let step = PreviousStep::new(stretch * point.alpha, origin.value, slope, length);
        // A return to the best point is no step along the line.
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

    /// The step to `new` as the formula is told it. y shows the mean curvature over the step, and
    /// Biggs' (1971) factor on s makes the pair show that at its end. The cubic gives the two.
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
