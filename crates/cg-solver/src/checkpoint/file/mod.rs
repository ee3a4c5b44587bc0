//! Checkpoints as files. `docs/checkpoints.md` defines the format, which every release must open.

mod autosave;
mod header;
mod held;
mod history;
mod lock;
mod metadata;
mod read;
mod replace;
mod write;

pub(crate) use autosave::{Autosave, Schedule};
pub use held::HeldPath;
pub(super) use held::save;
pub(super) use read::SavedFile;

use super::{Checkpoint, CheckpointError};
use crate::Error;
use cg_core::OutOfMemory;
use read::Reader;
use std::io::Cursor;
use std::path::Path;

/// The number of bytes that are converted and checksummed at a time. It is small enough to stay in
/// the cache.
const CHUNK: usize = 1 << 18;

/// Stands in for the distributed vector in operations that involve only this process.
const ALONE: &[f64; 0] = &[];

/// Files. These need the `checkpoint-file` feature.
impl Checkpoint {
    /// Writes the checkpoint, with its journal if it has one, as a safetensors file. If the process
    /// is killed or the disk is full, any earlier file at `path` stays intact.
    ///
    /// # Errors
    ///
    /// If writing fails, if a run is using `path`, or if a file exists there that is not an intact
    /// checkpoint with the same number of variables.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        save(self, path.as_ref(), ALONE)
    }

    /// Reads a file that this or any earlier release wrote.
    ///
    /// # Errors
    ///
    /// With a [`CheckpointError`] that names the cause, or if memory runs out.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let file = SavedFile::open(path.as_ref())?;
        let checkpoint = Self::copy_of(file.source())?;
        file.check_reads(ALONE).map(|()| checkpoint)
    }

    /// The bytes that [`Self::save`] writes.
    ///
    /// # Errors
    ///
    /// If memory runs out.
    pub fn to_bytes(&self) -> Result<Vec<u8>, Error> {
        let failed = |error| CheckpointError::io(error).at(None);
        let layout = write::Layout::of(self, None).map_err(failed)?;
        OutOfMemory::check::<u8>(1, layout.file_length())?;
        let mut bytes = Vec::with_capacity(layout.file_length());
        layout.write(self, &mut bytes).map_err(failed)?;
        Ok(bytes)
    }

    /// As [`Self::load`], from the bytes of a file.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        Self::copy_of(&Reader::new(Cursor::new(bytes), true).map_err(|cause| cause.at(None))?)
    }
}
