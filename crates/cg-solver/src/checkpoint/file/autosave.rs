//! Saving every so often during a run.

use super::read::SavedFile;
use super::replace;
use crate::engine::{Engine, agree};
use crate::{CheckpointError, Error};
use cg_core::Vector;
use std::path::PathBuf;
use std::time::{Duration, Instant};

#[derive(Clone)]
pub(crate) struct Schedule {
    pub path: PathBuf,
    pub every: Duration,
}

pub(crate) struct Autosave {
    schedule: Schedule,
    /// When the last attempt ended, so that slow saves cannot take all of the time.
    last: Instant,
    error: Option<Error>,
}

impl Autosave {
    /// Also returns the file to resume from, if there is one.
    pub(in crate::checkpoint) fn open(
        schedule: &Schedule,
        processes: &impl Vector,
    ) -> Result<(Self, Option<SavedFile>), Error> {
        // The objective may change the working directory.
        let path = std::path::absolute(&schedule.path);
        let path = path.map_err(|error| CheckpointError::io(error).at(Some(&schedule.path)));
        let path = agree(processes, path)?;
        let file = replace::open_set(&path, processes)?;
        replace::check_writable(&path, processes)?;
        let schedule = Schedule { path, ..*schedule };
        Ok((Self { schedule, last: Instant::now(), error: None }, file))
    }

    pub fn save_if_due<V: Vector>(&mut self, engine: &mut Engine<V>) {
        if engine.any_process(self.last.elapsed() >= self.schedule.every) {
            self.save(engine);
        }
    }

    pub fn save<V: Vector>(&mut self, engine: &mut Engine<V>) {
        let (source, processes) = engine.learnt();
        self.error = replace::replace(&source, &self.schedule.path, processes).err();
        if let Some(error) = &self.error {
            tracing::warn!(%error, "could not save");
        }
        self.last = Instant::now();
    }

    /// Why the latest save failed.
    pub fn error(&self) -> Option<&Error> {
        self.error.as_ref()
    }
}
