//! Gradients by finite differences.

mod differencer;
mod gradient;
mod neighbourhood;
mod noise;
mod refinement;
mod sampler;
mod stencil;
mod variable;

use crate::calls::{Gate, KeepingError};
use crate::{Error, Minimizer, Norm, Outcome};
use cg_core::internal::{Estimated, Estimator};
use cg_core::{Objective, Scalar, Vector};
use differencer::Differencer;
use std::convert::Infallible;
use std::fmt;

/// The finite-difference formula with which a run estimates the gradient from values of f. In the
/// table, n is the number of variables and ε is the machine precision.
///
/// | | Calls per gradient | First `step` | Error in `f64` | Error in `f32` |
/// |---|---|---|---|---|
/// | `Forward` | n + 1 | √ε | 1e-8·(\|f\| + \|f″\|) | 3e-4·(\|f\| + \|f″\|) |
/// | `Central` | 2n + 1 | ∛ε | 2e-11·(\|f\| + \|f‴\|) | 1e-5·(\|f\| + \|f‴\|) |
///
/// The errors are orders of magnitude. They assume the step `h = step·max(1, |xᵢ|)`, variables of
/// size 1, and an f that is accurate to its last digit.
///
/// With either formula, the first gradient of a run uses central differences. Their second
/// differences estimate the curvature f″ along each variable, from which the later steps h are
/// chosen. `Forward` subtracts the predicted truncation error h·f″/2, and adds the backward sample
/// where the remaining error matters. It therefore ends as accurate as `Central`, in fewer calls.
/// If the tolerance requires it, the run changes to formulas of order 4 and 6. Next to a bound or
/// the edge of the domain of f, one-sided formulas are used.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Differences {
    /// `(f(x + h) − f(x)) / h`
    Forward,
    /// `(f(x + h) − f(x − h)) / 2h`
    #[default]
    Central,
}

impl Minimizer {
    /// [`Self::minimize`] for an objective without a gradient. `value(x)` returns f(x), and the
    /// gradient is estimated by finite differences. [`Differences`] states their cost and accuracy.
    ///
    /// Every call counts towards [`Outcome::evaluations`] and `max_evaluations`. If `max_time` ends
    /// the run within its first gradient, the outcome holds the start, its value and a gradient of
    /// NaN. `max_evaluations` can do the same to a run that is resumed or has a checkpoint file.
    ///
    /// The run converges only if the estimated error of the gradient is also within the tolerance.
    /// Otherwise it ends in [`Status::NoProgress`](crate::Status::NoProgress), and
    /// [`Outcome::at_precision_limit`] says whether the point is nevertheless a minimum.
    ///
    /// No sample lies outside the bounds, and the gradient is 0 for a variable that they fix. A
    /// vector that is distributed over several processes is an error.
    ///
    /// ```
    /// use cg_solver::{Differences, Minimizer};
    ///
    /// let out = Minimizer::new().minimize_by_differences(vec![0.0_f64, 0.0], Differences::Central, |x| {
    ///     (x[0] - 1.0).cosh() + (x[0] + x[1]).powi(2)
    /// })?;
    /// assert!(out.converged() && (out.x[1] + 1.0).abs() < 1e-5);
    /// # Ok::<(), cg_solver::Error>(())
    /// ```
    pub fn minimize_by_differences<V: Vector>(
        &self,
        start: V,
        formula: Differences,
        value: impl FnMut(&V::View) -> V::Scalar,
    ) -> Result<Outcome<V>, Error> {
        let objective = FiniteDifferences::new(&start, formula, value)?;
        self.minimize_objective(start, objective)
    }
}

/// The [`Objective`] behind [`Minimizer::minimize_by_differences`], for a run that is to be
/// observed, preconditioned or given another first step. It holds about 30 numbers for each
/// variable, and its calls allocate nothing.
///
/// Pass it directly to the solver, by value or by `&mut`. If you call it yourself, or from inside
/// another objective, it makes exactly [`calls_per_gradient`](Objective::calls_per_gradient) calls,
/// does not adapt its formula, and does not know the bounds. The error of such a gradient can be
/// [`Self::resolution`] or more.
///
/// ```
/// use cg_solver::{Differences, FiniteDifferences, Minimizer, Norm};
///
/// let start = vec![3.0_f64];
/// let mut objective = FiniteDifferences::new(&start, Differences::Central, |x| x[0].cosh())?;
/// let mut run = Minimizer::new().start_objective(start, &mut objective)?;
/// println!("{}", run.trace(3));
/// let out = run.finish();
/// assert!(out.converged() && objective.resolution(&out.x, out.value, Norm::Max) < 1e-6);
/// # Ok::<(), cg_solver::Error>(())
/// ```
pub struct FiniteDifferences<V, F>(Differenced<V, ValueClosure<F>>);

impl<V: Vector, F: FnMut(&V::View) -> V::Scalar> FiniteDifferences<V, F> {
    /// Differences of `value`, on vectors shaped like `like`.
    ///
    /// # Errors
    ///
    /// If `like` is distributed over several processes, since no one process can then evaluate f,
    /// or if memory runs out.
    pub fn new(like: &V, formula: Differences, value: F) -> Result<Self, Error> {
        Differenced::new(like, formula, ValueClosure(value)).map(Self)
    }

    /// Sets the initial relative step, so that `h = step·max(1, |xᵢ|)`. The default is √ε for
    /// forward differences and ∛ε for central ones, where ε is the machine precision. If f has the
    /// relative error η, use √η or ∛η.
    ///
    /// # Errors
    ///
    /// Unless `step` lies between the precision of the elements and 1.
    pub fn with_step(self, step: f64) -> Result<Self, Error> {
        self.0.with_step(step).map(Self)
    }

    /// The norm of the largest gradient that rounding errors could make the differences report as
    /// zero, at `x` where f is `value`, and with the current steps. Cancellation or noise inside f
    /// can hide a larger one.
    pub fn resolution(&self, x: &V, value: f64, norm: Norm) -> f64 {
        self.0.differencer.resolution(x, value, norm)
    }
}

impl<V: Vector, F: FnMut(&V::View) -> V::Scalar> Objective<V> for FiniteDifferences<V, F> {
    type Error = Infallible;

    /// Returns NaN if the length of `x` has changed and the buffers cannot be reallocated.
    fn evaluate(&mut self, x: &V, gradient: &mut V) -> Result<f64, Infallible> {
        self.0.evaluate(x, gradient)
    }

    fn value(&mut self, x: &V) -> Option<Result<f64, Infallible>> {
        self.0.value(x)
    }

    fn calls_per_gradient(&self, n: usize) -> usize {
        self.0.calls_per_gradient(n)
    }

    fn estimator(&mut self) -> Option<Estimated<'_, V, Infallible>> {
        self.0.estimator()
    }
}

impl<V, F> fmt::Debug for FiniteDifferences<V, F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FiniteDifferences")
            .field("formula", &self.0.formula)
            .field("step", &self.0.differencer.usual.relative_step)
            .finish_non_exhaustive()
    }
}

/// A function that has values, and no gradient to write.
struct ValueClosure<F>(F);

impl<V: Vector, F: FnMut(&V::View) -> V::Scalar> Objective<V> for ValueClosure<F> {
    type Error = Infallible;

    fn evaluate(&mut self, x: &V, _: &mut V) -> Result<f64, Infallible> {
        Ok(self.0(x.borrow()).to_f64())
    }

    fn value(&mut self, x: &V) -> Option<Result<f64, Infallible>> {
        Some(Ok(self.0(x.borrow()).to_f64()))
    }
}

/// [`FiniteDifferences`] of another objective's [`Objective::value`], which may fail or take
/// batches. It is for the interfaces to Python and C, and is not part of the stable API.
#[doc(hidden)]
pub struct Differenced<V, O> {
    formula: Differences,
    differencer: Differencer<V>,
    function: O,
}

impl<V: Vector, O: Objective<V>> Differenced<V, O> {
    pub fn new(like: &V, formula: Differences, function: O) -> Result<Self, Error> {
        Ok(Self { formula, differencer: Differencer::new(like, formula)?, function })
    }

    pub fn with_step(mut self, step: f64) -> Result<Self, Error> {
        self.differencer.replace_first_step(step).map(|()| self)
    }
}

impl<V: Vector, O: Objective<V>> Objective<V> for Differenced<V, O> {
    type Error = O::Error;

    /// A run does not call this. It samples the function itself, through [`Self::estimator`].
    fn evaluate(&mut self, x: &V, gradient: &mut V) -> Result<f64, O::Error> {
        let mut error = None;
        let function = &mut KeepingError { objective: &mut self.function, error: &mut error };
        let value = self.differencer.estimate(x, gradient, &mut Gate { function, ledger: None });
        error.map_or(Ok(value.unwrap_or(f64::NAN)), Err)
    }

    fn value(&mut self, x: &V) -> Option<Result<f64, O::Error>> {
        self.function.value(x)
    }

    fn calls_per_gradient(&self, n: usize) -> usize {
        self.differencer.usual_calls(n)
    }

    fn estimator(&mut self) -> Option<Estimated<'_, V, O::Error>> {
        Some((&mut self.differencer, &mut self.function))
    }

    fn takes_batches(&self, with_gradients: bool) -> bool {
        !with_gradients && self.function.takes_batches(false)
    }

    fn evaluate_batch(
        &mut self,
        points: &[V],
        values: &mut [f64],
        _: &mut [V],
    ) -> Result<(), O::Error> {
        self.function.evaluate_batch(points, values, &mut [])
    }

    fn hessian(&mut self, x: &V, add: &mut dyn FnMut(usize, usize, f64)) {
        self.function.hessian(x, add);
    }
}
