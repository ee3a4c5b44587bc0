use crate::common::*;
use cg_solver::{
    Bounds, Checkpoint, CheckpointError, Differences, FiniteDifferences, Minimizer, Outcome,
    Scalar, Status,
};
use std::time::Duration;

const N: usize = 300;

/// Stops every 40 calls, and goes on from the bytes of a file.
fn in_pieces<T: Scalar>(minimizer: &Minimizer, preconditioned: bool) -> Outcome<Vec<T>> {
    let (mut next, mut calls) = (minimizer.clone(), 0);
    loop {
        let counted = |x: &[T], g: &mut [T]| {
            calls += 1;
            chain(x, g)
        };
        let run = next.clone().max_evaluations(40).start(vec![T::default(); N], counted).unwrap();
        let (checkpoint, out) = match preconditioned {
            true => to_the_end(run.precondition(weigh)),
            false => to_the_end(run),
        };
        assert_eq!((out.evaluations, checkpoint.evaluations()), (calls, calls));
        if out.status != Status::MaxEvaluations || calls > 5000 {
            return out;
        }
        next = next.resume(&Checkpoint::from_bytes(&checkpoint.to_bytes().unwrap()).unwrap());
    }
}

fn to_the_end<T: Scalar, O: cg_solver::Objective<Vec<T>>>(
    mut run: cg_solver::Run<Vec<T>, O, impl FnMut(&[T], &mut [T])>,
) -> (Checkpoint, Outcome<Vec<T>, O::Error>) {
    while run.step().is_some() {}
    (run.checkpoint().unwrap(), run.finish())
}

fn weigh<T: Scalar>(g: &[T], out: &mut [T]) {
    (0..N).for_each(|i| out[i] = T::from_f64(g[i].to_f64() * (1.0 + i as f64 / N as f64)));
}

#[track_caller]
fn assert_cheap<T>(name: &str, broken: &Outcome<T>, whole: &Outcome<T>) {
    assert!(whole.converged() && broken.converged(), "{name}: {broken}");
    let (broken, whole) = (broken.evaluations, whole.evaluations);
    // A resumption costs one call in 40. The bounded run of `hz` is so long that it outgrows its
    // journal, and then takes other steps.
    let limit = if name == "hz, bounded" { 1.15 } else { 1.06 };
    assert!(broken as f64 <= limit * whole as f64, "{name}: {broken} calls against {whole}");
}

#[test]
fn stopping_every_40_calls_costs_little() {
    // `nacg` has the next test.
    for (name, minimizer) in methods().into_iter().filter(|(name, _)| *name != "nacg") {
        let whole = minimizer.minimize(vec![0.0_f64; N], chain).unwrap();
        assert_cheap(name, &in_pieces(&minimizer, false), &whole);
    }
}

/// One run cannot measure `nacg`. Its count depends on when Powell's test restarts it, and changes by
/// up to 70% if the start moves by 1e-13. So this test takes the mean over many sizes.
#[test]
fn stopping_costs_nacg_little_on_average() {
    let nacg = Minimizer::named("nacg").unwrap();
    let log_ratio = |n: usize| {
        let whole = nacg.minimize(vec![0.0_f64; n], chain).unwrap();
        let mut next = nacg.clone().max_evaluations(40);
        loop {
            let (checkpoint, out) = to_the_end(next.start(vec![0.0_f64; n], chain).unwrap());
            if out.status != Status::MaxEvaluations || out.evaluations > 10_000 {
                assert!(whole.converged() && out.converged(), "n = {n}: {out}");
                return (out.evaluations as f64 / whole.evaluations as f64).ln();
            }
            next = next.resume(&checkpoint);
        }
    };
    let logs: Vec<f64> = (100..=340).step_by(20).map(log_ratio).collect();
    let mean = (logs.iter().sum::<f64>() / logs.len() as f64).exp();
    assert!(mean <= 1.15, "{mean} times the calls of the unbroken runs");
}

#[test]
fn so_it_does_in_single_precision_within_bounds_and_preconditioned() {
    for (name, minimizer) in methods().into_iter().take(5) {
        let whole = minimizer.minimize(vec![0.0_f32; N], chain).unwrap();
        assert_cheap(&format!("{name}, f32"), &in_pieces(&minimizer, false), &whole);

        let whole = minimizer.start(vec![0.0_f64; N], chain).unwrap().precondition(weigh).finish();
        assert_cheap(&format!("{name}, preconditioned"), &in_pieces(&minimizer, true), &whole);

        let bounded = minimizer.bounds(Bounds::uniform(0.0, 0.8).unwrap());
        let whole = bounded.minimize(vec![0.0_f64; N], chain).unwrap();
        assert_cheap(&format!("{name}, bounded"), &in_pieces(&bounded, false), &whole);
    }
}

#[test]
fn the_scaling_goes_on_learning_as_if_the_run_had_not_stopped() {
    let unit = |i: usize| 10_f64.powf((7.0 * i as f64).sin());
    let in_units = |z: &[f64], g: &mut [f64]| {
        let value = chain(&(0..N).map(|i| z[i] * unit(i)).collect::<Vec<_>>(), g);
        (0..N).for_each(|i| g[i] *= unit(i));
        value
    };
    let start: Vec<f64> = (0..N).map(|i| 0.1 * ((i * i) as f64).sin() / unit(i)).collect();
    for (name, minimizer) in methods().into_iter().take(3) {
        let mut run = minimizer.start(start.clone(), in_units).unwrap();
        run.trace(6);
        let file = run.checkpoint().unwrap().to_bytes().unwrap();
        let resuming = minimizer.resume(&Checkpoint::from_bytes(&file).unwrap());
        let mut resumed = resuming.start(start.clone(), in_units).unwrap();
        for _ in 0..30 {
            let [whole, broken] = [run.step(), resumed.step()].map(|step| step.unwrap().value);
            assert!((broken / whole - 1.0).abs() < 1e-4, "{name}: {broken} against {whole}");
        }
    }
}

#[test]
fn a_run_by_differences_goes_on_from_its_file() {
    let folder = tempfile::tempdir().unwrap();
    let solve = |minimizer: &Minimizer| {
        let start = vec![0.0_f64; 30];
        let value = |x: &[f64]| chain(x, &mut []);
        let objective = FiniteDifferences::new(&start, Differences::Central, value).unwrap();
        minimizer.minimize_objective(start, objective).unwrap()
    };
    let saving = Minimizer::new().checkpoint_file(folder.path().join("run"), Duration::MAX);
    assert_eq!(solve(&saving.clone().max_iterations(15)).iterations, 15);
    assert_cheap("differences", &solve(&saving), &solve(&Minimizer::new()));
}

#[test]
fn a_run_that_is_stopped_near_a_kink_still_finds_it() {
    let mut random = random(5);
    let rows: Vec<[f64; 3]> =
        (0..150).map(|_| [1.0, 3000.0 * random(), 300.0 * random()]).collect();
    let deviations = |b: &[f64]| {
        let miss = |[one, x, noise]: &[f64; 3]| (b[0] * one + (b[1] - 0.5) * x - noise).abs();
        rows.iter().map(miss).sum::<f64>()
    };
    let minimizer = Minimizer::new().costly_objective();
    let solve = |minimizer: Minimizer| {
        let objective = FiniteDifferences::new(&vec![0.0; 2], Differences::Forward, deviations);
        to_the_end(minimizer.start_objective(vec![0.0; 2], objective.unwrap()).unwrap())
    };
    let whole = solve(minimizer.clone()).1;
    for tenths in [4, 6, 8] {
        let saved = solve(minimizer.clone().max_evaluations(whole.evaluations * tenths / 10)).0;
        let out = solve(minimizer.clone().resume(&saved)).1;
        assert!(out.at_kink_minimum() || out.at_precision_limit(), "{out}");
        assert!(out.value < whole.value * (1.0 + 1e-6), "{out}");
    }
}

#[test]
fn taking_checkpoints_changes_no_bit() {
    for (name, minimizer) in methods() {
        let mut run = minimizer.start(vec![0.0_f64; 40], chain).unwrap();
        let mut last = run.checkpoint().unwrap();
        while run.step().is_some() {
            last = run.checkpoint().unwrap();
            assert_eq!(last.value(), chain(&last.x::<f64>(), &mut []), "{name}");
        }
        let out = run.finish();
        assert_eq!(out, minimizer.minimize(vec![0.0; 40], chain).unwrap(), "{name}");
        assert_eq!(
            (last.x(), last.gradient(), last.iterations()),
            (out.x, out.gradient, out.iterations)
        );
    }
}

#[test]
fn any_method_in_either_precision_resumes_any_other() {
    for (_, writer) in methods() {
        let checkpoint = after_steps(&writer, 20, 8);
        for (name, reader) in methods() {
            let reader = reader.resume(&checkpoint);
            let double = reader.minimize(vec![f64::NAN; 20], chain).unwrap();
            assert!(double.converged() && double.iterations > 8, "{name}: {double}");
            assert!(reader.minimize(vec![0.0_f32; 20], chain).unwrap().converged(), "{name}");
        }
    }
}

#[test]
fn a_resumed_run_that_takes_no_step_forgets_nothing() {
    for (name, minimizer) in methods() {
        let first = after_steps(&minimizer, 20, 8);
        let second = after_steps(&minimizer.resume(&first), 20, 0);
        let [before, after] = [first, second].map(|c| c.inverse_hessian().unwrap());
        assert!(before.iter().zip(after).all(|(a, b)| (a - b).abs() < 1e-9), "{name}");
    }
}

#[test]
fn a_relative_tolerance_refers_to_the_original_start() {
    let minimizer = Minimizer::new().relative_gradient_tolerance(0.03);
    let first = solved(&minimizer, vec![0.0; N], chain);
    let again = minimizer.resume(&first).minimize(vec![0.0_f64; N], chain).unwrap();
    assert!(again.converged());
    assert_eq!(
        (again.iterations, again.evaluations),
        (first.iterations(), first.evaluations() + 1)
    );
}

#[test]
fn a_workspace_resumes_each_time() {
    let minimizer = Minimizer::new().resume(&after_steps(&Minimizer::new(), 20, 8));
    let expected = minimizer.minimize(vec![0.0_f64; 20], chain).unwrap();
    let mut workspace = minimizer.workspace(&expected.x).unwrap();
    for _ in 0..2 {
        assert_eq!(workspace.minimize(&[0.0; 20], chain).unwrap().x, &expected.x);
    }
}

#[test]
fn another_problem_is_refused_and_a_noisy_one_is_not() {
    let minimizer = Minimizer::new().resume(&after_steps(&Minimizer::new(), 20, 8));
    let error = cause(minimizer.minimize(vec![0.0_f64; 21], |_, _| unreachable!()));
    assert!(matches!(error, CheckpointError::OtherSize { saved: 20, found: 21, .. }));
    for change in [1e-7, -1.0, f64::NAN] {
        let error = cause(minimizer.minimize(vec![0.0_f64; 20], |x, g| chain(x, g) + change));
        assert!(matches!(error, CheckpointError::OtherValue { .. }), "{error}");
    }
    let mut noise = random(1);
    let noisy = minimizer.start(vec![0.0_f64; 20], |x, g| chain(x, g) + 1e-6 * noise());
    assert!(noisy.unwrap().resumed());
}
