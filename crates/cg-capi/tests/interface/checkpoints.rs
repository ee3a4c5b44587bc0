use crate::common::*;
use cg_capi::Status::*;
use cg_capi::*;
use std::ffi::CStr;

#[test]
fn a_solve_goes_on_from_its_file_and_refuses_another_problem() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("chain");
    let mut first = saving_to(&path);
    cgs_set_max_iterations(first.get(), 10);
    first.solve(N);
    assert_eq!((first.solve(N).0, cgs_iterations(first.read())), (CgsMaxIterations, 20));
    let second = saving_to(&path);
    assert_eq!(second.solve(N).0, OK);
    assert!(cgs_save_error(second.read()).is_null());

    let saved = std::fs::read(&path).unwrap();
    assert_eq!(second.solve(N + 1), (CgsBadCheckpoint, vec![0.0; N + 1]));
    assert_eq!(second.minimize(&mut [0.5; N], &mut go_on), CgsBadCheckpoint);
    assert!(second.message().contains("another start"));
    assert_eq!(std::fs::read(&path).unwrap(), saved);
    let nested = second.minimize(&mut [0.0; N], &mut |x, f, g| {
        assert_eq!(first.solve(N).0, CgsFileError);
        go_on(x, f, g)
    });
    assert_eq!(nested, OK);
    assert_eq!(saving_to(&folder.path().join("missing/chain")).solve(N).0, CgsFileError);

    let mut warm = Handle::new();
    assert_eq!(unsafe { cgs_set_warm_start_file(warm.get(), c"".as_ptr()) }, CgsFileError);
    assert_eq!(unsafe { cgs_set_warm_start_file(warm.get(), c_path(&path).as_ptr()) }, OK);
    assert_eq!((warm.solve(N).0, warm.solve(N + 1).0), (OK, CgsBadCheckpoint));
}

#[test]
fn a_failure_to_save_costs_neither_the_status_nor_x() {
    let folder = tempfile::tempdir().unwrap();
    let (handle, mut x) = (saving_to(&folder.path().join("chain")), [0.0; N]);
    let status = handle.minimize(&mut x, &mut |x, f, g| {
        let _ = std::fs::remove_dir_all(folder.path());
        go_on(x, f, g)
    });
    assert_eq!((status, x.to_vec()), Handle::new().solve(N));
    let error = unsafe { CStr::from_ptr(cgs_save_error(handle.read())) }.to_str().unwrap();
    assert!(error.contains("chain") && handle.message().contains(error));
}

#[test]
fn a_handle_keeps_the_curvature_for_its_next_solve() {
    let mut handle = Handle::new();
    cgs_set_memory(handle.get(), 50);
    cgs_set_gradient_tolerance(handle.get(), 1e-6);
    cgs_set_warm_start(handle.get(), true);
    let stiffness = |i: usize| 1.0 + (i * i) as f64;
    let calls = [1.0, -2.0].map(|centre| {
        let status = handle.minimize(&mut [0.0; N], &mut |x, f, g| {
            (0..N).for_each(|i| g[i] = stiffness(i) * (x[i] - centre));
            *f = (0..N).map(|i| 0.5 * g[i] * (x[i] - centre)).sum();
            0
        });
        assert_eq!(status, OK);
        cgs_evaluations(handle.read())
    });
    assert!(calls[1] <= 2 && 3 * calls[1] < calls[0], "{calls:?}");
    let mut v: [f64; N] = std::array::from_fn(stiffness);
    assert_eq!(unsafe { cgs_inverse_hessian_times(handle.get(), N, v.as_mut_ptr()) }, OK);
    assert!(v.iter().all(|v| (v - 1.0).abs() < 0.1), "{v:?}");
}
