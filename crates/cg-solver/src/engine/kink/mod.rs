//! Detects a *kink*, a point where the gradient of f is discontinuous, and finishes a run that has
//! reached one.

mod bundle;
mod watch;

use super::step::{ObjectiveAlongLine, Setback};
use super::vectors::{Point, Points};
use crate::Status;
use crate::outcome::Finding;
use bundle::{Bundle, Next};
use cg_core::Vector;
use watch::{Shape, Watch};

/// At a kink, f can keep decreasing by tiny amounts. A decrease below `LEAST_GAIN`·[`scale_of`] is
/// not progress.
const LEAST_GAIN: f64 = 1e-7;

/// The scale against which a change in f is judged: min(f₀ − f, max(|f|, 1)), where f₀ is
/// `first_value`.
///
/// Without the floor of 1, an f that tends to 0 would need ever more digits. If f₀ − f < 1e-5, f
/// evidently has small units, and the floor is 1e-5·(f₀ − f) instead.
fn scale_of(first_value: f64, value: f64) -> f64 {
    const FRACTION: f64 = 1e-5;
    let fall = first_value - value;
    let least = if (f64::MIN_POSITIVE..FRACTION).contains(&fall) { FRACTION * fall } else { 1.0 };
    value.abs().max(least).min(if fall > 0.0 { fall } else { f64::INFINITY })
}

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    /// The bundle method has not started. It runs at most once in a run.
    Unused,
    Running,
    Failed,
    AtMinimum,
}

pub(super) struct Kinks {
    enabled: bool,
    /// The number of variables, if there are few enough for the bundle method.
    few_variables: Option<usize>,
    first_value: f64,
    by_differences: bool,
    watch: Watch,
    found: bool,
    bundle: Option<Box<Bundle>>,
    stage: Stage,
}

impl Kinks {
    pub fn new(enabled: bool, variables: usize, is_distributed: bool) -> Self {
        let fits = enabled && !is_distributed && variables <= Bundle::MOST_VARIABLES;
        Self {
            enabled,
            few_variables: fits.then_some(variables),
            first_value: 0.0,
            by_differences: false,
            watch: Watch::default(),
            found: false,
            bundle: None,
            stage: Stage::Unused,
        }
    }

    /// Allocates now what a run otherwise would at its first kink.
    pub fn reserve(&mut self) {
        if let Some(n) = self.few_variables {
            self.bundle.get_or_insert_with(|| Box::new(Bundle::new(n)));
        }
    }

    pub fn begin(&mut self, first_value: f64, by_differences: bool, settles: bool) {
        (self.first_value, self.by_differences) = (first_value, by_differences);
        self.watch =
            Watch::new(first_value, by_differences || settles, self.few_variables.is_some());
        (self.found, self.stage) = (false, Stage::Unused);
    }

    #[inline]
    pub fn found(&self) -> bool {
        self.found
    }

    pub fn finding(&self) -> Option<Finding> {
        let is_minimum = self.stage == Stage::AtMinimum;
        is_minimum.then_some(Finding::KinkMinimum).or(self.found.then_some(Finding::Kink))
    }

    /// The smallest decrease from `value` that counts as progress, if the error in f is `noise`.
    #[inline]
    pub fn least_gain(&self, value: f64, noise: f64) -> f64 {
        if self.found { noise.max(LEAST_GAIN * scale_of(self.first_value, value)) } else { noise }
    }

    /// Tests the step from `origin` to `point` for a kink if it looks suspicious. Returns the point
    /// from which the run continues. `lowest_gg` is the lowest g·g so far, and `noise` is the error
    /// in f.
    #[inline(always)]
    pub fn inspect<V: Vector>(
        &mut self,
        f: &mut ObjectiveAlongLine<V>,
        [origin, point]: [&Point; 2],
        lowest_gg: f64,
        noise: f64,
    ) -> Result<Point, Setback> {
        if !self.enabled || self.found {
            return Ok(*point);
        }
        let estimator = if self.by_differences { f.calls.estimator() } else { None };
        let error =
            100.0 * noise + estimator.map_or(0.0, |gradient| gradient.appraisal().slope_error);
        let is_suspect = self.watch.suspects(origin, point, lowest_gg, error);
        // The test's trials would overwrite any point but the best.
        if !is_suspect || f.points.best().g != point.g {
            return Ok(*point);
        }
        match self.watch.test(f, origin, point, noise)? {
            Shape::Noisy if self.by_differences => return Err(Setback::SearchFailed),
            shape => self.found = shape == Shape::Kinked,
        }
        Ok(*f.points.best())
    }

    /// Starts the bundle method, and returns whether it could.
    #[cold]
    pub fn start_bundle<V: Vector>(&mut self, points: &Points<V>, noise: f64) -> bool {
        let best = points.best();
        let values = [self.first_value, best.value];
        if self.stage != Stage::Unused || !Bundle::resolves(values, noise, self.by_differences) {
            return false;
        }
        self.reserve();
        let Some(bundle) = &mut self.bundle else { return false };
        bundle.begin(points.evaluated(best).variables(), values, noise, self.by_differences);
        self.stage = Stage::Running;
        true
    }

    /// Evaluates trials of the bundle method until one is lower.
    #[cold]
    pub fn step<V: Vector>(&mut self, f: &mut ObjectiveAlongLine<V>) -> Result<Point, Setback> {
        let (value, max_step) =
            (f.points.best().value, f.points.max_step().unwrap_or(f64::INFINITY));
        while let Some(bundle) = self.bundle.as_mut().filter(|_| self.stage == Stage::Running) {
            match bundle.next(max_step) {
                Next::Minimum => self.stage = Stage::AtMinimum,
                Next::Failure => self.stage = Stage::Failed,
                Next::Trial => {
                    if let Some((estimator, n)) = f.calls.estimator().zip(self.few_variables) {
                        (0..n).for_each(|index| {
                            estimator.set_step(index, bundle.difference_step(index))
                        });
                    }
                    let trial =
                        f.evaluate_near_best(|index, best| best.x + bundle.move_of(index), value)?;
                    let is_best = f.points.best().g == trial.g;
                    bundle.record(f.points.evaluated(&trial).variables(), trial.value, is_best);
                    if is_best {
                        return Ok(trial);
                    }
                }
            }
        }
        // If the method was started by a suspected kink, and not as a last resort, the ordinary
        // iterations resume.
        let goes_on = self.stage == Stage::Failed && std::mem::take(&mut self.found);
        Err(if goes_on { Setback::BundleFailed } else { Status::NoProgress.into() })
    }
}
