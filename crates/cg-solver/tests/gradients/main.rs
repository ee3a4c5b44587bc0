//! The gradient checker and finite differences, through the public API.
//!
//! The limits on calls are about 5% above the counts that were measured.

mod batches;
mod checker;
mod common;
mod differences;
mod scales_and_noise;
#[cfg(feature = "ndarray")]
mod strided;
mod within_bounds;
