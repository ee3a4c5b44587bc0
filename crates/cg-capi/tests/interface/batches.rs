use crate::common::*;
use cg_capi::Status::*;
use cg_capi::*;
use std::ffi::{c_int, c_void};
use std::slice::{from_raw_parts, from_raw_parts_mut};

#[derive(Default)]
struct Log {
    sizes: Vec<usize>,
    /// The first batch of several points fails, once there have been this many batches.
    fails_after: Option<usize>,
}

unsafe extern "C" fn chains(
    n: usize,
    count: usize,
    x: *const f64,
    f: *mut f64,
    g: *mut f64,
    data: *mut c_void,
) -> c_int {
    let log = unsafe { &mut *data.cast::<Log>() };
    let fails = count > 1 && log.fails_after.is_some_and(|batches| log.sizes.len() >= batches);
    log.sizes.push(count);
    for k in (0..count).rev() {
        let value =
            unsafe { chain(from_raw_parts(x.add(k * n), n), from_raw_parts_mut(g.add(k * n), n)) };
        unsafe { *f.add(k) = if fails { -1.0 } else { value } };
    }
    7 * c_int::from(fails)
}

unsafe extern "C" fn values(
    n: usize,
    count: usize,
    x: *const f64,
    f: *mut f64,
    data: *mut c_void,
) -> c_int {
    unsafe { chains(n, count, x, f, vec![0.0; n * count].as_mut_ptr(), data) }
}

fn in_batches(handle: &Handle, has_gradient: bool, log: &mut Log) -> Ending {
    let (mut x, data) = (vec![0.0; N], (&raw mut *log).cast());
    let status = match has_gradient {
        true => unsafe { cgs_minimize_in_batches(handle.0, N, x.as_mut_ptr(), Some(chains), data) },
        false => unsafe {
            cgs_minimize_by_differences_in_batches(handle.0, N, x.as_mut_ptr(), Some(values), data)
        },
    };
    handle.ending(status, x)
}

#[test]
fn batches_have_the_bits_and_counts_of_the_serial_solve() {
    let settings: [fn(&mut Handle); 5] = [
        |_| {},
        |handle| _ = cgs_set_differences(handle.get(), Differences::CgsForward as c_int),
        |handle| _ = cgs_set_max_evaluations(handle.get(), 100),
        |handle| {
            _ = unsafe { cgs_set_bounds(handle.get(), N, [0.0; N].as_ptr(), [0.5; N].as_ptr()) }
        },
        constrain,
    ];
    for (case, set) in settings.iter().enumerate() {
        for has_gradient in [true, false] {
            let (mut handle, mut log) = (Handle::new(), Log::default());
            set(&mut handle);
            let ending = in_batches(&handle, has_gradient, &mut log);
            let is_cut_short = case == 2 && !has_gradient;
            assert_eq!(ending.status, if is_cut_short { CgsMaxEvaluations } else { OK }, "{case}");
            assert_eq!(ending, handle.called_back(N, has_gradient), "{case} {has_gradient}");
            assert_eq!(log.sizes.iter().sum::<usize>(), ending.evaluations);
            assert!(case > 1 || log.sizes.iter().any(|size| *size >= N), "{:?}", log.sizes);
        }
    }
}

#[test]
fn a_batch_that_fails_keeps_the_best_point() {
    for has_gradient in [true, false] {
        let (handle, mut log) = (Handle::new(), Log { fails_after: Some(20), ..Log::default() });
        let ending = in_batches(&handle, has_gradient, &mut log);
        assert_eq!((ending.status, ending.value), (CgsStopped, value(&ending.x)));
        assert!(ending.value < value(&[0.0; N]) && handle.message().contains("returned 7"));
        assert_eq!(log.sizes.iter().sum::<usize>(), ending.evaluations);
    }
}

#[test]
fn a_null_function_is_refused() {
    let (handle, mut x, data) = (Handle::new(), [0.0; N], std::ptr::null_mut());
    assert_eq!(
        unsafe { cgs_minimize_in_batches(handle.0, N, x.as_mut_ptr(), None, data) },
        CgsInvalidArgument
    );
    let status =
        unsafe { cgs_minimize_by_differences_in_batches(handle.0, N, x.as_mut_ptr(), None, data) };
    assert_eq!((status, &*handle.message()), (CgsInvalidArgument, "`function` is a null pointer"));
}
