//! The crate's error type, and allocations that return it when memory runs out.

/// Why a pattern, a measurement or a factor could not be made.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An element lies outside the matrix.
    #[error(
        "the Hessian has an element in row {row} and column {column}, but there are {n} variables; \
         each index must be below {n}, counting from 0"
    )]
    #[non_exhaustive]
    Index {
        /// The element's row.
        row: usize,
        /// The element's column.
        column: usize,
        /// The number of rows and columns in the matrix.
        n: usize,
    },
    /// The memory could not be allocated or would exceed the limit, or the pattern has 2³⁰ elements or
    /// more.
    #[error("the sparse Hessian or its factor does not fit in memory")]
    TooLarge,
    /// The gradient or the matrix has an element that is NaN or infinite.
    #[error("the gradient or the Hessian is not finite near this point")]
    NotFinite,
    /// No step makes the differences of the gradient accurate enough.
    #[error("the gradient is too noisy, or too far from linear, for finite differences")]
    Noisy,
    /// The search could not explain the gradient's changes by a sparse pattern.
    #[error("the Hessian is not sparse")]
    Dense,
    /// The gradient's closure returns this to stop the work, for example when its budget of calls is
    /// spent.
    #[error("the gradient function asked to stop")]
    Interrupted,
}

/// Like `vec![value; len]`, but returns an error if the memory cannot be allocated.
pub(crate) fn filled<T: Clone>(len: usize, value: T) -> Result<Vec<T>, Error> {
    let mut vector = Vec::new();
    vector.try_reserve_exact(len).map_err(|_| Error::TooLarge)?;
    vector.resize(len, value);
    Ok(vector)
}

/// Checks that `len` elements could be allocated now.
pub(crate) fn check_memory<T>(len: usize) -> Result<(), Error> {
    let mut vector = Vec::<T>::new();
    // Without `black_box`, the compiler may remove an allocation that is never used.
    std::hint::black_box(&mut vector).try_reserve_exact(len).map_err(|_| Error::TooLarge)
}

pub(crate) fn push<T>(vector: &mut Vec<T>, value: T) -> Result<(), Error> {
    vector.try_reserve(1).map_err(|_| Error::TooLarge)?;
    vector.push(value);
    Ok(())
}
