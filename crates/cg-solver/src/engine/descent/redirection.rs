//! Changes to a run between two iterations: moving it to another point, or discarding its history.

use super::{Descent, Next};
use crate::Status;
use crate::calls::Calls;
use crate::engine::estimated;
use crate::engine::start::Start;
use crate::engine::step::{ObjectiveAlongLine, Setback};
use crate::engine::vectors::{Distance, Point};
use crate::noise::LARGEST_NOISE;
use cg_core::internal::{CallReport, Plan};
use cg_core::{Branch, Scalar, Vector};

impl<V: Vector> Descent<V> {
    pub fn line_function<'a>(
        &'a mut self,
        calls: &'a mut dyn Calls<V>,
    ) -> ObjectiveAlongLine<'a, V> {
        let Self { points, direction, evaluator, start: Start { unbounded_value, .. }, .. } = self;
        ObjectiveAlongLine {
            points,
            direction,
            evaluator,
            calls,
            unbounded_value: *unbounded_value,
            avoids_bad_bounds: self.tuned,
        }
    }

    /// Makes `point` the current one without counting a step.
    pub fn settle_at(&mut self, point: Point) -> Result<(), Status> {
        // If the user set no tolerance, do not converge here while the best point is lower and also
        // meets the gradient test.
        let best = self.points.best();
        let is_beaten = self.stop.needs_check()
            && best.value < point.value
            && self.stop.meets_tolerance(best.size);
        let converged =
            self.stop.converges_at(&point) && !self.has_climbed_to(&point) && !is_beaten;
        self.points.settle(&point, converged);
        self.direction.forget_products();
        self.current = point;
        if converged { Err(Status::Converged) } else { Ok(()) }
    }

    /// Restarts along −g, and discards the history that the first trial and the reference value
    /// use.
    pub fn forget_steps(&mut self, branch: Branch) {
        self.stepper.forget_values(self.current.value);
        self.restarts.force(branch);
        self.initial_step.forget();
    }

    /// Restarts after a change of preconditioner, which invalidates the direction, the pairs and
    /// the step lengths.
    pub fn forget_metric(&mut self) {
        self.restarts.restart();
        self.initial_step.forget();
        self.is_seeded = false;
    }

    /// Switches to the noise-tolerant line search for the rest of the run.
    pub fn change_search(&mut self) {
        self.stepper.change_search();
        self.initial_step.change_rule();
    }

    /// Initialises the diagonal scaling from the second derivatives that the finite differences
    /// have estimated. Returns whether it did.
    pub fn seed(&mut self, calls: &mut dyn Calls<V>) -> bool {
        if let Some(estimator) = calls.estimator().filter(|_| self.tuned) {
            let n = self.points.processes().elements().len();
            self.is_seeded = estimated::seed(&mut self.direction, estimator, n);
        }
        self.is_seeded
    }

    /// Makes the best point the current one, and returns the allowance for error in its value.
    pub fn retire_to_best(&mut self) -> f64 {
        self.current = self.points.best().as_origin();
        self.monitor.noise.allowance(self.current.value)
    }

    /// Moves to the best point, and discards the direction and the previous gradient so that their
    /// buffers may be reused.
    pub fn leave_line(&mut self, calls: &mut dyn Calls<V>) {
        // The check of a minimum needs the scaling, or it could overlook variables in large units.
        self.direction.call_off_challenge(&self.points);
        self.current = Point { slope: 0.0, ..self.points.best().as_origin() };
        self.points.replace_origin(&self.current);
        self.direction.change_model().basis.direction_mut().fill(Default::default());
        calls.estimator().into_iter().for_each(|estimator| estimator.aim(self.stop.aim()));
    }

    /// Prepares to resume the iterations after the check of a minimum has moved from `earlier` to a
    /// lower point. `noise` is the error in f that the check measured.
    pub fn go_on_after_check(&mut self, earlier: &Point, noise: f64, is_convex: bool) {
        let Point { value, size, x, .. } = self.current;
        self.stop.outlook = self
            .stop
            .outlook
            .map(|outlook| outlook.after(earlier.value - value, earlier.size.squared));
        if let Some(outlook) = self.stop.outlook.as_mut().filter(|_| is_convex) {
            outlook.wait_for_less_than(earlier.size.squared);
        }
        self.monitor.record.step(value, 0.0, size.squared);
        self.monitor.record.gg = size.squared;
        self.monitor.noise.start_afresh(value, noise * (value / earlier.value).abs().min(1.0));
        self.start.x_max = self.direction.size_of(self.points.x(x)).max;
    }

    /// Whether f at `point` exceeds the best value by more than noise could explain. The default
    /// method never returns such a point.
    pub fn has_climbed_to(&self, point: &Point) -> bool {
        let (best, first) = (self.points.best().value, self.monitor.record.first_value);
        // If a check of the best point will follow, it measures the noise. Otherwise, allow for the
        // largest plausible noise.
        let share =
            if self.stop.needs_check() { V::Scalar::PRECISION.sqrt() } else { LARGEST_NOISE };
        self.tuned
            && point.value - best
                > share * (best.abs() + first - best) + self.monitor.noise.allowance(best)
    }

    pub fn distance_to_best(&self) -> Distance {
        self.points.evaluated(self.points.best()).distance_from(self.points.x(self.current.x))
    }

    /// Returns whether the bundle method can take over.
    pub fn start_bundle(&mut self) -> bool {
        let noise = self.monitor.noise.allowance(self.points.best().value);
        matches!(self.distance_to_best(), Distance::Free)
            && self.kinks.start_bundle(&self.points, noise)
    }

    /// Makes the best point the start of a run that has taken no step.
    pub fn return_to_start(&mut self) {
        self.retire_to_best();
        self.points.begin(&self.current);
        self.direction.forget_products();
        self.forget_steps(Branch::Start);
        self.is_seeded = false;
    }

    /// Resumes on a line that a checkpointed run began at `origin`. If `end` is given, that run had
    /// completed its step there. Otherwise the line is searched again.
    pub fn take_up(
        &mut self,
        (origin, plan): (Point, &Plan),
        end: Option<Point>,
        calls: &mut dyn Calls<V>,
    ) -> Result<Next, Setback> {
        self.current = origin;
        self.stepper.forget_values(origin.value);
        self.restarts.release();
        self.begin_line(plan, true)?;
        let Some(mut end) = end else {
            return self.prepare_search(calls).map(|()| Next::SameLine);
        };
        self.direction.read_trial(&mut end, &self.points, &mut CallReport::default());
        if let Some(reach) = &mut self.reach {
            reach.record(self.direction.basis().direction(), end.alpha, self.stepper.line().reach);
        }
        let fall = -0.5 * end.alpha * (self.current.slope + end.slope);
        let origin = Point { value: end.value + fall, ..self.current };
        self.initial_step.record(&origin, &end, self.stepper.line().length);
        self.stepper.record(&end);
        self.current = end;
        Ok(Next::NewLine)
    }
}
