//! The objective along the current line: place a point, call, and read the gradient.

use super::line::LineFunction;
use crate::Status;
use crate::engine::calls::Calls;
use crate::engine::direction::SearchDirection;
use crate::engine::evaluator::Evaluator;
use crate::engine::vectors::{Point, Points};
use cg_core::Vector;

pub(in crate::engine) struct ObjectiveAlongLine<'a, V: Vector> {
    pub points: &'a mut Points<V>,
    pub direction: &'a mut SearchDirection<V>,
    pub evaluator: &'a mut Evaluator,
    pub calls: &'a mut dyn Calls<V>,
    /// Below this, f counts as unbounded.
    pub unbounded_value: f64,
}

impl<V: Vector> LineFunction for ObjectiveAlongLine<'_, V> {
    fn held(&self, alpha: f64) -> Option<Point> {
        self.points.held(alpha)
    }

    fn evaluate(&mut self, alpha: f64) -> Result<Point, Status> {
        self.direction.wanted_step = alpha;
        self.evaluator.permit_gradient()?;
        let mut point = self.points.place_trial(alpha, self.direction.basis());
        let (x, g) = self.points.for_evaluation(point.x, point.g);
        let mut report = self.evaluator.gradient(self.calls, x, g).report;
        self.direction.read_trial(&mut point, self.points, &mut report);
        point.value = self.evaluator.receive(report)?;
        tracing::trace!(alpha, value = point.value, slope = point.slope, "trial");
        if self.points.record_trial(&point) && point.value < self.unbounded_value {
            return Err(Status::Unbounded);
        }
        Ok(point)
    }

    fn value(&mut self, alpha: f64) -> Result<Option<f64>, Status> {
        self.direction.wanted_step = alpha;
        self.evaluator.permit(1)?;
        let x = self.points.place_trial(alpha, self.direction.basis()).x;
        let value = self.evaluator.value(self.calls, self.points.x(x))?;
        if let Some(value) = value {
            tracing::trace!(alpha, value, "trial");
        }
        Ok(value)
    }

    fn interpolate(&mut self, trial: &Point, xi: f64, value: f64) -> Option<Point> {
        self.direction.interpolate(trial, xi, self.points).map(|point| Point { value, ..point })
    }
}
