use cg_capi::*;
use std::ffi::{CStr, CString, c_int, c_void};
use std::path::Path;

pub const N: usize = 12;
pub const OK: Status = Status::CgsConverged;

pub fn chain(x: &[f64], g: &mut [f64]) -> f64 {
    g.fill(0.0);
    let link = |i: usize| {
        let (bend, gap) = (x[i + 1] - x[i] * x[i], 1.0 - x[i]);
        g[i] -= 40.0 * bend * x[i] + 2.0 * gap;
        g[i + 1] += 20.0 * bend;
        10.0 * bend * bend + gap * gap
    };
    (0..x.len() - 1).map(link).sum()
}

pub fn value(x: &[f64]) -> f64 {
    chain(x, &mut x.to_vec())
}

pub type Closure<'a> = &'a mut dyn FnMut(&[f64], &mut f64, &mut [f64]) -> c_int;

/// Its data is a `Closure`.
pub unsafe extern "C" fn objective(
    n: usize,
    x: *const f64,
    f: *mut f64,
    g: *mut f64,
    data: *mut c_void,
) -> c_int {
    use std::slice::{from_raw_parts, from_raw_parts_mut};
    unsafe { (*data.cast::<Closure>())(from_raw_parts(x, n), &mut *f, from_raw_parts_mut(g, n)) }
}

pub unsafe extern "C" fn function(
    n: usize,
    x: *const f64,
    f: *mut f64,
    data: *mut c_void,
) -> c_int {
    unsafe { objective(n, x, f, vec![0.0; n].as_mut_ptr(), data) }
}

pub struct Handle(pub *mut Solver);

impl Handle {
    pub fn new() -> Self {
        Self(cgs_new())
    }

    pub fn get(&mut self) -> Option<&mut Solver> {
        unsafe { self.0.as_mut() }
    }

    pub fn read(&self) -> Option<&Solver> {
        unsafe { self.0.as_ref() }
    }

    pub fn message(&self) -> String {
        unsafe { CStr::from_ptr(cgs_message(self.read())) }.to_str().unwrap().to_owned()
    }

    pub fn minimize(&self, x: &mut [f64], mut closure: Closure) -> Status {
        let data = (&raw mut closure).cast();
        unsafe { cgs_minimize(self.0, x.len(), x.as_mut_ptr(), Some(objective), data) }
    }

    pub fn by_differences(&self, x: &mut [f64], mut closure: Closure) -> Status {
        let data = (&raw mut closure).cast();
        unsafe {
            cgs_minimize_by_differences(self.0, x.len(), x.as_mut_ptr(), Some(function), data)
        }
    }

    pub fn check_gradient(&self, x: &[f64], mut closure: Closure) -> Status {
        let data = (&raw mut closure).cast();
        unsafe { cgs_check_gradient(self.0, x.len(), x.as_ptr(), Some(objective), data) }
    }

    /// Minimises the chain from 0.
    pub fn solve(&self, n: usize) -> (Status, Vec<f64>) {
        let mut x = vec![0.0; n];
        (self.minimize(&mut x, &mut go_on), x)
    }
}

/// How a solve ended.
#[derive(Debug, PartialEq)]
pub struct Ending {
    pub status: Status,
    pub x: Vec<f64>,
    pub value: f64,
    pub iterations: usize,
    pub evaluations: usize,
}

impl Handle {
    pub fn ending(&self, status: Status, x: Vec<f64>) -> Ending {
        let (value, iterations) = (cgs_value(self.read()), cgs_iterations(self.read()));
        Ending { status, x, value, iterations, evaluations: cgs_evaluations(self.read()) }
    }

    /// Minimises the chain from 0, with a callback of one point.
    pub fn called_back(&self, n: usize, has_gradient: bool) -> Ending {
        let (solve, mut x) =
            (if has_gradient { Self::minimize } else { Self::by_differences }, vec![0.0; n]);
        self.ending(solve(self, &mut x, &mut go_on), x)
    }

    pub fn start(&mut self, x: &mut [f64], has_gradient: bool) -> Status {
        let start = if has_gradient { cgs_start } else { cgs_start_by_differences };
        unsafe { start(self.get(), x.len(), x.as_mut_ptr()) }
    }

    /// Tells the chain's value and gradient at x.
    pub fn tell(&mut self, x: &mut [f64]) -> Status {
        let mut g = x.to_vec();
        let f = chain(x, &mut g);
        unsafe { cgs_tell(self.get(), x.len(), x.as_mut_ptr(), f, g.as_ptr()) }
    }

    pub fn tell_to_the_end(&mut self, mut status: Status, mut x: Vec<f64>) -> Ending {
        while status == Status::CgsEvaluate {
            status = self.tell(&mut x);
        }
        self.ending(status, x)
    }

    /// Minimises the chain from 0, by ask and tell.
    pub fn told(&mut self, n: usize, has_gradient: bool) -> Ending {
        let mut x = vec![0.0; n];
        let status = self.start(&mut x, has_gradient);
        self.tell_to_the_end(status, x)
    }
}

pub fn c_path(path: &Path) -> CString {
    CString::new(path.to_str().unwrap()).unwrap()
}

pub fn saving_to(path: &Path) -> Handle {
    let mut handle = Handle::new();
    assert_eq!(unsafe { cgs_set_checkpoint_file(handle.get(), c_path(path).as_ptr(), 60.0) }, OK);
    handle
}

/// Holds the sum of x at 1.
pub fn constrain(handle: &mut Handle) {
    let ones = [1.0; N].as_ptr();
    assert_eq!(unsafe { cgs_add_linear_constraints(handle.get(), 1, ones, ones, N, ones) }, OK);
}

pub fn go_on(x: &[f64], f: &mut f64, g: &mut [f64]) -> c_int {
    *f = chain(x, g);
    0
}

impl Drop for Handle {
    fn drop(&mut self) {
        unsafe { cgs_free(self.0) }
    }
}
