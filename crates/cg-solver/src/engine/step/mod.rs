//! Choosing a step along a line: by interpolation, or by a search and its acceleration.

mod initial;
mod interpolation;
mod line;
mod line_function;
mod reach;
mod searches;
mod trials;
mod values;

pub(super) use initial::InitialStep;
pub(super) use line::{Line, LineFunction, Setback};
pub(super) use line_function::ObjectiveAlongLine;
pub(super) use reach::Reach;

use super::progress::noise::Noise;
use super::progress::precision::Precision;
use super::progress::stop::StopRules;
use super::vectors::Point;
use crate::Acceleration;
use cg_linesearch::{LineSearch, Reference};
use interpolation::Interpolation;
use searches::Searches;
use std::sync::Arc;
use trials::{Attempt, Trials};

/// The papers accept the accelerated step even if f increases. Recovery rejects it as a *wall* if
/// φ(α) − φ(0) > `WALL_OVER_PREDICTION`·|α·φ′(0)| + `WALL_OVER_VALUE`·|φ(0)|.
const WALL_OVER_PREDICTION: f64 = 1e3;
const WALL_OVER_VALUE: f64 = 1e-3;

/// Facts about the run that change how the line is searched.
#[derive(Clone, Copy, Default)]
pub(super) struct Conditions {
    /// Whether the search uses only values of f.
    pub by_values: bool,
    /// Whether to give up early when the predicted decrease is below the precision of f.
    pub settles: bool,
    pub at_kink: bool,
}

pub(super) struct Stepper {
    pub conditions: Conditions,
    searches: Searches,
    /// The reference value of a nonmonotone search. `None` means the current f.
    reference: Option<Box<dyn Reference>>,
    acceleration: Acceleration,
    avoids_walls: bool,
    /// The number of accelerated steps in this run that were undone because they hit a wall.
    pub walls_avoided: usize,
    /// Whether a trial that meets the gradient test ends the search.
    eager: bool,
    line: Line,
    /// The reference value minus f at the start of the line.
    slack: f64,
    trials: Trials,
}

impl Stepper {
    pub fn new(
        search: Arc<dyn LineSearch>,
        reference: Option<Box<dyn Reference>>,
        acceleration: Acceleration,
        avoids_walls: bool,
        eager: bool,
    ) -> Self {
        Self {
            conditions: Conditions::default(),
            searches: Searches::new(search),
            reference,
            acceleration,
            avoids_walls,
            walls_avoided: 0,
            eager,
            line: Line::NONE,
            slack: 0.0,
            trials: Trials::default(),
        }
    }

    /// Begins a run from a point with this `value`.
    pub fn begin(&mut self, value: f64) {
        self.searches.begin();
        (self.trials, self.conditions, self.walls_avoided) = Default::default();
        self.forget_values(value);
    }

    /// Resets the history of the nonmonotone reference to the single `value`.
    pub fn forget_values(&mut self, value: f64) {
        if let Some(reference) = &mut self.reference {
            reference.reset(value);
        }
    }

    /// Adds the value at a new iterate to the nonmonotone reference.
    #[inline]
    pub fn record(&mut self, point: &Point) {
        if let Some(reference) = &mut self.reference {
            reference.push(point.value);
        }
    }

    pub fn change_search(&mut self) {
        self.searches.change();
    }

    #[inline]
    pub fn tolerates_noise(&self) -> bool {
        self.searches.tolerate_noise()
    }

    /// Whether the method's own search has been replaced, or was `interrupted` after many trials on
    /// one line.
    pub fn struggles(&self, interrupted: bool) -> bool {
        const MANY_TRIALS: usize = 20;
        self.searches.has_changed() || (interrupted && self.trials.on_line() >= MANY_TRIALS)
    }

    /// The points that the searches of this run have tried.
    pub fn trials(&self) -> usize {
        self.trials.total()
    }

    #[inline]
    pub fn line(&self) -> &Line {
        &self.line
    }

    /// Sets the first trial step, within the limits of the line. Call it before the search begins.
    #[inline]
    pub fn set_first_trial(&mut self, alpha: f64) {
        self.line.first_trial = alpha.min(self.line.max_step).min(self.line.reach);
    }

    /// Extends the reach, if necessary, to 100 times `least`, the shortest step whose predicted
    /// decrease exceeds the error in f.
    pub fn let_fall_show(&mut self, least: f64) {
        const CLEAR: f64 = 100.0;
        if self.line.reach < CLEAR * least {
            self.line.reach = CLEAR * least;
            self.set_first_trial(1.0);
        }
    }

    #[inline]
    pub fn begin_line(&mut self, line: Line, origin: &Point) {
        let above = |reference: &dyn Reference| (reference.value() - origin.value).max(0.0);
        (self.line, self.slack) = (line, self.reference.as_deref().map_or(0.0, above));
        self.trials.begin_line();
    }

    /// Finds the next iterate. After a setback it may be called again, on the same line or a new
    /// one.
    pub fn take(
        &mut self,
        origin: &Point,
        function: &mut dyn LineFunction,
        noise: &mut Noise,
        precision: &mut Precision,
        stop: &StopRules,
    ) -> Result<Point, Setback> {
        let (line, tolerates_noise) = (self.line, self.tolerates_noise());
        // With a tiny `max_step`, the longest allowed step can underflow.
        if line.first_trial <= 0.0 {
            return Err(Setback::SearchFailed);
        }
        let (trials, reference) = (&mut self.trials, origin.value + self.slack);
        let attempt = &mut Attempt {
            function,
            noise,
            precision,
            stop,
            eager: self.eager,
            trials,
            origin,
            line: &line,
            reference,
            tolerates_noise,
            conditions: self.conditions,
        };
        if self.conditions.by_values {
            return values::search(attempt);
        }
        if self.acceleration == Acceleration::Interpolated && line.may_interpolate {
            match interpolation::interpolate(attempt)? {
                Interpolation::Arrived(point) => return Ok(point),
                Interpolation::Refuted => self.line.may_interpolate = false,
                Interpolation::Declined => {}
            }
        }
        let mut point = attempt.search(self.searches.current())?;
        let b = point.slope - origin.slope;
        let accelerates = match self.acceleration {
            Acceleration::Convex => b > 0.0,
            Acceleration::Signed => b != 0.0 && !self.searches.has_changed(),
            Acceleration::None | Acceleration::Interpolated => false,
        };
        if accelerates && point.bend.is_none() {
            point =
                accelerate(attempt, &point, self.avoids_walls.then_some(&mut self.walls_avoided))?;
        }
        // A step below the resolution of x changes nothing, and would be taken again and again.
        if (point.value, point.slope) == (origin.value, origin.slope) {
            return Err(Setback::SearchFailed);
        }
        Ok(point)
    }
}

/// Andrei's acceleration step, to the zero of the secant of φ′. If `walls_avoided` is given, a step
/// that hits a wall is undone and counted there.
fn accelerate(
    attempt: &mut Attempt,
    found: &Point,
    walls_avoided: Option<&mut usize>,
) -> Result<Point, Setback> {
    let (origin, max_step) = (attempt.origin, attempt.line.max_step);
    let xi = -origin.slope / (found.slope - origin.slope);
    let alpha = (xi * found.alpha).clamp(-max_step, max_step);
    let point = attempt.evaluate(alpha)?;
    let wall = point.value - origin.value
        > WALL_OVER_PREDICTION * (alpha * origin.slope).abs()
            + WALL_OVER_VALUE * origin.value.abs();
    if point.is_finite() {
        let Some(count) = walls_avoided.filter(|_| wall) else { return Ok(point) };
        *count += 1;
    }
    Some(attempt.evaluate(found.alpha)?).filter(Point::is_finite).ok_or(Setback::SearchFailed)
}
