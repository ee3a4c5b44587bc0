#![doc = include_str!("../README.md")]

mod batches;
mod bounds;
mod calls;
mod checkpoint;
mod covariance;
mod engine;
mod error;
mod gradient;
#[cfg(feature = "sparse")]
mod hessian;
mod method;
mod minimizer;
mod nested;
mod noise;
mod options;
mod outcome;
mod run;
#[cfg(feature = "ask-tell")]
mod solver;
mod status;
mod trace;
mod workspace;

pub use batches::{differences_in_batches, in_batches};
pub use bounds::Bounds;
#[cfg(feature = "complex")]
#[doc(no_inline)]
pub use cg_core::num_complex;
pub use cg_core::{
    Branch, Direction, InvalidParameter, Item, Kept, Objective, OutOfMemory, Pairs, Products,
    Scalar, UnknownName, Update, Vector,
};
#[cfg(feature = "mpi")]
pub use cg_core::{Distributed, mpi};
pub use cg_linesearch as linesearch;
pub use cg_methods as methods;
#[cfg(feature = "sparse")]
pub use cg_sparse as sparse;
#[cfg(feature = "checkpoint-file")]
#[doc(hidden)]
pub use checkpoint::HeldPath;
pub use checkpoint::{Checkpoint, CheckpointError};
pub use covariance::{Covariance, CovarianceError, covariance};
pub use error::Error;
#[cfg(feature = "faer")]
#[doc(no_inline)]
pub use faer;
#[doc(hidden)]
pub use gradient::Differenced;
pub use gradient::{
    Differences, FiniteDifferences, GradientCheck, Mismatch, Verdict, check_gradient,
};
#[cfg(feature = "sparse")]
pub use hessian::Sparsity;
pub use minimizer::Minimizer;
#[cfg(feature = "nalgebra")]
#[doc(no_inline)]
pub use nalgebra;
#[cfg(feature = "ndarray")]
#[doc(no_inline)]
pub use ndarray;
#[doc(hidden)]
pub use nested::{Nested, NestedFile, NestedJournal};
pub use options::{Acceleration, Norm, Restart};
pub use outcome::Outcome;
pub use run::Run;
#[cfg(feature = "ask-tell")]
pub use solver::Solver;
pub use status::Status;
pub use trace::{Iteration, Trace};
pub use workspace::Workspace;
