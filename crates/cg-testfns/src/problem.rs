//! A problem at one size.

use crate::definition::Start;
use crate::{Definition, Error, Minimum};
use cg_core::{Objective, OutOfMemory, Vector};
use std::convert::Infallible;

/// A test function of a fixed number of variables, with its start.
///
/// Both `Problem` and `&Problem` implement [`Objective`], including [`Objective::value`].
///
/// ```
/// let problem = cg_testfns::Problem::new("tridia", 3)?;
/// let mut g = [0.0; 3];
/// assert_eq!(problem.evaluate(&problem.start(), &mut g), 5.0);
/// assert_eq!(g, [-4.0, 2.0, 12.0]);
/// # Ok::<(), cg_testfns::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Problem {
    definition: &'static Definition,
    n: usize,
}

impl Problem {
    /// The problem `id` with `n` variables.
    ///
    /// # Errors
    ///
    /// If the id is unknown or has no formula, if `n` is not one of the problem's
    /// [sizes](Definition::sizes), or if a point and a gradient cannot be allocated.
    pub fn new(id: &str, n: usize) -> Result<Self, Error> {
        let definition = Definition::find(id)?;
        let sizes = definition.sizes();
        if !sizes.contains(n) {
            return Err(Error::IllegalSize { id: definition.id(), n, sizes });
        }
        OutOfMemory::check::<f64>(2, n)?;
        Ok(Self { definition, n })
    }

    /// The problem's id.
    pub fn id(&self) -> &'static str {
        self.definition.id()
    }

    /// The number of variables.
    pub fn n(&self) -> usize {
        self.n
    }

    /// The problem's entry in the catalogue.
    pub fn definition(&self) -> &'static Definition {
        self.definition
    }

    /// The minimum value, if one is known at this size: the global one where that is known, and
    /// otherwise the local one that the start leads to.
    pub fn minimum(&self) -> Option<Minimum> {
        (self.definition.minimum)(self.n as f64)
    }

    /// The standard starting point.
    pub fn start(&self) -> Vec<f64> {
        let n = self.n;
        match self.definition.start {
            Start::All(value) => vec![value; n],
            Start::Repeat(pattern) => (0..n).map(|k| pattern[k % pattern.len()]).collect(),
            Start::Indexed(element) => (1..=n).map(|i| element(i as f64, n as f64)).collect(),
        }
    }

    /// The standard start with xᵢ moved by 0.1·max(0.1, |xᵢ|)·sin(i), for i from 1.
    ///
    /// Many standard starts repeat a short pattern. Every iterate then keeps that pattern, so the
    /// problem in effect has only a few variables. This start breaks the symmetry. For `chebyquad`
    /// it moves some variables out of the unit interval, where f overflows if n is about 600 or
    /// more.
    pub fn perturbed_start(&self) -> Vec<f64> {
        let mut start = self.start();
        for (k, x) in start.iter_mut().enumerate() {
            *x += 0.1 * x.abs().max(0.1) * libm::sin((k + 1) as f64);
        }
        start
    }

    /// Returns f(x) and overwrites all of `g` with the gradient.
    ///
    /// Overflow gives a non-finite result. If either slice is not [`n`](Self::n) long, the value
    /// and all of `g` are NaN.
    pub fn evaluate(&self, x: &[f64], g: &mut [f64]) -> f64 {
        if x.len() != self.n || g.len() != self.n {
            g.fill(f64::NAN);
            return f64::NAN;
        }
        (self.definition.formula.evaluate)(x, g)
    }

    /// Returns f(x) without computing the gradient. The value is bit for bit that of
    /// [`evaluate`](Self::evaluate).
    ///
    /// If `x` is not [`n`](Self::n) long, the value is NaN.
    pub fn value(&self, x: &[f64]) -> f64 {
        if x.len() == self.n { self.definition.formula.value(x) } else { f64::NAN }
    }
}

macro_rules! objective_for {
    ($($problem:ty),*) => {$(
        impl<V: Vector<Scalar = f64>> Objective<V> for $problem {
            type Error = Infallible;

            fn evaluate(&mut self, x: &V, gradient: &mut V) -> Result<f64, Infallible> {
                Ok(Problem::evaluate(self, x.elements(), gradient.elements_mut()))
            }

            fn value(&mut self, x: &V) -> Option<Result<f64, Infallible>> {
                Some(Ok(Problem::value(self, x.elements())))
            }
        }
    )*};
}

objective_for!(Problem, &Problem);
