//! A simplicial factor LDLᵀ, in which each column of L has its own list of rows.
//!
//! It is faster than dense panels when the columns are short, as in a chain or a narrow band.

use super::symbolic::Triangle;
use crate::Error;
use crate::error::filled;

pub(super) struct Columns {
    triangle: Triangle,
    /// The elements of L below its unit diagonal, stored by columns.
    starts: Vec<usize>,
    rows: Vec<u32>,
    values: Vec<f64>,
    /// The columns of the same elements, listed row by row in ascending order.
    row_lengths: Vec<u32>,
    columns: Vec<u32>,
    /// 1/Dᵢᵢ
    inverses: Vec<f64>,
    /// While L is being filled in, the index of the next element of each column.
    next: Vec<usize>,
}

impl Columns {
    /// `most_nonzeros` is an upper bound on the number of nonzeros of L below its diagonal.
    pub fn new(triangle: Triangle, most_nonzeros: usize) -> Result<Self, Error> {
        let n = triangle.order();
        let (mut starts, mut row_lengths) = (filled(n + 1, 0)?, filled(n, 0_u32)?);
        let mut columns = Vec::new();
        columns.try_reserve_exact(most_nonzeros).map_err(|_| Error::TooLarge)?;
        let list = |i: u32, j: usize| {
            columns.push(j as u32);
            starts[j + 1] += 1;
            row_lengths[i as usize] += 1;
        };
        triangle.for_each_nonzero(n, |j| j, list)?;
        (0..n).for_each(|j| starts[j + 1] += starts[j]);

        let (mut rows, mut next, mut rest) =
            (filled(starts[n], 0)?, starts.clone(), &mut columns[..]);
        for (i, &length) in row_lengths.iter().enumerate() {
            let row = rest.split_off_mut(..length as usize).unwrap_or_default();
            row.sort_unstable();
            for &mut j in row {
                rows[next[j as usize]] = i as u32;
                next[j as usize] += 1;
            }
        }
        let (values, inverses) = (filled(starts[n], 0.0)?, filled(n, 0.0)?);
        Ok(Self { triangle, starts, rows, values, row_lengths, columns, inverses, next })
    }

    /// Factors the matrix, and returns whether it is positive definite. `element(k)` is the value of
    /// element k of the triangle. `row` is a workspace of n numbers.
    ///
    /// This is the up-looking method: row i of LD solves a triangular system with the rows above it.
    pub fn factor(&mut self, element: impl Fn(usize) -> f64, row: &mut [f64]) -> bool {
        let Self { triangle, starts, rows, values, row_lengths, inverses, next, .. } = self;
        next.copy_from_slice(starts);
        row.fill(0.0);
        let mut columns = &self.columns[..];
        for (i, &length) in row_lengths.iter().enumerate() {
            triangle.places(i).for_each(|k| row[triangle.columns[k] as usize] = element(k));
            let mut pivot = std::mem::take(&mut row[i]);
            for &j in columns.split_off(..length as usize).unwrap_or_default() {
                let j = j as usize;
                let (solved, above) = (std::mem::take(&mut row[j]), starts[j]..next[j]);
                for (&k, l) in rows[above.clone()].iter().zip(&values[above]) {
                    row[k as usize] -= l * solved;
                }
                let l = solved * inverses[j];
                (values[next[j]], pivot) = (l, pivot - l * solved);
                next[j] += 1;
            }
            inverses[i] = pivot.recip();
            if !(pivot > 0.0 && inverses[i].is_normal()) {
                return false;
            }
        }
        true
    }

    /// Replaces `v` by (LDLᵀ)⁻¹v.
    pub fn solve(&self, v: &mut [f64]) {
        let column = |j: usize| {
            let places = self.starts[j]..self.starts[j + 1];
            self.rows[places.clone()].iter().map(|&i| i as usize).zip(&self.values[places])
        };
        for j in 0..v.len() {
            let solved = v[j];
            column(j).for_each(|(i, l)| v[i] -= l * solved);
        }
        for j in (0..v.len()).rev() {
            v[j] = column(j).rev().fold(v[j] * self.inverses[j], |sum, (i, l)| sum - l * v[i]);
        }
    }
}
