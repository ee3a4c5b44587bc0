use crate::common::*;
use cg_capi::*;
use cg_solver::{Bounds, Minimizer, Outcome};
use std::ffi::{c_int, c_void};
use std::ptr::null_mut;
use std::time::Duration;

fn assert_same(handle: &mut Handle, x: &[f64], expected: &Outcome<Vec<f64>>) {
    assert_eq!(handle.message(), expected.to_string());
    let mut g = vec![0.0; x.len()];
    assert_eq!(unsafe { cgs_gradient(handle.get(), g.len(), g.as_mut_ptr()) }, OK);
    assert_eq!((x, g), (&expected.x[..], expected.gradient.clone()));
    let s = handle.read();
    assert_eq!(cgs_is_minimum(s), i32::from(expected.is_minimum()));
    assert_eq!(cgs_checked(s), i32::from(expected.checked()));
    assert_eq!((cgs_value(s), cgs_gradient_norm(s)), (expected.value, expected.gradient_norm));
    assert_eq!(
        (cgs_iterations(s), cgs_evaluations(s)),
        (expected.iterations, expected.evaluations)
    );
}

#[test]
fn each_option_gives_the_bits_of_rust() {
    use Status::*;
    type Setter = fn(Option<&mut Solver>) -> Status;
    let new = Minimizer::new;
    let below_half = Bounds::new(vec![-1.0; N], vec![0.5; N]).unwrap();
    let cases: [(Setter, Minimizer, Status); 16] = [
        (|s| unsafe { cgs_set_method(s, c"default".as_ptr()) }, new(), OK),
        (|s| unsafe { cgs_set_method(s, c"hz".as_ptr()) }, Minimizer::named("hz").unwrap(), OK),
        (|s| cgs_set_memory(s, 7), new().memory(7), OK),
        (|s| cgs_set_costly_objective(s), new().costly_objective(), OK),
        (
            |mut s| {
                cgs_set_memory_limit(s.as_deref_mut(), 3 * 16 * N);
                cgs_set_costly_objective(s)
            },
            new().costly_objective().memory_limit(3 * 16 * N),
            OK,
        ),
        (|s| cgs_set_full_memory(s), new().full_memory(), OK),
        (|s| cgs_set_learn_scaling(s, false), new().learn_scaling(false), OK),
        (|s| cgs_set_gradient_tolerance(s, 0.1), new().gradient_tolerance(0.1), OK),
        (
            |s| cgs_set_relative_gradient_tolerance(s, 0.1),
            new().relative_gradient_tolerance(0.1),
            OK,
        ),
        (|s| cgs_set_gradient_norm(s, 1), new().gradient_norm(cg_solver::Norm::Euclidean), OK),
        (|s| cgs_set_value_tolerance(s, 1e-3), new().value_tolerance(1e-3), CgsSmallChange),
        (|s| cgs_set_max_iterations(s, 5), new().max_iterations(5), CgsMaxIterations),
        (|s| cgs_set_max_evaluations(s, 9), new().max_evaluations(9), CgsMaxEvaluations),
        (|s| cgs_set_max_time(s, 0.0), new().max_time(Duration::ZERO), CgsMaxTime),
        (|s| cgs_set_max_step(s, 0.01), new().max_step(0.01), OK),
        (
            |s| unsafe { cgs_set_bounds(s, N, [-1.0; N].as_ptr(), [0.5; N].as_ptr()) },
            new().bounds(below_half),
            OK,
        ),
    ];
    for (set, minimizer, status) in cases {
        let mut handle = Handle::new();
        assert_eq!(set(handle.get()), OK);
        let expected = minimizer.minimize(vec![0.0; N], chain).unwrap();
        for _ in 0..2 {
            let (found, x) = handle.solve(N);
            assert_eq!(found, status, "{expected}");
            assert_same(&mut handle, &x, &expected);
        }
    }
}

#[test]
fn differences_give_the_bits_of_rust() {
    use cg_solver::Differences::{Central, Forward};
    for (code, formula) in [(Differences::CgsCentral, Central), (Differences::CgsForward, Forward)]
    {
        let (mut handle, mut x) = (Handle::new(), [0.0; N]);
        cgs_set_differences(handle.get(), code as c_int);
        assert_eq!(handle.by_differences(&mut x, &mut go_on), OK);
        let expected = Minimizer::new().minimize_by_differences(vec![0.0; N], formula, value);
        assert_same(&mut handle, &x, &expected.unwrap());
    }
}

/// Counts down its data, and asks to stop at 0.
unsafe fn count_down(data: *mut c_void) -> c_int {
    let left = unsafe { &mut *data.cast::<usize>() };
    *left -= 1;
    c_int::from(*left == 0)
}

unsafe extern "C" fn divide(n: usize, g: *const f64, out: *mut f64, data: *mut c_void) -> c_int {
    (0..n).for_each(|i| unsafe { *out.add(i) = *g.add(i) / (1 + i) as f64 });
    unsafe { count_down(data) }
}

#[test]
fn preconditioners_give_the_bits_of_rust() {
    let diagonal: Vec<f64> = (1..=N).map(|i| i as f64).collect();
    let start = || Minimizer::new().start(vec![0.0; N], chain).unwrap();
    let (mut handle, mut left) = (Handle::new(), usize::MAX);

    unsafe { cgs_set_diagonal_preconditioner(handle.get(), N, diagonal.as_ptr()) };
    let (status, x) = handle.solve(N);
    assert_eq!(status, OK);
    assert_same(&mut handle, &x, &start().precondition_diagonal(&diagonal).unwrap().finish());

    cgs_set_preconditioner(handle.get(), Some(divide), (&raw mut left).cast());
    let (status, x) = handle.solve(N);
    assert_eq!(status, OK);
    let run = start().precondition(|g, out| (0..N).for_each(|i| out[i] = g[i] / diagonal[i]));
    assert_same(&mut handle, &x, &run.finish());

    cgs_set_preconditioner(handle.get(), None, null_mut());
    let (status, x) = handle.solve(N);
    assert_eq!(status, OK);
    assert_same(&mut handle, &x, &start().finish());
}

#[test]
fn an_objective_that_stops_gets_the_best_point() {
    let handle = Handle::new();
    for last in 1..30 {
        let (mut x, mut values) = ([0.0; N], Vec::new());
        let status = handle.minimize(&mut x, &mut |x, f, g| {
            values.push(chain(x, g));
            *f = if values.len() == last { -1.0 } else { values[values.len() - 1] };
            if values.len() == last { 7 } else { 0 }
        });
        assert_eq!((status, values.len()), (Status::CgsStopped, last));
        assert_eq!(handle.message(), "stopped because the objective returned 7");
        let best = values[..last - 1].iter().copied().fold(values[0], f64::min);
        assert_eq!(value(&x), best);
        assert!(last == 1 || cgs_value(handle.read()) == best);
    }
}

#[test]
fn a_stop_within_differences_is_the_last_call() {
    let handle = Handle::new();
    for last in [2, 9, 100, 107, 333] {
        let (mut x, mut calls) = ([0.0; N], 0);
        let status = handle.by_differences(&mut x, &mut |x, f, g| {
            calls += 1;
            go_on(x, f, g) + c_int::from(calls == last)
        });
        assert_eq!(
            (status, calls, cgs_evaluations(handle.read())),
            (Status::CgsStopped, last, last)
        );
        assert!(value(&x) == cgs_value(handle.read()) && value(&x) <= value(&[0.0; N]));
    }
}

#[test]
fn an_observer_or_a_preconditioner_can_stop() {
    unsafe extern "C" fn watch(
        at: *const Iteration,
        n: usize,
        x: *const f64,
        data: *mut c_void,
    ) -> c_int {
        let (at, x) = unsafe { (*at, std::slice::from_raw_parts(x, n)) };
        assert!(at.estimated || at.value == value(x));
        unsafe { count_down(data) }
    }
    let (mut handle, mut left) = (Handle::new(), [5_usize, 3]);
    let [steps, products] = left.each_mut().map(|left| std::ptr::from_mut(left).cast());
    cgs_set_observer(handle.get(), Some(watch), steps);
    assert_eq!((handle.solve(N).0, cgs_iterations(handle.read())), (Status::CgsStopped, 5));

    cgs_set_observer(handle.get(), None, null_mut());
    cgs_set_preconditioner(handle.get(), Some(divide), products);
    let (status, x) = handle.solve(N);
    assert_eq!(handle.message(), "stopped because the preconditioner returned 1");
    assert!(status == Status::CgsStopped && value(&x) < value(&[0.0; N]));
}

#[test]
fn a_stop_test_gives_the_bits_of_rust_until_it_is_removed() {
    fn is_near(x: &[f64], f: f64, g: &[f64], target: f64) -> bool {
        f < target && x[0] > 0.99 && g[0].abs() < 0.1
    }
    unsafe extern "C" fn test(
        n: usize,
        x: *const f64,
        f: f64,
        g: *const f64,
        data: *mut c_void,
    ) -> c_int {
        use std::slice::from_raw_parts;
        unsafe { is_near(from_raw_parts(x, n), f, from_raw_parts(g, n), *data.cast()).into() }
    }
    let (mut handle, mut target) = (Handle::new(), 1e-3);
    cgs_set_stop_test(handle.get(), Some(test), (&raw mut target).cast());
    let (status, x) = handle.solve(N);
    let run = Minimizer::new().start(vec![0.0; N], chain).unwrap();
    assert!(status == OK && (1e-8..1e-3).contains(&value(&x)));
    assert_same(&mut handle, &x, &run.until(|x, f, g| is_near(x, f, g, 1e-3)));

    cgs_set_stop_test(handle.get(), None, null_mut());
    assert!(value(&handle.solve(N).1) < 1e-10);
}

#[test]
fn a_callback_may_use_its_own_handle() {
    let (handle, mut x) = (Handle::new(), [0.0; N]);
    let expected = handle.solve(N);
    let status = handle.minimize(&mut x, &mut |x, f, g| {
        cgs_set_max_iterations(unsafe { handle.0.as_mut() }, 1);
        assert_eq!(handle.solve(3).0, Status::CgsMaxIterations);
        go_on(x, f, g)
    });
    assert_eq!((status, x.to_vec()), expected);
}

#[test]
fn separate_handles_work_on_separate_threads() {
    let solve = |n| Handle::new().solve(n);
    std::thread::scope(|scope| {
        for (n, thread) in [20, 30, 40, 300].map(|n| (n, scope.spawn(move || solve(n)))) {
            assert_eq!(thread.join().unwrap(), (OK, solve(n).1));
        }
    });
}

#[test]
fn the_checker_names_a_wrong_element() {
    let handle = Handle::new();
    assert_eq!(handle.check_gradient(&[0.3; N], &mut go_on), OK);
    let status = handle.check_gradient(&[0.3; N], &mut |x, f, g| {
        *f = chain(x, g);
        g[7] *= 2.0;
        0
    });
    assert!(status == Status::CgsInconsistentGradient && handle.message().contains('7'));
    assert_eq!(handle.check_gradient(&[0.3; N], &mut |_, _, _| 1), Status::CgsStopped);
}
