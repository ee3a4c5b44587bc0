//! A Hessian and its pattern, in the forms that `_hessian.py` has given them.
//!
//! Indices travel as float64, which holds them exactly, so that arrays have one way across.

use crate::arrays::Elements;
use cg_solver::sparse::{Error, Pattern};
use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::prelude::*;

/// From True, False, or the number of variables with the rows and the columns of the elements.
pub struct Sparsity(pub cg_solver::Sparsity);

impl FromPyObject<'_, '_> for Sparsity {
    type Error = PyErr;

    fn extract(given: Borrowed<PyAny>) -> PyResult<Self> {
        if let Ok(seeks) = given.extract::<bool>() {
            return Ok(Self(if seeks {
                cg_solver::Sparsity::Find
            } else {
                cg_solver::Sparsity::Never
            }));
        }
        let (n, rows, columns): (usize, Elements, Elements) = given.extract()?;
        match Pattern::new(n, places(&rows, &columns)) {
            Ok(pattern) => Ok(Self(pattern.into())),
            Err(error @ Error::TooLarge) => Err(PyMemoryError::new_err(error.to_string())),
            Err(error) => Err(PyValueError::new_err(error.to_string())),
        }
    }
}

/// Hands on an answer that holds the rows, the columns and the values of the elements.
pub fn read_elements(
    answer: &Bound<PyAny>,
    add: &mut dyn FnMut(usize, usize, f64),
) -> PyResult<()> {
    let (rows, columns, values): (Elements, Elements, Elements) = answer.extract()?;
    places(&rows, &columns)
        .zip(values.0)
        .for_each(|((row, column), value)| add(row, column, value));
    Ok(())
}

fn places(rows: &Elements, columns: &Elements) -> impl Iterator<Item = (usize, usize)> {
    rows.0.iter().zip(&columns.0).map(|(&row, &column)| (row as usize, column as usize))
}
