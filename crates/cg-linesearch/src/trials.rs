//! The bookkeeping of one search: its count, its conditions and its best point.

use std::convert::Infallible;

use crate::line::{Interrupted, Line, Sample};
use crate::point::Point;
use crate::request::{Request, SearchError};
use crate::step::{Conditions, End, Step};

/// The constants of a search, already validated.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Rules {
    pub c1: f64,
    pub c2: f64,
    pub epsilon: f64,
    pub max_trials: usize,
}

impl Rules {
    /// The conditions that the point at `alpha` meets. One that is not finite meets none.
    #[inline(always)]
    pub fn conditions(
        self,
        request: &Request,
        alpha: f64,
        value: f64,
        slope: Option<f64>,
    ) -> Conditions {
        if !is_finite(value, slope) {
            return Conditions::default();
        }
        let Self { c1, c2, .. } = self;
        let Request { reference, slope: slope0, noise, .. } = *request;
        Conditions {
            decrease: value <= reference + c1 * alpha * slope0 + noise,
            curvature: slope.is_some_and(|slope| slope >= c2 * slope0),
            strong_curvature: slope.is_some_and(|slope| slope.abs() <= c2 * slope0.abs()),
            approximate_decrease: value <= self.ceiling(request)
                && slope.is_some_and(|slope| slope <= (2.0 * c1 - 1.0) * slope0),
        }
    }

    fn ceiling(self, request: &Request) -> f64 {
        request.value + self.epsilon * request.value.abs() + request.noise
    }
}

#[inline(always)]
fn is_finite(value: f64, slope: Option<f64>) -> bool {
    value.is_finite() && slope.is_none_or(f64::is_finite)
}

/// What ends a search. It travels as an `Err`, so that `?` leaves from any depth.
pub(crate) enum Stop {
    /// The last trial passed the search's test.
    Accepted,
    /// The last trial was at `max_step`, and was still too short.
    MaxStep,
    Collapsed,
    TrialLimit,
    Interrupted,
}

impl From<Interrupted> for Stop {
    fn from(_: Interrupted) -> Self {
        Self::Interrupted
    }
}

/// The result of a search's loop, which only a [`Stop`] leaves.
pub(crate) type Stopped = Result<Infallible, Stop>;

#[derive(Clone, Copy)]
struct Record {
    alpha: f64,
    value: f64,
    slope: Option<f64>,
    met: Conditions,
}

/// A line, with a record of its trials.
pub(crate) struct Trials<'a> {
    line: &'a mut dyn Line,
    pub request: Request,
    rules: Rules,
    count: usize,
    last: Record,
    best: Record,
}

impl<'a> Trials<'a> {
    /// Validates the request, runs `search`, and reports the point that its [`Stop`] calls for.
    pub fn run(
        line: &'a mut dyn Line,
        request: &Request,
        rules: Rules,
        search: impl FnOnce(&mut Self) -> Stopped,
    ) -> Result<Step, SearchError> {
        request.validate()?;
        let met = Conditions::default();
        let start = Record { alpha: 0.0, value: request.value, slope: Some(request.slope), met };
        let mut trials =
            Self { line, request: *request, rules, count: 0, last: start, best: start };
        let Err(stop) = search(&mut trials);
        let Self { last, best, count, .. } = trials;
        let passed_a_lower = best.alpha > 0.0 && best.value + request.noise < last.value;
        let (record, end) = match stop {
            Stop::Accepted => (last, End::Accepted),
            Stop::MaxStep => (if passed_a_lower { best } else { last }, End::MaxStep),
            Stop::Collapsed => (best, End::Collapsed),
            Stop::TrialLimit => (best, End::TrialLimit),
            Stop::Interrupted => return Err(SearchError::Interrupted),
        };
        Ok(Step::new(record.alpha, record.value, record.slope, count, record.met, end))
    }

    /// The point α = 0.
    pub fn start(&self) -> Point {
        Point { alpha: 0.0, value: self.request.value, slope: self.request.slope }
    }

    /// Where the first evaluation must be.
    pub fn first_alpha(&self) -> f64 {
        self.request.first_trial.min(self.request.max_step)
    }

    /// φ(0) + ε·|φ(0)| + noise. A value up to this may exceed φ(0) only because of error.
    pub fn ceiling(&self) -> f64 {
        self.rules.ceiling(&self.request)
    }

    /// Evaluates φ and φ′. A point that is not finite meets no condition.
    #[inline(always)]
    pub fn sample(&mut self, alpha: f64) -> Result<(Point, Conditions), Stop> {
        self.spend()?;
        let Sample { value, slope } = self.line.sample(alpha)?;
        Ok((Point { alpha, value, slope }, self.record(alpha, value, Some(slope))))
    }

    /// Evaluates φ alone.
    pub fn value(&mut self, alpha: f64) -> Result<(f64, Conditions), Stop> {
        self.spend()?;
        let value = self.line.value(alpha)?;
        Ok((value, self.record(alpha, value, None)))
    }

    /// The next trial after one that was too short: `wanted`, limited to `max_step`. If the last
    /// trial was already at `max_step`, the search stops. It stops as [`Stop::MaxStep`] if that
    /// trial had sufficient decrease (`decreased`), and otherwise as [`Stop::Collapsed`].
    pub fn extend(&self, wanted: f64, decreased: bool) -> Result<f64, Stop> {
        let cap = self.request.max_step.min(f64::MAX);
        if self.last.alpha < cap {
            Ok(wanted.max(self.last.alpha.next_up()).min(cap))
        } else {
            Err(if decreased { Stop::MaxStep } else { Stop::Collapsed })
        }
    }

    #[inline(always)]
    fn spend(&mut self) -> Result<(), Stop> {
        if self.count == self.rules.max_trials {
            return Err(Stop::TrialLimit);
        }
        self.count += 1;
        Ok(())
    }

    #[inline(always)]
    fn record(&mut self, alpha: f64, value: f64, slope: Option<f64>) -> Conditions {
        let met = self.rules.conditions(&self.request, alpha, value, slope);
        self.last = Record { alpha, value, slope, met };
        let rank = |record: Record| (!record.met.decrease, record.value);
        if is_finite(value, slope)
            && value < self.request.value
            && rank(self.last) < rank(self.best)
        {
            self.best = self.last;
        }
        met
    }
}
