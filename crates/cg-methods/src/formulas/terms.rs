//! Terms that several formulas share.
//!
//! Each is computed from ratios, and never from a product of two inner products, so it does not
//! overflow or underflow needlessly. NaN is propagated, whereas `f64::max` and `f64::min` would
//! drop it.

use cg_core::{Branch, Products, Update};

/// q = y·y/s·y
pub fn q(p: &Products) -> f64 {
    p.yy / p.sy()
}

/// ω = (s·s)(y·y)/(s·y)², which is at least 1.
pub fn omega(p: &Products) -> f64 {
    (p.dd / p.dy) * (p.yy / p.dy)
}

/// The Dai–Liao β = g·(y − t s)/d·y.
pub fn dai_liao_beta(p: &Products, t: f64) -> f64 {
    (p.gy - t * p.sg()) / p.dy
}

/// The direction −g + max(β, floor) d.
pub fn floored(beta: f64, floor: f64) -> Update {
    if beta < floor || floor.is_nan() {
        Update::beta(floor).with_branch(Branch::Floor)
    } else {
        Update::beta(beta)
    }
}

/// The lesser of two numbers, or NaN if either is.
pub fn min(a: f64, b: f64) -> f64 {
    if a < b || a.is_nan() { a } else { b }
}
