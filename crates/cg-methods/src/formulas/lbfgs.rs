//! Perry's update with σ = 1, applied over several pairs: L-BFGS (Nocedal 1980).

use super::growth::{Growth, Trend};
use cg_core::internal::{Basis, PairSlices};
use cg_core::{Branch, Direction, InvalidParameter, Pairs, Products, Update};

/// A step is exact if it left at most this part of the slope. After others, a change in the Hessian would
/// be taken for a difference between the pairs' directions.
const NEAR_MINIMUM: f64 = 0.01;
/// The fitted γ is at most this many times s·y/y·y.
const MOST_GAMMA: f64 = 100.0;

/// Limited-memory BFGS, from the kept pairs and the current one, on H₀ = (s·y/y·y) I.
///
/// The two-loop recursion runs on inner products, so the kept vectors are read only twice in an
/// iteration. A pair without positive curvature is passed over.
#[derive(Clone, Copy, Debug)]
pub struct Lbfgs {
    memory: usize,
    tuning: Option<Growth>,
}

impl Lbfgs {
    /// Keeps `memory` pairs, at most 1000.
    pub fn new(memory: usize) -> Result<Self, InvalidParameter> {
        Basis::<f64>::check_memory(memory)?;
        Ok(Self { memory, tuning: None })
    }

    /// As cg-solver's own method has it: with a fitted γ, and a memory that holds only as many
    /// pairs as are of use. Not part of the stable API.
    #[doc(hidden)]
    #[must_use]
    pub fn tuned(self, growth: Growth) -> Self {
        Self { tuning: Some(growth), ..self }
    }
}

impl Direction for Lbfgs {
    fn update(&self, p: &Products, pairs: &mut Pairs) -> Update {
        let m = pairs.len();
        let curved = p.sy() > f64::EPSILON * (p.alpha * p.g0d).abs();
        let mut gamma = match m {
            _ if curved => p.sy() / p.yy,
            0 => return Update::restart(),
            _ => pairs.sy(m - 1, m - 1) / pairs.yy(m - 1, m - 1),
        };
        let a = if curved { p.gd / p.dy } else { 0.0 };
        let mut all = pairs.as_slices();
        if curved && self.tuning.is_some() && is_exact(p) {
            gamma = first_loop::<true>(p, a, &mut all).max(gamma).min(MOST_GAMMA * gamma);
        } else {
            first_loop::<false>(p, a, &mut all);
        }
        let adapts = self.tuning.filter(|growth| growth.least < self.memory);
        let trend = adapts.map_or(Trend::Grow, |growth| growth.trend(p, &all, is_exact(p)));
        let y_sum = second_loop(p, a, gamma, &mut all);
        if !curved {
            return Update::new(-gamma, 0.0, 0.0)
                .with_branch(Branch::Case("skip"))
                .with_unit_step();
        }
        match trend {
            Trend::Grow => pairs.keep_current(),
            Trend::Hold => pairs.replace_oldest(),
            Trend::Shrink => pairs.replace_two_oldest(),
        }
        Update::new(-gamma, -y_sum / p.dy - a * p.alpha, gamma * a).with_unit_step()
    }

    fn memory(&self) -> usize {
        self.memory
    }
}

#[inline]
fn is_exact(p: &Products) -> bool {
    p.gd.abs() <= NEAR_MINIMUM * p.g0d.abs()
}

/// Newest first: q = g − a·y − Σ aᵢyᵢ. Leaves each aᵢ in the weight of yᵢ.
///
/// If it `FITS`, returns the γ for which the kept pairs' matrix H = γ·VᵀV + C meets y·Hy = s·y on the new pair.
/// s·y/y·y is ruled by the stiffest directions, which the pairs have learnt already. This fits only the
/// rest: the v = y − Σ cᵢyᵢ that the same loop leaves of y.
#[inline]
fn first_loop<const FITS: bool>(p: &Products, a: f64, all: &mut PairSlices) -> f64 {
    let (mut unexplained, mut vv) = (p.sy(), p.yy);
    for (i, kept) in all.kept.iter().enumerate().rev() {
        // Each step waits for the one before. So a sum takes its latest term last, and the division
        // is of a number that is known beforehand.
        let (row, [mut c_sy, mut a_sy, mut c_yy]) = (all.row(i), [0.0; 3]);
        let weights = &mut all.weights[..row.len()];
        for j in (i + 1..row.len()).rev() {
            let [c_j, a_j] = weights[j];
            (c_sy, a_sy) = (c_sy + c_j * row[j].sy, a_sy + a_j * row[j].sy);
            c_yy += c_j * row[j].yy;
        }
        let rho = row[i].sy.recip();
        let c_i = if FITS { (kept.sy - c_sy) * rho } else { 0.0 };
        weights[i] = [c_i, (kept.sg - a * kept.sy - a_sy) * rho];
        unexplained -= c_i * c_i * row[i].sy;
        vv += c_i * (c_i * row[i].yy + 2.0 * (c_yy - kept.yy));
    }
    unexplained / vv
}

/// Oldest first: r = −γq + Σ (bᵢ − aᵢ) sᵢ, where bᵢ = −yᵢ·(the sum so far)/sᵢ·yᵢ. Sets the weights, and
/// returns y·r.
#[inline(always)]
fn second_loop(p: &Products, a: f64, gamma: f64, all: &mut PairSlices) -> f64 {
    let mut y_sum = gamma * (a * p.yy - p.gy);
    for (i, kept) in all.kept.iter().enumerate() {
        let (row, [mut from_s, mut from_y]) = (all.row(i), [0.0; 2]);
        let weights = &mut all.weights[..row.len()];
        for j in i..row.len() {
            from_y += weights[j][1] * row[j].yy;
        }
        for j in 0..i {
            (from_s, from_y) =
                (from_s + weights[j][0] * row[j].ys, from_y + weights[j][1] * row[j].yy);
        }
        let b_i = -(gamma * (a * kept.yy - kept.yg + from_y) + from_s) * row[i].sy.recip();
        weights[i][0] = b_i - weights[i][1];
        y_sum += gamma * weights[i][1] * kept.yy + weights[i][0] * kept.sy;
    }
    all.weights.iter_mut().for_each(|[_, y]| *y *= gamma);
    y_sum
}
