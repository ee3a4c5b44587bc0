//! The one loop. An iteration turns to a new direction, takes a step along it, and tests the result.
//! Only this module knows all the parts: each owns its state, and none calls back into it.

use super::adoption::{Adopter, SavedLine};
use super::calls::Calls;
use super::direction::{Choice, Restarts, ScalingChange, SearchDirection, is_downhill};
use super::evaluator::Evaluator;
use super::progress::creep::{Creep, Sample};
use super::progress::noise::Noise;
use super::progress::precision::Precision;
use super::progress::probation::{Probation, Review};
use super::progress::recovery::{Failure, FreshStart, Progress, Recovery, Remedy};
use super::progress::stop::StopRules;
use super::start::Start;
use super::step::{
    InitialStep, Line, LineFunction, ObjectiveAlongLine, Searches, Setback, Stepper,
};
use super::vectors::{Distance, Point, Points};
use crate::checkpoint::source::{Adoption, Source};
use crate::method::Parts;
use crate::{Iteration, Status};
use cg_core::internal::{CallReport, Plan};
use cg_core::{Branch, Vector};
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
    noise: Noise,
    precision: Precision,
    recovery: Recovery,
    creep: Option<Creep>,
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
}

/// One iteration.
impl<V: Vector> Descent<V> {
    /// Takes one step, or says why the run ends without one.
    #[inline(always)]
    pub fn iterate(&mut self, calls: &mut dyn Calls<V>) -> Result<Arrival, Status> {
        let mut resume = std::mem::replace(&mut self.resume, Resume::NewLine);
        loop {
            match self.attempt(resume, calls) {
                Ok(point) => return Ok(self.move_to(&point)),
                Err(setback) => resume = self.recover(setback, calls)?,
            }
        }
    }

    #[inline(always)]
    fn attempt(&mut self, resume: Resume, calls: &mut dyn Calls<V>) -> Result<Point, Setback> {
        match resume {
            Resume::NewLine => {
                let plan = self.plan(calls)?;
                self.begin_line(&plan)?;
            }
            Resume::Cold => return Err(Setback::Misled),
            Resume::SameLine => {}
            Resume::Stuck => return Err(Setback::Stuck),
            Resume::StepToBest => return Ok(self.current),
        }
        let Self { points, direction, evaluator, start, .. } = self;
        let function = &mut ObjectiveAlongLine {
            points,
            direction,
            evaluator,
            calls,
            unbounded_value: start.unbounded_value,
        };
        self.stepper.take(&self.current, function, &mut self.noise, &mut self.precision, &self.stop)
    }

    #[inline(always)]
    fn move_to(&mut self, point: &Point) -> Arrival {
        let (origin, &Line { branch, length, .. }) = (&self.current, self.stepper.line());
        let status = self.stop.after(origin, point);
        self.points.record_step(origin, point, status == Some(Status::Converged));
        self.direction.record_step(point);
        self.initial_step.record(origin, point, length);
        self.stepper.record(origin, point);
        self.stop.count_step();
        if self.probation.is_some() {
            self.review_warm_start(point);
        }
        self.current = *point;
        let iteration = Iteration {
            number: self.stop.iterations(),
            step: point.alpha,
            value: point.value,
            gradient_norm: self.stop.norm(point.size),
            estimated: point.estimated,
            branch,
            evaluations: self.evaluator.evaluations(),
        };
        Arrival { iteration, status: status.or_else(|| self.watch_progress()) }
    }

    /// Chooses a direction downhill from the current point.
    #[inline(always)]
    fn plan(&mut self, calls: &mut dyn Calls<V>) -> Result<Plan, Setback> {
        match self.direction.learn(&mut self.current, &mut self.points) {
            ScalingChange::Unchanged => {}
            ScalingChange::Rescaled => self.restarts.restart(),
            ScalingChange::NewUnits => self.forget_metric(),
        }
        let alpha = self.initial_step.secant_step(&self.current, &self.noise);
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

        let unbounded_step = start.unbounded_step / d.size.squared.sqrt();
        let max_step = unbounded_step.min(self.points.limit_line(d.size.max));
        let first_trial = early_trial.unwrap_or_else(|| first_trial(d.slope, d.length, d.size.max));
        let line = Line {
            branch: plan.update.branch,
            length: d.length,
            first_trial: first_trial.min(max_step),
            max_step,
            unbounded_step,
            first_bend: d.first_bend,
            may_interpolate: self.recovery.trusts_estimates(),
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
            Setback::Stuck => self.start_afresh(),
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
                let floor = self.current.value - self.noise.allowance(self.current.value);
                let remedy = self.recovery.after_failure(Failure {
                    along_steepest: self.stepper.line().is_steepest(),
                    search_tolerates_noise: self.stepper.tolerates_noise(),
                    more_noise_suspected: self.noise.suspects_more(),
                    best_is_lower: self.points.best().value < floor,
                });
                if remedy == Remedy::GiveUp {
                    return self.start_afresh();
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
        let noise = self.noise.allowance(before);
        let worse =
            origin.value > before + noise && self.points.best().value < origin.value - noise;
        if worse || !origin.is_finite() {
            self.recovery.note_refutation();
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
            Distance::BeyondLimit => return Err(self.diagnosis()),
        };
        let point = point.unwrap_or(*self.points.best());
        self.settle_at(point.as_origin())?;
        let resolution =
            self.noise.rounding(point.value) + self.points.evaluated(&point).rounding_of_x();
        self.precision.watch(resolution);
        self.stepper.forget_values(point.value);
        self.restarts.force(Branch::Fallback);
        self.initial_step.forget();
        Ok(resume)
    }

    /// The last remedy: forgets all that the run has learnt, and goes on from its best point.
    fn start_afresh(&mut self) -> Result<Resume, Status> {
        let (status, best) = (self.diagnosis(), *self.points.best());
        let progress = self.progress(self.noise.rounding(best.value), best.size.squared);
        if status != Status::NoProgress {
            return Err(status);
        }
        let how =
            self.recovery.fresh_start(progress, self.direction.is_learning()).ok_or(status)?;
        if how == FreshStart::InOwnUnits {
            self.precision.seek_second_opinion();
        }
        self.noise.begin(best.value);
        self.start.x_max = self.direction.size_of(self.points.x(best.x)).max;
        self.direction.learn_afresh(&best, &self.points, how == FreshStart::InOwnUnits);
        self.restart_from(None)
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
        self.watch_creep();
        self.noise.fade();
        let noise = self.noise.allowance(self.points.best().value);
        let review = self.recovery.after_step(self.progress(noise, self.current.size.squared));
        if review.progress {
            self.noise.forget_evidence();
        }
        self.precision.leave_line(review.lower);
        match review.remedy? {
            Remedy::GiveUp if self.recovery.may_start_afresh() => self.resume = Resume::Stuck,
            Remedy::GiveUp => return Some(self.diagnosis()),
            remedy => self.apply(remedy),
        }
        None
    }

    /// Forgets the scaling and the pairs of a run that creeps along a flat valley.
    fn watch_creep(&mut self) {
        let Self { creep: Some(creep), points, direction, current, stop, .. } = self else {
            return;
        };
        if !creep.is_due(stop.iterations(), current.size.squared) {
            return;
        }
        points.write_out(current, direction.basis());
        let sample = Sample {
            value: points.best().value,
            x_max: direction.size_of(points.x(current.x)).max,
        };
        if creep.is_seen(sample, stop.aim().tolerance) {
            direction.learn_afresh(current, points, false);
            self.forget_metric();
        }
    }

    fn progress(&self, noise: f64, gg: f64) -> Progress {
        let (iteration, best_value) = (self.stop.iterations(), self.points.best().value);
        let search_tolerates_noise = self.stepper.tolerates_noise();
        Progress { iteration, best_value, noise, gg, search_tolerates_noise }
    }

    fn apply(&mut self, remedy: Remedy) {
        match remedy {
            Remedy::ChangeSearch => {
                self.stepper.change_search();
                self.initial_step.change_rule();
            }
            Remedy::BelieveNoise => self.noise.believe_suspicions(),
            Remedy::Restart | Remedy::ReturnToBest | Remedy::GiveUp => {}
        }
        self.restarts.force(Branch::Fallback);
    }

    /// Why no remedy helps.
    fn diagnosis(&self) -> Status {
        if self.points.evaluated(self.points.best()).limit_forbids_a_move() {
            Status::MaxStepTooSmall
        } else if self.noise.gradient_is_inconsistent() && !self.precision.at_limit() {
            Status::InconsistentGradient
        } else {
            Status::NoProgress
        }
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
            self.noise.assume(summary.noise);
            if summary.hard_to_search && self.recovery.is_enabled() {
                self.stepper.change_search();
                self.initial_step.change_rule();
            }
        }
        if line.is_some_and(|line| self.take_up(line).is_ok()) {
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
    fn take_up(&mut self, line: SavedLine) -> Result<(), Setback> {
        let SavedLine { origin, plan, end } = line;
        self.current = origin;
        self.stepper.forget_values(origin.value);
        self.restarts.release();
        self.begin_line(&plan)?;
        let Some(mut end) = end else {
            self.resume = Resume::SameLine;
            return Ok(());
        };
        self.direction.read_trial(&mut end, &self.points, &mut CallReport::default());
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
        let searches = Searches::new(parts.search, parts.close_search);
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
            initial_step: InitialStep::new(parts.first_trial, parts.tuned),
            stepper: Stepper::new(
                searches,
                parts.reference,
                parts.acceleration,
                recovers,
                parts.tuned,
            ),
            noise: Noise::new::<V::Scalar>(variables),
            precision: Precision::default(),
            recovery: Recovery::new(recovers, parts.tuned, variables),
            creep: (recovers && parts.tuned).then(Creep::new),
            start: Start::default(),
            current: Point::default(),
            resume: Resume::NewLine,
            interrupted_at: None,
            probation: None,
        }
    }

    /// Begins a run from `point`. Returns the rule that ends it at once, if any does.
    pub fn begin(&mut self, point: Point, start: Start) -> Option<Status> {
        (self.current, self.start, self.resume) = (point, start, Resume::NewLine);
        (self.interrupted_at, self.probation) = (None, None);
        self.points.begin(&point);
        self.direction.begin(&point, &self.points);
        self.restarts.force(Branch::Start);
        self.initial_step.begin();
        self.stepper.begin(point.value);
        self.noise.begin(point.value);
        self.precision = Precision::default();
        self.recovery.begin(point.value, point.size.squared);
        self.creep.iter_mut().for_each(|creep| *creep = Creep::new());
        self.stop.begin(&point)
    }

    /// Directions, pairs and steps from before a new preconditioner are of no use.
    pub fn forget_metric(&mut self) {
        self.restarts.restart();
        self.initial_step.forget();
    }

    /// Makes the best point the current one, and returns the allowance for error in its value.
    pub fn retire_to_best(&mut self) -> f64 {
        (self.current, self.resume) = (self.points.best().as_origin(), Resume::NewLine);
        self.noise.allowance(self.current.value)
    }

    pub fn current_x(&mut self) -> &V {
        self.points.write_out(&mut self.current, self.direction.basis());
        self.points.x(self.current.x)
    }

    /// The error beyond rounding that values of f have been seen to have.
    pub fn learnt_noise(&self) -> f64 {
        self.noise.allowance(0.0)
    }

    pub fn search_trials(&self) -> usize {
        self.stepper.trials()
    }

    /// Whether the best point is a minimum as far as the arithmetic can tell.
    pub fn at_precision_limit(&self) -> bool {
        let size = self.points.best().size;
        self.precision.at_limit()
            || (self.start.has_vanished(size) && size.squared < SAFE_SQUARES.start)
    }
}
