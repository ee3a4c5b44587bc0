//! [`Vector`] for the vector types that users already have.

#[cfg(feature = "mpi")]
pub(crate) mod mpi;

use crate::allocation::zeros;
use crate::{OutOfMemory, Scalar, Vector};

impl<T: Scalar> Vector for Vec<T> {
    type Scalar = T;
    type View = [T];

    fn elements(&self) -> &[T] {
        self
    }

    fn elements_mut(&mut self) -> &mut [T] {
        self
    }

    fn zeros_like(&self) -> Self {
        vec![T::default(); self.len()]
    }

    fn try_zeros_like(&self) -> Result<Self, OutOfMemory> {
        zeros(self.len())
    }
}

impl<T: Scalar, const N: usize> Vector for [T; N] {
    type Scalar = T;
    type View = [T];

    fn elements(&self) -> &[T] {
        self
    }

    fn elements_mut(&mut self) -> &mut [T] {
        self
    }

    fn zeros_like(&self) -> Self {
        [T::default(); N]
    }
}

#[cfg(feature = "nalgebra")]
impl<T: Scalar + nalgebra::Scalar> Vector for nalgebra::DVector<T> {
    type Scalar = T;
    type View = Self;

    fn elements(&self) -> &[T] {
        self.as_slice()
    }

    fn elements_mut(&mut self) -> &mut [T] {
        self.as_mut_slice()
    }

    fn zeros_like(&self) -> Self {
        Self::from_vec(vec![T::default(); self.len()])
    }

    fn try_zeros_like(&self) -> Result<Self, OutOfMemory> {
        zeros(self.len()).map(Self::from_vec)
    }
}

/// An owned column always has unit stride.
#[cfg(feature = "faer")]
impl<T: Scalar> Vector for faer::Col<T> {
    type Scalar = T;
    type View = Self;

    fn elements(&self) -> &[T] {
        self.try_as_col_major().map_or(&[], |column| column.as_slice())
    }

    fn elements_mut(&mut self) -> &mut [T] {
        self.try_as_col_major_mut().map_or(&mut [], |column| column.as_slice_mut())
    }

    fn zeros_like(&self) -> Self {
        Self::from_fn(self.nrows(), |_| T::default())
    }
}

/// An array that was strided or reversed in place has no slice. `elements_mut` repacks it, and the
/// solver calls that first on every array that it is handed; until then `elements` is empty.
#[cfg(feature = "ndarray")]
impl<T: Scalar> Vector for ndarray::Array1<T> {
    type Scalar = T;
    type View = Self;

    fn elements(&self) -> &[T] {
        self.as_slice().unwrap_or_default()
    }

    fn elements_mut(&mut self) -> &mut [T] {
        if !self.is_standard_layout() {
            *self = self.iter().copied().collect();
        }
        self.as_slice_mut().unwrap_or_default()
    }

    fn iter_elements(&self) -> impl ExactSizeIterator<Item = T> {
        self.iter().copied()
    }

    fn zeros_like(&self) -> Self {
        Self::from_elem(self.len(), T::default())
    }

    fn try_zeros_like(&self) -> Result<Self, OutOfMemory> {
        zeros(self.len()).map(Self::from_vec)
    }
}
