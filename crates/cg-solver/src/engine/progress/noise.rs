//! Estimates the error in the values of f, and detects a gradient that is inconsistent with them.
//!
//! The estimate is called the *allowance*: two values that differ by less are not distinguished.
//! Below, φ(α) is f along the search line, and a *slope* is φ′(α).

use crate::engine::start::is_single;
use crate::engine::vectors::Point;
use crate::noise::LARGEST_NOISE;
use cg_core::Scalar;
use cg_core::internal::ValuePrecision;

/// A change in f is *unexplained* if |φ(α) − φ(0)| > `BEYOND_THE_SLOPES`·|α|·max(|φ′(0)|, |φ′(α)|).
const BEYOND_THE_SLOPES: f64 = 10.0;
/// The slope is *steady* between two points if its relative change is less than this.
const STEADY: f64 = 0.1;
/// f *contradicts* a steady slope if |Δφ/(Δα·φ′) − 1| > `CONTRADICTED`.
const CONTRADICTED: f64 = 0.5;
/// A contradiction counts against the gradient only if |Δα·φ′| > `CLEAR`·allowance.
const CLEAR: f64 = 100.0;
/// With a wrong gradient, the ratio Δφ/(Δα·φ′) is the same for any step, which is not so for noise
/// or a discontinuity. The gradient is declared wrong when `CONVINCING` consecutive contradictions
/// each have about the ratio of the one before, on a step that differs from it by a factor of at
/// least `OTHER_STEP`.
const CONVINCING: usize = 2;
const OTHER_STEP: f64 = 1.5;
/// A bound on the relative error of a value that was computed in single precision.
const SINGLE_ROUNDING: f64 = 4.0 * f32::EPSILON as f64;
/// The allowance is this many times the error that was seen.
const MARGIN: f64 = 4.0;
/// The learnt error is multiplied by this at each step, in case a real feature of f was mistaken
/// for noise.
const FADING: f64 = 0.97;

/// The allowance for error in f, which is the rounding error plus any further error that the trials
/// have shown.
#[derive(Clone, Copy, Default)]
pub(in crate::engine) struct Noise {
    /// The relative rounding error of a sum over all variables.
    rounding: f64,
    /// The largest relative error that is accepted as noise without waiting for a search to fail.
    credible: f64,
    start_value: f64,
    learnt: f64,
    /// The largest error since the last progress that was not accepted at once. It may be accepted
    /// if a search fails.
    suspected: f64,
    /// The error in f as estimated from the samples for finite differences.
    sampled: f64,
    /// Whether to look for signs that f is less precise than its type. The named methods do not.
    is_wary: bool,
    values: ValuePrecision,
    /// The slope φ′(0) of the last trial's line, the first trial step on that line, and the last
    /// trial itself.
    last_trial: Option<(f64, f64, Point)>,
    /// The last trial at which f contradicted a steady slope. `agreements` counts the consecutive
    /// ones that agreed.
    contradiction: Contradiction,
    agreements: usize,
}

#[derive(Clone, Copy, Default)]
struct Contradiction {
    /// The slope φ′(0), which identifies the line.
    slope: f64,
    alpha: f64,
    /// The ratio of the actual change in f to the change that the slope predicts.
    share: f64,
}

impl Noise {
    pub fn new<T: Scalar>(variables: usize, is_wary: bool) -> Self {
        let credible = if is_single::<T>() { 1e-3 } else { 1e-6 };
        let rounding = (8.0 * (1.0 + (variables as f64).sqrt()) * T::PRECISION).min(credible);
        Self { rounding, credible, is_wary: is_wary && !is_single::<T>(), ..Self::default() }
    }

    /// Begins a run.
    pub fn begin(&mut self, start_value: f64) {
        let Self { rounding, credible, is_wary, .. } = *self;
        *self = Self { rounding, credible, is_wary, start_value, ..Self::default() };
    }

    /// Restarts from a point with this value, and replaces the learnt error by the one `measured`
    /// there.
    pub fn start_afresh(&mut self, start_value: f64, measured: f64) {
        (self.start_value, self.learnt) = (start_value, measured);
        self.forget_evidence();
    }

    #[inline]
    pub fn observe_value(&mut self, value: f64) {
        if self.is_wary {
            self.values.observe(value);
        }
    }

    #[inline]
    pub fn set_sampled(&mut self, resolution: f64) {
        self.sampled = resolution;
    }

    /// Whether f is computed in single precision, though x is not.
    #[inline]
    pub fn is_single(&self) -> bool {
        self.values.is_single()
    }

    /// Takes over what an earlier run had learnt.
    pub fn assume(&mut self, learnt: f64) {
        self.learnt = learnt;
    }

    #[inline]
    pub fn allowance(&self, value: f64) -> f64 {
        self.rounding(value).max(self.sampled) + self.learnt
    }

    /// The allowance with its learnt part capped at single-precision rounding. The test for a
    /// minimum uses this, so that large noise cannot make any point pass.
    pub fn resolution(&self, value: f64) -> f64 {
        self.rounding(value) + self.learnt.min(SINGLE_ROUNDING * value.abs())
    }

    /// The rounding error of `value`.
    #[inline]
    pub fn rounding(&self, value: f64) -> f64 {
        value.abs() * if self.is_single() { SINGLE_ROUNDING } else { self.rounding }
    }

    /// Compares a trial with the start of its line. Returns the change in f if the slopes at the
    /// two cannot explain it, and the allowance does not cover it.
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
        // The slopes do not predict the change in f over a step that was projected onto the bounds.
        let steady = trial.bend.is_none() && (trial.slope / origin.slope - 1.0).abs() < STEADY;
        let contradicts = steady && (change / predicted - 1.0).abs() > CONTRADICTED;
        self.test_gradient(origin, trial, allowance);

        let scale = origin.value.abs() + (self.start_value - origin.value).abs();
        // A small increase in f between two points with negative slopes is either a local bump or
        // noise.
        if trial.slope < 0.0 && change > allowance && change <= self.credible * scale {
            self.suspected = self.suspected.max(change);
        }
        // If the terms of f cancel, f has the rounding error of those larger terms. It then stays
        // constant or jumps.
        let stuck = change == 0.0
            && trial.bend.is_none()
            && trial.slope != origin.slope
            && trial.slope < -0.5 * origin.slope;
        let miss = (change - predicted).abs();
        let is_coarser =
            self.is_wary && change == 0.0 && miss <= SINGLE_ROUNDING * origin.value.abs();
        let coarse = (stuck || contradicts)
            && miss > allowance
            && (miss <= self.rounding * scale || is_coarser);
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

    /// Looks for a contradiction between `trial` and the previous trial, or else the start of the
    /// line, provided that the slope is steady between the two.
    #[inline]
    fn test_gradient(&mut self, origin: &Point, trial: &Point, allowance: f64) {
        let last = self.last_trial.filter(|(line, ..)| *line == origin.slope);
        let first_step = last.map_or(trial.alpha, |(_, first_step, _)| first_step);
        self.last_trial = Some((origin.slope, first_step, *trial));
        let Some((.., last)) = last else { return };
        let is_steady = |other: &&Point| {
            other.bend.or(trial.bend).is_none() && (trial.slope / other.slope - 1.0).abs() < STEADY
        };
        let Some(other) = [&last, origin].into_iter().find(is_steady) else { return };
        let (step, change) = (trial.alpha - other.alpha, trial.value - other.value);
        // Far apart, two slopes can be alike by chance.
        if step.abs() > STEADY * first_step {
            return;
        }
        let predicted = step * other.slope;
        let share = change / predicted;
        if (share - 1.0).abs() > CONTRADICTED
            && predicted.abs() > CLEAR * allowance
            && change != 0.0
        {
            self.contradict(Contradiction { slope: origin.slope, alpha: step.abs(), share });
        }
    }

    #[cold]
    fn contradict(&mut self, new: Contradiction) {
        let last = self.contradiction;
        let is_same_line = new.slope == last.slope;
        if is_same_line && new.alpha.max(last.alpha) < OTHER_STEP * new.alpha.min(last.alpha) {
            return;
        }
        let agrees =
            is_same_line && (new.share - last.share).abs() < STEADY * last.share.abs().max(1.0);
        // Once the gradient is declared wrong, that holds until the run makes progress.
        let keeps = agrees || self.gradient_is_inconsistent();
        (self.contradiction, self.agreements) =
            (new, if keeps { self.agreements + usize::from(agrees) } else { 0 });
    }

    /// Whether the line with φ′(0) = `slope` has shown that the gradient is wrong, and f achieves
    /// less than a tenth of the predicted decrease on it.
    #[inline]
    pub fn refutes(&self, slope: f64) -> bool {
        self.gradient_is_inconsistent()
            && self.contradiction.slope == slope
            && self.contradiction.share < STEADY
    }

    pub fn suspects_more(&self) -> bool {
        self.suspected > self.learnt
    }

    pub fn believe_suspicions(&mut self) {
        self.learnt = MARGIN * self.suspected;
    }

    #[inline]
    pub fn gradient_is_inconsistent(&self) -> bool {
        self.agreements >= CONVINCING
    }

    #[inline]
    pub fn fade(&mut self) {
        self.learnt *= FADING;
    }

    #[inline]
    pub fn forget_evidence(&mut self) {
        (self.suspected, self.agreements) = (0.0, 0);
    }
}
