//! The default method's line search. It needs few trials, and relies on slopes alone when the
//! changes in φ are below the noise.

use cg_core::InvalidParameter;

use super::LineSearch;
use crate::interpolate::{before_rise, cubic, secant};
use crate::line::{Line, Sample};
use crate::point::Point;
use crate::power_law::power_law;
use crate::request::{Request, SearchError};
use crate::safeguard::Safeguard;
use crate::step::Step;
use crate::trials::{Rules, Stop, Stopped, Trials};

/// The largest factor by which one trial lengthens the step. `BLIND_GROWTH` is the factor when no
/// model has a minimum ahead.
const MAX_GROWTH: f64 = 1e4;
const BLIND_GROWTH: f64 = 10.0;
/// The number of interpolated trials allowed in a wide bracket, before bisection takes over.
const PATIENCE: u32 = 4;

/// Finds α that satisfies the strong Wolfe conditions φ(α) ≤ R + 1e-4·α·φ′(0) + noise and
/// |φ′(α)| ≤ c2·|φ′(0)|. Each trial is the minimiser of a model of φ, and may be up to 1e4 times as
/// long as the one before.
///
/// The model is c + k·|α − α*|ᵖ if that fits two points with 2 < p < 9, which locates a flat
/// minimum in one trial. Otherwise it is a cubic. When the differences between values of φ are
/// below the request's noise, the secant of the slopes is used.
///
/// The default is c2 = 0.1, which suits any CG formula. Quasi-Newton directions do better at 0.9.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct AdaptiveSearch {
    rules: Rules,
}

impl AdaptiveSearch {
    /// Creates the search with the curvature constant c2, where 1e-4 ≤ c2 < 1.
    pub fn new(c2: f64) -> Result<Self, InvalidParameter> {
        InvalidParameter::check("c2", c2, (1e-4..1.0).contains(&c2), "in [1e-4, 1)")?;
        Ok(Self { rules: Rules::new(1e-4, c2) })
    }

    /// Replaces the 1e-4 of the decrease test. For the default method; not part of the stable API.
    #[doc(hidden)]
    #[must_use]
    pub fn with_decrease(self, c1: f64) -> Self {
        Self { rules: Rules { c1, ..self.rules } }
    }

    /// Invariant: `low` has sufficient decrease and a negative slope. `high` is a longer step that
    /// lacks at least one of these.
    fn bracket(&self, trials: &mut Trials) -> Stopped {
        let noise = trials.request.noise;
        let (mut low, mut high) = (trials.start(), None::<Point>);
        let mut safeguard = Safeguard::new(PATIENCE, trials.ceiling());
        let mut alpha = trials.first_alpha();
        loop {
            let (trial, met) = trials.sample(alpha)?;
            if met.strong_wolfe() {
                return Err(Stop::Accepted);
            }
            let behind = low;
            if (met.decrease && trial.slope < 0.0) || trial.barely_leaves(low) {
                low = trial;
            } else {
                high = Some(trial);
            }
            alpha = match high {
                // Two nearby points that both descend enclose a jump in φ, not a minimum.
                Some(high) if high.slope < 0.0 && high.alpha < 1.01 * low.alpha => {
                    return Err(Stop::Collapsed);
                }
                Some(high) => safeguard.shrinking(low, high, between(low, high, noise))?,
                None => trials.extend(beyond(behind, low, noise), met.decrease)?,
            };
        }
    }
}

/// The next trial after two that were too short.
fn beyond(behind: Point, low: Point, noise: f64) -> f64 {
    let ahead = |alpha: &f64| *alpha > low.alpha;
    let modelled = power_law(behind, low, noise)
        .or_else(|| cubic(behind, low, noise).filter(ahead))
        .or_else(|| secant(behind, low).filter(ahead));
    let growth = match modelled {
        Some(alpha) => (alpha / low.alpha).min(MAX_GROWTH),
        None => BLIND_GROWTH,
    };
    // The model has now underestimated the step twice, so at least double it.
    low.alpha * if behind.alpha > 0.0 { growth.max(2.0) } else { growth }
}

fn between(low: Point, high: Point, noise: f64) -> Option<f64> {
    if let Some(alpha) = power_law(low, high, noise) {
        return Some(alpha);
    }
    if high.value > low.value + noise {
        before_rise(low, high, noise)
    } else {
        cubic(low, high, noise)
    }
}

impl Default for AdaptiveSearch {
    fn default() -> Self {
        Self { rules: Rules::new(1e-4, 0.1) }
    }
}

impl LineSearch for AdaptiveSearch {
    fn search(&self, line: &mut dyn Line, request: &Request) -> Result<Step, SearchError> {
        Trials::run(line, request, self.rules, |trials| self.bracket(trials))
    }

    fn tolerates_noise(&self) -> bool {
        true
    }

    fn accepts(&self, request: &Request, Sample { value, slope }: Sample) -> bool {
        self.rules.conditions(request, request.first_trial, value, Some(slope)).strong_wolfe()
    }
}
