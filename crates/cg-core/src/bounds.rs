//! The box that the variables must stay in.

use crate::Scalar;
use std::sync::Arc;

/// A lower and an upper bound on each variable, already checked. A clone shares the storage.
#[derive(Clone, Debug, PartialEq)]
pub enum SharedBounds {
    /// The same bounds for any number of variables.
    Uniform(Interval<f64>),
    /// Separate bounds for each variable.
    Each(Arc<Interval<Vec<f64>>>),
}

/// The two bounds of a variable, or of all variables.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval<B> {
    /// The least value allowed.
    pub lower: B,
    /// The greatest value allowed.
    pub upper: B,
}

impl SharedBounds {
    /// The number of variables, or `None` if the bounds are uniform.
    pub fn variables(&self) -> Option<usize> {
        match self {
            Self::Uniform(_) => None,
            Self::Each(each) => Some(each.lower.len()),
        }
    }

    /// Whether any bound is finite.
    pub fn confines(&self) -> bool {
        (0..self.variables().unwrap_or(1)).any(|i| self.interval(i) != Interval::WHOLE_LINE)
    }

    /// The bounds of variable `index`, as they were given.
    #[inline]
    pub fn interval(&self, index: usize) -> Interval<f64> {
        match self {
            Self::Uniform(interval) => *interval,
            Self::Each(each) => Interval { lower: each.lower[index], upper: each.upper[index] },
        }
    }
}

impl Interval<f64> {
    /// No bounds.
    pub const WHOLE_LINE: Self = Self { lower: f64::NEG_INFINITY, upper: f64::INFINITY };

    /// Rounds each bound inward to a value of `T`. If no such value lies between them, the result
    /// has lower > upper.
    #[inline]
    pub fn inward<T: Scalar>(self) -> Self {
        if T::PRECISION == f64::EPSILON {
            return self;
        }
        let (lower, upper) = (self.lower as f32, self.upper as f32);
        Self {
            lower: f64::from(if f64::from(lower) < self.lower { lower.next_up() } else { lower }),
            upper: f64::from(if f64::from(upper) > self.upper { upper.next_down() } else { upper }),
        }
    }

    /// The nearest value within the bounds. NaN stays NaN.
    #[inline]
    pub fn clip(self, x: f64) -> f64 {
        match x {
            _ if x <= self.lower => self.lower,
            _ if x >= self.upper => self.upper,
            _ => x,
        }
    }

    /// An element of the projected gradient: 0 if `x` is on a bound and −g points out of the
    /// interval, and otherwise `g`.
    #[inline]
    pub fn project(self, x: f64, g: f64) -> f64 {
        if (x <= self.lower && g >= 0.0) || (x >= self.upper && g <= 0.0) { 0.0 } else { g }
    }
}
