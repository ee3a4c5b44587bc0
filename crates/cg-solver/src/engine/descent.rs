//! One iteration: turn to a new direction, take a step along it, and test the result.
//!
//! It joins the parts, each of which owns its state. What to do when a step cannot be taken is left to
//! the [`Supervisor`](super::supervisor::Supervisor).

use super::calls::Calls;
use super::direction::{Choice, Restarts, ScalingChange, SearchDirection, is_downhill};
use super::estimated::{self, SAMPLES_SHARE};
use super::evaluator::Evaluator;
use super::kink::Kinks;
use super::progress::monitor::Monitor;
use super::progress::outlook::Outlook;
use super::progress::stop::StopRules;
use super::start::{SAFE_SQUARES, Start};
use super::step::{Conditions, InitialStep, Line, ObjectiveAlongLine, Reach, Setback, Stepper};
use super::vectors::{Distance, Point, Points};
use crate::method::Parts;
use crate::noise::LARGEST_NOISE;
use crate::{Iteration, Status};
use cg_core::internal::{Aim, CallReport, Plan};
use cg_core::{Branch, Scalar, Vector};
use cg_linesearch::Ray;

pub(super) struct Descent<V: Vector> {
    pub points: Points<V>,
    pub direction: SearchDirection<V>,
    pub restarts: Restarts,
    pub initial_step: InitialStep,
    pub stepper: Stepper,
    reach: Option<Reach>,
    pub evaluator: Evaluator,
    pub stop: StopRules,
    pub monitor: Monitor,
    pub kinks: Kinks,
    pub start: Start,
    /// Where the last step arrived; during a step, the start of its line.
    pub current: Point,
    tuned: bool,
    /// Whether the user has left the library's own search in place.
    pub own_search: bool,
    /// Whether the gradient is estimated, and whether the model has just been started from it.
    by_differences: bool,
    is_seeded: bool,
    /// By how much the last step lowered f.
    last_fall: f64,
    /// The remedies that recovery has applied in this run.
    pub remedies: usize,
}

/// Where an attempt at a step takes up.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Next {
    NewLine,
    SameLine,
    /// Under a cap on the step, the move to the best point is the iteration.
    StepToBest,
    /// The run is at a kink, where the bundle method takes the steps.
    Bundle,
    /// The run seems to be over, and its best point is to be checked.
    Check,
}

/// A step, and the status if it was the last.
pub(super) struct Arrival {
    pub iteration: Iteration,
    pub status: Option<Status>,
}

/// One iteration.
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
                // A checkpoint taken at the end then has the last step whole.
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
            return self.kinks.step(f, stop.aim().tolerance);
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

    /// Chooses how to search the new line, unless f has no fall left to show on it.
    #[inline(always)]
    fn prepare_search(&mut self, calls: &mut dyn Calls<V>) -> Result<(), Setback> {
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

    /// Counts the step to `point`.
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

    /// The same for a step of the check, which has made its point the best.
    #[cold]
    pub fn move_to_best(&mut self) -> Iteration {
        let iteration =
            self.count_step(&Point { alpha: 1.0, ..*self.points.best() }, Branch::Fallback);
        self.current.alpha = 0.0;
        iteration
    }

    /// The same for a step of the bundle method, which follows no line.
    #[cold]
    pub fn move_off_line(&mut self, point: &Point) -> Arrival {
        // Its differences are not checked, so only their hull can show a minimum.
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

    /// Chooses a direction downhill from the current point.
    #[inline(always)]
    fn plan(&mut self, calls: &mut dyn Calls<V>) -> Result<Plan, Setback> {
        match self.direction.learn(&mut self.current, &mut self.points) {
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
    fn begin_line(&mut self, plan: &Plan, may_interpolate: bool) -> Result<(), Setback> {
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

    /// Why not even −g leads downhill.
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

/// Between iterations.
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
        let converged = self.stop.converges_at(&point) && !self.has_climbed_to(&point);
        self.points.settle(&point, converged);
        self.direction.forget_products();
        self.current = point;
        if converged { Err(Status::Converged) } else { Ok(()) }
    }

    /// Makes the next direction −g, with a step that owes nothing to the last ones.
    pub fn forget_steps(&mut self, branch: Branch) {
        self.stepper.forget_values(self.current.value);
        self.restarts.force(branch);
        self.initial_step.forget();
    }

    /// Directions, pairs and steps from before a new preconditioner are of no use.
    pub fn forget_metric(&mut self) {
        self.restarts.restart();
        self.initial_step.forget();
        self.is_seeded = false;
    }

    /// Changes for good to the search that tolerates noise.
    pub fn change_search(&mut self) {
        self.stepper.change_search();
        self.initial_step.change_rule();
    }

    /// Starts the model from the curvatures that the differences have shown. Returns whether it could.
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

    /// Stands at the best point, with no direction and no earlier gradient. Both may then be overwritten.
    pub fn leave_line(&mut self, calls: &mut dyn Calls<V>) {
        self.current = Point { slope: 0.0, ..self.points.best().as_origin() };
        self.points.replace_origin(&self.current);
        self.direction.change_model().basis.direction_mut().fill(Default::default());
        calls.estimator().into_iter().for_each(|estimator| estimator.aim(self.stop.aim()));
    }

    /// Takes note that a check has lowered f from `earlier`, and found it to have this `noise`.
    pub fn go_on_after_check(&mut self, earlier: &Point, noise: f64, is_convex: bool) {
        let Point { value, size, x, .. } = self.current;
        self.stop.outlook = self
            .stop
            .outlook
            .map(|outlook| outlook.after(earlier.value - value, earlier.size.squared, true));
        if let Some(outlook) = self.stop.outlook.as_mut().filter(|_| is_convex) {
            outlook.wait_for_less_than(earlier.size.squared);
        }
        self.monitor.record.step(value, 0.0, size.squared);
        self.monitor.record.gg = size.squared;
        self.monitor.noise.start_afresh(value, noise * (value / earlier.value).abs().min(1.0));
        self.start.x_max = self.direction.size_of(self.points.x(x)).max;
    }

    /// Whether `point` is above the best by more than any noise could explain, and so must not be the default's result.
    pub fn has_climbed_to(&self, point: &Point) -> bool {
        let (best, first) = (self.points.best().value, self.monitor.record.first_value);
        // A check of the best point will measure the noise. Without one, any that is possible is allowed.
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

    /// Goes on along a line that another run began from `origin`: with its search, or from the `end`
    /// of its step.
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

/// The beginning and the end of a run.
impl<V: Vector> Descent<V> {
    /// `variables` counts those of all processes.
    pub fn new(
        points: Points<V>,
        direction: SearchDirection<V>,
        stop: StopRules,
        parts: Parts,
        recovers: bool,
        variables: usize,
        is_distributed: bool,
    ) -> Self {
        Self {
            points,
            direction,
            evaluator: Evaluator::default(),
            stop,
            restarts: Restarts::new(
                parts.restart,
                recovers && !parts.tuned && parts.direction.pairs() == 0,
                variables,
            ),
            reach: parts.has_reach.then(|| Reach::new(variables, is_distributed)),
            kinks: Kinks::new(parts.tuned && recovers, variables, is_distributed),
            tuned: parts.tuned,
            own_search: parts.own_search,
            by_differences: false,
            is_seeded: false,
            last_fall: 0.0,
            remedies: 0,
            initial_step: InitialStep::new(parts.first_trial, parts.tuned),
            stepper: Stepper::new(
                parts.search,
                parts.reference,
                parts.acceleration,
                recovers,
                parts.tuned,
            ),
            monitor: Monitor::new::<V::Scalar>(variables, parts.tuned),
            start: Start::default(),
            current: Point::default(),
        }
    }

    /// Begins a run from `point`. Returns the rule that ends it at once, if any does.
    pub fn begin(
        &mut self,
        point: Point,
        start: Start,
        calls: &mut dyn Calls<V>,
    ) -> Option<Status> {
        (self.current, self.start) = (point, start);
        self.points.begin(&point);
        self.direction.begin(&point, &self.points);
        self.restarts.force(Branch::Start);
        self.remedies = 0;
        (self.by_differences, self.is_seeded) = (calls.estimator().is_some(), false);
        self.seed(calls);
        let is_costly = self.by_differences || self.stop.is_costly();
        self.reach
            .iter_mut()
            .for_each(|reach| reach.begin(V::Scalar::PRECISION * start.x_max, is_costly));
        self.kinks.begin(point.value, self.by_differences, self.stop.aim().settles);
        self.initial_step.begin();
        self.stepper.begin(point.value);
        self.monitor.begin(&point);
        let is_checked = self.tuned && self.stop.has_default_tolerance();
        self.stop.outlook = is_checked.then(|| Outlook::new(&point, V::Scalar::PRECISION));
        self.stop.begin(&point)
    }

    /// Leaves it to the user's own test to end the run, as if the tolerance were 0.
    pub fn replace_tolerance(&mut self, calls: &mut dyn Calls<V>) {
        self.stop.await_own_test();
        let aim = self.stop.aim();
        calls.estimator().into_iter().for_each(|estimator| estimator.aim(aim));
        if self.stop.iterations() == 0 {
            self.kinks.begin(self.current.value, self.by_differences, aim.settles);
        }
    }

    /// How often recovery has stepped in.
    pub fn recoveries(&self) -> usize {
        self.remedies + self.stepper.walls_avoided
    }

    pub fn current_x(&mut self) -> &V {
        self.points.write_out(&mut self.current, self.direction.basis());
        self.points.x(self.current.x)
    }

    /// Whether it is neither estimated nor that of an f in single precision.
    #[inline]
    pub fn has_exact_gradient(&self) -> bool {
        !(self.by_differences || self.monitor.noise.is_single())
    }

    /// Whether the library's own search is on an estimated gradient.
    pub fn searches_by_differences(&self) -> bool {
        self.by_differences && self.own_search
    }

    /// Whether the gradient is rounding error, and far above the tolerance. The last step has then gained
    /// no more than the rounding of x changes f.
    pub fn is_at_rounding(&self) -> bool {
        const FAR_ABOVE: f64 = 10.0;
        let best = self.points.best();
        let rounding_of_x = || V::Scalar::PRECISION * self.points.evaluated(best).sensitivity();
        self.stop.norm(best.size) > FAR_ABOVE * self.stop.aim().tolerance
            && self.last_fall < FAR_ABOVE * rounding_of_x()
    }
}
