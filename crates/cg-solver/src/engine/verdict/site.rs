//! The objective on lines through the best point. Every call of a check is made here.
//!
//! A check needs no vectors of its own. Its line lies in the search direction's buffer, and its
//! samples in the buffers that do not hold the best point.

use super::line::EXTENSION;
use super::lowest::Lowest;
use super::parabola::WINDOW;
use super::scales::Scales;
use crate::Status;
use crate::calls::Calls;
use crate::engine::descent::Descent;
use crate::engine::step::ObjectiveAlongLine;
use crate::engine::vectors::{EvaluatedPoint, Point, Variable};
use cg_core::{Scalar, Vector};

pub(in crate::engine) struct Site<'a, V: Vector> {
    pub f: ObjectiveAlongLine<'a, V>,
    pub scales: Scales,
    /// Whether lines are measured by the gradient, and not by values alone.
    pub uses_gradient: bool,
    pub has_measured_noise: bool,
    /// Whether f was clearly lower at a point that the run could not move to, because it has no
    /// finite gradient.
    pub has_lost_a_fall: bool,
    /// If f still falls after a step of this length, it has no lower bound.
    pub unbounded_step: f64,
    /// The lowest probe so far. It is kept only if there are few variables.
    pub(super) lowest: Option<&'a mut Lowest>,
    /// The step to which the best point has moved along the line.
    kept: f64,
    /// The last sample. It has a gradient only after a probe.
    last: Point,
}

/// The lengths that a step along the line may have.
#[derive(Clone, Copy)]
pub(super) struct Span {
    /// The steps forwards and backwards that reach a bound or `max_step`.
    pub room: [f64; 2],
    /// The shortest step that the rounding of x does not spoil.
    pub shortest: f64,
    /// The step that moves some variable by max(1, |xᵢ|).
    pub far: f64,
    /// The smallest and the largest factor by which a fit may change its step from one try to the
    /// next.
    pub factors: [f64; 2],
}

impl<'a, V: Vector> Site<'a, V> {
    pub fn new(
        descent: &'a mut Descent<V>,
        calls: &'a mut dyn Calls<V>,
        scales: Scales,
        uses_gradient: bool,
    ) -> Self {
        let (last, unbounded_step) = (*descent.points.best(), descent.start.unbounded_step);
        let f = descent.line_function(calls);
        Self {
            f,
            scales,
            uses_gradient,
            has_measured_noise: false,
            has_lost_a_fall: false,
            unbounded_step,
            lowest: None,
            kept: 0.0,
            last,
        }
    }

    pub(super) fn best(&self) -> EvaluatedPoint<'_, V> {
        self.f.points.evaluated(self.f.points.best())
    }

    /// The point of the last [`Self::probe`].
    pub(super) fn probed(&self) -> (EvaluatedPoint<'_, V>, &Point) {
        (self.f.points.evaluated(&self.last), &self.last)
    }

    pub(super) fn direction(&self) -> impl Iterator<Item = f64> {
        self.f.direction.model().basis.direction().iter().map(|d| d.to_f64())
    }

    pub fn set_direction(&mut self, element: impl Fn(usize) -> f64) {
        let elements = self.f.direction.basis().direction_mut().iter_mut().enumerate();
        elements.for_each(|(i, d)| *d = V::Scalar::from_f64(element(i)));
    }

    /// The range of steps along the current direction. The bounds limit it only if `within_bounds`
    /// is set. Otherwise a step that passes a bound is projected back.
    pub(super) fn span(&self, within_bounds: bool) -> Span {
        let best = self.best();
        let (max_step, root) = (self.f.points.max_step(), self.scales.precision.sqrt());
        // These are the reciprocals of the four steps, so that each is a maximum and one reduction
        // finds them all.
        let mut rates = [0.0_f64; 4];
        let raise = |rate: &mut f64, new: f64| *rate = if new > *rate { new } else { *rate };
        let mut d_max = 0.0;
        for (x, d) in best.x.elements().iter().zip(self.direction()) {
            let (x, d) = (x.to_f64().abs(), d.abs());
            raise(&mut d_max, d);
            raise(&mut rates[2], d / x);
            raise(&mut rates[3], d / if x > 1.0 { x } else { 1.0 });
        }
        // Leave a margin below `max_step`, because rounding can double a move.
        rates[..2].fill(max_step.map_or(0.0, |limit| EXTENSION * d_max / limit));
        rates[2] /= root * root.sqrt();
        if within_bounds {
            for (Variable { x, bounds, .. }, d) in best.variables().zip(self.direction()) {
                let (up, down) = (d / (bounds.upper - x), -d / (x - bounds.lower));
                raise(&mut rates[0], up.max(down));
                raise(&mut rates[1], -up.min(down));
            }
        }
        best.x.reduce(&mut [], &mut rates);
        let [ahead, behind, shortest, far] = rates.map(f64::recip);
        Span { room: [ahead, behind], shortest, far, factors: [WINDOW.powi(-2), WINDOW] }
    }

    /// The change in f at `step`. It is infinite outside the domain.
    pub(super) fn change(&mut self, step: f64) -> Result<f64, Status> {
        self.f.evaluator.permit(1)?;
        let Some(Point { x, .. }) = self.place(step) else { return Ok(f64::INFINITY) };
        let x = self.f.points.x(x);
        let known = self.f.calls.estimator().and_then(|gradient| gradient.recall(x));
        match if known.is_some() { known } else { self.f.evaluator.value(self.f.calls, x)? } {
            Some(value) => {
                self.last.value = value;
                Ok(self.change_to(value))
            }
            None => self.probe(step),
        }
    }

    /// Like [`Self::change`], but also evaluates the gradient.
    pub(super) fn probe(&mut self, step: f64) -> Result<f64, Status> {
        self.f.evaluator.permit_gradient()?;
        let Some(point) = self.place(step) else { return Ok(f64::INFINITY) };
        self.last = self.f.evaluate_placed(point)?;
        let is_finite = self.last.value.is_finite()
            && self.last.size.max.is_finite()
            && !self.last.size.squared.is_nan();
        if is_finite && let Some(lowest) = &mut self.lowest {
            lowest.offer(&self.last, self.f.points);
        }
        Ok(if is_finite { self.change_to(self.last.value) } else { f64::INFINITY })
    }

    /// If the objective takes batches, evaluates in one batch the points that `announce` passes to
    /// [`Self::want`]. They must be points that the check is about to request in any case, whatever
    /// values it finds.
    pub(super) fn fetch_ahead(&mut self, announce: impl FnOnce(&mut Self)) {
        if self.f.calls.takes_batches() {
            announce(self);
            self.f.calls.with_batch(&mut |batch| _ = batch.fetch());
        }
    }

    /// Announces the point at `step`, for a [`Self::probe`] if the gradient is wanted and else for
    /// a [`Self::change`].
    pub(super) fn want(&mut self, step: f64, with_gradient: bool) {
        let Some(Point { x, .. }) = self.place(step) else { return };
        let x = self.f.points.x(x);
        if self.f.calls.estimator().and_then(|gradient| gradient.recall(x)).is_none() {
            self.f.calls.with_batch(&mut |batch| _ = batch.want(x, with_gradient));
        }
    }

    /// f at a point that the run may move to. It is infinite outside the domain.
    pub(super) fn trial(&mut self, step: f64) -> Result<f64, Status> {
        let change = match self.f.calls.estimator() {
            Some(_) => self.change(step)?,
            None => self.probe(step)?,
        };
        Ok(if change.is_finite() { self.last.value } else { change })
    }

    /// Makes the last probe, at `step`, the best point.
    pub(super) fn keep(&mut self, step: f64) -> Result<(), Status> {
        self.f.points.settle(&self.last, true);
        self.kept = step;
        if self.last.value < self.f.unbounded_value { Err(Status::Unbounded) } else { Ok(()) }
    }

    /// Moves the best point to `step`, where f is `value`, and evaluates the gradient there if
    /// necessary. Returns whether it succeeded.
    pub(super) fn arrive(&mut self, step: f64, value: f64) -> Result<bool, Status> {
        if self.kept != step {
            self.f.evaluator.permit_gradient()?;
            self.f.evaluator.offer_value(value);
            if self.probe(step)?.is_finite() {
                self.keep(step)?;
            }
        }
        let is_clear = self.scales.value - value > WINDOW * self.scales.negligible();
        self.has_lost_a_fall |= self.kept != step && is_clear;
        Ok(self.kept == step)
    }

    /// Passes the curvature rise/`step`² of variable `index` to the finite differences, if the run
    /// uses them.
    pub(super) fn teach_differences(&mut self, index: usize, step: f64) {
        let curvature = self.scales.rise() / step / step;
        self.f
            .calls
            .estimator()
            .filter(|_| curvature.is_normal())
            .into_iter()
            .for_each(|gradient| gradient.set_curvature(index, curvature));
    }

    /// g·s at the best point and at the last probe, where s is the step between them as it was
    /// rounded.
    pub(super) fn slopes(&self) -> [f64; 2] {
        let mut slopes = [0.0; 2];
        for (from, to) in self.best().variables().zip(self.probed().0.variables()) {
            // The gradient may be infinite in a variable that a bound holds.
            if to.x != from.x {
                slopes[0] += from.unprojected * (to.x - from.x);
                slopes[1] += to.unprojected * (to.x - from.x);
            }
        }
        self.best().x.reduce(&mut slopes, &mut []);
        slopes
    }

    /// Writes the point at `step`. Returns `None` if it overflows or is beyond `max_step`.
    fn place(&mut self, step: f64) -> Option<Point> {
        if self.f.points.max_step().is_some()
            && step.abs() > (1.0 + self.scales.precision.sqrt()) * self.span(false).room[0]
        {
            return None;
        }
        let point = self.f.points.place_from_best(step - self.kept, self.f.direction.basis());
        let size = self.f.direction.size_of(self.f.points.x(point.x));
        Some(point).filter(|_| size.max.is_finite() && !size.squared.is_nan())
    }

    fn change_to(&self, value: f64) -> f64 {
        if value.is_finite() { value - self.scales.value } else { f64::INFINITY }
    }
}
