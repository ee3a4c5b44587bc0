//! Jiang, Liao, Jian and Wu (2022).

use super::range;
use cg_core::{Branch, Direction, InvalidParameter, Pairs, Products, Update};

/// `jljw`: β = g·y / (g0·g0 + d·(g − σ g0)).
///
/// σ should equal the curvature constant c2 of the strong Wolfe search. The default is 0.1.
#[derive(Clone, Copy, Debug)]
pub struct Jljw {
    pub(crate) sigma: f64,
}

impl Jljw {
    pub(crate) const PAPER: Self = Self { sigma: 0.1 };

    /// The formula with any 0 < σ < 1.
    pub fn new(sigma: f64) -> Result<Self, InvalidParameter> {
        Ok(Self { sigma: range::between_zero_and_one("sigma", sigma)? })
    }

    fn beta(self, p: &Products) -> f64 {
        p.gy / (p.g0g0 + (p.gd - self.sigma * p.g0d))
    }
}

impl Default for Jljw {
    fn default() -> Self {
        Self::PAPER
    }
}

impl Direction for Jljw {
    fn update(&self, p: &Products, _: &mut Pairs) -> Update {
        Update::beta(self.beta(p))
    }
}

/// `jljw+`, `jljwg` and `jljwkd`: the spectral form of [`Jljw`], with three ways to restart.
///
/// ```text
/// d₊ = −(1 + β |g·d|/g·g) g + β d     if 0 ≤ g·g0 ≤ r g·g
/// d₊ = −θ g + η (g·d/d·d) d           otherwise, a restart
/// ```
///
/// The default is [`Self::PLUS`]. All three variants have σ = 0.1 and r = 0.8 unless you change
/// them.
///
/// ```
/// use cg_methods::RestartedJljw;
///
/// let formula = RestartedJljw::KD.with_r(0.9)?.with_eta(0.1)?;
/// # Ok::<(), cg_methods::InvalidParameter>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct RestartedJljw {
    sigma: f64,
    r: f64,
    eta: f64,
    restart: Restart,
}

/// The θ of a restart.
#[derive(Clone, Copy, Debug)]
enum Restart {
    Spectral,
    KouDai,
}

impl RestartedJljw {
    /// `jljw+`: θ = 1 + η (g·d)²/((d·d)(g·g)), with η = 0.05.
    ///
    /// Under a strong Wolfe search with c2 = σ < 1/2, −1/(1 − 2σ) ≤ g·d₊/g·g ≤ −1.
    pub const PLUS: Self =
        Self { sigma: Jljw::PAPER.sigma, r: 0.8, eta: 0.05, restart: Restart::Spectral };

    /// `jljwg`: [`Self::PLUS`] with η = 0, which restarts along −g.
    pub const G: Self = Self { eta: 0.0, ..Self::PLUS };

    /// `jljwkd`: θ = 1, with η = 0.05.
    pub const KD: Self = Self { restart: Restart::KouDai, ..Self::PLUS };

    /// Sets the σ of [`Jljw`], for 0 < σ < 1.
    pub fn with_sigma(self, sigma: f64) -> Result<Self, InvalidParameter> {
        Ok(Self { sigma: Jljw::new(sigma)?.sigma, ..self })
    }

    /// Sets the r of the restart test, for 0 < r ≤ 1.
    pub fn with_r(self, r: f64) -> Result<Self, InvalidParameter> {
        Ok(Self { r: range::above_zero_to_one("r", r)?, ..self })
    }

    /// Sets the weight η of d in a restart, for 0 ≤ η < 1.
    pub fn with_eta(self, eta: f64) -> Result<Self, InvalidParameter> {
        Ok(Self { eta: range::from_zero_below_one("eta", eta)?, ..self })
    }
}

impl Default for RestartedJljw {
    fn default() -> Self {
        Self::PLUS
    }
}

impl Direction for RestartedJljw {
    fn update(&self, p: &Products, _: &mut Pairs) -> Update {
        if (0.0..=self.r * p.gg).contains(&p.gg0()) {
            let beta = Jljw { sigma: self.sigma }.beta(p);
            return Update::new(-(1.0 + beta * (p.gd.abs() / p.gg)), beta, 0.0);
        }
        let weight = self.eta * (p.gd / p.dd);
        let theta = match self.restart {
            Restart::Spectral => 1.0 + weight * (p.gd / p.gg),
            Restart::KouDai => 1.0,
        };
        Update::new(-theta, weight, 0.0).with_branch(Branch::Restart)
    }
}
