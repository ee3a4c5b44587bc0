use crate::common::*;
use cg_capi::Status::*;
use cg_capi::*;
use std::ffi::{c_int, c_void};
use std::path::Path;
use std::ptr::{null, null_mut};

fn ask(handle: &mut Handle, n: usize) -> Vec<f64> {
    let count = cgs_batch_size(handle.get());
    let mut points = vec![f64::NAN; count * n];
    assert_eq!(unsafe { cgs_ask(handle.get(), n, count, points.as_mut_ptr()) }, OK);
    points
}

fn tell_batch(handle: &mut Handle, x: &mut [f64], points: &[f64]) -> Status {
    let (n, mut g) = (x.len(), points.to_vec());
    let f: Vec<f64> = points.chunks(n).zip(g.chunks_mut(n)).map(|(x, g)| chain(x, g)).collect();
    unsafe { cgs_tell_batch(handle.get(), n, x.as_mut_ptr(), f.len(), f.as_ptr(), g.as_ptr()) }
}

/// Starts a solve from 0, tells it `calls` values, and returns the next point.
fn begin(handle: &mut Handle, has_gradient: bool, calls: usize) -> Vec<f64> {
    let mut x = vec![0.0; N];
    assert_eq!(handle.start(&mut x, has_gradient), CgsEvaluate);
    (0..calls).for_each(|_| assert_eq!(handle.tell(&mut x), CgsEvaluate));
    x
}

fn stop(handle: &mut Handle, x: &mut [f64]) -> Status {
    unsafe { cgs_stop(handle.get(), x.len(), x.as_mut_ptr()) }
}

fn save(handle: &mut Handle, path: &Path) -> Status {
    unsafe { cgs_save(handle.get(), c_path(path).as_ptr()) }
}

#[test]
fn ask_and_tell_ends_as_the_callback_does_with_every_option() {
    let settings: [fn(Option<&mut Solver>) -> Status; _] = [
        |_| OK,
        |solver| unsafe { cgs_set_method(solver, c"hz".as_ptr()) },
        |solver| cgs_set_memory(solver, 5),
        |solver| cgs_set_full_memory(solver),
        |solver| cgs_set_differences(solver, Differences::CgsForward as c_int),
        |solver| cgs_set_max_evaluations(solver, 40),
        |solver| cgs_set_max_iterations(solver, 7),
        |solver| cgs_set_max_step(solver, 0.1),
        |solver| unsafe { cgs_set_bounds(solver, N, [0.1; N].as_ptr(), [0.5; N].as_ptr()) },
        |solver| {
            let diagonal: [f64; N] = std::array::from_fn(|i| 1.0 + i as f64);
            unsafe { cgs_set_diagonal_preconditioner(solver, N, diagonal.as_ptr()) }
        },
    ];
    for (case, set) in settings.iter().enumerate() {
        for has_gradient in [true, false] {
            let mut handle = Handle::new();
            assert_eq!(set(handle.get()), OK);
            let (expected, message) = (handle.called_back(N, has_gradient), handle.message());
            let status = match case {
                5 => CgsMaxEvaluations,
                6 => CgsMaxIterations,
                _ => OK,
            };
            assert_eq!(expected.status, status, "{case} {has_gradient}: {message}");
            assert_eq!(handle.told(N, has_gradient), expected, "{case} {has_gradient}");
            assert_eq!((handle.message(), cgs_batch_size(handle.get())), (message, 0));

            cgs_set_batches(handle.get(), true);
            let (mut x, mut largest) = (vec![0.0; N], 0);
            let mut status = handle.start(&mut x, has_gradient);
            while status == CgsEvaluate {
                let points = ask(&mut handle, N);
                assert_eq!(points[..N], x);
                largest = largest.max(points.len() / N);
                status = tell_batch(&mut handle, &mut x, &points);
            }
            assert_eq!(handle.ending(status, x), expected, "{case} {has_gradient}");
            assert!(case > 0 || largest >= N);
        }
    }
}

#[cfg(feature = "sparse")]
#[test]
fn a_sparse_hessian_is_found_as_with_the_callback() {
    let mut handle = Handle::new();
    let plain = handle.called_back(300, true);
    cgs_set_find_sparsity(handle.get(), true);
    let told = handle.told(300, true);
    assert!(told.status == OK && told.value < 1e-9, "{}", handle.message());
    assert!(told == handle.called_back(300, true) && told != plain);
}

#[test]
fn a_bad_call_leaves_the_solve_as_it_was() {
    let mut handle = Handle::new();
    cgs_set_batches(handle.get(), true);
    let mut x = vec![0.0; N];
    let mut status = handle.start(&mut x, true);
    while status == CgsEvaluate {
        let (points, count) = (ask(&mut handle, N), cgs_batch_size(handle.get()));
        let (at, some) = (x.as_mut_ptr(), points.as_ptr());
        for (n, x, count, f, g, fault) in [
            (N - 1, at, count, some, some, "n = 11; it must have 12"),
            (N, at, count + 1, some, some, "cgs_batch_size"),
            (N, at, count - 1, some, some, "cgs_batch_size"),
            (N, null_mut(), count, some, some, "`x` is a null"),
            (N, at, count, null(), some, "`f` is a null"),
            (N, at, count, some, null(), "`g` is a null"),
        ] {
            assert_eq!(
                unsafe { cgs_tell_batch(handle.get(), n, x, count, f, g) },
                CgsInvalidArgument
            );
            assert!(handle.message().contains(fault), "{}", handle.message());
        }
        let refusals = unsafe {
            [
                cgs_ask(handle.get(), N, count + 1, at),
                cgs_ask(handle.get(), N, count, null_mut()),
                cgs_stop(handle.get(), N + 1, at),
                cgs_save(handle.get(), null()),
                cgs_tell(None, N, at, 0.0, some),
            ]
        };
        assert_eq!(refusals, [CgsInvalidArgument; 5]);
        assert!(points == ask(&mut handle, N) && points[..N] == x);
        status = tell_batch(&mut handle, &mut x, &points);
    }
    assert_eq!([handle.tell(&mut x), stop(&mut handle, &mut x)], [CgsInvalidArgument; 2]);
    assert!(handle.message().contains("call cgs_start"));
    assert_eq!(handle.ending(status, x), Handle::new().called_back(N, true));
}

#[test]
fn a_bad_start_ends_the_solve() {
    let mut handle = Handle::new();
    assert_eq!(handle.start(&mut [f64::NAN], true), CgsBadStart);
    let mut x = begin(&mut handle, false, 0);
    assert_eq!(unsafe { cgs_tell(handle.get(), N, x.as_mut_ptr(), f64::NAN, null()) }, CgsBadStart);
    assert_eq!((x, cgs_batch_size(handle.get())), (vec![0.0; N], 0));
    let mut x = begin(&mut handle, true, 0);
    assert_eq!((stop(&mut handle, &mut x), cgs_batch_size(handle.get())), (CgsInvalidArgument, 0));
}

#[test]
fn options_that_need_callbacks_are_refused_by_name() {
    unsafe extern "C" fn observer(
        _: *const Iteration,
        _: usize,
        _: *const f64,
        _: *mut c_void,
    ) -> c_int {
        unreachable!()
    }
    unsafe extern "C" fn test(
        _: usize,
        _: *const f64,
        _: f64,
        _: *const f64,
        _: *mut c_void,
    ) -> c_int {
        unreachable!()
    }
    #[cfg(feature = "sparse")]
    unsafe extern "C" fn hessian(
        _: usize,
        _: *const f64,
        _: usize,
        _: *mut f64,
        _: *mut c_void,
    ) -> c_int {
        unreachable!()
    }
    let check = |name: &str, set: fn(&mut Handle)| {
        let mut handle = Handle::new();
        set(&mut handle);
        assert_eq!(handle.start(&mut [0.0; N], true), CgsInvalidArgument);
        assert!(handle.message().contains(name), "{}", handle.message());
    };
    check("constraints", constrain);
    check("an observer", |it| _ = cgs_set_observer(it.get(), Some(observer), null_mut()));
    check("a stop test", |it| _ = cgs_set_stop_test(it.get(), Some(test), null_mut()));
    check("preconditioner", |it| _ = cgs_set_preconditioner(it.get(), Some(function), null_mut()));
    #[cfg(feature = "sparse")]
    check("a Hessian", |it| {
        _ = unsafe { cgs_set_hessian(it.get(), N, 1, &0, &0, 0, Some(hessian), null_mut()) }
    });
}

#[test]
fn a_stopped_solve_has_its_best_point() {
    for calls in 1..40 {
        let (mut handle, mut x, mut best) = (Handle::new(), vec![0.0; N], f64::INFINITY);
        handle.start(&mut x, true);
        for _ in 0..calls {
            best = best.min(value(&x));
            handle.tell(&mut x);
        }
        assert_eq!((stop(&mut handle, &mut x), value(&x)), (CgsStopped, best));
        assert_eq!((cgs_value(handle.read()), cgs_evaluations(handle.read())), (best, calls));

        let mut x = begin(&mut handle, false, calls);
        assert_eq!((stop(&mut handle, &mut x), value(&x)), (CgsStopped, cgs_value(handle.read())));
        assert_eq!(cgs_evaluations(handle.read()), calls);
    }
}

#[test]
fn a_solve_is_saved_and_resumed_at_any_time() {
    for has_gradient in [true, false] {
        let unbroken = Handle::new().called_back(N, has_gradient);
        for calls in [2, 3, 17, 30, unbroken.evaluations - 1] {
            let folder = tempfile::tempdir().unwrap();
            let path = |name| folder.path().join(name);
            for mut handle in [Handle::new(), saving_to(&path("own"))] {
                let x = begin(&mut handle, has_gradient, calls);
                assert_eq!(save(&mut handle, &path("missing/copy")), CgsFileError);
                assert_eq!(save(&mut handle, &path("copy")), OK);
                if path("own").exists() {
                    assert_eq!(save(&mut handle, &path("own")), OK, "{}", handle.message());
                }
                assert_eq!(handle.tell_to_the_end(CgsEvaluate, x), unbroken);
                let mut resumed = saving_to(&path("copy")).told(N, has_gradient);
                resumed.evaluations -= 1;
                assert_eq!(resumed, unbroken, "{has_gradient} {calls}");
            }
        }
    }
}

#[test]
fn a_large_solve_that_is_saved_after_every_call_still_converges() {
    let folder = tempfile::tempdir().unwrap();
    let (path, mut handle, mut x) = (folder.path().join("chain"), Handle::new(), vec![0.9; 40_000]);
    assert_eq!(save(&mut handle, &path), CgsInvalidArgument);
    cgs_set_gradient_tolerance(handle.get(), 1e-2);
    assert_eq!(handle.minimize(&mut x.clone(), &mut go_on), OK);
    let (unbroken, mut calls) = (cgs_evaluations(handle.read()), 0);
    let mut status = handle.start(&mut x, true);
    while status == CgsEvaluate && calls < unbroken + unbroken / 20 {
        assert_eq!((save(&mut handle, &path), path.exists()), (OK, calls > 0));
        (status, calls) = (handle.tell(&mut x), calls + 1);
    }
    assert_eq!((status, cgs_evaluations(handle.read())), (OK, calls));
    assert_eq!(save(&mut handle, &path), CgsInvalidArgument);
    cgs_set_resume(handle.get(), true);
    let status = handle.start(&mut x, true);
    let x = handle.tell_to_the_end(status, x).x;
    assert_eq!(save(&mut handle, &path), OK);
    assert_eq!(cg_solver::Checkpoint::load(&path).unwrap().x::<f64>(), x);
}

#[test]
fn freeing_or_restarting_a_handle_saves_its_solve_and_releases_the_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("chain");
    let mut expected = Handle::new().called_back(N, false);
    begin(&mut saving_to(&path), false, 30);
    let mut handle = saving_to(&path);
    begin(&mut handle, false, 30);
    begin(&mut handle, false, 30);
    expected.evaluations += 3;
    assert_eq!((handle.called_back(N, false), cgs_batch_size(handle.get())), (expected, 0));
}

#[test]
fn a_handle_may_change_threads_between_calls() {
    struct Sent(Handle);
    unsafe impl Send for Sent {}
    let mut sent = Sent(Handle::new());
    cgs_set_memory(sent.0.get(), 20);
    let expected = sent.0.called_back(200, true);
    let mut x = vec![0.0; 200];
    let mut status = sent.0.start(&mut x, true);
    while status == CgsEvaluate {
        let (sent, tell) = (&mut sent, |sent: &mut Sent, x: &mut [f64]| sent.0.tell(x));
        status = std::thread::scope(|scope| scope.spawn(|| tell(sent, &mut x)).join().unwrap());
    }
    assert_eq!(sent.0.ending(status, x), expected);
}
