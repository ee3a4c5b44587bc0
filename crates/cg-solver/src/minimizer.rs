//! The entry point: a method, its options, and the ways to run it.

use crate::calls::{Closure, TryClosure};
use crate::checkpoint::Keeping;
use crate::checkpoint::source::Adoption;
use crate::engine::agree;
use crate::method::Settings;
use crate::method::{Memory, Recipe, Stateful};
use crate::{Acceleration, Bounds, Checkpoint, Error, Norm, Outcome, Restart, Run, Workspace};
use cg_core::{Direction, Objective, Products, Update, Vector};
use cg_linesearch::{FirstTrial, LineSearch, Reference};
use cg_methods::Method;
use std::convert::Infallible;
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

/// A method and its options. It holds no state, so one can serve many runs and many threads.
///
/// Options may be set in any order. They are checked when a run starts.
#[derive(Clone)]
#[must_use]
pub struct Minimizer {
    pub(crate) settings: Settings,
    pub(crate) keeping: Keeping,
}

impl Default for Minimizer {
    fn default() -> Self {
        Self::new()
    }
}

/// Choosing a method.
impl Minimizer {
    /// The default method. It stores eight vectors, including x and the gradient g, and two more to
    /// [learn the variables' scales](Self::learn_scaling). With at most 256 variables, it stores
    /// further [pairs](Self::memory) for as long as they help.
    pub fn new() -> Self {
        Self { settings: Settings::new(Recipe::Tuned(Memory::Lean)), keeping: Keeping::default() }
    }

    /// One of the published [`methods`](crate::methods::methods), with the line search, reference
    /// value, first trial step and acceleration that its paper uses. The tolerances and limits have
    /// the same defaults as in [`Self::new`].
    pub fn named(id: &str) -> Result<Self, Error> {
        let method = Method::find(id).map_err(|mut unknown| {
            // The id with the nearest spelling is `mbfgs`, which is not L-BFGS, so it would be a
            // misleading suggestion.
            if id.to_lowercase().replace(['-', '_'], "").starts_with("lbfgs") {
                unknown.nearest = "Minimizer::new().memory(11)".to_owned();
            }
            unknown
        })?;
        Ok(Self { settings: Settings::new(Recipe::Named(method)), keeping: Keeping::default() })
    }

    /// Changes the method to L-BFGS with the interpolated step. It keeps the last `pairs` pairs (s,
    /// y), where s is a step and y is the change in the gradient over that step.
    ///
    /// `pairs` may be at most 1000, and 0 selects the default method. The run stores `6 + 2·pairs`
    /// vectors, plus those of the learnt scaling. This replaces a named method, but keeps any parts
    /// that you have replaced.
    pub fn memory(mut self, pairs: usize) -> Self {
        self.settings.recipe =
            Recipe::Tuned(if pairs == 0 { Memory::Lean } else { Memory::Pairs(pairs) });
        self
    }

    /// Selects the method that saves calls of the objective at the expense of the solver's own time
    /// and memory. Use it when one call costs more than a few tens of passes over x.
    ///
    /// The method is L-BFGS with an adaptive memory: it keeps more pairs while the old ones help,
    /// and drops them when they do not. It keeps at most 400, within the [`Self::memory_limit`].
    /// Pairs are allocated on demand. If an allocation fails, the run continues with those that it
    /// has.
    pub fn costly_objective(mut self) -> Self {
        self.settings.recipe = Recipe::Tuned(Memory::Costly);
        self
    }

    /// Limits the memory for the pairs of [`Self::costly_objective`], in bytes summed over all
    /// processes. The default is 1 GiB. A pair takes two vectors, and if two pairs do not fit, the
    /// run uses the default method. This option has no effect on the other methods.
    pub fn memory_limit(mut self, bytes: usize) -> Self {
        self.settings.replacements.memory_limit = Some(bytes);
        self
    }

    /// Changes the method to dense BFGS, self-scaled, with the interpolated step. It is for long
    /// runs on ill-conditioned problems, such as small networks, of up to some thousands of
    /// variables.
    ///
    /// It stores n² numbers in `f64`, and each step takes O(n²) time. The run fails to start if the
    /// matrix does not fit in memory, if n > 16,384, or if the vector is distributed over several
    /// processes.
    pub fn full_memory(mut self) -> Self {
        self.settings.recipe = Recipe::Tuned(Memory::Full);
        self
    }

    /// Replaces the formula for the direction.
    ///
    /// ```
    /// use cg_solver::{Minimizer, Products, Update};
    ///
    /// let hybrid = |p: &Products| Update::beta((p.gy.min(p.gg) / p.dy).max(0.0));
    /// let out = Minimizer::new().direction(hybrid).minimize(vec![1.0, 1.0], |x, g| {
    ///     g.copy_from_slice(&[x[0], 10.0 * x[1]]);
    ///     0.5 * x[0] * x[0] + 5.0 * x[1] * x[1]
    /// })?;
    /// assert!(out.converged());
    /// # Ok::<(), cg_solver::Error>(())
    /// ```
    pub fn direction(mut self, direction: impl Direction + 'static) -> Self {
        let shared: Arc<dyn Direction> = Arc::new(direction);
        self.settings.replacements.direction = Some(Arc::new(move || shared.clone()));
        self
    }

    /// Replaces the formula by a closure that keeps state from one step to the next. Each run
    /// starts from its own clone of it, so runs cannot disturb each other, on one thread or on
    /// many.
    ///
    /// The closure is not called when the solver itself restarts along −g, as on the first step. At
    /// the next call, [`Products::steps_since_restart`] is then 1. A checkpoint does not store the
    /// closure's state, although a resumed run that replays a [journal](Checkpoint) calls the
    /// closure again for those steps.
    ///
    /// ```
    /// use cg_solver::{Minimizer, Products, Update};
    ///
    /// let mut mean = 0.0;
    /// let smoothed = Minimizer::named("hs")?.stateful_direction(move |p: &Products| {
    ///     mean = 0.2 * mean + 0.8 * p.gy / p.dy;
    ///     Update::beta(mean)
    /// });
    /// # Ok::<(), cg_solver::Error>(())
    /// ```
    pub fn stateful_direction(
        mut self,
        formula: impl FnMut(&Products) -> Update + Clone + Send + Sync + 'static,
    ) -> Self {
        self.settings.replacements.direction =
            Some(Arc::new(move || Arc::new(Stateful::new(&formula))));
        self
    }

    /// Replaces the line search.
    ///
    /// Except in the named methods, the search is skipped whenever the first trial shows that f is
    /// quadratic along the line, and the minimum is interpolated instead. That can happen on nearly
    /// every step. To have your search choose every step, add `.acceleration(Acceleration::None)`.
    /// With [`Self::recovery`] on, the library's search may also take over from one that keeps
    /// failing.
    pub fn line_search(mut self, search: impl LineSearch + 'static) -> Self {
        self.settings.replacements.search = Some(Arc::new(search));
        self
    }

    /// Replaces the reference value R in the sufficient decrease condition `φ(α) ≤ R + c1·α·φ'(0)`,
    /// where `φ(α) = f(x + α·d)` and d is the search direction. A monotone search has `R = φ(0)`.
    pub fn reference(mut self, reference: impl Reference + Clone + 'static) -> Self {
        self.settings.replacements.reference = Some(Arc::new(move || Box::new(reference.clone())));
        self
    }

    /// Replaces the rule for the step that each search tries first.
    pub fn first_trial(mut self, rule: impl FirstTrial + 'static) -> Self {
        self.settings.replacements.first_trial = Some(Arc::new(rule));
        self
    }

    /// Replaces the acceleration, which is the rule that corrects the step length by interpolation.
    pub fn acceleration(mut self, acceleration: Acceleration) -> Self {
        self.settings.replacements.acceleration = Some(acceleration);
        self
    }

    /// Replaces the restart rule.
    pub fn restart(mut self, restart: Restart) -> Self {
        self.settings.replacements.restart = Some(restart);
        self
    }

    /// Whether to learn a scale for each variable during the run. The scales serve as a diagonal
    /// preconditioner once they fit the observed steps better than no scaling does. This makes the
    /// run almost independent of the variables' units, and costs two more vectors (three in `f32`).
    ///
    /// By default it is on for [`Self::new`], [`Self::memory`], [`Self::costly_objective`] and
    /// [`Self::full_memory`], and off for a named method or a formula of your own. A preconditioner
    /// of your own replaces it. The stop test, `max_step`, bounds, observers and results are always
    /// in your own variables.
    pub fn learn_scaling(mut self, enabled: bool) -> Self {
        self.settings.learn_scaling = Some(enabled);
        self
    }

    /// Whether a run continues after its line search fails. It first restarts along −g, and then
    /// changes to a search that tolerates noise in f. This is on by default. Turn it off to run a
    /// method strictly as published. [`Outcome::recoveries`] counts the interventions.
    pub fn recovery(mut self, enabled: bool) -> Self {
        self.settings.recovery = enabled;
        self
    }
}

/// Stop rules and limits.
impl Minimizer {
    /// The run converges as soon as `‖g‖ ≤ tolerance`, in the [`Self::gradient_norm`].
    ///
    /// If you give no tolerance, it is 1e-6, or 1e-3 for `f32`, and the default method also checks
    /// that f cannot decrease further. The check makes success independent of the units of f and x,
    /// and costs some calls: see [`Outcome::checked`].
    pub fn gradient_tolerance(mut self, tolerance: f64) -> Self {
        self.settings.limits.gradient_tolerance = Some(tolerance);
        self
    }

    /// The run converges when `‖g‖ ≤ tolerance·‖g₀‖`, where g₀ is the gradient at the start. Use
    /// this if the scale of f is unknown. It is off by default, and replaces the default absolute
    /// test. If you also set [`Self::gradient_tolerance`], the run converges when either test
    /// holds.
    pub fn relative_gradient_tolerance(mut self, tolerance: f64) -> Self {
        self.settings.limits.relative_gradient_tolerance = Some(tolerance);
        self
    }

    /// The norm in which the gradient is compared with its tolerances. The default is
    /// [`Norm::Max`].
    pub fn gradient_norm(mut self, norm: Norm) -> Self {
        self.settings.limits.gradient_norm = norm;
        self
    }

    /// Also stops the run when a step from f to f₊ has `|f₊ − f| ≤ tolerance·max(1, |f|)`. This is
    /// off by default. A slow run can meet the test far from a minimum, so the status is
    /// [`Status::SmallChange`](crate::Status::SmallChange), which does not count as convergence.
    pub fn value_tolerance(mut self, tolerance: f64) -> Self {
        self.settings.limits.value_tolerance = Some(tolerance);
        self
    }

    /// Take at most this many steps. The default is 100,000.
    pub fn max_iterations(mut self, iterations: usize) -> Self {
        self.settings.limits.max_iterations = iterations;
        self
    }

    /// Limits the calls of the objective, including the call at the start and every sample for
    /// finite differences. By default there is no limit.
    ///
    /// A [resumed](Self::resume) run gets the whole budget anew, and results that it reads from the
    /// checkpoint's journal do not count. A run that is resumed or has a checkpoint file, and that
    /// keeps a journal, is cut off at exactly this count, even in the middle of a gradient by
    /// differences. The next run continues from there.
    pub fn max_evaluations(mut self, evaluations: usize) -> Self {
        self.settings.limits.max_evaluations = Some(evaluations);
        self
    }

    /// Limits the wall time. Once a call of the objective returns more than `time` after the start,
    /// no further call is made. By default there is no limit. `wasm32-unknown-unknown` has no
    /// clock, so a run with this limit fails to start there.
    pub fn max_time(mut self, time: Duration) -> Self {
        self.settings.limits.max_time = Some(time);
        self
    }

    /// Limits each iteration to `‖x₊ − x‖∞ ≤ distance`, where x₊ is the next iterate or any trial
    /// point, after rounding. By default there is no limit. It costs at most one more vector.
    pub fn max_step(mut self, distance: f64) -> Self {
        self.settings.limits.max_step = Some(distance);
        self
    }

    /// Minimises within `bounds`, with any method. The objective is never called outside them, and
    /// a start outside is projected onto them. A variable that ends on a bound equals that bound
    /// exactly.
    ///
    /// The stop test is then on the projected gradient: g, with 0 wherever a variable is on a bound
    /// and −g points out of the box.
    ///
    /// ```
    /// use cg_solver::{Bounds, Minimizer};
    ///
    /// let positive = Minimizer::new().bounds(Bounds::uniform(0.0, f64::INFINITY)?);
    /// let out = positive.minimize(vec![1.0_f64, 1.0], |x, g| {
    ///     g.copy_from_slice(&[2.0 * (x[0] + 3.0), 2.0 * (x[1] - 2.0)]);
    ///     (x[0] + 3.0).powi(2) + (x[1] - 2.0).powi(2)
    /// })?;
    /// assert!(out.converged() && out.x[0] == 0.0 && out.active_bounds == 1);
    /// # Ok::<(), cg_solver::Error>(())
    /// ```
    pub fn bounds(mut self, bounds: Bounds) -> Self {
        self.settings.bounds = Some(bounds);
        self
    }
}

/// Checkpoints.
impl Minimizer {
    /// Continues the run that `checkpoint` was taken from. The `start` that you pass gives only the
    /// shape of the vector. This replaces an earlier [`Self::warm_start`].
    ///
    /// If the checkpoint has a [journal](Checkpoint), the run replays it without calling the
    /// objective, and continues exactly where the saved run stopped. A preconditioner, formula or
    /// stop test of your own is called again for the replayed steps, but observers see only the new
    /// ones. If there is no journal, or the options have changed so that the run asks for other
    /// points, it continues from the saved point with the saved curvature. That costs a few more
    /// calls.
    ///
    /// The first call evaluates f at the saved point. If that value or the number of variables
    /// differs from the saved one, the run fails with [`Error::Checkpoint`]. The counts and a
    /// relative tolerance refer to the original start, while `max_iterations`, `max_evaluations`
    /// and `max_time` apply to the new run alone.
    pub fn resume(mut self, checkpoint: &Checkpoint) -> Self {
        self.keeping.origin = Some((checkpoint.clone(), Adoption::Resume));
        self.in_slices(true)
    }

    /// Starts each run at its own `start`, but with the estimate of the inverse Hessian in
    /// `checkpoint`, which the run goes on updating. The checkpoint should come from a similar
    /// problem with the same number of variables. This replaces an earlier [`Self::resume`].
    pub fn warm_start(mut self, checkpoint: &Checkpoint) -> Self {
        self.keeping.origin = Some((checkpoint.clone(), Adoption::WarmStart));
        self.in_slices(false)
    }

    /// Whether runs expect to be resumed, as they do after [`Self::resume`]. Not part of the stable
    /// API.
    #[doc(hidden)]
    pub fn in_slices(mut self, expected: bool) -> Self {
        self.keeping.in_slices = expected;
        self
    }

    /// Marks a run that is driven by ask and tell, where a failure of the objective only pauses the
    /// run. Not part of the stable API.
    #[doc(hidden)]
    pub fn for_ask_and_tell(mut self) -> Self {
        self.keeping.is_told = true;
        self
    }

    /// Whether such a run is unlikely to be asked for a checkpoint. It then keeps only a short journal until it
    /// is asked, and has no checkpoint after its end. Not part of the stable API.
    #[doc(hidden)]
    pub fn seldom_saved(mut self, expected: bool) -> Self {
        self.keeping.is_seldom_saved = expected;
        self
    }

    /// Continues a paused ask-and-tell run from its `checkpoint`. The `steps`, `calls` and `time`
    /// that it has used are subtracted from the budgets. Not part of the stable API.
    #[doc(hidden)]
    pub fn after_pause(
        mut self,
        checkpoint: &Checkpoint,
        steps: usize,
        calls: usize,
        time: Duration,
    ) -> Self {
        let limits = &mut self.settings.limits;
        limits.max_iterations = limits.max_iterations.saturating_sub(steps);
        limits.max_evaluations =
            limits.max_evaluations.map(|most| most.saturating_sub(calls).max(1));
        limits.max_time = limits.max_time.map(|most| most.saturating_sub(time));
        self.keeping.origin = Some((checkpoint.clone(), Adoption::Resume));
        self.keeping.continues = true;
        self.for_ask_and_tell().seldom_saved(false)
    }

    /// Saves the run to `path` whenever the time `every` has passed since the last save, and when
    /// the run ends for any reason. Saves happen between steps, and also between calls if the run
    /// keeps a [journal](Checkpoint). If the file exists, the run [resumes](Self::resume) from it
    /// and ignores any other checkpoint. So a program that was killed can simply be run again. This
    /// needs the `checkpoint-file` feature.
    ///
    /// The run fails with [`Error::Checkpoint`], and leaves the file unchanged, if the file is
    /// damaged, belongs to another problem, is in use by another run, or holds a run that finished
    /// from another start. A failure to save does not end the run: see [`Run::save_error`] and
    /// [`Outcome::save_error`]. In a distributed run each process needs a path of its own.
    #[cfg(feature = "checkpoint-file")]
    pub fn checkpoint_file(mut self, path: impl Into<std::path::PathBuf>, every: Duration) -> Self {
        let schedule = crate::checkpoint::Schedule { path: path.into(), every };
        self.keeping.schedule = Some(schedule);
        self
    }
}

/// Running. `Err` means that the run could not start.
impl Minimizer {
    /// Minimises from `start`. `objective(x, g)` returns f(x) and overwrites all of `g` with the
    /// gradient. For a `Vec` it sees slices, and otherwise the vector's own type.
    pub fn minimize<V: Vector>(
        &self,
        start: V,
        objective: impl FnMut(&V::View, &mut V::View) -> V::Scalar,
    ) -> Result<Outcome<V>, Error> {
        self.minimize_objective(start, Closure(objective))
    }

    /// [`Self::minimize`] for a closure that can fail. Its error ends the run, and comes back in
    /// [`Outcome::error`] beside the best point.
    ///
    /// ```
    /// use cg_solver::{Minimizer, Status};
    ///
    /// let out = Minimizer::new().try_minimize(vec![0.0], |x, g| {
    ///     if x[0] > 5.0 {
    ///         return Err("the mesh is tangled");
    ///     }
    ///     g[0] = 2.0 * (x[0] - 9.0);
    ///     Ok((x[0] - 9.0) * (x[0] - 9.0))
    /// })?;
    /// assert_eq!((out.status, out.error), (Status::ObjectiveFailed, Some("the mesh is tangled")));
    /// # Ok::<(), cg_solver::Error<&str>>(())
    /// ```
    pub fn try_minimize<V: Vector, E>(
        &self,
        start: V,
        objective: impl FnMut(&V::View, &mut V::View) -> Result<V::Scalar, E>,
    ) -> Result<Outcome<V, E>, Error<E>> {
        self.minimize_objective(start, TryClosure(objective))
    }

    /// [`Self::minimize`] for an [`Objective`]. Pass `&mut objective` to keep it.
    pub fn minimize_objective<V: Vector, O: Objective<V>>(
        &self,
        start: V,
        objective: O,
    ) -> Result<Outcome<V, O::Error>, Error<O::Error>> {
        Ok(self.begin(start, objective, false)?.finish())
    }

    /// Evaluates the start, and returns a [`Run`] to precondition, observe or step through.
    pub fn start<V: Vector, F: FnMut(&V::View, &mut V::View) -> V::Scalar>(
        &self,
        start: V,
        objective: F,
    ) -> Result<Run<V, impl Objective<V, Error = Infallible> + use<V, F>>, Error> {
        self.start_objective(start, Closure(objective))
    }

    /// [`Self::start`] for an [`Objective`].
    pub fn start_objective<V: Vector, O: Objective<V>>(
        &self,
        start: V,
        objective: O,
    ) -> Result<Run<V, O>, Error<O::Error>> {
        self.begin(start, objective, true)
    }

    fn begin<V: Vector, O: Objective<V>>(
        &self,
        start: V,
        objective: O,
        is_in_hand: bool,
    ) -> Result<Run<V, O>, Error<O::Error>> {
        let workspace =
            Workspace::around(&self.settings, &self.keeping, start).map_err(Error::widen)?;
        Run::begin(workspace, objective, is_in_hand)
    }

    /// Allocates a [`Workspace`], which any number of runs on vectors shaped like `like` can reuse.
    pub fn workspace<V: Vector>(&self, like: &V) -> Result<Workspace<V>, Error> {
        let start = agree(like, like.try_zeros_like().map_err(Error::from))?;
        let mut workspace = Workspace::around(&self.settings, &self.keeping, start)?;
        workspace.engine.reserve()?;
        Ok(workspace)
    }
}

impl fmt::Debug for Minimizer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Minimizer")
            .field("method", &self.settings.recipe)
            .field("limits", &self.settings.limits)
            .field("recovery", &self.settings.recovery)
            .finish_non_exhaustive()
    }
}
