//! Checkpoints: a run's state, saved in order to resume it, to warm-start another, or to read the
//! inverse Hessian.
//!
//! Under MPI, a function that takes `processes` must be called by all of them, and fails on all or
//! none.

mod error;
#[cfg(feature = "checkpoint-file")]
mod file;
mod inverse_hessian;
pub(crate) mod journal;
mod keeper;
mod recording;
mod replay;
mod restore;
mod snapshot;
pub(crate) mod source;
mod value;

pub use error::CheckpointError;
#[cfg(feature = "checkpoint-file")]
pub use file::HeldPath;
#[cfg(feature = "checkpoint-file")]
pub(crate) use file::{Autosave, Schedule};
pub(crate) use keeper::{Keeper, Keeping};
pub(crate) use replay::SetUp;
pub use value::Checkpoint;
