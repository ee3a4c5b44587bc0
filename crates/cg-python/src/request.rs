//! What the solver asks of Python, and the forms in which the question and the answer travel.

use crate::arrays::{read_array, to_array};
use crate::constraints::ConstraintRequest;
use crate::formula::Products;
use cg_solver::{Checkpoint, Error, Iteration, Update};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

/// A question, and the places for its answer.
pub enum Request<'a> {
    Constraints(ConstraintRequest<'a>),
    Value { x: &'a [f64], value: &'a mut f64 },
    Gradient { x: &'a [f64], value: &'a mut f64, gradient: &'a mut [f64] },
    Batch { points: &'a [Vec<f64>], values: &'a mut [f64], gradients: &'a mut [Vec<f64>] },
    Precondition { vector: &'a [f64], product: &'a mut [f64] },
    Direction { products: &'a cg_solver::Products, update: &'a mut Update },
    Iteration { iteration: Iteration, run: &'a mut dyn BetweenSteps, stop: &'a mut bool },
    Warning { message: String },
    Until { x: &'a [f64], value: f64, gradient: &'a [f64], passes: &'a mut bool },
    Hessian { x: &'a [f64], add: &'a mut dyn FnMut(usize, usize, f64) },
}

/// What can be read of a run between two steps.
pub trait BetweenSteps {
    fn x(&mut self) -> &[f64];
    fn checkpoint(&mut self) -> Result<Checkpoint, Error>;
}

/// The `Kind` of `_requests.py`, and the argument of the function that answers it.
pub type Question<'py> = (u8, Bound<'py, PyAny>);

impl Request<'_> {
    pub fn question<'py>(&mut self, py: Python<'py>) -> PyResult<Question<'py>> {
        Ok(match self {
            Self::Constraints(request) => request.question(py)?,
            Self::Value { x, .. } => (0, to_array(py, x)?),
            Self::Gradient { x, .. } => (1, to_array(py, x)?),
            Self::Precondition { vector, .. } => (2, to_array(py, vector)?),
            Self::Direction { products, .. } => {
                (3, Products::from(*products).into_bound_py_any(py)?)
            }
            Self::Iteration { iteration, run, .. } => {
                let Iteration { number, value, gradient_norm, estimated, .. } = *iteration;
                let fields = (to_array(py, run.x())?, number, value, gradient_norm, estimated);
                (4, fields.into_bound_py_any(py)?)
            }
            Self::Warning { message } => (5, message.as_str().into_bound_py_any(py)?),
            Self::Until { x, value, gradient, .. } => {
                (6, (to_array(py, x)?, *value, to_array(py, gradient)?).into_bound_py_any(py)?)
            }
            Self::Hessian { x, .. } => (7, to_array(py, x)?),
            Self::Batch { points, gradients, .. } => {
                let arrays =
                    points.iter().map(|x| to_array(py, x)).collect::<PyResult<Vec<_>>>()?;
                (if gradients.is_empty() { 8 } else { 9 }, arrays.into_bound_py_any(py)?)
            }
        })
    }

    /// Takes an answer that Python has already checked and converted.
    pub fn fill(&mut self, answer: &Bound<PyAny>) -> PyResult<()> {
        match self {
            Self::Constraints(request) => request.fill(answer)?,
            Self::Value { value, .. } => **value = answer.extract()?,
            Self::Gradient { value, gradient, .. } => {
                let (number, array): (f64, Bound<PyAny>) = answer.extract()?;
                **value = number;
                read_array(&array, gradient)?;
            }
            Self::Batch { points, values, gradients } => {
                for (k, x) in points.iter().enumerate() {
                    let value = &mut values[k];
                    match gradients.get_mut(k) {
                        Some(gradient) => Request::Gradient { x, value, gradient },
                        None => Request::Value { x, value },
                    }
                    .fill(&answer.get_item(k)?)?;
                }
            }
            Self::Precondition { product, .. } => read_array(answer, product)?,
            Self::Direction { update, .. } => {
                let (g, d, y) = answer.extract()?;
                **update = Update::new(g, d, y);
            }
            Self::Iteration { stop, .. } => **stop = answer.extract()?,
            Self::Warning { .. } => {}
            Self::Until { passes, .. } => **passes = answer.extract()?,
            Self::Hessian { add, .. } => crate::hessian::read_elements(answer, add)?,
        }
        Ok(())
    }
}
