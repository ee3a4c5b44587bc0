//! The trials of one line search: it counts them, checks them for noise, and may end the search
//! early.

use super::line::{Line, LineFunction, Setback};
use super::{Conditions, reach};
use crate::Status;
use crate::engine::progress::noise::Noise;
use crate::engine::progress::precision::Precision;
use crate::engine::progress::stop::StopRules;
use crate::engine::vectors::Point;
use crate::method::DECREASE;
use cg_linesearch::{End, Interrupted, LineSearch, Request, Sample};

/// If a line starts at an interpolated point and needs more trials than this, that point is
/// evaluated, since it may be misleading the search.
const TRIALS_FROM_AN_ESTIMATE: usize = 2;
/// The default method abandons a search after `UNSEEN_TRIALS` trials if the predicted decrease is
/// below the noise in f. Unless [`Conditions::settles`] is set, it continues when
/// ‖g‖ ≤ `NEAR_TOLERANCE`·tolerance, since a trial may still meet the tolerance.
const NEAR_TOLERANCE: f64 = 1e3;
const UNSEEN_TRIALS: usize = 8;
/// After this many trials the default method suspects a kink, and accepts any trial with sufficient
/// decrease and φ′(α) > 0.
const SMOOTH_TRIALS: usize = 5;
/// A trial is *bent* if it was projected onto the bounds. It is accepted if
/// f ≤ reference + `BENT_DECREASE`·g0·s + noise and φ′(α) ≥ `BENT_SLOPE`·φ′(0). The projected path
/// has kinks, so no point may satisfy the search's own curvature condition. Some such condition is
/// still needed, or the steps would never grow where φ is concave.
const BENT_DECREASE: f64 = 1e-4;
const BENT_SLOPE: f64 = 0.9;

/// A trial that meets the gradient test is accepted if it has sufficient decrease to within this
/// relative error in f, which allows for undetected cancellation inside f.
const CANCELLATION: f64 = 1e-10;

/// The record of trials. It outlives an [`Attempt`], because a restarted search asks for the same
/// first trial again.
#[derive(Clone, Copy, Default)]
pub(super) struct Trials {
    /// The number of trials in the whole run.
    total: usize,
    /// The number of gradients evaluated on this line, and the first such trial.
    on_line: usize,
    first: Option<Point>,
}

impl Trials {
    pub fn total(&self) -> usize {
        self.total
    }

    pub fn on_line(&self) -> usize {
        self.on_line
    }

    pub fn begin_line(&mut self) {
        (self.on_line, self.first) = (0, None);
    }
}

pub(super) struct Attempt<'a> {
    pub function: &'a mut dyn LineFunction,
    pub noise: &'a mut Noise,
    pub precision: &'a mut Precision,
    pub stop: &'a StopRules,
    /// Whether a trial that meets the gradient test ends the search.
    pub eager: bool,
    pub trials: &'a mut Trials,
    pub origin: &'a Point,
    pub line: &'a Line,
    /// The value that a step must improve on.
    pub reference: f64,
    pub tolerates_noise: bool,
    pub conditions: Conditions,
}

impl Attempt<'_> {
    /// Returns the point at `alpha`, and evaluates it unless it is still stored.
    #[inline(always)]
    pub fn evaluate(&mut self, alpha: f64) -> Result<Point, Status> {
        if let Some(point) = self.function.held(alpha) {
            return Ok(point);
        }
        let point = self.function.evaluate(alpha)?;
        self.trials.on_line += 1;
        self.trials.first.get_or_insert(point);
        Ok(point)
    }

    /// Whether the first trial has been evaluated and its buffers have since been overwritten.
    #[inline(always)]
    pub fn lost_first_trial(&self) -> bool {
        self.trials.first.is_some() && self.function.held(self.line.first_trial).is_none()
    }

    /// Evaluates a trial of the search, and updates the estimate of the noise in f.
    #[inline(always)]
    pub fn sample(&mut self, alpha: f64) -> Result<Point, Setback> {
        if let Some(first) = self.trials.first.as_ref().filter(|first| first.alpha == alpha) {
            return Ok(*first);
        }
        let origin = self.origin;
        if origin.estimated && self.trials.on_line >= TRIALS_FROM_AN_ESTIMATE {
            return Err(Setback::DoubtfulOrigin);
        }
        let trial = self.evaluate(alpha)?;
        self.trials.total += 1;
        self.noise.observe_value(trial.value);
        self.precision.observe(origin, &trial);
        if self.converges(&trial) {
            return Ok(trial);
        }
        if self.eager
            && self.trials.on_line > UNSEEN_TRIALS
            && (self.conditions.settles
                || self.stop.norm(origin.size) > NEAR_TOLERANCE * self.stop.aim().tolerance)
            && -alpha * origin.slope < self.noise.allowance(origin.value)
        {
            return Err(Setback::SearchFailed);
        }
        if origin.estimated {
            if self.noise.unexplained(origin, &trial).is_some() {
                return Err(Setback::DoubtfulOrigin);
            }
        } else if self.noise.observe(origin, &trial) && self.tolerates_noise {
            return Err(Setback::Noisier);
        } else if self.eager && self.noise.refutes(origin.slope) {
            return Err(Setback::SearchFailed);
        }
        Ok(trial)
    }

    /// f at `alpha`, if the budget has room for a gradient after it.
    pub fn value_before_gradient(&mut self, alpha: f64) -> Result<f64, Status> {
        self.function.permit_value_and_gradient()?;
        self.trials.total += 1;
        match self.function.value(alpha)? {
            Some(value) => Ok(value),
            None => Ok(self.function.evaluate(alpha)?.value),
        }
    }

    /// The longest step allowed. It may exceed the reach if the first trial showed φ to be nearly
    /// quadratic.
    #[inline(always)]
    pub fn longest_step(&self) -> f64 {
        let (origin, line) = (self.origin, self.line);
        let growth = self.trials.first.map_or(reach::GROWTH, |trial| {
            let defect =
                trial.value - origin.value - 0.5 * trial.alpha * (origin.slope + trial.slope);
            let unexplained = defect.abs() - self.noise.allowance(origin.value);
            reach::growth(unexplained.max(0.0) / (trial.alpha * origin.slope))
        });
        line.reach.max(growth * line.first_trial).min(line.max_step)
    }

    /// The step that `search` finds.
    #[inline(always)]
    pub fn search(&mut self, search: &dyn LineSearch) -> Result<Point, Setback> {
        let (origin, line) = (self.origin, self.line);
        let mut request = Request::new(origin.value, origin.slope).with_length(line.norm);
        (request.reference, request.noise) = (self.reference, self.allowance());
        request.first_trial = line.first_trial;
        // Most lines end at their first trial, which interpolation has already evaluated.
        if let Some(&Point { alpha, value, slope, .. }) = self.trials.first.as_ref()
            && alpha == line.first_trial
            && search.accepts(&request, Sample { value, slope })
        {
            let first = self.evaluate(alpha)?;
            return self.finish(first);
        }
        request.max_step = self.longest_step();

        let mut searched = Searched { attempt: self, early_end: None };
        let result = search.search(&mut searched, &request);
        let alpha = match searched.early_end {
            Some(end) => end?,
            None => {
                let step = result.map_err(|_| Setback::SearchFailed)?;
                let lower = step.met.decrease && step.value < request.reference - request.noise;
                let useful = matches!(step.end, End::Accepted | End::MaxStep) || lower;
                if !(useful && step.alpha > 0.0 && step.alpha <= line.max_step) {
                    return Err(Setback::SearchFailed);
                }
                step.alpha
            }
        };
        let point = self.evaluate(alpha)?;
        self.finish(point)
    }

    /// Checks the `point` that a search has chosen.
    #[inline(always)]
    pub fn finish(&self, point: Point) -> Result<Point, Setback> {
        if !point.is_finite() {
            return Err(Setback::SearchFailed);
        }
        if point.alpha >= self.line.unbounded_step && point.value < self.origin.value {
            return Err(Status::Unbounded.into());
        }
        Ok(point)
    }

    fn allowance(&self) -> f64 {
        if self.tolerates_noise { self.noise.allowance(self.origin.value) } else { 0.0 }
    }

    /// Whether `trial` meets the gradient test with sufficient decrease, and so ends the run at
    /// once.
    #[inline(always)]
    pub fn converges(&self, trial: &Point) -> bool {
        let origin = self.origin;
        if !(self.eager && self.stop.meets_tolerance(trial.size)) {
            return false;
        }
        let predicted = trial.bend.map_or(trial.alpha * origin.slope, |bend| bend.at_start);
        let doubt = self.noise.allowance(origin.value).max(CANCELLATION * origin.value.abs());
        let low = trial.value <= origin.value + DECREASE * predicted.min(0.0) + doubt;
        self.stop.converges(origin, trial) && low && trial.is_finite()
    }

    /// Whether to accept `trial` regardless of the line search's own conditions.
    #[inline(always)]
    fn suffices(&self, trial: &Point) -> bool {
        // At a kink |φ′| never becomes small, and a step that ends exactly on it gives no useful
        // curvature. So accept a step that crosses it.
        let at_kink =
            self.conditions.at_kink || (self.eager && self.trials.on_line > SMOOTH_TRIALS);
        let ceiling = || self.reference + DECREASE * trial.alpha * self.origin.slope;
        let crosses_kink = at_kink && trial.slope > 0.0 && trial.value < ceiling();
        self.converges(trial)
            || (crosses_kink && trial.is_finite())
            || trial.bend.is_some_and(|bend| {
                let ceiling = self.reference + BENT_DECREASE * bend.at_start + self.allowance();
                let lower = bend.at_start < 0.0 && trial.value <= ceiling;
                trial.is_finite() && lower && trial.slope >= BENT_SLOPE * self.origin.slope
            })
    }

    /// Evaluates f at `alpha` without the gradient. Returns `None` if the gradient is needed or
    /// already known, or if the objective has no value-only evaluation.
    fn value_alone(&mut self, alpha: f64) -> Result<Option<f64>, Status> {
        let known = self.trials.first.is_some_and(|first| first.alpha == alpha);
        if known || self.origin.estimated || alpha >= self.line.first_bend {
            return Ok(None);
        }
        let value = self.function.value(alpha)?;
        self.trials.total += usize::from(value.is_some());
        Ok(value)
    }
}

/// The adapter through which a line search samples φ. After ending the search early, it refuses all
/// further trials.
struct Searched<'p, 'a> {
    attempt: &'p mut Attempt<'a>,
    /// The accepted step or the setback that ended the search early.
    early_end: Option<Result<f64, Setback>>,
}

impl Searched<'_, '_> {
    fn end<T>(&mut self, end: Result<f64, Setback>) -> Result<T, Interrupted> {
        self.early_end.get_or_insert(end);
        Err(Interrupted)
    }

    fn admit(&mut self, alpha: f64) -> Result<(), Interrupted> {
        if self.early_end.is_none() && (0.0..=self.attempt.line.max_step).contains(&alpha) {
            Ok(())
        } else {
            self.end(Err(Setback::SearchFailed))
        }
    }
}

impl cg_linesearch::Line for Searched<'_, '_> {
    fn sample(&mut self, alpha: f64) -> Result<Sample, Interrupted> {
        if alpha == 0.0 {
            return Ok(Sample {
                value: self.attempt.origin.value,
                slope: self.attempt.origin.slope,
            });
        }
        self.admit(alpha)?;
        match self.attempt.sample(alpha) {
            Ok(trial) if self.attempt.suffices(&trial) => self.end(Ok(alpha)),
            Ok(trial) => Ok(Sample { value: trial.value, slope: trial.slope }),
            Err(setback) => self.end(Err(setback)),
        }
    }

    fn value(&mut self, alpha: f64) -> Result<f64, Interrupted> {
        if alpha == 0.0 {
            return Ok(self.attempt.origin.value);
        }
        self.admit(alpha)?;
        match self.attempt.value_alone(alpha) {
            Ok(Some(value)) => Ok(value),
            // A point whose gradient is not finite must not be accepted, whatever its value.
            Ok(None) => self.sample(alpha).map(|Sample { value, slope }| {
                if value.is_finite() && slope.is_finite() { value } else { f64::NAN }
            }),
            Err(status) => self.end(Err(status.into())),
        }
    }
}
