//! The policy of the library's own method: when the run seems to be over, check the point, and then
//! stop or go on with what the check has measured.

use crate::Status;
use crate::calls::Calls;
use crate::engine::descent::{Descent, Next};
use crate::engine::progress::creep::{Creep, Sample};
use crate::engine::vectors::Distance;
use crate::engine::verdict::{Check, Flaw, Verdict};
use crate::outcome::{Finding, Minimum};
use cg_core::{Branch, Vector};

/// After this many consecutive Newton steps, the run returns to the ordinary iterations, which are
/// cheaper.
const NEWTON_STEPS: usize = 8;
/// A run on n variables counts as slow after `SLOW`·(`SLOW` + n) steps.
const SLOW: usize = 10;
/// A run ends after `MAX_IDLE_RETURNS` consecutive returns from the check to the iterations, if
/// between each and the next f decreased by less than `CLEAR_GAIN`·min(|f|, f₀ − f).
const MAX_IDLE_RETURNS: usize = 20;
const CLEAR_GAIN: f64 = 1e-3;
/// Once rounding hides further progress, the run waits for an eighth of its useful steps, and for
/// min(n, `SHORT_WAIT`) more if the gradient is exact.
const SHORT_WAIT: usize = 20;

pub(in crate::engine) struct DefaultPolicy {
    pub check: Check,
    /// The number of variables on all processes.
    variables: usize,
    state: State,
}

#[derive(Default)]
struct State {
    /// Set once the best point is known to be a minimum, though its gradient may yet be made
    /// smaller.
    minimum: Option<Minimum>,
    finding: Option<Finding>,
    has_ended: bool,
    newton_steps: usize,
    /// f at the last return to the iterations. `idle_returns` counts the consecutive returns that
    /// gained little.
    returned_at: Option<f64>,
    idle_returns: usize,
    /// The iteration at which the run counts as slow, and the check measures the Hessian to speed
    /// it up.
    due: usize,
    creep: Creep,
}

impl DefaultPolicy {
    pub fn new(check: Check, variables: usize) -> Self {
        Self { check, variables, state: State::default() }
    }

    pub fn begin<V: Vector>(&mut self, descent: &Descent<V>) {
        self.state = State { due: usize::MAX, ..State::default() };
        if descent.stop.needs_check() {
            self.check.begin(descent.points.x(descent.current.x));
            self.state.due = if self.check.measures_hessian() {
                SLOW * (SLOW + self.variables)
            } else {
                usize::MAX
            };
        }
    }

    pub fn finding(&self) -> Option<Finding> {
        self.state.finding
    }

    /// Whether the run has stalled. This test waits less long for progress than that of the named
    /// methods.
    #[inline]
    pub fn has_stalled<V: Vector>(&self, descent: &Descent<V>) -> bool {
        let record = &descent.monitor.record;
        // An exact gradient can still guide the run along a valley where the decrease in f is below
        // rounding.
        let leads = descent.has_exact_gradient() && !descent.kinks.found();
        let wait =
            1 + record.useful_steps / 8 + if leads { self.variables.min(SHORT_WAIT) } else { 0 };
        let (best, steps) = (descent.points.best(), descent.stop.iterations());
        let is_lost = || descent.start.is_rounding(best.size) || descent.is_at_rounding();
        // Where f tends to 0, rounding errors alone can keep producing lower values, which would
        // count as progress.
        let has_vanished = || {
            descent.stop.outlook.is_some_and(|outlook| outlook.scales(best.value).has_vanished())
        };
        (record.idle_steps > wait && (self.is_impatient(descent) || is_lost()))
            || (steps % SHORT_WAIT == 0 && has_vanished() && descent.is_at_rounding())
            || steps >= self.state.due
    }

    /// Starts the model afresh if the run creeps along a valley whose floor meets the tolerance.
    #[inline]
    pub fn end_creeping<V: Vector>(&mut self, descent: &mut Descent<V>) {
        if !self.state.creep.is_due(descent.stop.iterations()) {
            return;
        }
        let Descent { points, direction, current, monitor, stop, .. } = descent;
        points.write_out(current, direction.basis());
        let x_max = direction.size_of(points.x(current.x)).max;
        let sample = Sample { value: points.best().value, gg: monitor.lowest_gg(), x_max };
        if self.state.creep.is_seen(sample, stop.aim().tolerance)
            && !stop.meets_tolerance(points.best().size)
        {
            direction.learn_afresh(current, points);
            descent.forget_metric();
        }
    }

    /// Whether to stop taking steps whose predicted decrease is below the error in f.
    pub fn is_impatient<V: Vector>(&self, descent: &Descent<V>) -> bool {
        let can_polish = self.check.measures_hessian() && descent.stop.needs_check();
        can_polish || descent.stepper.conditions.settles || descent.kinks.found()
    }

    /// Whether a run that has reached this `status` must still be checked.
    pub fn doubts<V: Vector>(&self, descent: &Descent<V>, status: Status) -> bool {
        let claims_minimum = match status {
            // If f increased on the way, the point that met the tolerance is not the best point.
            Status::Converged => {
                descent.stop.needs_check()
                    || !descent.stop.meets_tolerance(descent.points.best().size)
            }
            Status::MaxIterations => {
                descent.stop.needs_check()
                    && descent.stop.meets_tolerance(descent.points.best().size)
            }
            Status::NoProgress => descent.kinks.finding().is_none(),
            _ => false,
        };
        claims_minimum && !self.state.has_ended
    }

    /// Checks the best point. Returns how the run goes on and whether it has moved, or else why it
    /// ends.
    #[cold]
    pub fn check<V: Vector>(
        &mut self,
        descent: &mut Descent<V>,
        calls: &mut dyn Calls<V>,
    ) -> Result<(Next, bool), Status> {
        let distance = descent.distance_to_best();
        descent.leave_line(calls);
        // Under a limit on the step, the move to the best point is an iteration of its own.
        let result = match distance {
            Distance::Free => self.advance(descent, calls),
            Distance::OneStep if descent.stop.allows_a_step() => Ok((Next::Check, true)),
            Distance::OneStep => Err(Status::MaxIterations),
            Distance::BeyondLimit => Err(Status::NoProgress),
        };
        descent.leave_line(calls);
        self.state.due = self.state.due.max(2 * descent.stop.iterations());
        self.state.has_ended = result.is_err();
        result
    }

    fn advance<V: Vector>(
        &mut self,
        descent: &mut Descent<V>,
        calls: &mut dyn Calls<V>,
    ) -> Result<(Next, bool), Status> {
        let (before, may_step) = (*descent.points.best(), descent.stop.allows_a_step());
        if !descent.stop.meets_tolerance(before.size)
            && descent.points.evaluated(&before).limit_forbids_a_move()
            && self.state.minimum.is_none()
        {
            return Err(Status::MaxStepTooSmall);
        }
        let is_endless = descent.start.has_fallen_endlessly(&before);
        let verdict = match self.state.minimum {
            Some(minimum) => Verdict::Minimum(minimum),
            None => self.check.judge(descent, calls)?,
        };

        tracing::debug!(?verdict, value = before.value, noise = self.check.noise(), "checked");
        match verdict {
            Verdict::Minimum(minimum) => {
                self.state.minimum = Some(minimum);
                let wants_more = may_step && !descent.stop.meets_tolerance(before.size);
                // Polishing only reduces the gradient, so the point remains a minimum if the budget
                // runs out.
                match wants_more.then(|| self.check.polish(descent, calls)) {
                    Some(Ok(true)) => return Ok((Next::Check, true)),
                    Some(Err(Status::ObjectiveFailed)) => return Err(Status::ObjectiveFailed),
                    _ => self.state.finding = Some(Finding::Minimum(minimum)),
                }
                Err(Status::NoProgress)
            }
            Verdict::Lower { is_convex: true, minimum }
                if may_step
                    && self.check.measures_hessian()
                    && self.state.newton_steps < NEWTON_STEPS =>
            {
                (self.state.minimum, self.state.newton_steps) =
                    (minimum, self.state.newton_steps + 1);
                Ok((Next::Check, true))
            }
            _ if is_endless => Err(Status::Unbounded),
            Verdict::Lower { .. } if !may_step => Err(Status::MaxIterations),
            Verdict::Lower { .. } if self.state.idle_returns == MAX_IDLE_RETURNS => {
                Err(Status::NoProgress)
            }
            Verdict::Lower { is_convex, .. } => {
                let value = descent.points.best().value;
                let scale = value.abs().min(descent.monitor.record.first_value - value);
                let is_idle = self
                    .state
                    .returned_at
                    .replace(value)
                    .is_some_and(|earlier| earlier - value < CLEAR_GAIN * scale);
                self.state.idle_returns = if is_idle { self.state.idle_returns + 1 } else { 0 };
                self.state.newton_steps = 0;
                self.go_back(descent);
                descent.go_on_after_check(&before, self.check.noise(), is_convex);
                Ok((Next::NewLine, true))
            }
            Verdict::Flawed(Flaw::WrongGradient) => Err(Status::InconsistentGradient),
            _ if may_step && descent.start_bundle() => Ok((Next::Bundle, false)),
            Verdict::Flawed(Flaw::Kink) => {
                // At a kink, an exact subgradient of 0 is the condition for a minimum.
                let is_minimum = before.size.max == 0.0 && descent.has_exact_gradient();
                self.state.finding =
                    Some(if is_minimum { Finding::KinkMinimum } else { Finding::Kink });
                Err(Status::NoProgress)
            }
            _ if descent.monitor.noise.gradient_is_inconsistent() => {
                Err(Status::InconsistentGradient)
            }
            _ => Err(Status::NoProgress),
        }
    }

    /// Hands the run back to the iterations, with the curvature of each variable if that was
    /// measured.
    fn go_back<V: Vector>(&self, descent: &mut Descent<V>) {
        descent.retire_to_best();
        descent.forget_steps(Branch::Fallback);
        if let Some(hessian) = self.check.hessian()
            && descent.direction.change_model().preconditioner.seed(hessian.diagonal())
        {
            descent.initial_step.suggest(Some(1.0));
        }
    }
}
