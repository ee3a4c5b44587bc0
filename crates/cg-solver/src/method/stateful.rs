//! A formula that changes its own state as it runs.

use cg_core::{Direction, Pairs, Products, Update};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Each workspace has its own instance, so the mutex is never contended. It only makes the type
/// `Sync`.
pub(crate) struct Stateful<F> {
    /// The closure as the user gave it. It is never called, only cloned at the start of each run.
    fresh: F,
    running: Mutex<F>,
}

impl<F: Clone> Stateful<F> {
    pub fn new(formula: &F) -> Self {
        Self { fresh: formula.clone(), running: Mutex::new(formula.clone()) }
    }

    /// A poisoned lock is ignored, because the next run replaces the state that the panic left.
    fn running(&self) -> MutexGuard<'_, F> {
        self.running.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<F: FnMut(&Products) -> Update + Clone + Send + Sync> Direction for Stateful<F> {
    fn update(&self, p: &Products, _: &mut Pairs) -> Update {
        self.running()(p)
    }

    fn begin_run(&self) {
        self.running().clone_from(&self.fresh);
    }
}
