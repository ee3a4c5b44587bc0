//! The search of Moré and Thuente (1994).

use cg_core::InvalidParameter;

use super::LineSearch;
use crate::interpolate::{before_rise, cubic, secant};
use crate::line::Line;
use crate::point::Point;
use crate::request::{Request, SearchError};
use crate::safeguard::{SHRINK, Safeguard, is_wide};
use crate::step::Step;
use crate::trials::{Rules, Stop, Stopped, Trials};

/// An extrapolation adds between 1.1 and 4 times the previous increase of the step.
const ADVANCE: (f64, f64) = (1.1, 4.0);
/// The number of trials by the paper's rules in which to find the step's order of magnitude.
const PATIENCE: u32 = 8;
/// The factor by which the step grows after those trials.
const BLIND_GROWTH: f64 = 10.0;
/// If c1 > c2, the number of trials to spend on a narrow bracket that may contain no valid step.
const MAX_DOUBTFUL: u32 = 4;
/// If c1 > c2, the search aims at φ′ = `AIM`·c2·φ′(0), which just satisfies the curvature
/// condition.
const AIM: f64 = 0.98;

/// Finds α with φ(α) ≤ R + c1·α·φ′(0) + noise and |φ′(α)| ≤ c2·|φ′(0)|.
///
/// This is the search of Moré and Thuente, "Line search algorithms with guaranteed sufficient
/// decrease", ACM TOMS 20 (1994). It reproduces the steps and the evaluation counts of that paper's
/// 24 test cases.
///
/// Departures from the paper:
/// - The auxiliary function ψ is used only for a trial that is the lowest so far yet fails the
///   decrease test. Other trials are judged by φ.
/// - After 8 trials with no bracket the step grows tenfold each time.
/// - There is no minimum step, and the bracket may shrink until its width is at rounding level.
/// - It has the [safeguards](crate#safeguards) of this crate.
///
/// The defaults are c1 = 1e-4 and c2 = 0.1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StrongWolfe {
    rules: Rules,
}

impl StrongWolfe {
    /// Creates the search with the constants 0 < c1 ≤ c2 < 1.
    pub fn new(c1: f64, c2: f64) -> Result<Self, InvalidParameter> {
        Ok(Self { rules: Rules::ordered(c1, c2)? })
    }

    /// Like [`Self::new`], but allows c1 > c2, as in Li and Yang's c1 = 0.45 and c2 = 0.39. Both
    /// must lie in (0, 1).
    ///
    /// If c1 > c2, a valid step need not exist, because sufficient decrease may fail before the
    /// curvature condition holds. The search spends 4 trials on such an interval. It then ends as
    /// [`Collapsed`](crate::End::Collapsed), at the lowest point with sufficient decrease.
    pub fn new_unordered(c1: f64, c2: f64) -> Result<Self, InvalidParameter> {
        Ok(Self { rules: Rules::unordered(c1, c2)? })
    }

    /// Limits one search to n ≥ 1 evaluations. The default is 100.
    pub fn with_max_trials(self, n: usize) -> Result<Self, InvalidParameter> {
        Ok(Self { rules: self.rules.with_max_trials(n)? })
    }

    /// Invariant: `low` (the paper's α_l) is the lowest point with sufficient decrease, and φ
    /// descends from it towards `high` (α_u), which may be on either side.
    fn bracket(&self, trials: &mut Trials) -> Stopped {
        let Rules { c1, c2, .. } = self.rules;
        let Request { noise, slope, .. } = trials.request;
        let (mut low, mut high) = (trials.start(), None);
        let mut safeguard = Safeguard::new(PATIENCE, trials.ceiling());
        let (mut expansions, mut doubtful) = (0, 0);
        let mut alpha = trials.first_alpha();
        loop {
            let (trial, met) = trials.sample(alpha)?;
            if met.strong_wolfe() {
                return Err(Stop::Accepted);
            }

            let higher = trial.value > low.value + noise;
            let mut proposal;
            if trial.barely_leaves(low) {
                (proposal, low) = (None, trial);
            } else if higher || !met.decrease {
                let tilt = if higher { 0.0 } else { c1 * slope };
                proposal = before_rise(low.tilted(tilt), trial.tilted(tilt), noise);
                high = Some(trial);
            } else if (trial.slope > 0.0) != (low.slope > 0.0) {
                proposal = across_minimum(low, trial, noise);
                (high, low) = (Some(low), trial);
            } else {
                proposal = onwards(low, trial, high, noise);
                low = trial;
            }

            let Some(high) = high else {
                expansions += 1;
                let wanted = proposal.filter(|_| expansions < PATIENCE);
                alpha = trials.extend(wanted.unwrap_or(BLIND_GROWTH * alpha), met.decrease)?;
                continue;
            };
            if c1 > c2 && high.is_finite() && high.value + noise < low.value {
                // `high` failed only the sufficient decrease condition. Aim at the shortest step
                // that satisfies the curvature condition or, if that is outside the bracket, at the
                // minimiser of ψ.
                doubtful += u32::from(!is_wide(low, high));
                if doubtful > MAX_DOUBTFUL {
                    return Err(Stop::Collapsed);
                }
                let at_slope = |c: f64| {
                    cubic(low.tilted(c * slope), high.tilted(c * slope), noise)
                        .filter(|&alpha| low.alpha < alpha && alpha < high.alpha)
                };
                proposal = at_slope(AIM * c2).or_else(|| at_slope(c1));
            }
            alpha = safeguard.shrinking(low, high, proposal)?;
        }
    }
}

/// Case 2: the slope changed sign. Of the cubic and secant steps, the further from the trial.
fn across_minimum(low: Point, trial: Point, noise: f64) -> Option<f64> {
    let by_secant = secant(low, trial)?;
    let further = |alpha: &f64| (alpha - trial.alpha).abs() >= (by_secant - trial.alpha).abs();
    cubic(low, trial, noise).filter(further).or(Some(by_secant))
}

/// Cases 3 and 4: the trial is lower, and φ goes on descending.
fn onwards(low: Point, trial: Point, high: Option<Point>, noise: f64) -> Option<f64> {
    let advance = trial.alpha - low.alpha;
    let flatter = trial.slope.abs() < low.slope.abs();
    // Distances beyond the trial, in units of the advance; infinite where a model has no minimum.
    let beyond = |alpha: Option<f64>| {
        let distance = alpha.map(|alpha| (alpha - trial.alpha) / advance);
        distance.filter(|&distance| distance > 0.0).unwrap_or(f64::INFINITY)
    };
    let (by_cubic, by_secant) = (beyond(cubic(trial, low, noise)), beyond(secant(trial, low)));
    let distance = match high {
        Some(high) if flatter => by_cubic.min(by_secant).min(SHRINK * beyond(Some(high.alpha))),
        Some(high) => return cubic(trial, high, noise),
        None if flatter => by_cubic.max(by_secant).clamp(ADVANCE.0, ADVANCE.1),
        None => ADVANCE.1,
    };
    Some(trial.alpha + distance * advance)
}

impl Default for StrongWolfe {
    fn default() -> Self {
        Self { rules: Rules::new(1e-4, 0.1) }
    }
}

impl LineSearch for StrongWolfe {
    fn search(&self, line: &mut dyn Line, request: &Request) -> Result<Step, SearchError> {
        Trials::run(line, request, self.rules, |trials| self.bracket(trials))
    }
}
