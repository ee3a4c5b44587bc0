//! Resuming a run that keeps a journal: checking the saved point, and then replaying the saved run.

use super::{Iterate, Keeper, Origin};
use crate::calls::{Calls, Refusal};
use crate::checkpoint::journal::Journal;
use crate::checkpoint::replay::{self, Replay, answer_from};
use crate::checkpoint::restore;
use crate::checkpoint::source::{Adoption, Source};
use crate::engine::Engine;
use crate::options::Budget;
use crate::{Checkpoint, Error, Iteration, Status};
use cg_core::Vector;
use std::path::Path;

impl Keeper {
    /// Evaluates the saved point to check that the problem is the same, and leaves the engine
    /// there. If the run `continues` after a pause, the objective cannot have changed, so the saved
    /// values replace that call.
    pub(super) fn resume<V: Vector>(
        &mut self,
        (saved, path): (Checkpoint, Option<&Path>),
        continues: bool,
        capacity: usize,
        engine: &mut Engine<V>,
        calls: &mut dyn Calls<V>,
    ) -> Result<(), Error> {
        let by_differences = calls.estimator().is_some();
        let known =
            if continues { replay::saved_call(&saved, by_differences) } else { Journal::default() };
        answer_from(known, capacity, calls);
        engine.set_budget(for_one_call(engine.given_budget(), by_differences));
        let scatter = Some(&mut self.scatter);
        // These calls make no progress, so do not save between them.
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

    /// The engine's budget for a run that first replays `journal`. The replayed steps and calls do
    /// not count against the user's limits.
    pub(super) fn budget_for<V: Vector>(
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
        // A slice hides its limits from the engine. The exception is a budget too small for the
        // first call, which the engine must see in order to report the error.
        if self.is_cut_off && given.evaluations.is_none_or(|calls| calls >= first_cost) {
            return Budget { iterations, evaluations: None, time: None };
        }
        let evaluations =
            given.evaluations.map(|calls| calls.saturating_add(journal.positions().count()));
        Budget { iterations, evaluations, ..given }
    }

    /// Restarts from the state in which `journal` begins, and applies again any preconditioner or
    /// Hessian that the caller has added.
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

    /// Replays the saved run, and takes the first new step. If this run asks for a point that the
    /// saved run did not, it restarts from the saved point instead.
    #[cold]
    pub(super) fn catch_up<V: Vector>(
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
        // Neither journal could be followed. End the run at the saved point, whose values are known
        // from the first call.
        engine.set_budget(for_one_call(engine.given_budget(), calls.estimator().is_some()));
        let begun = replay::rewind(engine, calls, replay.fresh_journal(), replay.capacity);
        self.lacks_gradient = !begun.unwrap_or(false);
        let has_failed =
            calls.ledger().as_ref().is_some_and(|it| it.refusal == Some(Refusal::Failed));
        engine.interrupt(if has_failed { Status::ObjectiveFailed } else { status });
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
