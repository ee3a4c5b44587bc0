//! The interface, called as C calls it. `.ci/c` tests it from real C, C++ and Fortran.
#![allow(clippy::undocumented_unsafe_blocks, reason = "every pointer is to a local")]

mod ask_tell;
mod bad_input;
mod batches;
mod checkpoints;
mod common;
mod constraints;
mod covariance;
mod generated;
mod hessian;
mod slices;
mod solving;
