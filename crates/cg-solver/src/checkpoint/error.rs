//! Why a checkpoint could not be read, written or used.

use crate::Error;
use std::io;
use std::path::Path;

/// Why a checkpoint could not be read, written or used. It comes in [`Error::Checkpoint`].
#[derive(Clone, Debug, thiserror::Error, PartialEq)]
#[non_exhaustive]
pub enum CheckpointError {
    /// The system refused to read or write.
    #[error("{message}")]
    #[non_exhaustive]
    Io {
        /// Such as `NotFound` or `StorageFull`.
        kind: io::ErrorKind,
        /// The operating system's error code.
        os_code: Option<i32>,
        /// The operating system's message.
        message: String,
    },
    /// Another run holds the same path, in this process or in another.
    #[error("another run is using it; give each run, and each rank, a path of its own")]
    InUse,
    /// The file is not a checkpoint.
    #[error("it is not a cg-solver checkpoint; choose another path")]
    NotACheckpoint,
    /// The file is truncated.
    #[error("it is cut short, at {found} of at least {expected} bytes; restore it, or remove it")]
    #[non_exhaustive]
    CutShort {
        /// The length that its header implies.
        expected: u64,
        /// Its actual length in bytes.
        found: u64,
    },
    /// The file has changed since it was written.
    #[error("it has been altered or damaged: {evidence}; restore it, or remove it")]
    #[non_exhaustive]
    Altered {
        /// What is wrong with it.
        evidence: String,
    },
    /// The file is in a format that this release does not know.
    #[error("its format is of the later version {version}; upgrade cg-solver")]
    #[non_exhaustive]
    LaterVersion {
        /// The file's version.
        version: u64,
    },
    /// The checkpoint and the problem have different numbers of variables.
    #[error("it is of another problem, with n = {saved} variables where this one has {found}")]
    #[non_exhaustive]
    OtherSize {
        /// The number of variables in the checkpoint, over all processes.
        saved: usize,
        /// The number of variables in the problem.
        found: usize,
    },
    /// The objective has another value at the saved point.
    #[error(
        "it is of another problem, with f = {saved:?} at the saved point where this objective \
         gives {found:?} (after clipping the point to any bounds); choose another path, or use it \
         as a warm start"
    )]
    #[non_exhaustive]
    OtherValue {
        /// f in the checkpoint.
        saved: f64,
        /// f from the objective.
        found: f64,
    },
    /// The saved run has finished, and the new start is neither that run's start nor its result.
    #[error(
        "it holds a run that finished from another start, so resuming would ignore this start; \
         give each start a path of its own, or remove the file"
    )]
    OtherStart,
    /// A run by differences ended within its first gradient, and has no samples in a journal to
    /// save.
    #[error(
        "the run ended within its first gradient, so it has nothing to save; allow it more calls \
         or time"
    )]
    NothingLearnt,
    /// The variables were spread over the processes in another way.
    #[error(
        "it was saved with another split of the variables, with {processes} process(es) and {n} \
         variables on this one; distribute the variables as the saved run did"
    )]
    #[non_exhaustive]
    OtherSplit {
        /// The variables in this process's checkpoint.
        n: usize,
        /// The processes of the saved run.
        processes: usize,
    },
    /// The processes' checkpoints do not belong together.
    #[error(
        "the processes' checkpoints are from different steps or runs, or some are missing; \
         restore a whole set, or remove them all"
    )]
    MixedSet,
}

impl CheckpointError {
    pub(super) fn at(self, path: Option<&Path>) -> Error {
        Error::Checkpoint { path: path.map(Path::to_owned), cause: self }
    }
}

#[cfg(feature = "checkpoint-file")]
impl CheckpointError {
    pub(super) fn io(error: io::Error) -> Self {
        Self::Io { kind: error.kind(), os_code: error.raw_os_error(), message: error.to_string() }
    }

    pub(super) fn altered(evidence: impl Into<String>) -> Self {
        Self::Altered { evidence: evidence.into() }
    }
}
