//! The test problems, from Python.

use crate::arrays::{read_vector, to_array, zeros};
use cg_testfns::{BoundedProblem, Definition, Error, catalogue};
use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;

/// The size of the problems in the benchmark.
const USUAL_SIZE: usize = 1200;

/// A test problem: a compiled objective, its start, and its bounds if it has any.
///
/// `id` is one of `Problem.ids(bounded=bounded)`. The size is the legal one nearest to `n`, and by
/// default that of the benchmark.
///
/// >>> from cg_solver import Problem, minimize
/// >>> problem = Problem("torsion", bounded=True)
/// >>> minimize(problem.fun_and_jac, problem.x0, jac=True, bounds=problem.bounds).success
/// True
#[pyclass(frozen, module = "cg_solver")]
pub struct Problem(Kind);

enum Kind {
    Free(cg_testfns::Problem),
    Bounded(BoundedProblem),
}

impl Kind {
    fn new(id: &str, n: Option<usize>, bounded: bool) -> Result<Self, Error> {
        Ok(match (bounded, n) {
            (true, None) => Self::Bounded(BoundedProblem::new(id)?),
            (true, Some(n)) => Self::Bounded(BoundedProblem::with_size_near(id, n)?),
            (false, n) => {
                let n = Definition::find(id)?.sizes().nearest(n.unwrap_or(USUAL_SIZE));
                Self::Free(cg_testfns::Problem::new(id, n)?)
            }
        })
    }
}

#[pymethods]
impl Problem {
    #[new]
    #[pyo3(signature = (id, n=None, *, bounded=false))]
    fn new(id: &str, n: Option<f64>, bounded: bool) -> PyResult<Self> {
        if let Some(n) = n.filter(|n| !(*n >= 1.0 && n.fract() == 0.0)) {
            return Err(PyValueError::new_err(format!(
                "n = {n}; give a whole number that is at least 1"
            )));
        }
        Kind::new(id, n.map(|n| n as usize), bounded).map(Self).map_err(|error| match error {
            Error::OutOfMemory(_) => PyMemoryError::new_err(error.to_string()),
            _ => PyValueError::new_err(error.to_string()),
        })
    }

    /// The ids of the problems without bounds, or of those with them.
    #[staticmethod]
    #[pyo3(signature = (*, bounded=false))]
    fn ids(bounded: bool) -> Vec<&'static str> {
        match bounded {
            true => BoundedProblem::ids().collect(),
            false => catalogue().map(Definition::id).collect(),
        }
    }

    /// The problem's name.
    #[getter]
    fn id(&self) -> &'static str {
        match &self.0 {
            Kind::Free(problem) => problem.id(),
            Kind::Bounded(problem) => problem.id(),
        }
    }

    /// The number of variables.
    #[getter]
    fn n(&self) -> usize {
        match &self.0 {
            Kind::Free(problem) => problem.n(),
            Kind::Bounded(problem) => problem.n(),
        }
    }

    /// The standard start, as a new array.
    #[getter]
    fn x0<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        match &self.0 {
            Kind::Free(problem) => to_array(py, &problem.start()),
            Kind::Bounded(problem) => to_array(py, &problem.start()),
        }
    }

    /// None, or a new array of shape (n, 2) with each variable's lower and upper bound.
    #[getter]
    fn bounds<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        let Kind::Bounded(problem) = &self.0 else { return Ok(None) };
        let ends = (to_array(py, &problem.lower())?, to_array(py, &problem.upper())?);
        py.import("numpy")?.call_method1("column_stack", (ends,)).map(Some)
    }

    /// The least known value of f, or None. For some problems it is only the local minimum that
    /// the start leads to, and it may be rounded to six digits.
    #[getter]
    fn minimum(&self) -> Option<f64> {
        let Kind::Free(problem) = &self.0 else { return None };
        problem.minimum().map(|minimum| minimum.value)
    }

    /// The value at x.
    fn fun(&self, x: &Bound<PyAny>) -> PyResult<f64> {
        Ok(self.evaluate(x)?.0)
    }

    /// The gradient at x.
    fn jac<'py>(&self, x: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        Ok(self.fun_and_jac(x)?.1)
    }

    /// The value and the gradient at x, for `jac=True`.
    fn fun_and_jac<'py>(&self, x: &Bound<'py, PyAny>) -> PyResult<(f64, Bound<'py, PyAny>)> {
        let (value, gradient) = self.evaluate(x)?;
        Ok((value, to_array(x.py(), &gradient)?))
    }

    fn __repr__(&self) -> String {
        let bounded = if self.is_bounded() { ", bounded=True" } else { "" };
        format!("Problem('{}', {}{bounded})", self.id(), self.n())
    }

    fn __getnewargs_ex__<'py>(
        &self,
        py: Python<'py>,
    ) -> PyResult<((&'static str, usize), Bound<'py, PyDict>)> {
        let keywords = PyDict::new(py);
        keywords.set_item("bounded", self.is_bounded())?;
        Ok(((self.id(), self.n()), keywords))
    }
}

impl Problem {
    fn is_bounded(&self) -> bool {
        matches!(self.0, Kind::Bounded(_))
    }

    fn evaluate(&self, x: &Bound<PyAny>) -> PyResult<(f64, Vec<f64>)> {
        let (mut point, mut gradient) = (zeros(self.n())?, zeros(self.n())?);
        read_vector(x, "x", &mut point)?;
        let value = match &self.0 {
            Kind::Free(problem) => problem.evaluate(&point, &mut gradient),
            Kind::Bounded(problem) => problem.evaluate(&point, &mut gradient),
        };
        Ok((value, gradient))
    }
}
