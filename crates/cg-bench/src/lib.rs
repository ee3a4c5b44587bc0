//! Measures cg-solver beside its peers. `cargo xtask bench` runs it and draws the page.
//!
//! Every solver runs in a worker process, which can be ended if it hangs. A Python worker loads
//! this same library through `python/bridge.rs`, so one piece of code evaluates, counts and judges
//! for them all.

mod allocator;
mod cores;
mod footprint;
mod instance;
mod job;
mod machine;
mod meter;
mod race;
mod results;
mod reuse;
mod runs;
mod sections;
mod selection;
mod set_up;
mod solvers;
mod streaming;
mod table;
mod targets;
mod team;
mod traffic;
mod worker;

pub use instance::Limits;
pub use job::{Job, Solution, Solve};
pub use meter::{Meter, OverBudget};
pub use sections::run;
pub use selection::Selection;
pub use solvers::rust_solver;
pub use worker::serve;
