//! The classical choices of β, and their hybrids.

use super::terms::floored;
use cg_core::{Branch, Direction, Pairs, Products, Update};

/// `fr`: β = g·g / g0·g0.
///
/// It gives a descent direction under a strong Wolfe search with c2 < 1/2.
#[derive(Clone, Copy, Debug, Default)]
pub struct FletcherReeves;

impl Direction for FletcherReeves {
    fn update(&self, p: &Products, _: &mut Pairs) -> Update {
        Update::beta(p.gg / p.g0g0)
    }
}

/// `prp`: β = g·y / g0·g0, which may be negative. See also [`PolakRibierePlus`].
#[derive(Clone, Copy, Debug, Default)]
pub struct PolakRibiere;

impl Direction for PolakRibiere {
    fn update(&self, p: &Products, _: &mut Pairs) -> Update {
        Update::beta(p.gy / p.g0g0)
    }
}

/// `prp+`: β = max(g·y / g0·g0, 0).
#[derive(Clone, Copy, Debug, Default)]
pub struct PolakRibierePlus;

impl Direction for PolakRibierePlus {
    fn update(&self, p: &Products, _: &mut Pairs) -> Update {
        floored(p.gy / p.g0g0, 0.0)
    }
}

/// `hs`: β = g·y / d·y, so that y·d₊ = 0.
#[derive(Clone, Copy, Debug, Default)]
pub struct HestenesStiefel;

impl Direction for HestenesStiefel {
    fn update(&self, p: &Products, _: &mut Pairs) -> Update {
        Update::beta(p.gy / p.dy)
    }
}

/// `dy`: β = g·g / d·y.
///
/// It gives a descent direction under any Wolfe search.
#[derive(Clone, Copy, Debug, Default)]
pub struct DaiYuan;

impl Direction for DaiYuan {
    fn update(&self, p: &Products, _: &mut Pairs) -> Update {
        Update::beta(p.gg / p.dy)
    }
}

/// `cd`: β = −g·g / g0·d.
///
/// It gives a descent direction under any strong Wolfe search.
#[derive(Clone, Copy, Debug, Default)]
pub struct ConjugateDescent;

impl Direction for ConjugateDescent {
    fn update(&self, p: &Products, _: &mut Pairs) -> Update {
        Update::beta(-p.gg / p.g0d)
    }
}

/// `ls`: β = −g·y / g0·d.
#[derive(Clone, Copy, Debug, Default)]
pub struct LiuStorey;

impl Direction for LiuStorey {
    fn update(&self, p: &Products, _: &mut Pairs) -> Update {
        Update::beta(-p.gy / p.g0d)
    }
}

/// `spf2`: a spectral hybrid of Polak–Ribière–Polyak and Fletcher–Reeves, with g·d₊ = −g·g.
///
/// ```text
/// β  = max(0, min(g·y, g·g) / g0·g0)
/// d₊ = −(1 + β g·d/g·g) g + β d
/// ```
///
/// A trace shows the branch `fr` when g·g < g·y.
#[derive(Clone, Copy, Debug, Default)]
pub struct Spf2;

impl Direction for Spf2 {
    fn update(&self, p: &Products, _: &mut Pairs) -> Update {
        let (beta, branch) = if p.gy < 0.0 {
            (0.0, Branch::Floor)
        } else if p.gy > p.gg {
            (p.gg / p.g0g0, Branch::Case("fr"))
        } else {
            (p.gy / p.g0g0, Branch::Main)
        };
        Update::new(-(1.0 + beta * (p.gd / p.gg)), beta, 0.0).with_branch(branch)
    }
}
