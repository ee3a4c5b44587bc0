//! The solver, through its public API.
//!
//! A limit on calls or iterations is about 5% above the count that was measured, or one above it where
//! the count is small. If several runs share a limit, it is set by the costliest of them.

mod adaptive_memory;
mod backends;
mod bounds;
mod common;
mod containers;
mod control;
mod covariance;
mod curvature;
mod digest;
mod fits;
mod hard_cases;
mod memory;
mod misbehaviour;
mod own_methods;
mod parts;
mod peers;
mod preconditioning;
mod promises;
mod snapshots;
mod suite;
mod units;
mod until;
mod verdicts;
