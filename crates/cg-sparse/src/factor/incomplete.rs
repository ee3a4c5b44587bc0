//! Solves with the matrix by conjugate gradients, preconditioned by an incomplete Cholesky factor with
//! no fill (Meijerink and van der Vorst 1977).

use crate::error::filled;
use crate::matrix::{add_multiple, dot};
use crate::{Error, Matrix, Pattern};

/// The iterations stop when r·M⁻¹r ≤ `TOLERANCE` times its first value, where r is the residual and
/// M = LLᵀ, or after `MOST_ITERATIONS`.
const TOLERANCE: f64 = 1e-7;
const MOST_ITERATIONS: usize = 300;
/// An iteration takes as long as this many multiplications in dense panels, per element of the matrix.
const WORK_PER_ELEMENT: f64 = 8.0;
/// Inner products with a row of L that is longer than this are skipped, since they could take O(n²)
/// time in all.
const LONG_ROW: usize = 1000;

pub(super) struct Incomplete {
    /// The factor L without its diagonal, by rows.
    starts: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<f64>,
    /// 1/Lᵢᵢ
    inverses: Vec<f64>,
    work: f64,
}

impl Incomplete {
    /// The memory per element of the matrix, for this factor and a copy of the matrix together.
    pub const BYTES_PER_ELEMENT: f64 = 14.0;

    pub fn new(pattern: &Pattern) -> Result<Self, Error> {
        let n = pattern.variables();
        let (mut starts, mut columns) = (vec![0; n + 1], filled((pattern.elements() - n) / 2, 0)?);
        for i in 0..n {
            let left = &pattern.row(i)[..pattern.diagonal_place(i) - pattern.places(i).start];
            starts[i + 1] = starts[i] + left.len();
            columns[starts[i]..starts[i + 1]].copy_from_slice(left);
        }
        Ok(Self {
            values: filled(columns.len(), 0.0)?,
            starts,
            columns,
            inverses: vec![0.0; n],
            work: 0.0,
        })
    }

    /// The work of all the iterations so far, in the units of [`Cost::work`](super::Cost::work).
    pub fn work(&self) -> f64 {
        self.work
    }

    /// Factors the matrix, and returns whether that succeeded. An incomplete factorisation can break
    /// down even on a positive definite matrix, so it is retried with a larger diagonal (Manteuffel
    /// 1980).
    pub fn factor(&mut self, matrix: &Matrix) -> bool {
        [1.0, 1.003, 1.03, 1.3, 3.0].into_iter().any(|boost| self.try_factor(matrix, boost))
    }

    fn try_factor(&mut self, matrix: &Matrix, boost: f64) -> bool {
        const LEAST_PIVOT: f64 = 1e-3;
        let mut row = vec![0.0; self.inverses.len()];
        for i in 0..row.len() {
            let diagonal = boost * matrix.diagonal(i);
            let mut pivot = diagonal;
            for (place, (k, value)) in (self.starts[i]..self.starts[i + 1]).zip(matrix.row(i)) {
                let is_short = self.starts[k + 1] - self.starts[k] <= LONG_ROW;
                let sum = if is_short { self.row(k).map(|(j, l)| l * row[j]).sum() } else { 0.0 };
                row[k] = (value - sum) * self.inverses[k];
                (self.values[place], pivot) = (row[k], pivot - row[k] * row[k]);
            }
            self.row(i).for_each(|(k, _)| row[k] = 0.0);
            self.inverses[i] = pivot.sqrt().recip();
            if !(pivot > LEAST_PIVOT * diagonal && self.inverses[i].is_normal()) {
                return false;
            }
        }
        true
    }

    #[inline]
    fn row(&self, i: usize) -> impl Iterator<Item = (usize, f64)> {
        let places = self.starts[i]..self.starts[i + 1];
        self.columns[places.clone()]
            .iter()
            .zip(&self.values[places])
            .map(|(&j, &l)| (j as usize, l))
    }

    /// z ← (LLᵀ)⁻¹r
    fn precondition(&self, r: &[f64], z: &mut [f64]) {
        for i in 0..r.len() {
            z[i] = (r[i] - self.row(i).map(|(j, l)| l * z[j]).sum::<f64>()) * self.inverses[i];
        }
        for i in (0..r.len()).rev() {
            let solved = z[i] * self.inverses[i];
            z[i] = solved;
            self.row(i).for_each(|(j, l)| z[j] -= l * solved);
        }
    }

    /// Replaces `v` by an approximation to `matrix`⁻¹v. The iterations stop early at a direction p with
    /// p·Ap ≤ 0, where A is the matrix. The result always has a positive inner product with the
    /// original `v`.
    pub fn solve(&mut self, matrix: &Matrix, v: &mut [f64]) {
        let (mut r, mut z) = (v.to_vec(), vec![0.0; v.len()]);
        self.precondition(&r, &mut z);
        let (mut p, first) = (z.clone(), dot(&r, &z));
        let mut rz = first;
        v.fill(0.0);
        for iteration in 0..MOST_ITERATIONS {
            self.work += WORK_PER_ELEMENT * matrix.values.len() as f64;
            matrix.multiply(&p, &mut z);
            let alpha = rz / dot(&p, &z);
            if !(alpha > 0.0 && alpha.is_finite()) {
                return add_multiple(v, f64::from(iteration == 0), &p);
            }
            add_multiple(v, alpha, &p);
            add_multiple(&mut r, -alpha, &z);
            self.precondition(&r, &mut z);
            let earlier = std::mem::replace(&mut rz, dot(&r, &z));
            if rz <= TOLERANCE * first {
                return;
            }
            p.iter_mut().zip(&z).for_each(|(p, z)| *p = z + rz / earlier * *p);
        }
    }
}
