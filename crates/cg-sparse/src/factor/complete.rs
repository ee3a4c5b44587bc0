//! The complete Cholesky factor, in the approximate minimum degree order (Amestoy, Davis and Duff 1996).

use super::Cost;
use super::columns::Columns;
use super::panels::Panels;
use super::symbolic::Triangle;
use crate::error::check_memory;
use crate::{Error, Matrix, Pattern};

/// The factor is stored as dense panels if it takes more than this many multiplications per nonzero.
const PANELS_FROM: f64 = 8.0;
/// The memory for one nonzero of the factor: its value, and its share of the indices and stored zeros.
const BYTES_PER_ELEMENT: f64 = 12.0;
/// The workspace of the ordering, in 8-byte words per element of the matrix and per variable.
const ORDERING_WORDS: [usize; 2] = [2, 18];

/// An order of elimination that keeps the factor sparse.
pub(super) struct Ordering {
    /// The variable at each position, and the position of each variable.
    variables: Vec<u32>,
    positions: Vec<u32>,
    /// An upper bound on the number of nonzeros below the diagonal of the factor.
    most_nonzeros: usize,
    has_panels: bool,
}

impl Ordering {
    /// Orders the variables, and predicts the cost of the factor in that order.
    pub fn new(pattern: &Pattern) -> Result<(Self, Cost), Error> {
        let (n, (starts, columns)) = (pattern.variables(), pattern.compressed());
        // `amd` would abort the process if an allocation failed.
        let [per_element, per_variable] = ORDERING_WORDS;
        check_memory::<u64>(
            n.saturating_mul(per_variable).saturating_add(per_element * columns.len()),
        )?;
        // `amd` orders a row last if it has more than `dense`·√n elements. It adds up the indices in any
        // other row as a `u32`, so `dense`·√n·n < 2³² keeps that sum from overflowing.
        let mut control = amd::Control::default();
        control.dense = control.dense.min(f64::from(u32::MAX) / (n as f64 * (n as f64).sqrt()));
        let (variables, positions, counts) =
            amd::order(n as u32, starts, columns, &control).expect("a pattern's indices are valid");
        let (divisions, products) = (counts.n_div as f64, counts.n_mult_subs_ldl as f64);
        let (elements, work) = (divisions + n as f64, divisions + products);
        let has_panels = work > PANELS_FROM * elements;
        let ordering = Self { variables, positions, most_nonzeros: counts.lnz, has_panels };
        Ok((ordering, Cost { bytes: BYTES_PER_ELEMENT * elements, work }))
    }
}

pub(super) struct Complete {
    /// The variable at each position in the order of elimination.
    variables: Vec<u32>,
    /// For each element of the reordered lower triangle, its index in the matrix.
    sources: Vec<u32>,
    storage: Storage,
    /// A workspace for one vector in the order of elimination.
    reordered: Vec<f64>,
}

enum Storage {
    Columns(Columns),
    Panels(Panels),
}

impl Complete {
    /// Makes the symbolic analysis, and allocates the factor.
    pub fn new(pattern: &Pattern, ordering: &Ordering) -> Result<Self, Error> {
        let Ordering { variables, positions, most_nonzeros, has_panels } = ordering;
        let (triangle, sources) = Triangle::new(pattern, variables, positions)?;
        let storage = match has_panels {
            true => Storage::Panels(Panels::new(&triangle)?),
            false => Storage::Columns(Columns::new(triangle, *most_nonzeros)?),
        };
        let reordered = vec![0.0; variables.len()];
        Ok(Self { variables: variables.clone(), sources, storage, reordered })
    }

    /// Factors the matrix, and returns whether it is positive definite.
    pub fn factor(&mut self, matrix: &Matrix) -> bool {
        let element = |k: usize| matrix.values[self.sources[k] as usize];
        match &mut self.storage {
            Storage::Columns(columns) => columns.factor(element, &mut self.reordered),
            Storage::Panels(panels) => panels.factor(element),
        }
    }

    /// Multiplies `v` by the inverse of the matrix that was last factored.
    pub fn solve(&mut self, v: &mut [f64]) {
        self.reordered.iter_mut().zip(&self.variables).for_each(|(to, &i)| *to = v[i as usize]);
        match &mut self.storage {
            Storage::Columns(columns) => columns.solve(&mut self.reordered),
            Storage::Panels(panels) => panels.solve(&mut self.reordered),
        }
        self.reordered.iter().zip(&self.variables).for_each(|(from, &i)| v[i as usize] = *from);
    }
}
