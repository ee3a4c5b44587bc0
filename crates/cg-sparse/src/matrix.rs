//! A symmetric sparse matrix.

use crate::Pattern;
use crate::error::{Error, filled, push};

/// A symmetric sparse matrix.
#[derive(Clone, Debug, PartialEq)]
pub struct Matrix {
    pub(crate) pattern: Pattern,
    /// The values, in the order of the pattern's elements.
    pub(crate) values: Vec<f64>,
}

impl Matrix {
    /// Builds a matrix from the elements that `write` gives by calling `add(row, column, value)`.
    /// Values for the same element are summed. `write` may give one triangle, which is mirrored, or
    /// both, which are averaged.
    ///
    /// The pattern of the result is the union of `least` and the nonzero elements that are given.
    pub fn assemble(
        least: &Pattern,
        write: impl FnOnce(&mut dyn FnMut(usize, usize, f64)),
    ) -> Result<Self, Error> {
        let (n, mut matrix) = (least.variables(), Self::zeros(least)?);
        let (mut others, mut result, mut triangles) = (Vec::new(), Ok(()), [false; 2]);
        write(&mut |row, column, value| {
            if row.max(column) >= n {
                result = result.and(Err(Error::Index { row, column, n }));
                return;
            }
            triangles[usize::from(row < column)] |= row != column && value != 0.0;
            match least.place(row, column) {
                Some(place) => matrix.values[place] += value,
                None if value == 0.0 => {}
                None => result = result.and(push(&mut others, (row, column, value))),
            }
        });
        result?;
        if !others.is_empty() {
            let elements = least.lower_triangle().chain(others.iter().map(|&(i, j, _)| (i, j)));
            let mut wider = Self::zeros(&Pattern::new(n, elements)?)?;
            let known = (0..n).flat_map(|i| matrix.row(i).map(move |(j, value)| (i, j, value)));
            for (i, j, value) in known.chain(others) {
                wider.pattern.place(i, j).into_iter().for_each(|at| wider.values[at] += value);
            }
            matrix = wider;
        }
        let (Self { pattern, values }, share) =
            (&mut matrix, if triangles == [true; 2] { 0.5 } else { 1.0 });
        pattern.for_each_pair(|_, [lower, upper]| {
            if lower != upper {
                values[lower] = share * (values[lower] + values[upper]);
                values[upper] = values[lower];
            }
        });
        Ok(matrix)
    }

    /// Returns the same matrix without the zero elements that lie outside `least`. Its factor may be
    /// far smaller.
    pub fn pruned(&self, least: &Pattern) -> Result<Self, Error> {
        Self::assemble(least, |add| {
            for i in 0..self.pattern.variables() {
                self.row(i).take_while(|&(j, _)| j <= i).for_each(|(j, value)| add(i, j, value));
            }
        })
    }

    pub(crate) fn zeros(pattern: &Pattern) -> Result<Self, Error> {
        Ok(Self { pattern: pattern.clone(), values: filled(pattern.elements(), 0.0)? })
    }

    /// The matrix's pattern.
    pub fn pattern(&self) -> &Pattern {
        &self.pattern
    }

    /// The column and the value of each element in row `i`.
    #[inline]
    pub fn row(&self, i: usize) -> impl Iterator<Item = (usize, f64)> {
        let values = &self.values[self.pattern.places(i)];
        self.pattern.row(i).iter().zip(values).map(|(&j, &value)| (j as usize, value))
    }

    /// The element in row `i` and column `i`.
    pub fn diagonal(&self, i: usize) -> f64 {
        self.values[self.pattern.diagonal_place(i)]
    }

    /// The relative change from `earlier`: the largest, over the rows i, of Σⱼ |aᵢⱼ − bᵢⱼ| / Σⱼ
    /// max(|aᵢⱼ|, |bᵢⱼ|). It is infinite if the patterns differ.
    pub fn change_from(&self, earlier: &Self) -> f64 {
        if self.pattern != earlier.pattern {
            return f64::INFINITY;
        }
        let of_row = |i| {
            let pairs = self.row(i).zip(earlier.row(i)).map(|((_, a), (_, b))| (a, b));
            let (change, size) = pairs.fold((0.0, 0.0), |(change, size), (a, b)| {
                (change + (a - b).abs(), size + a.abs().max(b.abs()))
            });
            change / size
        };
        (0..self.pattern.variables()).map(of_row).fold(0.0, f64::max)
    }

    pub(crate) fn multiply(&self, v: &[f64], product: &mut [f64]) {
        for (i, product) in product.iter_mut().enumerate() {
            *product = self.row(i).map(|(j, value)| value * v[j]).sum();
        }
    }
}

/// The inner product. It keeps four partial sums, so that the compiler can use vector instructions.
#[inline]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<4>(), b[..a.len()].as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in a.iter().zip(b) {
        sums = [0, 1, 2, 3].map(|k| sums[k] + a[k] * b[k]);
    }
    a_rest
        .iter()
        .zip(b_rest)
        .fold(sums[0] + sums[2] + (sums[1] + sums[3]), |sum, (a, b)| sum + a * b)
}

/// to ← to + factor·v
#[inline]
pub(crate) fn add_multiple(to: &mut [f64], factor: f64, v: &[f64]) {
    to.iter_mut().zip(v).for_each(|(to, v)| *to += factor * v);
}
