//! The one loop: attempt a step, and remedy whatever sets it back or keeps the run from progress.

use super::calls::Calls;
use super::checkpoints::{Position, Probation, Review};
use super::descent::{Arrival, Descent, Next};
use super::direction::is_downhill;
use super::progress::creep::{Creep, Sample};
use super::progress::recovery::{Failure, FreshStart, Patience, Recovery, Remedy};
use super::progress::{false_noise, maximum};
use super::step::{Conditions, LineFunction, Setback};
use super::vectors::{Distance, Point};
use crate::Status;
use cg_core::{Branch, Vector};

pub(super) struct Supervisor<V> {
    /// Where the next iteration takes up, or the setback that the last step has shown.
    next: Result<Next, Setback>,
    recovery: Recovery,
    creep: Option<Creep>,
    /// Present while a warm start may yet prove misleading.
    probation: Option<Box<Probation<V>>>,
    /// The current point when a budget or the objective ended the run within an iteration.
    interrupted_at: Option<Point>,
}

/// The loop.
impl<V: Vector> Supervisor<V> {
    /// Takes one step, or says why the run ends without one.
    #[inline(always)]
    pub fn iterate(
        &mut self,
        descent: &mut Descent<V>,
        calls: &mut dyn Calls<V>,
    ) -> Result<Arrival, Status> {
        let mut next = std::mem::replace(&mut self.next, Ok(Next::NewLine));
        loop {
            let setback = match next {
                Ok(next) => match descent.attempt(next, self.recovery.trusts_estimates(), calls) {
                    Ok(point) if next == Next::Bundle => {
                        (self.next, self.probation) = (Ok(Next::Bundle), None);
                        return Ok(descent.move_off_line(&point));
                    }
                    Ok(point) => return Ok(self.arrive(descent, &point)),
                    Err(setback) => setback,
                },
                Err(setback) => setback,
            };
            next = Ok(self.recover(descent, setback, calls)?);
        }
    }

    #[inline(always)]
    fn arrive(&mut self, descent: &mut Descent<V>, point: &Point) -> Arrival {
        match self.probation.as_mut().map(|probation| probation.review(descent, point)) {
            None | Some(Review::Fitting) => {}
            Some(Review::Superseded) => self.probation = None,
            Some(Review::Misleading) => self.next = Err(Setback::Misled),
        }
        let mut arrival = descent.move_to(point);
        if arrival.status.is_none() {
            arrival.status = self.watch_progress(descent);
        }
        arrival
    }

    /// After a step, acts on a run in which neither f nor the gradient has set a record for long.
    #[inline(always)]
    fn watch_progress(&mut self, descent: &mut Descent<V>) -> Option<Status> {
        if descent.kinks.found() && start_bundle(descent) {
            self.next = Ok(Next::Bundle);
            return None;
        }
        let gg = descent.current.size.squared;
        descent.monitor.record_step(descent.points.best().value, gg, &descent.kinks);
        if let Some(creep) = &mut self.creep
            && creep.is_due(descent.stop.iterations())
        {
            restart_if_creeping(descent, creep);
        }
        let Descent { monitor, stepper, .. } = descent;
        let patience = match stepper.conditions {
            Conditions { settles: false, at_kink: false, .. } => Patience::Full,
            Conditions { at_kink: false, has_exact_gradient: true, .. } => Patience::OneCycle,
            _ => Patience::Least,
        };
        match self.recovery.after_step(
            &mut monitor.record,
            gg,
            stepper.tolerates_noise(),
            patience,
        )? {
            Remedy::GiveUp if self.recovery.may_start_afresh() => self.next = Err(Setback::Stuck),
            Remedy::GiveUp => return Some(self.diagnosis(descent)),
            remedy => apply(descent, remedy),
        }
        None
    }
}

/// The remedies.
impl<V: Vector> Supervisor<V> {
    /// Prepares another attempt at a step, or says why there is none.
    ///
    /// The attempts are bounded: an origin is doubted once, the allowance for noise quadruples
    /// towards a limit, a bad direction gives way to −g and a bad scaling to none, and failed searches are counted.
    #[cold]
    fn recover(
        &mut self,
        descent: &mut Descent<V>,
        setback: Setback,
        calls: &mut dyn Calls<V>,
    ) -> Result<Next, Status> {
        tracing::debug!(?setback, "recovering");
        let origin = match setback {
            Setback::Stop(status) => return Err(status),
            Setback::Noisier => return Ok(Next::SameLine),
            Setback::Misled => {
                self.probation
                    .take()
                    .into_iter()
                    .for_each(|probation| probation.go_cold(descent, calls));
                return Ok(Next::NewLine);
            }
            Setback::DoubtfulOrigin => return self.replace_estimate(descent, calls),
            Setback::Stuck | Setback::SearchFailed | Setback::Contradicted
                if descent.searches_by_differences() =>
            {
                // Where values show no fall, the differences are as sharp as they can be.
                let may_sharpen =
                    descent.stepper.conditions.by_values && self.recovery.is_enabled();
                if !(may_sharpen && sharpen(calls)) {
                    return self.give_up(descent, calls);
                }
                let origin = descent.line_function(calls).evaluate(0.0)?;
                descent.seed(calls);
                Some(origin).filter(Point::is_finite)
            }
            Setback::Stuck => return self.start_afresh(descent, calls),
            Setback::Contradicted if self.recovery.is_convinced() => {
                return Err(Status::InconsistentGradient);
            }
            Setback::SearchFailed | Setback::Contradicted => {
                return self.after_failed_search(descent, calls);
            }
            // Its differences had steps for a kink, and may be worthless.
            Setback::BundleFailed if calls.estimator().is_some() => {
                sharpen(calls);
                let value = descent.points.best().value;
                let best =
                    descent.line_function(calls).evaluate_near_best(|_, best| best.x, value)?;
                descent.seed(calls);
                Some(best).filter(|best| (best.value + best.size.squared).is_finite())
            }
            Setback::BundleFailed => None,
            // Its trial may have overwritten the current point.
            Setback::BadDirection => descent.points.exact_origin(&descent.current),
            Setback::BadScaling => {
                descent.direction.change_model().preconditioner.forget_scaling();
                None
            }
        };
        self.restart_from(descent, origin)
    }

    fn after_failed_search(
        &mut self,
        descent: &mut Descent<V>,
        calls: &mut dyn Calls<V>,
    ) -> Result<Next, Status> {
        if sharpen(calls) {
            let origin = descent.line_function(calls).evaluate(0.0)?;
            return self.restart_from(descent, Some(origin).filter(Point::is_finite));
        } else if descent.current.estimated {
            return self.replace_estimate(descent, calls);
        }
        let Descent { points, stepper, monitor, current, .. } = &*descent;
        let remedy = self.recovery.after_failure(Failure {
            along_steepest: stepper.line().is_steepest(),
            search_tolerates_noise: stepper.tolerates_noise(),
            more_noise_suspected: monitor.noise.suspects_more(),
            best_is_lower: points.best().value
                < current.value - monitor.noise.allowance(current.value),
        });
        if remedy == Remedy::GiveUp {
            return self.start_afresh(descent, calls);
        }
        apply(descent, remedy);
        let origin = match descent.points.exact_origin(&descent.current) {
            _ if remedy == Remedy::ReturnToBest => None,
            Some(origin) => Some(origin),
            None => Some(evaluate_origin(descent, calls)?),
        };
        self.restart_from(descent, origin.filter(Point::is_finite))
    }

    /// Replaces the estimate at the start of the line by the truth.
    fn replace_estimate(
        &mut self,
        descent: &mut Descent<V>,
        calls: &mut dyn Calls<V>,
    ) -> Result<Next, Status> {
        let origin = evaluate_origin(descent, calls)?;
        let before = descent.initial_step.previous_value().unwrap_or(descent.start.value);
        let noise = descent.monitor.noise.allowance(before);
        let worse =
            origin.value > before + noise && descent.points.best().value < origin.value - noise;
        if worse || !origin.is_finite() {
            self.recovery.note_refutation();
            return self.restart_from(descent, None);
        }
        if origin.slope >= 0.0 {
            return self.restart_from(descent, Some(origin));
        }
        descent.settle_at(origin)?;
        descent.direction.replace_origin(&origin, &mut descent.points, calls);
        Ok(Next::SameLine)
    }

    /// Goes on along −g from an evaluated point, or else from the best one.
    fn restart_from(&self, descent: &mut Descent<V>, point: Option<Point>) -> Result<Next, Status> {
        let next = match point.map_or_else(|| distance_to_best(descent), |_| Distance::Free) {
            Distance::Free => Next::NewLine,
            Distance::OneStep => Next::StepToBest,
            Distance::BeyondLimit => return Err(self.diagnosis(descent)),
        };
        let point = point.unwrap_or(*descent.points.best());
        descent.settle_at(point.as_origin())?;
        descent.monitor.watch(&descent.points.evaluated(&point), point.value);
        descent.forget_steps(Branch::Fallback);
        Ok(next)
    }

    /// The last remedy: forgets all that the run has learnt, and goes on from its best point.
    fn start_afresh(
        &mut self,
        descent: &mut Descent<V>,
        calls: &mut dyn Calls<V>,
    ) -> Result<Next, Status> {
        let best = *descent.points.best();
        let how = (self.diagnosis(descent) == Status::NoProgress).then(|| {
            let gains = descent.monitor.gains(best.value, &descent.kinks);
            let can_rescale = descent.direction.preconditioner().is_learning();
            self.recovery.fresh_start(gains, best.size.squared, can_rescale)
        });
        let Some(how) = how.flatten() else { return self.give_up(descent, calls) };
        let Descent { points, direction, monitor, start, .. } = descent;
        monitor.start_afresh(&best, how == FreshStart::InOwnUnits);
        start.x_max = direction.size_of(points.x(best.x)).max;
        direction.learn_afresh(&best, points, how == FreshStart::InOwnUnits);
        self.restart_from(descent, None)
    }

    /// Ends the run, unless it may be at a kink.
    fn give_up(&self, descent: &mut Descent<V>, calls: &mut dyn Calls<V>) -> Result<Next, Status> {
        let status = self.diagnosis(descent);
        let may_be_kink = status == Status::NoProgress && !descent.at_precision_limit(calls);
        if may_be_kink && start_bundle(descent) { Ok(Next::Bundle) } else { Err(status) }
    }

    /// Why no remedy helps.
    fn diagnosis(&self, Descent { points, monitor, .. }: &Descent<V>) -> Status {
        let is_refuted = monitor.noise.gradient_is_inconsistent() || self.recovery.is_doubtful();
        if points.evaluated(points.best()).limit_forbids_a_move() {
            Status::MaxStepTooSmall
        } else if is_refuted && !monitor.precision.at_limit() {
            Status::InconsistentGradient
        } else {
            Status::NoProgress
        }
    }
}

/// The beginning and the end of a run.
impl<V: Vector> Supervisor<V> {
    /// `variables` counts those of all processes.
    pub fn new(variables: usize, tuned: bool, recovers: bool) -> Self {
        Self {
            next: Ok(Next::NewLine),
            recovery: Recovery::new(recovers, tuned, variables),
            creep: (recovers && tuned).then(Creep::new),
            probation: None,
            interrupted_at: None,
        }
    }

    pub fn begin(&mut self, start: &Point) {
        (self.next, self.probation, self.interrupted_at) = (Ok(Next::NewLine), None, None);
        self.recovery.begin(start.size.squared);
        self.creep.iter_mut().for_each(|creep| *creep = Creep::new());
    }

    /// Takes over a run that has adopted a checkpoint.
    pub fn go_on(&mut self, next: Next, probation: Option<Probation<V>>) {
        (self.next, self.probation) = (Ok(next), probation.map(Box::new));
    }

    pub fn recovers(&self) -> bool {
        self.recovery.is_enabled()
    }

    /// Takes note that `status` has ended the run without a step.
    pub fn end(&mut self, descent: &mut Descent<V>, status: Status) {
        use Status::{MaxEvaluations, MaxTime, ObjectiveFailed};
        let interrupts = matches!(status, MaxEvaluations | MaxTime | ObjectiveFailed);
        self.interrupted_at = interrupts.then_some(descent.current);
        descent.retire_to_best();
    }

    /// Checks a run that seems to have ended at a minimum. Returns how it does end, or `None` if it goes on.
    #[cold]
    pub fn confirm(
        &mut self,
        descent: &mut Descent<V>,
        status: Status,
        calls: &mut dyn Calls<V>,
    ) -> Option<Status> {
        let at_limit = status == Status::NoProgress && descent.at_precision_limit(calls);
        if !(descent.is_tuned() && (at_limit || status == Status::Converged)) {
            return Some(status);
        }
        let (noise, value) = (&descent.monitor.noise, descent.points.best().value);
        let (allowance, rounding) = (noise.allowance(value), noise.rounding(value));
        if at_limit && allowance > 2.0 * rounding && calls.estimator().is_none() {
            descent.retire_to_best();
            match false_noise::refutes_gradient(
                &mut descent.line_function(calls),
                allowance,
                rounding,
            ) {
                Ok(false) => {}
                Ok(true) => return Some(Status::InconsistentGradient),
                Err(status) => return Some(status),
            }
        }
        let stop = &descent.stop;
        if !(stop.iterations() > 0 && stop.allows_a_step() && descent.points.bounds().is_some()) {
            return Some(status);
        }
        let tolerance = stop.aim().tolerance;
        descent.retire_to_best();
        match maximum::is_lower_inside(&mut descent.line_function(calls), tolerance, allowance) {
            Ok(true) => self.restart_from(descent, None).map(|next| self.next = Ok(next)).err(),
            Ok(false) => Some(status),
            Err(status) => Some(status),
        }
    }

    pub fn position(&self, descent: &Descent<V>) -> Position {
        let last = self.interrupted_at.unwrap_or(descent.current);
        let in_a_search = self.was_interrupted() || matches!(self.next, Ok(Next::SameLine));
        if last.alpha != 0.0 {
            Position::Arrived(last)
        } else if in_a_search && descent.points.is_origin(&last) && is_downhill(last.slope) {
            let (wanted, first) =
                (descent.direction.wanted_step, descent.stepper.line().first_trial);
            let next_trial = if wanted > 0.0 { wanted } else { first };
            Position::Searching { origin: last, next_trial: next_trial.min(f64::MAX) }
        } else {
            Position::AtBest
        }
    }

    pub fn was_interrupted(&self) -> bool {
        self.interrupted_at.is_some()
    }
}

fn apply<V: Vector>(descent: &mut Descent<V>, remedy: Remedy) {
    match remedy {
        Remedy::ChangeSearch => descent.change_search(),
        Remedy::BelieveNoise => descent.monitor.noise.believe_suspicions(),
        Remedy::Restart | Remedy::ReturnToBest | Remedy::GiveUp => {}
    }
    descent.restarts.force(Branch::Fallback);
}

/// Returns whether the gradient is estimated, and the next will be more accurate.
fn sharpen<V>(calls: &mut dyn Calls<V>) -> bool {
    calls.estimator().is_some_and(|gradient| gradient.sharpen())
}

fn evaluate_origin<V: Vector>(
    descent: &mut Descent<V>,
    calls: &mut dyn Calls<V>,
) -> Result<Point, Status> {
    let mut function = descent.line_function(calls);
    function.held(0.0).map_or_else(|| function.evaluate(0.0), Ok)
}

fn distance_to_best<V: Vector>(Descent { points, current, .. }: &Descent<V>) -> Distance {
    points.evaluated(points.best()).distance_from(points.x(current.x))
}

/// Returns whether the bundle method can take over.
fn start_bundle<V: Vector>(descent: &mut Descent<V>) -> bool {
    let noise = descent.monitor.noise.allowance(descent.points.best().value);
    matches!(distance_to_best(descent), Distance::Free)
        && descent.kinks.start_bundle(&descent.points, noise)
}

#[cold]
fn restart_if_creeping<V: Vector>(descent: &mut Descent<V>, creep: &mut Creep) {
    let Descent { points, direction, current, monitor, stop, .. } = descent;
    points.write_out(current, direction.basis());
    let x_max = direction.size_of(points.x(current.x)).max;
    let sample = Sample { value: points.best().value, gg: monitor.lowest_gg(), x_max };
    if creep.is_seen(sample, stop.aim().tolerance) {
        direction.learn_afresh(current, points, false);
        descent.forget_metric();
    }
}
