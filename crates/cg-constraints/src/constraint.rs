//! A group of constraints, as the user states it.

use crate::matrix::{Elements, Entry, Matrix};
use std::convert::Infallible;
use std::fmt;

/// What a closure may return: its plain result, or a `Result` whose error ends the solve.
pub trait Returned<T, E> {
    /// The same, as a `Result`.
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
    /// It is the matrix of a linear function, or is left to differences.
    Absent,
    Dense(Writer<'a, [f64], E>),
    Sparse(Writer<'a, Vec<Entry>, E>),
    Product(Product<'a, E>),
}

/// One or more constraints `lower ≤ c(x) ≤ upper`, which are `c(x) = 0` until you set limits.
///
/// Without a Jacobian, that of a nonlinear c is taken by finite differences, at n calls of c or more
/// for each gradient. Outside its domain, c should write NaN or infinity.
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
    /// c(x) = A·x
    pub fn linear(matrix: Matrix) -> Self {
        Self::new(matrix.rows, Function::Linear(matrix.elements))
    }

    /// `values(x, c)` overwrites all `rows` elements of `c`.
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

    /// `jacobian(x, a)` writes ∂cⱼ/∂xᵢ to `a[j * n + i]`. It finds `a` full of zeros.
    pub fn dense_jacobian<R: Returned<(), E>>(
        self,
        mut jacobian: impl FnMut(&[f64], &mut [f64]) -> R + 'a,
    ) -> Self {
        let jacobian = Jacobian::Dense(Box::new(move |x, a| jacobian(x, a).into_result()));
        Self { jacobian, ..self }
    }

    /// `jacobian(x, entries)` pushes `(j, i, ∂cⱼ/∂xᵢ)` for each nonzero onto an empty list. The places
    /// may change from call to call, and entries at one place are added.
    pub fn sparse_jacobian<R: Returned<(), E>>(
        self,
        mut jacobian: impl FnMut(&[f64], &mut Vec<(usize, usize, f64)>) -> R + 'a,
    ) -> Self {
        let jacobian = Jacobian::Sparse(Box::new(move |x, a| jacobian(x, a).into_result()));
        Self { jacobian, ..self }
    }

    /// `product(x, w, out)` writes Σⱼ wⱼ·∇cⱼ(x) to `out`, as reverse-mode differentiation or an adjoint
    /// solve gives it. It finds `out` full of zeros. No Jacobian is stored.
    pub fn transposed_product<R: Returned<(), E>>(
        self,
        mut product: impl FnMut(&[f64], &[f64], &mut [f64]) -> R + 'a,
    ) -> Self {
        let product = Box::new(move |x: &_, w: &_, out: &mut _| product(x, w, out).into_result());
        Self { jacobian: Jacobian::Product(product), ..self }
    }

    /// Every element of c(x) must equal `value`.
    pub fn equal_to(self, value: f64) -> Self {
        self.between(&[value], &[value])
    }

    /// Every element of c(x) must be at least `lower`, and has no upper limit.
    pub fn at_least(self, lower: f64) -> Self {
        self.between(&[lower], &[f64::INFINITY])
    }

    /// Every element of c(x) must be at most `upper`, and has no lower limit.
    pub fn at_most(self, upper: f64) -> Self {
        self.between(&[f64::NEG_INFINITY], &[upper])
    }

    /// Each list has a limit for each element of c(x), or one for all. An infinite limit is none, and
    /// equal limits make an equality.
    pub fn between(self, lower: &[f64], upper: &[f64]) -> Self {
        Self { lower: lower.to_vec(), upper: upper.to_vec(), ..self }
    }

    /// What messages call it. The default is "constraint k", counted from 0 in the order given.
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

    /// What is wrong with it, for `n` variables.
    pub(crate) fn fault(&self, n: usize) -> Option<String> {
        let rows = self.rows;
        if let Some(side) =
            [&self.lower, &self.upper].iter().find(|s| ![1, rows].contains(&s.len()))
        {
            let found = side.len();
            return Some(format!(
                "it has {found} limits for {rows} row(s); give one for each, or one for all"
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
                Some("it is linear, so its matrix is its Jacobian; give no other".into())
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
