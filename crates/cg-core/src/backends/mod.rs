//! [`Vector`] for the vector types that users already have.

#[cfg(feature = "mpi")]
pub(crate) mod mpi;

use crate::{Item, OutOfMemory, Vector};

impl<I: Item> Vector for Vec<I> {
    type Scalar = I::Real;
    type View = [I];

    fn elements(&self) -> &[I::Real] {
        I::reals(self)
    }

    fn elements_mut(&mut self) -> &mut [I::Real] {
        I::reals_mut(self)
    }

    fn zeros_like(&self) -> Self {
        vec![I::zeroed(); self.len()]
    }

    fn try_zeros_like(&self) -> Result<Self, OutOfMemory> {
        I::try_zeros(self.len())
    }
}

impl<I: Item, const N: usize> Vector for [I; N] {
    type Scalar = I::Real;
    type View = [I];

    fn elements(&self) -> &[I::Real] {
        I::reals(self)
    }

    fn elements_mut(&mut self) -> &mut [I::Real] {
        I::reals_mut(self)
    }

    fn zeros_like(&self) -> Self {
        [I::zeroed(); N]
    }
}

/// Any owned vector or matrix, of fixed or dynamic size. Its elements are indexed in column-major
/// order.
#[cfg(feature = "nalgebra")]
impl<I, R, C> Vector for nalgebra::OMatrix<I, R, C>
where
    I: Item + nalgebra::Scalar,
    R: nalgebra::Dim,
    C: nalgebra::Dim,
    nalgebra::DefaultAllocator: nalgebra::allocator::Allocator<R, C>,
{
    type Scalar = I::Real;
    type View = Self;

    fn elements(&self) -> &[I::Real] {
        I::reals(self.as_slice())
    }

    fn elements_mut(&mut self) -> &mut [I::Real] {
        I::reals_mut(self.as_mut_slice())
    }

    fn zeros_like(&self) -> Self {
        self.map(|_| I::zeroed())
    }

    fn try_zeros_like(&self) -> Result<Self, OutOfMemory> {
        let (rows, columns) = self.shape_generic();
        I::try_zeros(self.len()).map(|items| Self::from_vec_generic(rows, columns, items))
    }
}

/// An owned column always has unit stride.
#[cfg(feature = "faer")]
impl<I: Item> Vector for faer::Col<I> {
    type Scalar = I::Real;
    type View = Self;

    fn elements(&self) -> &[I::Real] {
        I::reals(self.try_as_col_major().map_or(&[], |column| column.as_slice()))
    }

    fn elements_mut(&mut self) -> &mut [I::Real] {
        I::reals_mut(self.try_as_col_major_mut().map_or(&mut [], |column| column.as_slice_mut()))
    }

    fn zeros_like(&self) -> Self {
        Self::from_fn(self.nrows(), |_| I::zeroed())
    }
}

/// An owned array of any dimension. Its elements are indexed in row-major order, whatever its
/// layout in memory.
///
/// An array that was transposed, strided or reversed in place cannot be viewed as a row-major
/// slice, so `elements` is empty for it. `elements_mut` copies it into the standard layout, and the
/// solver calls that first on every array that it receives.
#[cfg(feature = "ndarray")]
impl<I: Item, D: ndarray::Dimension> Vector for ndarray::Array<I, D> {
    type Scalar = I::Real;
    type View = Self;

    fn elements(&self) -> &[I::Real] {
        I::reals(self.as_slice().unwrap_or_default())
    }

    fn elements_mut(&mut self) -> &mut [I::Real] {
        if !self.is_standard_layout() {
            *self = self.as_standard_layout().into_owned();
        }
        I::reals_mut(self.as_slice_mut().unwrap_or_default())
    }

    fn iter_elements(&self) -> impl ExactSizeIterator<Item = I::Real> {
        let mut reals = self.iter().flat_map(|item| I::reals(std::slice::from_ref(item))).copied();
        // `flat_map` does not know its length, and a range does.
        let count = self.len() * (size_of::<I>() / size_of::<I::Real>());
        (0..count).map(move |_| reals.next().unwrap_or_default())
    }

    fn zeros_like(&self) -> Self {
        Self::from_elem(self.raw_dim(), I::zeroed())
    }

    fn try_zeros_like(&self) -> Result<Self, OutOfMemory> {
        let refusal = OutOfMemory::of::<I>(1, self.len());
        Self::from_shape_vec(self.raw_dim(), I::try_zeros(self.len())?).map_err(|_| refusal)
    }
}
