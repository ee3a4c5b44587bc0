//! Keeping a variable off a bound at which the objective is undefined, as x·ln x is at 0.
//!
//! Such a bound is moved inward by about the rounding error of the step that reached it. The
//! variable then rests on it as on any other bound, and the other variables continue to move.

use super::bounds::RoundedBounds;
use super::evaluated::EvaluatedPoint;
use super::processes::{any, max, sum};
use cg_core::internal::{BoundsRef, Interval, SharedBounds, Size};
use cg_core::{Scalar, Vector};

pub(super) struct MovableBounds<T> {
    current: RoundedBounds<T>,
    /// Once the bounds have moved, `given` holds the user's original ones. After a second move,
    /// `last` holds those from before the latest move.
    given: Option<RoundedBounds<T>>,
    last: Option<RoundedBounds<T>>,
}

impl<T: Scalar> MovableBounds<T> {
    pub fn new(given: RoundedBounds<T>) -> Self {
        Self { current: given, given: None, last: None }
    }

    #[inline]
    pub fn borrowed(&self) -> BoundsRef<'_, T> {
        self.current.borrowed()
    }

    pub fn shared(&self) -> &SharedBounds {
        self.current.shared()
    }

    /// Moves inward the bounds that `step`, given by its two end points, has reached. Returns
    /// whether there were any.
    pub fn move_in<V: Vector<Scalar = T>>(&mut self, step: [&V; 2], g: Option<&V>) -> bool {
        let Some(moved) = moved_in(&self.current, step, g) else { return false };
        let earlier = if self.given.is_some() { &mut self.last } else { &mut self.given };
        *earlier = Some(std::mem::replace(&mut self.current, moved));
        true
    }

    /// Undoes the last move.
    pub fn move_back(&mut self) {
        if let Some(earlier) = self.last.take().or_else(|| self.given.take()) {
            self.current = earlier;
        }
    }

    /// Undoes every move.
    pub fn reset(&mut self) {
        self.last = None;
        self.move_back();
    }

    /// If any bound has moved, returns the size of the gradient at `point` projected onto the
    /// original bounds, and the first-order decrease in f that the moves prevent.
    pub fn shortfall<V: Vector<Scalar = T>>(
        &self,
        point: &EvaluatedPoint<V>,
    ) -> Option<(Size, f64)> {
        self.given.as_ref().map(|given| shortfall(given, point))
    }
}

/// Returns `bounds` with those that the step from `origin` to `x` has reached moved inward, or
/// `None` if it reached none. If the gradient `g` is not finite in some of those variables, only
/// their bounds move.
fn moved_in<V: Vector>(
    bounds: &RoundedBounds<V::Scalar>,
    [origin, x]: [&V; 2],
    g: Option<&V>,
) -> Option<RoundedBounds<V::Scalar>> {
    let (n, at) =
        (x.elements().len(), |vector: &V, index: usize| vector.elements()[index].to_f64());
    let has_arrived = |index: usize| {
        let (Interval { lower, upper }, x) = (bounds.borrowed().interval(index), at(x, index));
        (x == lower || x == upper) && x != at(origin, index)
    };
    let is_undefined =
        |index: usize| has_arrived(index) && g.is_some_and(|g| !at(g, index).is_finite());
    let is_narrowed = any(x, (0..n).any(is_undefined));
    if !any(x, (0..n).any(has_arrived)) {
        return None;
    }
    let moved = bounds.changed(n, |index, interval| {
        if !(if is_narrowed { is_undefined(index) } else { has_arrived(index) }) {
            return interval;
        }
        let (from, to) = (at(origin, index), at(x, index));
        let gap = V::Scalar::PRECISION * (from - to).abs().max(to.abs());
        match to < from {
            true => Interval { lower: (to + gap).min(from), ..interval },
            false => Interval { upper: (to - gap).max(from), ..interval },
        }
    });
    if any(x, moved.is_err()) { None } else { moved.ok() }
}

fn shortfall<V: Vector>(
    given: &RoundedBounds<V::Scalar>,
    point: &EvaluatedPoint<V>,
) -> (Size, f64) {
    let (mut size, mut fall) = (Size::default(), 0.0);
    for (index, (variable, g)) in point.variables().zip(point.g.elements()).enumerate() {
        let interval = given.borrowed().interval(index);
        let g = interval.project(variable.x, g.to_f64());
        size = Size { max: size.max.max(g.abs()), squared: size.squared + g * g };
        if g != variable.g {
            fall += g * (variable.x - if g > 0.0 { interval.lower } else { interval.upper });
        }
    }
    (Size { max: max(point.x, size.max), squared: sum(point.x, size.squared) }, sum(point.x, fall))
}
