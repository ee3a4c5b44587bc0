//! The [`Keeper`] handles a run's checkpoints. It decides where the run begins, and when it is
//! saved.

mod beginning;
mod resuming;
mod saving;

#[cfg(feature = "checkpoint-file")]
use super::file::{Autosave, SavedFile, Schedule};
use super::replay::{Replay, SetUp};
use super::source::{Adoption, Counts};
use super::{Checkpoint, restore};
use crate::calls::{Calls, Refusal};
use crate::engine::Engine;
use crate::{Error, Iteration};
use cg_core::Vector;

/// The options that concern checkpoints.
#[derive(Clone, Default)]
pub(crate) struct Keeping {
    pub origin: Option<(Checkpoint, Adoption)>,
    #[cfg(feature = "checkpoint-file")]
    pub schedule: Option<Schedule>,
    /// Whether a later run is expected to go on from this one, even without a file.
    pub in_slices: bool,
    /// Whether the run is driven by ask and tell.
    pub is_told: bool,
    /// Whether it continues an ask-and-tell run that was paused to take a checkpoint.
    pub continues: bool,
    /// Whether an ask-and-tell run is unlikely to be asked for a checkpoint. If so, it makes none
    /// when it ends.
    pub is_seldom_saved: bool,
}

impl Keeping {
    /// Whether the run is one *slice* of a longer run. A slice plans its calls as if it had no
    /// budget, and is cut off at the first call that would exceed the budget. So the slices
    /// together make the same calls as an unbroken run, and a gradient or a check may span several
    /// of them.
    pub fn is_sliced(&self) -> bool {
        #[cfg(feature = "checkpoint-file")]
        if self.schedule.is_some() {
            return true;
        }
        self.in_slices
    }
}

#[derive(Default)]
pub(crate) struct Keeper {
    /// The checkpoint that the run began with. It is kept until the first step, because adding a
    /// preconditioner resets the engine's model, which must then be restored again.
    origin: Option<Origin>,
    replay: Option<Box<Replay>>,
    /// The counts of the run that this one resumes, if it does.
    earlier: Option<Counts>,
    /// Whether the limits on calls and time are hidden from the engine, and enforced only by the
    /// ledger. See [`Keeping::is_sliced`].
    is_cut_off: bool,
    /// Whether the run ended within its first gradient.
    lacks_gradient: bool,
    /// As [`Summary::scatter`](super::source::Summary::scatter).
    scatter: f64,
    #[cfg(feature = "checkpoint-file")]
    autosave: Option<Box<Autosave>>,
}

enum Origin {
    Memory(Checkpoint, Adoption),
    #[cfg(feature = "checkpoint-file")]
    File(Box<SavedFile>),
}

/// One iteration of the engine, by whichever stop test the caller has chosen.
type Iterate<'a, V> = &'a mut dyn FnMut(&mut Engine<V>, &mut dyn Calls<V>) -> Option<Iteration>;

impl Keeper {
    /// Adds a preconditioner or a Hessian to the run. It must be called before the first step.
    pub fn set_up<V: Vector>(
        &mut self,
        set_up: SetUp<V::Scalar>,
        engine: &mut Engine<V>,
        calls: &mut dyn Calls<V>,
    ) -> Result<(), Error> {
        match set_up {
            SetUp::Preconditioner => engine.precondition_by_closure(),
            SetUp::Diagonal(diagonal) => engine.precondition_by_diagonal(diagonal)?,
            #[cfg(feature = "sparse")]
            SetUp::Hessian if self.replay.is_some() => engine.accept_hessian()?,
            #[cfg(feature = "sparse")]
            SetUp::Hessian => return engine.use_hessian(calls),
        }
        if let Some(replay) = &mut self.replay {
            replay.remember(&set_up);
            return Ok(());
        }
        match self.origin.as_ref().filter(|_| !self.lacks_gradient) {
            None => {}
            Some(Origin::Memory(checkpoint, adoption)) => {
                restore::adopt_again(engine, calls, checkpoint, *adoption, |_| Ok(()));
            }
            #[cfg(feature = "checkpoint-file")]
            Some(Origin::File(file)) => {
                let check = |processes: &V| file.check_reads(processes);
                restore::adopt_again(engine, calls, file.source(), Adoption::Resume, check);
            }
        }
        settle_accounts(engine, calls);
        Ok(())
    }

    pub fn earlier_counts(&self) -> Option<Counts> {
        self.earlier
    }

    /// Whether the keeper has no origin to release and no file to save.
    #[inline]
    pub fn is_idle(&self) -> bool {
        #[cfg(feature = "checkpoint-file")]
        if self.autosave.is_some() {
            return false;
        }
        self.origin.is_none()
    }

    pub fn step<V: Vector>(
        &mut self,
        engine: &mut Engine<V>,
        calls: &mut dyn Calls<V>,
        iterate: Iterate<V>,
    ) -> Option<Iteration> {
        let mut iteration =
            self.with_autosave_lent(calls, |keeper, calls| match keeper.replay.take() {
                Some(replay) => keeper.catch_up(&replay, engine, calls, iterate),
                None => iterate(engine, calls),
            });
        self.origin = None;
        settle_accounts(engine, calls);
        if let (Some(iteration), Some(ledger)) = (&mut iteration, calls.ledger()) {
            ledger.end_step(iteration.number);
            iteration.evaluations = ledger.evaluations;
        }
        #[cfg(feature = "checkpoint-file")]
        if iteration.is_some()
            && self.autosave.as_ref().is_some_and(|file| engine.any_process(file.is_due()))
        {
            self.save_to_own_file(engine, calls, None);
        }
        iteration
    }

    /// Runs `act` while the ledger holds the run's file, so that it can save between two calls.
    fn with_autosave_lent<V, R>(
        &mut self,
        calls: &mut dyn Calls<V>,
        act: impl FnOnce(&mut Self, &mut dyn Calls<V>) -> R,
    ) -> R {
        #[cfg(feature = "checkpoint-file")]
        if let Some(ledger) = calls.ledger() {
            ledger.autosave = self.autosave.take();
        }
        let result = act(self, calls);
        #[cfg(feature = "checkpoint-file")]
        if let Some(ledger) = calls.ledger() {
            self.autosave = ledger.autosave.take();
        }
        result
    }
}

/// The engine counts every stored result as a call, and sees every refusal as a failure of the
/// objective. This gives it the true counts, and the limit that ended the run if one did.
fn settle_accounts<V: Vector>(engine: &mut Engine<V>, calls: &mut dyn Calls<V>) {
    let has_own_gradient = calls.estimator().is_none();
    if let Some(ledger) = calls.ledger() {
        engine.correct_counts(ledger.evaluations, has_own_gradient.then_some(ledger.gradients));
        if let Some(Refusal::Budget(status)) = ledger.refusal {
            engine.explain_failure(status);
        }
    }
}
