//! Sparse Hessians, in a library that has them and in one that has not.

use crate::common::{Handle, OK};
use cg_capi::*;
use std::ffi::{c_int, c_void};
use std::ptr::{null, null_mut};

const N: usize = 500;

/// The diagonal and then the lower triangle of a chain, counting from 1.
fn set_chain(handle: &mut Handle, hessian: Hessian, data: *mut c_void) -> Status {
    let n = N as c_int;
    let (rows, columns): (Vec<_>, Vec<_>) =
        (1..=n).map(|i| (i, i)).chain((1..n).map(|i| (i + 1, i))).unzip();
    unsafe {
        cgs_set_hessian(
            handle.get(),
            N,
            rows.len(),
            rows.as_ptr(),
            columns.as_ptr(),
            1,
            hessian,
            data,
        )
    }
}

#[test]
fn bad_elements_are_refused() {
    let mut handle = Handle::new();
    for (row, columns, first, words) in [
        (3, &0 as *const c_int, 0, "rows[0] = 3; it must be from 0 to 2"),
        (1, &0, 1, "columns[0] = 0; it must be from 1 to 3"),
        (c_int::MIN, &1, 1, "rows[0] = -2147483648"),
        (0, &0, 2, "first_index = 2"),
        (0, null(), 0, "`columns` is a null pointer"),
    ] {
        let status =
            unsafe { cgs_set_hessian(handle.get(), 3, 1, &row, columns, first, None, null_mut()) };
        assert_eq!(status, Status::CgsInvalidArgument);
        assert!(handle.message().contains(words), "{}", handle.message());
    }
    assert_eq!(handle.solve(3).0, Status::CgsInvalidArgument);
    assert_eq!(cgs_set_find_sparsity(handle.get(), false), OK);
    assert_eq!(handle.solve(3).0, OK);
}

#[cfg(not(feature = "sparse"))]
#[test]
fn a_library_without_the_feature_says_how_to_get_it() {
    let mut handle = Handle::new();
    assert_eq!(cgs_set_find_sparsity(handle.get(), true), Status::CgsInvalidArgument);
    assert_eq!(set_chain(&mut handle, None, null_mut()), Status::CgsInvalidArgument);
    assert!(handle.message().contains("-DCG_SOLVER_SPARSE=ON"));
}

/// The Hessian of [`string`]. Its data is the code to return.
#[cfg(feature = "sparse")]
unsafe extern "C" fn values(
    n: usize,
    _: *const f64,
    count: usize,
    out: *mut f64,
    data: *mut c_void,
) -> c_int {
    let (diagonal, below) = unsafe { std::slice::from_raw_parts_mut(out, count) }.split_at_mut(n);
    diagonal.fill(2.0);
    below.fill(-1.0);
    unsafe { *data.cast() }
}

/// Its ends are held at 0 and 1, so it is straight at its minimum.
#[cfg(feature = "sparse")]
fn string(x: &[f64], f: &mut f64, g: &mut [f64]) -> c_int {
    let stretch = |i: usize| x.get(i).unwrap_or(&1.0) - if i > 0 { x[i - 1] } else { 0.0 };
    g.iter_mut().enumerate().for_each(|(i, g)| *g = stretch(i) - stretch(i + 1));
    *f = (0..=x.len()).map(|i| 0.5 * stretch(i).powi(2)).sum();
    0
}

#[cfg(feature = "sparse")]
#[test]
fn a_chain_is_solved_in_a_few_calls_however_its_hessian_is_known() {
    let (mut handle, mut codes) = (Handle::new(), [0, 7]);
    let [go_on, stop] = codes.each_mut().map(|code: &mut c_int| (&raw mut *code).cast());
    for (way, most_calls) in [15, 21, 35].into_iter().enumerate() {
        let status = match way {
            0 => set_chain(&mut handle, Some(values), go_on),
            1 => set_chain(&mut handle, None, null_mut()),
            _ => cgs_set_find_sparsity(handle.get(), true),
        };
        let mut x = vec![0.0; N];
        assert_eq!([status, handle.minimize(&mut x, &mut string)], [OK; 2]);
        assert!(cgs_evaluations(handle.read()) <= most_calls, "{}", handle.message());
        assert!((x[99] - 100.0 / 501.0).abs() < 1e-6);
    }

    set_chain(&mut handle, Some(values), stop);
    assert_eq!(handle.minimize(&mut [0.0; N], &mut string), Status::CgsStopped);
    assert_eq!(handle.message(), "stopped because the Hessian returned 7");
    assert_eq!(handle.minimize(&mut [0.0; 4], &mut string), Status::CgsInvalidArgument);
    assert_eq!(handle.message(), "the Hessian was set for n = 500, but x has n = 4");
}

#[cfg(feature = "sparse")]
#[test]
fn with_constraints_the_pattern_is_used_and_the_values_are_refused() {
    // Holding x[99] at 1/2 makes the string straight on either side of it.
    let pinned = |set: &dyn Fn(&mut Handle) -> Status| {
        let (mut handle, mut row) = (Handle::new(), [0.0; N]);
        row[99] = 1.0;
        cgs_set_costly_objective(handle.get());
        unsafe { cgs_add_linear_constraints(handle.get(), 1, &0.5, &0.5, N, row.as_ptr()) };
        assert_eq!(set(&mut handle), OK);
        handle
    };
    let calls = |handle: Handle| {
        let mut x = [0.0; N];
        assert_eq!(handle.minimize(&mut x, &mut string), OK, "{}", handle.message());
        assert!((x[49] - 0.25).abs() < 1e-5 && (x[299] - (0.5 + 100.0 / 401.0)).abs() < 1e-5);
        cgs_evaluations(handle.read())
    };
    let given = calls(pinned(&|handle| set_chain(handle, None, null_mut())));
    let [found, never] = [true, false]
        .map(|enabled| calls(pinned(&|handle| cgs_set_find_sparsity(handle.get(), enabled))));
    // Without a factor, each call carries the pull of the pin only one variable further.
    assert!(given <= 31 && found <= 49 && never > 400, "{given}, {found} and {never} calls");

    let handle = pinned(&|handle| set_chain(handle, Some(values), null_mut()));
    assert_eq!(handle.minimize(&mut [0.0; N], &mut string), Status::CgsInvalidArgument);
    assert!(handle.message().contains("give cgs_set_hessian a null function"));
}
