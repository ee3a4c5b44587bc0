//! The sparsity pattern of a symmetric matrix.

use crate::error::{Error, filled, push};
use std::ops::Range;
use std::sync::Arc;

/// Indices are stored in 32 bits, so a pattern must have fewer elements than this.
const MOST_ELEMENTS: usize = 1 << 30;

/// The elements of a symmetric matrix that may be nonzero. A pattern always includes the diagonal. Its
/// clones share their storage.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pattern(Arc<Rows>);

/// Both triangles in compressed sparse row form, with each row in ascending order.
#[derive(Debug, PartialEq, Eq)]
struct Rows {
    starts: Vec<u32>,
    columns: Vec<u32>,
}

impl Pattern {
    /// Builds the pattern on `n` variables that contains the diagonal, and both (i, j) and (j, i) for
    /// each of the `elements`. They may come in any order, and may be repeated.
    pub fn new(
        n: usize,
        elements: impl IntoIterator<Item = (usize, usize)>,
    ) -> Result<Self, Error> {
        if n >= MOST_ELEMENTS {
            return Err(Error::TooLarge);
        }
        let (mut pairs, mut ends) = (Vec::new(), filled(n, 1_usize)?);
        for (row, column) in elements {
            if row.max(column) >= n {
                return Err(Error::Index { row, column, n });
            } else if row != column {
                push(&mut pairs, (row as u32, column as u32))?;
                ends[row] += 1;
                ends[column] += 1;
            }
        }
        let mut total = 0;
        for end in &mut ends {
            total += std::mem::replace(end, total);
        }
        let mut columns = filled(total, 0)?;
        let both_ways = pairs.into_iter().flat_map(|(i, j)| [(i, j), (j, i)]);
        for (i, j) in (0..n as u32).map(|i| (i, i)).chain(both_ways) {
            columns[ends[i as usize]] = j;
            ends[i as usize] += 1;
        }

        let (mut starts, mut start, mut kept) = (filled(n + 1, 0)?, 0, 0);
        for (i, end) in ends.into_iter().enumerate() {
            columns[start..end].sort_unstable();
            for k in start..end {
                if k == start || columns[k] != columns[kept - 1] {
                    columns[kept] = columns[k];
                    kept += 1;
                }
            }
            (start, starts[i + 1]) = (end, kept as u32);
        }
        columns.truncate(kept);
        columns.shrink_to_fit();
        match kept < MOST_ELEMENTS {
            true => Ok(Self(Arc::new(Rows { starts, columns }))),
            false => Err(Error::TooLarge),
        }
    }

    /// The number of variables, which is also the number of rows.
    pub fn variables(&self) -> usize {
        self.0.starts.len() - 1
    }

    /// The number of elements, in both triangles.
    pub fn elements(&self) -> usize {
        self.0.columns.len()
    }

    /// The columns of the elements in row `i`, in ascending order.
    #[inline]
    pub fn row(&self, i: usize) -> &[u32] {
        &self.0.columns[self.places(i)]
    }

    /// The pattern that contains the elements of both patterns.
    pub fn union(&self, other: &Self) -> Result<Self, Error> {
        Self::new(self.variables(), self.lower_triangle().chain(other.lower_triangle()))
    }

    pub(crate) fn lower_triangle(&self) -> impl Iterator<Item = (usize, usize)> {
        let row = |i| self.row(i).iter().map(move |&j| (i, j as usize)).filter(|(i, j)| j <= i);
        (0..self.variables()).flat_map(row)
    }

    /// The places of the elements of row `i`. A place is an index into the list of all elements.
    #[inline]
    pub(crate) fn places(&self, i: usize) -> Range<usize> {
        self.0.starts[i] as usize..self.0.starts[i + 1] as usize
    }

    /// The place and the column of each element in row `i`.
    #[inline]
    pub(crate) fn entries(&self, i: usize) -> impl Iterator<Item = (usize, usize)> {
        self.places(i).zip(self.row(i).iter().map(|&j| j as usize))
    }

    #[inline]
    pub(crate) fn place(&self, i: usize, j: usize) -> Option<usize> {
        self.row(i).binary_search(&(j as u32)).ok().map(|k| self.0.starts[i] as usize + k)
    }

    pub(crate) fn diagonal_place(&self, i: usize) -> usize {
        self.0.starts[i] as usize + self.row(i).partition_point(|&j| (j as usize) < i)
    }

    /// Calls `visit([i, j], [place of (i, j), place of (j, i)])` for each element with j ≤ i.
    pub(crate) fn for_each_pair(&self, mut visit: impl FnMut([usize; 2], [usize; 2])) {
        // The rows i are visited in ascending order, which is also the order of the elements (j, i) in
        // row j.
        let mut next: Vec<usize> = (0..self.variables()).map(|j| self.diagonal_place(j)).collect();
        for i in 0..self.variables() {
            for (place, j) in self.entries(i).take_while(|&(_, j)| j <= i) {
                visit([i, j], [place, next[j]]);
                next[j] += 1;
            }
        }
    }

    pub(crate) fn compressed(&self) -> (&[u32], &[u32]) {
        (&self.0.starts, &self.0.columns)
    }
}
