//! The user's `fun` and `jac` as the solver's `Objective`.

use crate::coroutine::{Answered, Caller, Halt};
use crate::request::Request;
use cg_core::internal::Estimator;
use cg_solver::{Differences, Error, FiniteDifferences, Objective};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use std::cell::Cell;

type Point = Vec<f64>;
type Value<'a> = Box<dyn FnMut(&[f64]) -> f64 + 'a>;

/// Where the gradient comes from: the `Source` of `_functions.py`.
#[derive(Clone, Copy)]
pub enum Source {
    /// `fun` returns it beside the value.
    Paired,
    Separate,
    Estimated(Differences),
}

impl FromPyObject<'_, '_> for Source {
    type Error = PyErr;

    fn extract(name: Borrowed<PyAny>) -> PyResult<Self> {
        match name.extract::<&str>()? {
            "paired" => Ok(Self::Paired),
            "separate" => Ok(Self::Separate),
            "forward" => Ok(Self::Estimated(Differences::Forward)),
            "central" => Ok(Self::Estimated(Differences::Central)),
            name => Err(PyValueError::new_err(format!("{name} is not a source of a gradient"))),
        }
    }
}

/// Calls of the user's functions.
pub struct Functions {
    caller: Caller,
    /// Differences cannot pass on an error, so it waits here.
    halted: Cell<bool>,
    requests: Cell<usize>,
}

impl Functions {
    pub fn new(caller: Caller) -> Self {
        Self { caller, halted: Cell::new(false), requests: Cell::new(0) }
    }

    /// The calls that the solver has asked for, whether or not they were made.
    pub fn requests(&self) -> usize {
        self.requests.get()
    }

    /// f alone.
    pub fn value(&self, x: &[f64]) -> Result<f64, Halt> {
        let mut value = f64::NAN;
        self.ask(Request::Value { x, value: &mut value })?;
        Ok(value)
    }

    /// f and the user's own gradient.
    pub fn evaluate(&self, x: &[f64], gradient: &mut [f64]) -> Result<f64, Halt> {
        let mut value = f64::NAN;
        self.ask(Request::Gradient { x, value: &mut value, gradient })?;
        Ok(value)
    }

    fn ask(&self, request: Request) -> Answered {
        self.requests.update(|count| count + 1);
        self.caller.ask(request).inspect_err(|Halt| self.halted.set(true))
    }
}

pub struct PythonObjective<'a> {
    functions: &'a Functions,
    source: Source,
    differences: Option<FiniteDifferences<Point, Value<'a>>>,
}

impl<'a> PythonObjective<'a> {
    /// `step` is the relative step of differences, if they are needed.
    pub fn new(
        functions: &'a Functions,
        source: Source,
        like: &Point,
        step: Option<f64>,
    ) -> Result<Self, Error> {
        let Source::Estimated(formula) = source else {
            return Ok(Self { functions, source, differences: None });
        };
        let value: Value = Box::new(|x| functions.value(x).unwrap_or(f64::NAN));
        let mut differences = FiniteDifferences::new(like, formula, value)?;
        if let Some(step) = step {
            differences = differences.with_step(step)?;
        }
        Ok(Self { functions, source, differences: Some(differences) })
    }
}

impl Objective<Point> for PythonObjective<'_> {
    type Error = Halt;

    fn evaluate(&mut self, x: &Point, gradient: &mut Point) -> Result<f64, Halt> {
        let Some(differences) = &mut self.differences else {
            return self.functions.evaluate(x, gradient);
        };
        let Ok(value) = differences.evaluate(x, gradient);
        if self.functions.halted.get() { Err(Halt) } else { Ok(value) }
    }

    fn value(&mut self, x: &Point) -> Option<Result<f64, Halt>> {
        match self.source {
            Source::Paired => None,
            _ => Some(self.functions.value(x)),
        }
    }

    fn calls_per_gradient(&self, n: usize) -> usize {
        self.differences.as_ref().map_or(1, |differences| differences.calls_per_gradient(n))
    }

    fn estimator(&mut self) -> Option<&mut dyn Estimator<Point>> {
        self.differences.as_mut()?.estimator()
    }

    fn hessian(&mut self, x: &Point, add: &mut dyn FnMut(usize, usize, f64)) {
        // Unanswered, it has no elements, and the run ends at its next request.
        let _ = self.functions.caller.ask(Request::Hessian { x, add });
    }
}
