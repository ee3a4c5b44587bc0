//! The C and Fortran interface: conversions, and no numerics. `docs/c.md` is its manual, and
//! `include/cg_solver.h` is generated from these items and their comments.

mod ask_tell;
mod batches;
mod callbacks;
mod constrained;
mod constraints;
mod covariance;
mod handle;
mod hessian;
mod objective;
mod options;
mod pointers;
mod results;
mod setters;
mod solve;
mod status;

pub use ask_tell::*;
pub use batches::*;
pub use callbacks::{Constraints, TransposedProduct};
pub use callbacks::{Function, Iteration, Objective, Observer, Preconditioner};
pub use constraints::*;
pub use covariance::{cgs_covariance, cgs_covariance_by_differences};
pub use handle::{Solver, cgs_free, cgs_new, cgs_version};
pub use hessian::{Hessian, cgs_set_find_sparsity, cgs_set_hessian};
pub use options::{Differences, Norm};
pub use results::*;
pub use setters::*;
pub use solve::{cgs_check_gradient, cgs_minimize, cgs_minimize_by_differences};
pub use status::{CGS_OK, Status};
