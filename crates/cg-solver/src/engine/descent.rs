//! The one loop. An iteration turns to a new direction, takes a step along it, and tests the result.
//! Only this module knows all the parts: each owns its state, and none calls back into it.

use super::adoption::{Adopter, SavedLine};
use super::calls::Calls;
use super::direction::{Choice, Restarts, ScalingChange, SearchDirection, is_downhill};
use super::estimated::{self, SAMPLES_SHARE};
use super::evaluator::Evaluator;
use super::kink::Kinks;
use super::progress::maximum;
use super::progress::monitor::Monitor;
use super::progress::probation::{Probation, Review};
use super::progress::recovery::{Failure, FreshStart, Remedy};
use super::progress::stop::StopRules;
use super::start::Start;
use super::step::{
    Conditions, InitialStep, Line, LineFunction, ObjectiveAlongLine, Reach, Searches, Setback,
    Stepper,
};
use super::vectors::{Distance, Point, Points, processes};
use crate::checkpoint::source::{Adoption, Source};
use crate::method::Parts;
use crate::outcome::Finding;
use crate::{Iteration, Status};
use cg_core::internal::{CallReport, Plan};
use cg_core::{Branch, Scalar, Vector};
use cg_linesearch::Ray;

/// The squares of a gradient that leave room for the products of a formula.
const SAFE_SQUARES: std::ops::Range<f64> = 1e-290..1e290;

pub(super) struct Descent<V: Vector> {
    // The engine uses these four before and after the iterations too.
    pub points: Points<V>,
    pub direction: SearchDirection<V>,
    pub evaluator: Evaluator,
    pub stop: StopRules,
    restarts: Restarts,
    initial_step: InitialStep,
    stepper: Stepper,
    reach: Option<Reach>,
    pub monitor: Monitor,
    pub kinks: Kinks,
    tuned: bool,
    /// Whether the user has left the library's own search in place.
    own_search: bool,
    /// Whether the gradient is estimated, and whether the model has just been started from it.
    by_differences: bool,
    is_seeded: bool,
    start: Start,
    /// Where the last step arrived; during a step, the start of its line.
    current: Point,
    /// Where the next iteration takes up.
    resume: Resume,
    /// The current point when a budget or the objective ended the run within an iteration.
    interrupted_at: Option<Point>,
    /// Present while a warm start may yet prove misleading.
    probation: Option<Box<Probation<V>>>,
}

/// Where a run stands between two calls of [`Descent::iterate`].
#[derive(Clone, Copy)]
pub(super) enum Position {
    AtBest,
    /// At the end of the current line.
    Arrived(Point),
    Searching {
        origin: Point,
        next_trial: f64,
    },
}

/// A step, and the status if it was the last.
pub(super) struct Arrival {
    pub iteration: Iteration,
    pub status: Option<Status>,
}

/// Where the next attempt at a step takes up.
#[derive(Clone, Copy, PartialEq)]
enum Resume {
    NewLine,
    SameLine,
    /// Under a cap on the step, the move to the best point is the iteration.
    StepToBest,
    /// The last step has shown the run to be stuck.
    Stuck,
    /// The last step has shown a warm start to mislead.
    Cold,
    /// The run is at a kink, where the bundle method takes the steps.
    Bundle,
}

/// One iteration.
impl<V: Vector> Descent<V> {
    /// Takes one step, or says why the run ends without one.
    #[inline(always)]
    pub fn iterate(&mut self, calls: &mut dyn Calls<V>) -> Result<Arrival, Status> {
        let mut resume = std::mem::replace(&mut self.resume, Resume::NewLine);
        loop {
            match self.attempt(resume, calls) {
                Ok(point) if resume == Resume::Bundle => return Ok(self.move_off_line(&point)),
                Ok(point) => return Ok(self.move_to(&point)),
                Err(setback) => resume = self.recover(setback, calls)?,
            }
        }
    }

    #[inline(always)]
    fn attempt(&mut self, resume: Resume, calls: &mut dyn Calls<V>) -> Result<Point, Setback> {
        match resume {
            Resume::NewLine => {
                // A checkpoint taken at the end then has the last step whole.
                if self.tuned {
                    self.evaluator.permit_gradient()?;
                }
                let plan = self.plan(calls)?;
                self.begin_line(&plan)?;
                self.prepare_search(calls)?;
            }
            Resume::Cold => return Err(Setback::Misled),
            Resume::SameLine => {}
            Resume::Stuck => return Err(Setback::Stuck),
            Resume::StepToBest => return Ok(self.current),
            Resume::Bundle => {}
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
        if resume == Resume::Bundle {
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
        let (slope, is_costly) = (self.current.slope, self.stop.aim().settles);
        let is_unreachable = self.tuned
            && self.stop.aim().tolerance == 0.0
            && self.start.is_rounding(self.current.size);
        let settles = is_costly
            || is_unreachable
            || (self.monitor.noise.is_single() && self.stop.has_default_tolerance());
        let mut conditions = Conditions { by_values: false, settles, at_kink: self.kinks.found() };
        if self.by_differences
            && let Some(appraisal) = calls.estimator().map(|gradient| gradient.appraisal())
        {
            self.monitor.noise.set_sampled(appraisal.resolution);
            if std::mem::take(&mut self.is_seeded) {
                self.stepper.set_first_trial(1.0);
            }
            if self.own_search {
                let (line, can_seed) = (self.stepper.line(), self.direction.is_learning());
                conditions.by_values = estimated::fall_shows(appraisal, line, slope, can_seed)?;
                conditions.settles = true;
            }
        } else if let Some(step) = self.monitor.precision.telling_step(slope).filter(|_| settles) {
            self.stepper.set_first_trial(step);
        }
        self.stepper.conditions = conditions;
        Ok(())
    }

    #[inline(always)]
    fn move_to(&mut self, point: &Point) -> Arrival {
        let (origin, &Line { branch, length, .. }) = (&self.current, self.stepper.line());
        let status = self.stop.after(origin, point);
        self.points.record_step(origin, point, status == Some(Status::Converged));
        self.direction.record_step(point);
        self.initial_step.record(origin, point, length);
        self.stepper.record(origin, point);
        let iteration = self.count_step(point, branch);
        Arrival { iteration, status: status.or_else(|| self.watch_progress()) }
    }

    /// The same for a step of the bundle method, which follows no line.
    #[cold]
    fn move_off_line(&mut self, point: &Point) -> Arrival {
        // Its differences are not checked, so only their hull can show a minimum.
        let status = match self.stop.after(&self.current, point) {
            Some(Status::Converged) if self.by_differences => None,
            status => status,
        };
        self.monitor.precision.leave_line(true);
        (self.resume, self.probation) = (Resume::Bundle, None);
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
        if self.probation.is_some() {
            self.review_warm_start(point);
        }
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
        let alpha = self.initial_step.secant_step(&self.current, &self.monitor.noise);
        let products = self.direction.accept(
            &self.current,
            &self.points,
            alpha,
            self.restarts.is_forced(),
            calls,
        );
        let choice = self.restarts.choose(products);
        if matches!(choice, Choice::Unjam) {
            self.initial_step.forget();
        }
        let plan = self.direction.plan(choice, &self.current, &self.points, calls);
        if is_downhill(plan.slope()) { Ok(plan) } else { Err(self.why_no_descent()) }
    }

    /// Forms the direction, and in the same pass the first trial if its step is known beforehand.
    #[inline(always)]
    fn begin_line(&mut self, plan: &Plan) -> Result<(), Setback> {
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
        let first_trial = early_trial.unwrap_or_else(|| first_trial(d.slope, d.length, d.size.max));
        let line = Line {
            branch: plan.update.branch,
            length: d.length,
            first_trial: first_trial.min(max_step).min(reach),
            max_step,
            reach,
            unbounded_step,
            first_bend: d.first_bend,
            may_interpolate: self.monitor.recovery.trusts_estimates(),
        };
        self.stepper.begin_line(line, &self.current);
        match is_downhill(d.slope) && d.size.squared.is_normal() {
            true => Ok(()),
            false if line.is_steepest() => Err(self.why_no_descent()),
            false => Err(Setback::BadDirection),
        }
    }
}

/// Carrying out the remedies.
impl<V: Vector> Descent<V> {
    /// Prepares another attempt at a step, or says why there is none.
    ///
    /// The attempts are bounded: an origin is doubted once, the allowance for noise quadruples
    /// towards a limit, a bad direction gives way to −g and a bad scaling to none, and failed searches are counted.
    #[cold]
    fn recover(&mut self, setback: Setback, calls: &mut dyn Calls<V>) -> Result<Resume, Status> {
        tracing::debug!(?setback, "recovering");
        match setback {
            Setback::Stop(status) => Err(status),
            Setback::Stuck | Setback::SearchFailed | Setback::Contradicted
                if self.by_differences && self.own_search =>
            {
                // Where values show no fall, the differences are as sharp as they can be.
                let may_sharpen =
                    self.stepper.conditions.by_values && self.monitor.recovery.is_enabled();
                if !(may_sharpen && calls.estimator().is_some_and(|gradient| gradient.sharpen())) {
                    return self.give_up(calls);
                }
                let origin = self.line_function(calls).evaluate(0.0)?;
                self.seed(calls);
                self.restart_from(Some(origin).filter(Point::is_finite))
            }
            Setback::BundleFailed => {
                calls.estimator().map(|gradient| gradient.sharpen());
                self.restart_from(None)
            }
            Setback::StaleModel => {
                self.seed(calls);
                self.restart_from(self.points.exact_origin(&self.current))
            }
            Setback::Contradicted if self.monitor.recovery.is_convinced() => {
                Err(Status::InconsistentGradient)
            }
            Setback::Contradicted => self.recover(Setback::SearchFailed, calls),
            Setback::Stuck => self.start_afresh(calls),
            Setback::Misled => Ok(self.go_cold()),
            Setback::Noisier => Ok(Resume::SameLine),
            // Its trial may have overwritten the current point.
            Setback::BadDirection => self.restart_from(self.points.exact_origin(&self.current)),
            Setback::BadScaling => {
                self.direction.forget_scaling();
                self.restart_from(None)
            }
            Setback::DoubtfulOrigin => self.replace_estimate(calls),
            Setback::SearchFailed
                if calls.estimator().is_some_and(|gradient| gradient.sharpen()) =>
            {
                let origin = self.line_function(calls).evaluate(0.0)?;
                self.restart_from(Some(origin).filter(Point::is_finite))
            }
            Setback::SearchFailed if self.current.estimated => self.replace_estimate(calls),
            Setback::SearchFailed => {
                let floor = self.current.value - self.monitor.noise.allowance(self.current.value);
                let remedy = self.monitor.recovery.after_failure(Failure {
                    along_steepest: self.stepper.line().is_steepest(),
                    search_tolerates_noise: self.stepper.tolerates_noise(),
                    more_noise_suspected: self.monitor.noise.suspects_more(),
                    best_is_lower: self.points.best().value < floor,
                });
                if remedy == Remedy::GiveUp {
                    return self.start_afresh(calls);
                }
                self.apply(remedy);
                let origin = match self.points.exact_origin(&self.current) {
                    _ if remedy == Remedy::ReturnToBest => None,
                    Some(origin) => Some(origin),
                    None => Some(self.evaluate_origin(calls)?),
                };
                self.restart_from(origin.filter(Point::is_finite))
            }
        }
    }

    /// Replaces the estimate at the start of the line by the truth.
    fn replace_estimate(&mut self, calls: &mut dyn Calls<V>) -> Result<Resume, Status> {
        let origin = self.evaluate_origin(calls)?;
        let before = self.initial_step.previous_value().unwrap_or(self.start.value);
        let noise = self.monitor.noise.allowance(before);
        let worse =
            origin.value > before + noise && self.points.best().value < origin.value - noise;
        if worse || !origin.is_finite() {
            self.monitor.recovery.note_refutation();
            return self.restart_from(None);
        }
        if origin.slope >= 0.0 {
            return self.restart_from(Some(origin));
        }
        self.settle_at(origin)?;
        self.direction.replace_origin(&origin, &mut self.points, calls);
        Ok(Resume::SameLine)
    }

    fn evaluate_origin(&mut self, calls: &mut dyn Calls<V>) -> Result<Point, Status> {
        let mut function = self.line_function(calls);
        function.held(0.0).map_or_else(|| function.evaluate(0.0), Ok)
    }

    fn line_function<'a>(&'a mut self, calls: &'a mut dyn Calls<V>) -> ObjectiveAlongLine<'a, V> {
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

    /// Starts afresh along −g from an evaluated point, or else from the best one.
    fn restart_from(&mut self, point: Option<Point>) -> Result<Resume, Status> {
        let distance = match point {
            Some(_) => Distance::Free,
            None => self
                .points
                .evaluated(self.points.best())
                .distance_from(self.points.x(self.current.x)),
        };
        let resume = match distance {
            Distance::Free => Resume::NewLine,
            Distance::OneStep => Resume::StepToBest,
            Distance::BeyondLimit => return Err(self.monitor.diagnosis(&self.points)),
        };
        let point = point.unwrap_or(*self.points.best());
        self.settle_at(point.as_origin())?;
        self.monitor.watch(&self.points.evaluated(&point), point.value);
        self.stepper.forget_values(point.value);
        self.restarts.force(Branch::Fallback);
        self.initial_step.forget();
        Ok(resume)
    }

    /// The last remedy: forgets all that the run has learnt, and goes on from its best point.
    fn start_afresh(&mut self, calls: &mut dyn Calls<V>) -> Result<Resume, Status> {
        let best = *self.points.best();
        let how = (self.monitor.diagnosis(&self.points) == Status::NoProgress)
            .then(|| self.monitor.fresh_start(&best, &self.kinks, self.direction.is_learning()));
        let Some(how) = how.flatten() else { return self.give_up(calls) };
        self.start.x_max = self.direction.size_of(self.points.x(best.x)).max;
        self.direction.learn_afresh(&best, &self.points, how == FreshStart::InOwnUnits);
        self.restart_from(None)
    }

    /// Ends the run, unless it may be at a kink.
    fn give_up(&mut self, calls: &mut dyn Calls<V>) -> Result<Resume, Status> {
        let status = self.monitor.diagnosis(&self.points);
        if status == Status::NoProgress && !self.at_precision_limit(calls) && self.start_bundle() {
            Ok(Resume::Bundle)
        } else {
            Err(status)
        }
    }

    /// Returns whether the bundle method can take over.
    fn start_bundle(&mut self) -> bool {
        let best = self.points.best();
        let distance = self.points.evaluated(best).distance_from(self.points.x(self.current.x));
        matches!(distance, Distance::Free)
            && self.kinks.start_bundle(&self.points, self.monitor.noise.allowance(best.value))
    }

    /// Starts the model from the curvatures that the differences have shown.
    fn seed(&mut self, calls: &mut dyn Calls<V>) {
        if let Some(estimator) = calls.estimator().filter(|_| self.tuned) {
            let n = self.points.processes().elements().len();
            self.is_seeded = estimated::seed(&mut self.direction, estimator, n);
        }
    }

    /// The `status` that a run has ended with, or none if that was on a maximum and it goes on.
    #[cold]
    pub fn confirm(&mut self, status: Status, calls: &mut dyn Calls<V>) -> Option<Status> {
        let may_go_on = self.tuned && self.stop.iterations() > 0 && self.stop.allows_a_step();
        let is_minimum = status == Status::Converged
            || (status == Status::NoProgress && self.at_precision_limit(calls));
        if !(may_go_on && is_minimum && self.points.bounds().is_some()) {
            return Some(status);
        }
        let (tolerance, noise) = (self.stop.aim().tolerance, self.retire_to_best());
        match maximum::is_lower_inside(&mut self.line_function(calls), tolerance, noise) {
            Ok(true) => self.restart_from(None).map(|resume| self.resume = resume).err(),
            Ok(false) => Some(status),
            Err(status) => Some(status),
        }
    }

    /// Makes `point` the current one without counting a step.
    fn settle_at(&mut self, point: Point) -> Result<(), Status> {
        let converged = self.stop.meets_tolerance(point.size);
        self.points.settle(&point, converged);
        self.direction.forget_products();
        self.current = point;
        if converged { Err(Status::Converged) } else { Ok(()) }
    }

    /// After a step, acts on a run in which neither f nor the gradient has set a record for long.
    #[inline(always)]
    fn watch_progress(&mut self) -> Option<Status> {
        if self.kinks.found() && self.start_bundle() {
            self.resume = Resume::Bundle;
            return None;
        }
        let gg = self.current.size.squared;
        self.monitor.record_step(self.points.best().value, gg, &self.kinks);
        if self.monitor.creeps(&self.stop, &mut self.current, &mut self.points, &mut self.direction)
        {
            self.direction.learn_afresh(&self.current, &self.points, false);
            self.forget_metric();
        }
        match self.monitor.remedy(gg, &self.stepper)? {
            Remedy::GiveUp if self.monitor.recovery.may_start_afresh() => {
                self.resume = Resume::Stuck
            }
            Remedy::GiveUp => return Some(self.monitor.diagnosis(&self.points)),
            remedy => self.apply(remedy),
        }
        None
    }

    fn apply(&mut self, remedy: Remedy) {
        match remedy {
            Remedy::ChangeSearch => {
                self.stepper.change_search();
                self.initial_step.change_rule();
            }
            Remedy::BelieveNoise => self.monitor.noise.believe_suspicions(),
            Remedy::Restart | Remedy::ReturnToBest | Remedy::GiveUp => {}
        }
        self.restarts.force(Branch::Fallback);
    }

    /// Why not even −g leads downhill.
    fn why_no_descent(&self) -> Setback {
        let size = self.current.size;
        if self.direction.is_scaled() {
            Setback::BadScaling
        } else if SAFE_SQUARES.contains(&size.squared) && self.direction.is_preconditioned() {
            Status::BadPreconditioner.into()
        } else if self.start.has_vanished(size) {
            Status::NoProgress.into()
        } else {
            Status::BadScale.into()
        }
    }
}

/// Checkpoints.
impl<V: Vector> Descent<V> {
    /// Takes note that `status` has ended the run without a step.
    pub fn end(&mut self, status: Status) {
        use Status::{MaxEvaluations, MaxTime, ObjectiveFailed};
        let interrupts = matches!(status, MaxEvaluations | MaxTime | ObjectiveFailed);
        self.interrupted_at = interrupts.then_some(self.current);
        self.retire_to_best();
    }

    pub fn position(&self) -> Position {
        let last = self.interrupted_at.unwrap_or(self.current);
        let in_a_search = self.interrupted_at.is_some() || self.resume == Resume::SameLine;
        if last.alpha != 0.0 {
            Position::Arrived(last)
        } else if in_a_search && self.points.is_origin(&last) && is_downhill(last.slope) {
            let (wanted, first) = (self.direction.wanted_step, self.stepper.line().first_trial);
            let next_trial = if wanted > 0.0 { wanted } else { first };
            Position::Searching { origin: last, next_trial: next_trial.min(f64::MAX) }
        } else {
            Position::AtBest
        }
    }

    /// Replaces all that the run has learnt since it began, before its first step.
    pub fn adopt(
        &mut self,
        source: &impl Source,
        adoption: Adoption,
        scratch: [V; 2],
        calls: &mut dyn Calls<V>,
    ) {
        let (summary, resumes) = (source.summary(), adoption == Adoption::Resume);
        self.return_to_start();
        self.is_seeded = false;
        let Self { points, direction, .. } = self;
        let mut adopter = Adopter { points, direction, calls, source, scratch };
        // The pair of the last step is learnt from in the next iteration.
        let gamma =
            adopter.curvature(summary.pairs - usize::from(resumes && summary.last_step.is_some()));
        let line = if resumes { adopter.line() } else { None };
        let Adopter { scratch, .. } = adopter;
        self.initial_step.suggest(summary.next_trial);
        if resumes {
            self.direction.settle_scaling(summary.counts.iterations);
            self.monitor.noise.assume(summary.noise);
            if summary.hard_to_search && self.monitor.recovery.is_enabled() {
                self.stepper.change_search();
                self.initial_step.change_rule();
            }
        }
        if line.is_some_and(|line| self.take_up(line, calls).is_ok()) {
            return;
        }
        self.return_to_start();
        if self.direction.has_model() {
            self.restarts.release();
            self.initial_step.suggest(gamma);
            self.probation = (!resumes).then(|| Box::new(Probation::new(&self.points, scratch)));
        }
    }

    fn return_to_start(&mut self) {
        self.retire_to_best();
        self.points.begin(&self.current);
        self.direction.forget_products();
        self.restarts.force(Branch::Start);
        self.initial_step.forget();
        self.stepper.forget_values(self.current.value);
    }

    /// Goes on with the search along a saved line, or from the end of its step.
    fn take_up(&mut self, line: SavedLine, calls: &mut dyn Calls<V>) -> Result<(), Setback> {
        let SavedLine { origin, plan, end } = line;
        self.current = origin;
        self.stepper.forget_values(origin.value);
        self.restarts.release();
        self.begin_line(&plan)?;
        let Some(mut end) = end else {
            self.resume = Resume::SameLine;
            return self.prepare_search(calls);
        };
        self.direction.read_trial(&mut end, &self.points, &mut CallReport::default());
        if let Some(reach) = &mut self.reach {
            reach.record(self.direction.elements(), end.alpha, self.stepper.line().reach);
        }
        let fall = -0.5 * end.alpha * (self.current.slope + end.slope);
        let origin = Point { value: end.value + fall, ..self.current };
        self.initial_step.record(&origin, &end, self.stepper.line().length);
        self.stepper.record(&origin, &end);
        self.current = end;
        Ok(())
    }

    /// Judges a warm start by the step to `point`.
    #[cold]
    fn review_warm_start(&mut self, point: &Point) {
        let Some(probation) = &mut self.probation else { return };
        if self.stepper.line().is_steepest() {
            self.probation = None;
            return;
        }
        match probation.review(&self.current, point) {
            Review::Fitting => {}
            Review::TooStiff { factor } => self.direction.flatten_pairs(factor),
            Review::Misleading => self.resume = Resume::Cold,
        }
    }

    /// Forgets a warm start, and goes back to the start if that is near and `max_step` has no say.
    fn go_cold(&mut self) -> Resume {
        let Self { points, direction, current, .. } = self;
        points.write_out(current, direction.basis());
        if let Some(probation) = self.probation.take()
            && probation.is_early()
            && points.max_step().is_none()
        {
            *current = probation.rewind(points, direction.basis());
            self.stepper.forget_values(current.value);
            self.restarts.force(Branch::Start);
            self.initial_step.forget();
        }
        direction.forget_model();
        direction.learn_afresh(current, points, false);
        Resume::NewLine
    }

    pub fn struggles(&self) -> bool {
        self.stepper.struggles(self.interrupted_at.is_some())
    }
}

/// Around the iterations.
impl<V: Vector> Descent<V> {
    /// `variables` counts those of all processes.
    pub fn new(
        points: Points<V>,
        direction: SearchDirection<V>,
        stop: StopRules,
        parts: Parts,
        recovers: bool,
        variables: usize,
    ) -> Self {
        let own_search = parts.close_search.is_some();
        // More pairs make up for short steps by themselves.
        let has_one_pair = parts.direction.memory() == 1;
        let searches = Searches::new(parts.search, parts.close_search.filter(|_| has_one_pair));
        let is_distributed = processes::sum(points.processes(), 1.0) > 1.0;
        Self {
            points,
            direction,
            evaluator: Evaluator::default(),
            stop,
            restarts: Restarts::new(
                parts.direction,
                parts.restart,
                recovers && !parts.tuned,
                variables,
            ),
            reach: parts.has_reach.then(|| Reach::new(variables, is_distributed)),
            kinks: Kinks::new(parts.tuned && recovers, variables, is_distributed),
            tuned: parts.tuned,
            own_search,
            by_differences: false,
            is_seeded: false,
            initial_step: InitialStep::new(parts.first_trial, parts.tuned),
            stepper: Stepper::new(
                searches,
                parts.reference,
                parts.acceleration,
                recovers,
                parts.tuned,
            ),
            monitor: Monitor::new::<V::Scalar>(variables, parts.tuned, recovers),
            start: Start::default(),
            current: Point::default(),
            resume: Resume::NewLine,
            interrupted_at: None,
            probation: None,
        }
    }

    /// Begins a run from `point`. Returns the rule that ends it at once, if any does.
    pub fn begin(
        &mut self,
        point: Point,
        start: Start,
        calls: &mut dyn Calls<V>,
    ) -> Option<Status> {
        (self.current, self.start, self.resume) = (point, start, Resume::NewLine);
        (self.interrupted_at, self.probation) = (None, None);
        self.points.begin(&point);
        self.direction.begin(&point, &self.points);
        self.restarts.force(Branch::Start);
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
        self.stop.begin(&point)
    }

    /// Directions, pairs and steps from before a new preconditioner are of no use.
    pub fn forget_metric(&mut self) {
        self.restarts.restart();
        self.initial_step.forget();
        self.is_seeded = false;
    }

    /// Makes the best point the current one, and returns the allowance for error in its value.
    pub fn retire_to_best(&mut self) -> f64 {
        (self.current, self.resume) = (self.points.best().as_origin(), Resume::NewLine);
        self.monitor.noise.allowance(self.current.value)
    }

    pub fn current_x(&mut self) -> &V {
        self.points.write_out(&mut self.current, self.direction.basis());
        self.points.x(self.current.x)
    }

    pub fn search_trials(&self) -> usize {
        self.stepper.trials()
    }

    /// What is known of the best point, if the run can get no further.
    pub fn finding(&self, calls: &mut dyn Calls<V>) -> Option<Finding> {
        self.kinks.finding().or(self.at_precision_limit(calls).then_some(Finding::PrecisionLimit))
    }

    /// Whether the best point is a minimum as far as the arithmetic can tell.
    fn at_precision_limit(&self, calls: &mut dyn Calls<V>) -> bool {
        let Point { size, value, .. } = *self.points.best();
        if let Some(estimator) = calls.estimator() {
            return estimator.appraisal().limit.is_some_and(|limit| value >= limit);
        }
        self.monitor.precision.at_limit()
            || (self.start.has_vanished(size) && size.squared < SAFE_SQUARES.start)
    }
}
