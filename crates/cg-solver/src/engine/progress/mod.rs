//! Monitors a run: whether it has ended, how accurate the values of f are, and what to try when it
//! stalls.

pub(super) mod audit;
pub(super) mod creep;
pub(super) mod monitor;
pub(super) mod noise;
pub(super) mod outlook;
pub(super) mod precision;
pub(super) mod record;
pub(super) mod recovery;
pub(super) mod stop;
