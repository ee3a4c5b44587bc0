//! Inputs on which optimisers are known to fail, each with its right result.

mod everyday;
mod limits;
mod objectives;
mod separable;
mod starts;

use crate::common::*;
use cg_solver::linesearch::{Armijo, StrongWolfe, UnitStep};
use cg_solver::{Error, Minimizer, Norm, Outcome, Status};

type Out = Outcome<Vec<f64>>;

/// Every method must end in bounded work at a true, finite point with a truthful status. The
/// defaults must also give the `right` result. Returns the named methods that did not.
#[track_caller]
fn case(
    start: &[f64],
    tolerance: f64,
    f: impl Fn(&[f64], &mut [f64]) -> f64,
    right: impl Fn(&Out) -> bool,
) -> Vec<&'static str> {
    let run = |name: &str, minimizer: Minimizer| {
        let out = minimizer.gradient_tolerance(tolerance).minimize(start.to_vec(), &f).unwrap();
        let mut g = start.to_vec();
        assert!(out.x.iter().all(|x| x.is_finite()), "{name}: {out:?}");
        assert_eq!((out.value, &out.gradient), (f(&out.x, &mut g), &g), "{name}");
        assert_eq!(out.converged(), max_norm(&g) <= tolerance, "{name}: {out:?}");
        assert!(out.converged() || out.value <= f(start, &mut g), "{name}: {out:?}");
        out
    };
    for (name, minimizer) in defaults() {
        let out = run(name, minimizer);
        assert!(right(&out), "{name}: {out:?}");
    }
    named()
        .into_iter()
        .filter(|(name, m)| !right(&run(name, m.clone())))
        .map(|(name, _)| name)
        .collect()
}

/// As [`case`], where every method must give the right result.
#[track_caller]
fn case_for_all(
    start: &[f64],
    tolerance: f64,
    f: impl Fn(&[f64], &mut [f64]) -> f64,
    right: impl Fn(&Out) -> bool,
) {
    assert_eq!(case(start, tolerance, f, right), [""; 0]);
}

fn scalar(f: impl Fn(f64) -> (f64, f64)) -> impl Fn(&[f64], &mut [f64]) -> f64 {
    move |x, g| {
        let (value, slope) = f(x[0]);
        g[0] = slope;
        value
    }
}

fn converges_to(minimum: &[f64], within: f64) -> impl Fn(&Out) -> bool {
    move |out| out.converged() && distance(&out.x, minimum) <= within
}
