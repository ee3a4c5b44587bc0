//! Three-term directions without parameters.

use super::terms::{dai_liao_beta, min, omega, q};
use cg_core::{Branch, Direction, Pairs, Products, Update};

/// `ttprp`: d₊ = −g + (g·y/g0·g0) d − (g·d/g0·g0) y, so that g·d₊ = −g·g.
#[derive(Clone, Copy, Debug, Default)]
pub struct Ttprp;

impl Direction for Ttprp {
    fn update(&self, p: &Products, _: &mut Pairs) -> Update {
        Update::new(-1.0, p.gy / p.g0g0, -p.gd / p.g0g0)
    }
}

/// d₊ = −g + ((g·y − t s·g)/s·y) s − (s·g/s·y) y, for which g·d₊ = −g·g − t (s·g)²/s·y.
fn three_term(p: &Products, t: f64) -> Update {
    Update::new(-1.0, dai_liao_beta(p, t), -p.gd / p.dy)
}

/// `tths`: d₊ = −g + (g·y/s·y) s − (s·g/s·y) y, so that g·d₊ = −g·g.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tths;

impl Direction for Tths {
    fn update(&self, p: &Products, _: &mut Pairs) -> Update {
        three_term(p, 0.0)
    }
}

/// `threecg`: d₊ = −g + ((g·y − t s·g)/s·y) s − (s·g/s·y) y, with t = 1 + y·y/s·y.
///
/// g·d₊ ≤ −g·g whenever s·y > 0.
#[derive(Clone, Copy, Debug, Default)]
pub struct Threecg;

impl Direction for Threecg {
    fn update(&self, p: &Products, _: &mut Pairs) -> Update {
        three_term(p, 1.0 + q(p))
    }
}

/// `ttcg`: [`Threecg`] with t = 1 + 2 y·y/s·y.
#[derive(Clone, Copy, Debug, Default)]
pub struct Ttcg;

impl Direction for Ttcg {
    fn update(&self, p: &Products, _: &mut Pairs) -> Update {
        three_term(p, 1.0 + 2.0 * q(p))
    }
}

/// `mthreecg`: [`Threecg`] with t = 1 − min(1, q), where q = y·y/s·y.
///
/// A trace shows the branch `small-q` when q < 1.
#[derive(Clone, Copy, Debug, Default)]
pub struct Mthreecg;

impl Direction for Mthreecg {
    fn update(&self, p: &Products, _: &mut Pairs) -> Update {
        let q = q(p);
        let branch = if q < 1.0 { Branch::Case("small-q") } else { Branch::Main };
        three_term(p, 1.0 - min(1.0, q)).with_branch(branch)
    }
}

/// `ntap`: Yao and Ning's adaptive three-term direction.
///
/// ```text
/// ω  = (s·s)(y·y)/(s·y)²,   t = min(1/(1 + ω), s·y/y·y)
/// d₊ = −g + ((t g·y − s·g)/s·y) s + t (s·g/s·y) y
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct Ntap;

impl Direction for Ntap {
    fn update(&self, p: &Products, _: &mut Pairs) -> Update {
        let t = min(1.0 / (1.0 + omega(p)), 1.0 / q(p));
        Update::new(-1.0, (t * p.gy - p.sg()) / p.dy, t * (p.gd / p.dy))
    }
}
