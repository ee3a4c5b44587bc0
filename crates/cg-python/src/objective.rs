//! The user's `fun` and `jac` as the solver's `Objective`.

use crate::coroutine::{Answered, Caller, Halt};
use crate::request::Request;
use cg_solver::{Differenced, Differences, Error, Objective};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use std::cell::Cell;

type Point = Vec<f64>;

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
    requests: Cell<usize>,
}

impl Functions {
    pub fn new(caller: Caller) -> Self {
        Self { caller, requests: Cell::new(0) }
    }

    /// The calls that the solver has asked for, whether or not they were made.
    pub fn requests(&self) -> usize {
        self.requests.get()
    }

    /// f alone.
    pub fn value(&self, x: &[f64]) -> Result<f64, Halt> {
        let mut value = f64::NAN;
        self.ask(1, Request::Value { x, value: &mut value })?;
        Ok(value)
    }

    /// f and the user's own gradient.
    pub fn evaluate(&self, x: &[f64], gradient: &mut [f64]) -> Result<f64, Halt> {
        let mut value = f64::NAN;
        self.ask(1, Request::Gradient { x, value: &mut value, gradient })?;
        Ok(value)
    }

    /// Makes a request that takes this many `calls` of the objective.
    pub fn ask(&self, calls: usize, request: Request) -> Answered {
        self.requests.update(|count| count + calls);
        self.caller.ask(request)
    }
}

/// `fun`, with the user's gradient or else with differences whose first relative step is `step`.
pub fn objective<'a>(
    function: Function<'a>,
    like: &Point,
    step: Option<f64>,
) -> Result<Box<dyn Objective<Point, Error = Halt> + 'a>, Error> {
    let Source::Estimated(formula) = function.source else { return Ok(Box::new(function)) };
    let differences = Differenced::new(like, formula, function)?;
    Ok(Box::new(if let Some(step) = step { differences.with_step(step)? } else { differences }))
}

pub struct Function<'a> {
    pub functions: &'a Functions,
    pub source: Source,
    /// Whether Python can evaluate several points at once.
    pub takes_batches: bool,
}

impl Objective<Point> for Function<'_> {
    type Error = Halt;

    fn evaluate(&mut self, x: &Point, gradient: &mut Point) -> Result<f64, Halt> {
        self.functions.evaluate(x, gradient)
    }

    fn value(&mut self, x: &Point) -> Option<Result<f64, Halt>> {
        match self.source {
            Source::Paired => None,
            _ => Some(self.functions.value(x)),
        }
    }

    fn takes_batches(&self, with_gradients: bool) -> bool {
        self.takes_batches && (with_gradients || !matches!(self.source, Source::Paired))
    }

    fn evaluate_batch(
        &mut self,
        points: &[Point],
        values: &mut [f64],
        gradients: &mut [Point],
    ) -> Answered {
        self.functions.ask(points.len(), Request::Batch { points, values, gradients })
    }

    fn hessian(&mut self, x: &Point, add: &mut dyn FnMut(usize, usize, f64)) {
        // Unanswered, it has no elements, and the run ends at its next request.
        let _ = self.functions.caller.ask(Request::Hessian { x, add });
    }
}
