//! What a user may say about the Hessian.

use crate::calls::UserCalls;
use crate::checkpoint::SetUp;
use crate::run::Identity;
use crate::workspace::Storage;
use crate::{Error, Minimizer, Run};
use cg_core::internal::Estimated;
use cg_core::{Objective, Vector};
use cg_sparse::Pattern;

/// What is known of the Hessian's pattern: see [`Minimizer::hessian_sparsity`]. Needs the `sparse` feature.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Sparsity {
    /// The Hessian has this pattern. Elements that it lacks are sought once they slow the run.
    Given(Pattern),
    /// Seek the pattern at the start. If the Hessian proves dense, that has cost one call.
    Find,
    /// Never seek it.
    Never,
}

impl From<Pattern> for Sparsity {
    fn from(pattern: Pattern) -> Self {
        Self::Given(pattern)
    }
}

/// Sparse Hessians. These need the `sparse` feature.
impl Minimizer {
    /// Measures a sparse Hessian by differences of the gradient, and preconditions with its factor. It is
    /// measured again as the run moves on, for as long as that saves calls.
    ///
    /// If you say nothing, [`Self::costly_objective`] seeks the pattern once the run's progress shows that it
    /// would pay, and the other methods never do. The search and the factor keep within a [`Self::memory_limit`] of their own.
    ///
    /// A run is refused if it is distributed, has no gradient of its own, or is of a named method, a formula
    /// of your own or [`Self::full_memory`]. A preconditioner of your own takes the factor's place.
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
    /// Preconditions the run with a factor of your Hessian, which may be indefinite, or only an approximation.
    /// Needs the `sparse` feature.
    ///
    /// `hessian(x, add)` calls `add(row, column, value)` for the elements of one triangle, or of both. Values for
    /// the same element are summed, and the pattern may change from call to call. The run calls it now, and then
    /// as often as that saves steps.
    ///
    /// # Errors
    ///
    /// If an index is out of range, or the run is distributed, or is of a named method, a formula of your own or
    /// [`Minimizer::full_memory`]. A bad index in a later call ends the run with
    /// [`Status::BadPreconditioner`](crate::Status::BadPreconditioner).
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
