//! Arzuka, Abu Bakar and Leong (2016).

use super::terms::{min, omega, q};
use cg_core::{Direction, Pairs, Products, Update};

/// `stcg`: Arzuka, Abu Bakar and Leong's scaled memoryless DFP direction.
///
/// ```text
/// μ  = s·s/s·y − sqrt((s·s/s·y)² − s·s/y·y)
/// d₊ = −μ g − (s·g/s·y) s + μ (y·g/y·y) y
/// ```
///
/// y·d₊ = −s·g. Descent needs s·y > 0, which an Armijo search does not ensure, so the formula
/// restarts otherwise.
#[derive(Clone, Copy, Debug, Default)]
pub struct Stcg;

impl Direction for Stcg {
    fn update(&self, p: &Products, _: &mut Pairs) -> Update {
        if p.sy() <= 0.0 {
            return Update::restart();
        }
        // This is the paper's μ, rearranged to avoid cancellation when s and y are nearly
        // orthogonal. Rounding can push the squared cosine of their angle above 1.
        let cos2 = min(1.0 / omega(p), 1.0);
        let mu = 1.0 / (q(p) * (1.0 + (1.0 - cos2).sqrt()));
        Update::new(-mu, -p.sg() / p.dy, mu * (p.gy / p.yy)).with_unit_step()
    }
}
