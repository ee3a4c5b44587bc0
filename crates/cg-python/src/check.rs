//! The gradient checker, from Python.

use crate::arrays::Elements;
use crate::job::{Job, Report};
use crate::objective::Functions;
use crate::settings::Bounds;
use cg_solver::{Error, GradientCheck, Minimizer, Verdict};
use pyo3::prelude::*;

/// The fields of the `GradientCheck` in `_check.py`.
#[derive(IntoPyObject)]
pub struct Findings {
    verdict: &'static str,
    /// Each is the index, the given and the expected element, and the latter's uncertainty.
    mismatches: Vec<(usize, f64, f64, f64)>,
    resolution: f64,
    nfev: usize,
    message: String,
}

impl From<GradientCheck> for Findings {
    fn from(check: GradientCheck) -> Self {
        let mismatches = check.mismatches.iter();
        Self {
            verdict: match check.verdict {
                Verdict::Consistent => "consistent",
                Verdict::Wrong => "wrong",
                _ => "inconclusive",
            },
            mismatches: mismatches.map(|m| (m.index, m.given, m.expected, m.uncertainty)).collect(),
            resolution: check.resolution,
            nfev: check.evaluations,
            message: check.to_string(),
        }
    }
}

/// Starts to test the gradient at `x`.
#[pyfunction]
pub fn check_gradient(x: Elements, bounds: Option<&Bounds>) -> PyResult<Job> {
    let checker =
        bounds.map_or_else(Minimizer::new, |bounds| Minimizer::new().bounds(bounds.0.clone()));
    Job::start(move |caller| {
        let functions = Functions::new(caller);
        let objective = |x: &[f64], g: &mut [f64]| functions.evaluate(x, g).unwrap_or(f64::NAN);
        let check = checker.check_gradient(x.0, objective).map_err(Error::widen)?;
        Ok(Report::Check(check.into()))
    })
}
