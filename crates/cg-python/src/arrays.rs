//! Copies between Python's arrays and the solver's.
//!
//! Data is always copied and never shared, so Python may keep, change or reuse any array that it
//! sees. Arrays are accessed through NumPy's array interface, because the numpy crate would add a
//! seventh to the installation time.

#![allow(unsafe_code, reason = "the boundary with NumPy; each use gives its invariant")]

use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::PyCapsule;
use std::ffi::{c_char, c_int};

/// The head of NumPy's `PyArrayInterface`.
#[repr(C)]
struct Interface {
    two: c_int,
    dimensions: c_int,
    kind: c_char,
    item_size: c_int,
    flags: c_int,
    shape: *const isize,
    strides: *const isize,
    data: *mut f64,
}

/// Aligned, and in the machine's byte order.
const READABLE: c_int = 0x100 | 0x200;

/// The location of the elements of a flat `ndarray` of float64. It is valid only until Python code
/// next runs.
struct Layout {
    first: *mut f64,
    len: usize,
    /// In bytes.
    stride: isize,
}

impl Layout {
    fn of(array: &Bound<PyAny>) -> PyResult<Self> {
        static NDARRAY: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
        let py = array.py();
        let refusal = || PyValueError::new_err("expected a flat, aligned array of float64");
        if !array.get_type().is(NDARRAY.import(py, "numpy", "ndarray")?) {
            return Err(refusal());
        }
        let capsule = array.getattr(intern!(py, "__array_struct__"))?.cast_into::<PyCapsule>()?;
        // SAFETY: the capsule of an `ndarray` owns this structure.
        let head = unsafe { capsule.pointer_checked(None)?.cast::<Interface>().as_ref() };
        let form = (head.dimensions, head.kind as u8, head.item_size, head.flags & READABLE);
        if form != (1, b'f', 8, READABLE) {
            return Err(refusal());
        }
        // SAFETY: there is a length and a stride for each dimension.
        Ok(unsafe { Self { first: head.data, len: *head.shape as usize, stride: *head.strides } })
    }
}

/// A new array with these elements.
pub fn to_array<'py>(py: Python<'py>, elements: &[f64]) -> PyResult<Bound<'py, PyAny>> {
    static EMPTY: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    let array = EMPTY.import(py, "numpy", "empty")?.call1((elements.len(),))?;
    let Layout { first, len, .. } = Layout::of(&array)?;
    assert_eq!(len, elements.len());
    // SAFETY: a new array is contiguous and writable, and nothing else refers to it.
    unsafe { first.copy_from_nonoverlapping(elements.as_ptr(), len) };
    Ok(array)
}

/// A new array of `n` zeros, which `fill` has changed in place. It spares a copy of a large matrix.
pub fn filled_array<'py>(
    py: Python<'py>,
    n: usize,
    fill: impl FnOnce(&mut [f64]) -> PyResult<()>,
) -> PyResult<Bound<'py, PyAny>> {
    static ZEROS: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    let array = ZEROS.import(py, "numpy", "zeros")?.call1((n,))?;
    let Layout { first, len, .. } = Layout::of(&array)?;
    // SAFETY: a new array is contiguous and writable, and nothing else refers to it.
    fill(unsafe { std::slice::from_raw_parts_mut(first, len) })?;
    Ok(array)
}

/// Fills `out` from an array of its size, which the Python part has prepared.
pub fn read_array(array: &Bound<PyAny>, out: &mut [f64]) -> PyResult<()> {
    let Layout { first, len, stride } = Layout::of(array)?;
    if len != out.len() {
        return Err(PyValueError::new_err("an array has the wrong size"));
    }
    if stride == size_of::<f64>() as isize && len > 0 {
        // SAFETY: NumPy vouches for an aligned element at each stride, and this thread has the GIL.
        out.copy_from_slice(unsafe { std::slice::from_raw_parts(first, len) });
        return Ok(());
    }
    for (index, element) in out.iter_mut().enumerate() {
        // SAFETY: as above.
        *element = unsafe { first.byte_offset(index as isize * stride).read() };
    }
    Ok(())
}

/// Fills `out` from anything like an array of its size. An error calls the value `name`.
pub fn read_vector(value: &Bound<PyAny>, name: &str, out: &mut [f64]) -> PyResult<()> {
    static VECTOR: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    read_array(value, out).or_else(|_| {
        let convert = VECTOR.import(value.py(), "cg_solver._convert", "vector")?;
        read_array(&convert.call1((value, name, (out.len(),)))?, out)
    })
}

/// A vector that is an array in Python.
pub struct Elements(pub Vec<f64>);

impl FromPyObject<'_, '_> for Elements {
    type Error = PyErr;

    fn extract(array: Borrowed<PyAny>) -> PyResult<Self> {
        let mut elements = zeros(array.len()?)?;
        read_array(&array, &mut elements)?;
        Ok(Self(elements))
    }
}

impl<'py> IntoPyObject<'py> for Elements {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        to_array(py, &self.0)
    }
}

/// `MemoryError` where `Vec` would abort.
pub fn zeros(n: usize) -> PyResult<Vec<f64>> {
    cg_core::internal::zeros(n).map_err(|error| PyMemoryError::new_err(error.to_string()))
}
