//! Decides when a Hessian is worth the calls that it costs.
//!
//! A run takes either plain steps or steps with a factor. It starts to use a factor when the cost is a
//! small fraction of the calls that the run is forecast to make. It drops the factor when f decreases
//! less than was forecast for plain steps. After a long time with a factor, it takes a few plain steps
//! to compare the two. The loser of a comparison waits longer each time before it is tried again, so
//! the trials stay a small fraction of the run.

use super::course::{Course, Trend};
use super::source::Price;
use crate::engine::descent::Descent;
use cg_core::Vector;

/// A factor is tried when its cost c in calls satisfies c ≤ `RISK_OF_WHOLE`·(calls made + calls left)
/// and c ≤ `RISK_OF_REST`·(calls left).
const RISK_OF_WHOLE: f64 = 0.27;
const RISK_OF_REST: f64 = 0.5;
/// No forecast is made until the run has made more than this many calls.
const LEAST_SPAN: f64 = 12.0;
/// The calls left are at most k·(calls made). k goes from the first number, if f was quadratic along
/// none of the recent search lines, to the second, if it was along all. A run that is slow because its
/// valley curves may end at any time, and gains little from a factor.
const FURTHEST: [f64; 2] = [0.5, 9.0];
/// The run is forecast to end when f − f* ≤ `LAST_PART`·(f₀ − f), where f₀ is the first value and f*
/// the minimum.
const LAST_PART: f64 = 1e-8;
/// Near or past that point the forecast of f* is unreliable. The run is then assumed to reduce
/// ln(f − f*) by at least this much more, unless it meets its tolerance first.
const LEAST_SHRINKAGE: f64 = 4.0;
/// A factor is kept while r·c > `FAST`. Here r is the rate per call at which the logarithm of a step's
/// decrease shrinks, and c is the number of calls that a new factor needs to take effect.
const FAST: f64 = 12.0;
/// Otherwise it is renewed once the decrease per call is at most 1/`SPENT` of the mean since the
/// Hessian was measured.
const SPENT: f64 = 100.0;
/// If the Hessian's relative change is below this, it was renewed too early, and the next is kept
/// longer.
const SMALL_CHANGE: f64 = 1e-2;
/// Let Δ be the decrease in f with the factor, and Δₚ the decrease that was forecast for plain steps.
/// The factor is dropped if Δ < `BEHIND`·Δₚ.
const BEHIND: f64 = 0.7;
/// It is compared with plain steps if Δ < `AHEAD`·Δₚ. Neither rule applies while its rate of
/// convergence is at least `CONVERGING` times that of the plain steps.
const AHEAD: f64 = 2.0;
const CONVERGING: f64 = 0.7;
/// With a shift τ > `LARGE_SHIFT` the factor is little better than a diagonal, so it is dropped already
/// if Δ < `AHEAD`·Δₚ.
const LARGE_SHIFT: f64 = 0.3;
/// The first comparison with plain steps comes after `FIRST_TEST` calls plus the cost of eight
/// Hessians. A comparison lasts for at least `TEST_CALLS` calls.
const FIRST_TEST: f64 = 40.0;
const TEST_CALLS: f64 = 16.0;
/// The factor wins if its decrease per call exceeds `MARGIN` times that of the plain steps, which have
/// the handicap of starting with no pairs.
const MARGIN: f64 = 2.0;

/// The state of the run before a step.
pub(super) struct Progress {
    /// The number of calls, including those made before a checkpoint.
    calls: f64,
    value: f64,
    fall: f64,
    /// The least decrease that exceeds the rounding error in f.
    visible: f64,
    gg: f64,
    /// The norm of the gradient, divided by the tolerance.
    excess: f64,
    /// Whether the run ends as soon as `excess` ≤ 1.
    tolerance_decides: bool,
    /// Whether f was quadratic along the last search line. A line that a bound has bent counts as
    /// quadratic.
    was_parabola: bool,
    /// The shift τ of the factor, or 0 if there is none.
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

    /// Forecasts the number of calls that are left, if f follows `trend`.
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
    /// Get a new Hessian, and go on with its factor.
    Renew,
    /// Go on without a factor.
    Leave,
}

#[derive(Clone, Copy)]
enum Phase {
    /// A factor is to be made before the next step.
    Urgent,
    /// Plain steps, with no factor until the run has made `not_before` calls. `was_due` says that a
    /// factor seemed worth its cost at the last step; it must seem so twice in a row.
    Plain { not_before: f64, was_due: bool },
    /// Plain steps for this many `calls`, to be compared with a factor that decreased f by `rate` per
    /// call.
    Test { rate: f64, calls: f64 },
    /// Steps with a factor. `rival` is the forecast for the plain steps that came before.
    Factored { rival: Option<Trend> },
}

/// The steps that are taken with one Hessian.
#[derive(Clone, Copy, Default)]
struct Cycle {
    /// The number of calls and the value of f before the Hessian was measured.
    first_calls: f64,
    first_value: f64,
    /// The mean decrease per call in the previous cycle, unless plain steps came between.
    earlier_rate: Option<f64>,
    steps: usize,
    /// The number of calls, f, g·g and the decrease in f, at the last step.
    calls: f64,
    value: f64,
    gg: f64,
    fall: f64,
}

pub(super) struct Schedule {
    phase: Phase,
    /// The history of f since this phase began.
    course: Option<Course>,
    cycle: Cycle,
    /// A multiplier on the length of a cycle. It doubles whenever a new Hessian is nearly the same as
    /// the last.
    patience: usize,
    /// The number of comparisons that the factor has won.
    wins: i32,
    /// The fraction of the recent search lines along which f was quadratic.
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

    /// Whether a factor has been tried without success, so that the run is taking plain steps again.
    pub fn has_lost(&self) -> bool {
        matches!(self.phase, Phase::Plain { not_before, .. } if not_before > 0.0)
    }

    pub fn is_urgent(&self) -> bool {
        matches!(self.phase, Phase::Urgent)
    }

    /// Whether a point with this `value` is near the current one: its f is higher by at most a tenth of
    /// the recent decrease.
    pub fn is_near(&self, now: &Progress, value: f64) -> bool {
        let fall = match self.phase {
            Phase::Factored { .. } => self.cycle.first_value - now.value,
            _ => self.course.map_or(0.0, |course| course.fall_in_last(0.5)),
        };
        value - now.value <= 0.1 * fall
    }

    /// Must be called once before each step. `is_factored` is needed because the engine may have
    /// dropped the factor itself.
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

    /// Records a step with the factor. Returns whether a new Hessian is now worth its `price` in calls.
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

    /// Decides, at the end of a cycle, between a new Hessian and plain steps.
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
            // The forecast may have exceeded the decrease that was possible, so a factor that converges
            // quickly is kept.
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

    /// Records a new Hessian. It was requested at `start`, took `calls` in all, and differs from the
    /// last by the relative `change`. The `calls_to_search` for its pattern are left out when the
    /// factor is judged.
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

    /// Records that no Hessian could be obtained, and sets when to try again.
    pub fn fail(&mut self, now: &Progress, error: cg_sparse::Error) {
        let not_before = match error {
            // Later the run may have left the edge of f's domain, or the region in which the Hessian is
            // dense.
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
