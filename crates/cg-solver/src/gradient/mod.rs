//! Tools for gradients: a checker for a hand-written gradient, and finite differences for an
//! objective that has none.

mod check;
mod differences;

pub use check::{GradientCheck, Mismatch, Verdict, check_gradient};
pub use differences::{Differenced, Differences, FiniteDifferences};

use cg_core::internal::{Interval, SharedBounds};
use cg_core::{Scalar, Vector};

/// The values of `T` that variable `index` may take.
fn interval_of<T: Scalar>(region: Option<&SharedBounds>, index: usize) -> Interval<f64> {
    region.map_or(Interval::WHOLE_LINE, |region| region.interval(index).inward::<T>())
}

fn sum_over_processes(vector: &impl Vector, share: f64) -> f64 {
    let mut sum = [share];
    vector.reduce(&mut sum, &mut []);
    sum[0]
}

fn max_over_processes(vector: &impl Vector, local: f64) -> f64 {
    let mut max = [local];
    vector.reduce(&mut [], &mut max);
    max[0]
}
