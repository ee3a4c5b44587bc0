//! Finite differences: their accuracy, their cost and their account of it.

use crate::common::*;
use cg_solver::{Differences, Error, FiniteDifferences, Minimizer, Norm, Objective, Status};
use cg_testfns::Problem;
use std::cell::Cell;
use std::convert::Infallible;

#[test]
fn differences_are_as_accurate_as_stated() {
    let x = vec![0.3, -0.9, 0.0];
    let single: Vec<f32> = x.iter().map(|x| *x as f32).collect();
    for (formula, limits) in FORMULAS.into_iter().zip([[1e-8, 3e-4], [2e-11, 1e-5]]) {
        let (mut g, mut g_single) = (x.clone(), single.clone());
        let double = FiniteDifferences::new(&x, formula, |x| x.iter().map(|x: &f64| x.exp()).sum());
        let value = double.unwrap().evaluate(&x, &mut g).unwrap();
        let coarse = FiniteDifferences::new(&single, formula, |x| x.iter().map(|x| x.exp()).sum());
        coarse.unwrap().evaluate(&single, &mut g_single).unwrap();
        for ((x, g), g_single) in x.iter().zip(g).zip(g_single) {
            let errors = [g, f64::from(g_single)].map(|g| (g - x.exp()).abs() / (value + x.exp()));
            assert!(errors[0] < limits[0] && errors[1] < limits[1], "{formula:?}: {errors:?}");
        }
    }
}

#[test]
fn every_call_is_counted_and_held_to_the_budget() {
    let problem = Problem::new("tridia", 6).unwrap();
    for method in [Minimizer::new(), Minimizer::named("stcg").unwrap()] {
        for formula in FORMULAS {
            for budget in (13..300).chain([100_000]) {
                let mut calls = 0;
                let limited = method.clone().max_evaluations(budget);
                let out = limited.minimize_by_differences(problem.start(), formula, |x| {
                    calls += 1;
                    problem.value(x)
                });
                let out = out.unwrap();
                assert!(out.evaluations == calls && calls <= budget);
                assert!(budget < 300 || out.converged(), "{out}");
                let solved = out.converged() && out.value < 1e-10;
                assert!(solved || out.status == Status::MaxEvaluations, "{budget}: {out}");
            }
        }
    }
    let starved = Minimizer::new().max_evaluations(12);
    let out = starved.minimize_by_differences(problem.start(), Differences::Central, |_| panic!());
    assert!(matches!(out, Err(Error::InvalidParameter(_))));
}

#[test]
fn differences_allocate_nothing() {
    let (x, mut g) = (spread(9), vec![0.0; 9]);
    for formula in FORMULAS {
        let mut objective = FiniteDifferences::new(&x, formula, |x| x[0] * x[8]).unwrap();
        let allocations = allocation_counter::measure(|| {
            assert_eq!(objective.value(&x), Some(objective.evaluate(&x, &mut g)));
        });
        assert_eq!(allocations.count_total, 0);
    }
}

#[test]
fn a_search_on_values_pays_one_call_for_a_trial() {
    let problem = Problem::new("tridia", 20).unwrap();
    let out = Minimizer::named("stcg").unwrap();
    let out =
        out.minimize_by_differences(problem.start(), Differences::Central, |x| problem.value(x));
    let out = out.unwrap();
    assert!(out.converged() && out.search_trials >= out.iterations, "{out}");
    // Measuring the errors costs less than a tenth, and a gradient at each trial far more.
    let least = 41 * out.gradient_evaluations + out.search_trials;
    assert!((least..least + least / 10).contains(&out.evaluations), "{out}");
}

#[test]
fn differences_lost_in_rounding_are_not_convergence() {
    for formula in FORMULAS {
        let status = |offset: f64| {
            let bowl = |x: &[f64]| offset + (x[0] - 1.0) * (x[0] - 1.0);
            Minimizer::new().minimize_by_differences(vec![0.0], formula, bowl).unwrap().status
        };
        assert_eq!([status(1.0), status(1e13)], [Status::Converged, Status::NoProgress]);
    }
    let x = vec![0.0; 4];
    let objective = FiniteDifferences::new(&x, Differences::Forward, |_| 0.0).unwrap();
    let objective = objective.with_step(0.5).unwrap();
    let resolutions = [Norm::Max, Norm::Euclidean].map(|norm| objective.resolution(&x, -1.0, norm));
    assert_eq!(resolutions, [2.0 * f64::EPSILON, 4.0 * f64::EPSILON]);
    assert!(objective.with_step(f64::NAN).is_err());
}

#[test]
fn central_differences_start_at_the_edge_of_the_domain() {
    let out = Minimizer::new().minimize_by_differences(vec![0.0_f32], Differences::Central, |x| {
        x[0] * x[0].sqrt() - 3.0 * x[0]
    });
    let out = out.unwrap();
    assert!(out.converged() && (out.x[0] - 4.0).abs() < 0.01, "{out}");
}

#[test]
fn the_budget_holds_while_steps_and_formulas_are_sought() {
    let noisy = |x: &[f64]| 1e5 + rosenbrock(&[1e6 * x[0], x[1]]) + 1e-8 * noise(x);
    for formula in FORMULAS {
        for budget in 5..600 {
            let mut calls = 0;
            let limited = Minimizer::new().max_evaluations(budget);
            let out = limited.minimize_by_differences(vec![-1.2e-6, 1.0], formula, |x| {
                calls += 1;
                noisy(x)
            });
            let out = out.unwrap();
            assert!(out.evaluations == calls && calls <= budget, "{budget}: {out}");
        }
    }
}

#[test]
fn a_run_that_adapts_allocates_nothing_and_leaves_nothing_to_the_next() {
    let start = vec![-1.2e-6, 1.0];
    let mut workspace = Minimizer::new().workspace(&start).unwrap();
    for formula in FORMULAS {
        let value = |x: &[f64]| 10.0 + rosenbrock(&[1e6 * x[0], x[1]]);
        let mut objective = FiniteDifferences::new(&start, formula, value).unwrap();
        let mut run = || {
            let out = workspace.start_objective(&start, &mut objective).unwrap().finish();
            (out.x[1], out.evaluations)
        };
        let allocations = allocation_counter::measure(|| assert_eq!(run(), run()));
        assert_eq!(allocations.count_total, 0);
        assert!((run().0 - 1.0).abs() < 1e-5);
    }
}

#[test]
fn by_hand_a_gradient_makes_exactly_the_calls_that_it_states() {
    let calls = Cell::new(0);
    let root = |x: &[f64]| {
        calls.update(|calls| calls + 1);
        x.iter().map(|x| x - x.sqrt()).sum()
    };
    for formula in FORMULAS {
        let mut objective = FiniteDifferences::new(&vec![0.0; 2], formula, root).unwrap();
        let strict = Minimizer::new().gradient_tolerance(1e-12);
        strict.minimize_objective(vec![1e-9, 3.0], &mut objective).unwrap();
        for x in [vec![1.0, 4.0], vec![0.0, 4.0], vec![-1.0, 4.0], vec![1.0, 2.0, 4.0]] {
            calls.set(0);
            let mut g = x.clone();
            objective.evaluate(&x, &mut g).unwrap();
            assert_eq!(calls.get(), objective.calls_per_gradient(x.len()), "{formula:?} at {x:?}");
            assert!(x[0] < 0.0 || (g[x.len() - 1] - 0.75).abs() < 1e-4, "{formula:?}: {g:?}");
        }
    }
}

/// Hides the differences from the solver, so that they keep their first steps.
struct FixedSteps<O>(O);

impl<O: Objective<Vec<f64>, Error = Infallible>> Objective<Vec<f64>> for FixedSteps<O> {
    type Error = Infallible;

    fn evaluate(&mut self, x: &Vec<f64>, g: &mut Vec<f64>) -> Result<f64, Infallible> {
        self.0.evaluate(x, g)
    }

    fn calls_per_gradient(&self, n: usize) -> usize {
        self.0.calls_per_gradient(n)
    }
}

#[test]
fn the_catalogue_never_converges_falsely_and_takes_fewer_calls_than_with_fixed_steps() {
    let minimizer = Minimizer::new().max_evaluations(20_000);
    for (formula, most_cost) in FORMULAS.into_iter().zip([0.57, 0.55]) {
        let (mut solved, mut solved_with_fixed_steps, mut log_ratios) = (0, 0, Vec::new());
        for problem in problems(12) {
            let is_solved = |x: &[f64]| {
                let mut g = x.to_vec();
                problem.evaluate(x, &mut g);
                max_norm(&g) <= 2e-6
            };
            let new = || FiniteDifferences::new(&problem.start(), formula, |x| problem.value(x));
            let out = minimizer.minimize_objective(problem.start(), new().unwrap()).unwrap();
            let fixed = minimizer.minimize_objective(problem.start(), FixedSteps(new().unwrap()));
            let fixed = fixed.unwrap();
            assert!(!out.converged() || is_solved(&out.x), "{}: {out}", problem.id());
            assert_ne!(out.status, Status::InconsistentGradient, "{}", problem.id());
            solved += usize::from(out.converged());
            if fixed.converged() && is_solved(&fixed.x) {
                solved_with_fixed_steps += 1;
                log_ratios.push((out.evaluations as f64 / fixed.evaluations as f64).ln());
            }
        }
        let cost = (log_ratios.iter().sum::<f64>() / log_ratios.len() as f64).exp();
        println!("{formula:?}: {solved} against {solved_with_fixed_steps}, at {cost:.2} the calls");
        assert!(solved >= solved_with_fixed_steps.max(135) && cost < most_cost);
    }
}

#[test]
fn steps_that_are_good_enough_are_kept() {
    let problem = Problem::new("engval1", 10).unwrap();
    let new =
        || FiniteDifferences::new(&problem.start(), Differences::Central, |x| problem.value(x));
    for id in ["hz", "dk", "prp+"] {
        let method = Minimizer::named(id).unwrap();
        let out = method.minimize_objective(problem.start(), new().unwrap()).unwrap();
        let fixed = method.minimize_objective(problem.start(), FixedSteps(new().unwrap())).unwrap();
        assert_eq!((out.status, out.x), (Status::Converged, fixed.x), "{id}");
    }
}

#[test]
fn every_sample_obeys_max_step() {
    for (formula, cap) in FORMULAS.into_iter().flat_map(|formula| [(formula, 0.3), (formula, 1e-3)])
    {
        // The constant calls for long steps, and the kink for trials off the line.
        for kink in [0.0, 1.0] {
            let start = vec![1e6 + 1.5, -0.8];
            let iterate = Cell::new([start[0], start[1]]);
            let value = |x: &[f64]| {
                assert!(distance(x, &iterate.get()) <= cap, "{formula:?}: {x:?}");
                1e4 * (1.0 - kink) + bowl(&[x[0] - 1e6, x[1]]) + kink * (x[1] + 1.0).abs()
            };
            let objective = FiniteDifferences::new(&start, formula, value).unwrap();
            let mut run = Minimizer::new().max_step(cap).start_objective(start, objective).unwrap();
            while run.step().is_some() {
                iterate.set([run.x()[0], run.x()[1]]);
            }
            assert!(distance(&run.finish().x, &[1e6 + 2.0, -1.0]) < 1e-3, "{formula:?}");
        }
    }
}

#[test]
fn central_differences_stay_central_and_forward_ones_cost_half() {
    let problem = Problem::new("extended-rosenbrock", 10).unwrap();
    let [forward, central] = FORMULAS.map(|formula| {
        let out = Minimizer::new().gradient_tolerance(1e-6).minimize_by_differences(
            problem.start(),
            formula,
            |x| problem.value(x),
        );
        let out = out.unwrap();
        assert!(out.converged(), "{out}");
        (out.evaluations - out.search_trials) as f64 / out.gradient_evaluations as f64
    });
    assert!(
        (10.0..13.0).contains(&forward) && (20.0..23.0).contains(&central),
        "{forward}, {central}"
    );
}
