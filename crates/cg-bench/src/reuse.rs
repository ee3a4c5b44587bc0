//! The cache of the peers' results that `--reuse` names.

use anyhow::Context;
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};

/// Without a folder, nothing is cached.
#[derive(Default)]
pub struct Reuse(Option<PathBuf>);

/// The file that caches one result.
pub struct Slot(PathBuf);

impl Reuse {
    pub fn in_folder(folder: Option<&Path>) -> anyhow::Result<Self> {
        if let Some(folder) = folder {
            fs::create_dir_all(folder)
                .with_context(|| format!("cannot make the folder `{}`", folder.display()))?;
        }
        Ok(Self(folder.map(Path::to_owned)))
    }

    /// `key` must return everything that the result depends on.
    pub fn slot<K: Hash>(
        &self,
        key: impl FnOnce() -> anyhow::Result<K>,
    ) -> anyhow::Result<Option<Slot>> {
        let Some(folder) = &self.0 else { return Ok(None) };
        let mut hasher = DefaultHasher::new();
        key()?.hash(&mut hasher);
        Ok(Some(Slot(folder.join(format!("{:016x}.json", hasher.finish())))))
    }
}

impl Slot {
    /// A file that cannot be read counts as missing, so its result is computed again.
    pub fn recall<T: DeserializeOwned>(&self) -> Option<T> {
        serde_json::from_slice(&fs::read(&self.0).ok()?).ok()
    }

    pub fn keep(&self, result: &impl Serialize) -> anyhow::Result<()> {
        fs::write(&self.0, serde_json::to_vec(result)?)
            .with_context(|| format!("cannot write {}", self.0.display()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_result_comes_back_whole_and_only_for_its_own_key() {
        let folder = tempfile::tempdir().unwrap();
        let reuse = Reuse::in_folder(Some(&folder.path().join("new"))).unwrap();
        let slot = |key| reuse.slot(|| Ok(key)).unwrap().unwrap();
        slot("a").keep(&[1, 2]).unwrap();
        assert_eq!([slot("a").recall(), slot("b").recall()], [Some([1, 2]), None]);
        fs::write(slot("a").0, "[1,").unwrap();
        assert_eq!(slot("a").recall::<Vec<u8>>(), None);
    }
}
