//! Backtracking on values alone.

use cg_core::InvalidParameter;

use super::{LineSearch, fraction};
use crate::interpolate::quadratic;
use crate::line::Line;
use crate::point::Point;
use crate::request::{Request, SearchError};
use crate::step::Step;
use crate::trials::{Rules, Stop, Stopped, Trials};

/// After a failed step α, the interpolated step is clamped to [0.1·α, 0.5·α].
const KEEP: (f64, f64) = (0.1, 0.5);
/// After this many failures the quadratic is a poor model, and each step is a tenth of the last.
const PATIENCE: usize = 8;
/// The default limit on trials: 60 orders of magnitude by halving.
const HALVINGS: usize = 200;

/// Backtracks until φ(α) ≤ R + c1·α·φ′(0) + noise. It calls only [`Line::value`].
///
/// After a failed step α, the next trial minimises the quadratic through φ(0), φ′(0) and φ(α),
/// clamped to [0.1·α, 0.5·α]. After a non-finite value, or after 8 failures, it is 0.1·α.
///
/// The condition is applied exactly as written. A step that is too short to change φ satisfies it
/// once c1·α·φ′(0) is below the rounding error of R. Compare [`Step::value`] with φ(0) to see
/// whether the step made progress.
///
/// The default is c1 = 1e-4.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Armijo {
    rules: Rules,
    factor: Option<f64>,
    limit_is_chosen: bool,
}

impl Armijo {
    /// Creates the search with the sufficient decrease constant c1, where 0 < c1 < 1.
    pub fn new(c1: f64) -> Result<Self, InvalidParameter> {
        let search = Self::default();
        Ok(Self { rules: Rules { c1: fraction("c1", c1)?, ..search.rules }, ..search })
    }

    /// Multiplies each failed step by `factor` instead of interpolating. Requires 0 < factor < 1.
    pub fn with_factor(mut self, factor: f64) -> Result<Self, InvalidParameter> {
        self.factor = Some(fraction("factor", factor)?);
        if !self.limit_is_chosen {
            let same_reach = (HALVINGS as f64 / -factor.log2()).ceil() as usize;
            self.rules.max_trials = same_reach.clamp(HALVINGS, 10_000);
        }
        Ok(self)
    }

    /// Limits one search to n ≥ 1 evaluations. The default is 200. With a `factor` above 0.5, the
    /// default is the number that shortens the step by 2²⁰⁰, up to 10 000.
    pub fn with_max_trials(self, n: usize) -> Result<Self, InvalidParameter> {
        Ok(Self { rules: self.rules.with_max_trials(n)?, limit_is_chosen: true, ..self })
    }

    fn backtrack(&self, trials: &mut Trials) -> Stopped {
        let mut alpha = trials.first_alpha();
        for failures in 0.. {
            let (value, met) = trials.value(alpha)?;
            if met.decrease {
                return Err(Stop::Accepted);
            }
            let shorter = match self.factor {
                Some(factor) => factor * alpha,
                None => {
                    let (least, most) = (KEEP.0 * alpha, KEEP.1 * alpha);
                    quadratic(trials.start(), Point { alpha, value, slope: f64::NAN }, 0.0)
                        .filter(|_| failures < PATIENCE)
                        .map_or(least, |minimiser| minimiser.clamp(least, most))
                }
            };
            if shorter == 0.0 || shorter == alpha {
                break;
            }
            alpha = shorter;
        }
        Err(Stop::Collapsed)
    }
}

impl Default for Armijo {
    fn default() -> Self {
        // With no slopes, c2 is never read.
        let rules = Rules { max_trials: HALVINGS, ..Rules::new(1e-4, 1.0) };
        Self { rules, factor: None, limit_is_chosen: false }
    }
}

impl LineSearch for Armijo {
    fn search(&self, line: &mut dyn Line, request: &Request) -> Result<Step, SearchError> {
        Trials::run(line, request, self.rules, |trials| self.backtrack(trials))
    }
}
