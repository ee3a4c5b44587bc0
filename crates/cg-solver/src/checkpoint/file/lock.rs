//! Holding a checkpoint's path, so that only one run at a time writes there.
//!
//! A save replaces the checkpoint by another file, so the lock is on an empty file beside it, which
//! is never renamed. The system releases the lock when its process ends, however that happens.

use crate::CheckpointError;
use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

/// The sole right to write a checkpoint, until it is dropped.
#[derive(Debug)]
pub(super) struct Lock {
    /// The path as the user gave it, for messages.
    path: PathBuf,
    /// Where that path leads. The file behind a symbolic link is replaced, and not the link.
    target: PathBuf,
    /// `None` only while the lock is being dropped.
    marker: Option<File>,
}

impl Lock {
    pub fn take(path: &Path) -> Result<Self, CheckpointError> {
        // The objective may change the working directory.
        let path = std::path::absolute(path).map_err(CheckpointError::io)?;
        if path.metadata().is_ok_and(|existing| !existing.is_file()) {
            return Err(CheckpointError::NotACheckpoint);
        }
        let target = resolve(&path);
        let marker = Some(lock(&marker_of(&target))?);
        Ok(Self { path, target, marker })
    }

    /// Takes the lock again if someone has removed its file.
    pub fn renew(&mut self) -> Result<(), CheckpointError> {
        if !self.is_held() {
            self.marker = Some(lock(&marker_of(&self.target))?);
        }
        Ok(())
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn target(&self) -> &Path {
        &self.target
    }

    /// Whether `path` names the checkpoint that is held, in any spelling.
    pub fn covers(&self, path: &Path) -> bool {
        let canonical = |target: &Path| marker_of(target).canonicalize().ok();
        canonical(&resolve(path)).is_some_and(|marker| Some(marker) == canonical(&self.target))
    }

    fn is_held(&self) -> bool {
        self.marker.as_ref().is_some_and(|file| is_at(file, &marker_of(&self.target)))
    }
}

impl Drop for Lock {
    /// Unix removes the file while it is still locked. Windows removes it once nobody has it open.
    fn drop(&mut self) {
        if self.is_held() {
            self.marker.take_if(|_| cfg!(windows));
            let _ = fs::remove_file(marker_of(&self.target));
        }
    }
}

fn resolve(path: &Path) -> PathBuf {
    const MOST_LINKS: usize = 40;
    let follow = |link: &PathBuf| Some(link.parent()?.join(link.read_link().ok()?));
    let chain = std::iter::successors(Some(path.to_owned()), follow);
    chain.take(MOST_LINKS).last().unwrap_or_default()
}

fn marker_of(target: &Path) -> PathBuf {
    target.with_added_extension("in-use")
}

fn lock(marker: &Path) -> Result<File, CheckpointError> {
    // An attempt fails only if another holder finishes and removes the file in the meantime.
    const ATTEMPTS: usize = 8;
    for _ in 0..ATTEMPTS {
        let file = match options().create_new(true).open(marker) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => match reopen(marker) {
                Err(error) if error.kind() == ErrorKind::NotFound => continue,
                reopened => reopened,
            },
            created => created,
        };
        let file = file.map_err(CheckpointError::io)?;
        // Any other error comes from a file system that has no locks, where a run goes unprotected.
        if matches!(file.try_lock(), Err(TryLockError::WouldBlock)) {
            break;
        } else if is_at(&file, marker) {
            return Ok(file);
        }
    }
    Err(CheckpointError::InUse)
}

/// Opens the lock file of a run that is alive or was killed. Anything else with that name is left
/// alone.
fn reopen(marker: &Path) -> io::Result<File> {
    let existing = marker.symlink_metadata()?;
    if !existing.is_file() || existing.len() > 0 {
        let message = format!("its lock needs the name {marker:?}; move what is there elsewhere");
        return Err(io::Error::new(ErrorKind::AlreadyExists, message));
    }
    options().open(marker)
}

/// Nothing is ever written, but NFS locks only a file that is open for writing.
fn options() -> OpenOptions {
    let mut options = File::options();
    options.write(true);
    // Others may read (1) and write (2), but may not remove or rename.
    #[cfg(windows)]
    std::os::windows::fs::OpenOptionsExt::share_mode(&mut options, 1 | 2);
    options
}

/// Whether `path` still names this open file.
#[cfg(unix)]
fn is_at(file: &File, path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    let identity = |found: io::Result<fs::Metadata>| found.ok().map(|it| (it.dev(), it.ino()));
    identity(file.metadata()).is_some_and(|open| Some(open) == identity(path.symlink_metadata()))
}

/// On these systems, the file cannot be removed while it is open.
#[cfg(not(unix))]
fn is_at(_: &File, _: &Path) -> bool {
    true
}
