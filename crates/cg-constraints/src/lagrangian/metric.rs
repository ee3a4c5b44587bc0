//! A preconditioner that includes the curvature of the penalty term, so that a run has to learn
//! only the rest.
//!
//! In the scaled variables, let Â hold the active rows of the Jacobian, each multiplied by
//! √(weight/κ), where κ is the curvature of f. The Hessian is then about κ·(I + ÂᵀÂ), whose inverse
//! is proportional to I − Âᵀ·(I + ÂÂᵀ)⁻¹·Â. The matrix I + ÂÂᵀ is factored by an envelope Cholesky
//! method.

use super::subproblem::Penalty;
use crate::Status;
use crate::matrix::{Entry, add_scaled, dot};
use crate::solve::Solve;

/// A run is preconditioned if at least `MANY_ROWS` rows are active and ρ/κ > `STIFF_PENALTY`.
pub(super) const MANY_ROWS: usize = 10;
const STIFF_PENALTY: f64 = 300.0;
/// The factor may hold at most `FREE_FILL` + `FILL`·nnz(Â) numbers.
const FILL: usize = 16;
const FREE_FILL: usize = 1 << 17;

pub(super) struct Metric {
    /// Â, with its rows numbered as in the factor.
    entries: Vec<Entry>,
    /// Each row of the Cholesky factor, from its first nonzero to the diagonal.
    factor: Vec<Vec<f64>>,
    sizes: Vec<f64>,
}

impl Metric {
    /// Returns the preconditioner for a run from the current point, if many rows are active and the
    /// penalty's curvature far exceeds that of f. With few active rows the run does better without
    /// it, since it learns those rows by itself and can also learn a diagonal scaling.
    pub fn at(solve: &mut Solve, penalty: &Penalty) -> Result<Option<Metric>, Status> {
        let Solve { evaluator, current, learnt, rules, preconditioner, .. } = solve;
        let has_own = preconditioner.is_some() || rules.diagonal.is_some();
        let is_stiff = learnt.penalty > STIFF_PENALTY * learnt.curvature_of_f;
        if has_own || !is_stiff || !evaluator.has_readable_jacobian() {
            return Ok(None);
        }
        let estimates: Vec<f64> =
            penalty.shifts(evaluator, &current.c).map(|(_, estimate)| estimate).collect();
        let roots: Vec<f64> = (estimates.iter().zip(&evaluator.limits).zip(&penalty.weights))
            .map(|((&estimate, limits), weight)| {
                let is_active = estimate != 0.0 || limits.lower == limits.upper;
                if is_active { (weight / learnt.curvature_of_f).sqrt() } else { 0.0 }
            })
            .collect();
        if roots.iter().filter(|&&root| root > 0.0).count() < MANY_ROWS {
            return Ok(None);
        }
        let mut gradient = current.gradient.clone();
        evaluator.subtract_transposed(current, &estimates, &mut gradient)?;
        let is_free: Vec<bool> = evaluator
            .projected(&current.x, &gradient)
            .zip(&gradient)
            .map(|(p, &g)| p == g)
            .collect();
        let mut entries = Vec::new();
        evaluator.for_each_entry(current, |j, i, a| {
            if a != 0.0 && roots[j] > 0.0 && is_free[i] {
                entries.push((j, i, roots[j] * a * learnt.sizes[i]));
            }
        })?;
        Ok(Metric::new(entries, roots.len(), &learnt.sizes))
    }

    /// Factors the matrix for the `entries` of Â, which has `m` rows. Returns `None` if the factor
    /// would be too large.
    fn new(mut entries: Vec<Entry>, m: usize, sizes: &[f64]) -> Option<Self> {
        entries.sort_unstable_by_key(|&(j, i, _)| (i, j));
        let (places, rows) = band_order(&entries, m, sizes.len());
        entries.iter_mut().for_each(|entry| entry.0 = places[entry.0]);
        let columns = || entries.chunk_by(|a, b| a.1 == b.1);
        let mut firsts: Vec<usize> = (0..rows).collect();
        for column in columns() {
            let first = column.iter().map(|entry| entry.0).min()?;
            column.iter().for_each(|entry| firsts[entry.0] = firsts[entry.0].min(first));
        }
        let widths = || firsts.iter().enumerate().map(|(j, first)| j - first + 1);
        if widths().fold(0, usize::saturating_add) > FREE_FILL + FILL * entries.len() {
            return None;
        }
        let mut factor: Vec<Vec<f64>> = widths().map(|width| vec![0.0; width]).collect();
        for column in columns() {
            for &(j, _, a) in column {
                let earlier = column.iter().filter(|entry| entry.0 <= j);
                earlier.for_each(|&(k, _, b)| factor[j][k - firsts[j]] += a * b);
            }
        }
        for j in 0..rows {
            let (done, rest) = factor.split_at_mut(j);
            let (row, width) = (&mut rest[0], j - firsts[j]);
            for (place, other) in done[firsts[j]..].iter().enumerate() {
                let (pivot, other) = other.split_last()?;
                let shared = place.min(other.len());
                let sum = dot(&row[place - shared..place], &other[other.len() - shared..]);
                row[place] = (row[place] - sum) / pivot;
            }
            // Enlarging the diagonal slightly keeps the preconditioner positive definite despite
            // rounding errors.
            let pivot = 1.0 + (1.0 + 1e-11) * row[width] - dot(&row[..width], &row[..width]);
            row[width] = Some(pivot.sqrt()).filter(|root| root.is_normal())?;
        }
        Some(Self { entries, factor, sizes: sizes.to_vec() })
    }

    pub fn apply(&self, g: &[f64], out: &mut [f64]) {
        out.iter_mut().zip(g).zip(&self.sizes).for_each(|((out, g), s)| *out = g * s);
        let mut w = vec![0.0; self.factor.len()];
        self.entries.iter().for_each(|&(j, i, a)| w[j] += a * out[i]);
        for (j, row) in self.factor.iter().enumerate() {
            let width = row.len() - 1;
            w[j] = (w[j] - dot(&row[..width], &w[j - width..j])) / row[width];
        }
        for (j, row) in self.factor.iter().enumerate().rev() {
            let width = row.len() - 1;
            w[j] /= row[width];
            let element = w[j];
            add_scaled(&mut w[j - width..j], -element, row);
        }
        self.entries.iter().for_each(|&(j, i, a)| out[i] -= a * w[j]);
        out.iter_mut().zip(&self.sizes).for_each(|(out, s)| *out *= s);
    }
}

/// Orders the non-empty rows so that those which share a variable are close together, by a
/// breadth-first search (Cuthill and McKee 1969). Rows with many entries come last. `entries` must
/// be sorted by column. Returns each row's position, and the number of non-empty rows.
fn band_order(entries: &[Entry], m: usize, n: usize) -> (Vec<usize>, usize) {
    let mut by_row = vec![Vec::new(); m];
    let mut columns: Vec<&[Entry]> = entries.chunk_by(|a, b| a.1 == b.1).collect();
    for (index, column) in columns.iter().enumerate() {
        column.iter().for_each(|entry| by_row[entry.0].push(index));
    }
    let is_short = |j: usize| (1..=n.isqrt().max(16)).contains(&by_row[j].len());
    let (mut order, mut is_seen, mut next) = (Vec::new(), vec![false; m], 0);
    for root in (0..m).filter(|&j| is_short(j)) {
        if !std::mem::replace(&mut is_seen[root], true) {
            order.push(root);
        }
        while let Some(&j) = order.get(next) {
            next += 1;
            let neighbours =
                by_row[j].iter().flat_map(|&index| std::mem::take(&mut columns[index]));
            let new = |&k: &usize| is_short(k) && !std::mem::replace(&mut is_seen[k], true);
            order.extend(neighbours.map(|entry| entry.0).filter(new));
        }
    }
    order.extend((0..m).filter(|&j| !is_seen[j] && !by_row[j].is_empty()));
    let mut places = vec![0; m];
    order.iter().enumerate().for_each(|(place, &j)| places[j] = place);
    (places, order.len())
}
