//! A preconditioned method is the plain method on the rescaled problem.

use crate::common::*;
use cg_solver::linesearch::LengthPreserving;
use cg_solver::{Minimizer, Status};
use cg_testfns::Problem;

/// Above 100 variables, where the default reads no units off the start.
const N: usize = 104;

/// C·v and Cᵀ·v for a lower bidiagonal C, whose off-diagonal is `coupling`. Then P = C·Cᵀ.
fn c(v: &[f64], coupling: f64, transposed: bool) -> Vec<f64> {
    let neighbour = |i: usize| if transposed { v.get(i + 1) } else { v.get(i.wrapping_sub(1)) };
    (0..N).map(|i| diagonal_of_c(i) * v[i] + coupling * neighbour(i).unwrap_or(&0.0)).collect()
}

fn diagonal_of_c(i: usize) -> f64 {
    0.3 + 0.1 * (i % 7) as f64
}

#[test]
fn every_method_follows_the_rescaled_problem() {
    let problem = Problem::new("engval1", N).unwrap();
    let z0: Vec<f64> = problem.perturbed_start();
    let hessian_diagonal: Vec<f64> = (0..N).map(|i| diagonal_of_c(i).powi(-2)).collect();
    for (name, minimizer) in every_method() {
        // The adaptive first trial reads max norms, which a change of variables alters.
        let minimizer = minimizer.first_trial(LengthPreserving).learn_scaling(false);
        for coupling in [0.0, 0.2] {
            let mut rescaled = minimizer
                .start(z0.clone(), |z, g| {
                    let f = problem.evaluate(&c(z, coupling, false), g);
                    g.copy_from_slice(&c(g, coupling, true));
                    f
                })
                .unwrap();
            let run = minimizer.start_objective(c(&z0, coupling, false), &problem).unwrap();
            let trace = match coupling == 0.0 {
                true => run.precondition_diagonal(&hessian_diagonal).unwrap().trace(8),
                false => run
                    .precondition(|g, out| {
                        out.copy_from_slice(&c(&c(g, coupling, true), coupling, false))
                    })
                    .trace(8),
            };
            assert_eq!(trace.iterations().len(), 8);
            for (ours, theirs) in trace.iterations().iter().zip(rescaled.trace(8).iterations()) {
                let close = (ours.step / theirs.step - 1.0).abs() < 1e-6
                    && (ours.value / theirs.value - 1.0).abs() < 1e-9;
                assert!(
                    close && ours.branch == theirs.branch,
                    "{name}: {ours:?} against {theirs:?}"
                );
            }
        }
    }
}

#[test]
fn the_stop_test_is_on_the_true_gradient() {
    let run = Minimizer::new().start(vec![0.0; 20], quadratic).unwrap();
    let out = run.precondition_diagonal(&[1e12; 20]).unwrap().finish();
    assert!(out.converged() && max_norm(&out.gradient) <= 1e-6 && out.iterations > 10, "{out}");
}

#[test]
fn a_bad_preconditioner_is_named() {
    let start = || Minimizer::new().start(vec![0.0; 2], quadratic).unwrap();
    for factor in [-1.0, 0.0, f64::NAN] {
        let out = start()
            .precondition(|g, out| out.copy_from_slice(&[factor * g[0], factor * g[1]]))
            .finish();
        assert_eq!((out.status, out.x), (Status::BadPreconditioner, vec![0.0; 2]));
    }
    let message =
        |diagonal: &[f64]| start().precondition_diagonal(diagonal).unwrap_err().to_string();
    assert!(message(&[1.0, -2.0]).contains("diagonal[1] = -2"));
    assert!(message(&[1.0]).contains("has 1 elements"));
}
