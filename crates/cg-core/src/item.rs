//! What a container of variables may hold: a real number, or a fixed group of them.

use crate::allocation::{reserved, zeros};
use crate::{OutOfMemory, Scalar};

/// An item of a `Vec`, an array or a matrix that can serve as a [`Vector`](crate::Vector).
///
/// An item is `f32`, `f64`, a complex number of either (with the `complex` feature), or an array of
/// items such as `[f64; 3]`. The solver treats the container as a flat list of real numbers in
/// memory order, with each real part before its imaginary part. Bounds, and the indices in reports
/// and errors, refer to that flat list.
#[diagnostic::on_unimplemented(
    note = "variables are `f32`, `f64`, arrays of those, or `Complex` with the feature `complex`"
)]
pub trait Item: sealed::Sealed + Copy + 'static {
    /// The type of its real numbers.
    type Real: Scalar;

    #[doc(hidden)]
    fn zeroed() -> Self;

    #[doc(hidden)]
    fn reals(items: &[Self]) -> &[Self::Real];

    #[doc(hidden)]
    fn reals_mut(items: &mut [Self]) -> &mut [Self::Real];

    #[doc(hidden)]
    fn try_zeros(count: usize) -> Result<Vec<Self>, OutOfMemory> {
        let mut items = reserved(count)?;
        items.resize(count, Self::zeroed());
        Ok(items)
    }
}

mod sealed {
    pub trait Sealed {}

    impl<T: crate::Scalar> Sealed for T {}
    impl<I: super::Item, const N: usize> Sealed for [I; N] {}
    #[cfg(feature = "complex")]
    impl<T: crate::Scalar> Sealed for num_complex::Complex<T> {}
}

impl<T: Scalar> Item for T {
    type Real = T;

    fn zeroed() -> T {
        T::default()
    }

    fn reals(items: &[T]) -> &[T] {
        items
    }

    fn reals_mut(items: &mut [T]) -> &mut [T] {
        items
    }

    fn try_zeros(count: usize) -> Result<Vec<T>, OutOfMemory> {
        zeros(count)
    }
}

impl<I: Item, const N: usize> Item for [I; N] {
    type Real = I::Real;

    fn zeroed() -> Self {
        [I::zeroed(); N]
    }

    fn reals(items: &[Self]) -> &[I::Real] {
        I::reals(items.as_flattened())
    }

    fn reals_mut(items: &mut [Self]) -> &mut [I::Real] {
        I::reals_mut(items.as_flattened_mut())
    }
}

#[cfg(feature = "complex")]
impl<T: Scalar + bytemuck::Pod> Item for num_complex::Complex<T> {
    type Real = T;

    fn zeroed() -> Self {
        Self::new(T::default(), T::default())
    }

    fn reals(items: &[Self]) -> &[T] {
        bytemuck::cast_slice(items)
    }

    fn reals_mut(items: &mut [Self]) -> &mut [T] {
        bytemuck::cast_slice_mut(items)
    }
}
