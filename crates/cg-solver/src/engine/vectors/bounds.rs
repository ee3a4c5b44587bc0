//! The bounds of a run, in its element type.

use cg_core::internal::{BoundsRef, Interval, SharedBounds, reserved};
use cg_core::{OutOfMemory, Scalar};
use std::any::Any;
use std::sync::Arc;

pub(super) struct RoundedBounds<T> {
    shared: SharedBounds,
    /// The bounds rounded inward to `T`. They are empty if the shared bounds can be used directly.
    rounded: Interval<Vec<T>>,
}

impl<T: Scalar> RoundedBounds<T> {
    /// How many vectors [`Self::new`] allocates.
    pub fn vectors(shared: &SharedBounds) -> usize {
        if shared.variables().is_some() && T::PRECISION > f64::EPSILON { 2 } else { 0 }
    }

    pub fn new(shared: &SharedBounds) -> Result<Self, OutOfMemory> {
        let n = shared.variables().filter(|_| Self::vectors(shared) > 0).unwrap_or(0);
        let mut rounded = Interval { lower: reserved(n)?, upper: reserved(n)? };
        for Interval { lower, upper } in (0..n).map(|index| shared.interval(index).inward::<T>()) {
            rounded.lower.push(T::from_f64(lower));
            rounded.upper.push(T::from_f64(upper));
        }
        Ok(Self { shared: shared.clone(), rounded })
    }

    /// These bounds on `n` variables, with each changed as `change` says.
    pub fn changed(
        &self,
        n: usize,
        change: impl Fn(usize, Interval<f64>) -> Interval<f64>,
    ) -> Result<Self, OutOfMemory> {
        let mut each = Interval { lower: reserved(n)?, upper: reserved(n)? };
        for index in 0..n {
            let Interval { lower, upper } = change(index, self.borrowed().interval(index));
            each.lower.push(lower);
            each.upper.push(upper);
        }
        Self::new(&SharedBounds::Each(Arc::new(each)))
    }

    pub fn shared(&self) -> &SharedBounds {
        &self.shared
    }

    #[inline]
    pub fn borrowed(&self) -> BoundsRef<'_, T> {
        match &self.shared {
            SharedBounds::Uniform(interval) => BoundsRef::Uniform(interval.inward::<T>()),
            SharedBounds::Each(each) => {
                let Interval { lower, upper } =
                    (&**each as &dyn Any).downcast_ref().unwrap_or(&self.rounded);
                BoundsRef::Each(Interval { lower, upper })
            }
        }
    }
}
