//! Reading the results of the last solve.

use crate::handle::{Results, Solver};
use crate::pointers;
use crate::status::{Status, Verdict, guard};
use std::ffi::{c_char, c_int};

fn results(solver: Option<&Solver>) -> Option<&Results> {
    solver?.results.as_ref()
}

/// A message that says how the last solve ended, or why a later call failed, and what to try. It is
/// UTF-8 and never null, and stays valid until the handle's next solve or error. Indices in it
/// start at 0.
#[unsafe(no_mangle)]
pub extern "C" fn cgs_message(solver: Option<&Solver>) -> *const c_char {
    solver.map_or(c"`solver` is a null pointer", |solver| &solver.message).as_ptr()
}

/// Returns 1 if the last solve succeeded, which means CGS_CONVERGED, CGS_PRECISION_LIMIT or
/// CGS_KINK_MINIMUM. Otherwise returns 0.
#[unsafe(no_mangle)]
pub extern "C" fn cgs_is_minimum(solver: Option<&Solver>) -> c_int {
    results(solver).is_some_and(|results| results.is_minimum).into()
}

/// Returns 1 if the last solve measured the whole Hessian at its result and confirmed a minimum,
/// and otherwise 0. The Hessian is measured only for problems with at most 50 variables.
#[unsafe(no_mangle)]
pub extern "C" fn cgs_checked(solver: Option<&Solver>) -> c_int {
    results(solver).is_some_and(|results| results.checked).into()
}

/// f at the x that the last solve returned, or NAN if that solve evaluated no point.
#[unsafe(no_mangle)]
pub extern "C" fn cgs_value(solver: Option<&Solver>) -> f64 {
    results(solver).map_or(f64::NAN, |results| results.value)
}

/// The norm of the projected gradient at the result of the last solve, in the norm that the stop
/// test uses. It is NAN if that solve evaluated no point.
#[unsafe(no_mangle)]
pub extern "C" fn cgs_gradient_norm(solver: Option<&Solver>) -> f64 {
    results(solver).map_or(f64::NAN, |results| results.gradient_norm)
}

/// Copies the n elements of the gradient at the result of the last solve to g.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cgs_gradient(
    solver: Option<&mut Solver>,
    n: usize,
    g: *mut f64,
) -> Status {
    let Some(solver) = solver else { return Status::CgsInvalidArgument };
    solver.report(match &solver.results {
        // SAFETY: the header's rule for pointers.
        Some(results) => unsafe { pointers::write("g", n, g, &results.gradient) },
        None => Err(Verdict::invalid("there is no gradient until a solve has evaluated a point")),
    })
}

/// The number of iterations in the last solve, including those of any run that it resumed.
#[unsafe(no_mangle)]
pub extern "C" fn cgs_iterations(solver: Option<&Solver>) -> usize {
    results(solver).map_or(0, |results| results.iterations)
}

/// The number of evaluations of the objective in the last solve, including those of any run that it
/// resumed. It is 0 if the solve could not start.
#[unsafe(no_mangle)]
pub extern "C" fn cgs_evaluations(solver: Option<&Solver>) -> usize {
    results(solver).map_or(0, |results| results.evaluations)
}

/// The reason why the last solve's checkpoint could not be saved or kept, or null if nothing went
/// wrong. Such a failure changes neither the status nor x. The text stays valid until the next
/// solve.
#[unsafe(no_mangle)]
pub extern "C" fn cgs_save_error(solver: Option<&Solver>) -> *const c_char {
    let error = results(solver).and_then(|results| results.save_error.as_ref());
    error.map_or(std::ptr::null(), |error| error.as_ptr())
}

/// Multiplies the n elements of v, in place, by the inverse Hessian approximation from the last
/// solve. The handle keeps that only if cgs_set_warm_start or cgs_set_resume is enabled. If
/// cgs_checked is 1, it is the inverse of the measured Hessian. Otherwise it is only a quasi-Newton
/// approximation, so use cgs_covariance for standard errors.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cgs_inverse_hessian_times(
    solver: Option<&mut Solver>,
    n: usize,
    v: *mut f64,
) -> Status {
    let Some(solver) = solver else { return Status::CgsInvalidArgument };
    let written = guard(|| {
        let missing =
            || Verdict::invalid("nothing is kept; call cgs_set_warm_start before the solve");
        let checkpoint = solver.checkpoint().as_ref().ok_or_else(missing)?;
        // SAFETY: the header's rule for pointers.
        let product = checkpoint.inverse_hessian_times(&unsafe { pointers::read("v", n, v) }?)?;
        // SAFETY: likewise.
        unsafe { pointers::write("v", n, v, &product) }
    });
    solver.report(written)
}
