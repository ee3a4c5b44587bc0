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
    /// The default method. It holds eight vectors, x and g included, and two more to
    /// [learn the variables' scales](Self::learn_scaling). With at most 256 variables it keeps more
    /// pairs by itself while they are of use.
    pub fn new() -> Self {
        Self { settings: Settings::new(Recipe::Tuned(Memory::Lean)), keeping: Keeping::default() }
    }

    /// One of the [`methods`](crate::methods::methods), with the line search, reference, first trial
    /// and acceleration that its paper uses. The stop rule stays as in [`Self::new`].
    pub fn named(id: &str) -> Result<Self, Error> {
        let method = Method::find(id).map_err(|mut unknown| {
            // The nearest id, `mbfgs`, is another method.
            if id.to_lowercase().replace(['-', '_'], "").starts_with("lbfgs") {
                unknown.nearest = "Minimizer::new().memory(11)".to_owned();
            }
            unknown
        })?;
        Ok(Self { settings: Settings::new(Recipe::Named(method)), keeping: Keeping::default() })
    }

    /// Changes the method to L-BFGS with the interpolated step, keeping `pairs` (s, y) pairs: at
    /// most 1000, in `6 + 2·pairs` vectors besides those of the learnt scaling. 0 is the default method. It takes the place of a named
    /// method, but parts that were replaced stay.
    pub fn memory(mut self, pairs: usize) -> Self {
        self.settings.recipe =
            Recipe::Tuned(if pairs == 0 { Memory::Lean } else { Memory::Pairs(pairs) });
        self
    }

    /// Says that calls of the objective matter more than the solver's own time, as they do once a
    /// call costs more than some tens of passes over x.
    ///
    /// The method is L-BFGS, which takes more pairs while the old ones are of use, and drops them when
    /// they are not. It keeps at most 400, within the [`Self::memory_limit`]. It allocates them as it
    /// needs them, and goes on with those that it has if the system is short of memory.
    pub fn costly_objective(mut self) -> Self {
        self.settings.recipe = Recipe::Tuned(Memory::Costly);
        self
    }

    /// The pairs of [`Self::costly_objective`] take at most this many bytes over all processes. The
    /// default is 1 GiB. A pair is two vectors, and if two pairs do not fit, the run uses the default
    /// method. The other methods have a fixed size, which this does not change.
    pub fn memory_limit(mut self, bytes: usize) -> Self {
        self.settings.replacements.memory_limit = Some(bytes);
        self
    }

    /// Changes the method to dense BFGS, self-scaled, with the interpolated step. It is for long runs
    /// on ill-conditioned problems, such as small networks, of up to some thousands of variables.
    ///
    /// It holds n² numbers in `f64`, and a step takes time in proportion. A run is refused if they
    /// do not fit, beyond 16,384 variables, or on several processes.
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

    /// Replaces the formula by a closure that keeps state from one step to the next. Each run starts
    /// from its own clone of it, so runs cannot disturb each other, on one thread or on many.
    ///
    /// The closure is not called when the solver itself restarts along −g, as on the first step;
    /// at the next call, [`Products::steps_since_restart`] is 1. A checkpoint does not hold the state.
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
    /// Every method but the named ones skips the search wherever the first trial shows the line to be
    /// a parabola, and interpolates its minimum. That can be nearly every step. To have your search
    /// choose them all, add `.acceleration(Acceleration::None)`. With [`Self::recovery`] on, the
    /// library's search may also take over from one that keeps failing.
    pub fn line_search(mut self, search: impl LineSearch + 'static) -> Self {
        self.settings.replacements.search = Some(Arc::new(search));
        self
    }

    /// Replaces the value R that a step must improve on: `φ(α) ≤ R + c1·α·φ'(0)`.
    pub fn reference(mut self, reference: impl Reference + Clone + 'static) -> Self {
        self.settings.replacements.reference = Some(Arc::new(move || Box::new(reference.clone())));
        self
    }

    /// Replaces the rule for the step that each search tries first.
    pub fn first_trial(mut self, rule: impl FirstTrial + 'static) -> Self {
        self.settings.replacements.first_trial = Some(Arc::new(rule));
        self
    }

    /// Replaces the correction of the step.
    pub fn acceleration(mut self, acceleration: Acceleration) -> Self {
        self.settings.replacements.acceleration = Some(acceleration);
        self
    }

    /// Replaces the restart rule.
    pub fn restart(mut self, restart: Restart) -> Self {
        self.settings.replacements.restart = Some(restart);
        self
    }

    /// Whether to learn a scale for each variable during the run, and precondition by it wherever it
    /// has proved itself. It makes the variables' units all but irrelevant, for two more vectors
    /// (three in `f32`).
    ///
    /// It is on for [`Self::new`] and [`Self::memory`], and off for a named method or a formula of
    /// your own. A preconditioner of your own takes its place. The stop test, `max_step`, bounds,
    /// observers and results are always in your own variables.
    pub fn learn_scaling(mut self, enabled: bool) -> Self {
        self.settings.learn_scaling = Some(enabled);
        self
    }

    /// Whether a run goes on when its line search fails: along −g, then with a search that
    /// tolerates noise in f. On by default; turn it off to run a method strictly as published.
    /// [`Outcome::recoveries`] says whether it stepped in.
    pub fn recovery(mut self, enabled: bool) -> Self {
        self.settings.recovery = enabled;
        self
    }
}

/// Stop rules and limits.
impl Minimizer {
    /// Converge as soon as `‖g‖ ≤ tolerance`.
    ///
    /// If you give no tolerance, it is 1e-6, or 1e-3 for `f32`, and the default method also checks that
    /// f can fall no further. That makes its success independent of the units of f and x, and costs
    /// some calls: see [`Outcome::checked`].
    pub fn gradient_tolerance(mut self, tolerance: f64) -> Self {
        self.settings.limits.gradient_tolerance = Some(tolerance);
        self
    }

    /// Converge when `‖g‖ ≤ tolerance·‖g at the start‖`, for an f of unknown scale. It replaces the
    /// default absolute test; if [`Self::gradient_tolerance`] is set too, either test will do.
    pub fn relative_gradient_tolerance(mut self, tolerance: f64) -> Self {
        self.settings.limits.relative_gradient_tolerance = Some(tolerance);
        self
    }

    /// The norm in those tests. The default is [`Norm::Max`].
    pub fn gradient_norm(mut self, norm: Norm) -> Self {
        self.settings.limits.gradient_norm = norm;
        self
    }

    /// Also stop when `|f₊ − f| ≤ tolerance·max(1, |f|)`. Off by default: slow progress meets this
    /// test far from a minimum, so it ends in [`Status::SmallChange`](crate::Status::SmallChange),
    /// which is not convergence.
    pub fn value_tolerance(mut self, tolerance: f64) -> Self {
        self.settings.limits.value_tolerance = Some(tolerance);
        self
    }

    /// Take at most this many steps. The default is 100,000.
    pub fn max_iterations(mut self, iterations: usize) -> Self {
        self.settings.limits.max_iterations = iterations;
        self
    }

    /// Call the objective at most this often, the call at the start included.
    pub fn max_evaluations(mut self, evaluations: usize) -> Self {
        self.settings.limits.max_evaluations = Some(evaluations);
        self
    }

    /// Make no further call of the objective once one has ended this long after the start.
    /// `wasm32-unknown-unknown` has no clock, so there a run with this limit is refused.
    pub fn max_time(mut self, time: Duration) -> Self {
        self.settings.limits.max_time = Some(time);
        self
    }

    /// No coordinate moves further than this in one iteration, or to any of its trial points, as
    /// they are stored. It costs at most one more vector.
    pub fn max_step(mut self, distance: f64) -> Self {
        self.settings.limits.max_step = Some(distance);
        self
    }

    /// Minimises within `bounds`, with any method. The objective is never called outside them, a
    /// start outside is clipped, and a variable that ends on a bound equals it.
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
    /// Runs go on from `checkpoint`, with all that it has learnt. Their `start` gives only the shape.
    ///
    /// The first call checks f at the saved point: another n, or another f there, is an
    /// [`Error::Checkpoint`]. The counts and a relative tolerance refer to the original start, while
    /// `max_iterations`, `max_evaluations` and `max_time` count from here. It replaces a warm start.
    pub fn resume(mut self, checkpoint: &Checkpoint) -> Self {
        self.keeping.origin = Some((checkpoint.clone(), Adoption::Resume));
        self.in_slices(true)
    }

    /// Runs begin at their own `start`, with the curvature that `checkpoint` has learnt on a similar
    /// problem of the same size, and go on learning. It replaces [`Self::resume`].
    pub fn warm_start(mut self, checkpoint: &Checkpoint) -> Self {
        self.keeping.origin = Some((checkpoint.clone(), Adoption::WarmStart));
        self.in_slices(false)
    }

    /// Whether runs expect to be resumed, as they do after [`Self::resume`]. Not part of the stable API.
    #[doc(hidden)]
    pub fn in_slices(mut self, expected: bool) -> Self {
        self.keeping.in_slices = expected;
        self
    }

    /// For a run whose objective fails only to pause it. Not part of the stable API.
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

    /// Continues such a run from its `checkpoint`, with the budgets that are left once it has taken so many
    /// `steps` and `calls` and so much `time`. Not part of the stable API.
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

    /// Saves runs to `path`: after a step once `every` has passed, and at any ending. If the file
    /// exists, they [resume](Self::resume) from it, whatever other checkpoint was given. So a program
    /// that was killed can simply be run again. Needs the `checkpoint-file` feature.
    ///
    /// A file that is damaged, of another problem, in use by another run, or of a run that finished from
    /// another start is an [`Error::Checkpoint`], and is left as it is.
    /// A failure to save does not end the run: see [`Run::save_error`] and [`Outcome::save_error`]. In a
    /// distributed run each process needs a path of its own.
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

    /// Allocates once for any number of runs on vectors shaped like `like`.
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
