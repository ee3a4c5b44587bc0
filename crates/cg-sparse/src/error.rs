//! What can go wrong.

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
        /// Its row.
        row: usize,
        /// Its column.
        column: usize,
        /// The order of the matrix.
        n: usize,
    },
    /// The memory is not to be had, or there are 2³⁰ elements or more.
    #[error("the sparse Hessian or its factor does not fit in the memory")]
    TooLarge,
    /// The gradient or the matrix has an element that is NaN or infinite.
    #[error("the gradient or the Hessian is not finite near this point")]
    NotFinite,
    /// No step makes the differences of the gradient accurate enough.
    #[error("the gradient is too noisy, or too far from linear, to take its differences")]
    Noisy,
    /// The search for a pattern left too much unexplained.
    #[error("the Hessian is not sparse")]
    Dense,
    /// For the gradient's closure to return when it may not be called again.
    #[error("the calls of the gradient were interrupted")]
    Interrupted,
}

/// A vector of `len` copies of `value`, for those that are many times as long as x.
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
