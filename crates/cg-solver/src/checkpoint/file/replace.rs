//! Replaces the processes' files in such a way that a kill at any moment leaves one complete set.
//!
//! Each process writes and syncs a draft beside its file. Only when all have done so does any
//! rename its draft. So after a kill among the renames, the remaining drafts complete the new set.

use super::history::History;
use super::lock::Lock;
use super::read::SavedFile;
use super::write::Layout;
use crate::checkpoint::restore::is_one_set;
use crate::checkpoint::source::Source;
use crate::engine::agree;
use crate::{CheckpointError, Error};
use cg_core::Vector;
use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

pub(super) fn replace(
    source: &impl Source,
    history: Option<History>,
    lock: &mut Lock,
    processes: &impl Vector,
) -> Result<(), Error> {
    let draft = lock.renew().and_then(|()| Draft::create(lock)).and_then(|draft| {
        let written = Layout::of(source, history)
            .and_then(|layout| layout.write(source, &draft.file))
            .and_then(|()| draft.file.sync_all());
        written.map(|()| draft).map_err(CheckpointError::io)
    });
    let mut draft = agree(processes, draft.map_err(|cause| cause.at(Some(lock.path()))))?;
    draft.whole = true;
    agree(processes, commit(lock))
}

/// Fails now if no save could succeed.
pub(super) fn check_writable(lock: &Lock, processes: &impl Vector) -> Result<(), Error> {
    agree(processes, Draft::create(lock).map_err(|cause| cause.at(Some(lock.path())))).map(drop)
}

/// This process's file of the latest whole set, or `None` if no process has a file.
pub(super) fn open_set(lock: &Lock, processes: &impl Vector) -> Result<Option<SavedFile>, Error> {
    let path = lock.path();
    let file = agree(processes, SavedFile::open_if_present(path))?;
    if is_one_set(file.as_ref().map(SavedFile::source), processes) {
        return Ok(file);
    }
    let draft = Some(draft_path(lock)).filter(|draft| is_plain_file(draft));
    let draft = draft.and_then(|draft| SavedFile::open(&draft).ok());
    if !is_one_set(draft.as_ref().or(file.as_ref()).map(SavedFile::source), processes) {
        return Err(CheckpointError::MixedSet.at(Some(path)));
    }
    let committed = draft.map_or(Ok(()), |_| commit(lock));
    agree(processes, committed.and_then(|()| SavedFile::open(path)).map(Some))
}

fn draft_path(lock: &Lock) -> PathBuf {
    lock.target().with_added_extension("partial")
}

/// Whether `path` is a regular file, and not a symbolic link to one.
fn is_plain_file(path: &Path) -> bool {
    path.symlink_metadata().is_ok_and(|existing| existing.is_file())
}

fn commit(lock: &Lock) -> Result<(), Error> {
    let renamed = fs::rename(draft_path(lock), lock.target());
    renamed.map_err(|error| CheckpointError::io(error).at(Some(lock.path())))?;
    // Syncing the folder makes the rename survive a power cut, on systems that support it.
    let _ = lock.target().parent().map(|folder| File::open(folder)?.sync_all());
    Ok(())
}

/// A new file, which is removed when it is dropped unless the whole set was written.
struct Draft {
    file: File,
    path: PathBuf,
    whole: bool,
}

impl Draft {
    fn create(lock: &Lock) -> Result<Self, CheckpointError> {
        let path = draft_path(lock);
        // Release 0.1.0 locks only the draft, so respect that lock in case such a run shares the
        // path.
        let is_locked = |draft: File| matches!(draft.try_lock(), Err(TryLockError::WouldBlock));
        if is_plain_file(&path) && File::open(&path).is_ok_and(is_locked) {
            return Err(CheckpointError::InUse);
        }
        let file = create_like(&path, lock.target()).map_err(CheckpointError::io)?;
        Ok(Self { file, path, whole: false })
    }
}

/// Creates a file with the permissions of `model`, if that exists. Whatever had the name is removed
/// and never opened, since it may be a link to a file that is not ours.
fn create_like(path: &Path, model: &Path) -> io::Result<File> {
    if path.symlink_metadata().is_ok() {
        fs::remove_file(path)?;
    }
    let permissions = model.metadata().map(|model| model.permissions());
    let mut options = File::options();
    // Nobody else may open the draft of a private file before it has its permissions.
    #[cfg(unix)]
    if permissions.is_ok() {
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    }
    let file = options.write(true).create_new(true).open(path)?;
    // Some file systems have no permissions.
    let _ = permissions.and_then(|permissions| file.set_permissions(permissions));
    Ok(file)
}

impl Drop for Draft {
    fn drop(&mut self) {
        if !self.whole {
            let _ = fs::remove_file(&self.path);
        }
    }
}
