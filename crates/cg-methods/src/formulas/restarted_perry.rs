//! Liu and Xu (2013), with scaling and Beale–Powell restarts.

use super::{SymmetricPerry, range};
use cg_core::{Branch, Direction, InvalidParameter, Pairs, Products, Update};

/// `spdocrp`, `scalcg` and `shanno`: the scaled symmetric Perry family with Beale–Powell restarts.
///
/// It keeps the (s, y) of the last restart. With the P of [`SymmetricPerry`]:
///
/// ```text
/// d₊ = −ρ P(I, σ) g      if |g·g0| ≥ 0.2 g·g, a restart, which sets H = ρ P(I, σ̂)
/// d₊ = −ρ P(I, σ) g      else if no pair is kept yet, the branch `before-restart`
/// d₊ = −P(H, σ̃) g        otherwise
/// ```
///
/// | Member | ρ | σ | σ̂ | σ̃ |
/// |---|---|---|---|---|
/// | [`Self::spdrp`] | 1 | c₁ y·y/s·y | c₂ y·y/s·y | c₂ y·Hy/s·y |
/// | [`Self::SCALCG`] | s·s/s·y | 1/ρ | 1/ρ | 1 |
/// | [`Self::SHANNO`] | s·y/y·y | 1/ρ | 1/ρ | 1 |
///
/// The default is [`Self::SPDOCRP`].
#[derive(Clone, Copy, Debug)]
pub struct RestartedPerry {
    member: Member,
    threshold: f64,
}

#[derive(Clone, Copy, Debug)]
enum Member {
    Spdrp { c1: f64, c2: f64 },
    Scalcg,
    Shanno,
}

/// The parameters that one pair (s, y) gives.
struct Scaling {
    rho: f64,
    sigma: f64,
    sigma_hat: f64,
}

impl Member {
    fn scaling(self, ss: f64, sy: f64, yy: f64) -> Scaling {
        let q = yy / sy;
        match self {
            Self::Spdrp { c1, c2 } => Scaling { rho: 1.0, sigma: c1 * q, sigma_hat: c2 * q },
            Self::Scalcg => Scaling { rho: ss / sy, sigma: sy / ss, sigma_hat: sy / ss },
            Self::Shanno => Scaling { rho: sy / yy, sigma: q, sigma_hat: q },
        }
    }

    /// σ̃, given y·Hy/s·y.
    fn sigma_tilde(self, q_tilde: f64) -> f64 {
        match self {
            Self::Spdrp { c2, .. } => c2 * q_tilde,
            Self::Scalcg | Self::Shanno => 1.0,
        }
    }
}

impl RestartedPerry {
    /// `spdocrp`: [`Self::spdrp`] with c₁ = c₂ = 1, which minimises the condition numbers of the
    /// updates.
    pub const SPDOCRP: Self = Self { member: Member::Spdrp { c1: 1.0, c2: 1.0 }, threshold: 0.2 };

    /// `scalcg`: Andrei's method, with the spectral scaling.
    pub const SCALCG: Self = Self { member: Member::Scalcg, ..Self::SPDOCRP };

    /// `shanno`: Shanno's method.
    pub const SHANNO: Self = Self { member: Member::Shanno, ..Self::SPDOCRP };

    /// The paper's SPDRP(c₁, c₂), for positive c₁ and c₂.
    pub fn spdrp(c1: f64, c2: f64) -> Result<Self, InvalidParameter> {
        let (c1, c2) = (range::positive("c1", c1)?, range::positive("c2", c2)?);
        Ok(Self { member: Member::Spdrp { c1, c2 }, ..Self::SPDOCRP })
    }

    /// Replaces the 0.2 of Powell's restart test by any `threshold` ≥ 0. At 0 every step restarts.
    pub fn with_threshold(self, threshold: f64) -> Result<Self, InvalidParameter> {
        Ok(Self { threshold: range::non_negative("threshold", threshold)?, ..self })
    }

    /// −ρ P(I, σ) g
    fn single_update(&self, p: &Products) -> Update {
        let Scaling { rho, sigma, .. } = self.member.scaling(p.ss(), p.sy(), p.yy);
        let unscaled = SymmetricPerry::update_with(p, sigma);
        Update::new(rho * unscaled.g, rho * unscaled.d, rho * unscaled.y)
    }

    /// −P(H, σ̃) g = −Hg + (s·g/s·y) Hy + ((g·Hy − (σ̃ + y·Hy/s·y) s·g)/s·y) s
    fn double_update(&self, p: &Products, pairs: &mut Pairs) -> Update {
        let (ss, sy, yy) = (pairs.ss(0, 0), pairs.sy(0, 0), pairs.yy(0, 0));
        let Scaling { rho, sigma_hat, .. } = self.member.scaling(ss, sy, yy);
        // Hu = ρu + a sᵣ + b yᵣ for the kept pair (sᵣ, yᵣ). This gives (a, b) from sᵣ·u and yᵣ·u.
        let weights = |su: f64, yu: f64| {
            (rho * ((sigma_hat + yy / sy) * (su / sy) - yu / sy), -rho * (su / sy))
        };
        let kept = pairs.get(0);
        let (hg_s, hg_y) = weights(kept.sg, kept.yg);
        let (hy_s, hy_y) = weights(kept.sy, kept.yy);
        let g_hy = rho * p.gy + hy_s * kept.sg + hy_y * kept.yg;
        let y_hy = rho * p.yy + hy_s * kept.sy + hy_y * kept.yy;

        let q_tilde = y_hy / p.sy();
        let beta = (g_hy - (self.member.sigma_tilde(q_tilde) + q_tilde) * p.sg()) / p.dy;
        let gamma = p.gd / p.dy;
        pairs.set_weights(0, gamma * hy_s - hg_s, gamma * hy_y - hg_y);
        Update::new(-rho, beta, gamma * rho)
    }
}

impl Default for RestartedPerry {
    fn default() -> Self {
        Self::SPDOCRP
    }
}

impl Direction for RestartedPerry {
    fn update(&self, p: &Products, pairs: &mut Pairs) -> Update {
        let update = if p.gg0().abs() >= self.threshold * p.gg {
            pairs.keep_current();
            self.single_update(p).with_branch(Branch::Restart)
        } else if pairs.is_empty() {
            self.single_update(p).with_branch(Branch::Case("before-restart"))
        } else {
            self.double_update(p, pairs)
        };
        match self.member {
            Member::Spdrp { .. } => update,
            Member::Scalcg | Member::Shanno => update.with_unit_step(),
        }
    }

    fn memory(&self) -> usize {
        1
    }
}
