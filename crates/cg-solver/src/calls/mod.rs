//! The route from the engine to the user's functions, and the adapters that make a closure an
//! [`Objective`].

mod gate;
mod ledger;
mod queue;

pub(crate) use gate::{Gate, KeepingError};
pub(crate) use ledger::{Ledger, Refusal};

use cg_core::internal::{Batch, Estimator, Samples};
use cg_core::{Objective, Scalar, Vector};
use gate::Function;
use std::convert::Infallible;

/// The user's functions, as the engine calls them.
pub(crate) trait Calls<V> {
    fn evaluate(&mut self, x: &V, gradient: &mut V) -> Result<f64, Failed>;
    fn value(&mut self, x: &V) -> Option<Result<f64, Failed>>;
    fn precondition(&mut self, gradient: &V, out: &mut V);
    fn calls_per_gradient(&self, n: usize) -> usize;
    fn estimator(&mut self) -> Option<&mut dyn Estimator<V>>;
    /// Whether the objective can evaluate several points at once.
    fn takes_batches(&self) -> bool;
    /// Lets `gather` add points to a batch and evaluate them. It is not called unless the run takes
    /// batches.
    fn with_batch(&mut self, gather: &mut dyn FnMut(&mut dyn Batch<V>));
    fn ledger(&mut self) -> &mut Option<Box<Ledger<V>>>;
    #[cfg(feature = "sparse")]
    fn hessian(&mut self, x: &V, add: &mut dyn FnMut(usize, usize, f64));
}

/// The objective returned an error, or the ledger refused the call.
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

/// Owns the user's functions, and stores the objective's error. The engine then needs none of their
/// types, and is compiled only once for each vector type.
pub(crate) struct UserCalls<V: Vector, O: Objective<V>, P> {
    pub objective: O,
    pub error: Option<O::Error>,
    pub preconditioner: Option<P>,
    /// Present if the run takes batches, or keeps a journal.
    pub ledger: Option<Box<Ledger<V>>>,
}

impl<V: Vector, O: Objective<V>, P> UserCalls<V, O, P> {
    fn through_gate<R>(&mut self, act: impl FnOnce(&mut Gate<V>) -> R) -> R {
        let function = &mut KeepingError { objective: &mut self.objective, error: &mut self.error };
        act(&mut Gate { function, ledger: self.ledger.as_deref_mut() })
    }
}

impl<V: Vector, O: Objective<V>, P: FnMut(&V::View, &mut V::View)> Calls<V> for UserCalls<V, O, P> {
    fn evaluate(&mut self, x: &V, gradient: &mut V) -> Result<f64, Failed> {
        let error = &mut self.error;
        if let Some((estimator, objective)) = self.objective.estimator() {
            let function = &mut KeepingError { objective, error };
            let samples = &mut Gate { function, ledger: self.ledger.as_deref_mut() };
            return estimator.estimate(x, gradient, samples).ok_or(Failed);
        }
        let function = &mut KeepingError { objective: &mut self.objective, error };
        match &mut self.ledger {
            None => function.evaluate(x, gradient),
            Some(ledger) => ledger.evaluate(function, x, gradient),
        }
    }

    fn value(&mut self, x: &V) -> Option<Result<f64, Failed>> {
        self.through_gate(|gate| gate.value_alone(x))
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
        self.objective.estimator().map(|(estimator, _)| estimator)
    }

    fn takes_batches(&self) -> bool {
        self.objective.takes_batches(false) || self.objective.takes_batches(true)
    }

    fn with_batch(&mut self, gather: &mut dyn FnMut(&mut dyn Batch<V>)) {
        self.through_gate(|gate| gate.batch().map(gather));
    }

    fn ledger(&mut self) -> &mut Option<Box<Ledger<V>>> {
        &mut self.ledger
    }

    #[cfg(feature = "sparse")]
    fn hessian(&mut self, x: &V, add: &mut dyn FnMut(usize, usize, f64)) {
        match &mut self.ledger {
            None => self.objective.hessian(x, add),
            Some(ledger) => ledger.hessian(&mut |add| self.objective.hessian(x, add), x, add),
        }
    }
}

/// A closure that receives a whole vector could replace it by one of another length. If it has done
/// so to `out`, this gives `out` the length of `like` again, and returns the wrong length.
#[inline]
pub(crate) fn restore_length<V: Vector>(like: &V, out: &mut V) -> Option<usize> {
    let found = out.elements_mut().len();
    (found != like.elements().len()).then(|| {
        *out = like.zeros_like();
        found
    })
}

pub(crate) fn overwrite<V: Vector>(to: &mut V, from: &V) {
    to.elements_mut().iter_mut().zip(from.iter_elements()).for_each(|(to, from)| *to = from);
}
