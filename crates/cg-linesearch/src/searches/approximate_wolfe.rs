//! The search of Hager and Zhang (2005, 2006).

use cg_core::InvalidParameter;

use super::LineSearch;
use crate::interpolate::secant;
use crate::line::Line;
use crate::point::Point;
use crate::request::{Request, SearchError};
use crate::safeguard::{SHRINK, Safeguard};
use crate::step::{Conditions, Step};
use crate::trials::{Rules, Stop, Stopped, Trials};

/// The papers' ρ: the growth of a step that is too short.
const RHO: f64 = 5.0;
/// The papers' ε.
const EPSILON: f64 = 1e-6;
/// The number of trials by the papers' rules in a wide bracket, before the safeguard takes over.
const PATIENCE: u32 = 4;

/// Finds α that meets the Wolfe conditions, or else the approximate ones:
/// (2·c1 − 1)·φ′(0) ≥ φ′(α) ≥ c2·φ′(0) with φ(α) ≤ φ(0) + ε·|φ(0)| + noise.
///
/// The approximate conditions test for decrease using slopes, so they still work when rounding
/// error hides the change in φ. The search is that of Hager and Zhang, SIAM J. Optim. 16 (2005) and
/// ACM TOMS 32 (2006), with θ = 0.5, γ = 0.66 and ρ = 5.
///
/// Departures from the papers:
/// - The approximate conditions always apply, and ε multiplies |φ(0)|, as in the 2005 paper. The
///   2006 paper switches between the conditions and uses a running mean of |f|, both of which need
///   state from earlier searches.
/// - The first trial is the request's; there is no quadratic step before it.
/// - If φ rises while the step is being lengthened, bisection starts from the last good trial and
///   not from 0.
/// - Either form of decrease is sufficient for [`MaxStep`](crate::End::MaxStep).
/// - It has the [safeguards](crate#safeguards) of this crate.
///
/// The defaults are c1 = 0.1 and c2 = 0.9.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ApproximateWolfe {
    rules: Rules,
}

impl ApproximateWolfe {
    /// Creates the search with the constants 0 < c1 < 0.5 and c1 ≤ c2 < 1. The papers call them δ
    /// and σ.
    pub fn new(c1: f64, c2: f64) -> Result<Self, InvalidParameter> {
        InvalidParameter::check("c1", c1, 0.0 < c1 && c1 < 0.5, "in (0, 0.5)")?;
        Ok(Self { rules: Rules { epsilon: EPSILON, ..Rules::ordered(c1, c2)? } })
    }

    /// Sets ε in φ(α) ≤ φ(0) + ε·|φ(0)| + noise. Requires 0 ≤ ε < ∞. The default is 1e-6.
    pub fn with_epsilon(self, epsilon: f64) -> Result<Self, InvalidParameter> {
        let legal = epsilon.is_finite() && epsilon >= 0.0;
        InvalidParameter::check("epsilon", epsilon, legal, "finite and at least 0")?;
        Ok(Self { rules: Rules { epsilon, ..self.rules } })
    }

    /// Limits one search to n ≥ 1 evaluations. The default is 100.
    pub fn with_max_trials(self, n: usize) -> Result<Self, InvalidParameter> {
        Ok(Self { rules: self.rules.with_max_trials(n)? })
    }
}

impl Default for ApproximateWolfe {
    fn default() -> Self {
        Self { rules: Rules { epsilon: EPSILON, ..Rules::new(0.1, 0.9) } }
    }
}

impl LineSearch for ApproximateWolfe {
    fn search(&self, line: &mut dyn Line, request: &Request) -> Result<Step, SearchError> {
        Trials::run(line, request, self.rules, |trials| {
            Run { safeguard: Safeguard::new(PATIENCE, trials.ceiling()), trials }.narrow()
        })
    }
}

/// The papers' [a, b], with a < b: φ(a) is at most the ceiling, φ′(a) < 0, and φ′(b) ≥ 0.
type Interval = (Point, Point);

/// One search. The labels in its comments are those of the 2006 paper.
struct Run<'t, 'l> {
    trials: &'t mut Trials<'l>,
    safeguard: Safeguard,
}

impl Run<'_, '_> {
    /// L0 to L3.
    fn narrow(&mut self) -> Stopped {
        let (mut a, mut b) = self.bracket()?;
        loop {
            let width = b.alpha - a.alpha;
            (a, b) = self.double_secant((a, b))?;
            if b.alpha - a.alpha > SHRINK * width {
                let c = self.try_inside((a, b), Some(a.alpha.midpoint(b.alpha)))?;
                (a, b) = self.update((a, b), c)?;
            }
        }
    }

    /// B0 to B3: lengthens the step until it is too long.
    fn bracket(&mut self) -> Result<Interval, Stop> {
        let mut a = self.trials.start();
        let mut alpha = self.trials.first_alpha();
        loop {
            let (c, met) = self.try_at(alpha)?;
            if !self.is_short(c) {
                return self.close(a, c);
            }
            a = c;
            alpha = self.trials.extend(RHO * alpha, met.decrease || met.approximate_decrease)?;
        }
    }

    /// S1 to S4: a secant step, then another through the end that it replaced.
    fn double_secant(&mut self, (a, b): Interval) -> Result<Interval, Stop> {
        let c = self.try_inside((a, b), secant(a, b))?;
        let (new_a, new_b) = self.update((a, b), c)?;
        let second = if c.alpha == new_b.alpha {
            secant(new_b, b)
        } else if c.alpha == new_a.alpha {
            secant(new_a, a)
        } else {
            None
        };
        // U0: a step outside the interval is not evaluated.
        if !second.is_some_and(|alpha| new_a.alpha < alpha && alpha < new_b.alpha) {
            return Ok((new_a, new_b));
        }
        let c = self.try_inside((new_a, new_b), second)?;
        self.update((new_a, new_b), c)
    }

    /// U1 to U3: the interval that is left after a trial at `c`.
    fn update(&mut self, (a, b): Interval, c: Point) -> Result<Interval, Stop> {
        if self.is_short(c) { Ok((c, b)) } else { self.close(a, c) }
    }

    /// U1 and U3: given that `b` is too long, bisects until it also slopes upwards.
    fn close(&mut self, mut a: Point, mut b: Point) -> Result<Interval, Stop> {
        while !(b.is_finite() && b.slope >= 0.0) {
            let d = self.try_inside((a, b), Some(a.alpha.midpoint(b.alpha)))?;
            if self.is_short(d) {
                a = d;
            } else {
                b = d;
            }
        }
        Ok((a, b))
    }

    fn is_short(&self, c: Point) -> bool {
        c.is_finite() && c.slope < 0.0 && c.value <= self.trials.ceiling()
    }

    fn try_inside(&mut self, (a, b): Interval, proposal: Option<f64>) -> Result<Point, Stop> {
        let alpha = self.safeguard.inside(a, b, proposal)?;
        Ok(self.try_at(alpha)?.0)
    }

    /// Evaluates, and stops the search on T1 or T2.
    fn try_at(&mut self, alpha: f64) -> Result<(Point, Conditions), Stop> {
        let (point, met) = self.trials.sample(alpha)?;
        if met.curvature && (met.decrease || met.approximate_decrease) {
            return Err(Stop::Accepted);
        }
        Ok((point, met))
    }
}
