//! The user's functions, and calling them.

use std::cell::Cell;
use std::ffi::{c_int, c_void};
use std::fmt;

/// Writes f(x) to *f, and all n elements of the gradient to g. Outside the domain, write NAN or
/// INFINITY to *f, and the search backs away. Returns 0 to go on. Any other value ends the solve
/// with CGS_STOPPED, and what this call wrote is not used.
pub type Objective = Option<
    unsafe extern "C" fn(
        n: usize,
        x: *const f64,
        f: *mut f64,
        g: *mut f64,
        data: *mut c_void,
    ) -> c_int,
>;

/// As cgs_objective, without the gradient.
pub type Function =
    Option<unsafe extern "C" fn(n: usize, x: *const f64, f: *mut f64, data: *mut c_void) -> c_int>;

/// Writes `count` numbers to out: the values of constraints at x, or the entries of their Jacobian.
/// Outside the domain, write NAN or INFINITY. Returns 0 to go on.
pub type Constraints = Option<
    unsafe extern "C" fn(
        n: usize,
        x: *const f64,
        count: usize,
        out: *mut f64,
        data: *mut c_void,
    ) -> c_int,
>;

/// Writes the n elements of out: the sum of each of the m weights times the gradient of its constraint
/// at x. Returns 0 to go on.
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

/// Writes P g to out, where P is fixed, symmetric, positive definite and near the inverse of the
/// Hessian. Returns 0 to go on.
pub type Preconditioner = Option<
    unsafe extern "C" fn(n: usize, g: *const f64, out: *mut f64, data: *mut c_void) -> c_int,
>;

/// Sees each step, and the point that it reached. Returns 0 to go on.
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

/// One step of a solve. Later releases may add fields at the end.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Iteration {
    /// The steps so far, this one included.
    pub number: usize,
    /// The calls of the objective so far.
    pub evaluations: usize,
    /// f at the new point.
    pub value: f64,
    /// The size of the gradient there, in the norm of the stop test.
    pub gradient_norm: f64,
    /// The multiple of the direction that was taken. With constraints it is NAN.
    pub step: f64,
    /// Whether the value and the gradient were interpolated, not evaluated.
    pub estimated: bool,
    /// The most by which a constraint is outside its limits.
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
    /// The values that the solver asked for after that. It counts them as calls.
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
        self.check().inspect_err(|_| self.skipped.update(|skipped| skipped + 1))?;
        let mut value = f64::NAN;
        self.call("objective", || call(&raw mut value))?;
        Ok(value)
    }

    #[inline]
    pub fn check(&self) -> Result<(), Stop> {
        self.stop.get().map_or(Ok(()), Err)
    }

    pub fn skipped(&self) -> usize {
        self.skipped.get()
    }
}
