//! Storage that outlives a run.

use crate::Error;
use crate::checkpoint::Keeping;
use crate::engine::Engine;
use crate::method::Settings;
use cg_core::Vector;
use std::fmt;

/// A [`Minimizer`](crate::Minimizer) together with its storage, for solving many problems of the
/// same size. The outcome of a run borrows its vectors from the workspace. A run allocates no
/// memory, except for checkpoints and in these cases:
///
/// - With [`costly_objective`](crate::Minimizer::costly_objective), correction pairs are allocated
///   when they are first needed, and kept for later runs.
/// - With the `sparse` feature, a run allocates when it detects or factors a sparse Hessian. That
///   memory is not kept for later runs.
/// - The first run that uses a preconditioner, or finite differences on more than 50 variables, may
///   allocate extra vectors, which are kept for later runs.
/// - If the objective is undefined on a bound, the run copies the bounds in order to move that one
///   slightly inward.
/// - With the `rayon` feature, each multithreaded pass over the vectors allocates a small job for
///   each thread.
///
/// ```
/// let mut workspace = cg_solver::Minimizer::new().workspace(&vec![0.0])?;
/// for target in [1.0_f64, 2.0, 3.0] {
///     let out = workspace.minimize(&[0.0], |x, g| {
///         g[0] = 2.0 * (x[0] - target);
///         (x[0] - target).powi(2)
///     })?;
///     assert!((out.x[0] - target).abs() < 1e-6);
/// }
/// # Ok::<(), cg_solver::Error>(())
/// ```
pub struct Workspace<V: Vector> {
    pub(crate) engine: Box<Engine<V>>,
    pub(crate) keeping: Keeping,
}

impl<V: Vector> Workspace<V> {
    /// Creates a workspace that uses `start` as its first buffer, so that a run can begin at once.
    pub(crate) fn around(settings: &Settings, keeping: &Keeping, start: V) -> Result<Self, Error> {
        Ok(Self { engine: Engine::new(settings, start)?, keeping: keeping.clone() })
    }
}

impl<V: Vector> fmt::Debug for Workspace<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Workspace").finish_non_exhaustive()
    }
}

/// A workspace that a run owns or borrows. Public only to appear in signatures.
pub trait Storage<V: Vector>: std::borrow::BorrowMut<Workspace<V>> {
    /// `V` from an owned workspace, and `&V` from a borrowed one.
    type Point;

    /// The best point and its gradient.
    fn into_best(self) -> (Self::Point, Self::Point);
}

impl<V: Vector> Storage<V> for Workspace<V> {
    type Point = V;

    fn into_best(self) -> (V, V) {
        self.engine.into_best()
    }
}

impl<'w, V: Vector> Storage<V> for &'w mut Workspace<V> {
    type Point = &'w V;

    fn into_best(self) -> (&'w V, &'w V) {
        self.engine.best_vectors()
    }
}
