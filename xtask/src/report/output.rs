//! The folder that a command writes to.

use anyhow::{Context, Result, ensure};
use serde::Serialize;
use std::path::{Path, PathBuf};
use std::{fs, io, process};

/// The root of the checkout, wherever the command is run from.
pub fn workspace_root() -> &'static Path {
    let manifest = Path::new(env!("CARGO_MANIFEST_DIR"));
    manifest.parent().unwrap_or(manifest)
}

/// The cargo that started this program, set to run in the checkout.
pub fn cargo() -> process::Command {
    let mut cargo = process::Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()));
    cargo.current_dir(workspace_root());
    cargo
}

/// A folder that exists and is writable. Create it before any long work, so that no result is lost.
pub struct Folder(PathBuf);

impl Folder {
    /// The folder that the user chose, or else `target/<command>` in the workspace.
    pub fn prepare(chosen: Option<&Path>, command: &str) -> Result<Self> {
        Self::at(&Self::choose(chosen, command))
    }

    /// The path that [`Self::prepare`] would use.
    pub fn choose(chosen: Option<&Path>, command: &str) -> PathBuf {
        chosen.map_or(workspace_root().join("target").join(command), Path::to_owned)
    }

    /// The folder at `path`, which is created if need be.
    pub fn at(path: &Path) -> Result<Self> {
        let attempt = || -> io::Result<PathBuf> {
            let path = std::path::absolute(path)?;
            fs::create_dir_all(&path)?;
            let probe = path.join(format!(".probe.{}", process::id()));
            fs::write(&probe, "probe")?;
            fs::remove_file(probe)?;
            Ok(path)
        };
        attempt().map(Self).with_context(|| {
            format!("cannot write to the folder `{}`; choose another", path.display())
        })
    }

    /// The folder `name` inside this one.
    pub fn child(&self, name: &str) -> Result<Self> {
        Self::at(&self.path(name))
    }

    /// The absolute path of a file in this folder.
    pub fn path(&self, name: &str) -> PathBuf {
        self.0.join(name)
    }

    /// Returns an error if the file `name` cannot be written because a folder has that name.
    pub fn check_free(&self, name: &str) -> Result<()> {
        let path = self.path(name);
        ensure!(!path.is_dir(), "cannot write the file `{}`: it is a folder", path.display());
        Ok(())
    }

    /// Replaces a file in one step, so that an interrupted command never leaves half of one.
    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> Result<()> {
        let (path, draft) = (self.path(name), self.path(&format!(".{name}.{}", process::id())));
        fs::write(&draft, contents)
            .and_then(|()| fs::rename(&draft, &path))
            .inspect_err(|_| drop(fs::remove_file(&draft)))
            .with_context(|| format!("cannot write `{}`", path.display()))
    }

    /// Writes one line for each row, under a header of the field names.
    pub fn write_csv(&self, name: &str, rows: impl IntoIterator<Item: Serialize>) -> Result<()> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        rows.into_iter().try_for_each(|row| writer.serialize(row))?;
        self.write(name, writer.into_inner()?)
    }
}
