//! Hager and Zhang's CG_DESCENT. Its C code calls the meter directly.

#![expect(unsafe_code, reason = "C is reached through a loaded library and raw pointers")]

use crate::job::{Job, Solution, Solve};
use crate::meter::{Meter, OverBudget};
use anyhow::Context;
use libloading::Library;
use std::ffi::{c_int, c_long};
use std::slice;

/// Tells a worker where the compiled library is.
pub const LIBRARY_VARIABLE: &str = "CG_BENCH_CG_DESCENT";

type Value = unsafe extern "C" fn(*const f64, c_long, &Meter) -> f64;
type Gradient = unsafe extern "C" fn(*mut f64, *const f64, c_long, &Meter);
type Both = unsafe extern "C" fn(*mut f64, *const f64, c_long, &Meter) -> f64;
/// `solve` in `c/cg_descent_shim.c`.
type Shim = unsafe extern "C" fn(
    *mut f64,
    c_long,
    c_int,
    f64,
    c_long,
    Value,
    Gradient,
    Both,
    &Meter,
) -> c_long;

pub fn with_memory<const MEMORY: c_int>(job: &Job) -> anyhow::Result<Solve> {
    let file = std::env::var_os(LIBRARY_VARIABLE).context("CG_DESCENT has not been compiled")?;
    // SAFETY: the library is plain C with no initialisers, and `Shim` is the type of its symbol.
    let library = unsafe { Library::new(file) }?;
    let shim = *unsafe { library.get::<Shim>(b"solve") }?;
    let (tolerance, limit) = (job.tolerance, job.iterations.try_into()?);
    Ok(Box::new(move |mut x, meter| {
        let _stays_loaded = &library;
        let n = x.len().try_into()?;
        // SAFETY: x has n elements, and the meter outlives the call.
        let steps = unsafe {
            shim(x.as_mut_ptr(), n, MEMORY, tolerance, limit, value, gradient, both, meter)
        };
        Ok(Solution { x, iterations: steps.try_into()?, seconds: None })
    }))
}

// CG_DESCENT calls the next three with separate vectors of n elements. They give NaN once the calls
// have run out, which ends its run.

unsafe extern "C" fn value(x: *const f64, n: c_long, meter: &Meter) -> f64 {
    // SAFETY: see above.
    meter.value(unsafe { slice::from_raw_parts(x, n as usize) }).unwrap_or(f64::NAN)
}

unsafe extern "C" fn gradient(g: *mut f64, x: *const f64, n: c_long, meter: &Meter) {
    // SAFETY: see above.
    unsafe { with_gradient(g, x, n, |x, g| meter.gradient(x, g)) };
}

unsafe extern "C" fn both(g: *mut f64, x: *const f64, n: c_long, meter: &Meter) -> f64 {
    // SAFETY: see above.
    unsafe { with_gradient(g, x, n, |x, g| meter.evaluate(x, g)) }
}

unsafe fn with_gradient(
    g: *mut f64,
    x: *const f64,
    n: c_long,
    call: impl FnOnce(&[f64], &mut [f64]) -> Result<f64, OverBudget>,
) -> f64 {
    let n = n as usize;
    // SAFETY: see above. The gradient is only written.
    let (x, g) = unsafe { (slice::from_raw_parts(x, n), slice::from_raw_parts_mut(g, n)) };
    call(x, g).inspect_err(|_| g.fill(f64::NAN)).unwrap_or(f64::NAN)
}
