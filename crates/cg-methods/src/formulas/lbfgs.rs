//! L-BFGS (Nocedal 1980), which is Perry's update with σ = 1, applied over several pairs.

use super::growth::{Growth, Trend};
use cg_core::internal::{Basis, PairSlices};
use cg_core::{Branch, Direction, InvalidParameter, Pairs, Products, Update};

/// A step counts as exact if |g·d| ≤ `NEAR_MINIMUM`·|g0·d|. Only then is γ fitted. After an inexact step,
/// a change in the Hessian could be mistaken for a difference in curvature between the pairs' directions.
const NEAR_MINIMUM: f64 = 0.01;
/// The fitted γ is limited to s·y/y·y ≤ γ ≤ `MOST_GAMMA`·s·y/y·y.
const MOST_GAMMA: f64 = 100.0;
/// The loops take the sums of this many pairs together, so that the processor can overlap their
/// additions. Each sum keeps the order of its terms, so this number changes no bit of the result.
const ROWS: usize = 4;

/// Limited-memory BFGS. It updates H₀ = γI, where γ = s·y/y·y, with the kept pairs and the current one.
///
/// The two-loop recursion works on inner products alone, so the kept vectors are read only twice in an
/// iteration. A pair is skipped unless s·y > ε·|g0·s|, where ε is the machine precision.
#[derive(Clone, Copy, Debug)]
pub struct Lbfgs {
    memory: usize,
    tuning: Option<Growth>,
}

impl Lbfgs {
    /// Creates the method with room for `memory` pairs, where `memory` ≤ 1000.
    pub fn new(memory: usize) -> Result<Self, InvalidParameter> {
        Basis::<f64>::check_memory(memory)?;
        Ok(Self { memory, tuning: None })
    }

    /// Selects the variant that cg-solver's default method uses. It fits γ, and adapts the number of
    /// pairs as `growth` describes. This is not part of the stable API.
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

/// The first loop of the recursion, from the newest pair to the oldest: q = g − a·y − Σ aᵢyᵢ. It leaves
/// each aᵢ in the weight of yᵢ.
///
/// If `FITS` is true, it returns the γ for which the kept pairs' matrix H = γ·VᵀV + C satisfies y·Hy = s·y
/// on the new pair. The usual γ = s·y/y·y is dominated by the largest eigenvalues, which the pairs
/// already describe. The fitted γ depends only on v = y − Σ cᵢyᵢ, which is what the same loop leaves of y.
#[inline]
fn first_loop<const FITS: bool>(p: &Products, a: f64, all: &mut PairSlices) -> f64 {
    let (m, mut fit) = (all.kept.len(), [p.sy(), p.yy]);
    for i in (m / ROWS * ROWS..m).rev() {
        first_steps::<FITS, 1>(i, a, all, &mut fit);
    }
    for block in (0..m / ROWS).rev() {
        first_steps::<FITS, ROWS>(block * ROWS, a, all, &mut fit);
    }
    fit[0] / fit[1]
}

/// Takes the first loop through the `N` pairs that begin at `first`. It updates the numerator
/// s·y − y·Cy and the denominator v·v of the fitted γ.
#[inline(always)]
fn first_steps<const FITS: bool, const N: usize>(
    first: usize,
    a: f64,
    all: &mut PairSlices,
    [unexplained, vv]: &mut [f64; 2],
) {
    let rows: [_; N] = std::array::from_fn(|k| all.row(first + k));
    let weights = &mut all.weights[..all.kept.len()];
    // For each pair i: Σ cⱼ sᵢ·yⱼ, Σ aⱼ sᵢ·yⱼ and Σ cⱼ yᵢ·yⱼ over the newer pairs j.
    let mut sums = [[0.0; 3]; N];
    let add = |[c_sy, a_sy, c_yy]: &mut [f64; 3], [c_j, a_j]: [f64; 2], sy: f64, yy: f64| {
        (*c_sy, *a_sy, *c_yy) = (*c_sy + c_j * sy, *a_sy + a_j * sy, *c_yy + c_j * yy);
    };
    for j in (first + N..weights.len()).rev() {
        for k in 0..N {
            add(&mut sums[k], weights[j], rows[k][j].sy, rows[k][j].yy);
        }
    }
    for k in (0..N).rev() {
        let (i, [c_sy, a_sy, c_yy]) = (first + k, sums[k]);
        // Each step waits for the one before, but this division does not.
        let (kept, own, rho) = (all.kept[i], rows[k][i], rows[k][i].sy.recip());
        let c_i = if FITS { (kept.sy - c_sy) * rho } else { 0.0 };
        weights[i] = [c_i, (kept.sg - a * kept.sy - a_sy) * rho];
        *unexplained -= c_i * c_i * own.sy;
        *vv += c_i * (c_i * own.yy + 2.0 * (c_yy - kept.yy));
        for older in 0..k {
            add(&mut sums[older], weights[i], rows[older][i].sy, rows[older][i].yy);
        }
    }
}

/// The second loop, from the oldest pair to the newest: r = −γq + Σ (bᵢ − aᵢ) sᵢ, where
/// bᵢ = −yᵢ·(the sum so far)/sᵢ·yᵢ. It sets the weights of the kept vectors in r, and returns y·r.
#[inline(always)]
fn second_loop(p: &Products, a: f64, gamma: f64, all: &mut PairSlices) -> f64 {
    let (m, mut y_sum) = (all.kept.len(), gamma * (a * p.yy - p.gy));
    for i in 0..m % ROWS {
        second_steps::<1>(i, a, gamma, all, &mut y_sum);
    }
    for block in 0..m / ROWS {
        second_steps::<ROWS>(m % ROWS + block * ROWS, a, gamma, all, &mut y_sum);
    }
    all.weights.iter_mut().for_each(|[_, y]| *y *= gamma);
    y_sum
}

/// Takes the second loop through the `N` pairs that begin at `first`, and adds their terms to y·r.
#[inline(always)]
fn second_steps<const N: usize>(
    first: usize,
    a: f64,
    gamma: f64,
    all: &mut PairSlices,
    y_sum: &mut f64,
) {
    let rows: [_; N] = std::array::from_fn(|k| all.row(first + k));
    let weights = &mut all.weights[..all.kept.len()];
    // For each pair i: Σ (bⱼ − aⱼ) yᵢ·sⱼ over the older pairs j, and Σ aⱼ yᵢ·yⱼ over all pairs.
    let mut sums = [[0.0; 2]; N];
    let add = |sums: &mut [f64; 2], [of_s, of_y]: [f64; 2], ys: f64, yy: f64| {
        *sums = [sums[0] + of_s * ys, sums[1] + of_y * yy];
    };
    for k in 0..N {
        for j in k..N {
            sums[k][1] += weights[first + j][1] * rows[k][first + j].yy;
        }
    }
    for (j, [_, a_j]) in weights.iter().enumerate().skip(first + N) {
        for k in 0..N {
            sums[k][1] += a_j * rows[k][j].yy;
        }
    }
    for (j, &older) in weights[..first].iter().enumerate() {
        for k in 0..N {
            add(&mut sums[k], older, rows[k][j].ys, rows[k][j].yy);
        }
    }
    for k in 0..N {
        let (i, [from_s, from_y]) = (first + k, sums[k]);
        let kept = all.kept[i];
        let b_i = -(gamma * (a * kept.yy - kept.yg + from_y) + from_s) * rows[k][i].sy.recip();
        weights[i][0] = b_i - weights[i][1];
        *y_sum += gamma * weights[i][1] * kept.yy + weights[i][0] * kept.sy;
        for newer in k + 1..N {
            add(&mut sums[newer], weights[i], rows[newer][i].ys, rows[newer][i].yy);
        }
    }
}
