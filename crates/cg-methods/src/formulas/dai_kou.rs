//! Dai and Kou's β, and the formulas built on it.

use super::range;
use super::terms::floored;
use cg_core::{Branch, Direction, InvalidParameter, Pairs, Products, Update};

/// Dai and Kou's β, with `dy` standing for d·y.
fn dai_kou_beta(p: &Products, dy: f64) -> f64 {
    (p.gy - p.yy * (p.gd / dy)) / dy
}

/// `dk` and `dk+`: β = (g·y − (y·y)(g·d)/d·y) / d·y, with an optional lower bound on β, called its
/// floor.
///
/// The default has no floor, and g·d₊ ≤ −(3/4) g·g whenever d·y ≠ 0.
#[derive(Clone, Copy, Debug)]
pub struct DaiKou {
    floor: Floor,
}

/// The lower bound on β: none, η·g·d/d·d, or η·g0·d/d·d.
#[derive(Clone, Copy, Debug)]
enum Floor {
    None,
    NewSlope(f64),
    OldSlope(f64),
}

impl DaiKou {
    pub(crate) const PAPER: Self = Self { floor: Floor::None };

    /// `dk+`: β is at least 0.5 g·d/d·d.
    pub const PLUS: Self = Self { floor: Floor::NewSlope(0.5) };

    /// The β of CG_DESCENT 5.3, which is at least 0.4 g0·d/d·d.
    pub const CG_DESCENT: Self = Self { floor: Floor::OldSlope(0.4) };

    /// [`Self::PLUS`] with the floor η g·d/d·d, for 0 ≤ η < 1.
    pub fn plus(eta: f64) -> Result<Self, InvalidParameter> {
        Ok(Self { floor: Floor::NewSlope(range::from_zero_below_one("eta", eta)?) })
    }

    /// [`Self::CG_DESCENT`] with the floor η g0·d/d·d, for η ≥ 0.
    pub fn cg_descent(eta: f64) -> Result<Self, InvalidParameter> {
        Ok(Self { floor: Floor::OldSlope(range::non_negative("eta", eta)?) })
    }
}

impl Default for DaiKou {
    fn default() -> Self {
        Self::PAPER
    }
}

impl Direction for DaiKou {
    fn update(&self, p: &Products, _: &mut Pairs) -> Update {
        let beta = dai_kou_beta(p, p.dy);
        match self.floor {
            Floor::None => Update::beta(beta),
            Floor::NewSlope(eta) => floored(beta, eta * (p.gd / p.dd)),
            Floor::OldSlope(eta) => floored(beta, eta * (p.g0d / p.dd)),
        }
    }
}

/// `rspdcgs`: [`DaiKou`] with α d·d in place of each d·y when g0·g0 < η α d·d.
///
/// A trace shows that case as the branch `restricted`. The default is η = 10⁻⁵.
///
/// **Unconfirmed.** This formula is a reconstruction. The available text of the paper lacks the
/// equation, and confirms only that η = 0 gives [`DaiKou`].
#[derive(Clone, Copy, Debug)]
pub struct Rspdcgs {
    eta: f64,
}

impl Rspdcgs {
    pub(crate) const PAPER: Self = Self { eta: 1e-5 };

    /// The formula with any η ≥ 0.
    pub fn new(eta: f64) -> Result<Self, InvalidParameter> {
        Ok(Self { eta: range::non_negative("eta", eta)? })
    }
}

impl Default for Rspdcgs {
    fn default() -> Self {
        Self::PAPER
    }
}

impl Direction for Rspdcgs {
    fn update(&self, p: &Products, _: &mut Pairs) -> Update {
        let sd = p.alpha * p.dd;
        if p.g0g0 < self.eta * sd {
            Update::beta(dai_kou_beta(p, sd)).with_branch(Branch::Case("restricted"))
        } else {
            Update::beta(dai_kou_beta(p, p.dy))
        }
    }
}

/// `kd`: Kou and Dai's self-scaling memoryless BFGS direction, with its term in y damped.
///
/// ```text
/// β  = g·y/d·y − (s·y/s·s + y·y/s·y) s·g/d·y
/// d₊ = −g + β d + ξ (g·d/d·y) y     if β > η g·d/d·d
/// d₊ = −g + η (g·d/d·d) d           otherwise
/// ```
///
/// The defaults are η = 0.1 and ξ = 0.5.
#[derive(Clone, Copy, Debug)]
pub struct KouDai {
    eta: f64,
    xi: f64,
}

impl KouDai {
    pub(crate) const PAPER: Self = Self { eta: 0.1, xi: 0.5 };

    /// The formula with any 0 ≤ η < 1 and 0 ≤ ξ < 1.
    pub fn new(eta: f64, xi: f64) -> Result<Self, InvalidParameter> {
        Ok(Self {
            eta: range::from_zero_below_one("eta", eta)?,
            xi: range::from_zero_below_one("xi", xi)?,
        })
    }
}

impl Default for KouDai {
    fn default() -> Self {
        Self::PAPER
    }
}

impl Direction for KouDai {
    fn update(&self, p: &Products, _: &mut Pairs) -> Update {
        // (s·y/s·s) s·g/d·y = g·d/d·d, and the other two terms are Dai and Kou's β.
        let beta = dai_kou_beta(p, p.dy) - p.gd / p.dd;
        let floor = self.eta * (p.gd / p.dd);
        if beta <= floor {
            Update::beta(floor).with_branch(Branch::Floor)
        } else {
            Update::new(-1.0, beta, self.xi * (p.gd / p.dy))
        }
    }
}
