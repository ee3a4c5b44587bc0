//! The user's functions, and calling them.

use std::cell::Cell;
use std::ffi::{c_int, c_void};
use std::fmt;

/// The objective. It writes f(x) to *f, and all n elements of the gradient to g. Outside its domain
/// it should write NAN or INFINITY to *f, and the line search will then try a shorter step. It
/// returns 0 to continue. Any other value ends the solve with CGS_STOPPED, and the results of that
/// call are ignored.
pub type Objective = Option<
    unsafe extern "C" fn(
        n: usize,
        x: *const f64,
        f: *mut f64,
        g: *mut f64,
        data: *mut c_void,
    ) -> c_int,
>;

/// An objective that writes only f(x). It is otherwise like cgs_objective.
pub type Function =
    Option<unsafe extern "C" fn(n: usize, x: *const f64, f: *mut f64, data: *mut c_void) -> c_int>;

/// A function that writes `count` numbers to out: either the values of the constraints at x, or the
/// entries of their Jacobian. Outside its domain it should write NAN or INFINITY. It returns 0 to
/// continue.
pub type Constraints = Option<
    unsafe extern "C" fn(
        n: usize,
        x: *const f64,
        count: usize,
        out: *mut f64,
        data: *mut c_void,
    ) -> c_int,
>;

/// A function that writes the n elements of J' * weights to out, where J is the m by n Jacobian of
/// the constraints at x, and J' is its transpose. It returns 0 to continue.
pub type TransposedProduct = Option<
    unsafe extern "C" fn(
        n: usize,
        x: *const f64,
        m: usize,
        weights: *const f64,
        out: *mut f64,
        data: *mut c_void,
    ) -> c_int,
>;

/// A preconditioner. It writes P g to out, where P is a fixed, symmetric, positive definite
/// approximation of the inverse Hessian. It returns 0 to continue.
pub type Preconditioner = Option<
    unsafe extern "C" fn(n: usize, g: *const f64, out: *mut f64, data: *mut c_void) -> c_int,
>;

/// A function that is called after each iteration, with the new point x. It returns 0 to continue.
pub type Observer = Option<
    unsafe extern "C" fn(
        iteration: *const Iteration,
        n: usize,
        x: *const f64,
        data: *mut c_void,
    ) -> c_int,
>;

/// Returns nonzero if the point x, with the value f and the gradient g, is good enough to end the
/// solve. The gradient is not projected onto any bounds.
pub type StopTest = Option<
    unsafe extern "C" fn(
        n: usize,
        x: *const f64,
        f: f64,
        g: *const f64,
        data: *mut c_void,
    ) -> c_int,
>;

/// A summary of one iteration. Later releases may add fields at the end.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Iteration {
    /// The number of this iteration, starting at 1.
    pub number: usize,
    /// The number of evaluations of the objective so far.
    pub evaluations: usize,
    /// f at the new point.
    pub value: f64,
    /// The norm of the gradient at the new point, in the norm that the stop test uses.
    pub gradient_norm: f64,
    /// The step length along the search direction. With constraints it is NAN.
    pub step: f64,
    /// Whether the value and the gradient were interpolated, not evaluated.
    pub estimated: bool,
    /// The largest amount by which any constraint is outside its limits.
    pub violation: f64,
}

impl From<cg_solver::Iteration> for Iteration {
    fn from(iteration: cg_solver::Iteration) -> Self {
        let cg_solver::Iteration {
            number, evaluations, value, gradient_norm, step, estimated, ..
        } = iteration;
        Self { number, evaluations, value, gradient_norm, step, estimated, violation: 0.0 }
    }
}

/// A callback has asked to stop.
#[derive(Clone, Copy)]
pub(crate) struct Stop {
    callback: &'static str,
    code: c_int,
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "stopped because the {} returned {}", self.callback, self.code)
    }
}

/// Makes the calls of one solve, until one asks to stop.
#[derive(Default)]
pub(crate) struct Caller {
    stop: Cell<Option<Stop>>,
    /// The number of evaluations that the solver requested after the stop. It counts them, although
    /// they were not made.
    skipped: Cell<usize>,
}

impl Caller {
    #[inline]
    pub fn call(&self, callback: &'static str, call: impl FnOnce() -> c_int) -> Result<(), Stop> {
        self.check()?;
        let code = call();
        self.stop.set((code != 0).then_some(Stop { callback, code }));
        self.check()
    }

    /// The f that `call` writes.
    #[inline]
    pub fn value(&self, call: impl FnOnce(*mut f64) -> c_int) -> Result<f64, Stop> {
        let mut value = f64::NAN;
        self.evaluate(1, || call(&raw mut value))?;
        Ok(value)
    }

    /// One call of the objective, at `count` points.
    #[inline]
    pub fn evaluate(&self, count: usize, call: impl FnOnce() -> c_int) -> Result<(), Stop> {
        self.check().inspect_err(|_| self.skipped.update(|skipped| skipped + count))?;
        self.call("objective", call)
    }

    #[inline]
    pub fn check(&self) -> Result<(), Stop> {
        self.stop.get().map_or(Ok(()), Err)
    }

    pub fn skipped(&self) -> usize {
        self.skipped.get()
    }
}
