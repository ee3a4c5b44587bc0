//! The Cholesky factor in faer's minimum-degree order, on faer's symbolic analysis.

use super::Cost;
use super::panels::Panels;
use crate::error::filled;
use crate::{Error, Matrix, Pattern};
use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::sparse::linalg::cholesky::{simplicial, supernodal};
use faer::sparse::linalg::{SymbolicSupernodalParams, amd};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};

/// Dense blocks pay once a factor takes this many multiplications for each of its elements.
const BLOCKS_FROM: f64 = 8.0;
/// Blocks of up to so many columns are merged if at most this part of the result is zeros.
const MERGING: [(usize, f64); 4] = [(4, 0.6), (16, 0.25), (48, 0.1), (usize::MAX, 0.05)];
/// A value, and its share of the indices and of the zeros in the blocks.
const BYTES_PER_ELEMENT: f64 = 12.0;

/// An order of elimination that keeps the factor sparse.
pub(super) struct Ordering {
    /// The variable at each position, and the position of each variable.
    variables: Vec<u32>,
    positions: Vec<u32>,
    has_blocks: bool,
}

impl Ordering {
    pub fn new(pattern: &Pattern) -> Result<(Self, Cost), Error> {
        let (n, (starts, columns)) = (pattern.variables(), pattern.compressed());
        let (mut variables, mut positions) = (vec![0; n], vec![0; n]);
        let graph = SymbolicSparseColMatRef::new_checked(n, n, starts, None, columns);
        let mut scratch = scratch(amd::order_scratch::<u32>(n, columns.len()))?;
        let stack = MemStack::new(&mut scratch);
        let counts = amd::order(&mut variables, &mut positions, graph, Default::default(), stack)
            .map_err(|_| Error::TooLarge)?;
        let (elements, work) = (counts.n_div + n as f64, counts.n_div + counts.n_mult_subs_ldl);
        let ordering = Self { variables, positions, has_blocks: work > BLOCKS_FROM * elements };
        Ok((ordering, Cost { bytes: BYTES_PER_ELEMENT * elements, work }))
    }
}

pub(super) struct Complete {
    variables: Vec<u32>,
    /// For each element of the reordered upper triangle, its place in the matrix.
    sources: Vec<u32>,
    storage: Storage,
    reordered: Vec<f64>,
}

enum Storage {
    Columns(Columns),
    Panels(Panels),
}

/// A factor with few elements in each column, as a chain or a narrow band has.
struct Columns {
    /// The reordered upper triangle, by columns.
    starts: Vec<u32>,
    rows: Vec<u32>,
    upper: Vec<f64>,
    symbolic: simplicial::SymbolicSimplicialCholesky<u32>,
    values: Vec<f64>,
    scratch: MemBuffer,
}

impl Complete {
    pub fn new(pattern: &Pattern, ordering: &Ordering) -> Result<Self, Error> {
        let (n, Ordering { variables, positions, has_blocks }) = (pattern.variables(), ordering);
        let (mut starts, half) = (vec![0; n + 1], (pattern.elements() + n) / 2);
        let (mut rows, mut sources, mut next) = (filled(half, 0)?, filled(half, 0)?, 0);
        for (column, &variable) in variables.iter().enumerate() {
            for (place, j) in pattern.entries(variable as usize) {
                if positions[j] as usize <= column {
                    (rows[next], sources[next]) = (positions[j], place as u32);
                    next += 1;
                }
            }
            starts[column + 1] = next as u32;
        }

        let upper = SymbolicSparseColMatRef::new_unsorted_checked(n, n, &starts, None, &rows);
        let mut buffer = scratch(StackReq::any_of(&[
            simplicial::prefactorize_symbolic_cholesky_scratch::<u32>(n, half),
            simplicial::factorize_simplicial_symbolic_cholesky_scratch::<u32>(n),
            supernodal::factorize_supernodal_symbolic_cholesky_scratch::<u32>(n),
        ]))?;
        let (stack, mut parents, mut counts) = (MemStack::new(&mut buffer), vec![0; n], vec![0; n]);
        let tree =
            simplicial::prefactorize_symbolic_cholesky(&mut parents, &mut counts, upper, stack);
        let storage = if *has_blocks {
            let merging = SymbolicSupernodalParams { relax: Some(&MERGING) };
            let symbolic = supernodal::factorize_supernodal_symbolic_cholesky(
                upper, tree, &counts, stack, merging,
            );
            Storage::Panels(Panels::new(&symbolic.map_err(|_| Error::TooLarge)?, &starts, &rows)?)
        } else {
            let symbolic =
                simplicial::factorize_simplicial_symbolic_cholesky(upper, tree, &counts, stack)
                    .map_err(|_| Error::TooLarge)?;
            Storage::Columns(Columns {
                values: filled(symbolic.len_val(), 0.0)?,
                upper: filled(half, 0.0)?,
                scratch: scratch(
                    simplicial::factorize_simplicial_numeric_llt_scratch::<u32, f64>(n),
                )?,
                starts,
                rows,
                symbolic,
            })
        };
        Ok(Self { variables: variables.clone(), sources, storage, reordered: vec![0.0; n] })
    }

    /// Returns whether the matrix is positive definite.
    pub fn factor(&mut self, matrix: &Matrix) -> bool {
        let upper = self.sources.iter().map(|&place| matrix.values[place as usize]);
        match &mut self.storage {
            Storage::Columns(columns) => columns.factor(upper),
            Storage::Panels(panels) => panels.factor(upper),
        }
    }

    pub fn solve(&mut self, v: &mut [f64]) {
        self.reordered.iter_mut().zip(&self.variables).for_each(|(to, &i)| *to = v[i as usize]);
        match &mut self.storage {
            Storage::Columns(columns) => columns.solve(&mut self.reordered),
            Storage::Panels(panels) => panels.solve(&mut self.reordered),
        }
        self.reordered.iter().zip(&self.variables).for_each(|(from, &i)| v[i as usize] = *from);
    }
}

impl Columns {
    fn factor(&mut self, upper: impl Iterator<Item = f64>) -> bool {
        self.upper.iter_mut().zip(upper).for_each(|(to, value)| *to = value);
        let n = self.symbolic.nrows();
        let shape =
            SymbolicSparseColMatRef::new_unsorted_checked(n, n, &self.starts, None, &self.rows);
        simplicial::factorize_simplicial_numeric_llt(
            &mut self.values,
            SparseColMatRef::new(shape, &self.upper),
            Default::default(),
            &self.symbolic,
            MemStack::new(&mut self.scratch),
        )
        .is_ok()
    }

    /// Each column of the factor begins with its diagonal element.
    fn solve(&self, v: &mut [f64]) {
        let (starts, rows) = (self.symbolic.col_ptr(), self.symbolic.row_idx());
        let below = |j: usize| {
            let places = starts[j] as usize + 1..starts[j + 1] as usize;
            rows[places.clone()].iter().map(|&i| i as usize).zip(&self.values[places])
        };
        for j in 0..v.len() {
            let solved = v[j] * self.values[starts[j] as usize].recip();
            v[j] = solved;
            below(j).for_each(|(i, l)| v[i] -= l * solved);
        }
        for j in (0..v.len()).rev() {
            let sum: f64 = below(j).map(|(i, l)| l * v[i]).sum();
            v[j] = (v[j] - sum) * self.values[starts[j] as usize].recip();
        }
    }
}

fn scratch(needed: StackReq) -> Result<MemBuffer, Error> {
    MemBuffer::try_new(needed).map_err(|_| Error::TooLarge)
}
