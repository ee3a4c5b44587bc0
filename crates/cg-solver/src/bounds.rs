//! Bounds on the variables.

use crate::Error;
use cg_core::Scalar;
use cg_core::internal::{Interval, SharedBounds};
use std::sync::Arc;

/// The box `lower ≤ x ≤ upper`. An infinite bound is no bound, and equal bounds fix a variable.
///
/// For `f32` the bounds are rounded inward. In a distributed run, each process gives those of its
/// own elements. A clone shares the storage.
#[derive(Clone, Debug, PartialEq)]
pub struct Bounds(SharedBounds);

impl Bounds {
    /// Bounds of its own for each variable.
    ///
    /// # Errors
    ///
    /// If the lengths differ, a bound is NaN, or a variable is left no finite value.
    pub fn new(lower: Vec<f64>, upper: Vec<f64>) -> Result<Self, Error> {
        Error::check_length("list of upper bounds", lower.len(), upper.len())?;
        Self::checked(SharedBounds::Each(Arc::new(Interval { lower, upper })))
    }

    /// The same bounds for every variable, however many there are. No vector is stored.
    ///
    /// # Errors
    ///
    /// If a bound is NaN, or no finite value lies between them.
    pub fn uniform(lower: f64, upper: f64) -> Result<Self, Error> {
        Self::checked(SharedBounds::Uniform(Interval { lower, upper }))
    }

    fn checked(bounds: SharedBounds) -> Result<Self, Error> {
        check_intervals::<f64>(&bounds)?;
        Ok(Self(bounds))
    }

    /// The box, if it suits `n` elements of type `T`.
    pub(crate) fn checked_for<T: Scalar>(&self, n: usize) -> Result<&SharedBounds, Error> {
        Error::check_length("list of bounds", n, self.0.variables().unwrap_or(n))?;
        if T::PRECISION > f64::EPSILON {
            check_intervals::<T>(&self.0)?;
        }
        Ok(&self.0)
    }
}

fn check_intervals<T: Scalar>(bounds: &SharedBounds) -> Result<(), Error> {
    (0..bounds.variables().unwrap_or(1)).try_for_each(|index| {
        let given @ Interval { lower, upper } = bounds.interval(index);
        let held = given.inward::<T>();
        let valid = held.lower <= held.upper && held.clip(0.0).is_finite();
        if valid { Ok(()) } else { Err(Error::InvalidBounds { index, lower, upper }) }
    })
}
