//! `tests/installed/constraints.f90` solves with each form. These are the other endings.

use crate::common::{Handle, N, OK, go_on};
use cg_capi::*;
use std::ffi::{c_int, c_void};
use std::ptr::{null, null_mut};

/// Its data, if it has any, counts down the calls that are left.
unsafe extern "C" fn radius(
    n: usize,
    x: *const f64,
    _: usize,
    c: *mut f64,
    data: *mut c_void,
) -> c_int {
    unsafe { *c = std::slice::from_raw_parts(x, n).iter().map(|x| x * x).sum() };
    let Some(left) = (unsafe { data.cast::<i32>().as_mut() }) else { return 0 };
    *left -= 1;
    if *left < 0 { 7 } else { 0 }
}

fn add_budget(handle: &mut Handle, n: usize) -> Status {
    unsafe { cgs_add_linear_constraints(handle.get(), 1, &1.0, &1.0, n, vec![1.0; n].as_ptr()) }
}

#[test]
fn differences_reach_the_solution_that_the_gradient_does() {
    let mut handle = Handle::new();
    assert_eq!(add_budget(&mut handle, N), OK);
    let ((status, exact), mut x) = (handle.solve(N), [0.0; N]);
    assert_eq!([status, handle.by_differences(&mut x, &mut go_on)], [OK; 2]);
    assert!(x.iter().zip(&exact).all(|(a, b)| (a - b).abs() < 1e-5));
    assert!((x.iter().sum::<f64>() - 1.0).abs() < 1e-8 && cgs_violation(handle.read()) < 1e-8);
    assert_eq!(cgs_is_minimum(handle.read()), 1);
    assert_eq!(
        unsafe { cgs_multipliers(handle.get(), 2, x.as_mut_ptr()) },
        Status::CgsInvalidArgument
    );
}

#[test]
fn a_refused_constraint_fails_every_solve_until_all_are_cleared() {
    let mut handle = Handle::new();
    let refused = unsafe { cgs_add_linear_constraints(handle.get(), 1, &1.0, &1.0, N, null()) };
    assert_eq!([refused, add_budget(&mut handle, N)], [Status::CgsInvalidArgument, OK]);
    assert_eq!(handle.solve(N).0, Status::CgsInvalidArgument);
    assert!(handle.message().contains("`a` is a null pointer"));
    assert_eq!([cgs_clear_constraints(handle.get()), handle.solve(N).0], [OK; 2]);
}

#[test]
fn a_matrix_of_another_shape_is_refused_and_x_is_left() {
    let mut handle = Handle::new();
    add_budget(&mut handle, N + 1);
    assert_eq!(handle.solve(N), (Status::CgsInvalidArgument, vec![0.0; N]));
    assert!(handle.message().contains("constraint 0 is invalid"));
    cgs_clear_constraints(handle.get());
    let f = Some(radius as _);
    unsafe { cgs_add_sparse_constraints(handle.get(), 1, &1.0, &1.0, 1, &1, &0, f, f, null_mut()) };
    assert_eq!(handle.solve(N).0, Status::CgsInvalidArgument);
    assert!(handle.message().contains("(1, 0)"));
}

#[test]
fn a_constraint_can_stop_the_solve() {
    let (mut handle, mut left) = (Handle::new(), 60);
    let data = (&raw mut left).cast();
    unsafe { cgs_add_constraints(handle.get(), 1, &1.0, &1.0, Some(radius), None, data) };
    let (status, x) = handle.solve(N);
    assert_eq!((status, left), (Status::CgsStopped, -1));
    assert!(handle.message().contains("constraints returned 7"));
    assert_eq!(cgs_value(handle.read()), crate::common::value(&x));
}

#[test]
fn a_warm_start_keeps_the_multipliers() {
    let mut handle = Handle::new();
    add_budget(&mut handle, 200);
    cgs_set_warm_start(handle.get(), true);
    let (_, mut x) = handle.solve(200);
    // With a tolerance there is no check, so the right multipliers leave nothing to do.
    cgs_set_gradient_tolerance(handle.get(), 1e-5);
    assert_eq!(handle.minimize(&mut x, &mut go_on), OK);
    assert_eq!(cgs_evaluations(handle.read()), 1);
}
