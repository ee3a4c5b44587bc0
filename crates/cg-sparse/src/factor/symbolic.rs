//! The symbolic analysis, which finds the nonzeros of the Cholesky factor L from the matrix's pattern.
//!
//! In the elimination tree, the parent of column j is the row of its first nonzero below the diagonal.
//! Row i of L is nonzero in exactly the columns on the paths that lead from the nonzeros in row i of the
//! matrix up to column i (Liu 1990).

use crate::error::filled;
use crate::{Error, Pattern};
use std::ops::Range;

const NONE: u32 = u32::MAX;
/// Each entry is (w, z). Two supernodes are merged if, for some entry, the result has at most w columns
/// and at most the fraction z of its elements are zeros (Ashcraft and Grimes 1989).
const MERGING: [(usize, f64); 4] = [(4, 0.6), (16, 0.25), (48, 0.1), (usize::MAX, 0.05)];

/// The pattern of the reordered matrix's lower triangle, stored by rows. A row is not sorted.
pub(super) struct Triangle {
    starts: Vec<u32>,
    pub columns: Vec<u32>,
}

impl Triangle {
    /// Reorders `pattern` so that row k belongs to `variables[k]`. `positions` is the inverse of that
    /// permutation. Also returns the index in `pattern` of each element of the triangle.
    pub fn new(
        pattern: &Pattern,
        variables: &[u32],
        positions: &[u32],
    ) -> Result<(Self, Vec<u32>), Error> {
        let (n, len) = (variables.len(), (pattern.elements() + variables.len()) / 2);
        let (mut starts, mut columns) = (filled(n + 1, 0)?, filled(len, 0)?);
        let (mut sources, mut next) = (filled(len, 0)?, 0);
        for (i, &variable) in variables.iter().enumerate() {
            for (place, j) in pattern.entries(variable as usize) {
                if positions[j] as usize <= i {
                    (columns[next], sources[next]) = (positions[j], place as u32);
                    next += 1;
                }
            }
            starts[i + 1] = next as u32;
        }
        Ok((Self { starts, columns }, sources))
    }

    pub fn order(&self) -> usize {
        self.starts.len() - 1
    }

    /// The indices of the elements of row `i`.
    #[inline]
    pub fn places(&self, i: usize) -> Range<usize> {
        self.starts[i] as usize..self.starts[i + 1] as usize
    }

    /// Calls `visit(i, node)` once for each node that has a nonzero of L in a row i below its own
    /// columns, in ascending order of i. A node is a column or a supernode: `node_of` maps each
    /// column to one of the `nodes`. Returns the parent of each node in the elimination tree.
    #[inline]
    pub fn for_each_nonzero(
        &self,
        nodes: usize,
        node_of: impl Fn(u32) -> u32,
        mut visit: impl FnMut(u32, usize),
    ) -> Result<Vec<u32>, Error> {
        let (mut parents, mut last_rows) = (filled(nodes, NONE)?, filled(nodes, NONE)?);
        for i in 0..self.order() as u32 {
            let root = node_of(i);
            last_rows[root as usize] = i;
            for &j in &self.columns[self.places(i as usize)] {
                let mut node = node_of(j) as usize;
                while last_rows[node] != i {
                    last_rows[node] = i;
                    visit(i, node);
                    if parents[node] == NONE {
                        parents[node] = root;
                    }
                    node = parents[node] as usize;
                }
            }
        }
        Ok(parents)
    }
}

/// Adjacent columns of L that are stored with the same rows, as one dense block.
pub(super) struct Supernode {
    pub columns: Range<usize>,
    /// The number of rows below those of its own columns.
    rows_below: usize,
    /// The number of its elements that are nonzeros of L. The others are stored zeros.
    nonzeros: usize,
}

impl Supernode {
    /// The number of its rows, including those of its own columns.
    pub fn height(&self) -> usize {
        self.columns.len() + self.rows_below
    }

    /// The union with a `child` that directly precedes it, unless that would store too many zeros.
    fn merged(&self, child: &Self) -> Option<Self> {
        let (columns, nonzeros) =
            (child.columns.start..self.columns.end, child.nonzeros + self.nonzeros);
        let width = columns.len() as f64;
        let stored = width * (0.5 * (width + 1.0) + self.rows_below as f64);
        let zeros = 1.0 - nonzeros as f64 / stored;
        let is_dense = MERGING.iter().any(|&(w, z)| columns.len() <= w && zeros <= z);
        is_dense.then_some(Self { columns, nonzeros, ..*self })
    }
}

/// Divides the columns of L into supernodes. Also returns the rows of all the supernodes, one after
/// another. Those of each are in ascending order, and begin with its own columns.
pub(super) fn supernodes(triangle: &Triangle) -> Result<(Vec<Supernode>, Vec<u32>), Error> {
    let n = triangle.order();
    let mut counts = filled(n, 0_u32)?;
    let parents = triangle.for_each_nonzero(n, |j| j, |_, j| counts[j] += 1)?;

    let (mut supernodes, mut start) = (Vec::<Supernode>::new(), 0);
    for end in 1..=n {
        if end < n && parents[end - 1] == end as u32 && counts[end - 1] == counts[end] + 1 {
            // The next column has the same rows, so it joins the supernode without adding a zero.
            continue;
        }
        let columns = std::mem::replace(&mut start, end)..end;
        let nonzeros = counts[columns.clone()].iter().map(|&count| count as usize + 1).sum();
        let mut supernode = Supernode { columns, rows_below: counts[end - 1] as usize, nonzeros };
        while let Some(previous) = supernodes.last()
            && parents[previous.columns.end - 1] < end as u32
            && let Some(merged) = supernode.merged(previous)
        {
            supernode = merged;
            supernodes.pop();
        }
        supernodes.push(supernode);
    }

    let mut rows = filled(supernodes.iter().map(Supernode::height).sum(), 0)?;
    let (mut supernode_of, mut next, mut first) = (counts, filled(supernodes.len(), 0)?, 0);
    for (index, supernode) in supernodes.iter().enumerate() {
        for (row, j) in rows[first..].iter_mut().zip(supernode.columns.clone()) {
            (*row, supernode_of[j]) = (j as u32, index as u32);
        }
        next[index] = first + supernode.columns.len();
        first += supernode.height();
    }
    let append = |i, supernode: usize| {
        rows[next[supernode]] = i;
        next[supernode] += 1;
    };
    triangle.for_each_nonzero(supernodes.len(), |j| supernode_of[j as usize], append)?;
    Ok((supernodes, rows))
}
