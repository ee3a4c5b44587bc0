//! The bounds, in the form that the passes read when they write a point.

use super::lanes::{Isa, Lanes};
use super::rows::At;
use crate::Scalar;
use crate::bounds::Interval;

/// The bounds, as values of the element type.
#[derive(Clone, Copy, Debug)]
pub enum BoundsRef<'a, T> {
    /// One interval for all the variables.
    Uniform(Interval<f64>),
    /// A lower and an upper bound for each variable.
    Each(Interval<&'a [T]>),
}

impl<T: Scalar> BoundsRef<'_, T> {
    /// The bounds of variable `index`.
    #[inline]
    pub fn interval(&self, index: usize) -> Interval<f64> {
        match self {
            Self::Uniform(interval) => *interval,
            Self::Each(Interval { lower, upper }) => {
                Interval { lower: lower[index].to_f64(), upper: upper[index].to_f64() }
            }
        }
    }

    #[inline]
    pub(crate) fn split_at(self, mid: usize) -> (Self, Self) {
        let Self::Each(Interval { lower, upper }) = self else { return (self, self) };
        let part = |lower, upper| Self::Each(Interval { lower, upper });
        (part(&lower[..mid], &upper[..mid]), part(&lower[mid..], &upper[mid..]))
    }

    #[cfg_attr(optimised, inline(always))]
    pub(crate) fn load<I: Isa, const FULL: bool>(&self, at: At<I, FULL>) -> Interval<Lanes<I>> {
        match *self {
            Self::Uniform(Interval { lower, upper }) => {
                Interval { lower: at.isa.splat(lower), upper: at.isa.splat(upper) }
            }
            Self::Each(Interval { lower, upper }) => {
                Interval { lower: at.load(lower), upper: at.load(upper) }
            }
        }
    }
}

/// The signed distance from `x` to the bound that `d` points towards.
#[cfg_attr(optimised, inline(always))]
pub(crate) fn room<I: Isa>(x: Lanes<I>, d: Lanes<I>, bounds: Interval<Lanes<I>>) -> Lanes<I> {
    d.if_at_most(d.zero(), bounds.lower, bounds.upper) - x
}

/// A point within its bounds.
#[derive(Clone, Copy, Debug)]
pub struct FeasiblePoint<'a, T> {
    /// The point.
    pub x: &'a [T],
    /// The bounds.
    pub bounds: BoundsRef<'a, T>,
}

impl<T: Scalar> FeasiblePoint<'_, T> {
    #[inline]
    pub(crate) fn split_at(self, mid: usize) -> (Self, Self) {
        let (x, bounds) = (self.x.split_at(mid), self.bounds.split_at(mid));
        (Self { x: x.0, bounds: bounds.0 }, Self { x: x.1, bounds: bounds.1 })
    }
}
