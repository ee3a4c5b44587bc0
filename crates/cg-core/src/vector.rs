//! What the solver needs from a vector type.

use crate::OutOfMemory;
use crate::allocation::prefer_huge_pages;
use std::borrow::BorrowMut;
use std::fmt::Debug;

/// An element type: `f32` or `f64`. Arithmetic and inner products are done in `f64` for both.
pub trait Scalar: sealed::Sealed + Copy + Debug + Default + Send + Sync + 'static {
    /// The machine epsilon: the distance from 1 to the next larger value.
    const PRECISION: f64;

    /// Converts to `f64`, which is exact.
    fn to_f64(self) -> f64;

    /// Rounds to the nearest value.
    fn from_f64(value: f64) -> Self;
}

mod sealed {
    pub trait Sealed: crate::kernels::Compiled + crate::kernels::Element {}

    impl Sealed for f32 {}
    impl Sealed for f64 {}
}

impl Scalar for f64 {
    const PRECISION: f64 = f64::EPSILON;

    #[inline(always)]
    fn to_f64(self) -> f64 {
        self
    }

    #[inline(always)]
    fn from_f64(value: f64) -> Self {
        value
    }
}

impl Scalar for f32 {
    const PRECISION: f64 = f32::EPSILON as f64;

    #[inline(always)]
    fn to_f64(self) -> f64 {
        f64::from(self)
    }

    #[inline(always)]
    fn from_f64(value: f64) -> Self {
        value as f32
    }
}

/// A container for a point or a gradient. It only has to expose its elements as a slice, since the
/// solver does all the arithmetic.
///
/// The trait is implemented for a `Vec` or an array of any [`Item`](crate::Item). With the
/// corresponding features, it is also implemented for nalgebra's owned vectors and matrices,
/// ndarray's owned arrays and faer's `Col`. To implement it for your own type:
///
/// ```
/// use cg_core::Vector;
///
/// struct Atoms(Vec<[f64; 3]>);
///
/// impl Vector for Atoms {
///     type Scalar = f64;
///     type View = Self;
///
///     fn elements(&self) -> &[f64] {
///         self.0.as_flattened()
///     }
///     fn elements_mut(&mut self) -> &mut [f64] {
///         self.0.as_flattened_mut()
///     }
///     fn zeros_like(&self) -> Self {
///         Atoms(vec![[0.0; 3]; self.0.len()])
///     }
/// }
///
/// assert_eq!(Atoms(vec![[1.0, 2.0, 3.0]; 2]).zeros_like().elements(), [0.0; 6]);
/// ```
pub trait Vector: Sized + BorrowMut<<Self as Vector>::View> {
    /// The element type.
    type Scalar: Scalar;

    /// The type that the objective's closure receives. It is a slice for a `Vec` or an array, and
    /// usually `Self` for other types.
    type View: ?Sized;

    /// The elements that this process holds.
    fn elements(&self) -> &[Self::Scalar];

    /// The elements that this process holds, for writing.
    fn elements_mut(&mut self) -> &mut [Self::Scalar];

    /// Iterates over the elements. Unlike `elements`, it also works for an array that is not
    /// contiguous.
    #[doc(hidden)]
    fn iter_elements(&self) -> impl ExactSizeIterator<Item = Self::Scalar> {
        self.elements().iter().copied()
    }

    /// A vector of the same shape, filled with zeros.
    fn zeros_like(&self) -> Self;

    /// Like `zeros_like`, but returns an error if there is not enough memory. `zeros_like` cannot
    /// report failure, so this first makes a trial allocation.
    #[doc(hidden)]
    fn try_zeros_like(&self) -> Result<Self, OutOfMemory> {
        /// Extra elements to allow for the allocator's overhead, which varies between requests.
        const HEADROOM: usize = 1 << 14;
        let n = self.iter_elements().len();
        OutOfMemory::check::<Self::Scalar>(1, n + n.min(HEADROOM))
            .map_err(|_| OutOfMemory::of::<Self::Scalar>(1, n))?;
        let mut zeros = self.zeros_like();
        prefer_huge_pages(zeros.elements_mut());
        Ok(zeros)
    }

    /// Replaces each of `sums` by its sum over all processes, and each of `maxima` by its maximum.
    ///
    /// Only a distributed vector overrides this. Every process must receive bit-identical results,
    /// since the solver branches on them.
    #[inline]
    fn reduce(&self, sums: &mut [f64], maxima: &mut [f64]) {
        let _ = (sums, maxima);
    }
}
