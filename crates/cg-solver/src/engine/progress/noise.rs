//! How far the values of f can be trusted.

use crate::engine::start::is_single;
use crate::engine::vectors::Point;
use cg_core::Scalar;

/// A change in f is unexplained if it exceeds what the slopes allow by this factor.
const BEYOND_THE_SLOPES: f64 = 10.0;
/// A slope is steady if it has changed by less than this part.
const STEADY: f64 = 0.1;
/// A steady slope is contradicted if f misses its prediction by more than this part.
const CONTRADICTED: f64 = 0.5;
/// A prediction is clear if it exceeds the allowance by this factor.
const CLEAR: f64 = 100.0;
/// This many clear contradictions show a wrong gradient.
const CONVINCING: usize = 3;
/// A change above this part of f's scale is a wall or a cliff, and never noise.
const LARGEST_NOISE: f64 = 0.01;
/// The allowance is this many times the error that was seen.
const MARGIN: f64 = 4.0;
/// What was learnt shrinks by this factor in each step, in case it was a feature of f.
const FADING: f64 = 0.97;

/// The allowance for error in f: rounding, and whatever more the trials have shown.
#[derive(Clone, Copy, Default)]
pub(in crate::engine) struct Noise {
    /// The relative rounding error of a sum over all variables.
    rounding: f64,
    /// The largest relative error that is believed before any search has failed.
    credible: f64,
    start_value: f64,
    learnt: f64,
    /// The largest error seen since the last progress that was too large to be believed at once.
    suspected: f64,
    /// Trials since the last progress at which f contradicted a steady slope.
    contradictions: usize,
    /// The change in f at the last of them.
    contradicting_change: f64,
}

impl Noise {
    pub fn new<T: Scalar>(variables: usize) -> Self {
        let credible = if is_single::<T>() { 1e-3 } else { 1e-6 };
        let rounding = (8.0 * (1.0 + (variables as f64).sqrt()) * T::PRECISION).min(credible);
        Self { rounding, credible, ..Self::default() }
    }

    /// Forgets all that was learnt.
    pub fn begin(&mut self, start_value: f64) {
        *self = Self {
            rounding: self.rounding,
            credible: self.credible,
            start_value,
            ..Self::default()
        };
    }

    /// Takes over what an earlier run had learnt.
    pub fn assume(&mut self, learnt: f64) {
        self.learnt = learnt;
    }

    #[inline]
    pub fn allowance(&self, value: f64) -> f64 {
        self.rounding * value.abs() + self.learnt
    }

    /// The part of that which is rounding.
    pub fn rounding(&self, value: f64) -> f64 {
        self.rounding * value.abs()
    }

    /// Compares a trial with the start of its line. Returns the change in f if the slopes at the two
    /// cannot explain it, and the allowance does not cover it.
    #[inline]
    pub fn unexplained(&self, origin: &Point, trial: &Point) -> Option<f64> {
        let change = (trial.value - origin.value).abs();
        let explicable = trial.alpha.abs() * origin.slope.abs().max(trial.slope.abs());
        let unexplained =
            change > BEYOND_THE_SLOPES * explicable && change > self.allowance(origin.value);
        (trial.is_finite() && unexplained).then_some(change)
    }

    /// Learns from a trial whose line starts at an evaluated point. Returns whether the allowance
    /// has grown.
    #[inline]
    pub fn observe(&mut self, origin: &Point, trial: &Point) -> bool {
        let allowance = self.allowance(origin.value);
        let (change, predicted) = (trial.value - origin.value, trial.alpha * origin.slope);
        // Slopes say little of a step that a bound has bent.
        let steady = trial.bend.is_none() && (trial.slope / origin.slope - 1.0).abs() < STEADY;
        let contradicts = steady && (change / predicted - 1.0).abs() > CONTRADICTED;
        // Beyond a cliff or the edge of the domain, f is the same however short the step is.
        let same_cliff = (change / self.contradicting_change - 1.0).abs() < STEADY;
        if contradicts && predicted.abs() > CLEAR * allowance && change.is_finite() && !same_cliff {
            (self.contradictions, self.contradicting_change) = (self.contradictions + 1, change);
        }

        let scale = origin.value.abs() + (self.start_value - origin.value).abs();
        // A small rise between two points that both descend is a bump, or noise.
        if trial.slope < 0.0 && change > allowance && change <= self.credible * scale {
            self.suspected = self.suspected.max(change);
        }
        // Where the terms of f cancel, it is rounded as they are: it sticks, or moves in steps.
        let stuck = change == 0.0
            && trial.bend.is_none()
            && trial.slope != origin.slope
            && trial.slope < -0.5 * origin.slope;
        let miss = (change - predicted).abs();
        let coarse = (stuck || contradicts) && miss > allowance && miss <= self.rounding * scale;
        let Some(noise) = self.unexplained(origin, trial).or(coarse.then_some(miss)) else {
            return false;
        };
        if noise <= self.credible * scale {
            self.learnt = MARGIN * noise;
            return true;
        }
        if noise <= LARGEST_NOISE * scale {
            self.suspected = self.suspected.max(noise);
        }
        false
    }

    pub fn suspects_more(&self) -> bool {
        self.suspected > self.learnt
    }

    pub fn believe_suspicions(&mut self) {
        self.learnt = MARGIN * self.suspected;
    }

    pub fn gradient_is_inconsistent(&self) -> bool {
        self.contradictions >= CONVINCING
    }

    #[inline]
    pub fn fade(&mut self) {
        self.learnt *= FADING;
    }

    #[inline]
    pub fn forget_evidence(&mut self) {
        (self.suspected, self.contradictions) = (0.0, 0);
    }
}
