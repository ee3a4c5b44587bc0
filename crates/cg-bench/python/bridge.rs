//! The C interface through which `bridge.py` serves jobs and calls the objective.
//!
//! The objective takes NumPy arrays themselves, which makes it cheap to reach.

#![expect(unsafe_code, reason = "a C interface is made of exported symbols and raw pointers")]

use cg_bench::{Meter, Solution};
use std::cell::Cell;
use std::ffi::{CString, c_char, c_int};
use std::{ptr, slice};

/// The head of NumPy's `PyArrayObject`, which is part of its binary interface. `bridge.py` checks
/// the place of `data` before it serves a job.
#[repr(C)]
pub struct Array {
    python_object: [usize; 2],
    data: *mut f64,
    dimensions: c_int,
    shape: *const usize,
    strides: *const usize,
}

impl Array {
    /// The elements, if the array is a contiguous vector of `n` doubles.
    fn elements(&self, n: usize) -> Option<*mut f64> {
        // SAFETY: an array of one dimension has one length and one stride.
        let fits = self.dimensions == 1 && unsafe { *self.shape == n && *self.strides == 8 };
        fits.then_some(self.data)
    }
}

thread_local! {
    /// The meter of the solve in progress, and otherwise null.
    static METER: Cell<*const Meter<'static>> = const { Cell::new(ptr::null()) };
}

/// One solve for `bridge.py` to carry out.
#[repr(C)]
pub struct Request {
    solver: *const c_char,
    n: usize,
    /// The start, and afterwards the solution.
    x: *mut f64,
    /// Both are null if there are no bounds.
    lower: *const f64,
    upper: *const f64,
    tolerance: f64,
    /// The most to take, and afterwards those taken.
    iterations: usize,
    /// Afterwards, the time taken.
    seconds: f64,
}

/// Serves jobs from standard input with `solve`, which returns false if the solver raised an
/// exception. Returns the exit code.
#[unsafe(no_mangle)]
pub extern "C" fn serve_jobs(solve: extern "C" fn(&mut Request) -> bool) -> c_int {
    let served = cg_bench::serve(|job| {
        let (name, job) = (CString::new(&*job.solver)?, job.clone());
        Ok(Box::new(move |mut x, meter| {
            let mut request = Request {
                solver: name.as_ptr(),
                n: x.len(),
                x: x.as_mut_ptr(),
                lower: meter.bounds().map_or(ptr::null(), |bounds| bounds.lower.as_ptr()),
                upper: meter.bounds().map_or(ptr::null(), |bounds| bounds.upper.as_ptr()),
                tolerance: job.tolerance,
                iterations: job.iterations,
                seconds: 0.0,
            };
            METER.set(ptr::from_ref(meter).cast());
            let returned = solve(&mut request);
            METER.set(ptr::null());
            anyhow::ensure!(returned, "raised an exception");
            Ok(Solution { x, iterations: request.iterations, seconds: Some(request.seconds) })
        }))
    });
    served.inspect_err(|error| eprintln!("the Python worker stopped: {error:#}")).is_err().into()
}

/// Writes the gradient and returns f(x). Both are NaN once the calls have run out.
#[unsafe(no_mangle)]
pub extern "C" fn evaluate(g: &Array, x: &Array) -> f64 {
    // SAFETY: the pointer is set only while `serve_jobs` holds a borrow of the meter.
    let Some(meter) = (unsafe { METER.get().as_ref() }) else { return f64::NAN };
    let n = meter.n();
    let Some((x, g)) = x.elements(n).zip(g.elements(n)) else { return f64::NAN };
    // SAFETY: each array has n elements, the caller holds both for the call, and g is new.
    let (x, g) = unsafe { (slice::from_raw_parts(x, n), slice::from_raw_parts_mut(g, n)) };
    meter.evaluate(x, g).inspect_err(|_| g.fill(f64::NAN)).unwrap_or(f64::NAN)
}
