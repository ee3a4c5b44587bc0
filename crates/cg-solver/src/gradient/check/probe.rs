//! Comparing f with its gradient over one step.

use crate::gradient::{interval_of, max_over_processes, sum_over_processes};
use cg_core::internal::{Interval, SharedBounds};
use cg_core::{Scalar, Vector};
use std::ops::Range;

/// A direction v whose elements from index `first` on are `weights`. All its other elements are 0.
#[derive(Clone, Copy)]
pub(super) struct Heading<'a> {
    pub first: usize,
    pub weights: &'a [f64],
}

impl<'a> Heading<'a> {
    /// The direction with those `weights` whose indices are in `range` and exist on this process.
    pub fn within(weights: &'a [f64], range: Range<usize>) -> Self {
        let [first, end] = [range.start, range.end].map(|index| index.min(weights.len()));
        Self { first, weights: &weights[first..end] }
    }
}

/// A comparison of f with its gradient at x − hv, x and x + hv. Slopes are derivatives with respect
/// to h. If an end point would violate the bounds, all three points are shifted inside.
#[derive(Clone, Copy)]
pub(super) struct Rung {
    pub h: f64,
    /// The central difference of f, minus the mean of g·v by Simpson's rule. It is O(h⁴) if the
    /// gradient is correct.
    pub excess: f64,
    /// The mean of g·v by Simpson's rule, minus g·v at x. It is O(h²) if f is smooth.
    pub bend: f64,
    /// |f(x ± hv) − f(x)|
    pub changes: [f64; 2],
    /// The largest |gᵢ| with vᵢ ≠ 0, at any of the three points.
    pub largest: f64,
    /// The largest |gᵢvᵢ| at any of the three points.
    pub largest_term: f64,
}

/// The results at the end of a step s from the middle point.
struct End {
    /// f at the end minus f at the middle.
    change: f64,
    /// g·s, with the gradient at the end.
    rise_by_end: f64,
    /// g·s, with the gradient at the middle.
    rise_by_middle: f64,
    largest: f64,
    largest_term: f64,
}

/// A point, with f and the gradient there.
pub(super) struct Point<V> {
    pub x: V,
    pub value: f64,
    pub gradient: V,
}

impl<V: Vector> Point<V> {
    fn unevaluated(at: &V) -> Self {
        let mut x = at.zeros_like();
        x.elements_mut().copy_from_slice(at.elements());
        Self { x, value: f64::NAN, gradient: at.zeros_like() }
    }
}

/// The user's function, and the count of its calls.
struct Counted<F> {
    objective: F,
    calls: usize,
}

impl<F> Counted<F> {
    /// Fills the gradient's buffer with `old`, evaluates `point`, and returns this process's share
    /// of f.
    fn call<V: Vector>(&mut self, point: &mut Point<V>, old: f64) -> f64
    where
        F: FnMut(&V::View, &mut V::View) -> V::Scalar,
    {
        self.calls += 1;
        point.gradient.elements_mut().fill(V::Scalar::from_f64(old));
        let value = (self.objective)(point.x.borrow(), point.gradient.borrow_mut());
        if point.gradient.elements_mut().len() == point.x.elements().len() {
            return value.to_f64();
        }
        point.gradient = point.x.zeros_like();
        f64::NAN
    }
}

/// Samples the objective around a point. Every result is the same on all processes.
pub(super) struct Probe<V, F> {
    objective: Counted<F>,
    region: Option<SharedBounds>,
    pub point: Point<V>,
    /// Storage for a middle point that has been shifted away from a bound. It exists only if there
    /// are bounds.
    moved_middle: Option<Point<V>>,
    end: Point<V>,
}

impl<V: Vector, F: FnMut(&V::View, &mut V::View) -> V::Scalar> Probe<V, F> {
    /// The largest number of vectors that `new` allocates.
    pub const VECTORS: usize = 4;

    /// `calls` is the number of evaluations already spent on `point`.
    pub fn new(objective: F, calls: usize, point: Point<V>, region: Option<SharedBounds>) -> Self {
        let moved_middle = region.is_some().then(|| Point::unevaluated(&point.x));
        let end = Point::unevaluated(&point.x);
        Self { objective: Counted { objective, calls }, region, point, moved_middle, end }
    }

    pub fn evaluations(&self) -> usize {
        self.objective.calls
    }

    pub fn interval(&self, index: usize) -> Interval<f64> {
        interval_of::<V::Scalar>(self.region.as_ref(), index)
    }

    /// The first element of the gradient that depends on what the buffer held before.
    pub fn first_not_overwritten(&mut self) -> Option<usize> {
        const LITTER: f64 = 1e30;
        /// A change above this fraction of `LITTER` is too large to come from summing in another
        /// order.
        const TRACE: f64 = 1e-10;
        self.objective.call(&mut self.end, LITTER);
        let mut pairs = self.point.gradient.elements().iter().zip(self.end.gradient.elements());
        let first = pairs.position(|(clean, littered)| {
            (littered.to_f64() - clean.to_f64()).abs() > TRACE * LITTER + clean.to_f64().abs()
        });
        let negated = first.map_or(f64::NEG_INFINITY, |index| -(index as f64));
        let first = -max_over_processes(&self.point.x, negated);
        first.is_finite().then_some(first as usize)
    }

    /// Evaluates the rung of step `h`, or returns `None` if a point is outside the domain of f.
    /// Each |hvᵢ| must be at most half the width of that variable's bounds.
    pub fn rung(&mut self, heading: Heading, h: f64) -> Option<Rung> {
        let moved = self.move_middle_in(heading, h);
        let (above, below) = (self.end(heading, h, moved), self.end(heading, -h, moved));
        let at_middle = 0.5 * (above.rise_by_middle - below.rise_by_middle);
        let bend = (above.rise_by_end - below.rise_by_end - 2.0 * at_middle) / 6.0;
        let excess = (0.5 * (above.change - below.change) - at_middle - bend) / h;
        excess.is_finite().then_some(Rung {
            h,
            excess,
            bend: bend / h,
            changes: [above.change.abs(), below.change.abs()],
            largest: above.largest.max(below.largest),
            largest_term: above.largest_term.max(below.largest_term),
        })
    }

    /// Shifts the middle point by the least amount that keeps both ends within the bounds, and
    /// evaluates it if it has moved. Returns whether it has.
    fn move_middle_in(&mut self, Heading { first, weights }: Heading, h: f64) -> bool {
        let Some(middle) = &mut self.moved_middle else { return false };
        let elements = middle.x.elements_mut();
        elements.copy_from_slice(self.point.x.elements());
        let mut moved = false;
        for (index, v) in (first..).zip(weights) {
            let interval = interval_of::<V::Scalar>(self.region.as_ref(), index);
            let (x, step) = (elements[index].to_f64(), (h * v).abs());
            let inside = interval.clip(x.max(interval.lower + step).min(interval.upper - step));
            elements[index] = V::Scalar::from_f64(inside);
            moved |= elements[index].to_f64() != x;
        }
        let moved = max_over_processes(&self.point.x, f64::from(moved)) > 0.0;
        if moved {
            let share = self.objective.call(middle, 0.0);
            middle.value = sum_over_processes(&middle.x, share);
        }
        moved
    }

    fn end(&mut self, Heading { first, weights }: Heading, h: f64, middle_moved: bool) -> End {
        let middle = self.moved_middle.as_ref().filter(|_| middle_moved).unwrap_or(&self.point);
        let (from, to) = (middle.x.elements(), self.end.x.elements_mut());
        to.copy_from_slice(from);
        for (index, v) in (first..).zip(weights) {
            // Rounding the step on the side away from zero makes it exactly the same length in both
            // directions.
            let (x, step) = (from[index].to_f64(), h * v);
            let length = V::Scalar::from_f64(x.abs() + step.abs()).to_f64() - x.abs();
            let interval = interval_of::<V::Scalar>(self.region.as_ref(), index);
            to[index] = V::Scalar::from_f64(interval.clip(x + length.copysign(step)));
        }
        let share = self.objective.call(&mut self.end, 0.0);

        let (mut rise_by_end, mut rise_by_middle) = (0.0, 0.0);
        let (mut largest, mut largest_term) = (0.0_f64, 0.0_f64);
        for (index, v) in (first..).zip(weights).filter(|(_, v)| **v != 0.0) {
            let element = |vector: &V| vector.elements()[index].to_f64();
            let step = element(&self.end.x) - element(&middle.x);
            let (there, here) = (element(&self.end.gradient), element(&middle.gradient));
            rise_by_end += there * step;
            rise_by_middle += here * step;
            let size = there.abs().max(here.abs());
            (largest, largest_term) = (largest.max(size), largest_term.max(size * v.abs()));
        }
        let (mut sums, mut maxima) =
            ([share, rise_by_end, rise_by_middle], [largest, largest_term]);
        middle.x.reduce(&mut sums, &mut maxima);
        let ([value, rise_by_end, rise_by_middle], [largest, largest_term]) = (sums, maxima);
        End { change: value - middle.value, rise_by_end, rise_by_middle, largest, largest_term }
    }
}
