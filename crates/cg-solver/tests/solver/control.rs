//! Observers, the user's own loop, time limits, workspaces and the value-only path.

use crate::common::*;
use cg_solver::{Minimizer, Status};
use cg_testfns::Problem;
use std::cell::Cell;
use std::ops::ControlFlow;
use std::time::Duration;

#[test]
fn every_way_to_drive_a_run_gives_the_same_bits() {
    for (id, n) in [("extended-rosenbrock", 10), ("raydan-1", 150), ("osborne-1", 5)] {
        let problem = Problem::new(id, n).unwrap();
        let (start, f) =
            (problem.perturbed_start(), |x: &[f64], g: &mut [f64]| problem.evaluate(x, g));
        for (name, minimizer) in every_method() {
            let minimizer = minimizer.max_iterations(300);
            let plain = minimizer.minimize(start.clone(), f).unwrap();

            let mut run = minimizer.start(start.clone(), f).unwrap();
            while let Some(iteration) = run.step() {
                assert!(iteration.estimated || problem.value(run.x()) == iteration.value, "{name}");
            }
            assert_eq!(run.finish(), plain, "{name}, stepped");

            let mut seen = 0;
            let observed = minimizer.start(start.clone(), f).unwrap().observe(|iteration, _| {
                seen += 1;
                assert_eq!(iteration.number, seen);
                ControlFlow::Continue(())
            });
            assert_eq!((&observed, seen), (&plain, plain.iterations), "{name}, observed");

            let mut workspace = minimizer.workspace(&start).unwrap();
            workspace.minimize(&problem.start(), f).unwrap();
            let reused = workspace.minimize(&start, f).unwrap();
            assert_eq!(
                (reused.x, reused.evaluations),
                (&plain.x, plain.evaluations),
                "{name}, reused"
            );
        }
    }
}

#[test]
fn a_stop_request_is_followed_by_no_call() {
    for (name, minimizer) in every_method() {
        for k in 1..4 {
            let (calls, lowest, mut at_stop) = (Cell::new(0), Cell::new(f64::INFINITY), 0);
            let run = minimizer.start(vec![0.0; 20], |x, g| {
                calls.set(calls.get() + 1);
                lowest.set(lowest.get().min(quadratic(x, g)));
                quadratic(x, g)
            });
            let out = run.unwrap().observe(|iteration, _| {
                at_stop = calls.get();
                if iteration.number == k {
                    ControlFlow::Break(())
                } else {
                    ControlFlow::Continue(())
                }
            });
            let mut g = vec![0.0; 20];
            assert_eq!(
                (out.status, out.iterations, calls.get()),
                (Status::Stopped, k, at_stop),
                "{name}"
            );
            assert_eq!((quadratic(&out.x, &mut g), &out.gradient), (lowest.get(), &g), "{name}");
        }
    }
}

#[test]
fn time_limit() {
    for (name, minimizer) in every_method() {
        let out =
            minimizer.clone().max_time(Duration::ZERO).minimize(vec![0.0; 20], quadratic).unwrap();
        assert_eq!((out.status, out.evaluations), (Status::MaxTime, 1), "{name}");
        assert!(
            minimizer
                .max_time(Duration::MAX)
                .minimize(vec![0.0; 20], quadratic)
                .unwrap()
                .converged()
        );
    }
}

#[test]
fn armijo_uses_the_value_only_path_and_takes_the_same_steps() {
    let problem = Problem::new("extended-himmelblau", 70).unwrap();
    let stcg = Minimizer::named("stcg").unwrap();
    let full = stcg.minimize(problem.start(), |x, g| problem.evaluate(x, g)).unwrap();
    let cheap = stcg.minimize_objective(problem.start(), &problem).unwrap();
    assert_eq!((&cheap.x, cheap.search_trials), (&full.x, full.search_trials));
    assert_eq!(cheap.evaluations - cheap.gradient_evaluations, cheap.search_trials);
    assert_eq!(full.evaluations, full.gradient_evaluations);
}

#[test]
fn a_workspace_refuses_a_start_of_another_length() {
    let mut workspace = Minimizer::new().workspace(&vec![0.0; 3]).unwrap();
    let error = workspace.minimize(&[0.0; 2], quadratic).unwrap_err();
    assert!(error.to_string().contains("has 2 elements; it must have 3"), "{error}");
}

#[test]
fn a_minimizer_and_a_run_can_cross_threads() {
    let minimizer = Minimizer::named("nglycg2").unwrap();
    let run = minimizer.start(vec![0.0; 5], quadratic).unwrap();
    std::thread::scope(|scope| {
        let shared = scope.spawn(|| minimizer.minimize(vec![0.0; 5], quadratic).unwrap());
        assert_eq!(scope.spawn(move || run.finish()).join().unwrap(), shared.join().unwrap());
    });
}
