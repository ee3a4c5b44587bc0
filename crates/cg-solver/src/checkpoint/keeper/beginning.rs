//! Choosing where a run begins, and whether it keeps a journal.

use super::{Keeper, Keeping, Origin, settle_accounts};
use crate::Error;
use crate::calls::{Calls, Ledger};
#[cfg(feature = "checkpoint-file")]
use crate::checkpoint::file::Autosave;
use crate::checkpoint::journal::Journal;
use crate::checkpoint::recording::Prospect;
use crate::checkpoint::replay::answer_from;
use crate::checkpoint::restore;
use crate::checkpoint::source::{Adoption, Source, Summary};
use crate::engine::Engine;
use cg_core::{Scalar, Vector};

impl Origin {
    /// The checkpoint's summary, whether the run resumes it, and whether it does so with a journal.
    fn summary(&self) -> (Summary, bool, bool) {
        match self {
            Self::Memory(saved, Adoption::Resume) => {
                (saved.summary(), true, saved.journal().is_some())
            }
            Self::Memory(saved, Adoption::WarmStart) => (saved.summary(), false, false),
            #[cfg(feature = "checkpoint-file")]
            Self::File(file) => (file.source().summary(), true, file.source().journal().is_some()),
        }
    }
}

impl Keeper {
    /// Begins the engine's run. `is_in_hand` says whether the caller holds the [`Run`](crate::Run),
    /// and so may ask it for a checkpoint.
    pub fn begin<V: Vector>(
        keeping: &Keeping,
        is_in_hand: bool,
        engine: &mut Engine<V>,
        calls: &mut dyn Calls<V>,
    ) -> Result<Self, Error> {
        let origin =
            keeping.origin.clone().map(|(saved, adoption)| Origin::Memory(saved, adoption));
        let mut keeper = Self { origin, ..Self::default() };
        #[cfg(feature = "checkpoint-file")]
        if let Some(schedule) = &keeping.schedule {
            let (autosave, file) = Autosave::open(schedule, engine.start())?;
            keeper.autosave = Some(Box::new(autosave));
            keeper.origin = file.map(|file| Origin::File(Box::new(file))).or(keeper.origin);
        }
        let (budget, origin) = (engine.given_budget(), keeper.origin.as_ref().map(Origin::summary));
        let resumed = origin.filter(|(_, resumes, _)| *resumes).map(|(saved, ..)| saved);
        keeper.earlier = resumed.map(|saved| saved.counts);
        keeper.scatter = resumed.map_or(0.0, |saved| saved.scatter);
        let prospect = Prospect {
            keeping,
            budget,
            variables: engine.variables(),
            by_differences: calls.estimator().is_some(),
            is_in_hand,
            origin: origin.map(|(saved, ..)| saved),
            resumes: resumed.is_some(),
            has_journal: origin.is_some_and(|(.., has_journal)| has_journal),
        };
        // Under MPI, a process that used a stored result would skip the objective's communication,
        // which the others wait for. So a distributed run has no ledger.
        let capacity = prospect.capacity().filter(|_| !engine.is_distributed());
        let needs_ledger = calls.takes_batches() || keeping.is_told;
        if capacity.is_some() || (needs_ledger && !engine.is_distributed()) {
            let counts = keeper.earlier.unwrap_or_default();
            let mut ledger = Ledger::new(budget, counts, calls.takes_batches());
            ledger.counts_failures = !keeping.is_told;
            *calls.ledger() = Some(Box::new(ledger));
        }
        keeper.is_cut_off = capacity.is_some() && keeping.is_sliced();
        engine.set_budget(budget);
        keeper.with_autosave_lent(calls, |keeper, calls| match capacity {
            None => keeper.begin_from_origin(engine, calls),
            Some(capacity) => keeper.begin_recording(keeping, capacity, engine, calls),
        })?;
        settle_accounts(engine, calls);
        Ok(keeper)
    }

    fn begin_from_origin<V: Vector>(
        &mut self,
        engine: &mut Engine<V>,
        calls: &mut dyn Calls<V>,
    ) -> Result<(), Error> {
        let scatter = Some(&mut self.scatter);
        self.lacks_gradient = !match &self.origin {
            None => engine.begin(calls, false),
            Some(Origin::Memory(saved, adoption)) => {
                restore::begin(engine, calls, (saved, *adoption), None, scatter)
            }
            #[cfg(feature = "checkpoint-file")]
            Some(Origin::File(file)) => {
                let source = (file.source(), Adoption::Resume);
                let begun = restore::begin(engine, calls, source, Some(file.path()), scatter);
                file.check_reads(engine.best_vectors().0).and(begun)
            }
        }?;
        Ok(())
    }

    fn begin_recording<V: Vector>(
        &mut self,
        keeping: &Keeping,
        capacity: usize,
        engine: &mut Engine<V>,
        calls: &mut dyn Calls<V>,
    ) -> Result<(), Error> {
        let continues = keeping.continues;
        let origin = match &self.origin {
            Some(Origin::Memory(saved, Adoption::Resume)) => {
                return self.resume((saved.clone(), None), continues, capacity, engine, calls);
            }
            #[cfg(feature = "checkpoint-file")]
            Some(Origin::File(file)) => {
                let saved = crate::Checkpoint::copy_of(file.source())?;
                let path = file.path().to_owned();
                file.check_reads(engine.start())?;
                return self.resume((saved, Some(&path)), continues, capacity, engine, calls);
            }
            Some(Origin::Memory(saved, adoption)) => Some((saved.bare(), *adoption)),
            None => None,
        };
        let start = engine.start().iter_elements().map(Scalar::to_f64).collect();
        let mut journal = Journal { start, origin, ..Journal::default() };
        // Unless the run is a slice, reserve the whole journal now, so that its steps allocate
        // nothing.
        let _ = journal.calls.try_reserve(if self.is_cut_off { 0 } else { capacity });
        engine.set_budget(self.budget_for(&journal, engine, calls));
        answer_from(journal, capacity, calls);
        self.begin_from_origin(engine, calls)
    }
}
