//! Objectives that evaluate many points at once.

use crate::gradient::Differenced;
use crate::{Differences, Error};
use cg_core::{Objective, Vector};
use std::slice;

/// Makes an objective from a function that evaluates f and its gradient at many points at once, for
/// example on a pool of threads.
///
/// `evaluate(points, values, gradients)` writes f and the gradient at each point. Most batches have
/// one point, because each step depends on the previous one. On up to 50 variables, the check of a
/// minimum passes a batch with one point for each variable. The result and the counts are the same
/// as with one point at a time. If `evaluate` returns an error, the run ends at its best point.
///
/// ```
/// use cg_solver::{Minimizer, in_batches};
///
/// let objective = in_batches(|points: &[Vec<f64>], values, gradients| {
///     for (k, x) in points.iter().enumerate() {
///         values[k] = x[0].cosh() + x[1] * x[1];
///         gradients[k].copy_from_slice(&[x[0].sinh(), 2.0 * x[1]]);
///     }
///     Ok::<(), String>(())
/// });
/// assert!(Minimizer::new().minimize_objective(vec![3.0, 1.0], objective)?.converged());
/// # Ok::<(), cg_solver::Error<String>>(())
/// ```
pub fn in_batches<V: Vector, E, F>(evaluate: F) -> impl Objective<V, Error = E> + use<V, E, F>
where
    F: FnMut(&[V], &mut [f64], &mut [V]) -> Result<(), E>,
{
    Batched { evaluate, has_gradient: true, is_serial: false }
}

/// Makes an objective from a function that evaluates f at many points at once. The gradient is
/// computed by finite [`Differences`]. `like` gives the shape of x, and its values are not used.
///
/// `evaluate(points, values)` writes f at each point. A batch holds the samples of a whole
/// gradient, or those of the check of a minimum, so with n variables it can keep up to n workers
/// busy. The trial points of a line search come one at a time. The result and the counts are the
/// same as those of
/// [`Minimizer::minimize_by_differences`](crate::Minimizer::minimize_by_differences). If `evaluate`
/// returns an error, the run ends at its best point.
///
/// ```
/// use cg_solver::{Differences, Minimizer, differences_in_batches};
/// use rayon::prelude::*;
///
/// let start = vec![0.0_f64; 8];
/// let simulate = |x: &Vec<f64>| x.iter().map(|x| (x - 1.0).cosh()).sum::<f64>();
/// let objective = differences_in_batches(&start, Differences::Forward, |points, values| {
///     values.par_iter_mut().zip(points).for_each(|(value, x)| *value = simulate(x));
///     Ok(())
/// })?;
/// assert!(Minimizer::new().minimize_objective(start, objective)?.is_minimum());
/// # Ok::<(), cg_solver::Error>(())
/// ```
///
/// # Errors
///
/// As [`FiniteDifferences::new`](crate::FiniteDifferences::new).
pub fn differences_in_batches<V: Vector, E, F>(
    like: &V,
    formula: Differences,
    mut evaluate: F,
) -> Result<impl Objective<V, Error = E> + use<V, E, F>, Error>
where
    F: FnMut(&[V], &mut [f64]) -> Result<(), E>,
{
    let evaluate = move |points: &[V], values: &mut [f64], _: &mut [V]| evaluate(points, values);
    Differenced::new(like, formula, Batched { evaluate, has_gradient: false, is_serial: false })
}

/// An objective made from `evaluate(points, values, gradients)`. Unless it `has_gradient`, only
/// values are asked for, and `gradients` is empty.
pub(crate) struct Batched<F> {
    pub evaluate: F,
    pub has_gradient: bool,
    /// Whether every batch is to have one point.
    pub is_serial: bool,
}

impl<V: Vector, E, F: FnMut(&[V], &mut [f64], &mut [V]) -> Result<(), E>> Objective<V>
    for Batched<F>
{
    type Error = E;

    fn evaluate(&mut self, x: &V, gradient: &mut V) -> Result<f64, E> {
        let mut value = [f64::NAN];
        (self.evaluate)(slice::from_ref(x), &mut value, slice::from_mut(gradient))
            .map(|()| value[0])
    }

    fn value(&mut self, x: &V) -> Option<Result<f64, E>> {
        let mut value = [f64::NAN];
        (!self.has_gradient)
            .then(|| (self.evaluate)(slice::from_ref(x), &mut value, &mut []).map(|()| value[0]))
    }

    fn takes_batches(&self, with_gradients: bool) -> bool {
        !self.is_serial && with_gradients == self.has_gradient
    }

    fn evaluate_batch(
        &mut self,
        points: &[V],
        values: &mut [f64],
        gradients: &mut [V],
    ) -> Result<(), E> {
        (self.evaluate)(points, values, gradients)
    }
}
