//! `cg_solver._native`, the compiled part of the Python package.
//!
//! The Python part reads SciPy's arguments and options. This part runs the solver as a job
//! that asks Python for each call, and reports how it ended. Neither does any numerics.

#![cfg(feature = "extension")]

mod arrays;
mod check;
mod checkpoint;
mod constraints;
mod coroutine;
mod covariance;
mod ending;
mod errors;
mod formula;
mod heap;
mod hessian;
mod job;
mod objective;
mod problem;
mod request;
mod settings;
mod solve;

// Arrays are copied on the assumption that no other thread resizes them meanwhile.
#[pyo3::pymodule(gil_used = true)]
mod _native {
    #[pymodule_export]
    use crate::{
        check::check_gradient,
        checkpoint::{Checkpoint, HeldPath},
        constraints::solve_constrained,
        covariance::covariance,
        formula::Products,
        job::Job,
        problem::Problem,
        settings::{Bounds, methods},
        solve::solve,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
