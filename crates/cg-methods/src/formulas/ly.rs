//! The LY hybrid, as Li and Yang (2015) run it.

use super::range;
use cg_core::{Branch, Direction, InvalidParameter, Pairs, Products, Update};

/// `ly`, `nhlycg1` and `nglycg2`: the LY hybrid β. The three differ only in their line search.
///
/// ```text
/// β = g·(g − d) / d·y              if |1 − g·d/g·g| ≤ μ, the branch `first`
/// β = μ g·g / (g·d − λ g0·d)       otherwise
/// ```
///
/// The defaults are Li and Yang's μ = 0.5 and λ = 0.6. Their line search has the curvature constant
/// σ = 0.39, so these values violate the method's own condition μ ≤ (λ − σ)/(1 − σ):
///
/// ```
/// use cg_methods::Ly;
///
/// assert_eq!(Ly::new(0.5, 0.6, 0.39).unwrap_err().name, "mu");
/// assert!(Ly::new(0.3, 0.6, 0.39).is_ok());
/// assert!(Ly::relaxed(0.5, 0.6).is_ok());
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Ly {
    mu: f64,
    lambda: f64,
}

impl Ly {
    pub(crate) const PAPER: Self = Self { mu: 0.5, lambda: 0.6 };

    /// The formula for a Wolfe search whose curvature constant is `sigma`.
    ///
    /// The convergence proof needs 0 < σ < λ ≤ 1 and 0 < μ ≤ (λ − σ)/(1 − σ).
    pub fn new(mu: f64, lambda: f64, sigma: f64) -> Result<Self, InvalidParameter> {
        let formula = Self::relaxed(mu, lambda)?;
        range::between_zero_and_one("sigma", sigma)?;
        let above_sigma = format_args!("above sigma = {sigma} (Ly::relaxed waives this)");
        InvalidParameter::check("lambda", lambda, lambda > sigma, above_sigma)?;
        let limit = (lambda - sigma) / (1.0 - sigma);
        let within_limit = format_args!(
            "at most (lambda - sigma)/(1 - sigma) = {limit} (Ly::relaxed waives this)"
        );
        InvalidParameter::check("mu", mu, mu <= limit, within_limit)?;
        Ok(formula)
    }

    /// The formula with any μ > 0 and 0 < λ ≤ 1, whether or not the convergence proof covers them.
    pub fn relaxed(mu: f64, lambda: f64) -> Result<Self, InvalidParameter> {
        Ok(Self {
            mu: range::positive("mu", mu)?,
            lambda: range::above_zero_to_one("lambda", lambda)?,
        })
    }
}

impl Default for Ly {
    fn default() -> Self {
        Self::PAPER
    }
}

impl Direction for Ly {
    fn update(&self, p: &Products, _: &mut Pairs) -> Update {
        if (1.0 - p.gd / p.gg).abs() <= self.mu {
            Update::beta((p.gg - p.gd) / p.dy).with_branch(Branch::Case("first"))
        } else {
            Update::beta(self.mu * p.gg / (p.gd - self.lambda * p.g0d))
        }
    }
}
