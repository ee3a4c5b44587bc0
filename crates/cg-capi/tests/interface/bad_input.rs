use crate::common::*;
use cg_capi::Status::*;
use cg_capi::*;
use std::ptr::{null, null_mut};

#[test]
fn a_refused_option_fails_every_solve_until_it_is_mended() {
    type Setter = fn(Option<&mut Solver>, bool) -> Status;
    fn pick<T>(bad: bool, wrong: T, right: T) -> T {
        if bad { wrong } else { right }
    }
    const ONES: &[f64; N] = &[1.0; N];
    let cases: [(Setter, &str); 14] = [
        (
            |s, bad| unsafe { cgs_set_method(s, pick(bad, null(), c"hz".as_ptr())) },
            "`id` is a null",
        ),
        (
            |s, bad| unsafe { cgs_set_method(s, pick(bad, c"h\xff", c"hz").as_ptr()) },
            "unknown method",
        ),
        (
            |s, bad| unsafe { cgs_set_method(s, pick(bad, c"lbfgs", c"hz").as_ptr()) },
            "cgs_set_memory",
        ),
        (|s, bad| cgs_set_memory(s, pick(bad, usize::MAX, 3)), "1000"),
        (|s, bad| cgs_set_gradient_tolerance(s, pick(bad, f64::NAN, 1e-5)), "tolerance = NaN"),
        (|s, bad| cgs_set_relative_gradient_tolerance(s, pick(bad, -1.0, 1e-5)), "tolerance = -1"),
        (|s, bad| cgs_set_value_tolerance(s, pick(bad, f64::INFINITY, 0.0)), "tolerance = inf"),
        (|s, bad| cgs_set_gradient_norm(s, pick(bad, 2, 0)), "norm = 2"),
        (|s, bad| cgs_set_max_evaluations(s, pick(bad, 0, usize::MAX)), "max_evaluations = 0"),
        (|s, bad| cgs_set_max_time(s, pick(bad, f64::NAN, f64::INFINITY)), "max_time = NaN"),
        (|s, bad| cgs_set_max_step(s, pick(bad, 0.0, f64::INFINITY)), "max_step = 0"),
        (|s, bad| cgs_set_differences(s, pick(bad, -1, 1)), "formula = -1"),
        (|s, bad| unsafe { cgs_set_bounds(s, pick(bad, N, 0), ONES.as_ptr(), null()) }, "`upper`"),
        (
            |s, bad| unsafe {
                cgs_set_diagonal_preconditioner(s, N, pick(bad, &[0.0; N], ONES).as_ptr())
            },
            "diagonal[0] = 0",
        ),
    ];
    for (set, words) in cases {
        assert_eq!(set(None, false), CgsInvalidArgument);
        let mut handle = Handle::new();
        assert_eq!(set(handle.get(), true), CgsInvalidArgument, "{words}");
        cgs_set_max_iterations(handle.get(), 1000);
        assert_eq!(handle.solve(N), (CgsInvalidArgument, vec![0.0; N]));
        assert!(handle.message().contains(words), "{}", handle.message());
        assert_eq!((set(handle.get(), false), handle.solve(N).0), (OK, OK), "{words}");
    }
}

#[test]
fn null_pointers_give_a_status() {
    let (none, mut handle, mut x) = (Handle(null_mut()), Handle::new(), [0.0; N]);
    assert_eq!(none.solve(N).0, CgsInvalidArgument);
    assert_eq!(none.check_gradient(&x, &mut go_on), CgsInvalidArgument);
    assert_eq!(none.message(), "`solver` is a null pointer");
    assert!(
        cgs_value(None).is_nan() && cgs_evaluations(None) == 0 && cgs_save_error(None).is_null()
    );
    let (s, x) = (handle.0, x.as_mut_ptr());
    let refused = |status, name: &str| {
        assert_eq!(status, CgsInvalidArgument);
        assert_eq!(handle.message(), format!("`{name}` is a null pointer"));
    };
    unsafe {
        refused(cgs_minimize(s, N, null_mut(), Some(objective), null_mut()), "x");
        refused(cgs_minimize(s, N, x, None, null_mut()), "objective");
        refused(cgs_minimize_by_differences(s, N, x, None, null_mut()), "function");
        refused(cgs_check_gradient(s, N, null(), Some(objective), null_mut()), "x");
        handle.solve(N);
        refused(cgs_gradient(s.as_mut(), N, null_mut()), "g");
        assert_eq!(cgs_inverse_hessian_times(handle.get(), N, x), CgsInvalidArgument);
    }
}

#[test]
fn wrong_lengths_give_a_status() {
    let (mut handle, mut g) = (Handle::new(), [0.0; N]);
    assert_eq!(unsafe { cgs_gradient(handle.get(), N, g.as_mut_ptr()) }, CgsInvalidArgument);
    unsafe { cgs_set_bounds(handle.get(), 3, [0.0; 3].as_ptr(), [2.0; 3].as_ptr()) };
    assert_eq!(handle.solve(3).0, OK);
    assert_eq!(unsafe { cgs_gradient(handle.get(), N, g.as_mut_ptr()) }, CgsInvalidArgument);
    assert_eq!(handle.solve(N).0, CgsInvalidArgument);
    assert!(handle.message().contains("3 elements") && cgs_value(handle.read()).is_nan());
}

#[test]
fn running_out_of_memory_is_a_status() {
    let (mut handle, mut x) = (Handle::new(), [0.0; N]);
    // As from a negative length.
    let status =
        unsafe { cgs_minimize(handle.0, usize::MAX, x.as_mut_ptr(), Some(objective), null_mut()) };
    assert_eq!(status, CgsOutOfMemory);
    // The pairs would take 480 GB.
    cgs_set_memory(handle.get(), 1000);
    cgs_set_max_iterations(handle.get(), 0);
    assert_eq!(handle.solve(30_000_000).0, CgsOutOfMemory, "{}", handle.message());
    assert_eq!(handle.solve(N).0, CgsMaxIterations);
}

#[test]
fn a_bad_start_leaves_x_alone() {
    let (handle, mut x) = (Handle::new(), [3.0; N]);
    assert_eq!(handle.minimize(&mut x, &mut |_, _, _| 0), CgsBadStart, "f is never written");
    assert_eq!(x, [3.0; N]);
    x[2] = f64::INFINITY;
    assert_eq!(handle.minimize(&mut x, &mut go_on), CgsBadStart);
    assert!(handle.message().contains("x[2] = inf"));
}
