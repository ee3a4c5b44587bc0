//! The searches, and the checks on their constants.

mod adaptive;
mod andrei_wolfe;
mod approximate_wolfe;
mod armijo;
mod forced_secant;
mod strong_wolfe;
mod wolfe;

use cg_core::InvalidParameter;

pub use self::adaptive::AdaptiveSearch;
pub use self::andrei_wolfe::AndreiWolfe;
pub use self::approximate_wolfe::ApproximateWolfe;
pub use self::armijo::Armijo;
pub use self::forced_secant::ForcedSecant;
pub use self::strong_wolfe::StrongWolfe;
pub use self::wolfe::Wolfe;
use crate::line::{Line, Sample};
use crate::request::{Request, SearchError};
use crate::step::Step;
use crate::trials::Rules;

/// A way to choose a step along a [`Line`].
///
/// The searches in this crate keep no state and do not allocate. Their first evaluation is at
/// exactly min(`first_trial`, `max_step`), and every evaluation has 0 < α ≤ `max_step`.
pub trait LineSearch: Send + Sync {
    /// Searches along `line`. The result is `Ok` even if no step satisfied the conditions, so check
    /// [`Step::end`].
    fn search(&self, line: &mut dyn Line, request: &Request) -> Result<Step, SearchError>;

    /// Whether the solver should set [`Request::noise`] to its estimate of the error in φ. The
    /// default is false, which the published searches keep so that they run exactly as published.
    fn tolerates_noise(&self) -> bool {
        false
    }

    /// Returns true only if the search would stop at its first trial, where φ and φ′ are `first`.
    /// A solver that has already evaluated that trial can then skip the search. Not part of the
    /// stable API.
    #[doc(hidden)]
    fn accepts(&self, _request: &Request, _first: Sample) -> bool {
        false
    }
}

impl LineSearch for Box<dyn LineSearch> {
    fn search(&self, line: &mut dyn Line, request: &Request) -> Result<Step, SearchError> {
        (**self).search(line, request)
    }

    fn tolerates_noise(&self) -> bool {
        (**self).tolerates_noise()
    }
}

impl Rules {
    /// The limit of 100 trials is enough to expand over 30 orders of magnitude, and then to bisect
    /// down to rounding error.
    const fn new(c1: f64, c2: f64) -> Self {
        Self { c1, c2, epsilon: 0.0, max_trials: 100 }
    }

    /// Needs 0 < c1 < 1 and 0 < c2 < 1.
    fn unordered(c1: f64, c2: f64) -> Result<Self, InvalidParameter> {
        Ok(Self::new(fraction("c1", c1)?, fraction("c2", c2)?))
    }

    /// Needs 0 < c1 ≤ c2 < 1.
    fn ordered(c1: f64, c2: f64) -> Result<Self, InvalidParameter> {
        let rules = Self::unordered(c1, c2)?;
        let expected = format_args!("in (0, c2] = (0, {c2:?}], or a valid step need not exist");
        InvalidParameter::check("c1", c1, c1 <= c2, expected)?;
        Ok(rules)
    }

    fn with_max_trials(self, max_trials: usize) -> Result<Self, InvalidParameter> {
        InvalidParameter::check_count("max_trials", max_trials, max_trials > 0, "at least 1")?;
        Ok(Self { max_trials, ..self })
    }
}

fn fraction(name: &'static str, value: f64) -> Result<f64, InvalidParameter> {
    InvalidParameter::check(name, value, 0.0 < value && value < 1.0, "in (0, 1)")
}
