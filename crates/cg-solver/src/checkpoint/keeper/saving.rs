//! Making a checkpoint of a run, in memory or in a file.

use super::Keeper;
use crate::calls::{Calls, Ledger};
use crate::checkpoint::snapshot::{Arrays, Snapshot};
use crate::checkpoint::source::Source;
use crate::engine::{Engine, agree};
use crate::{Checkpoint, CheckpointError, Error};
use cg_core::Vector;

impl Keeper {
    /// The state to save. Fails if the run has neither a gradient nor any samples for one.
    fn snapshot<'a, V: Vector>(
        &'a self,
        engine: &'a Engine<V>,
        ledger: Option<&'a Ledger<V>>,
    ) -> Result<Snapshot<'a, impl Source + use<'a, V>>, Error> {
        let journal = ledger.and_then(Ledger::journal);
        let mut snapshot = match &self.replay {
            Some(replay) => {
                Snapshot::new(Arrays::Earlier(replay.saved.bare()), replay.saved.journal())
            }
            None if self.lacks_gradient => {
                let journal =
                    journal.filter(|journal| journal.has_progress() || self.earlier.is_some());
                let journal = journal.ok_or(CheckpointError::NothingLearnt.at(None))?;
                Snapshot::new(Arrays::Earlier(journal.first_checkpoint()), Some(journal))
            }
            None => Snapshot::new(
                Arrays::Live(engine.learnt()),
                journal.filter(|_| !engine.has_finished()),
            ),
        };
        let (summary, counts) = (&mut snapshot.summary, engine.counts());
        summary.counts.evaluations = counts.evaluations;
        summary.counts.gradient_evaluations = counts.gradient_evaluations;
        summary.scatter = self.scatter;
        summary.is_stuck =
            self.earlier.is_some_and(|earlier| earlier.iterations == counts.iterations)
                && engine.was_cut_short();
        Ok(snapshot)
    }

    pub fn checkpoint<V: Vector>(
        &self,
        engine: &Engine<V>,
        calls: &mut dyn Calls<V>,
    ) -> Result<Checkpoint, Error> {
        let snapshot = self.snapshot(engine, calls.ledger().as_deref())?;
        agree(engine.start(), Checkpoint::copy_of(&snapshot))
    }

    /// Saves to `path` now. It may be the run's own `checkpoint_file`.
    #[cfg(feature = "checkpoint-file")]
    pub fn save<V: Vector>(
        &mut self,
        engine: &Engine<V>,
        calls: &mut dyn Calls<V>,
        path: &std::path::Path,
    ) -> Result<(), Error> {
        let snapshot = self.snapshot(engine, calls.ledger().as_deref())?;
        if self.autosave.as_ref().is_none_or(|autosave| engine.any_process(!autosave.holds(path))) {
            return crate::checkpoint::file::save(&snapshot, path, engine.start());
        }
        drop(snapshot);
        self.save_to_own_file(engine, calls, None);
        self.save_error().cloned().map_or(Ok(()), Err)
    }

    /// Saves to the run's `checkpoint_file`, if it has one. `ending` is the run's status, once it
    /// has ended. If there is nothing to save, the file is left unchanged.
    #[cfg(feature = "checkpoint-file")]
    pub fn save_to_own_file<V: Vector>(
        &mut self,
        engine: &Engine<V>,
        calls: &mut dyn Calls<V>,
        ending: Option<crate::Status>,
    ) {
        let Some(mut autosave) = self.autosave.take() else { return };
        if let Ok(snapshot) = self.snapshot(engine, calls.ledger().as_deref()) {
            autosave.save(&snapshot, ending, engine.start());
        }
        self.autosave = Some(autosave);
    }

    pub fn save_error(&self) -> Option<&Error> {
        #[cfg(feature = "checkpoint-file")]
        if let Some(autosave) = &self.autosave {
            return autosave.error();
        }
        None
    }
}
