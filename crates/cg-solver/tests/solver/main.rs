//! The solver, through its public API.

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
