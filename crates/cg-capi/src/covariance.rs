//! Standard errors.

use crate::callbacks::{Caller, Function, Objective, Stop};
use crate::handle::Solver;
use crate::pointers;
use crate::solve::evaluator;
use crate::status::{Status, Verdict, guard};
use std::ffi::c_void;

/// Estimates the covariance matrix of a fit at its minimum x, as 2 * errordef times the inverse
/// Hessian. It never evaluates f outside the handle's bounds, and n must be at most 5000. errordef
/// is the increase in f that corresponds to one standard error: 0.5 for a negative log-likelihood,
/// and 1 for chi-squared.
///
/// It writes n * n elements to each of `matrix` and `correlation`, and the n standard errors to
/// `errors`. The error is 0 for a variable at an active bound, and INFINITY for one that changes
/// along a direction in which f is constant. cgs_message gives the results as a table.
///
/// Returns CGS_OK, or CGS_NO_PROGRESS if f is too noisy for the errors to be trusted. With any
/// other status, such as CGS_NO_COVARIANCE, nothing is written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cgs_covariance(
    solver: *mut Solver,
    n: usize,
    x: *const f64,
    objective: Objective,
    data: *mut c_void,
    errordef: f64,
    matrix: *mut f64,
    errors: *mut f64,
    correlation: *mut f64,
) -> Status {
    let caller = Caller::default();
    let request =
        Request { n, x, errordef, has_gradient: true, out: [matrix, errors, correlation] };
    // SAFETY: the header's rule for pointers.
    unsafe { request.answer(solver, evaluator(objective, data, &caller)) }
}

/// Like cgs_covariance, but uses only values of f.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cgs_covariance_by_differences(
    solver: *mut Solver,
    n: usize,
    x: *const f64,
    function: Function,
    data: *mut c_void,
    errordef: f64,
    matrix: *mut f64,
    errors: *mut f64,
    correlation: *mut f64,
) -> Status {
    let caller = &Caller::default();
    let value = function.ok_or_else(|| Verdict::null("function")).map(|function| {
        move |x: &[f64], _: &mut [f64]| {
            // SAFETY: x has the length that the function is told.
            caller.value(|f| unsafe { function(x.len(), x.as_ptr(), f, data) })
        }
    });
    let request =
        Request { n, x, errordef, has_gradient: false, out: [matrix, errors, correlation] };
    // SAFETY: the header's rule for pointers.
    unsafe { request.answer(solver, value) }
}

struct Request {
    n: usize,
    x: *const f64,
    errordef: f64,
    has_gradient: bool,
    /// The arrays that `NAMES` lists.
    out: [*mut f64; 3],
}

const NAMES: [&str; 3] = ["matrix", "errors", "correlation"];

impl Request {
    unsafe fn answer(
        self,
        solver: *mut Solver,
        objective: Result<impl Fn(&[f64], &mut [f64]) -> Result<f64, Stop>, Verdict>,
    ) -> Status {
        // SAFETY: the header's rule for pointers. The handle is not borrowed while callbacks run.
        let Some(options) = unsafe { solver.as_ref() }.map(Solver::options) else {
            return Status::CgsInvalidArgument;
        };
        let (Ok(verdict) | Err(verdict)) = guard(|| {
            if let Some(missing) = self.out.iter().position(|array| array.is_null()) {
                return Err(Verdict::null(NAMES[missing]));
            }
            // SAFETY: the header's rule for pointers.
            let (x, minimizer) =
                (unsafe { pointers::read("x", self.n, self.x) }?, options?.minimizer());
            let found =
                minimizer.try_covariance(x, self.errordef, self.has_gradient, objective?)?;
            let arrays = [&found.matrix, &found.errors, &found.correlation()];
            for ((name, out), elements) in NAMES.into_iter().zip(self.out).zip(arrays) {
                // SAFETY: likewise.
                unsafe { pointers::write(name, elements.len(), out, elements) }?;
            }
            let status = if found.is_reliable() { Status::OK } else { Status::CgsNoProgress };
            Ok(Verdict::new(status, found))
        });
        // SAFETY: as above, and no callback has freed it.
        unsafe { &mut *solver }.announce(&verdict)
    }
}
