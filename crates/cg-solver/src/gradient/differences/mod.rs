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

/// The formula with which a run takes the gradient from values of f.
///
/// | | Calls per gradient | First `step` | Error in `f64` | Error in `f32` |
/// |---|---|---|---|---|
/// | `Forward` | n + 1 | √ε | 1e-8·(\|f\| + \|f″\|) | 3e-4·(\|f\| + \|f″\|) |
/// | `Central` | 2n + 1 | ∛ε | 2e-11·(\|f\| + \|f‴\|) | 1e-5·(\|f\| + \|f‴\|) |
///
/// The errors are orders of magnitude for the step `h = step·max(1, |xᵢ|)`, variables of size 1 and an
/// f that is good to its last digit.
///
/// Within a run, the first gradient is central with either. Its second differences give each
/// variable's curvature, and the later steps rest on that. `Forward` takes off the error that the
/// curvature predicts, and is completed to a central difference where that matters, so it is as
/// accurate in the end, in fewer calls. If the tolerance needs it, formulas of order 4 and 6 take
/// over. Beside a bound, or the edge of the domain, the samples are all taken on the other side.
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
    /// [`Self::minimize`] for those who have only f: `value(x)` returns f(x), and the gradient is
    /// taken by [`Differences`], which states its cost and accuracy.
    ///
    /// Every call counts towards [`Outcome::evaluations`] and `max_evaluations`. If `max_time` ends
    /// the run within its first gradient, the outcome has the start, its value and a gradient of NaN. The run converges only if the measured error of the
    /// gradient is within the tolerance too, and otherwise ends in
    /// [`Status::NoProgress`](crate::Status::NoProgress), where [`Outcome::at_precision_limit`] tells a
    /// minimum from a failure. No call leaves the bounds, and a variable
    /// that they fix has 0 in the gradient. A vector that is spread over several processes is refused.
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
/// Give it to the solver itself, or by `&mut`. Called by hand, or from inside another objective, it
/// makes exactly [`calls_per_gradient`](Objective::calls_per_gradient) calls, and so neither adapts
/// nor learns of bounds. Trust such a gradient only as far as [`Self::resolution`].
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
    /// If `like` is spread over several processes: none of them sees the whole of f. Or if
    /// memory runs out.
    pub fn new(like: &V, formula: Differences, value: F) -> Result<Self, Error> {
        Differenced::new(like, formula, ValueClosure(value)).map(Self)
    }

    /// Replaces the relative step that each variable starts with. If f has the relative error η,
    /// take √η for forward differences and ∛η for central ones.
    ///
    /// # Errors
    ///
    /// Unless `step` lies between the precision of the elements and 1.
    pub fn with_step(self, step: f64) -> Result<Self, Error> {
        self.0.with_step(step).map(Self)
    }

    /// The size of the largest gradient that rounding could turn into zero at `x`, where f is
    /// `value`, with the steps now in use. Cancellation or noise inside f can hide more.
    pub fn resolution(&self, x: &V, value: f64, norm: Norm) -> f64 {
        self.0.differencer.resolution(x, value, norm)
    }
}

impl<V: Vector, F: FnMut(&V::View) -> V::Scalar> Objective<V> for FiniteDifferences<V, F> {
    type Error = Infallible;

    /// Returns NaN if `x` has another length than before, and there is no memory for that.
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

/// [`FiniteDifferences`] of another objective's [`Objective::value`], which may fail or take batches. It is for
/// the interfaces to Python and C, and is not part of the stable API.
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

    /// A run does not come here. It samples the function itself, through [`Self::estimator`].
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
