//! Solves that are cut into slices of a few evaluations.

use crate::common::*;
use cg_capi::Status::*;
use cg_capi::*;

const VARIABLES: usize = 4;

/// Calls `slice` until the solve ends, and compares that with the unbroken solve.
fn check(has_gradient: bool, mut slice: impl FnMut() -> Ending) {
    let mut expected = Handle::new().called_back(VARIABLES, has_gradient);
    let mut slices = std::iter::repeat_with(&mut slice).take(expected.evaluations).enumerate();
    let (resumptions, ending) =
        slices.find(|(_, ending)| ending.status != CgsMaxEvaluations).unwrap();
    assert!(resumptions > 0 && expected.status == OK);
    expected.evaluations += resumptions;
    assert_eq!(ending, expected);
}

fn for_each_case(test: impl Fn(usize, bool, &dyn Fn(&mut Handle) -> Ending)) {
    for calls in [5, 10, 23] {
        for has_gradient in [true, false] {
            test(calls, has_gradient, &|handle| handle.called_back(VARIABLES, has_gradient));
            test(calls, has_gradient, &|handle| handle.told(VARIABLES, has_gradient));
        }
    }
}

#[test]
fn slices_through_a_file_end_as_the_unbroken_solve_for_one_more_call_each() {
    for_each_case(|calls, has_gradient, solve| {
        let folder = tempfile::tempdir().unwrap();
        check(has_gradient, || {
            let mut handle = saving_to(&folder.path().join("chain"));
            cgs_set_max_evaluations(handle.get(), calls);
            solve(&mut handle)
        });
    });
}

#[test]
fn slices_on_one_handle_need_no_file() {
    for_each_case(|calls, has_gradient, solve| {
        let mut handle = Handle::new();
        cgs_set_resume(handle.get(), true);
        cgs_set_max_evaluations(handle.get(), calls);
        check(has_gradient, || solve(&mut handle));
        cgs_set_resume(handle.get(), true);
        assert_eq!(solve(&mut handle).evaluations, calls);
    });
}

#[test]
fn a_solve_with_constraints_is_resumed_too() {
    let mut handle = Handle::new();
    constrain(&mut handle);
    let unbroken = handle.called_back(N, true);
    cgs_set_resume(handle.get(), true);
    cgs_set_max_iterations(handle.get(), 3);
    let slices = std::iter::repeat_with(|| handle.called_back(N, true)).take(unbroken.iterations);
    let (resumptions, ending) = slices.enumerate().find(|(_, ending)| ending.status == OK).unwrap();
    assert!(resumptions > 0 && (ending.value - unbroken.value).abs() < 1e-6);
}
