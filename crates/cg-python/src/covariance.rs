//! The covariance, from Python.

use crate::arrays::Elements;
use crate::job::{Job, Report};
use crate::objective::Functions;
use crate::settings::Bounds;
use cg_solver::{Covariance, Minimizer};
use pyo3::prelude::*;

/// The fields of the `Covariance` in `_covariance.py`, with flat matrices, and any warning.
#[derive(IntoPyObject)]
pub struct Measured {
    correlation: Elements,
    reliable: bool,
    message: String,
    warning: Option<String>,
    matrix: Elements,
    errors: Elements,
    undetermined: Vec<usize>,
    on_bounds: Vec<usize>,
    uncertainty: f64,
    nfev: usize,
}

impl From<Covariance> for Measured {
    fn from(found: Covariance) -> Self {
        Self {
            correlation: Elements(found.correlation()),
            reliable: found.is_reliable(),
            message: found.to_string(),
            warning: found.warning(),
            matrix: Elements(found.matrix),
            errors: Elements(found.errors),
            undetermined: found.undetermined,
            on_bounds: found.on_bounds,
            uncertainty: found.uncertainty,
            nfev: found.evaluations,
        }
    }
}

/// Starts to measure the covariance at `x`.
#[pyfunction]
pub fn covariance(
    x: Elements,
    bounds: Option<&Bounds>,
    errordef: f64,
    has_gradient: bool,
) -> PyResult<Job> {
    let within =
        bounds.map(|bounds| bounds.0.clone()).into_iter().fold(Minimizer::new(), Minimizer::bounds);
    Job::start(move |caller| {
        let functions = Functions::new(caller);
        let objective = |x: &[f64], g: &mut [f64]| match has_gradient {
            true => functions.evaluate(x, g),
            false => functions.value(x),
        };
        Ok(Report::Covariance(
            within.try_covariance(x.0, errordef, has_gradient, objective)?.into(),
        ))
    })
}
