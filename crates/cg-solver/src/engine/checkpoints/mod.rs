//! Reading what a run has learnt, and writing it into another.

mod adoption;
mod conjugates;
mod curvature;
mod exchange;
mod learnt;
mod probation;

pub(super) use learnt::Position;
pub(super) use probation::{Probation, Review};
