//! Perry's update with σ = 1, applied over several pairs: L-BFGS (Nocedal 1980).

use cg_core::internal::{Basis, Block, PairSlices};
use cg_core::{Branch, Direction, InvalidParameter, Pairs, Products, Update};

/// γ is fitted only after a step that left at most this part of the slope. After others, the change in
/// the Hessian would be taken for curvature that the pairs have missed.
const NEAR_MINIMUM: f64 = 0.01;
/// The fitted γ is at most this many times s·y/y·y.
const MOST_GAMMA: f64 = 100.0;
/// A memory always grows if its older half accounts for this part of g·g.
const AMPLE_SHARE: f64 = 0.2;
/// So does one whose oldest pair shows this many times the curvature of the new one. That pair keeps
/// an outlying eigenvalue from coming back.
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

/// When a memory takes one more pair.
#[derive(Clone, Copy, Debug)]
struct Growth {
    /// Always, up to this many.
    least: usize,
    /// Beyond, if its older half accounts for this part of g·g for each pair that it has.
    share_per_pair: f64,
}

impl Lbfgs {
    /// Keeps `memory` pairs, at most 1000.
    pub fn new(memory: usize) -> Result<Self, InvalidParameter> {
        Basis::<f64>::check_memory(memory)?;
        Ok(Self { memory, tuning: None })
    }

    /// As cg-solver's own method has it: with a fitted γ, and with more than the `least` pairs only
    /// while the old ones are of use. Not part of the stable API.
    #[doc(hidden)]
    #[must_use]
    pub fn tuned(self, least: usize, share_per_pair: f64) -> Self {
        Self { tuning: Some(Growth { least, share_per_pair }), ..self }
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
        let mut all = pairs.as_slices();
        if curved && self.tuning.is_some() && p.gd.abs() <= NEAR_MINIMUM * p.g0d.abs() {
            gamma = fitted_gamma(p, &mut all).max(gamma).min(MOST_GAMMA * gamma);
        }

        // Each step waits for the one before. So a sum takes its latest term last, and the divisions
        // are of numbers that are known beforehand.

        // Newest first: q = g − a·y − Σ aᵢ yᵢ. The aᵢ wait in the weights of s.
        let a = if curved { p.gd / p.dy } else { 0.0 };
        for (i, kept) in all.kept.iter().enumerate().rev() {
            let row = all.row(i);
            let newer = row[i + 1..].iter().zip(&all.weights[i + 1..]).rev();
            let newer: f64 = newer.map(|(with_j, [a_j, _])| a_j * with_j.sy).sum();
            let a_i = (kept.sg - a * kept.sy - newer) * row[i].sy.recip();
            all.weights[i] = [a_i, gamma * a_i];
        }
        let grows = self.tuning.is_none_or(|growth| m < self.memory && growth.is_due(p, &all));

        // Oldest first: d₊ = −γq + Σ (bᵢ − aᵢ) sᵢ + (b − a) s, where b = −y·(the sum so far)/s·y.
        let mut y_sum = gamma * (a * p.yy - p.gy);
        for (i, kept) in all.kept.iter().enumerate() {
            let (row, [a_i, y_weight]) = (all.row(i), all.weights[i]);
            // Two sums for the older pairs and one for the rest, so that none waits for another.
            let (mut from_s, mut from_older_y, mut from_y) = (0.0, 0.0, 0.0);
            for (with_j, [s, y]) in row[..i].iter().zip(&all.weights[..i]) {
                from_older_y += y * with_j.yy;
                from_s += s * with_j.ys;
            }
            for (with_j, [_, y]) in row[i..].iter().zip(&all.weights[i..]) {
                from_y += y * with_j.yy;
            }
            from_y += from_older_y;
            let b_i = -(gamma * (a * kept.yy - kept.yg) + from_y + from_s) * row[i].sy.recip();
            all.weights[i] = [b_i - a_i, y_weight];
            y_sum += y_weight * kept.yy + (b_i - a_i) * kept.sy;
        }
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
        let taken_from_g = |i: usize| all.weights[i][0] * all.weights[i][0] * all.row(i)[i].yy;
        let needed = (self.share_per_pair * m as f64).min(AMPLE_SHARE) * p.gg;
        let is_stiffer = |oldest: Block| oldest.yy * p.sy() > STIFFER * p.yy * oldest.sy;
        m < self.least.max(1)
            || is_stiffer(all.row(0)[0])
            || (0..m.div_ceil(2)).map(taken_from_g).sum::<f64>() > needed
    }
}

/// The γ for which the kept pairs' matrix H = γ·VᵀV + C meets y·Hy = s·y on the new pair.
///
/// s·y/y·y is ruled by the stiffest directions, which the pairs have learnt already. This fits only
/// the rest: the v = y − Σ aᵢyᵢ that the first loop of the recursion leaves.
#[inline]
fn fitted_gamma(p: &Products, all: &mut PairSlices) -> f64 {
    let (mut unexplained, mut vv) = (p.sy(), p.yy);
    for (i, kept) in all.kept.iter().enumerate().rev() {
        let (row, mut with_s, mut with_y) = (all.row(i), 0.0, 0.0);
        for (with_j, [a_j, _]) in row[i + 1..].iter().zip(&all.weights[i + 1..]).rev() {
            with_s += a_j * with_j.sy;
            with_y += a_j * with_j.yy;
        }
        let a_i = (kept.sy - with_s) * row[i].sy.recip();
        all.weights[i][0] = a_i;
        unexplained -= a_i * a_i * row[i].sy;
        vv += a_i * (a_i * row[i].yy + 2.0 * (with_y - kept.yy));
    }
    unexplained / vv
}
