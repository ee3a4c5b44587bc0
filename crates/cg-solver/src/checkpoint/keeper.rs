//! A run's dealings with checkpoints: where it begins, and when it is saved.

#[cfg(feature = "checkpoint-file")]
use super::file::{Autosave, SavedFile, Schedule};
use super::journal::Journal;
use super::recording::Prospect;
use super::replay::{self, Replay, SetUp};
use super::snapshot::{Arrays, Snapshot};
use super::source::{Adoption, Counts, Source, Summary};
use super::{Checkpoint, CheckpointError, restore};
use crate::calls::{Calls, Ledger, Refusal};
use crate::engine::{Engine, agree};
use crate::options::Budget;
use crate::{Error, Iteration, Status};
use cg_core::{Scalar, Vector};
use std::path::Path;

/// What the options ask for.
#[derive(Clone, Default)]
pub(crate) struct Keeping {
    pub origin: Option<(Checkpoint, Adoption)>,
    #[cfg(feature = "checkpoint-file")]
    pub schedule: Option<Schedule>,
    /// Whether a later run is expected to go on from this one, even without a file.
    pub in_slices: bool,
    /// Whether the run is driven by ask and tell, and whether it `continues` such a run after a pause.
    pub is_told: bool,
    pub continues: bool,
}

impl Keeping {
    /// A sliced run plans as if it had no budget, and is cut off at the very call that would exceed it. So it
    /// makes the calls of an unbroken run, and a gradient or a check may span several slices.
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
    /// Kept until the first step, since a preconditioner makes the engine forget it.
    origin: Option<Origin>,
    replay: Option<Box<Replay>>,
    /// The counts of the run that this one resumes, if it does.
    earlier: Option<Counts>,
    /// Whether the ledger alone keeps to the budgets of calls and time.
    is_cut_off: bool,
    /// Whether the run ended within its first gradient.
    lacks_gradient: bool,
    /// As [`Summary::scatter`].
    scatter: f64,
    #[cfg(feature = "checkpoint-file")]
    autosave: Option<Box<Autosave>>,
}

enum Origin {
    Memory(Checkpoint, Adoption),
    #[cfg(feature = "checkpoint-file")]
    File(Box<SavedFile>),
}

impl Origin {
    /// Also returns whether it is resumed, and whether that is with a journal.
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

/// One iteration of the engine, by whichever stop test the caller has chosen.
type Iterate<'a, V> = &'a mut dyn FnMut(&mut Engine<V>, &mut dyn Calls<V>) -> Option<Iteration>;

/// The beginning.
impl Keeper {
    /// Begins the engine's run. If it `is_in_hand`, the caller may ask it for a checkpoint.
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
        // A process that answered from a ledger would miss the others' collective calls.
        let capacity = prospect.capacity().filter(|_| !engine.is_distributed());
        if capacity.is_some() || (calls.takes_batches() && !engine.is_distributed()) {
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
        let origin = match &self.origin {
            Some(Origin::Memory(saved, Adoption::Resume)) => {
                return self.resume(
                    (saved.clone(), None),
                    keeping.continues,
                    capacity,
                    engine,
                    calls,
                );
            }
            #[cfg(feature = "checkpoint-file")]
            Some(Origin::File(file)) => {
                let (saved, path) = (Checkpoint::copy_of(file.source())?, file.path().to_owned());
                file.check_reads(engine.start())?;
                return self.resume(
                    (saved, Some(&path)),
                    keeping.continues,
                    capacity,
                    engine,
                    calls,
                );
            }
            Some(Origin::Memory(saved, adoption)) => Some((saved.bare(), *adoption)),
            None => None,
        };
        let start = engine.start().iter_elements().map(Scalar::to_f64).collect();
        let mut journal = Journal { start, origin, ..Journal::default() };
        // The steps of a run that is not sliced allocate nothing.
        let _ = journal.calls.try_reserve(if self.is_cut_off { 0 } else { capacity });
        engine.set_budget(self.budget_for(&journal, engine, calls));
        calls
            .ledger()
            .iter_mut()
            .for_each(|ledger| ledger.replay(std::mem::take(&mut journal), capacity));
        self.begin_from_origin(engine, calls)
    }

    /// Evaluates the saved point, and leaves the engine there. A run that `continues` after a pause has the same
    /// objective for sure, so it takes the saved values in place of that call.
    fn resume<V: Vector>(
        &mut self,
        (saved, path): (Checkpoint, Option<&Path>),
        continues: bool,
        capacity: usize,
        engine: &mut Engine<V>,
        calls: &mut dyn Calls<V>,
    ) -> Result<(), Error> {
        let by_differences = calls.estimator().is_some();
        let mut known =
            if continues { replay::saved_call(&saved, by_differences) } else { Journal::default() };
        calls
            .ledger()
            .iter_mut()
            .for_each(|ledger| ledger.replay(std::mem::take(&mut known), capacity));
        engine.set_budget(for_one_call(engine.given_budget(), by_differences));
        let scatter = Some(&mut self.scatter);
        // Nothing here is worth a save.
        #[cfg(feature = "checkpoint-file")]
        let autosave = calls.ledger().as_mut().and_then(|ledger| ledger.autosave.take());
        let begun = restore::begin(engine, calls, (&saved, Adoption::Resume), path, scatter);
        #[cfg(feature = "checkpoint-file")]
        if let Some(ledger) = calls.ledger() {
            ledger.autosave = autosave;
        }
        self.lacks_gradient = !begun?;
        let journal = calls.ledger().as_ref().and_then(|ledger| ledger.journal());
        let first_call = journal.map(Journal::first_call).unwrap_or_default().to_vec();
        let is_of_use = saved.journal().is_some() && !replay::has_other_gradient(&saved, engine);
        let replay = Replay::new(saved.clone(), first_call, capacity);
        self.origin = Some(Origin::Memory(saved, Adoption::Resume));
        if is_of_use {
            engine.interrupt(Status::Stopped);
            self.replay = Some(Box::new(replay));
            return Ok(());
        }
        self.rewind(&replay, replay.fresh_journal(), engine, calls)
    }

    /// The engine's budget for a run that first replays `journal`, which costs the caller nothing.
    fn budget_for<V: Vector>(
        &self,
        journal: &Journal,
        engine: &Engine<V>,
        calls: &mut dyn Calls<V>,
    ) -> Budget {
        let given = engine.given_budget();
        let before = match &journal.origin {
            Some((origin, Adoption::Resume)) => origin.iterations(),
            _ => 0,
        };
        let iterations = given.iterations.saturating_add(journal.iterations.saturating_sub(before));
        let first_cost = if calls.estimator().is_some() {
            1
        } else {
            calls.calls_per_gradient(engine.variables())
        };
        // The engine refuses a budget that is too small for the first call.
        if self.is_cut_off && given.evaluations.is_none_or(|calls| calls >= first_cost) {
            return Budget { iterations, evaluations: None, time: None };
        }
        let evaluations =
            given.evaluations.map(|calls| calls.saturating_add(journal.positions().count()));
        Budget { iterations, evaluations, ..given }
    }

    /// Begins again, as the run of `journal` did, and with what the caller has set up since.
    fn rewind<V: Vector>(
        &mut self,
        replay: &Replay,
        journal: Journal,
        engine: &mut Engine<V>,
        calls: &mut dyn Calls<V>,
    ) -> Result<(), Error> {
        self.origin =
            journal.origin.clone().map(|(origin, adoption)| Origin::Memory(origin, adoption));
        engine.set_budget(self.budget_for(&journal, engine, calls));
        self.lacks_gradient = !replay::rewind(engine, calls, journal, replay.capacity)?;
        replay.repeat(|set_up| self.set_up(set_up, engine, calls))
    }

    /// To be called before the first step.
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
}

/// Steps.
impl Keeper {
    /// Whether a step is the engine's iteration and nothing more.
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

    /// Replays the saved run and takes the step after its last. If this run asks for other points than that
    /// one did, it begins at the saved point instead.
    #[cold]
    fn catch_up<V: Vector>(
        &mut self,
        replay: &Replay,
        engine: &mut Engine<V>,
        calls: &mut dyn Calls<V>,
        iterate: Iterate<V>,
    ) -> Option<Iteration> {
        let mut status = Status::Stopped;
        for journal in replay.saved.journal().cloned().into_iter().chain([replay.fresh_journal()]) {
            let earlier_steps = journal.iterations;
            match self.rewind(replay, journal, engine, calls) {
                Err(Error::OutOfMemory(_)) => status = Status::OutOfMemory,
                Err(error) => tracing::warn!(%error, "could not begin the saved run again"),
                Ok(()) => {
                    let mut steps = std::iter::from_fn(|| iterate(engine, calls));
                    let step = steps.find(|step| step.number > earlier_steps);
                    if calls.ledger().as_ref().is_none_or(|ledger| !ledger.is_behind()) {
                        return step;
                    }
                    tracing::debug!("this run does not follow the journal");
                }
            }
        }
        // The run has begun at the saved point once, so it can again, and ends there.
        engine.set_budget(for_one_call(engine.given_budget(), calls.estimator().is_some()));
        let begun = replay::rewind(engine, calls, replay.fresh_journal(), replay.capacity);
        self.lacks_gradient = !begun.unwrap_or(false);
        let has_failed =
            calls.ledger().as_ref().is_some_and(|it| it.refusal == Some(Refusal::Failed));
        engine.interrupt(if has_failed { Status::ObjectiveFailed } else { status });
        None
    }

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

/// Saving.
impl Keeper {
    /// Fails if the run has neither a gradient nor a part of one.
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

    /// Saves now, to a path that may be the one that the run holds.
    #[cfg(feature = "checkpoint-file")]
    pub fn save<V: Vector>(
        &mut self,
        engine: &Engine<V>,
        calls: &mut dyn Calls<V>,
        path: &Path,
    ) -> Result<(), Error> {
        let snapshot = self.snapshot(engine, calls.ledger().as_deref())?;
        if self.autosave.as_ref().is_none_or(|autosave| engine.any_process(!autosave.holds(path))) {
            return super::file::save(&snapshot, path, engine.start());
        }
        drop(snapshot);
        self.save_to_own_file(engine, calls, None);
        self.save_error().cloned().map_or(Ok(()), Err)
    }

    /// `ending` is the run's status, once it has one. With nothing to save, the file stays as it was.
    #[cfg(feature = "checkpoint-file")]
    pub fn save_to_own_file<V: Vector>(
        &mut self,
        engine: &Engine<V>,
        calls: &mut dyn Calls<V>,
        ending: Option<Status>,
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

/// With this budget, a run by differences evaluates f at its start and no more.
fn for_one_call(given: Budget, by_differences: bool) -> Budget {
    let evaluations = if by_differences {
        Some(given.evaluations.unwrap_or(1).min(1))
    } else {
        given.evaluations
    };
    Budget { evaluations, ..given }
}

/// The engine takes every answer for a call, and every refusal for a failure. This tells it the real counts,
/// and which budget has ended the run.
fn settle_accounts<V: Vector>(engine: &mut Engine<V>, calls: &mut dyn Calls<V>) {
    let has_own_gradient = calls.estimator().is_none();
    if let Some(ledger) = calls.ledger() {
        engine.correct_counts(ledger.evaluations, has_own_gradient.then_some(ledger.gradients));
        if let Some(Refusal::Budget(status)) = ledger.refusal {
            engine.explain_failure(status);
        }
    }
}
