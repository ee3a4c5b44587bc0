//! Liu and Xu (2013), without restarts.

use super::range;
use super::terms::{dai_liao_beta, q};
use cg_core::{Direction, InvalidParameter, Pairs, Products, Update};

/// How [`SymmetricPerry`] chooses the σ of its conjugacy condition y·d₊ = −σ s·g.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Sigma {
    /// A fixed σ ≥ 0.
    Constant(f64),
    /// σ = c y·y/s·y for a fixed c > 0: the paper's SPDCG(c).
    ///
    /// g·d₊ ≤ −c/(1 + c) g·g under any line search.
    Descent(f64),
    /// Your own rule for σ. The result is a descent direction whenever σ has the sign of s·y.
    Custom(fn(&Products) -> f64),
}

/// `shs`, `mbfgs` and `spdoc`: Liu and Xu's symmetric Perry family.
///
/// ```text
/// P(H, σ) = H − (s (Hy)ᵀ + (Hy) sᵀ)/s·y + (σ + y·Hy/s·y) s sᵀ/s·y
/// d₊ = −P(I, σ) g = −g + ((y·g − (σ + y·y/s·y) s·g)/s·y) s + (s·g/s·y) y
/// ```
///
/// The default is [`Self::SPDOC`].
///
/// ```
/// use cg_methods::{Sigma, SymmetricPerry};
///
/// let spdcg = SymmetricPerry::new(Sigma::Descent(2.0))?;
/// let own = SymmetricPerry::new(Sigma::Custom(|p| p.sy() / p.ss()))?;
/// # Ok::<(), cg_methods::InvalidParameter>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct SymmetricPerry {
    sigma: Sigma,
}

impl SymmetricPerry {
    /// `shs`: σ = 0, the symmetric Hestenes–Stiefel direction.
    pub const SHS: Self = Self { sigma: Sigma::Constant(0.0) };

    /// `mbfgs`: σ = 1, the memoryless BFGS direction.
    pub const MBFGS: Self = Self { sigma: Sigma::Constant(1.0) };

    /// `spdoc`: σ = y·y/s·y, which minimises the condition number of P(I, σ).
    pub const SPDOC: Self = Self { sigma: Sigma::Descent(1.0) };

    /// The member of the family with this rule for σ.
    pub fn new(sigma: Sigma) -> Result<Self, InvalidParameter> {
        let sigma = match sigma {
            Sigma::Constant(sigma) => Sigma::Constant(range::non_negative("sigma", sigma)?),
            Sigma::Descent(c) => Sigma::Descent(range::positive("c", c)?),
            Sigma::Custom(_) => sigma,
        };
        Ok(Self { sigma })
    }

    /// The direction −P(I, σ) g for one value of σ, from which a closure can build a rule that
    /// captures its own parameters.
    ///
    /// ```
    /// use cg_methods::{Direction, Products, SymmetricPerry};
    ///
    /// fn spectral(c: f64) -> impl Direction {
    ///     move |p: &Products| SymmetricPerry::update_with(p, c * p.sy() / p.ss())
    /// }
    /// ```
    pub fn update_with(p: &Products, sigma: f64) -> Update {
        Update::new(-1.0, dai_liao_beta(p, sigma + q(p)), p.gd / p.dy)
    }
}

impl Default for SymmetricPerry {
    fn default() -> Self {
        Self::SPDOC
    }
}

impl Direction for SymmetricPerry {
    fn update(&self, p: &Products, _: &mut Pairs) -> Update {
        let sigma = match self.sigma {
            Sigma::Constant(sigma) => sigma,
            Sigma::Descent(c) => c * q(p),
            Sigma::Custom(rule) => rule(p),
        };
        Self::update_with(p, sigma)
    }
}
