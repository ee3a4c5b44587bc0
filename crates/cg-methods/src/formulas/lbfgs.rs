//! Perry's update with σ = 1, applied over several pairs: L-BFGS (Nocedal 1980).

use cg_core::internal::{Basis, Block, PairSlices};
use cg_core::{Branch, Direction, InvalidParameter, Pairs, Products, Update};

/// A step is exact if it left at most this part of the slope. After others, a change in the Hessian would
/// be taken for a difference between the pairs' directions.
const NEAR_MINIMUM: f64 = 0.01;
/// The fitted γ is at most this many times s·y/y·y.
const MOST_GAMMA: f64 = 100.0;
/// A memory grows if its oldest pair shows this many times the curvature of a new, exact step. That
/// pair keeps an outlying eigenvalue from coming back.
const STIFFER: f64 = 5.0;

/// Limited-memory BFGS, from the kept pairs and the current one, on H₀ = (s·y/y·y) I.
///
/// The two-loop recursion runs on inner products, so the kept vectors are read only twice in an
/// iteration. A pair without positive curvature is passed over.
#[derive(Clone, Copy, Debug)]
pub struct Lbfgs {
    memory: usize,
    tuning: Option<Growth>,
}

/// When a memory takes one more pair. Not part of the stable API.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
pub struct Growth {
    /// Always, up to this many.
    pub least: usize,
    /// Beyond, if its older half accounts for this part of g·g.
    pub share: f64,
    /// Or after this many steps. In a run about as long as n, rounding undoes the conjugacy to old
    /// directions unless they are kept.
    pub after_steps: usize,
}

impl Lbfgs {
    /// Keeps `memory` pairs, at most 1000.
    pub fn new(memory: usize) -> Result<Self, InvalidParameter> {
        Basis::<f64>::check_memory(memory)?;
        Ok(Self { memory, tuning: None })
    }

    /// As cg-solver's own method has it: with a fitted γ, and a memory that grows only while the old
    /// pairs are of use. Not part of the stable API.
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
        let grows = self.tuning.is_none_or(|growth| m < self.memory && growth.is_due(p, &all));
        let y_sum = second_loop(p, a, gamma, &mut all);
        if !curved {
            return Update::new(-gamma, 0.0, 0.0)
                .with_branch(Branch::Case("skip"))
                .with_unit_step();
        }
        if grows {
            pairs.keep_current()
        } else {
            pairs.replace_oldest()
        }
        Update::new(-gamma, -y_sum / p.dy - a * p.alpha, gamma * a).with_unit_step()
    }

    fn memory(&self) -> usize {
        self.memory
    }
}

impl Growth {
    /// After the first loop. In exact CG every aᵢ is 0, and the old pairs would only cost time.
    #[inline]
    fn is_due(self, p: &Products, all: &PairSlices) -> bool {
        let m = all.kept.len();
        let taken_from_g = |i: usize| all.weights[i][1] * all.weights[i][1] * all.row(i)[i].yy;
        let is_stiffer = |oldest: Block| oldest.yy * p.sy() > STIFFER * p.yy * oldest.sy;
        m < self.least.max(1)
            || p.steps_since_restart > self.after_steps
            || (is_exact(p) && is_stiffer(all.row(0)[0]))
            || (0..m.div_ceil(2)).map(taken_from_g).sum::<f64>() > self.share * p.gg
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
