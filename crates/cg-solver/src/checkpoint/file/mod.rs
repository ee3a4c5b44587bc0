//! Checkpoints as files. `docs/checkpoints.md` defines the format, which every release must open.

mod autosave;
mod header;
mod read;
mod replace;
mod write;

pub(super) use autosave::Autosave;
pub(crate) use autosave::Schedule;
pub(super) use read::SavedFile;

use super::source::Source;
use super::{Checkpoint, CheckpointError};
use crate::Error;
use crate::engine::agree;
use cg_core::{OutOfMemory, Vector};
use header::Header;
use read::Reader;
use std::io::Cursor;
use std::path::Path;

/// The bytes that are converted and summed at a time, few enough to stay in the cache.
const CHUNK: usize = 1 << 18;

/// For the calls that involve one process alone.
const ALONE: &[f64; 0] = &[];

/// Files. These need the `checkpoint-file` feature.
impl Checkpoint {
    /// Writes a safetensors file. If the process is killed or the disk is full, what was at `path` stays.
    ///
    /// # Errors
    ///
    /// If writing fails, or `path` holds anything but an intact checkpoint of as many variables.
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
        let length = usize::try_from(Header::of(self).file_length()).unwrap_or(usize::MAX);
        OutOfMemory::check::<u8>(1, length)?;
        let mut bytes = Vec::with_capacity(length);
        write::write(self, &mut bytes).map_err(|error| CheckpointError::io(error).at(None))?;
        Ok(bytes)
    }

    /// As [`Self::load`], from the bytes of a file.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        Self::copy_of(&Reader::new(Cursor::new(bytes)).map_err(|cause| cause.at(None))?)
    }
}

/// Saves, unless that would overwrite something other than an earlier checkpoint.
pub(crate) fn save(
    source: &impl Source,
    path: &Path,
    processes: &impl Vector,
) -> Result<(), Error> {
    let found = source.summary().variables;
    // An empty file has nothing to lose, and is how a temporary name is reserved.
    let is_empty = path.metadata().is_ok_and(|file| file.is_file() && file.len() == 0);
    let existing = if is_empty { Ok(None) } else { SavedFile::open_if_present(path) };
    let verdict =
        existing.and_then(|file| match file.map(|file| file.source().summary().variables) {
            Some(saved) if saved != found => {
                Err(CheckpointError::OtherSize { saved, found }.at(Some(path)))
            }
            _ => Ok(()),
        });
    agree(processes, verdict)?;
    replace::replace(source, path, processes)
}
