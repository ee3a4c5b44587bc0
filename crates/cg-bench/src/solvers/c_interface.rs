//! The default, called as a C program calls it.

#![expect(unsafe_code, reason = "the C interface takes raw pointers")]

use crate::job::{Job, Solution, Solve};
use crate::meter::Meter;
use anyhow::ensure;
use cg_capi::{
    CGS_OK, cgs_free, cgs_iterations, cgs_minimize, cgs_new, cgs_set_gradient_tolerance,
    cgs_set_max_iterations,
};
use std::ffi::{c_int, c_void};
use std::{ptr, slice};

pub fn default(job: &Job) -> anyhow::Result<Solve> {
    let (tolerance, limit) = (job.tolerance, job.iterations);
    Ok(Box::new(move |mut x, meter| {
        let (solver, data) = (cgs_new(), ptr::from_ref(meter).cast_mut().cast());
        // SAFETY: the handle is null or valid until it is freed, x has its length, and the meter
        // outlives the solve.
        let (set, iterations) = unsafe {
            let set = [
                cgs_set_gradient_tolerance(solver.as_mut(), tolerance),
                cgs_set_max_iterations(solver.as_mut(), limit),
            ];
            cgs_minimize(solver, x.len(), x.as_mut_ptr(), Some(objective), data);
            let iterations = cgs_iterations(solver.as_ref());
            cgs_free(solver);
            (set, iterations)
        };
        ensure!(set.map(|status| status as c_int) == [CGS_OK; 2], "an option was refused: {set:?}");
        Ok(Solution { x, iterations, seconds: None })
    }))
}

unsafe extern "C" fn objective(
    n: usize,
    x: *const f64,
    f: *mut f64,
    g: *mut f64,
    meter: *mut c_void,
) -> c_int {
    // SAFETY: the solver gives separate vectors of n elements, a place for f, and the meter as it got it.
    unsafe {
        let (x, g) = (slice::from_raw_parts(x, n), slice::from_raw_parts_mut(g, n));
        (*meter.cast::<Meter>()).evaluate(x, g).map(|value| *f = value).is_err().into()
    }
}
