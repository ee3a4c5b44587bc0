//! The options, for a driver that makes one solve out of several runs. Not part of the stable API.

use crate::checkpoint::Keeping;
use crate::checkpoint::journal::{Journal, Waiting, hash};
use crate::checkpoint::source::{Adoption, Source};
use crate::{Checkpoint, CheckpointError, Error, Minimizer, Norm};
use cg_core::internal::{Interval, SharedBounds};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

/// A [`Minimizer`], split into the options of each run and those of the whole solve.
#[doc(hidden)]
pub struct Nested {
    /// The method, the bounds and `max_step`, with no budget and the default stop test.
    pub inner: Minimizer,
    pub bounds: SharedBounds,
    pub gradient_tolerance: Option<f64>,
    pub relative_gradient_tolerance: Option<f64>,
    pub gradient_norm: Norm,
    pub max_iterations: usize,
    pub max_evaluations: Option<usize>,
    pub max_time: Option<Duration>,
    pub max_step: Option<f64>,
    /// A checkpoint, and whether to resume from it. Otherwise it is a warm start.
    pub origin: Option<(Checkpoint, bool)>,
    /// Whether a later solve is expected to go on from this one.
    pub is_sliced: bool,
    #[cfg(feature = "checkpoint-file")]
    schedule: Option<crate::checkpoint::Schedule>,
}

impl Nested {
    /// Checks the options for `n` variables.
    // Inline, or every user's build would compile the engine here for the run below.
    #[inline]
    pub fn new(minimizer: &Minimizer, n: usize) -> Result<Self, Error> {
        let mut inner = Minimizer { keeping: Keeping::default(), ..minimizer.clone() };
        let bounds = inner.settings.bounds.take();
        // The run below has one variable, so a pattern is checked here and then left out of it.
        #[cfg(feature = "sparse")]
        if let Some(crate::Sparsity::Given(pattern)) = &inner.settings.replacements.sparsity {
            Error::check_length("Hessian's pattern", n, pattern.variables())?;
            inner.settings.replacements.sparsity = Some(crate::Sparsity::Find);
        }
        // The options are checked when a run starts.
        drop(inner.start(vec![0.0], |_, g| {
            g[0] = 0.0;
            0.0
        })?);
        let shared = bounds.as_ref().map(|bounds| bounds.checked_for::<f64>(n).cloned());
        inner.settings.bounds = bounds;
        inner.settings.replacements.clone_from(&minimizer.settings.replacements);
        let limits = std::mem::take(&mut inner.settings.limits);
        inner.settings.limits.max_iterations = usize::MAX;
        inner.settings.limits.max_step = limits.max_step;
        inner.settings.limits.gradient_norm = limits.gradient_norm;
        let origin = minimizer.keeping.origin.clone();
        Ok(Self {
            inner,
            bounds: shared.transpose()?.unwrap_or(SharedBounds::Uniform(Interval::WHOLE_LINE)),
            gradient_tolerance: limits.gradient_tolerance,
            relative_gradient_tolerance: limits.relative_gradient_tolerance,
            gradient_norm: limits.gradient_norm,
            max_iterations: limits.max_iterations,
            max_evaluations: limits.max_evaluations,
            max_time: limits.max_time,
            max_step: limits.max_step,
            origin: origin.map(|(checkpoint, adoption)| (checkpoint, adoption == Adoption::Resume)),
            is_sliced: minimizer.keeping.is_sliced(),
            #[cfg(feature = "checkpoint-file")]
            schedule: minimizer.keeping.schedule.clone(),
        })
    }

    /// Refuses a checkpoint that has other than `n` variables.
    pub fn check_size(
        checkpoint: &Checkpoint,
        n: usize,
        path: Option<PathBuf>,
    ) -> Result<(), Error> {
        let cause = CheckpointError::OtherSize { saved: checkpoint.variables(), found: n };
        if checkpoint.variables() == n { Ok(()) } else { Err(Self::refusal(cause, path)) }
    }

    /// Refuses a diagonal that no run on `n` variables would take.
    pub fn check_diagonal(diagonal: &[f64], n: usize) -> Result<(), Error> {
        Error::check_length("preconditioner's diagonal", n, diagonal.len())?;
        match diagonal.iter().position(|value| !(*value > 0.0 && value.is_finite())) {
            Some(index) => Err(Error::InvalidDiagonal { index, value: diagonal[index] }),
            None => Ok(()),
        }
    }

    /// A checkpoint for a solve that has f at its start `x`, but no gradient yet.
    pub fn checkpoint_of_start(x: &[f64], value: f64) -> Checkpoint {
        Checkpoint::of_start(x, value)
    }

    pub fn refusal(cause: CheckpointError, path: Option<PathBuf>) -> Error {
        Error::Checkpoint { path, cause }
    }

    /// Takes the checkpoint file, if one was asked for, and reads it if it exists.
    pub fn open_file(&self) -> Result<Option<(NestedFile, Option<Checkpoint>)>, Error> {
        #[cfg(feature = "checkpoint-file")]
        if let Some(crate::checkpoint::Schedule { path, every }) = self.schedule.clone() {
            let mut held = crate::HeldPath::take(&path)?;
            let contents = path.exists().then(|| Checkpoint::load(&path)).transpose()?;
            let write = Box::new(move |checkpoint: &Checkpoint| held.save(checkpoint));
            return Ok(Some((NestedFile { path, write, every, last: Instant::now() }, contents)));
        }
        Ok(None)
    }
}

type Write = Box<dyn FnMut(&Checkpoint) -> Result<(), Error>>;

/// The checkpoint file of such a solve.
#[doc(hidden)]
pub struct NestedFile {
    path: PathBuf,
    write: Write,
    every: Duration,
    /// When the last attempt ended, so that slow saves cannot take all of the time.
    last: Instant,
}

impl NestedFile {
    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn is_due(&self) -> bool {
        self.last.elapsed() >= self.every
    }

    /// Saves a checkpoint, or passes on why none could be made.
    pub fn save(&mut self, made: &Result<Checkpoint, Error>) -> Result<(), Error> {
        let saved = made.as_ref().map_err(Clone::clone).and_then(&mut self.write);
        self.last = Instant::now();
        saved
    }
}

/// The journal of such a solve's calls. A result that is known before the solve asks for it *waits*
/// here, and answers one call.
#[doc(hidden)]
#[derive(Default)]
pub struct NestedJournal {
    journal: Journal,
    waiting: Waiting,
}

impl NestedJournal {
    /// For a solve that begins with `start` and `origin`, after this many `iterations`.
    pub fn new(start: &[f64], origin: Option<(Checkpoint, bool)>, iterations: usize) -> Self {
        let start = if matches!(origin, Some((_, true))) { Vec::new() } else { start.to_vec() };
        let origin = origin.map(|(checkpoint, resumes)| {
            (checkpoint, if resumes { Adoption::Resume } else { Adoption::WarmStart })
        });
        Self {
            journal: Journal { start, origin, iterations, ..Journal::default() },
            ..Self::default()
        }
    }

    /// Splits a checkpoint from its journal, in which every result then waits.
    pub fn detach(checkpoint: Checkpoint) -> (Checkpoint, Option<Self>) {
        let journal = checkpoint.journal().cloned();
        let journal =
            journal.map(|journal| Self { waiting: journal.positions().collect(), journal });
        (checkpoint.with_journal(None), journal)
    }

    pub fn attach_to(&self, checkpoint: Checkpoint) -> Checkpoint {
        checkpoint.with_journal(Some(self.journal.clone()))
    }

    /// The `start` and the `origin` that it was made with.
    pub fn beginning(&self) -> (&[f64], Option<(Checkpoint, bool)>) {
        let Journal { start, origin, .. } = &self.journal;
        (start, origin.clone().map(|(origin, adoption)| (origin, adoption == Adoption::Resume)))
    }

    /// The steps that the solve has completed since its original start.
    pub fn iterations(&self) -> usize {
        self.journal.iterations
    }

    pub fn set_iterations(&mut self, iterations: usize) {
        self.journal.iterations = iterations;
    }

    /// Its size in words of 8 bytes.
    pub fn words(&self) -> usize {
        self.journal.calls.len()
    }

    /// The hash that identifies a call of the solve's function number `function`. A run without
    /// constraints uses other keys, so it finds nothing in this journal and discards it.
    pub fn key(function: u64, arguments: [&[f64]; 2]) -> u64 {
        arguments.into_iter().fold(!function, |seed, numbers| hash(seed, numbers, f64::to_bits))
    }

    /// Adds a result, unless memory runs out, and returns whether it was added. If it `waits`, it
    /// can answer a later call.
    pub fn push(&mut self, key: u64, result: impl Iterator<Item = u64>, waits: bool) -> bool {
        let position = self.journal.push(key, result);
        self.waiting.extend(position.filter(|_| waits));
        self.journal.used += 1;
        position.is_some()
    }

    pub fn has_waiting(&self) -> bool {
        !self.waiting.is_empty()
    }

    /// The oldest result that waits under `key`.
    pub fn peek(&self, key: u64) -> Option<&[u64]> {
        self.journal.peek(&self.waiting, key)
    }

    /// As [`Self::peek`], but the result then no longer waits.
    pub fn take(&mut self, key: u64) -> Option<&[u64]> {
        let position = self.journal.take(&mut self.waiting, key)?;
        Some(self.journal.result_at(position))
    }
}
