//! Everything that a run saves: what it has learnt, and its journal.

use super::Checkpoint;
use super::journal::Journal;
use super::source::{Array, Source, Summary};
use cg_core::Scalar;

pub(super) struct Snapshot<'a, S> {
    pub arrays: Arrays<S>,
    pub summary: Summary,
    pub journal: Option<&'a Journal>,
}

pub(super) enum Arrays<S> {
    /// The engine's own vectors.
    Live(S),
    /// An earlier checkpoint, for use while the engine has no complete point and gradient.
    Earlier(Checkpoint),
}

impl<'a, S: Source> Snapshot<'a, S> {
    pub fn new(arrays: Arrays<S>, journal: Option<&'a Journal>) -> Self {
        let summary = match &arrays {
            Arrays::Live(source) => source.summary(),
            Arrays::Earlier(checkpoint) => checkpoint.summary(),
        };
        Self { arrays, summary, journal }
    }
}

impl<S: Source> Source for Snapshot<'_, S> {
    fn summary(&self) -> Summary {
        self.summary
    }

    fn journal(&self) -> Option<&Journal> {
        self.journal
    }

    fn has(&self, array: Array) -> bool {
        match &self.arrays {
            Arrays::Live(source) => source.has(array),
            Arrays::Earlier(checkpoint) => checkpoint.has(array),
        }
    }

    fn copy<T: Scalar>(&self, array: Array, start: usize, out: &mut [T]) {
        match &self.arrays {
            Arrays::Live(source) => source.copy(array, start, out),
            Arrays::Earlier(checkpoint) => checkpoint.copy(array, start, out),
        }
    }
}
