//! A run in progress.

use crate::calls::{Closure, UserCalls};
use crate::checkpoint::{Keeper, SetUp};
use crate::engine::Engine;
use crate::workspace::{Storage, Workspace};
use crate::{Checkpoint, Error, Iteration, Outcome, Trace};
use cg_core::{Objective, Vector};
use std::convert::Infallible;
use std::fmt;
use std::ops::ControlFlow;

/// The type of the preconditioner of a run that has none.
pub(crate) type Identity<V> = fn(&<V as Vector>::View, &mut <V as Vector>::View);

/// A run in progress, from [`Minimizer::start`](crate::Minimizer::start). Whether you step through
/// it or let it finish, the result is bit for bit that of
/// [`Minimizer::minimize`](crate::Minimizer::minimize).
///
/// `O` is the objective, `P` the preconditioner and `W` the [`Workspace`], owned or borrowed.
///
/// ```
/// let mut run = cg_solver::Minimizer::new().start(vec![3.0_f64], |x, g| {
///     g[0] = x[0].sinh();
///     x[0].cosh()
/// })?;
/// while let Some(iteration) = run.step() {
///     println!("{}: f({}) = {}", iteration.number, run.x()[0], iteration.value);
/// }
/// assert!(run.finish().converged());
/// # Ok::<(), cg_solver::Error>(())
/// ```
#[must_use = "a run does nothing until it is stepped, observed or finished"]
pub struct Run<V: Vector, O: Objective<V>, P = Identity<V>, W = Workspace<V>> {
    pub(crate) workspace: W,
    pub(crate) calls: UserCalls<V, O, P>,
    pub(crate) keeper: Keeper,
}

impl<V: Vector, O: Objective<V>, W: Storage<V>> Run<V, O, Identity<V>, W> {
    /// `is_in_hand` says that the caller receives the `Run`, and so may ask it for a checkpoint.
    pub(crate) fn begin(
        mut workspace: W,
        objective: O,
        is_in_hand: bool,
    ) -> Result<Self, Error<O::Error>> {
        let mut calls = UserCalls { objective, error: None, preconditioner: None, ledger: None };
        let Workspace { engine, keeping } = workspace.borrow_mut();
        match Keeper::begin(keeping, is_in_hand, engine, &mut calls) {
            Ok(keeper) => Ok(Self { workspace, calls, keeper }),
            Err(error) => Err(calls.error.map_or(error.widen(), Error::Objective)),
        }
    }

    /// Preconditions the run, at the cost of two more vectors, and of one more for each pair if the
    /// method keeps several.
    ///
    /// `apply(g, out)` overwrites `out` with P·g, where P is fixed, symmetric, positive definite
    /// and near the inverse of the Hessian. The method then acts as on the problem in the variables
    /// P^(−1/2)·x. The stop test stays on the true gradient.
    pub fn precondition<P: FnMut(&V::View, &mut V::View)>(mut self, apply: P) -> Run<V, O, P, W> {
        let UserCalls { objective, error, ledger, .. } = self.calls;
        let mut calls = UserCalls { objective, error, preconditioner: Some(apply), ledger };
        // If memory runs out, that becomes the run's status.
        let _ = self.keeper.set_up(
            SetUp::Preconditioner,
            &mut self.workspace.borrow_mut().engine,
            &mut calls,
        );
        Run { workspace: self.workspace, calls, keeper: self.keeper }
    }

    /// Preconditions by an estimate of the Hessian's diagonal: `(P·g)ᵢ = gᵢ / diagonal[i]`.
    pub fn precondition_diagonal(mut self, diagonal: &[V::Scalar]) -> Result<Self, Error> {
        let engine = &mut self.workspace.borrow_mut().engine;
        self.keeper.set_up(SetUp::Diagonal(diagonal), engine, &mut self.calls)?;
        Ok(self)
    }
}

impl<V, O, P, W> Run<V, O, P, W>
where
    V: Vector,
    O: Objective<V>,
    P: FnMut(&V::View, &mut V::View),
    W: Storage<V>,
{
    /// Takes one step, or returns `None` if the run has ended.
    pub fn step(&mut self) -> Option<Iteration> {
        let engine = &mut self.workspace.borrow_mut().engine;
        if self.calls.ledger.is_none() && self.keeper.is_idle() {
            return engine.iterate(&mut self.calls);
        }
        self.keeper.step(engine, &mut self.calls, &mut |engine, calls| engine.iterate(calls))
    }

    /// The current iterate. If the run has ended because no step could be taken, this is the best
    /// point.
    pub fn x(&mut self) -> &V {
        self.engine().current_x()
    }

    /// The objective, with whatever state it has gathered.
    pub fn objective(&self) -> &O {
        &self.calls.objective
    }

    /// Copies the state of the run into a [`Checkpoint`]. You may call this between any two steps
    /// or after the last, and it has no effect on the run.
    ///
    /// The checkpoint includes the journal of calls if the run keeps one and has not finished. Size
    /// permitting, a run keeps one if it was resumed, has a checkpoint file or a limit on its time,
    /// or has a budget of at most 256 gradients.
    ///
    /// # Errors
    ///
    /// If memory runs out, or if a run by differences ended within its first gradient and has no
    /// samples in a journal.
    pub fn checkpoint(&mut self) -> Result<Checkpoint, Error> {
        self.keeper.checkpoint(&self.workspace.borrow_mut().engine, &mut self.calls)
    }

    /// Like [`Checkpoint::save`], but writes directly from the run's vectors, without copying them.
    /// In a distributed run every process calls this with a path of its own, and no file is
    /// replaced until all have been written. This needs the `checkpoint-file` feature.
    #[cfg(feature = "checkpoint-file")]
    pub fn save(&mut self, path: impl AsRef<std::path::Path>) -> Result<(), Error> {
        self.keeper.save(&self.workspace.borrow_mut().engine, &mut self.calls, path.as_ref())
    }

    /// Whether the run went on from a checkpoint, and not from its `start`.
    pub fn resumed(&self) -> bool {
        self.keeper.earlier_counts().is_some()
    }

    /// The steps and the calls of the run that this one has resumed, or 0. Not part of the stable
    /// API.
    #[doc(hidden)]
    pub fn earlier_counts(&self) -> [usize; 2] {
        let counts = self.keeper.earlier_counts().unwrap_or_default();
        [counts.iterations, counts.evaluations]
    }

    /// Why the latest save to the run's checkpoint file failed. The run tries again when the next
    /// is due.
    pub fn save_error(&self) -> Option<&Error> {
        self.keeper.save_error()
    }

    /// Takes up to `steps` steps and records them.
    pub fn trace(&mut self, steps: usize) -> Trace {
        std::iter::from_fn(|| self.step()).take(steps).collect()
    }

    /// Runs to the end.
    pub fn finish(mut self) -> Outcome<W::Point, O::Error> {
        while self.step().is_some() {}
        self.stop()
    }

    /// Runs until `test(x, f, gradient)` returns true. Your test replaces the gradient test and the
    /// check of a minimum. The limits and `value_tolerance` still apply.
    ///
    /// The outcome is [converged](Outcome::converged) only if its point was evaluated and passed
    /// the test. The test sees the start and each iterate. Where an iterate is an
    /// [estimate](Iteration::estimated) and passes, it is evaluated and tested again. The gradient
    /// is not projected onto any bounds. In a distributed run, the test must pass on every process.
    ///
    /// ```
    /// let run = cg_solver::Minimizer::new().start(vec![9.0_f64], |x, g| {
    ///     g[0] = x[0].sinh();
    ///     x[0].cosh()
    /// })?;
    /// let out = run.until(|_x, value, _g| value <= 1.01);
    /// assert!(out.converged() && out.x[0].cosh() <= 1.01);
    /// # Ok::<(), cg_solver::Error>(())
    /// ```
    pub fn until(
        mut self,
        mut test: impl FnMut(&V::View, f64, &V::View) -> bool,
    ) -> Outcome<W::Point, O::Error> {
        while self.step_until(&mut test).is_some() {}
        self.stop()
    }

    /// One step of [`Self::until`], for the interfaces to Python and C. Not part of the stable API.
    #[doc(hidden)]
    pub fn step_until(
        &mut self,
        mut test: impl FnMut(&V::View, f64, &V::View) -> bool,
    ) -> Option<Iteration> {
        let engine = &mut self.workspace.borrow_mut().engine;
        let test = &mut |x: &V, value, g: &V| test(x.borrow(), value, g.borrow());
        self.keeper
            .step(engine, &mut self.calls, &mut |engine, calls| engine.iterate_until(calls, test))
    }

    /// Runs to the end, and passes each step and its point to `observer`, which can stop the run by
    /// returning `ControlFlow::Break`. In a distributed run, a break on any process stops them all.
    ///
    /// A step may be an [estimate](Iteration::estimated). After a break the outcome is the best
    /// evaluated point, which may differ from the last point observed. To stop by a test of your
    /// own, use [`Self::until`].
    ///
    /// ```
    /// use std::ops::ControlFlow;
    ///
    /// let run = cg_solver::Minimizer::new().start(vec![9.0_f64], |x, g| {
    ///     g[0] = x[0].sinh();
    ///     x[0].cosh()
    /// })?;
    /// let out = run.observe(|iteration, _x| match iteration.value < 100.0 {
    ///     true => ControlFlow::Break(()),
    ///     false => ControlFlow::Continue(()),
    /// });
    /// assert!(out.value < 100.0);
    /// # Ok::<(), cg_solver::Error>(())
    /// ```
    pub fn observe(
        mut self,
        mut observer: impl FnMut(&Iteration, &V) -> ControlFlow<()>,
    ) -> Outcome<W::Point, O::Error> {
        while let Some(iteration) = self.step() {
            let stop = observer(&iteration, self.x()).is_break();
            if self.engine().any_process(stop) {
                break;
            }
        }
        self.stop()
    }

    /// Ends the run now, with no further call of the objective. The status is
    /// [`Stopped`](crate::Status::Stopped), unless the run had ended already, or its best point
    /// meets a tolerance that needs no check.
    pub fn stop(mut self) -> Outcome<W::Point, O::Error> {
        let error = self.calls.error.take();
        self.stop_with(error)
    }

    /// As [`Self::stop`], with `error` in place of the objective's own.
    pub(crate) fn stop_with<E>(mut self, error: Option<E>) -> Outcome<W::Point, E> {
        let engine = &mut self.workspace.borrow_mut().engine;
        let mut outcome = engine.conclude(&mut self.calls);
        #[cfg(feature = "checkpoint-file")]
        self.keeper.save_to_own_file(engine, &mut self.calls, Some(outcome.status));
        outcome.save_error = self.keeper.save_error().cloned().map(Box::new);
        let (x, gradient) = self.workspace.into_best();
        outcome.with(x, gradient, error)
    }

    fn engine(&mut self) -> &mut Engine<V> {
        &mut self.workspace.borrow_mut().engine
    }
}

impl<V: Vector, O: Objective<V>, P, W> fmt::Debug for Run<V, O, P, W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Run").finish_non_exhaustive()
    }
}

/// A run that borrows its workspace.
type Borrowing<'w, V, O> = Run<V, O, Identity<V>, &'w mut Workspace<V>>;

/// Starting a run in a workspace.
impl<V: Vector> Workspace<V> {
    /// As [`Minimizer::minimize`](crate::Minimizer::minimize), from a copy of the elements `start`.
    pub fn minimize(
        &mut self,
        start: &[V::Scalar],
        objective: impl FnMut(&V::View, &mut V::View) -> V::Scalar,
    ) -> Result<Outcome<&V>, Error> {
        Ok(self.start(start, objective)?.finish())
    }

    /// As [`Minimizer::start`](crate::Minimizer::start).
    pub fn start<'w, F: FnMut(&V::View, &mut V::View) -> V::Scalar>(
        &'w mut self,
        start: &[V::Scalar],
        objective: F,
    ) -> Result<Borrowing<'w, V, impl Objective<V, Error = Infallible> + use<V, F>>, Error> {
        self.start_objective(start, Closure(objective))
    }

    /// As [`Minimizer::start_objective`](crate::Minimizer::start_objective).
    pub fn start_objective<O: Objective<V>>(
        &mut self,
        start: &[V::Scalar],
        objective: O,
    ) -> Result<Borrowing<'_, V, O>, Error<O::Error>> {
        self.engine.load(start).map_err(Error::widen)?;
        Run::begin(self, objective, false)
    }
}
