//! The options by which a user supplies the Hessian or its sparsity pattern.

use crate::calls::UserCalls;
use crate::checkpoint::SetUp;
use crate::run::Identity;
use crate::workspace::Storage;
use crate::{Error, Minimizer, Run};
use cg_core::internal::Estimated;
use cg_core::{Objective, Vector};
use cg_sparse::Pattern;

/// What is known about the Hessian's sparsity pattern, which is the set of its non-zero elements.
/// See [`Minimizer::hessian_sparsity`]. Needs the `sparse` feature.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Sparsity {
    /// The Hessian has this pattern. If it omits some non-zero elements, the solver searches for
    /// them once they slow the run.
    Given(Pattern),
    /// Detect the pattern at the start of the run. If the Hessian turns out to be dense, the
    /// attempt costs one evaluation.
    Find,
    /// Never try to detect the pattern.
    Never,
}

impl From<Pattern> for Sparsity {
    fn from(pattern: Pattern) -> Self {
        Self::Given(pattern)
    }
}

/// Sparse Hessians. These need the `sparse` feature.
impl Minimizer {
    /// Estimates a sparse Hessian by finite differences of the gradient, and uses its Cholesky
    /// factor as the preconditioner. The estimate is renewed during the run, for as long as that
    /// saves evaluations.
    ///
    /// By default, [`Self::costly_objective`] tries to detect the pattern once the rate of progress
    /// suggests that this will save evaluations, and the other methods never try. The detection and
    /// the factor stay within [`Self::memory_limit`], which applies to them separately from the
    /// correction pairs.
    ///
    /// The run fails to start if it is distributed, takes its gradient by finite differences, or
    /// uses a named method, a custom formula or [`Self::full_memory`]. If you supply a
    /// preconditioner, it is used instead of the factor.
    ///
    /// ```
    /// use cg_solver::{Minimizer, sparse::Pattern};
    ///
    /// // A string of 10,000 beads, pulled aside at one end.
    /// let n = 10_000;
    /// let string = |x: &[f64], g: &mut [f64]| {
    ///     let stretch = |i: usize| x[i] - if i > 0 { x[i - 1] } else { 0.0 };
    ///     (0..n).for_each(|i| g[i] = stretch(i) - if i + 1 < n { stretch(i + 1) } else { 1e-4 });
    ///     (0..n).map(|i| 0.5 * stretch(i).powi(2)).sum::<f64>() - 1e-4 * x[n - 1]
    /// };
    /// let chain = Pattern::new(n, (1..n).map(|i| (i, i - 1)))?;
    /// let out = Minimizer::new().hessian_sparsity(chain).minimize(vec![0.0; n], string)?;
    /// assert!(out.is_minimum() && out.evaluations < 50 && (out.x[n - 1] - 1.0).abs() < 1e-4);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn hessian_sparsity(mut self, sparsity: impl Into<Sparsity>) -> Self {
        self.settings.replacements.sparsity = Some(sparsity.into());
        self
    }
}

impl<V: Vector, O: Objective<V>, W: Storage<V>> Run<V, O, Identity<V>, W> {
    /// Preconditions the run with a Cholesky factor computed from your Hessian. The Hessian may be
    /// indefinite, or only an approximation. Needs the `sparse` feature.
    ///
    /// `hessian(x, add)` must call `add(row, column, value)` for the non-zero elements of one
    /// triangle, or of both. Values for the same element are summed, and the pattern may change
    /// from call to call. The solver calls `hessian` immediately, and again whenever it expects a
    /// new factor to save iterations.
    ///
    /// # Errors
    ///
    /// Fails if an index is out of range, if the run is distributed, or if it uses a named method,
    /// a custom formula or [`Minimizer::full_memory`]. An index out of range in a later call ends
    /// the run with [`Status::BadPreconditioner`](crate::Status::BadPreconditioner).
    ///
    /// ```
    /// let run = cg_solver::Minimizer::new().start(vec![3.0_f64, -2.0], |x, g| {
    ///     g.copy_from_slice(&[x[0].sinh(), 1e6 * x[1]]);
    ///     x[0].cosh() + 5e5 * x[1] * x[1]
    /// })?;
    /// let run = run.hessian(|x, add| {
    ///     add(0, 0, x[0].cosh());
    ///     add(1, 1, 1e6);
    /// })?;
    /// assert!(run.finish().converged());
    /// # Ok::<(), cg_solver::Error>(())
    /// ```
    #[expect(clippy::type_complexity, reason = "it is a run, with the objective wrapped")]
    pub fn hessian<H: FnMut(&V::View, &mut dyn FnMut(usize, usize, f64))>(
        self,
        hessian: H,
    ) -> Result<Run<V, impl Objective<V, Error = O::Error> + use<V, O, W, H>, Identity<V>, W>, Error>
    {
        let UserCalls { objective, error, preconditioner, ledger } = self.calls;
        let calls = UserCalls {
            objective: WithHessian { objective, hessian },
            error,
            preconditioner,
            ledger,
        };
        let mut run = Run { workspace: self.workspace, calls, keeper: self.keeper };
        run.use_hessian_of_objective()?;
        Ok(run)
    }

    /// As [`Self::hessian`], for the interfaces to Python and C. Not part of the stable API.
    #[doc(hidden)]
    pub fn use_hessian_of_objective(&mut self) -> Result<(), Error> {
        self.keeper.set_up(SetUp::Hessian, &mut self.workspace.borrow_mut().engine, &mut self.calls)
    }
}

struct WithHessian<O, H> {
    objective: O,
    hessian: H,
}

impl<V: Vector, O: Objective<V>, H> Objective<V> for WithHessian<O, H>
where
    H: FnMut(&V::View, &mut dyn FnMut(usize, usize, f64)),
{
    type Error = O::Error;

    fn evaluate(&mut self, x: &V, gradient: &mut V) -> Result<f64, O::Error> {
        self.objective.evaluate(x, gradient)
    }

    fn value(&mut self, x: &V) -> Option<Result<f64, O::Error>> {
        self.objective.value(x)
    }

    fn calls_per_gradient(&self, n: usize) -> usize {
        self.objective.calls_per_gradient(n)
    }

    fn estimator(&mut self) -> Option<Estimated<'_, V, O::Error>> {
        self.objective.estimator()
    }

    fn takes_batches(&self, with_gradients: bool) -> bool {
        self.objective.takes_batches(with_gradients)
    }

    fn evaluate_batch(
        &mut self,
        points: &[V],
        values: &mut [f64],
        gradients: &mut [V],
    ) -> Result<(), O::Error> {
        self.objective.evaluate_batch(points, values, gradients)
    }

    fn hessian(&mut self, x: &V, add: &mut dyn FnMut(usize, usize, f64)) {
        (self.hessian)(x.borrow(), add);
    }
}
