//! A secant step before another search.

use super::LineSearch;
use crate::line::Line;
use crate::request::{Request, SearchError};
use crate::step::Step;

/// Evaluates the first trial α₀ only to estimate the curvature, and then runs the search `S` from
/// the secant step α₀·φ′(0)/(φ′(0) − φ′(α₀)). If that is not finite and positive, `S` starts from
/// α₀.
///
/// On a quadratic the step is then exact, however loose the conditions of `S` are, which keeps the
/// directions of a CG method conjugate. It costs one extra evaluation in each search. The result is
/// that of `S`, which does not see the evaluation at α₀.
///
/// ```
/// use cg_linesearch::{ApproximateWolfe, ForcedSecant, LineSearch, Request};
///
/// let mut line = |alpha: f64| ((alpha - 4.0).powi(2), 2.0 * (alpha - 4.0));
/// let (loose, request) = (ApproximateWolfe::default(), Request::new(16.0, -8.0));
/// assert_eq!(loose.search(&mut line, &request)?.alpha, 1.0);
/// assert_eq!(ForcedSecant::new(loose).search(&mut line, &request)?.alpha, 4.0);
/// # Ok::<(), cg_linesearch::SearchError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ForcedSecant<S> {
    search: S,
}

impl<S: LineSearch> ForcedSecant<S> {
    /// Puts the secant step before `search`.
    pub fn new(search: S) -> Self {
        Self { search }
    }
}

impl<S: LineSearch> LineSearch for ForcedSecant<S> {
    fn search(&self, line: &mut dyn Line, request: &Request) -> Result<Step, SearchError> {
        request.validate()?;
        let alpha = request.first_trial.min(request.max_step);
        let secant = alpha * (request.slope / (request.slope - line.sample(alpha)?.slope));
        let first_trial = if secant.is_finite() && secant > 0.0 { secant } else { alpha };
        let step = self.search.search(line, &request.with_first_trial(first_trial))?;
        Ok(Step { evaluations: step.evaluations + 1, ..step })
    }

    fn tolerates_noise(&self) -> bool {
        self.search.tolerates_noise()
    }
}
