//! The search of Andrei's SCALCG and DESCON, which they share with Shanno and Phua's CONMIN.

use cg_core::InvalidParameter;

use super::LineSearch;
use crate::line::Line;
use crate::point::Point;
use crate::request::{Request, SearchError};
use crate::step::Step;
use crate::trials::{Rules, Stop, Stopped, Trials};

/// The first trial must satisfy the curvature condition with c2 at most this.
const FIRST_C2: f64 = 0.5;
/// The largest number of interpolations in one search.
const INTERPOLATIONS: usize = 20;
/// The divisor for a step that has passed over a local maximum of φ.
const RETREAT: f64 = 3.0;
/// The least relative distance between a new trial and an earlier one.
const MARGIN: f64 = 0.01;

/// Finds α that satisfies the strong Wolfe conditions, by cubic interpolation through the last two
/// trials. It is the search of Andrei's SCALCG and DESCON.
///
/// The first trial is accepted only if it satisfies them with min(c2, 0.5), so the steps are fairly
/// exact even for a large c2. While a trial has φ(α) > R and φ′(α) < 0, α is divided by 3. A
/// stationary point with φ(α) < φ(0) is always accepted.
///
/// It keeps no bracket and makes at most 20 interpolations, so on a rough line it can fail where
/// [`StrongWolfe`](crate::StrongWolfe) would not.
///
/// Departures from Andrei's programs:
/// - When it runs out of interpolations it returns its best point, whereas they return the last.
/// - A trial that is not finite is also divided by 3.
/// - It has no absolute floor on the step, and evaluates at most 100 times.
///
/// The defaults are c1 = 1e-4 and c2 = 0.9.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct AndreiWolfe {
    rules: Rules,
}

impl AndreiWolfe {
    /// Creates the search with the constants 0 < c1 ≤ c2 < 1.
    pub fn new(c1: f64, c2: f64) -> Result<Self, InvalidParameter> {
        Ok(Self { rules: Rules::ordered(c1, c2)? })
    }
}

impl Default for AndreiWolfe {
    fn default() -> Self {
        Self { rules: Rules::new(1e-4, 0.9) }
    }
}

impl LineSearch for AndreiWolfe {
    fn search(&self, line: &mut dyn Line, request: &Request) -> Result<Step, SearchError> {
        Trials::run(line, request, self.rules, interpolate)
    }
}

fn interpolate(trials: &mut Trials) -> Stopped {
    let (start, Request { reference, noise, .. }) = (trials.start(), trials.request);
    let jumped = |p: Point| !p.is_finite() || (p.value > reference + noise && p.slope < 0.0);
    let (mut previous, mut alpha) = (start, trials.first_alpha());
    for interpolations in 0..=INTERPOLATIONS {
        let (mut trial, mut met) = trials.sample(alpha)?;
        let close = interpolations > 0 || trial.slope.abs() <= -FIRST_C2 * start.slope;
        let stationary = trial.is_finite() && trial.slope == 0.0 && trial.value < start.value;
        if (met.strong_wolfe() && close) || stationary {
            return Err(Stop::Accepted);
        }
        while jumped(trial) {
            (trial, met) = trials.sample(positive(trial.alpha / RETREAT)?)?;
            previous = start;
        }
        alpha = match next_trial(previous, trial) {
            next if next > trial.alpha => trials.extend(next, met.decrease)?,
            next => positive(next)?,
        };
        previous = trial;
    }
    Err(Stop::TrialLimit)
}

/// The cubic's minimiser, if it lies where the two slopes say that a minimum does.
fn next_trial(previous: Point, trial: Point) -> f64 {
    let (low, high) = (previous.alpha.min(trial.alpha), previous.alpha.max(trial.alpha));
    let proposal = Some(davidon_cubic(previous, trial)).filter(|t| t.is_finite() && *t > 0.0);
    if trial.slope / previous.slope <= 0.0 {
        let inside = (1.0 + MARGIN) * low..=(1.0 - MARGIN) * high;
        proposal.filter(|t| inside.contains(t)).unwrap_or(low.midpoint(high))
    } else if trial.slope < 0.0 {
        proposal.filter(|&t| t >= (1.0 + MARGIN) * high).unwrap_or(2.0 * high)
    } else {
        proposal.filter(|&t| t <= (1.0 - MARGIN) * low).unwrap_or(0.5 * low)
    }
}

/// Davidon's formula. It gives the cubic's minimiser if `b` lies beyond `a`. The programs use it
/// in either order, and take a negative discriminant as 0.
fn davidon_cubic(a: Point, b: Point) -> f64 {
    let u = a.slope + b.slope - 3.0 * (a.value - b.value) / (a.alpha - b.alpha);
    // Scaled, so that the squares cannot overflow.
    let scale = u.abs().max(a.slope.abs()).max(b.slope.abs());
    let (u, s0, s1) = (u / scale, a.slope / scale, b.slope / scale);
    let w = (u * u - s0 * s1).max(0.0).sqrt();
    b.alpha - (b.alpha - a.alpha) * (s1 + w - u) / (s1 - s0 + 2.0 * w)
}

fn positive(alpha: f64) -> Result<f64, Stop> {
    if alpha > 0.0 { Ok(alpha) } else { Err(Stop::Collapsed) }
}
