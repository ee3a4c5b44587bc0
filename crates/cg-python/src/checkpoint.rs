//! What a run has learnt, from Python.

use crate::arrays::{Elements, filled_array, read_array};
use crate::errors::refusal;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use std::path::PathBuf;

/// What a run has learnt. It is made from, and pickled as, the bytes of its file.
#[pyclass(frozen, from_py_object, module = "cg_solver._native")]
#[derive(Clone)]
pub struct Checkpoint(pub cg_solver::Checkpoint);

#[pymethods]
impl Checkpoint {
    #[new]
    fn new(bytes: &[u8]) -> PyResult<Self> {
        cg_solver::Checkpoint::from_bytes(bytes).map(Self).map_err(refusal)
    }

    fn __getnewargs__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyBytes>,)> {
        let bytes = self.0.to_bytes().map_err(refusal)?;
        let fill = |copy: &mut [u8]| {
            copy.copy_from_slice(&bytes);
            Ok(())
        };
        // `PyBytes::new` panics where this raises `MemoryError`.
        Ok((PyBytes::new_with(py, bytes.len(), fill)?,))
    }

    #[staticmethod]
    fn load(path: PathBuf) -> PyResult<Self> {
        cg_solver::Checkpoint::load(path).map(Self).map_err(refusal)
    }

    fn note(&self) -> &str {
        self.0.note()
    }

    fn has_journal(&self) -> bool {
        self.0.has_journal()
    }

    fn attachment(&self) -> Elements {
        Elements(self.0.attachment().to_vec())
    }

    fn x(&self) -> Elements {
        Elements(self.0.x())
    }

    fn gradient(&self) -> Elements {
        Elements(self.0.gradient())
    }

    fn value(&self) -> f64 {
        self.0.value()
    }

    fn inverse_hessian_times(&self, vector: Elements) -> PyResult<Elements> {
        self.0.inverse_hessian_times(&vector.0).map(Elements).map_err(refusal)
    }

    /// All n² elements. The pairs update the flat matrix `first`, if that is given.
    fn inverse_hessian<'py>(
        &self,
        py: Python<'py>,
        first: Option<Bound<PyAny>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        filled_array(py, self.0.variables().saturating_pow(2), |h| {
            first.as_ref().map(|first| read_array(first, h)).transpose()?;
            self.0.write_inverse_hessian(h, first.is_some()).map_err(refusal)
        })
    }
}

/// The path of a checkpoint, which no other run can use until this is closed.
#[pyclass(module = "cg_solver._native")]
pub struct HeldPath(Option<cg_solver::HeldPath>);

#[pymethods]
impl HeldPath {
    #[new]
    fn new(path: PathBuf) -> PyResult<Self> {
        cg_solver::HeldPath::take(&path).map(|held| Self(Some(held))).map_err(refusal)
    }

    fn save(&mut self, checkpoint: Checkpoint, note: &str, attachment: Elements) -> PyResult<()> {
        let held = self.0.as_mut().ok_or_else(|| PyValueError::new_err("the path was closed"))?;
        let attached = checkpoint.0.with_attachment(attachment.0);
        attached.with_note(note).and_then(|noted| held.save(&noted)).map_err(refusal)
    }

    fn close(&mut self) {
        self.0 = None;
    }
}
