//! A dense, positive definite estimate B of the Lagrangian's Hessian.

use super::quadratic::Rotation;
use crate::matrix::{add_scaled, are_finite, dot};

pub(super) struct Hessian {
    rows: Vec<Vec<f64>>,
    /// Whether B is still the initial multiple of the identity, which no step has rescaled yet.
    is_guess: bool,
}

impl Hessian {
    pub fn guess(n: usize, curvature: f64) -> Self {
        let row = |i| (0..n).map(|j| if i == j { curvature } else { 0.0 }).collect();
        Self { rows: (0..n).map(row).collect(), is_guess: true }
    }

    /// Converts a row-major matrix in the user's units to the variables divided by `sizes`.
    pub fn read(flat: &[f64], sizes: &[f64]) -> Self {
        let rows = flat.chunks_exact(sizes.len()).zip(sizes);
        let rows = rows.map(|(row, si)| row.iter().zip(sizes).map(|(b, sj)| b * si * sj).collect());
        Self { rows: rows.collect(), is_guess: false }
    }

    /// The inverse of [`Self::read`]. It leaves `flat` empty if B is still the initial guess.
    pub fn write(&self, flat: &mut Vec<f64>, sizes: &[f64]) {
        flat.clear();
        for (row, si) in self.rows.iter().zip(sizes).filter(|_| !self.is_guess) {
            flat.extend(row.iter().zip(sizes).map(|(b, sj)| b / si / sj));
        }
    }

    pub fn times(&self, v: &[f64]) -> Vec<f64> {
        self.rows.iter().map(|row| dot(row, v)).collect()
    }

    pub fn scale(&mut self, factor: f64) {
        self.rows.iter_mut().flatten().for_each(|b| *b *= factor);
    }

    /// B += weight·v·vᵀ
    pub fn add_outer(&mut self, weight: f64, v: &[f64]) {
        self.rows.iter_mut().zip(v).for_each(|(row, vi)| add_scaled(row, weight * vi, v));
    }

    /// Applies the BFGS update for the step s and the change y in the gradient. Powell's damping
    /// keeps B positive definite where the Lagrangian has negative curvature.
    pub fn update(&mut self, s: &[f64], mut y: Vec<f64>) {
        if !are_finite(&y) {
            return;
        }
        let sy = dot(s, &y);
        if std::mem::take(&mut self.is_guess) {
            let old = self.rows[0][0];
            let measured = (dot(&y, &y) / dot(s, s)).sqrt();
            let curvature = measured.max(0.01 * old);
            self.rows = Self::guess(s.len(), curvature).rows;
        }
        let mut bs = self.times(s);
        let mut sbs = dot(s, &bs);
        if !sbs.is_normal() {
            return;
        }
        if sy > 0.0 && sy < sbs {
            // BFGS is slow to correct a B that is too large (Al-Baali 1998).
            let factor = (sy / sbs).max(0.5);
            self.scale(factor);
            bs.iter_mut().for_each(|b| *b *= factor);
            sbs *= factor;
        }
        let least = 0.2 * sbs;
        if sy < least {
            let theta = (sbs - least) / (sbs - sy);
            y.iter_mut().zip(&bs).for_each(|(y, bs)| *y = theta * *y + (1.0 - theta) * bs);
        }
        self.add_outer(1.0 / sy.max(least), &y);
        self.add_outer(-1.0 / sbs, &bs);
    }

    /// The rows zᵢ of L⁻¹, where B = L·Lᵀ. They satisfy zᵢ·Bzⱼ = δᵢⱼ. A pivot at rounding level is
    /// increased.
    pub fn conjugate_basis(&self) -> Option<Vec<Vec<f64>>> {
        let n = self.rows.len();
        let (mut factor, mut basis) = (Vec::<Vec<f64>>::new(), Vec::<Vec<f64>>::new());
        for (i, row) in self.rows.iter().enumerate() {
            let (mut l, mut z) = (Vec::with_capacity(i + 1), vec![0.0; n]);
            z[i] = 1.0;
            for (j, earlier) in factor.iter().enumerate() {
                l.push((row[j] - dot(&l, &earlier[..j])) / earlier[j]);
                add_scaled(&mut z[..=j], -l[j], &basis[j]);
            }
            let pivot = (row[i] - dot(&l, &l)).max(1e-14 * row[i]).sqrt();
            if !pivot.is_normal() {
                return None;
            }
            z.iter_mut().for_each(|z| *z /= pivot);
            l.push(pivot);
            factor.push(l);
            basis.push(z);
        }
        Some(basis)
    }
}

/// Returns the eigenvalues of a symmetric matrix, by Jacobi rotations. Each rotation is also
/// applied to `vectors`. So if the matrix is Zᵀ·H·Z for the given vectors Z, then Zᵀ·H·Z is
/// diagonal for the rotated ones.
pub(super) fn diagonalize(mut matrix: Vec<Vec<f64>>, vectors: &mut [Vec<f64>]) -> Vec<f64> {
    const MOST_SWEEPS: usize = 20;
    let k = matrix.len();
    for _ in 0..MOST_SWEEPS {
        let mut is_diagonal = true;
        for (i, j) in (0..k).flat_map(|j| (0..j).map(move |i| (i, j))) {
            let (a, b, c) = (matrix[i][i], matrix[j][j], matrix[i][j]);
            if c * c <= 1e-12 * (a * b).abs() {
                continue;
            }
            is_diagonal = false;
            let cotangent = (a - b) / (2.0 * c);
            let tangent =
                cotangent.signum() / (cotangent.abs() + (1.0 + cotangent * cotangent).sqrt());
            let cos = 1.0 / (1.0 + tangent * tangent).sqrt();
            let rotation = Rotation { cos, sin: tangent * cos };
            rotation.turn_pair(&mut matrix, i, j);
            matrix.iter_mut().for_each(|row| rotation.turn(row, i, j));
            rotation.turn_pair(vectors, i, j);
        }
        if is_diagonal {
            break;
        }
    }
    (0..k).map(|i| matrix[i][i]).collect()
}
