//! The values of f around a point, within the box and the budget.

use cg_core::internal::Interval;
use std::ops::Range;

/// A box of fewer floats than this is too thin for a difference.
const THINNEST_BOX: f64 = 4.0;

/// One variable at the point, and how far it can move.
#[derive(Clone, Copy)]
pub(super) struct Axis {
    pub x: f64,
    pub interval: Interval<f64>,
    /// A step that is sure to change x.
    pub shortest_step: f64,
    /// The same, in the precision that f seems to have.
    pub spacing: f64,
    pub longest_step: f64,
}

impl Axis {
    /// The distance to the farther bound, negative if that is the lower one.
    pub fn room(self) -> f64 {
        let (below, above) = (self.x - self.interval.lower, self.interval.upper - self.x);
        if above >= below { above } else { -below }
    }

    pub fn is_fixed(self) -> bool {
        self.room().abs() < THINNEST_BOX * self.shortest_step
    }

    /// The variable's scale, for want of a better.
    pub fn size(self) -> f64 {
        self.x.abs().max(1.0)
    }

    /// The step nearest to `step` that changes x, and of which `count` fit in the box.
    pub fn fit(self, step: f64, count: usize) -> f64 {
        let longest = (self.room().abs() / (count + 1) as f64).min(self.longest_step);
        step.min(longest).max(self.shortest_step)
    }
}

/// What the parts of a difference see of f, whatever the types of the vector and the closure.
pub(super) trait Neighbourhood {
    fn axis(&self, index: usize) -> Axis;

    /// Gives the nearest value that an element can hold.
    fn rounder(&self) -> fn(f64) -> f64;

    /// The error that rounding alone leaves in f at the point.
    fn rounding(&self) -> f64;

    /// The least fall from there that rounding lets the values show.
    fn resolution(&self) -> f64;

    fn calls_left(&self) -> usize;

    /// The change in f when element `index` is set to `to`. `None` if no calls are left.
    fn change_at(&mut self, index: usize, to: f64) -> Option<f64>;

    /// The change in f when each element moves by `offset(index, axis)`, as far as the box allows.
    fn change_along(&mut self, offset: &dyn Fn(usize, Axis) -> f64) -> Option<f64>;

    /// Says that [`Self::change_at`] is sure to be asked for this point too, whatever the last one gives.
    fn will_ask(&mut self, index: usize, to: f64);

    /// If f takes batches, evaluates all the points that the first of the `tasks` needs, together with those
    /// that the others need next. It finds them by rehearsing each task up to its first unknown point.
    ///
    /// A task must not depend on another, and must have no effect when it is rehearsed. Then the batches
    /// hold exactly the points that the tasks would ask for one by one.
    fn fetch_ahead(&mut self, tasks: Range<usize>, cost: Cost, task: &mut Task);
}

pub(super) type Task<'a> = dyn FnMut(&mut dyn Neighbourhood, usize) + 'a;

/// What a task does depends on the budget only if it has fewer calls than `most`, plus `reserved` for each
/// task that follows it.
#[derive(Clone, Copy)]
pub(super) struct Cost {
    pub most: usize,
    pub reserved: usize,
}
