//! Replaying an earlier run from its journal, without calling the objective.

use super::journal::{Journal, Kind, key_of};
use super::source::{Adoption, Array, Source};
use super::{Checkpoint, restore};
use crate::Error;
use crate::calls::Calls;
use crate::engine::Engine;
use cg_core::{Scalar, Vector};

/// What a caller adds to a run between its start and its first step.
pub(crate) enum SetUp<'a, T> {
    Preconditioner,
    Diagonal(&'a [T]),
    #[cfg(feature = "sparse")]
    Hessian,
}

/// A replay that has yet to happen. A resumed run evaluates the saved point when it starts, but
/// replays the journal only at its first step. Until then, the caller may still add a
/// preconditioner, a Hessian or a stop test.
pub(super) struct Replay {
    pub saved: Checkpoint,
    /// The call at the saved point, in the form of [`Journal::calls`].
    pub first_call: Vec<u64>,
    pub capacity: usize,
    diagonal: Option<Vec<f64>>,
    has_preconditioner: bool,
    #[cfg(feature = "sparse")]
    has_hessian: bool,
}

impl Replay {
    pub fn new(saved: Checkpoint, first_call: Vec<u64>, capacity: usize) -> Self {
        Self {
            saved,
            first_call,
            capacity,
            diagonal: None,
            has_preconditioner: false,
            #[cfg(feature = "sparse")]
            has_hessian: false,
        }
    }

    pub fn remember<T: Scalar>(&mut self, set_up: &SetUp<T>) {
        match set_up {
            SetUp::Preconditioner => self.has_preconditioner = true,
            SetUp::Diagonal(diagonal) => {
                self.diagonal = Some(diagonal.iter().map(|d| d.to_f64()).collect())
            }
            #[cfg(feature = "sparse")]
            SetUp::Hessian => self.has_hessian = true,
        }
    }

    /// Calls `apply` for each [`SetUp`] that was remembered.
    pub fn repeat<T: Scalar>(
        &self,
        mut apply: impl FnMut(SetUp<T>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        if let Some(diagonal) = &self.diagonal {
            apply(SetUp::Diagonal(&diagonal.iter().map(|d| T::from_f64(*d)).collect::<Vec<_>>()))?;
        }
        #[cfg(feature = "sparse")]
        if self.has_hessian {
            apply(SetUp::Hessian)?;
        }
        if self.has_preconditioner { apply(SetUp::Preconditioner) } else { Ok(()) }
    }

    /// A new journal that begins at the saved point, for a run that cannot use the saved journal.
    pub fn fresh_journal(&self) -> Journal {
        Journal {
            origin: Some((self.saved.bare(), Adoption::Resume)),
            calls: self.first_call.clone(),
            iterations: self.saved.iterations(),
            ..Journal::default()
        }
    }
}

/// A journal with one call: the saved value at the saved point. It includes the saved gradient,
/// unless the run is `by_differences`.
pub(super) fn saved_call(saved: &Checkpoint, by_differences: bool) -> Journal {
    let kind = if by_differences { Kind::Value } else { Kind::Gradient };
    let gradient = if by_differences { Vec::new() } else { saved.gradient() };
    let mut journal = Journal::default();
    let result = std::iter::once(saved.value()).chain(gradient).map(f64::to_bits);
    journal.push(key_of(kind, &saved.x::<f64>()), result);
    journal
}

/// Whether the objective gives exactly the saved f, but a gradient that differs by more than 10% in
/// the max norm. That happens when the user has corrected a wrong gradient, and the journal's
/// gradients must not be used then.
pub(super) fn has_other_gradient<V: Vector>(saved: &Checkpoint, engine: &Engine<V>) -> bool {
    let (mut change, mut size) =
        (0.0_f64, V::Scalar::PRECISION.sqrt() * saved.summary().first_gradient.max);
    for (i, g) in engine.best_vectors().1.iter_elements().enumerate() {
        let mut earlier = [0.0_f64];
        saved.copy(Array::Gradient, i, &mut earlier);
        (change, size) = (change.max((g.to_f64() - earlier[0]).abs()), size.max(earlier[0].abs()));
    }
    engine.best_value() == saved.value() && change > 0.1 * size
}

/// Restarts the engine from the state in which `journal` begins. Returns whether the start has a
/// gradient.
pub(super) fn rewind<V: Vector>(
    engine: &mut Engine<V>,
    calls: &mut dyn Calls<V>,
    journal: Journal,
    capacity: usize,
) -> Result<bool, Error> {
    let origin = journal.origin.clone();
    if !matches!(origin, Some((_, Adoption::Resume))) {
        engine.load(&journal.start.iter().map(|x| V::Scalar::from_f64(*x)).collect::<Vec<_>>())?;
    }
    answer_from(journal, capacity, calls);
    match origin {
        Some((origin, adoption)) => restore::begin(engine, calls, (&origin, adoption), None, None),
        None => engine.begin(calls, true),
    }
}

/// Makes the run's ledger answer the coming calls from `journal`, and record the later ones in it.
pub(super) fn answer_from<V: Vector>(journal: Journal, capacity: usize, calls: &mut dyn Calls<V>) {
    if let Some(ledger) = calls.ledger() {
        ledger.replay(journal, capacity);
    }
}
