//! The probes are calls like any other.

use crate::beam::*;
use cg_solver::{Bounds, Status};

#[test]
fn every_probe_is_counted_and_keeps_to_the_budget_and_the_best_point() {
    for minimizer in ways(N) {
        for budget in 1..70 {
            let mut values = Vec::new();
            let out = minimizer.clone().max_evaluations(budget).minimize(vec![0.0; N], |x, g| {
                values.push(beam(x, g));
                values[values.len() - 1]
            });
            let (out, lowest) =
                (out.unwrap(), values.iter().copied().fold(f64::INFINITY, f64::min));
            assert!(out.evaluations == values.len() && values.len() <= budget);
            assert!(out.is_minimum() || out.status == Status::MaxEvaluations, "{out}");
            assert!(out.value <= lowest + 1e-12, "{out}, though {lowest} was seen");
        }
    }
}

#[test]
fn an_error_in_any_probe_ends_the_run_at_once() {
    for minimizer in ways(N) {
        for last in 2..25 {
            let mut calls = 0;
            let failing = |x: &[f64], g: &mut [f64]| {
                calls += 1;
                if calls == last { Err("torn") } else { Ok(beam(x, g)) }
            };
            let out = minimizer.try_minimize(vec![0.0; N], failing).unwrap();
            assert_eq!(
                (out.status, out.error, calls),
                (Status::ObjectiveFailed, Some("torn"), last)
            );
            assert_eq!(out.value, beam(&out.x, &mut [0.0; N]));
        }
    }
}

#[test]
fn no_probe_leaves_the_bounds_even_where_they_are_narrow_or_equal() {
    let room = |i: usize| [(0.0, 0.0), (1e-9, 1e-9), (2.0, 0.0), (2.0, 2.0)][(i % 97).min(3)];
    let (lower, upper): (Vec<f64>, Vec<f64>) =
        (0..N).map(|i| (minimum(i) - room(i).0, minimum(i) + room(i).1)).unzip();
    for (minimizer, most_calls) in ways(N).into_iter().zip([24, 40, 80]) {
        let bounded = minimizer.bounds(Bounds::new(lower.clone(), upper.clone()).unwrap());
        let out = bounded.minimize(vec![0.0; N], |x, g| {
            assert!((0..N).all(|i| lower[i] <= x[i] && x[i] <= upper[i]));
            beam(x, g)
        });
        assert_solved(&out.unwrap(), most_calls);
    }
}

#[test]
fn no_probe_is_further_from_the_iterate_than_max_step() {
    for (limit, steps, is_bounded) in [(0.05, 1000, false), (0.05, 1000, true), (1e-8, 60, false)] {
        for minimizer in ways(N) {
            let bounds = Bounds::uniform(-0.9, 2.0).ok().filter(|_| is_bounded);
            let minimizer = bounds.into_iter().fold(minimizer, |it, bounds| it.bounds(bounds));
            let iterate = std::cell::RefCell::new(vec![0.0; N]);
            let watched = |x: &[f64], g: &mut [f64]| {
                assert!(
                    x.iter().zip(&*iterate.borrow()).all(|(x, from)| (x - from).abs() <= limit)
                );
                beam(x, g)
            };
            let mut run = minimizer
                .max_step(limit)
                .max_iterations(steps)
                .start(vec![0.0; N], watched)
                .unwrap();
            while run.step().is_some() {
                iterate.borrow_mut().clone_from(run.x());
            }
            let out = run.stop();
            assert_eq!(out.is_minimum(), steps == 1000, "{out}");
        }
    }
}

#[test]
fn a_factor_that_does_not_fit_is_done_without() {
    let short = |it: cg_solver::Minimizer| it.memory_limit(40_000).max_iterations(200);
    let [without, with] =
        [plain(), costly()].map(|it| short(it).minimize(vec![0.0; N], beam).unwrap());
    assert_eq!((with.status, with.iterations), (Status::MaxIterations, 200));
    assert_eq!((with.x, with.evaluations), (without.x, without.evaluations));
}
