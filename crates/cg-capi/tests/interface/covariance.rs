use crate::common::{Closure, Handle, OK, function, objective};
use cg_capi::*;

/// The matrix, the errors and the correlations at x = 0, each in four elements that start as 7.
fn measure(handle: &Handle, has_gradient: bool, mut closure: Closure) -> (Status, [[f64; 4]; 3]) {
    let (x, data, mut out) = ([0.0; 2], (&raw mut closure).cast(), [[7.0; 4]; 3]);
    let ([m, e, c], x) = (out.each_mut().map(|array| array.as_mut_ptr()), x.as_ptr());
    let status = match has_gradient {
        true => unsafe { cgs_covariance(handle.0, 2, x, Some(objective), data, 0.5, m, e, c) },
        false => unsafe {
            cgs_covariance_by_differences(handle.0, 2, x, Some(function), data, 0.5, m, e, c)
        },
    };
    (status, out)
}

/// The Hessian is [[2, 1], [1, `last`]].
fn bowl(last: f64) -> impl FnMut(&[f64], &mut f64, &mut [f64]) -> i32 {
    move |x, f, g| {
        g.copy_from_slice(&[2.0 * x[0] + x[1], x[0] + last * x[1]]);
        *f = 3.0 + 0.5 * (x[0] * g[0] + x[1] * g[1]);
        0
    }
}

#[test]
fn it_writes_the_inverse_of_the_hessian() {
    let (handle, root) = (Handle::new(), 2_f64.sqrt());
    let expected =
        [[1.0, -1.0, -1.0, 2.0], [1.0, root, 7.0, 7.0], [1.0, -1.0 / root, -1.0 / root, 1.0]];
    for has_gradient in [true, false] {
        let (status, out) = measure(&handle, has_gradient, &mut bowl(1.0));
        assert_eq!(status, OK);
        let mut pairs = out.as_flattened().iter().zip(expected.as_flattened());
        assert!(pairs.all(|(a, b)| (a - b).abs() < 1e-4), "{out:?}");
        assert!(handle.message().contains("-0.707"), "{}", handle.message());
    }
}

#[test]
fn the_handles_bounds_hold() {
    let mut handle = Handle::new();
    unsafe { cgs_set_bounds(handle.get(), 2, [-1.0, 0.0].as_ptr(), [1.0, 0.0].as_ptr()) };
    let (status, [_, errors, _]) = measure(&handle, false, &mut bowl(1.0));
    assert!(status == OK && errors[1] == 0.0 && (errors[0].powi(2) - 0.5).abs() < 1e-4);
}

#[test]
fn a_failure_writes_nothing() {
    let (handle, untouched) = (Handle::new(), [[7.0; 4]; 3]);
    assert_eq!(measure(&handle, true, &mut bowl(0.1)), (Status::CgsNoCovariance, untouched));
    assert!(handle.message().contains("not a minimum"));

    let mut calls = 0;
    let mut stops = |x: &[f64], f: &mut f64, g: &mut [f64]| {
        calls += 1;
        bowl(1.0)(x, f, g) + i32::from(calls == 4)
    };
    assert_eq!(measure(&handle, false, &mut stops), (Status::CgsStopped, untouched));
    assert_eq!(calls, 4);

    let (x, null) = ([0.0].as_ptr(), std::ptr::null_mut());
    let status = unsafe {
        cgs_covariance(
            handle.0,
            1,
            x,
            Some(objective),
            null,
            0.5,
            null.cast(),
            null.cast(),
            null.cast(),
        )
    };
    assert!(status == Status::CgsInvalidArgument && handle.message().contains("`matrix`"));
}

#[test]
fn noise_has_a_status_of_its_own() {
    let handle = Handle::new();
    let mut noisy = |x: &[f64], f: &mut f64, _: &mut [f64]| {
        *f = x[0].cosh() + x[1].cosh() + 0.1 * (1e12 * (x[0] + 0.7 * x[1]) + 1.0).sin();
        0
    };
    assert_eq!(measure(&handle, false, &mut noisy).0, Status::CgsNoProgress);
    assert!(handle.message().contains("too noisy"));
}
