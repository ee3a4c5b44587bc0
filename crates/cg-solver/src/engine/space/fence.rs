//! The bounds of a run, and which variables they leave free.

use cg_core::Scalar;
use cg_core::internal::{
    ActiveBits, BoundsRef, FeasiblePoint, FreeSet, Interval, Mask, SharedBounds,
};
use std::any::Any;

/// Beyond this, the variables inside have too little left to gain from another step alone.
const URGENT_PULL: f64 = 10.0;

pub(super) struct Fence<T> {
    region: SharedBounds,
    /// The bounds rounded inward, unless the region's own will do.
    rounded: Interval<Vec<T>>,
    free_set: FreeSet,
    /// Whether variables are to be released at the end of the next line.
    release_next: bool,
}

impl<T: Scalar> Fence<T> {
    /// How many vectors [`Self::new`] allocates.
    pub fn vectors(region: &SharedBounds) -> usize {
        if region.variables().is_some() && T::PRECISION > f64::EPSILON { 2 } else { 0 }
    }

    pub fn new(region: &SharedBounds) -> Self {
        let n = region.variables().filter(|_| Self::vectors(region) > 0).unwrap_or(0);
        let inward = (0..n).map(|index| region.interval(index).inward::<T>());
        let (lower, upper) = inward.map(|i| (T::from_f64(i.lower), T::from_f64(i.upper))).unzip();
        Self {
            region: region.clone(),
            rounded: Interval { lower, upper },
            free_set: FreeSet::Released,
            release_next: false,
        }
    }

    pub fn region(&self) -> &SharedBounds {
        &self.region
    }

    #[inline]
    pub fn bounds(&self) -> BoundsRef<'_, T> {
        match &self.region {
            SharedBounds::Uniform(interval) => BoundsRef::Uniform(interval.inward::<T>()),
            SharedBounds::Each(each) => {
                let Interval { lower, upper } =
                    (&**each as &dyn Any).downcast_ref().unwrap_or(&self.rounded);
                BoundsRef::Each(Interval { lower, upper })
            }
        }
    }

    #[inline]
    pub fn position<'a>(&'a self, x: &'a [T]) -> FeasiblePoint<'a, T> {
        FeasiblePoint { x, bounds: self.bounds() }
    }

    #[inline]
    pub fn mask<'a>(&self, active: &'a [ActiveBits]) -> Mask<'a> {
        Mask { active, free_set: self.free_set }
    }

    pub fn free_set(&self) -> FreeSet {
        self.free_set
    }

    /// Dostál's proportioning: variables leave their bounds once they `pull` harder than those inside.
    /// Unless that is urgent they wait one step, which saves taking the products twice. Returns
    /// whether the mask has changed now.
    pub fn review(&mut self, pull: f64, restarts: bool) -> bool {
        let was_released = self.free_set == FreeSet::Released;
        if restarts || pull > URGENT_PULL {
            self.free_set = FreeSet::Released;
        }
        self.release_next = pull > 1.0 && self.free_set != FreeSet::Released;
        !was_released && self.free_set == FreeSet::Released
    }

    /// A step has brought variables to their bounds.
    pub fn note_bend(&mut self) {
        if self.free_set == FreeSet::Unchanged {
            self.free_set = FreeSet::Changed;
        }
    }

    /// Neither releases variables nor relies on the recurrences, for the rest of the line.
    pub fn unsettle(&mut self) {
        self.free_set = FreeSet::Changed;
    }

    /// At the end of a new line, only the variables inside are free until others are released.
    pub fn begin_line(&mut self) {
        self.free_set = match self.free_set {
            _ if self.release_next => FreeSet::Released,
            FreeSet::Released => FreeSet::Changed,
            FreeSet::Unchanged | FreeSet::Changed => FreeSet::Unchanged,
        };
    }
}
