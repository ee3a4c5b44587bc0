//! Non-generic entry points to the passes, for `f32` and `f64`.
//!
//! A generic function is compiled in the crate that uses it, at that crate's optimisation level, which
//! is 0 in a user's debug build. These entry points are not generic, so they are compiled at this
//! crate's level. A release build optimises every crate, so there the passes for `f32` are compiled
//! only in the programs that use them.

use super::{Carry, Combine, Driver, Learn, Measure, Place, Rescale, Slope, scans};

macro_rules! compile_for_both_precisions {
    ($($name:ident: $Pass:ident),*) => {
        /// The passes for one element type. This is a supertrait of [`Scalar`](crate::Scalar).
        pub trait Compiled: Sized {
            $(fn $name(driver: &mut Driver, pass: $Pass<'_, Self>, totals: &mut [f64]);)*
            fn fill_elements(v: &mut [Self], value: Self);
            fn count_equal_elements(v: &[Self], value: Self) -> usize;
        }

        // An inline function is compiled only where it is used.
        #[cfg(not(debug_assertions))]
        compile_for_both_precisions!(@for f32, inline, $($name: $Pass),*);
        #[cfg(debug_assertions)]
        compile_for_both_precisions!(@for f32, inline(never), $($name: $Pass),*);
        compile_for_both_precisions!(@for f64, inline(never), $($name: $Pass),*);
    };
    (@for $T:ty, $inlining:meta, $($name:ident: $Pass:ident),*) => {
        impl Compiled for $T {
            $(#[$inlining]
            fn $name(driver: &mut Driver, pass: $Pass<'_, Self>, totals: &mut [f64]) {
                driver.run(pass, totals);
            })*

            #[$inlining]
            fn fill_elements(v: &mut [Self], value: Self) {
                scans::fill(v, value);
            }

            #[$inlining]
            fn count_equal_elements(v: &[Self], value: Self) -> usize {
                scans::count_equal(v, value)
            }
        }
    };
}

compile_for_both_precisions!(
    run_slope: Slope,
    run_measure: Measure,
    run_combine: Combine,
    run_place: Place,
    run_learn: Learn,
    run_rescale: Rescale,
    run_carry: Carry
);
