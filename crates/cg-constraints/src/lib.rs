#![doc = include_str!("../README.md")]

mod constraint;
mod error;
mod evaluator;
mod keeper;
mod lagrangian;
mod matrix;
mod problem;
mod record;
mod scales;
mod solution;
mod solve;
mod sqp;

#[doc(no_inline)]
pub use cg_solver::{self, Bounds, Minimizer};
pub use constraint::{Constraint, Returned};
pub use error::Error;
#[doc(hidden)]
pub use evaluator::Batch;
pub use matrix::Matrix;
pub use problem::Problem;
pub use solution::{Iteration, Solution, Status};
