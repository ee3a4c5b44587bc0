//! Replacing the processes' files, so that a kill at any moment leaves one whole set.
//!
//! Each process writes and syncs a draft beside its file. Only when all have done so does any rename
//! its draft. So after a kill among the renames, the remaining drafts complete the new set.

use super::read::SavedFile;
use super::write::write;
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
    path: &Path,
    processes: &impl Vector,
) -> Result<(), Error> {
    let draft = Draft::create(path).and_then(|draft| {
        let written = write(source, &draft.file).and_then(|()| draft.file.sync_all());
        written.map(|()| draft).map_err(CheckpointError::io)
    });
    let mut draft = agree(processes, draft.map_err(|cause| cause.at(Some(path))))?;
    draft.whole = true;
    agree(processes, commit(path))
}

/// Fails now if no save could succeed: the folder is missing or read-only, or ranks share the path.
pub(super) fn check_writable(path: &Path, processes: &impl Vector) -> Result<(), Error> {
    agree(processes, Draft::create(path).map_err(|cause| cause.at(Some(path)))).map(drop)
}

/// This process's file of the latest whole set, or `None` if no process has a file.
pub(super) fn open_set(path: &Path, processes: &impl Vector) -> Result<Option<SavedFile>, Error> {
    let file = agree(processes, SavedFile::open_if_present(path))?;
    if is_one_set(file.as_ref().map(SavedFile::source), processes) {
        return Ok(file);
    }
    let draft = SavedFile::open(&draft_path(path)).ok();
    if !is_one_set(draft.as_ref().or(file.as_ref()).map(SavedFile::source), processes) {
        return Err(CheckpointError::MixedSet.at(Some(path)));
    }
    let committed = draft.map_or(Ok(()), |_| commit(path));
    agree(processes, committed.and_then(|()| SavedFile::open(path)).map(Some))
}

/// The file that a symbolic link leads to is replaced, and not the link.
fn resolve(path: &Path) -> PathBuf {
    const MOST_LINKS: usize = 40;
    let follow = |link: &PathBuf| Some(link.parent()?.join(link.read_link().ok()?));
    let chain = std::iter::successors(Some(path.to_owned()), follow);
    chain.take(MOST_LINKS).last().unwrap_or_default()
}

fn draft_path(path: &Path) -> PathBuf {
    resolve(path).with_added_extension("partial")
}

fn commit(path: &Path) -> Result<(), Error> {
    let target = resolve(path);
    fs::rename(draft_path(path), &target).map_err(|e| CheckpointError::io(e).at(Some(path)))?;
    // This makes the rename outlast a power cut, where the system can sync a folder at all.
    let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty());
    let _ = File::open(folder.unwrap_or(Path::new("."))).and_then(|folder| folder.sync_all());
    Ok(())
}

/// Locked while it lives, and removed when it is dropped unless the whole set was written.
struct Draft {
    file: File,
    path: PathBuf,
    whole: bool,
}

impl Draft {
    fn create(target: &Path) -> Result<Self, CheckpointError> {
        let path = draft_path(target);
        let file = File::options().write(true).create(true).truncate(false).open(&path);
        let file = file.map_err(CheckpointError::io)?;
        // Some file systems have no locks. A draft that is gone has been renamed by its last holder.
        if matches!(file.try_lock(), Err(TryLockError::WouldBlock)) || !path.exists() {
            return Err(CheckpointError::InUse);
        }
        let draft = Self { file, path, whole: false };
        draft.clear(target).map(|()| draft).map_err(CheckpointError::io)
    }

    fn clear(&self, target: &Path) -> io::Result<()> {
        // A private file stays private, where the file system has permissions.
        if let Ok(old) = target.metadata().map(|old| old.permissions())
            && !old.readonly()
        {
            let _ = self.file.set_permissions(old);
        }
        self.file.set_len(0)
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        if !self.whole {
            let _ = fs::remove_file(&self.path);
        }
    }
}
