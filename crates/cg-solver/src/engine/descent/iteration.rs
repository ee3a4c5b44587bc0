//! One iteration: choose a search direction, find a step along it, and apply the stop tests.

use super::{Arrival, Descent, Next};
use crate::calls::Calls;
use crate::engine::direction::{Choice, ScalingChange, is_downhill};
use crate::engine::estimated::{self, SAMPLES_SHARE};
use crate::engine::start::SAFE_SQUARES;
use crate::engine::step::{Conditions, Line, ObjectiveAlongLine, Reach, Setback};
use crate::engine::vectors::Point;
use crate::{Iteration, Status};
use cg_core::internal::{Aim, Plan};
use cg_core::{Branch, Vector};
use cg_linesearch::Ray;

impl<V: Vector> Descent<V> {
    /// Finds the next iterate.
    #[inline(always)]
    pub fn attempt(
        &mut self,
        next: Next,
        may_interpolate: bool,
        calls: &mut dyn Calls<V>,
    ) -> Result<Point, Setback> {
        match next {
            Next::NewLine => {
                // Stop before the direction is overwritten, so that a final checkpoint still holds
                // the last step.
                if self.tuned {
                    self.evaluator.permit_gradient()?;
                }
                let plan = self.plan(calls)?;
                self.begin_line(&plan, may_interpolate)?;
                self.prepare_search(calls)?;
            }
            Next::StepToBest => return Ok(self.current),
            Next::SameLine | Next::Bundle | Next::Check => {}
        }
        let Self { points, direction, evaluator, start, current: origin, monitor, stop, .. } = self;
        let (unbounded_value, avoids_bad_bounds) = (start.unbounded_value, self.tuned);
        let f = &mut ObjectiveAlongLine {
            points,
            direction,
            evaluator,
            calls,
            unbounded_value,
            avoids_bad_bounds,
        };
        if next == Next::Bundle {
            return self.kinks.step(f);
        }
        let point =
            self.stepper.take(origin, f, &mut monitor.noise, &mut monitor.precision, stop)?;
        if let Some(reach) = &mut self.reach {
            reach.record(f.direction.basis().direction(), point.alpha, self.stepper.line().reach);
        }
        self.kinks.inspect(
            f,
            [origin, &point],
            monitor.lowest_gg(),
            monitor.noise.allowance(origin.value),
        )
    }

    /// Sets the conditions for the search along the new line. With finite differences, it ends the
    /// run if the predicted decrease is below the precision of f and the gradient gives no further
    /// information.
    #[inline(always)]
    pub(super) fn prepare_search(&mut self, calls: &mut dyn Calls<V>) -> Result<(), Setback> {
        let (slope, aim) = (self.current.slope, self.stop.aim());
        let is_unreachable =
            self.tuned && aim.tolerance == 0.0 && self.start.is_rounding(self.current.size);
        let is_coarse = self.monitor.noise.is_single() && self.stop.has_default_tolerance();
        let settles = aim.settles || is_unreachable || is_coarse;
        let mut conditions = Conditions { by_values: false, settles, at_kink: self.kinks.found() };
        if self.by_differences
            && let Some(estimator) = calls.estimator()
        {
            let most_squared = self.stop.outlook.and_then(|o| o.most_squared(&self.current));
            estimator.aim(Aim { most_squared, ..aim });
            let appraisal = estimator.appraisal();
            self.monitor.noise.set_sampled(appraisal.resolution);
            if std::mem::take(&mut self.is_seeded) {
                self.stepper.set_first_trial(1.0);
            }
            if self.own_search {
                conditions.by_values =
                    estimated::fall_shows(appraisal, self.stepper.line(), slope)?;
                conditions.settles = true;
                self.stepper.let_fall_show(appraisal.resolution / -slope);
            }
        }
        self.stepper.conditions = conditions;
        Ok(())
    }

    /// Accepts the step to `point`: updates every part, and applies the stop tests.
    #[inline(always)]
    pub fn move_to(&mut self, point: &Point) -> Arrival {
        let (origin, &Line { branch, length, .. }) = (&self.current, self.stepper.line());
        let status = self.stop.after(origin, point);
        let is_result = status == Some(Status::Converged) && !self.has_climbed_to(point);
        self.stop.outlook = self.stop.outlook_after(origin, point);
        self.last_fall = point.fall_from(origin);
        self.points.record_step(origin, point, is_result);
        self.direction.record_step(point);
        self.initial_step.record(origin, point, length);
        self.stepper.record(point);
        Arrival { iteration: self.count_step(point, branch), status }
    }

    /// Counts a step taken by the check of a minimum, which has already made its point the best
    /// one.
    #[cold]
    pub fn move_to_best(&mut self) -> Iteration {
        let iteration =
            self.count_step(&Point { alpha: 1.0, ..*self.points.best() }, Branch::Fallback);
        self.current.alpha = 0.0;
        iteration
    }

    /// Accepts a step of the bundle method, which does not lie on a search line.
    #[cold]
    pub fn move_off_line(&mut self, point: &Point) -> Arrival {
        // Near a kink, one small gradient is not enough: finite differences are not verified there,
        // and only the convex hull of several gradients can show a minimum.
        let status = match self.stop.after(&self.current, point) {
            Some(Status::Converged)
                if self.by_differences || (self.stop.needs_check() && point.size.max > 0.0) =>
            {
                None
            }
            status => status,
        };
        self.monitor.precision.leave_line(true);
        let iteration = self.count_step(point, Branch::Fallback);
        self.current = point.as_origin();
        Arrival {
            iteration,
            status: status.or((!self.stop.allows_a_step()).then_some(Status::MaxIterations)),
        }
    }

    #[inline(always)]
    fn count_step(&mut self, point: &Point, branch: Branch) -> Iteration {
        self.stop.count_step();
        self.current = *point;
        Iteration {
            number: self.stop.iterations(),
            step: point.alpha,
            value: point.value,
            gradient_norm: self.stop.norm(point.size),
            estimated: point.estimated,
            branch,
            evaluations: self.evaluator.evaluations(),
        }
    }

    /// Chooses a descent direction at the current point.
    #[inline(always)]
    fn plan(&mut self, calls: &mut dyn Calls<V>) -> Result<Plan, Setback> {
        match self.direction.learn(&mut self.current, self.last_fall, &mut self.points) {
            ScalingChange::Unchanged => {}
            ScalingChange::Rescaled => self.restarts.restart(),
            ScalingChange::NewUnits => self.forget_metric(),
        }
        let may_overshoot = self.reach.as_ref().is_none_or(Reach::is_shared);
        let alpha =
            self.initial_step.secant_step(&self.current, &self.monitor.noise, may_overshoot);
        let value = self.current.value;
        self.direction
            .basis()
            .set_values(self.initial_step.previous_value().unwrap_or(value), value);
        let products = self.direction.accept(
            &self.current,
            &self.points,
            alpha,
            self.restarts.is_forced(),
            calls,
        );
        let choice = self.restarts.choose(products);
        if matches!(choice, Choice::Unjam) {
            self.remedies += 1;
            self.initial_step.forget();
        }
        let plan = self.direction.plan(choice, &self.current, &self.points, calls);
        if is_downhill(plan.slope()) { Ok(plan) } else { Err(self.why_no_descent()) }
    }

    /// Forms the direction, and in the same pass the first trial if its step is known beforehand.
    #[inline(always)]
    pub(super) fn begin_line(&mut self, plan: &Plan, may_interpolate: bool) -> Result<(), Setback> {
        let (value, start, initial_step) = (self.current.value, &self.start, &self.initial_step);
        let first_trial = |slope, length, d_max| {
            let ray = Ray::new(value, slope, length).with_scaled(plan.update.scaled);
            initial_step.first_trial(ray.with_max_norms(start.x_max, d_max))
        };
        let predictable =
            initial_step.previous_value().is_some() && self.direction.can_place_early(&self.points);
        let early_trial = plan.length().filter(|_| predictable).and_then(|length| {
            let alpha = first_trial(plan.slope(), length, 0.0);
            (alpha * length < 0.5 * start.unbounded_step).then_some(alpha)
        });
        let d = self.direction.form(plan, &mut self.current, early_trial, &mut self.points);

        let norm = d.size.squared.sqrt();
        let unbounded_step = start.unbounded_step / norm;
        let share = if self.by_differences { 1.0 - SAMPLES_SHARE } else { 1.0 };
        let max_step = unbounded_step.min(share * self.points.limit_line(d.size.max));
        let elements = self.direction.basis().direction();
        let reach = self.reach.as_ref().map_or(f64::INFINITY, |reach| reach.along(elements, norm));
        let first_trial = early_trial.unwrap_or_else(|| {
            let reach = self.reach.as_ref().filter(|_| plan.update.branch == Branch::Start);
            let least = reach.map_or(0.0, |reach| reach.first_in_box(d.first_bend, d.size.max));
            first_trial(d.slope, d.length, d.size.max).max(least)
        });
        let line = Line {
            branch: plan.update.branch,
            length: d.length,
            norm,
            first_trial: first_trial.min(max_step).min(reach),
            max_step,
            reach,
            unbounded_step,
            first_bend: d.first_bend,
            may_interpolate,
        };
        self.stepper.begin_line(line, &self.current);
        match is_downhill(d.slope) && d.size.squared.is_normal() {
            true => Ok(()),
            false if line.is_steepest() => Err(self.why_no_descent()),
            false => Err(Setback::BadDirection),
        }
    }

    /// Diagnoses why even the preconditioned −g is not a descent direction.
    fn why_no_descent(&self) -> Setback {
        let (size, preconditioner) = (self.current.size, self.direction.preconditioner());
        if preconditioner.is_own() {
            Setback::BadScaling
        } else if SAFE_SQUARES.contains(&size.squared) && preconditioner.is_users() {
            Status::BadPreconditioner.into()
        } else if self.start.has_vanished(size) {
            Status::NoProgress.into()
        } else {
            Status::BadScale.into()
        }
    }
}
