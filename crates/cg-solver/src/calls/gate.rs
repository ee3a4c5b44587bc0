//! Passes each call to the user's function: through the [`Ledger`] if the run has one, and
//! otherwise directly.

use super::{Failed, Ledger};
use cg_core::internal::{Batch, Samples};
use cg_core::{Objective, Vector};

/// An [`Objective`] without the type of its error.
pub(crate) trait Function<V> {
    fn evaluate(&mut self, x: &V, gradient: &mut V) -> Result<f64, Failed>;
    fn value(&mut self, x: &V) -> Option<Result<f64, Failed>>;
    fn calls_per_gradient(&self, n: usize) -> usize;
    fn takes_batches(&self, with_gradients: bool) -> bool;
    fn evaluate_batch(
        &mut self,
        points: &[V],
        values: &mut [f64],
        gradients: &mut [V],
    ) -> Result<(), Failed>;
}

/// Makes an objective a [`Function`], by storing its error in `error` and returning [`Failed`].
pub(crate) struct KeepingError<'a, O: ?Sized, E> {
    pub objective: &'a mut O,
    pub error: &'a mut Option<E>,
}

impl<O: ?Sized, E> KeepingError<'_, O, E> {
    fn keep<T>(&mut self, result: Result<T, E>) -> Result<T, Failed> {
        result.map_err(|error| {
            *self.error = Some(error);
            Failed
        })
    }
}

impl<V: Vector, O: Objective<V> + ?Sized> Function<V> for KeepingError<'_, O, O::Error> {
    #[inline]
    fn evaluate(&mut self, x: &V, gradient: &mut V) -> Result<f64, Failed> {
        let result = self.objective.evaluate(x, gradient);
        self.keep(result)
    }

    fn value(&mut self, x: &V) -> Option<Result<f64, Failed>> {
        let result = self.objective.value(x)?;
        Some(self.keep(result))
    }

    fn calls_per_gradient(&self, n: usize) -> usize {
        self.objective.calls_per_gradient(n)
    }

    fn takes_batches(&self, with_gradients: bool) -> bool {
        self.objective.takes_batches(with_gradients)
    }

    fn evaluate_batch(
        &mut self,
        points: &[V],
        values: &mut [f64],
        gradients: &mut [V],
    ) -> Result<(), Failed> {
        let result = self.objective.evaluate_batch(points, values, gradients);
        self.keep(result)
    }
}

/// The function as finite differences and the check of a minimum see it.
pub(crate) struct Gate<'a, V> {
    pub function: &'a mut dyn Function<V>,
    pub ledger: Option<&'a mut Ledger<V>>,
}

impl<V: Vector> Gate<'_, V> {
    /// Evaluates f without its gradient. Returns `None` if the objective cannot do that.
    pub fn value_alone(&mut self, x: &V) -> Option<Result<f64, Failed>> {
        match &mut self.ledger {
            None => self.function.value(x),
            Some(ledger) => ledger.value(self.function, x),
        }
    }
}

impl<V: Vector> Samples<V> for Gate<'_, V> {
    fn value(&mut self, x: &V) -> Option<f64> {
        self.value_alone(x)?.ok()
    }

    fn batch(&mut self) -> Option<&mut dyn Batch<V>> {
        let has_queue = self.ledger.as_ref().is_some_and(|ledger| ledger.takes_batches());
        has_queue.then_some(self)
    }
}

impl<V: Vector> Batch<V> for Gate<'_, V> {
    fn known_value(&self, x: &V) -> Option<f64> {
        self.ledger.as_ref()?.known_value(x)
    }

    fn want(&mut self, x: &V, with_gradient: bool) -> bool {
        // If the objective cannot give f alone, the later call will ask for the gradient too.
        let with_gradient = with_gradient || !self.function.takes_batches(false);
        self.ledger.as_mut().is_some_and(|ledger| ledger.want(x, with_gradient))
    }

    fn fetch(&mut self) -> bool {
        self.ledger.as_mut().is_some_and(|ledger| ledger.fetch(self.function))
    }
}
