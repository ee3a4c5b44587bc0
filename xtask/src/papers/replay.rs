//! What a paper's authors ran, where that is not what they state.

use crate::experiment::{Record, Study};
use anyhow::Result;

pub struct Replay {
    /// Its groups, methods and problems have the ids of those that they stand in for.
    pub study: fn() -> Result<Study>,
    /// The methods that the replay does not change. Their stated runs are reused.
    pub unchanged: &'static [&'static str],
    /// Applies a rule that compares the runs on one instance.
    pub review: Option<fn(&mut [Record])>,
    /// The standing of the parts that the replay's verdicts depend on.
    pub standing: Standing,
    /// Each difference from the stated set-up, with its evidence.
    pub parts: &'static [(Standing, &'static str)],
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Standing {
    /// It gives counts that the paper prints.
    Identified,
    /// It is plausible, and no printed count can test it.
    Assumed,
    /// Nothing that was tried gives the printed counts.
    Unidentified,
}

impl Standing {
    pub fn name(self) -> &'static str {
        match self {
            Self::Identified => "identified",
            Self::Assumed => "assumed",
            Self::Unidentified => "unidentified",
        }
    }
}
