//! Storage that outlives a run.

use crate::Error;
use crate::checkpoint::Keeping;
use crate::engine::Engine;
use crate::method::Settings;
use cg_core::Vector;
use std::fmt;

/// A [`Minimizer`](crate::Minimizer) with its storage, for many runs of one size. A run through it allocates nothing,
/// and its outcome borrows from it. Checkpoints aside, there are these exceptions:
///
/// - A [costly objective](crate::Minimizer::costly_objective) allocates pairs when it first needs them, and keeps them.
/// - With the `sparse` feature, so does its search for a sparse Hessian, and any run that factors one. That memory is not kept.
/// - The first run with a preconditioner, or by differences on over 50 variables, may allocate the vectors for that, which are then kept.
/// - A run that finds the objective undefined on a bound copies the bounds, to move that one in.
/// - With the `rayon` feature, on vectors long enough for threads, each pass allocates a small job for each thread.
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
    /// Takes `start` as its first buffer, ready to run from.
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
