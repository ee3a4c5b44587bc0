//! Bounds on the variables.

use crate::Error;
use cg_core::Scalar;
use cg_core::internal::{Interval, SharedBounds};
use std::sync::Arc;

/// The bound constraints `lower ≤ x ≤ upper`. Use an infinite bound for a side that is
/// unconstrained, and equal bounds to fix a variable.
///
/// If the variables are `f32`, each bound is rounded towards the inside of its interval. In a
/// distributed run, each process gives the bounds of its own elements. Cloning is cheap, because
/// the clones share their storage.
#[derive(Clone, Debug, PartialEq)]
pub struct Bounds(SharedBounds);

impl Bounds {
    /// Gives each variable its own bounds, `lower[i] ≤ x[i] ≤ upper[i]`.
    ///
    /// # Errors
    ///
    /// Fails if the lengths differ, a bound is NaN, or no finite value satisfies the bounds of some
    /// variable.
    pub fn new(lower: Vec<f64>, upper: Vec<f64>) -> Result<Self, Error> {
        Error::check_length("list of upper bounds", lower.len(), upper.len())?;
        Self::checked(SharedBounds::Each(Arc::new(Interval { lower, upper })))
    }

    /// Gives every variable the same bounds. They suit any number of variables, and no vector is
    /// stored.
    ///
    /// # Errors
    ///
    /// Fails if a bound is NaN, or if no finite value lies between the bounds.
    pub fn uniform(lower: f64, upper: f64) -> Result<Self, Error> {
        Self::checked(SharedBounds::Uniform(Interval { lower, upper }))
    }

    fn checked(bounds: SharedBounds) -> Result<Self, Error> {
        check_intervals::<f64>(&bounds)?;
        Ok(Self(bounds))
    }

    /// Returns the bounds after checking that they are valid for `n` variables of type `T`.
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
