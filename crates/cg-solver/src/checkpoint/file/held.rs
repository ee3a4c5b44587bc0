//! Saving at moments that the caller chooses.

use super::ALONE;
use super::lock::Lock;
use super::read::SavedFile;
use super::replace::replace;
use crate::checkpoint::source::Source;
use crate::engine::agree;
use crate::{Checkpoint, CheckpointError, Error};
use cg_core::Vector;
use std::path::Path;

/// A path that stays locked from one save to the next, for a driver whose task spans several runs,
/// such as a relaxation of atoms. Not part of the stable API.
#[doc(hidden)]
#[derive(Debug)]
pub struct HeldPath(Lock);

impl HeldPath {
    /// Fails if another run holds `path`, or its folder cannot be written.
    pub fn take(path: &Path) -> Result<Self, Error> {
        Lock::take(path).map(Self).map_err(|cause| cause.at(Some(path)))
    }

    /// As [`Checkpoint::save`].
    pub fn save(&mut self, checkpoint: &Checkpoint) -> Result<(), Error> {
        self.overwrite(checkpoint, ALONE)
    }

    /// Saves, unless that would overwrite something other than an earlier checkpoint.
    fn overwrite(&mut self, source: &impl Source, processes: &impl Vector) -> Result<(), Error> {
        let (path, found) = (self.0.path(), source.summary().variables);
        let verdict = SavedFile::open_if_present(path).and_then(|file| {
            match file.map(|file| file.source().summary().variables) {
                Some(saved) if saved != found => {
                    Err(CheckpointError::OtherSize { saved, found }.at(Some(path)))
                }
                _ => Ok(()),
            }
        });
        agree(processes, verdict)?;
        replace(source, None, &mut self.0, processes)
    }
}

/// Holds `path` for the length of one save.
pub(in crate::checkpoint) fn save(
    source: &impl Source,
    path: &Path,
    processes: &impl Vector,
) -> Result<(), Error> {
    agree(processes, HeldPath::take(path))?.overwrite(source, processes)
}
