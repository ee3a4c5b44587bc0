//! Why a problem cannot be set up.

use crate::Sizes;
use cg_core::{OutOfMemory, UnknownName};

/// Why a problem cannot be set up.
#[derive(Clone, Debug, thiserror::Error, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// No problem has this id.
    #[error(transparent)]
    UnknownId(#[from] UnknownName),

    /// The id is reserved for a function that a paper names but does not define.
    #[error(
        "problem `{id}` has no known formula: Chen, Cao and Yang (2019) name the \"{name}\" \
         without defining it; choose another problem"
    )]
    #[non_exhaustive]
    NoFormula {
        /// The reserved id.
        id: &'static str,
        /// The name in the paper.
        name: &'static str,
    },

    /// The problem is not defined for this number of variables.
    #[error(
        "problem `{id}` is not defined for n = {n}: it needs {sizes}; the nearest legal size is {}",
        sizes.nearest(*n)
    )]
    #[non_exhaustive]
    IllegalSize {
        /// The problem's id.
        id: &'static str,
        /// The size that was requested.
        n: usize,
        /// The valid sizes.
        sizes: Sizes,
    },

    /// A point and its gradient do not fit in memory.
    #[error(transparent)]
    OutOfMemory(#[from] OutOfMemory),
}
