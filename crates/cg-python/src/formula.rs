//! A direction formula written in Python.

use crate::coroutine::Caller;
use crate::request::Request;
use cg_solver::{Direction, Update};
use pyo3::prelude::*;

/// The argument of a `direction` formula: the last step, and the inner products of its vectors.
///
/// g is the new gradient, g0 the previous one, d the previous direction, y = g - g0 and
/// s = alpha * d. So `gy` is the inner product of g and y. With a preconditioner or a learnt
/// scaling, the products are those of the problem in the scaled variables.
#[pyclass(frozen, get_all, module = "cg_solver")]
#[derive(Debug)]
pub struct Products {
    /// The step along d.
    alpha: f64,
    /// The value at the new point. After an interpolated step it is an estimate, as g is.
    f: f64,
    /// The value at the previous point.
    f0: f64,
    /// g @ g
    gg: f64,
    /// g @ y
    gy: f64,
    /// y @ y
    yy: f64,
    /// g @ d
    gd: f64,
    /// d @ y
    dy: f64,
    /// d @ d
    dd: f64,
    /// g0 @ g0
    g0g0: f64,
    /// g0 @ d
    g0d: f64,
    /// g @ g0
    gg0: f64,
    /// s @ g
    sg: f64,
    /// s @ y
    sy: f64,
    /// s @ s
    ss: f64,
    /// Steps since the start or the last restart, this one included.
    steps_since_restart: usize,
}

#[pymethods]
impl Products {
    fn __repr__(&self) -> String {
        format!("{self:?}")
    }
}

impl From<&cg_solver::Products> for Products {
    fn from(p: &cg_solver::Products) -> Self {
        let &cg_solver::Products { alpha, f, f0, gg, gy, yy, gd, dy, dd, g0g0, g0d, .. } = p;
        let (gg0, sg, sy, ss) = (p.gg0(), p.sg(), p.sy(), p.ss());
        let steps_since_restart = p.steps_since_restart;
        Self {
            alpha,
            f,
            f0,
            gg,
            gy,
            yy,
            gd,
            dy,
            dd,
            g0g0,
            g0d,
            gg0,
            sg,
            sy,
            ss,
            steps_since_restart,
        }
    }
}

pub fn direction(caller: Caller) -> impl Direction {
    move |products: &cg_solver::Products| {
        let mut update = Update::beta(f64::NAN);
        // If Python does not answer, the update stays NaN, and the solver uses −g until its next
        // request ends the run.
        let _ = caller.ask(Request::Direction { products, update: &mut update });
        update
    }
}
