//! When a Hessian is worth its calls.
//!
//! A run is in one of two phases: plain, or with a factor. It takes up the factor when the calls at risk are a
//! small part of those that it seems bound to make, and leaves it when it falls behind what the plain steps
//! promised. A long phase with the factor is tested against a few plain steps. Whichever loses waits longer
//! for its next turn, so that the loss stays a small part of the run.

use super::course::{Course, Trend};
use super::source::Price;
use crate::engine::descent::Descent;
use cg_core::Vector;

/// The calls that are risked are at most this part of the whole run's, and the next part of those that are left.
const RISK_OF_WHOLE: f64 = 0.27;
const RISK_OF_REST: f64 = 0.5;
/// A trend needs this many calls.
const LEAST_SPAN: f64 = 12.0;
/// It foretells at most this many times the calls so far, if none of the recent lines was a parabola, and if all were.
/// A run that is slow because its valley bends may end at any time, and a factor does little for it.
const FURTHEST: [f64; 2] = [0.5, 9.0];
/// The run is taken to end when this part of its fall is left, unless it has passed that point.
const LAST_PART: f64 = 1e-8;
/// Near that point the tail is too uncertain, so the falls are taken to shrink by e to at least this power.
const LEAST_SHRINKAGE: f64 = 4.0;
/// A factor is kept while it would shrink the falls by e to this power in the calls that a new one takes to act.
const FAST: f64 = 12.0;
/// Otherwise it is renewed once a call gains this many times less than the mean since it was measured.
const SPENT: f64 = 100.0;
/// A Hessian that has changed by less than this was taken too early.
const SMALL_CHANGE: f64 = 1e-2;
/// A factor is dropped if it has gained less than this part of what the plain steps promised.
const BEHIND: f64 = 0.7;
/// It is tested against them if it is not this far ahead. Neither applies if its falls decay at this part of their rate.
const AHEAD: f64 = 2.0;
const CONVERGING: f64 = 0.7;
/// With a larger shift it is little more than a diagonal, and is dropped without that test.
const LARGE_SHIFT: f64 = 0.3;
/// The first test against plain steps comes after this many calls and eight Hessians, and lasts for the next many.
const FIRST_TEST: f64 = 40.0;
const TEST_CALLS: f64 = 16.0;
/// The factor must win it by this ratio, since the plain steps start with no pairs.
const MARGIN: f64 = 2.0;

/// Where the run stands.
pub(super) struct Progress {
    /// Since the original start.
    calls: f64,
    value: f64,
    fall: f64,
    /// The least fall that f shows clearly.
    visible: f64,
    gg: f64,
    /// The norm of the gradient, over the tolerance.
    excess: f64,
    /// Whether the run ends as soon as that is 1.
    tolerance_decides: bool,
    /// Whether the last line was a parabola, or a bound kept that from showing.
    was_parabola: bool,
    /// That of the factor, or 0.
    pub shift: f64,
}

impl Progress {
    pub fn of<V: Vector>(descent: &Descent<V>, earlier_calls: usize) -> Self {
        let Descent { current, stop, monitor, .. } = descent;
        let value = current.value.min(descent.points.best().value);
        Self {
            calls: (earlier_calls + descent.evaluator.evaluations()) as f64,
            value,
            fall: monitor.record.first_value - value,
            visible: monitor.noise.allowance(value),
            gg: current.size.squared,
            excess: stop.norm(current.size) / stop.aim().tolerance,
            tolerance_decides: !stop.needs_check(),
            was_parabola: current.estimated || current.bend.is_some(),
            shift: 0.0,
        }
    }

    /// The calls that the run has yet to make, if its falls keep to a `trend`.
    fn calls_left(&self, trend: Trend) -> f64 {
        let to_last_part = libm::log(trend.tail / (LAST_PART * self.fall));
        let to_tolerance = (2.0 * libm::log(self.excess)).min(libm::log(trend.tail / self.visible));
        let shrinkage = match self.tolerance_decides {
            _ if to_last_part <= LEAST_SHRINKAGE => {
                to_tolerance.min(LEAST_SHRINKAGE - to_last_part.min(0.0))
            }
            true => to_last_part.min(to_tolerance),
            false => to_last_part,
        };
        if trend.tail > self.visible { shrinkage / trend.decay } else { 0.0 }
    }
}

pub(super) enum Decision {
    GoOn,
    /// Take the Hessian, and go on with its factor.
    Renew,
    /// Go on without.
    Leave,
}

#[derive(Clone, Copy)]
enum Phase {
    /// The factor is to be taken up at once.
    Urgent,
    /// `was_due` says that it seemed to pay at the last step too.
    Plain { not_before: f64, was_due: bool },
    /// Plain steps, to be compared with a factor under which f fell at this `rate`.
    Test { rate: f64, calls: f64 },
    /// `rival` is what the plain steps promised.
    Factored { rival: Option<Trend> },
}

/// The steps with one Hessian.
#[derive(Clone, Copy, Default)]
struct Cycle {
    /// Before the Hessian was measured.
    first_calls: f64,
    first_value: f64,
    /// The mean fall of a call in the cycle before, if that was of this phase.
    earlier_rate: Option<f64>,
    steps: usize,
    /// At the last step.
    calls: f64,
    value: f64,
    gg: f64,
    fall: f64,
}

pub(super) struct Schedule {
    phase: Phase,
    /// That of this phase, from its first step on.
    course: Option<Course>,
    cycle: Cycle,
    /// It multiplies the length of a cycle, and grows while new Hessians bring nothing new.
    patience: usize,
    /// How often the factor has won a test.
    wins: i32,
    /// The share of parabolas among the recent lines.
    parabolas: f64,
}

impl Schedule {
    pub fn new(starts_at_once: bool) -> Self {
        let phase = if starts_at_once {
            Phase::Urgent
        } else {
            Phase::Plain { not_before: 0.0, was_due: false }
        };
        Self { phase, course: None, cycle: Cycle::default(), patience: 1, wins: 0, parabolas: 0.5 }
    }

    /// Whether the factor has been tried, and is now waiting for another turn.
    pub fn has_lost(&self) -> bool {
        matches!(self.phase, Phase::Plain { not_before, .. } if not_before > 0.0)
    }

    pub fn is_urgent(&self) -> bool {
        matches!(self.phase, Phase::Urgent)
    }

    /// Whether a point with this `value` is near the current one, beside how far the run has lately moved.
    pub fn is_near(&self, now: &Progress, value: f64) -> bool {
        let fall = match self.phase {
            Phase::Factored { .. } => self.cycle.first_value - now.value,
            _ => self.course.map_or(0.0, |course| course.fall_in_last(0.5)),
        };
        value - now.value <= 0.1 * fall
    }

    /// To be called once before each step. The engine may have dropped the factor by itself.
    pub fn decide(&mut self, now: &Progress, is_factored: bool, price: Price) -> Decision {
        let course = self.course.get_or_insert_with(|| Course::new(now.calls, now.value));
        course.record(now.calls, now.value);
        match self.phase {
            Phase::Urgent => Decision::Renew,
            Phase::Plain { not_before, was_due } => {
                self.parabolas += (f64::from(now.was_parabola) - self.parabolas) / LEAST_SPAN;
                // A resumed run has already shown that it is long.
                let has_trend = now.calls > LEAST_SPAN && course.span() >= 0.5 * LEAST_SPAN;
                let is_due = now.calls >= not_before && has_trend && {
                    let furthest = FURTHEST[0] + self.parabolas * (FURTHEST[1] - FURTHEST[0]);
                    let left = now.calls_left(course.trend()).min(furthest * now.calls);
                    let risk = price.to_begin + price.to_renew;
                    risk <= RISK_OF_REST * left && risk <= RISK_OF_WHOLE * (now.calls + left)
                };
                self.phase = Phase::Plain { not_before, was_due: is_due };
                if is_due && was_due { Decision::Renew } else { Decision::GoOn }
            }
            Phase::Test { calls, .. } if course.span() < calls => Decision::GoOn,
            Phase::Test { rate, .. } if MARGIN * course.rate_in_last(0.5) < rate => {
                (self.phase, self.wins) = (Phase::Urgent, self.wins + 1);
                Decision::Renew
            }
            Phase::Test { .. } => {
                self.phase = Phase::Plain { not_before: 3.0 * now.calls, was_due: false };
                Decision::GoOn
            }
            Phase::Factored { .. } if !is_factored => self.leave(now),
            Phase::Factored { rival } => {
                let course = *course;
                if self.is_stale(now, price.to_renew) {
                    self.review(now, &course, rival, price)
                } else {
                    Decision::GoOn
                }
            }
        }
    }

    /// Takes note of a step with the factor. Returns whether a new one would now gain more for its `price`.
    fn is_stale(&mut self, now: &Progress, price: f64) -> bool {
        let (last, fall) = (self.cycle, self.cycle.value - now.value);
        let steps = last.steps + 1;
        self.cycle = Cycle { steps, calls: now.calls, value: now.value, gg: now.gg, fall, ..last };
        let calls = (now.calls - last.calls).max(1.0);
        let is_free = price < 1.0;
        let shrinkage = if steps > 1 { last.fall / fall } else { last.gg / now.gg };
        let is_fast =
            libm::log(shrinkage) * (price + if is_free { 1.5 } else { 4.0 }) > FAST * calls;
        let mean_rate = (last.first_value - now.value) / (now.calls - last.first_calls);
        let is_spent = is_free || SPENT * fall / calls <= mean_rate;
        let is_overdue = steps >= self.patience * (2 * price as usize + 4);
        let is_old_enough = steps >= self.patience * if is_free { 1 } else { 2 };
        !is_fast && (is_overdue || (is_old_enough && is_spent && fall > now.visible))
    }

    /// At the end of a cycle, decides between another and plain steps.
    fn review(
        &mut self,
        now: &Progress,
        course: &Course,
        rival: Option<Trend>,
        price: Price,
    ) -> Decision {
        let (span, fall) = (course.span(), course.fall_in_last(1.0));
        let mut is_in_doubt =
            span >= (FIRST_TEST + 8.0 * price.to_renew) * libm::pow(3.0, f64::from(self.wins));
        if let Some(rival) = rival {
            let Cycle { first_calls, first_value, earlier_rate, .. } = self.cycle;
            let (gain, calls) = (first_value - now.value, now.calls - first_calls);
            // The promise may have been for more than there was to gain, so a factor that converges stays.
            let is_slow = earlier_rate.is_none_or(|rate| {
                libm::log(rate * calls / gain) < CONVERGING * rival.decay * calls
            });
            let least = if now.shift > LARGE_SHIFT { AHEAD } else { BEHIND };
            if is_slow && fall < least * rival.fall_within(span) {
                return self.leave(now);
            }
            is_in_doubt |=
                is_slow && earlier_rate.is_some() && fall < AHEAD * rival.fall_within(span);
        }
        if !is_in_doubt {
            return Decision::Renew;
        }
        let calls = TEST_CALLS + span / 8.0;
        let part = (calls.max(2.0 * (now.calls - self.cycle.first_calls)) / span).min(0.5);
        (self.phase, self.course) = (Phase::Test { rate: course.rate_in_last(part), calls }, None);
        Decision::Leave
    }

    fn leave(&mut self, now: &Progress) -> Decision {
        (self.phase, self.course) =
            (Phase::Plain { not_before: 3.0 * now.calls, was_due: false }, None);
        Decision::Leave
    }

    /// Takes note of a Hessian that was taken after the decision at `start`, and differs by `change` from the last.
    /// The calls that were spent on its pattern are not held against it.
    pub fn begin_cycle(
        &mut self,
        start: &Progress,
        calls_to_search: usize,
        change: f64,
        calls: usize,
    ) {
        let first_calls = start.calls + calls_to_search as f64;
        let rate = (self.cycle.first_value - start.value) / (start.calls - self.cycle.first_calls);
        let earlier_rate = matches!(self.phase, Phase::Factored { .. }).then_some(rate);
        self.phase = match self.phase {
            phase @ Phase::Factored { .. } => {
                self.patience = match change < SMALL_CHANGE {
                    true => self.patience.saturating_mul(2).min(1 << 20),
                    false => self.patience.div_ceil(2),
                };
                phase
            }
            phase => {
                let plain = self.course.replace(Course::new(first_calls, start.value));
                let plain = plain.filter(|_| matches!(phase, Phase::Plain { .. }));
                Phase::Factored { rival: plain.map(|course| course.trend()) }
            }
        };
        let Progress { value, gg, .. } = *start;
        let calls = start.calls + calls as f64;
        self.cycle = Cycle {
            first_calls,
            earlier_rate,
            first_value: value,
            steps: 0,
            calls,
            value,
            gg,
            fall: 0.0,
        };
    }

    /// Takes note that no Hessian was to be had.
    pub fn fail(&mut self, now: &Progress, error: cg_sparse::Error) {
        let not_before = match error {
            // Further on, the run may have left the edge of the domain, or a place where all is coupled.
            cg_sparse::Error::NotFinite => 2.0 * now.calls,
            cg_sparse::Error::Dense => 10.0 * now.calls,
            _ => f64::INFINITY,
        };
        if let Phase::Factored { .. } = self.phase {
            self.course = None;
        }
        self.phase = Phase::Plain { not_before, was_due: false };
    }
}
