//! Runs by differences where one step cannot suit every variable, or f is not good to its last digit.

use crate::common::*;
use cg_solver::{Minimizer, Norm, Outcome, Status};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

/// The default's result with each formula.
fn solve(start: &[f64], f: impl Fn(&[f64]) -> f64) -> [Outcome<Vec<f64>>; 2] {
    FORMULAS.map(|formula| {
        let out = Minimizer::new().minimize_by_differences(start.to_vec(), formula, &f).unwrap();
        assert!(matches!(out.status, Status::Converged | Status::NoProgress), "{formula:?}: {out}");
        out
    })
}

fn relative_error(x: &[f64], right: &[f64]) -> f64 {
    x.iter().zip(right).fold(0.0, |max, (x, right)| (x / right - 1.0).abs().max(max))
}

#[test]
fn a_tiny_parameter() {
    let misfit = |x: &[f64]| {
        let residual = |t: f64| x[0] * (-x[1] * t).exp() - 2.0 * (-1e-6 * t).exp();
        (1..=20).map(|i| residual(1e5 * f64::from(i)).powi(2)).sum()
    };
    for (out, most_calls) in solve(&[1.0, 2e-6], misfit).into_iter().zip([45, 61]) {
        let right = out.converged() && relative_error(&out.x, &[2.0, 1e-6]) < 1e-6;
        assert!(right && out.evaluations <= most_calls, "{out:?}");
    }
}

#[test]
fn a_raw_column() {
    let logistic = |b: &[f64]| {
        let term = |i: f64| {
            let z = b[0] + b[1] * 1e5 * (1.0 + 0.5 * i.sin()) + b[2] * (2.0 * i).cos();
            z.exp().ln_1p() - f64::from(i.sin() + (7.0 * i).sin() > 0.0) * z
        };
        (1..=100).map(f64::from).map(term).sum()
    };
    for (out, most_calls) in solve(&[0.0; 3], logistic).into_iter().zip([79, 114]) {
        // By Newton's method.
        let right = [-4.0417108, 4.0886329e-5, 0.0844376];
        assert!(relative_error(&out.x, &right) < 1e-5 && out.evaluations <= most_calls, "{out:?}");
    }
}

#[test]
fn a_scale_that_the_start_does_not_show() {
    for out in solve(&[0.0], |x| (1e12 * x[0] - 1.0).cosh()) {
        assert!(relative_error(&out.x, &[1e-12]) < 1e-7, "{out:?}");
    }
    for out in solve(&[1.0], |x| 1e7 * x[0] - x[0].ln()) {
        assert!(relative_error(&out.x, &[1e-7]) < 1e-7, "{out:?}");
    }
}

#[test]
fn a_far_origin_costs_little() {
    let near = solve(&[-1.2, 1.0], rosenbrock);
    for origin in [1e3, -1e6, 1e8] {
        let far =
            solve(&[origin - 1.2, origin + 1.0], |x| rosenbrock(&[x[0] - origin, x[1] - origin]));
        for ((far, near), most) in far.iter().zip(&near).zip([1.24, 1.01]) {
            let right = distance(&far.x, &[origin + 1.0; 2]) < 1e-5;
            let ratio = far.evaluations as f64 / near.evaluations as f64;
            assert!(right && ratio <= most, "{origin}: {far:?}");
        }
    }
}

#[test]
fn a_well_that_the_first_step_jumps_over_is_not_flat() {
    for out in solve(&[1e12 + 0.5], |x| -(-(x[0] - 1e12).powi(2)).exp()) {
        assert!((out.x[0] - 1e12).abs() < 1e-3, "{out:?}");
    }
}

#[test]
fn ripples_finer_than_the_first_step_are_part_of_the_gradient() {
    for k in 0..40 {
        let origin = 1e8 * 1.1_f64.powi(k);
        let rippled = |x: &[f64]| 1e-12 * (x[0] - origin).powi(2) + 1e-4 * x[0].cos();
        for out in solve(&[origin + 10.0], rippled) {
            let slope = 2e-12 * (out.x[0] - origin) - 1e-4 * out.x[0].sin();
            assert!(out.converged() && slope.abs() <= 2e-6, "{origin}: {slope:e}, {out}");
        }
    }
}

#[test]
fn a_failed_search_sharpens_the_differences() {
    // The Hessian has rank 1, and the bias of a forward difference points along the valley.
    for n in 26..34 {
        let problem = cg_testfns::Problem::new("linear-rank-1-zero", n).unwrap();
        let [forward, _] = solve(&problem.start(), |x| problem.value(x));
        assert!(forward.gradient_norm < 1e-4, "n = {n}: {forward}");
    }
}

#[test]
fn values_rounded_to_single_precision() {
    for out in solve(&[1.0, 1.0], |x| f64::from(bowl(x) as f32)) {
        assert!(out.converged() && distance(&out.x, &[2.0, -1.0]) < 1e-6, "{out:?}");
    }
}

#[test]
fn values_too_coarse_for_the_tolerance_come_near_and_do_not_converge() {
    let printed = |f: f64| (1e3 * f).round() / 1e3;
    type Value<'a> = &'a dyn Fn(&[f64]) -> f64;
    let objectives: [Value; 5] = [
        &|x| printed(bowl(x)),
        &|x| (x[0] - 2.0).powi(2) + printed((x[1] + 1.0).powi(2)),
        &|x| (bowl(x) + 1e12) - 1e12,
        &|x| f64::from((1e3 + bowl(x)) as f32),
        &|x| bowl(x) + 1e-4 * noise(x),
    ];
    for (k, objective) in objectives.into_iter().enumerate() {
        for out in solve(&[0.9, 1.3], objective) {
            assert!(!out.converged() && distance(&out.x, &[2.0, -1.0]) < 0.05, "{k}: {out:?}");
        }
    }
}

#[test]
fn a_flat_f_is_not_taken_for_a_coarse_one() {
    let hinges = |x: &[f64]| x.iter().map(|x| (x - 1.0).max(0.0).powi(2)).sum();
    let runs = [
        solve(&[3.0, 4.0, -2.0], hinges),
        solve(&[0.0, 1.0], |_| 7.0),
        solve(&[0.0, 1.0, 5.0], |x| 1.0 + bowl(x)),
        solve(&[0.0, 1.0], |x| x[0].powi(4) + x[1].powi(4)),
    ];
    for out in runs.as_flattened() {
        assert!(out.converged(), "{out:?}");
    }
}

#[test]
fn a_kink_is_not_a_zero_gradient() {
    for out in solve(&[0.3], |x| (x[0] - 0.3).abs()) {
        assert_eq!((out.status, out.x[0]), (Status::NoProgress, 0.3));
    }
}

#[test]
fn a_finer_formula_takes_over_where_the_first_cannot_resolve_the_tolerance() {
    for noisy in [|x: &[f64]| 1e6 + rosenbrock(x), |x: &[f64]| rosenbrock(x) + 1e-9 * noise(x)] {
        for out in solve(&[-1.2, 1.0], noisy) {
            assert!(out.converged() && distance(&out.x, &[1.0; 2]) < 1e-5, "{out:?}");
        }
    }
}

proptest! {
    #![proptest_config(Config { cases: 200, max_shrink_iters: 0, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn converged_is_true_in_any_units_and_noise(
        variables in prop::collection::vec((-5.0..3.0, prop::option::of(0.0..6.0), -2.0..2.0), 1..6),
        constant in prop::option::of(0.0..9.0),
        noise_digits in prop::option::of(5.0..14.0),
        tolerance_digits in 2.0..9.0_f64,
        (euclidean, method) in (any::<bool>(), prop::option::of(prop::sample::select(vec!["hz", "stcg"]))),
    ) {
        let power = |exponent: f64| 10_f64.powf(exponent);
        let units: Vec<f64> = variables.iter().map(|(decades, ..)| power(*decades)).collect();
        let origins: Vec<f64> = variables.iter().map(|(_, far, _)| far.map_or(0.0, power)).collect();
        let start: Vec<f64> =
            (0..units.len()).map(|i| (origins[i] + variables[i].2) * units[i]).collect();
        let plain = |x: &[f64]| -> Vec<f64> {
            (0..x.len()).map(|i| (x[i] - origins[i] * units[i]) / units[i]).collect()
        };
        // Σ (eʸ − 2y) + (Σy)²/2
        let value = |x: &[f64]| {
            let y = plain(x);
            let smooth = y.iter().map(|y| y.exp() - 2.0 * y).sum::<f64>() + 0.5 * y.iter().sum::<f64>().powi(2);
            smooth + constant.map_or(0.0, power) + noise_digits.map_or(0.0, |digits: f64| power(-digits) * noise(x))
        };
        let tolerance = power(-tolerance_digits);
        let minimizer = method.map_or(Minimizer::new(), |id| Minimizer::named(id).unwrap())
            .gradient_tolerance(tolerance)
            .gradient_norm(if euclidean { Norm::Euclidean } else { Norm::Max })
            .max_evaluations(20_000);
        for formula in FORMULAS {
            let out = minimizer.minimize_by_differences(start.clone(), formula, value).unwrap();
            let y = plain(&out.x);
            let plain_gradient: Vec<f64> = y.iter().map(|yi| yi.exp() - 2.0 + y.iter().sum::<f64>()).collect();
            let g: Vec<f64> = plain_gradient.iter().zip(&units).map(|(g, unit)| g / unit).collect();
            let size = if euclidean { g.iter().fold(0.0, |size, g| g.hypot(size)) } else { max_norm(&g) };
            prop_assert!(!out.converged() || size <= 2.0 * tolerance, "{formula:?}: {size:e}, {out}");
            prop_assert_ne!(out.status, Status::InconsistentGradient);
            let near = out.converged() || max_norm(&plain_gradient) < 0.02;
            let mild = method.is_none() && units.iter().all(|unit| (1e-2..1e2).contains(unit));
            prop_assert!(near || !mild, "{formula:?}: {plain_gradient:?}, {out}");
        }
    }
}
