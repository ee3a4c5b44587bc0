//! The coefficients of linear constraints, and stored Jacobians.

/// A row, a column and a value.
pub(crate) type Entry = (usize, usize, f64);

/// The coefficients of linear constraints: a row for each constraint, and a column for each variable.
/// Its shape is checked when a solve starts.
#[derive(Clone, Debug, PartialEq)]
pub struct Matrix {
    pub(crate) rows: usize,
    pub(crate) elements: Elements,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Elements {
    Dense(Vec<f64>),
    Sparse(Vec<Entry>),
}

impl Matrix {
    /// A dense matrix with `rows` rows, from all its elements in row-major order.
    pub fn dense(rows: usize, elements: Vec<f64>) -> Self {
        Self { rows, elements: Elements::Dense(elements) }
    }

    /// A sparse matrix with `rows` rows, from its non-zero elements as `(row, column, value)` in
    /// any order. Entries with the same indices are summed.
    pub fn sparse(rows: usize, entries: Vec<(usize, usize, f64)>) -> Self {
        Self { rows, elements: Elements::Sparse(entries) }
    }
}

impl Elements {
    /// Calls `visit(row, column, value)` for each stored element of a matrix with `n` columns.
    pub fn for_each(&self, n: usize, mut visit: impl FnMut(usize, usize, f64)) {
        match self {
            Self::Dense(elements) => {
                for (j, row) in elements.chunks_exact(n.max(1)).enumerate() {
                    row.iter().enumerate().for_each(|(i, &a)| visit(j, i, a));
                }
            }
            Self::Sparse(entries) => entries.iter().for_each(|&(j, i, a)| visit(j, i, a)),
        }
    }

    /// out = A·x
    pub fn times(&self, x: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        match self {
            Self::Dense(elements) => {
                let rows = elements.chunks_exact(x.len().max(1));
                out.iter_mut().zip(rows).for_each(|(out, row)| *out = dot(row, x));
            }
            Self::Sparse(entries) => entries.iter().for_each(|&(j, i, a)| out[j] += a * x[i]),
        }
    }

    /// out −= Aᵀ·w. A row with wⱼ = 0 is skipped, so it may hold non-finite values.
    pub fn subtract_transposed(&self, w: &[f64], out: &mut [f64]) {
        match self {
            Self::Dense(elements) => {
                let rows = elements.chunks_exact(out.len().max(1)).zip(w);
                rows.filter(|(_, w)| **w != 0.0).for_each(|(row, w)| add_scaled(out, -w, row));
            }
            Self::Sparse(entries) => {
                let weighted = entries.iter().filter(|entry| w[entry.0] != 0.0);
                weighted.for_each(|&(j, i, a)| out[i] -= w[j] * a);
            }
        }
    }

    /// Describes why this is not a `rows` × `n` matrix, or returns `None` if it is one.
    pub fn misfit(&self, rows: usize, n: usize) -> Option<String> {
        match self {
            Self::Dense(elements) => (Some(elements.len()) != rows.checked_mul(n)).then(|| {
                let found = elements.len();
                format!("its matrix has {found} elements; give {rows} row(s) of {n}")
            }),
            Self::Sparse(entries) => {
                let (j, i, _) = entries.iter().find(|&&(j, i, _)| j >= rows || i >= n)?;
                Some(format!(
                    "its matrix has an entry at ({j}, {i}); give rows below {rows} and columns below {n}"
                ))
            }
        }
    }
}

/// The dot product. Eight partial sums let the compiler use SIMD. Long vectors are summed pairwise,
/// so that the rounding error of a million terms stays near that of a thousand.
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    const BLOCK: usize = 1024;
    if a.len() > BLOCK {
        let half = a.len() / 2;
        return dot(&a[..half], &b[..half]) + dot(&a[half..], &b[half..]);
    }
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        sums = std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane]);
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

/// y += α·x
pub(crate) fn add_scaled(y: &mut [f64], alpha: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += alpha * x);
}

/// The largest magnitude, or 0.
pub(crate) fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, |most, value| most.max(value.abs()))
}

/// The 2-norm.
pub(crate) fn length(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(|value| value * value).sum::<f64>().sqrt()
}

pub(crate) fn are_finite(values: &[f64]) -> bool {
    values.iter().fold(true, |finite, value| finite & value.is_finite())
}
