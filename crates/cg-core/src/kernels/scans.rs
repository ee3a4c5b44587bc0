//! Simple loops over a vector, which each run needs once.

use crate::Scalar;

pub(super) fn fill<T: Scalar>(v: &mut [T], value: T) {
    v.fill(value);
}

pub(super) fn count_equal<T: Scalar>(v: &[T], value: T) -> usize {
    v.iter().filter(|element| element.to_f64() == value.to_f64()).count()
}
