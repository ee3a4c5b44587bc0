#![doc = include_str!("../README.md")]

mod allocation;
mod backends;
mod basis;
mod bounds;
mod dense;
mod error;
mod gram;
mod item;
mod kept_vectors;
mod kernels;
mod objective;
mod pairs;
mod plan;
mod products;
mod reading;
mod room;
mod scale_record;
mod update;
mod vector;

pub use error::{InvalidParameter, OutOfMemory, UnknownName};
pub use item::Item;
#[cfg(feature = "complex")]
#[doc(no_inline)]
pub use num_complex;
pub use objective::Objective;
pub use pairs::{Kept, Pairs};
pub use products::Products;
pub use update::{Branch, Direction, Update};
pub use vector::{Scalar, Vector};
#[cfg(feature = "mpi")]
pub use {backends::mpi::Distributed, mpi};

/// The passes that the other `cg-*` crates run. Not part of the stable API.
#[doc(hidden)]
pub mod internal {
    pub use crate::allocation::{lengthen, prefer_huge_pages, reserved, zeros};
    pub use crate::basis::Basis;
    pub use crate::bounds::{Interval, SharedBounds};
    pub use crate::dense::InverseHessian;
    pub use crate::gram::Block;
    pub use crate::kept_vectors::Half;
    pub use crate::kernels::{
        ActiveBits, BoundsRef, Chord, FeasiblePoint, FreeSet, Gradient, InstructionSet, Mask,
        Metric, Placement, Rewrite, Target, View,
    };
    pub use crate::objective::{
        Aim, Appraisal, Batch, Estimated, Estimator, Samples, ValuePrecision,
    };
    pub use crate::pairs::PairSlices;
    pub use crate::plan::{Formed, Plan};
    pub use crate::reading::{Bend, CallReport, Reading, Size};
    pub use crate::room::first_room;
    pub use crate::scale_record::{Misfits, Pair, ScaleRecord};
}
