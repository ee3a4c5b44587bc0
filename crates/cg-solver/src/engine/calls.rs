//! Closures as objectives, and an objective as the engine sees it.

use cg_core::internal::Estimator;
use cg_core::{Objective, Scalar, Vector};
use std::convert::Infallible;

/// The user's functions.
pub(crate) trait Calls<V> {
    fn evaluate(&mut self, x: &V, gradient: &mut V) -> Result<f64, Failed>;
    fn value(&mut self, x: &V) -> Option<Result<f64, Failed>>;
    fn precondition(&mut self, gradient: &V, out: &mut V);
    fn calls_per_gradient(&self, n: usize) -> usize;
    fn estimator(&mut self) -> Option<&mut dyn Estimator<V>>;
    #[cfg(feature = "sparse")]
    fn hessian(&mut self, x: &V, add: &mut dyn FnMut(usize, usize, f64));
}

/// The objective returned an error.
pub(crate) struct Failed;

pub(crate) struct Closure<F>(pub F);

impl<V: Vector, F: FnMut(&V::View, &mut V::View) -> V::Scalar> Objective<V> for Closure<F> {
    type Error = Infallible;

    fn evaluate(&mut self, x: &V, gradient: &mut V) -> Result<f64, Infallible> {
        Ok(self.0(x.borrow(), gradient.borrow_mut()).to_f64())
    }
}

pub(crate) struct TryClosure<F>(pub F);

impl<V: Vector, E, F> Objective<V> for TryClosure<F>
where
    F: FnMut(&V::View, &mut V::View) -> Result<V::Scalar, E>,
{
    type Error = E;

    fn evaluate(&mut self, x: &V, gradient: &mut V) -> Result<f64, E> {
        self.0(x.borrow(), gradient.borrow_mut()).map(Scalar::to_f64)
    }
}

/// The user's functions. It keeps the objective's error, so that the engine needs none of their
/// types and is compiled once for each vector type.
pub(crate) struct UserCalls<V: Vector, O: Objective<V>, P> {
    pub objective: O,
    pub error: Option<O::Error>,
    pub preconditioner: Option<P>,
}

impl<V: Vector, O: Objective<V>, P> UserCalls<V, O, P> {
    fn keep_error(&mut self, result: Result<f64, O::Error>) -> Result<f64, Failed> {
        result.map_err(|error| {
            self.error = Some(error);
            Failed
        })
    }
}

impl<V: Vector, O: Objective<V>, P: FnMut(&V::View, &mut V::View)> Calls<V> for UserCalls<V, O, P> {
    fn evaluate(&mut self, x: &V, gradient: &mut V) -> Result<f64, Failed> {
        let result = self.objective.evaluate(x, gradient);
        self.keep_error(result)
    }

    fn value(&mut self, x: &V) -> Option<Result<f64, Failed>> {
        let result = self.objective.value(x)?;
        Some(self.keep_error(result))
    }

    fn precondition(&mut self, gradient: &V, out: &mut V) {
        if let Some(preconditioner) = &mut self.preconditioner {
            preconditioner(gradient.borrow(), out.borrow_mut());
        }
    }

    fn calls_per_gradient(&self, n: usize) -> usize {
        self.objective.calls_per_gradient(n)
    }

    fn estimator(&mut self) -> Option<&mut dyn Estimator<V>> {
        self.objective.estimator()
    }

    #[cfg(feature = "sparse")]
    fn hessian(&mut self, x: &V, add: &mut dyn FnMut(usize, usize, f64)) {
        self.objective.hessian(x, add);
    }
}

/// A closure that sees a whole vector can replace it by one of another length. If it has, this makes
/// the buffer whole again and returns that length.
#[inline]
pub(super) fn restore_length<V: Vector>(like: &V, out: &mut V) -> Option<usize> {
    let found = out.elements_mut().len();
    (found != like.elements().len()).then(|| {
        *out = like.zeros_like();
        found
    })
}
