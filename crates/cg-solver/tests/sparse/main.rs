//! Runs that are preconditioned by a sparse Hessian: given, measured or found.

mod beam;
mod faults;
mod limits;
mod solving;
