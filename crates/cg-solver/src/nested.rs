//! The options, for a driver that makes one solve out of several runs. Not part of the stable API.

use crate::checkpoint::Keeping;
use crate::checkpoint::source::Adoption;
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
