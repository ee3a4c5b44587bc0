//! The gradient checker, against gradients known to be right or wrong.

use crate::common::*;
use cg_solver::{Error, Minimizer, Verdict, check_gradient};

#[test]
fn right_gradients_of_the_catalogue_are_never_called_wrong() {
    let (mut checks, mut undecided) = (0, Vec::new());
    for problem in problems(12).chain(problems(300)) {
        let objective = |x: &[f64], g: &mut [f64]| problem.evaluate(x, g);
        let end = Minimizer::new().max_iterations(300).minimize(problem.start(), objective);
        let points = [problem.start(), problem.perturbed_start()];
        for (k, x) in points.into_iter().chain(end.map(|out| out.x)).enumerate() {
            let Ok(report) = check_gradient(x, objective) else { continue };
            let case = format!("{} at n = {}, point {k}: {report}", problem.id(), problem.n());
            assert_ne!(report.verdict, Verdict::Wrong, "{case}");
            checks += 1;
            undecided.extend((!report.passed()).then_some(case));
        }
    }
    assert!(checks > 850 && undecided.len() <= 10, "of {checks}: {undecided:#?}");
}

#[test]
fn a_planted_error_is_found_throughout_the_catalogue() {
    let (mut checks, mut missed) = (0, Vec::new());
    for problem in problems(12).chain(problems(300)) {
        let (x, index) = (problem.perturbed_start(), problem.n() * 2 / 3);
        let Ok(right) = check_gradient(x.clone(), |x, g| problem.evaluate(x, g)) else { continue };
        let report = check_gradient(x, |x, g| {
            let value = problem.evaluate(x, g);
            g[index] += 0.05 * right.gradient_norm;
            value
        })
        .unwrap();
        checks += 1;
        if wrong_indices(&report) != [index] {
            assert!(!report.passed() && report.mismatches.is_empty(), "{}: {report}", problem.id());
            missed.push(problem.id());
        }
    }
    assert!(checks > 285 && missed.len() <= 2, "of {checks}: {missed:?}");
}

#[test]
fn offsets_scales_and_noise_raise_no_false_alarm() {
    type Distortion = fn(f64) -> f64;
    let distortions: [Distortion; 7] = [
        |f| f,
        |f| f + 1e9,
        |f| f + 1e17,
        |f| (f + 1e9) - 1e9,
        |f| (f + 1e15) - 1e15,
        |f| f64::from(f as f32),
        |f| f + 1e-5 * (f.to_bits().wrapping_mul(0x9e37_79b9_7f4a_7c15) as f64 / u64::MAX as f64),
    ];
    for n in [2, 7, 40, 500] {
        for decades in [0.0, 3.0, 9.0, 20.0] {
            for shift in [0.0, 1e7] {
                let unit: Vec<f64> =
                    (0..n).map(|i| 10_f64.powf(decades * (i as f64 * 2.4).cos())).collect();
                for (k, distort) in distortions.iter().enumerate() {
                    let x = spread(n).iter().zip(&unit).map(|(x, u)| (x + shift) * u).collect();
                    let report = check_gradient::<Vec<f64>>(x, |x, g| {
                        let y: Vec<f64> = x.iter().zip(&unit).map(|(x, u)| x / u - shift).collect();
                        let value = chain(&y, g);
                        g.iter_mut().zip(&unit).for_each(|(g, u)| *g /= u);
                        distort(value)
                    })
                    .unwrap();
                    let case = format!("n = {n}, 1e±{decades}, shift {shift}, {k}: {report}");
                    assert_ne!(report.verdict, Verdict::Wrong, "{case}");
                    assert!(k > 0 || report.passed(), "{case}");
                }
            }
        }
    }
}

#[test]
fn ripples_finer_than_the_steps_raise_no_false_alarm() {
    for k in 0..3000 {
        let report = check_gradient(vec![1.02_f64.powi(k)], |x, g| {
            g[0] = 1.0 + x[0].cos();
            x[0] + x[0].sin()
        });
        assert_ne!(report.unwrap().verdict, Verdict::Wrong, "{k}");
    }
}

#[test]
fn the_report_names_the_worst_elements_first() {
    let report = check_gradient(vec![1.0, 2.0, 3.0], |x, g| {
        g.copy_from_slice(&[2.001 * x[0], 2.0 * x[1], -2.0 * x[2]]);
        x.iter().map(|x| x * x).sum()
    })
    .unwrap();
    insta::assert_snapshot!(report, @r"
    the gradient is wrong
      g[2] = -6.00000000e0, but f implies 6.00000000e0 ± 9e-8
      g[0] = 2.00100000e0, but f implies 2.00000000e0 ± 3e-8
    ");
}

#[test]
fn wrong_elements_among_a_million_are_traced_in_few_calls() {
    let x = spread(1_000_000);
    let right = check_gradient(x.clone(), chain).unwrap();
    assert!(right.passed() && right.evaluations <= 81, "{right:?}");

    let mut calls = 0;
    let wrong = check_gradient(x, |x, g| {
        calls += 1;
        let value = chain(x, g);
        g[123_456] += 0.01;
        g[999_999] -= 1.0;
        value
    })
    .unwrap();
    assert_eq!((wrong_indices(&wrong), wrong.evaluations), (vec![999_999, 123_456], calls));
    assert!(calls <= 468, "{calls}");
}

#[test]
fn opposite_errors_do_not_cancel() {
    let report = check_gradient(vec![0.5; 1000], |x, g| {
        let value = chain(x, g);
        (g[400], g[401]) = (g[400] + 1.0, g[401] - 1.0);
        value
    });
    let mut indices = wrong_indices(&report.unwrap());
    indices.sort_unstable();
    assert_eq!(indices, [400, 401]);
}

#[test]
fn single_precision_is_checked_as_far_as_it_goes() {
    let check = |n: usize, factor: f32| {
        let x: Vec<f32> = spread(n).iter().map(|x| *x as f32).collect();
        let report = check_gradient(x, |x, g| {
            g.iter_mut().zip(x).for_each(|(g, x)| *g = factor * x.sinh());
            x.iter().map(|x| x.cosh()).sum()
        });
        report.unwrap().verdict
    };
    assert_eq!([check(5, 1.0), check(5, 1.05)], [Verdict::Consistent, Verdict::Wrong]);
    assert_eq!([check(300, 2.0), check(50_000, 1.0)], [Verdict::Wrong, Verdict::Inconclusive]);
}

#[test]
fn it_says_when_it_cannot_tell() {
    let swamped = check_gradient(vec![1.0], |x, g| {
        g[0] = 3.0 * x[0];
        1e18 + x[0] * x[0]
    });
    let kink = check_gradient(vec![0.0_f64], |x, g| {
        g[0] = f64::from(x[0] > 0.0);
        x[0].max(0.0)
    });
    let edge = check_gradient(vec![0.0_f64], |x, g| {
        g[0] = 1.5 * x[0].sqrt();
        x[0] * x[0].sqrt()
    });
    for report in [swamped, kink, edge].map(Result::unwrap) {
        assert_eq!(report.verdict, Verdict::Inconclusive);
        assert!(report.to_string().starts_with("cannot tell"));
    }
}

#[test]
fn a_gradient_that_is_added_to_is_wrong() {
    let report = check_gradient(vec![1.0, 2.0], |x, g| {
        g[0] = x[1];
        g[1] += x[0];
        x[0] * x[1]
    })
    .unwrap();
    assert_eq!((report.verdict, report.not_overwritten), (Verdict::Wrong, Some(1)));
    assert!(report.mismatches.is_empty());
}

#[test]
fn bad_points_are_errors() {
    let root = |x: &[f64], g: &mut [f64]| {
        g.iter_mut().zip(x).for_each(|(g, x)| *g = 0.5 / x.sqrt());
        x.iter().map(|x| x.sqrt()).sum()
    };
    let at = |x: f64| check_gradient(vec![1.0, x], root);
    assert!(matches!(at(f64::NAN), Err(Error::NonFiniteStart { index: 1, .. })));
    assert!(matches!(at(-1.0), Err(Error::NonFiniteValue { .. })));
    assert!(matches!(at(0.0), Err(Error::NonFiniteGradient { index: 1, .. })));
    assert!(at(1e-9).unwrap().passed() && check_gradient(vec![], root).unwrap().passed());
    assert_ne!(at(f64::MAX).unwrap().verdict, Verdict::Wrong);
}
