//! A run that is cut into slices of a few calls makes the calls of an unbroken run, and one more in each slice.

use crate::common::*;
use cg_solver::{
    Bounds, Checkpoint, Differences, FiniteDifferences, Minimizer, Objective, Outcome, Run, Status,
    differences_in_batches,
};
use std::cell::{Cell, RefCell};
use std::convert::Infallible;
use std::path::Path;
use std::time::Duration;

const N: usize = 8;
const SLICES: [usize; 3] = [5, 10, 23];

type Function<'a> = &'a dyn Fn(&[f64], &mut [f64]) -> f64;
type Points = Vec<Vec<f64>>;

fn rosenbrock(x: &[f64], g: &mut [f64]) -> f64 {
    g.fill(0.0);
    let terms = (1..x.len()).map(|i| {
        let (valley, floor) = (x[i] - x[i - 1] * x[i - 1], 1.0 - x[i - 1]);
        g[i - 1] -= 400.0 * valley * x[i - 1] + 2.0 * floor;
        g[i] += 200.0 * valley;
        100.0 * valley * valley + floor * floor
    });
    terms.sum()
}

fn in_single_precision(x: &[f64], g: &mut [f64]) -> f64 {
    (1.0 + rosenbrock(x, g)) as f32 as f64
}

fn with_ripples(x: &[f64], g: &mut [f64]) -> f64 {
    rosenbrock(x, g) + 1e-6 * (1e9 * x[0] + 3e9 * x[1]).sin()
}

/// Also returns the points of its calls.
fn solve(minimizer: &Minimizer, f: Function, has_gradient: bool) -> (Outcome<Vec<f64>>, Points) {
    let mut points = Vec::new();
    let mut f = |x: &[f64], g: &mut [f64]| {
        points.push(x.to_vec());
        f(x, g)
    };
    let out = match has_gradient {
        true => minimizer.minimize(vec![0.0; N], f),
        false => minimizer
            .minimize_by_differences(vec![0.0; N], Differences::Forward, |x| f(x, &mut [0.0; N])),
    };
    (out.unwrap(), points)
}

/// A folder in memory if there is one, since each save waits for the disk.
fn folder() -> tempfile::TempDir {
    tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap()
}

fn saving(minimizer: &Minimizer, folder: &Path) -> Minimizer {
    minimizer.clone().checkpoint_file(folder.join("run"), Duration::MAX)
}

/// Repeats `slice` until it ends for another reason than its budget. Also returns the number of slices.
fn until_finished(mut slice: impl FnMut() -> Outcome<Vec<f64>>) -> (Outcome<Vec<f64>>, usize) {
    let mut lowest = f64::INFINITY;
    for slices in 1..2000 {
        let out = slice();
        assert!(out.value <= lowest + 1e-5, "f rose from {lowest} in slice {slices}: {out}");
        if out.status != Status::MaxEvaluations {
            return (out, slices);
        }
        lowest = out.value;
    }
    panic!("the run does not end");
}

#[track_caller]
fn assert_same(sliced: &Outcome<Vec<f64>>, unbroken: &Outcome<Vec<f64>>, slices: usize) {
    assert_eq!((&sliced.x, &sliced.gradient), (&unbroken.x, &unbroken.gradient));
    assert_eq!((sliced.status, sliced.iterations), (unbroken.status, unbroken.iterations));
    assert_eq!(
        (sliced.is_minimum(), sliced.checked()),
        (unbroken.is_minimum(), unbroken.checked())
    );
    assert_eq!(sliced.evaluations, unbroken.evaluations + slices - 1);
}

#[test]
fn slices_make_the_very_calls_of_the_unbroken_run() {
    let boxed = Minimizer::new().bounds(Bounds::uniform(-1.0, 0.8).unwrap());
    let costly = Minimizer::new().costly_objective();
    let cases: [(&Minimizer, Function); 6] = [
        (&costly, &rosenbrock),
        (&costly, &in_single_precision),
        (&costly, &with_ripples),
        (&boxed, &rosenbrock),
        (&Minimizer::new().full_memory(), &rosenbrock),
        (&Minimizer::named("hz").unwrap(), &chain),
    ];
    for ((minimizer, f), has_gradient) in
        cases.into_iter().flat_map(|case| [(case, true), (case, false)])
    {
        let (unbroken, expected) = solve(minimizer, f, has_gradient);
        assert!(unbroken.is_minimum(), "{unbroken}");
        for calls in SLICES {
            let (folder, mut points) = (folder(), Vec::new());
            let (out, slices) = until_finished(|| {
                let (out, new) = solve(
                    &saving(minimizer, folder.path()).max_evaluations(calls),
                    f,
                    has_gradient,
                );
                assert!(new.len() <= calls);
                // A resumed slice first compares f with the saved value.
                points.extend(new.into_iter().skip(usize::from(!points.is_empty())));
                out
            });
            assert_same(&out, &unbroken, slices);
            assert!(points == expected, "{minimizer:?}, slices of {calls}");
        }
    }
}

#[test]
fn random_noise_costs_its_extra_calls_only_once() {
    let random = RefCell::new(random(3));
    let noisy = |x: &[f64], g: &mut [f64]| chain(x, g) + 1e-7 * random.borrow_mut()();
    let (folder, mut repeats) = (folder(), 0);
    let (out, slices) = until_finished(|| {
        let (out, points) =
            solve(&saving(&Minimizer::new(), folder.path()).max_evaluations(5), &noisy, false);
        repeats += usize::from(points.get(1) == points.first());
        out
    });
    assert!(out.is_minimum() && (out.x[0] - 8.0 / 9.0).abs() < 1e-2, "{out}");
    assert!(slices > 20 && repeats <= 1, "{repeats} of {slices} slices repeated their first call");
}

#[test]
fn a_kill_within_a_gradient_loses_only_the_call_that_it_interrupts() {
    let (unbroken, _) = solve(&Minimizer::new(), &chain, false);
    let (folder, calls) = (folder(), Cell::new(0));
    let minimizer = Minimizer::new().checkpoint_file(folder.path().join("run"), Duration::ZERO);
    // A panic, like a kill, leaves the run no chance to save.
    let killing = |x: &[f64], g: &mut [f64]| {
        calls.update(|calls| calls + 1);
        if calls.get() % 7 == 0 {
            std::panic::resume_unwind(Box::new(()));
        }
        chain(x, g)
    };
    let attempt = || {
        std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
            solve(&minimizer, &killing, false)
        }))
    };
    let (kills, (out, _)) = (0..100).find_map(|kills| Some((kills, attempt().ok()?))).unwrap();
    assert_same(&out, &unbroken, kills + 1);
    assert_eq!(calls.get(), unbroken.evaluations + 2 * kills);
}

#[test]
fn slices_may_take_batches_or_not() {
    let (unbroken, _) = solve(&Minimizer::new(), &rosenbrock, false);
    let (folder, mut slice) = (folder(), 0);
    let minimizer = saving(&Minimizer::new(), folder.path()).max_evaluations(10);
    let (out, slices) = until_finished(|| {
        slice += 1;
        let objective = differences_in_batches(
            &vec![0.0; N],
            Differences::Forward,
            |points: &[Vec<f64>], values| {
                values.iter_mut().zip(points).for_each(|(f, x)| *f = rosenbrock(x, &mut [0.0; N]));
                Ok::<(), Infallible>(())
            },
        );
        match slice % 3 {
            0 => solve(&minimizer, &rosenbrock, false).0,
            _ => minimizer.minimize_objective(vec![0.0; N], objective.unwrap()).unwrap(),
        }
    });
    assert_same(&out, &unbroken, slices);
}

/// Runs in slices of five calls, each of which `drive` takes to its end, through the bytes of a checkpoint.
fn resumed_in_memory<O: Objective<Vec<f64>, Error = Infallible>>(
    first: &Minimizer,
    objective: impl Fn() -> O,
    drive: impl Fn(Run<Vec<f64>, O>) -> (Checkpoint, Outcome<Vec<f64>>),
) -> (Outcome<Vec<f64>>, usize) {
    let mut minimizer = first.clone().max_evaluations(5);
    until_finished(|| {
        let (checkpoint, out) =
            drive(minimizer.start_objective(vec![0.0; N], objective()).unwrap());
        minimizer = minimizer
            .clone()
            .resume(&Checkpoint::from_bytes(&checkpoint.to_bytes().unwrap()).unwrap());
        out
    })
}

struct Rosenbrock;

impl Objective<Vec<f64>> for Rosenbrock {
    type Error = Infallible;

    fn evaluate(&mut self, x: &Vec<f64>, g: &mut Vec<f64>) -> Result<f64, Infallible> {
        Ok(rosenbrock(x, g))
    }
}

macro_rules! to_the_end {
    ($run:expr) => {{
        let mut run = $run;
        while run.step().is_some() {}
        (run.checkpoint().unwrap(), run.stop())
    }};
}

#[test]
fn a_warm_start_and_preconditioners_are_retraced_too() {
    let warm =
        Minimizer::new().memory(5).warm_start(&after_steps(&Minimizer::new().memory(5), N, 6));
    let diagonal: Vec<f64> = (1..=N).map(|i| 100.0 * i as f64).collect();
    let divide = |g: &[f64], out: &mut [f64]| (0..N).for_each(|i| out[i] = g[i] / diagonal[i]);
    let drivers: [&dyn Fn(Run<_, _>) -> _; 3] = [
        &|run| to_the_end!(run),
        &|run| to_the_end!(run.precondition_diagonal(&diagonal).unwrap()),
        &|run| to_the_end!(run.precondition(divide)),
    ];
    for (minimizer, drive) in
        [Minimizer::new(), warm].iter().flat_map(|it| drivers.map(|drive| (it, drive)))
    {
        let (_, unbroken) = drive(minimizer.start_objective(vec![0.0; N], Rosenbrock).unwrap());
        let (out, slices) = resumed_in_memory(minimizer, || Rosenbrock, drive);
        assert_same(&out, &unbroken, slices);
    }
}

#[cfg(feature = "sparse")]
#[test]
fn a_hessian_is_not_asked_for_again() {
    let calls = Cell::new(0);
    let hessian = |x: &[f64], add: &mut dyn FnMut(usize, usize, f64)| {
        calls.update(|calls| calls + 1);
        for i in 1..N {
            add(i - 1, i - 1, 1200.0 * x[i - 1] * x[i - 1] - 400.0 * x[i] + 2.0);
            add(i, i - 1, -400.0 * x[i - 1]);
            add(i, i, 200.0);
        }
    };
    let drive = |run: Run<_, _>| to_the_end!(run.hessian(hessian).unwrap());
    let (_, unbroken) = drive(Minimizer::new().start_objective(vec![0.0; N], Rosenbrock).unwrap());
    let unbroken_calls = calls.take();
    let (out, slices) = resumed_in_memory(&Minimizer::new(), || Rosenbrock, drive);
    assert_same(&out, &unbroken, slices);
    assert_eq!(calls.get(), unbroken_calls);
}

#[test]
fn a_run_with_other_options_goes_on_from_the_best_point() {
    for has_gradient in [true, false] {
        for (name, other) in methods() {
            let folder = folder();
            let first = saving(&Minimizer::new(), folder.path()).max_evaluations(40);
            let (stopped, _) = solve(&first, &rosenbrock, has_gradient);
            let (out, points) =
                solve(&saving(&other.max_step(0.1), folder.path()), &rosenbrock, has_gradient);
            assert!(out.value < 1e-9 && points[0] == stopped.x, "{name}: {out}");
            assert_eq!(out.evaluations, 40 + points.len(), "{name}");
            assert!(points[1].iter().zip(&stopped.x).all(|(a, b)| (a - b).abs() <= 0.25), "{name}");
        }
    }
}

#[test]
fn a_gradient_that_has_been_mended_is_not_taken_from_the_journal() {
    let wrong = |x: &[f64], g: &mut [f64]| {
        let value = rosenbrock(x, g);
        g[0] *= -3.0;
        value
    };
    let folder = folder();
    let minimizer = saving(&Minimizer::new(), folder.path());
    assert_eq!(
        solve(&minimizer.clone().max_evaluations(4), &wrong, true).0.status,
        Status::MaxEvaluations
    );
    let (out, _) = solve(&minimizer.clone().max_evaluations(1), &rosenbrock, true);
    let mut g = [0.0; N];
    assert_eq!((out.value, &out.gradient[..]), (rosenbrock(&out.x, &mut g), &g[..]));
    assert!(solve(&minimizer, &rosenbrock, true).0.converged());
}

#[test]
fn a_run_too_large_for_a_journal_still_finishes_its_check() {
    const LARGE: usize = 70_000;
    let bowl = |x: &[f64], g: &mut [f64]| {
        g.iter_mut().zip(x).enumerate().for_each(|(i, (g, x))| *g = (1 + i % 7) as f64 * x);
        0.5 * x.iter().zip(&*g).map(|(x, g)| x * g).sum::<f64>()
    };
    // At a start with no slope, the check takes the most probes.
    let unbroken = Minimizer::new().minimize(vec![0.0; LARGE], bowl).unwrap();
    let folder = folder();
    let minimizer = saving(&Minimizer::new(), folder.path()).max_evaluations(5);
    let (out, slices) = until_finished(|| minimizer.minimize(vec![0.0; LARGE], bowl).unwrap());
    assert!(out.converged() && unbroken.evaluations > 10, "{unbroken}");
    // Only the third slice knows that it needs a journal.
    assert!(out.evaluations <= unbroken.evaluations + slices + 2 * 4, "{out}");
}

/// It was stopped after 30 calls, within a gradient, and had itself resumed the file `1-pairs`. Whatever becomes
/// of the solver's rules, it must lead to the minimum.
#[test]
fn an_earlier_file_with_a_journal_opens_and_resumes() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/checkpoints");
    let checkpoint = Checkpoint::load(format!("{folder}/1-journal.safetensors")).unwrap();
    assert!(checkpoint.has_journal());
    let start = vec![0.0_f64; 6];
    let objective =
        FiniteDifferences::new(&start, Differences::Forward, |x| chain(x, &mut [0.0; 6]));
    let out =
        Minimizer::new().resume(&checkpoint).minimize_objective(start, objective.unwrap()).unwrap();
    assert!(out.is_minimum() && (out.x[0] - 6.0 / 7.0).abs() < 1e-5, "{out}");
}
