//! The weak Wolfe conditions, by bracketing and cubic interpolation.

use cg_core::InvalidParameter;

use super::LineSearch;
use crate::interpolate::{before_rise, cubic, secant};
use crate::line::Line;
use crate::point::Point;
use crate::request::{Request, SearchError};
use crate::safeguard::Safeguard;
use crate::step::Step;
use crate::trials::{Rules, Stop, Stopped, Trials};

/// The range of the factor by which an extrapolation multiplies the step.
const GROWTH: (f64, f64) = (2.0, 100.0);
/// The factor when no model has a minimum ahead, and the least factor after `PATIENCE` trials.
const BLIND_GROWTH: f64 = 10.0;
/// The number of interpolated trials in which to find the step's order of magnitude.
const PATIENCE: u32 = 4;
/// How near to an end of the bracket a trial may be, as a share of its width.
const MARGIN: f64 = 0.1;

/// Finds α with φ(α) ≤ R + c1·α·φ′(0) + noise and φ′(α) ≥ c2·φ′(0).
///
/// It multiplies the step by 2 to 100 until a trial fails the sufficient decrease condition. It
/// then narrows the bracket by cubic interpolation, with the [safeguards](crate#safeguards) of this
/// crate.
///
/// The defaults are c1 = 1e-4 and c2 = 0.9.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Wolfe {
    rules: Rules,
}

impl Wolfe {
    /// Creates the search with the constants 0 < c1 ≤ c2 < 1.
    pub fn new(c1: f64, c2: f64) -> Result<Self, InvalidParameter> {
        Ok(Self { rules: Rules::ordered(c1, c2)? })
    }

    /// Limits one search to n ≥ 1 evaluations. The default is 100.
    pub fn with_max_trials(self, n: usize) -> Result<Self, InvalidParameter> {
        Ok(Self { rules: self.rules.with_max_trials(n)? })
    }

    /// Invariant: `low` passes the decrease test and is too steep, and `high`, beyond it, fails the
    /// decrease test. If φ is smooth, a Wolfe step lies between them.
    fn bracket(&self, trials: &mut Trials) -> Stopped {
        let Request { noise, slope, .. } = trials.request;
        let (mut low, mut high) = (trials.start(), None);
        let mut safeguard = Safeguard::new(PATIENCE, trials.ceiling());
        let mut expansions = 0;
        let mut alpha = trials.first_alpha();
        loop {
            let (trial, met) = trials.sample(alpha)?;
            if met.wolfe() {
                return Err(Stop::Accepted);
            }
            let behind = low;
            if met.decrease || trial.barely_leaves(low) {
                low = trial;
            } else {
                high = Some(trial);
            }
            alpha = if let Some(high) = high {
                safeguard.shrinking(low, high, between(low, high, self.rules.c1 * slope, noise))?
            } else {
                expansions += 1;
                let least = if expansions > PATIENCE { BLIND_GROWTH } else { GROWTH.0 };
                trials.extend(alpha * growth(behind, low, noise).max(least), met.decrease)?
            };
        }
    }
}

/// The factor by which to lengthen a step, from the last two that were too short.
fn growth(behind: Point, low: Point, noise: f64) -> f64 {
    let ahead = |alpha: &f64| *alpha > low.alpha;
    let minimiser = cubic(behind, low, noise).filter(ahead).or(secant(behind, low).filter(ahead));
    minimiser
        .filter(|_| !low.repeats(behind))
        .map_or(BLIND_GROWTH, |alpha| (alpha / low.alpha).min(GROWTH.1))
}

fn between(low: Point, high: Point, required_slope: f64, noise: f64) -> Option<f64> {
    // If `high` has the lower value, φ may have no minimum in the bracket. But φ(α) − c1·α·φ′(0)
    // has one, so interpolate that.
    let tilt = if high.value + noise < low.value { required_slope } else { 0.0 };
    let alpha = before_rise(low.tilted(tilt), high.tilted(tilt), noise)?;
    // The margin at `low` is at most a tenth of `low` itself, so that one interpolation can undo a
    // trial that was far too long.
    let width = high.alpha - low.alpha;
    Some(alpha.max(low.alpha + MARGIN * width.min(low.alpha)).min(high.alpha - MARGIN * width))
}

impl Default for Wolfe {
    fn default() -> Self {
        Self { rules: Rules::new(1e-4, 0.9) }
    }
}

impl LineSearch for Wolfe {
    fn search(&self, line: &mut dyn Line, request: &Request) -> Result<Step, SearchError> {
        Trials::run(line, request, self.rules, |trials| self.bracket(trials))
    }
}
