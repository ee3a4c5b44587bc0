//! Agreeing among the processes of a distributed run.

use crate::Error;
use cg_core::Vector;

/// Whether `flag` is set on any process.
pub(in crate::engine) fn any(vector: &impl Vector, flag: bool) -> bool {
    sum(vector, f64::from(flag)) > 0.0
}

pub(in crate::engine) fn sum(vector: &impl Vector, share: f64) -> f64 {
    let mut sum = [share];
    vector.reduce(&mut sum, &mut []);
    sum[0]
}

pub(in crate::engine) fn max(vector: &impl Vector, local: f64) -> f64 {
    let mut max = [local];
    vector.reduce(&mut [], &mut max);
    max[0]
}

/// Fails on every process if `result` is an error on any.
pub(crate) fn agree<T>(vector: &impl Vector, result: Result<T, Error>) -> Result<T, Error> {
    if any(vector, result.is_err()) { result.and(Err(Error::OtherProcess)) } else { result }
}
