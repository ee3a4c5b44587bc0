//! A group of constraints, as the user states it.

use crate::matrix::{Elements, Entry, Matrix};
use std::convert::Infallible;
use std::fmt;

/// The return type of a closure: either a plain value, or a `Result` whose error ends the solve.
pub trait Returned<T, E> {
    /// Converts the returned value to a `Result`.
    fn into_result(self) -> Result<T, E>;
}

impl Returned<f64, Infallible> for f64 {
    fn into_result(self) -> Result<f64, Infallible> {
        Ok(self)
    }
}

impl<E> Returned<(), E> for () {
    fn into_result(self) -> Result<(), E> {
        Ok(())
    }
}

impl<T, E> Returned<T, E> for Result<T, E> {
    fn into_result(self) -> Self {
        self
    }
}

/// A function of one vector that writes to `Out`.
pub(crate) type Writer<'a, Out, E> = Box<dyn FnMut(&[f64], &mut Out) -> Result<(), E> + 'a>;
type Product<'a, E> = Box<dyn FnMut(&[f64], &[f64], &mut [f64]) -> Result<(), E> + 'a>;

pub(crate) enum Function<'a, E> {
    Linear(Elements),
    Nonlinear(Writer<'a, [f64], E>),
}

pub(crate) enum Jacobian<'a, E> {
    /// The function is linear, so its matrix is the Jacobian, or the Jacobian is taken by finite
    /// differences.
    Absent,
    Dense(Writer<'a, [f64], E>),
    Sparse(Writer<'a, Vec<Entry>, E>),
    Product(Product<'a, E>),
}

/// One or more constraints `lower ≤ c(x) ≤ upper`. Each element of c is called a *row*. By default
/// both limits are 0, so the constraint is `c(x) = 0`.
///
/// If you give no Jacobian for a nonlinear c, it is computed by finite differences, which takes at
/// least n calls of c for each gradient. Outside its domain, c should write NaN or infinity.
#[must_use]
pub struct Constraint<'a, E = Infallible> {
    pub(crate) rows: usize,
    pub(crate) function: Function<'a, E>,
    pub(crate) jacobian: Jacobian<'a, E>,
    /// One limit for each row, or one for all.
    pub(crate) lower: Vec<f64>,
    pub(crate) upper: Vec<f64>,
    pub(crate) name: Option<String>,
}

impl<'a, E> Constraint<'a, E> {
    /// The linear constraint with c(x) = A·x, where A is `matrix`.
    pub fn linear(matrix: Matrix) -> Self {
        Self::new(matrix.rows, Function::Linear(matrix.elements))
    }

    /// A nonlinear constraint with `rows` rows. `values(x, c)` must overwrite every element of `c`.
    pub fn nonlinear<R: Returned<(), E>>(
        rows: usize,
        mut values: impl FnMut(&[f64], &mut [f64]) -> R + 'a,
    ) -> Self {
        Self::new(rows, Function::Nonlinear(Box::new(move |x, c| values(x, c).into_result())))
    }

    fn new(rows: usize, function: Function<'a, E>) -> Self {
        let (lower, upper) = (vec![0.0], vec![0.0]);
        Self { rows, function, jacobian: Jacobian::Absent, lower, upper, name: None }
    }

    /// Supplies a dense Jacobian. `jacobian(x, a)` writes ∂cⱼ/∂xᵢ to `a[j * n + i]`, where n is the
    /// number of variables. `a` is filled with zeros before each call.
    pub fn dense_jacobian<R: Returned<(), E>>(
        self,
        mut jacobian: impl FnMut(&[f64], &mut [f64]) -> R + 'a,
    ) -> Self {
        let jacobian = Jacobian::Dense(Box::new(move |x, a| jacobian(x, a).into_result()));
        Self { jacobian, ..self }
    }

    /// Supplies a sparse Jacobian. `jacobian(x, entries)` pushes `(j, i, ∂cⱼ/∂xᵢ)` for each
    /// non-zero element onto `entries`, which starts empty. The pattern may change from call to
    /// call, and entries with the same indices are summed.
    pub fn sparse_jacobian<R: Returned<(), E>>(
        self,
        mut jacobian: impl FnMut(&[f64], &mut Vec<(usize, usize, f64)>) -> R + 'a,
    ) -> Self {
        let jacobian = Jacobian::Sparse(Box::new(move |x, a| jacobian(x, a).into_result()));
        Self { jacobian, ..self }
    }

    /// Supplies the Jacobian as a product with its transpose, so that no matrix is stored.
    /// `product(x, w, out)` writes Σⱼ wⱼ·∇cⱼ(x) to `out`, which is filled with zeros before each
    /// call. Reverse-mode differentiation and adjoint solves compute exactly this.
    pub fn transposed_product<R: Returned<(), E>>(
        self,
        mut product: impl FnMut(&[f64], &[f64], &mut [f64]) -> R + 'a,
    ) -> Self {
        let product = Box::new(move |x: &_, w: &_, out: &mut _| product(x, w, out).into_result());
        Self { jacobian: Jacobian::Product(product), ..self }
    }

    /// Requires c(x) = `value` in every row.
    pub fn equal_to(self, value: f64) -> Self {
        self.between(&[value], &[value])
    }

    /// Requires c(x) ≥ `lower` in every row, and removes any upper limit.
    pub fn at_least(self, lower: f64) -> Self {
        self.between(&[lower], &[f64::INFINITY])
    }

    /// Requires c(x) ≤ `upper` in every row, and removes any lower limit.
    pub fn at_most(self, upper: f64) -> Self {
        self.between(&[f64::NEG_INFINITY], &[upper])
    }

    /// Requires `lower ≤ c(x) ≤ upper`. Each slice holds either one limit for each row, or a single
    /// limit for all rows. Use an infinite limit for a side that is unconstrained, and equal limits
    /// for an equality.
    pub fn between(self, lower: &[f64], upper: &[f64]) -> Self {
        Self { lower: lower.to_vec(), upper: upper.to_vec(), ..self }
    }

    /// Sets the name that messages use for this constraint. The default is "constraint k", where k
    /// counts from 0 in the order in which the constraints were added.
    pub fn named(self, name: impl Into<String>) -> Self {
        Self { name: Some(name.into()), ..self }
    }

    /// The same constraint, whose errors pass through `convert`.
    pub(crate) fn map_errors<F>(self, convert: &'a dyn Fn(E) -> F) -> Constraint<'a, F> {
        let function = match self.function {
            Function::Linear(matrix) => Function::Linear(matrix),
            Function::Nonlinear(mut call) => {
                Function::Nonlinear(Box::new(move |x, c| call(x, c).map_err(convert)))
            }
        };
        let jacobian = match self.jacobian {
            Jacobian::Absent => Jacobian::Absent,
            Jacobian::Dense(mut call) => {
                Jacobian::Dense(Box::new(move |x, a| call(x, a).map_err(convert)))
            }
            Jacobian::Sparse(mut call) => {
                Jacobian::Sparse(Box::new(move |x, a| call(x, a).map_err(convert)))
            }
            Jacobian::Product(mut call) => {
                Jacobian::Product(Box::new(move |x, w, out| call(x, w, out).map_err(convert)))
            }
        };
        let Self { rows, lower, upper, name, .. } = self;
        Constraint { rows, function, jacobian, lower, upper, name }
    }

    /// Describes why the constraint is invalid for `n` variables, or returns `None` if it is valid.
    pub(crate) fn fault(&self, n: usize) -> Option<String> {
        let rows = self.rows;
        if let Some(side) =
            [&self.lower, &self.upper].iter().find(|s| ![1, rows].contains(&s.len()))
        {
            let found = side.len();
            return Some(format!(
                "it has {found} limits for {rows} row(s); give one limit for each row, or one for all rows"
            ));
        }
        for row in 0..self.lower.len().max(self.upper.len()).min(rows) {
            let (lower, upper) = self.limits(row);
            if !(lower <= upper && lower < f64::INFINITY && upper > f64::NEG_INFINITY) {
                return Some(format!(
                    "row {row} has the limits {lower:?} and {upper:?}; give lower ≤ upper with a finite \
                     value between them, and ±infinity for no limit"
                ));
            }
        }
        match (&self.function, &self.jacobian) {
            (Function::Linear(matrix), Jacobian::Absent) => matrix.misfit(rows, n),
            (Function::Linear(_), _) => {
                Some("it is linear, so its matrix is its Jacobian; do not give another".into())
            }
            _ => None,
        }
    }

    pub(crate) fn limits(&self, row: usize) -> (f64, f64) {
        let of = |side: &[f64]| side[row.min(side.len() - 1)];
        (of(&self.lower), of(&self.upper))
    }
}

impl<E> fmt::Debug for Constraint<'_, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Constraint");
        fields.field("name", &self.name).field("rows", &self.rows).finish_non_exhaustive()
    }
}
