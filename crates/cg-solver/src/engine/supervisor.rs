//! The main loop. It attempts a step, and applies a remedy if the attempt fails or the run stops
//! making progress.

use super::checkpoints::{Position, Probation, Review};
use super::descent::{Arrival, Descent, Next};
use super::direction::is_downhill;
use super::policy::{Policy, Published};
use super::progress::recovery::{Failure, Recovery, Remedy};
use super::step::{LineFunction, Setback};
use super::vectors::{Distance, Point};
use super::verdict::HessianCheck;
use crate::Status;
use crate::calls::Calls;
use crate::outcome::Finding;
use cg_core::{Branch, Vector};

pub(super) struct Supervisor<V> {
    /// How the next iteration begins, or the setback that it must first recover from.
    next: Result<Next, Setback>,
    recovery: Recovery,
    policy: Policy,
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
                Ok(Next::Check) => {
                    let (after, has_moved) = match &mut self.policy {
                        Policy::Published(policy) => return Err(policy.check(descent, calls)),
                        Policy::Default(policy) => policy.check(descent, calls)?,
                    };
                    if has_moved {
                        self.next = Ok(after);
                        let iteration = descent.move_to_best();
                        let is_last = after == Next::NewLine && !descent.stop.allows_a_step();
                        return Ok(Arrival {
                            iteration,
                            status: is_last.then_some(Status::MaxIterations),
                        });
                    }
                    next = Ok(after);
                    continue;
                }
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

    /// Records a step, and applies a remedy if neither f nor the gradient has improved for too
    /// long.
    #[inline(always)]
    fn watch_progress(&mut self, descent: &mut Descent<V>) -> Option<Status> {
        if descent.kinks.found() && descent.start_bundle() {
            self.next = Ok(Next::Bundle);
            return None;
        }
        let gg = descent.current.size.squared;
        descent.monitor.record_step(descent.points.best().value, gg, &descent.kinks);
        let (has_stalled, is_climbing) = match &mut self.policy {
            Policy::Published(policy) => (false, policy.shows_barrier(gg)),
            Policy::Default(policy) => {
                if self.recovery.is_enabled() {
                    policy.end_creeping(descent);
                }
                (policy.has_stalled(descent), false)
            }
        };
        let tolerates_noise = descent.stepper.tolerates_noise();
        let remedy =
            self.recovery.after_step(&mut descent.monitor.record, tolerates_noise, has_stalled);
        match remedy.or((is_climbing && self.recovers()).then_some(Remedy::Restart))? {
            Remedy::GiveUp => {
                // This counts as a recovery, because the method as published would have continued
                // to its iteration limit.
                descent.remedies += usize::from(matches!(self.policy, Policy::Published(_)));
                return Some(self.diagnosis(descent));
            }
            remedy => apply(descent, remedy),
        }
        None
    }
}

/// The remedies.
impl<V: Vector> Supervisor<V> {
    /// Prepares another attempt at a step, or says why there is none.
    ///
    /// The number of attempts is finite. An estimated origin is evaluated only once, the allowance
    /// for noise quadruples up to a limit, a bad direction is replaced by −g, a bad scaling is
    /// dropped, and failed searches are counted.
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
            Setback::SearchFailed if descent.searches_by_differences() => {
                // If the search no longer goes by values of f, the differences are already as
                // accurate as they can be.
                let may_sharpen =
                    descent.stepper.conditions.by_values && self.recovery.is_enabled();
                if !(may_sharpen && sharpen(calls)) {
                    return Err(Status::NoProgress);
                }
                let origin = descent.line_function(calls).evaluate(0.0)?;
                descent.seed(calls);
                Some(origin).filter(|origin| origin.is_finite() && !descent.has_climbed_to(origin))
            }
            Setback::SearchFailed => return self.after_failed_search(descent, calls),
            // The bundle method chose its difference steps for a kink, so the gradient must be
            // estimated again.
            Setback::BundleFailed if calls.estimator().is_some() => {
                sharpen(calls);
                let value = descent.points.best().value;
                let best =
                    descent.line_function(calls).evaluate_near_best(|_, best| best.x, value)?;
                descent.seed(calls);
                Some(best).filter(|best| (best.value + best.size.squared).is_finite())
            }
            Setback::BundleFailed => None,
            // The trial along the bad direction may have overwritten the current point.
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
        if remedy == Remedy::GiveUp || self.prefers_check(descent) {
            return Err(self.diagnosis(descent));
        }
        apply(descent, remedy);
        let origin = match descent.points.exact_origin(&descent.current) {
            _ if remedy == Remedy::ReturnToBest => None,
            Some(origin) => Some(origin),
            None => Some(evaluate_origin(descent, calls)?),
        };
        self.restart_from(descent, origin.filter(Point::is_finite))
    }

    /// Replaces the interpolated f and gradient at the start of the line by evaluated ones.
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

    /// Evaluates the interpolated iterate that the last step reached, whose x must have been
    /// written out. Returns whether the result is finite and, within the noise, no higher than f
    /// before the step. If it is not, the run continues from the best point.
    pub fn evaluate_iterate(
        &mut self,
        descent: &mut Descent<V>,
        calls: &mut dyn Calls<V>,
    ) -> Result<bool, Status> {
        descent.evaluator.permit_gradient()?;
        let estimate = Point { estimated: false, ..descent.current };
        // The call overwrites the estimate's gradient, so a failure leaves only the best point.
        descent.retire_to_best();
        let point = descent.line_function(calls).evaluate_on_line(estimate)?;
        let before = descent.initial_step.previous_value().unwrap_or(descent.start.value);
        let holds =
            point.is_finite() && point.value <= before + descent.monitor.noise.allowance(before);
        if holds {
            descent.points.settle(&point, false);
            descent.current = point;
        } else {
            self.recovery.note_refutation();
            self.next = Ok(self.restart_from(descent, None)?);
        }
        Ok(holds)
    }

    /// Restarts along −g from the evaluated `point`, or from the best point if none is given.
    fn restart_from(&self, descent: &mut Descent<V>, point: Option<Point>) -> Result<Next, Status> {
        let next = match point.map_or_else(|| descent.distance_to_best(), |_| Distance::Free) {
            Distance::Free => Next::NewLine,
            Distance::OneStep => Next::StepToBest,
            Distance::BeyondLimit => return Err(self.diagnosis(descent)),
        };
        let point = point.unwrap_or(*descent.points.best());
        descent.settle_at(point.as_origin())?;
        if let Policy::Published(_) = self.policy {
            descent.monitor.watch(&descent.points.evaluated(&point), point.value);
        }
        descent.forget_steps(Branch::Fallback);
        Ok(next)
    }

    /// Whether to go straight to the check after a failed search, which is cheaper than trying the
    /// remedies. That is so if the gradient appears wrong, or the predicted decrease was below the
    /// error in f.
    fn prefers_check(&self, descent: &Descent<V>) -> bool {
        let Policy::Default(policy) = &self.policy else { return false };
        let (origin, noise) = (&descent.current, &descent.monitor.noise);
        let is_unseen =
            -origin.slope * descent.stepper.line().first_trial < noise.allowance(origin.value);
        noise.refutes(origin.slope) || (is_unseen && policy.is_impatient(descent))
    }

    /// The status for a run that no remedy has helped. The default method leaves the diagnosis to
    /// the check.
    fn diagnosis(&self, descent: &Descent<V>) -> Status {
        match self.policy {
            Policy::Published(_) => Published::diagnosis(descent),
            Policy::Default(_) => Status::NoProgress,
        }
    }
}

/// The beginning and the end of a run.
impl<V: Vector> Supervisor<V> {
    pub fn new(policy: Policy, recovery: Recovery) -> Self {
        Self { next: Ok(Next::NewLine), recovery, policy, probation: None, interrupted_at: None }
    }

    /// Allocates now what a run otherwise would at its first check.
    pub fn reserve(&mut self) {
        if let Policy::Default(policy) = &mut self.policy {
            policy.check.reserve();
        }
    }

    pub fn begin(&mut self, descent: &Descent<V>) {
        (self.next, self.probation, self.interrupted_at) = (Ok(Next::NewLine), None, None);
        self.recovery.begin();
        self.renew_policy(descent);
    }

    /// Starts the policy afresh, under the stop rules as they now are.
    pub fn renew_policy(&mut self, descent: &Descent<V>) {
        match &mut self.policy {
            Policy::Published(policy) => policy.begin(descent),
            Policy::Default(policy) => policy.begin(descent),
        }
    }

    /// Takes over a run that has adopted a checkpoint.
    pub fn go_on(&mut self, next: Next, probation: Option<Probation<V>>) {
        (self.next, self.probation) = (Ok(next), probation.map(Box::new));
    }

    /// Whether the next iteration is an ordinary one, along a new direction.
    #[cfg(feature = "sparse")]
    pub fn begins_a_line(&self) -> bool {
        matches!(self.next, Ok(Next::NewLine))
    }

    pub fn is_published(&self) -> bool {
        matches!(self.policy, Policy::Published(_))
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

    /// Whether a run that has reached this `status` must still be checked.
    pub fn doubts(&self, descent: &Descent<V>, status: Status) -> bool {
        match &self.policy {
            Policy::Published(policy) => policy.doubts(status),
            Policy::Default(policy) => policy.doubts(descent, status),
        }
    }

    /// Schedules the check as the next action of a run that had seemed to be over.
    pub fn reopen(&mut self) {
        self.recovery.begin();
        (self.next, self.probation) = (Ok(Next::Check), None);
    }

    /// What is known of the best point, once the run has ended.
    pub fn finding(&self, descent: &Descent<V>, calls: &mut dyn Calls<V>) -> Option<Finding> {
        match &self.policy {
            Policy::Published(policy) => policy.finding(descent, calls),
            Policy::Default(policy) => policy.finding().or(descent.kinks.finding()),
        }
    }

    /// The Hessian at the best point, if the run has ended by measuring it.
    pub fn hessian(&self) -> Option<&HessianCheck> {
        let Policy::Default(policy) = &self.policy else { return None };
        policy.check.hessian().filter(|_| matches!(policy.finding(), Some(Finding::Minimum(_))))
    }

    /// Whether the check has shown that differences are accurate to `tolerance` at the best point.
    pub fn resolves_slopes(&self, tolerance: f64) -> bool {
        let Policy::Default(policy) = &self.policy else { return false };
        self.hessian().is_some_and(|hessian| hessian.slope_error(policy.check.noise()) <= tolerance)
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
    descent.remedies += 1;
    match remedy {
        Remedy::ChangeSearch => descent.change_search(),
        Remedy::BelieveNoise => descent.monitor.noise.believe_suspicions(),
        Remedy::Restart | Remedy::ReturnToBest | Remedy::GiveUp => {}
    }
    descent.restarts.force(Branch::Fallback);
}

/// Asks for more accurate finite differences. Returns false if the gradient is exact or cannot be
/// improved.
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
