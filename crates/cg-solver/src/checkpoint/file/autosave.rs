//! Saving every so often during a run.

use super::history::{Fingerprint, History, check_start};
use super::lock::Lock;
use super::read::SavedFile;
use super::{ALONE, replace};
use crate::checkpoint::journal::Journal;
use crate::checkpoint::restore::check_set;
use crate::checkpoint::snapshot::{Arrays, Snapshot};
use crate::checkpoint::source::Source;
use crate::engine::agree;
use crate::{Checkpoint, Error, Status};
use cg_core::Vector;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

#[derive(Clone)]
pub(crate) struct Schedule {
    pub path: PathBuf,
    pub every: Duration,
}

pub(crate) struct Autosave {
    lock: Lock,
    every: Duration,
    /// The original start. It is unknown if the run goes on from a file that does not record it.
    start: Option<Fingerprint>,
    /// When the last attempt ended, so that slow saves cannot take all of the time.
    last: Instant,
    /// The length of the journal at that attempt.
    journal_length: Option<usize>,
    error: Option<Error>,
}

impl Autosave {
    /// Locks the path for a run from `start`. Also returns the file to resume from, if there is
    /// one.
    pub(in crate::checkpoint) fn open(
        Schedule { path, every }: &Schedule,
        start: &impl Vector,
    ) -> Result<(Self, Option<SavedFile>), Error> {
        let lock = agree(start, Lock::take(path).map_err(|cause| cause.at(Some(path))))?;
        let file = replace::open_set(&lock, start)?;
        replace::check_writable(&lock, start)?;
        let start = match &file {
            Some(file) => {
                check_set(file.source(), start, Some(file.path()))?;
                check_start(file, start)?;
                file.history().map(|history| history.start)
            }
            None => Some(Fingerprint::of(start.elements())),
        };
        Ok((
            Self {
                lock,
                every: *every,
                start,
                last: Instant::now(),
                journal_length: None,
                error: None,
            },
            file,
        ))
    }

    /// Whether `path` is the one that this run holds.
    pub fn holds(&self, path: &Path) -> bool {
        self.lock.covers(path)
    }

    pub fn is_due(&self) -> bool {
        self.last.elapsed() >= self.every
    }

    /// Saves between two calls of one step, when the engine cannot be read. The file keeps its old
    /// arrays, and gets the longer `journal` with the matching counts of evaluations and gradients.
    pub fn save_within_step_if_due(
        &mut self,
        journal: &Journal,
        [evaluations, gradients]: [usize; 2],
    ) {
        if self.journal_length == Some(journal.calls.len())
            || !journal.has_progress()
            || !self.is_due()
        {
            return;
        }
        let earlier =
            Checkpoint::load(self.lock.path()).unwrap_or_else(|_| journal.first_checkpoint());
        let mut snapshot = Snapshot::<Checkpoint>::new(Arrays::Earlier(earlier), Some(journal));
        let counts = &mut snapshot.summary.counts;
        (counts.evaluations, counts.gradient_evaluations) = (evaluations, gradients);
        self.save(&snapshot, None, ALONE);
    }

    /// Replaces the file. `ending` is the run's status, once it has ended. A failure is stored for
    /// [`Self::error`].
    pub fn save(&mut self, source: &impl Source, ending: Option<Status>, processes: &impl Vector) {
        let finished = ending.is_some_and(Status::is_finished);
        let history = self.start.map(|start| History { start, finished });
        self.journal_length = source.journal().map(|journal| journal.calls.len());
        self.error = replace::replace(source, history, &mut self.lock, processes).err();
        if let Some(error) = &self.error {
            tracing::warn!(%error, "could not save");
        }
        self.last = Instant::now();
    }

    /// Why the latest save failed.
    pub fn error(&self) -> Option<&Error> {
        self.error.as_ref()
    }
}
