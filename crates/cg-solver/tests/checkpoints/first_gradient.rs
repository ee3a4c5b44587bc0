//! A run by differences that ends within a gradient keeps its best point, and spoils no file.

use crate::common::*;
use cg_solver::{Checkpoint, CheckpointError, Differences, FiniteDifferences, Minimizer, Status};
use std::fs;
use std::time::Duration;

const N: usize = 20;

fn value(x: &[f64]) -> f64 {
    chain(x, &mut [0.0; N])
}

#[test]
fn no_call_follows_one_that_ends_after_max_time() {
    const LIMIT: Duration = Duration::from_millis(100);
    for formula in [Differences::Forward, Differences::Central] {
        for slow_call in [1, 7, 50, 95] {
            let (mut calls, minimizer) = (0, Minimizer::new().max_time(LIMIT));
            let out = minimizer.minimize_by_differences(vec![0.0; N], formula, |x| {
                calls += 1;
                if calls == slow_call {
                    std::thread::sleep(LIMIT);
                }
                value(x)
            });
            let out = out.unwrap();
            assert!(calls <= slow_call, "{calls} calls");
            assert_eq!((out.status, out.evaluations), (Status::MaxTime, calls));
            assert_eq!(out.value, value(&out.x));
            assert_eq!(out.gradient_norm.is_nan(), calls <= 2 * N, "{out}");
            assert!(out.gradient.iter().all(|g| g.is_nan() == out.gradient_norm.is_nan()), "{out}");
        }
    }
}

#[test]
fn a_resumed_run_without_the_means_for_a_gradient_returns_the_saved_point() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let saving = || Minimizer::new().checkpoint_file(file.path(), Duration::ZERO);
    let solve = |minimizer: Minimizer, scale: f64| {
        minimizer.minimize_by_differences(vec![0.0; N], Differences::Forward, |x| scale * value(x))
    };
    assert_eq!(solve(saving().max_time(Duration::ZERO), 1.0).unwrap().x, [0.0; N]);
    assert!(fs::read(&file).unwrap().is_empty());

    let first = solve(saving().max_iterations(5), 1.0).unwrap();
    for (short, status) in [
        (saving().max_evaluations(1), Status::MaxEvaluations),
        (saving().max_time(Duration::ZERO), Status::MaxTime),
    ] {
        let saved = Checkpoint::load(&file).unwrap();
        let out = solve(short.clone(), 1.0).unwrap();
        assert_eq!((out.status, &out.x, out.value), (status, &first.x, first.value));
        assert_eq!((out.iterations, out.evaluations), (5, saved.evaluations() + 1));
        assert!(matches!(cause(solve(short.clone(), 2.0)), CheckpointError::OtherValue { .. }));

        let (start, saved) = (vec![0.0; N], Checkpoint::load(&file).unwrap());
        let objective = FiniteDifferences::new(&start, Differences::Forward, value).unwrap();
        let mut run = short.start_objective(start, objective).unwrap();
        let kept = run.checkpoint().unwrap();
        assert_eq!(
            (kept.x::<f64>(), kept.gradient::<f64>()),
            (first.x.clone(), first.gradient.clone())
        );
        assert_eq!(kept.inverse_hessian().unwrap(), saved.inverse_hessian().unwrap());
    }
}
