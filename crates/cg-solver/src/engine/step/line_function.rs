//! The objective along the current line: write a trial point, evaluate it, and compute its slope.

use super::line::LineFunction;
use crate::Status;
use crate::calls::Calls;
use crate::engine::direction::SearchDirection;
use crate::engine::evaluator::Evaluator;
use crate::engine::vectors::{Point, Points, Variable};
use cg_core::Vector;

pub(in crate::engine) struct ObjectiveAlongLine<'a, V: Vector> {
    pub points: &'a mut Points<V>,
    pub direction: &'a mut SearchDirection<V>,
    pub evaluator: &'a mut Evaluator,
    pub calls: &'a mut dyn Calls<V>,
    /// Below this, f counts as unbounded.
    pub unbounded_value: f64,
    /// Whether a variable is kept off a bound at which the objective is undefined.
    pub avoids_bad_bounds: bool,
}

impl<V: Vector> ObjectiveAlongLine<'_, V> {
    /// Evaluates a point off the line, whose element i is `place(i, variable i of the best point)`.
    /// It can become the best point only if f < `floor`.
    pub fn evaluate_near_best(
        &mut self,
        place: impl Fn(usize, Variable) -> f64,
        floor: f64,
    ) -> Result<Point, Status> {
        self.evaluator.permit_gradient()?;
        let point = self.points.place_near_best(place, self.direction.basis());
        let point = self.evaluate_placed(point)?;
        if point.value < floor {
            self.record(&point)?;
        }
        Ok(point)
    }

    /// Evaluates a `point` off the line. The caller must have written its x and checked the budget.
    pub fn evaluate_placed(&mut self, mut point: Point) -> Result<Point, Status> {
        let (x, g) = self.points.for_evaluation(point.x, point.g);
        let mut report = self.evaluator.gradient(self.calls, x, g).report;
        let (g, active) = (self.points.g(point.g), self.points.active(point.x));
        point.size = self.direction.basis().size(g, active, &mut report);
        point.value = self.evaluator.receive(report)?;
        Ok(point)
    }

    #[inline(always)]
    fn evaluate_as_bounded(&mut self, alpha: f64) -> Result<Point, Status> {
        self.direction.wanted_step = alpha;
        self.evaluator.permit_gradient()?;
        let point = self.points.place_trial(alpha, self.direction.basis());
        self.evaluate_on_line(point)
    }

    /// Evaluates a `point` on the line. The caller must have written its x and checked the budget.
    #[inline(always)]
    pub fn evaluate_on_line(&mut self, mut point: Point) -> Result<Point, Status> {
        let (x, g) = self.points.for_evaluation(point.x, point.g);
        let mut report = self.evaluator.gradient(self.calls, x, g).report;
        self.direction.read_trial(&mut point, self.points, &mut report);
        point.value = self.evaluator.receive(report)?;
        self.record(&point)?;
        Ok(point)
    }

    #[inline(always)]
    fn record(&mut self, point: &Point) -> Result<(), Status> {
        let &Point { alpha, value, slope, .. } = point;
        tracing::trace!(alpha, value, slope, "trial");
        if self.points.record_trial(point) && value < self.unbounded_value {
            return Err(Status::Unbounded);
        }
        Ok(())
    }

    fn value_as_bounded(&mut self, alpha: f64) -> Result<Option<f64>, Status> {
        self.direction.wanted_step = alpha;
        self.evaluator.permit(1)?;
        let x = self.points.place_trial(alpha, self.direction.basis()).x;
        let value = self.evaluator.value(self.calls, self.points.x(x))?;
        if let Some(value) = value {
            tracing::trace!(alpha, value, "trial");
        }
        Ok(value)
    }

    /// If the non-finite trial `undefined` lies on bounds, moves them slightly inward and evaluates
    /// it again.
    #[cold]
    fn evaluate_off_bounds(&mut self, undefined: Point) -> Result<Point, Status> {
        if !self.avoid_bounds(undefined.alpha, Some(&undefined)) {
            return Ok(undefined);
        }
        let point = self.evaluate_as_bounded(undefined.alpha)?;
        self.keep_bounds_if(point.is_finite());
        Ok(point)
    }

    /// Moves inward any bounds that the non-finite trial at `alpha` has reached. Returns whether
    /// there were any.
    #[cold]
    fn avoid_bounds(&mut self, alpha: f64, evaluated: Option<&Point>) -> bool {
        if !self.avoids_bad_bounds || self.points.bounds().is_none() {
            return false;
        }
        let x = evaluated
            .map_or_else(|| self.points.place_trial(alpha, self.direction.basis()).x, |p| p.x);
        let moved = self.points.move_bounds_in(x, evaluated.map(|point| point.g));
        self.confine_differences();
        moved
    }

    fn keep_bounds_if(&mut self, they_helped: bool) {
        if !they_helped {
            self.points.move_bounds_back();
            self.confine_differences();
        }
    }

    fn confine_differences(&mut self) {
        if let Some(estimator) = self.calls.estimator() {
            estimator.confine(self.points.shared_bounds());
        }
    }
}

impl<V: Vector> LineFunction for ObjectiveAlongLine<'_, V> {
    fn held(&self, alpha: f64) -> Option<Point> {
        self.points.held(alpha)
    }

    fn evaluate(&mut self, alpha: f64) -> Result<Point, Status> {
        let point = self.evaluate_as_bounded(alpha)?;
        // An infinite f is a barrier, and the search backs away from it.
        match point.is_finite() || point.value.is_infinite() {
            true => Ok(point),
            false => self.evaluate_off_bounds(point),
        }
    }

    fn evaluate_known(&mut self, alpha: f64, value: f64) -> Result<Point, Status> {
        self.evaluator.permit_gradient()?;
        self.evaluator.offer_value(value);
        self.evaluate_as_bounded(alpha)
    }

    fn permit_value_and_gradient(&self) -> Result<(), Status> {
        self.evaluator.permit_value_and_gradient()
    }

    fn value(&mut self, alpha: f64) -> Result<Option<f64>, Status> {
        let value = self.value_as_bounded(alpha)?;
        if !value.is_some_and(f64::is_nan) || !self.avoid_bounds(alpha, None) {
            return Ok(value);
        }
        let value = self.value_as_bounded(alpha)?;
        self.keep_bounds_if(value.is_some_and(f64::is_finite));
        Ok(value)
    }

    fn interpolate(&mut self, trial: &Point, xi: f64, value: f64) -> Option<Point> {
        self.direction.interpolate(trial, xi, self.points).map(|point| Point { value, ..point })
    }
}
