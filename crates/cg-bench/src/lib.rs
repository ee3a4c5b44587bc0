//! Measures cg-solver and its peers, the other solvers that it is compared with. `cargo xtask bench`
//! runs this crate, and turns its results into an HTML page and the tables of the manual.
//!
//! Every solver runs in a worker process, which can be killed if it hangs. A Python worker loads
//! this same library through `python/bridge.rs`, so the same code evaluates the objective, counts
//! the calls and checks the answer for every solver.
//!
//! The modules form layers, and each imports only from its own layer and the ones listed before it:
//!
//! 1. `report`, `table`, `targets` and `headline` hold and format results.
//! 2. `instance`, `meter`, `job` and `solvers` run one solver on one problem.
//! 3. `machine`, `set_up`, `reuse`, `worker` and `team` install the peers and manage the processes.
//! 4. `runs`, `results` and `race` run many solvers on many problems, and compare them.
//! 5. `sections` has one module for each part of the benchmark.

mod headline;
mod instance;
mod job;
mod machine;
mod meter;
mod race;
mod report;
mod results;
mod reuse;
mod runs;
mod sections;
mod selection;
mod set_up;
mod solvers;
mod table;
mod targets;
mod team;
mod worker;

pub use instance::Limits;
pub use job::{Job, Solution, Solve};
pub use machine::{Allocations, CountAllocations};
pub use meter::{Meter, OverBudget};
pub use sections::run;
pub use selection::Selection;
pub use solvers::rust_solver;
pub use worker::serve;
