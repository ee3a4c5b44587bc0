//! Access to the values of f around a point, within the bounds and the budget.

use cg_core::internal::Interval;
use std::ops::Range;

/// A variable counts as fixed if both of its bounds are within this many shortest steps of it.
const THINNEST_BOX: f64 = 4.0;

/// One variable at the point, and how far it can move.
#[derive(Clone, Copy)]
pub(super) struct Axis {
    pub x: f64,
    pub interval: Interval<f64>,
    /// The shortest step that is certain to change x after rounding.
    pub shortest_step: f64,
    /// The spacing of numbers near x in the precision that f appears to be computed in.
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

    /// The default scale of the variable, max(1, |x|).
    pub fn size(self) -> f64 {
        self.x.abs().max(1.0)
    }

    /// Clamps `step` so that it changes x, and `count` such steps fit within the bounds.
    pub fn fit(self, step: f64, count: usize) -> f64 {
        let longest = (self.room().abs() / (count + 1) as f64).min(self.longest_step);
        step.min(longest).max(self.shortest_step)
    }
}

/// The view of f that the differences use. It hides the types of the vector and the objective.
pub(super) trait Neighbourhood {
    fn axis(&self, index: usize) -> Axis;

    /// A function that rounds a number to the type of the vector's elements.
    fn rounder(&self) -> fn(f64) -> f64;

    /// The rounding error of f at the point.
    fn rounding(&self) -> f64;

    /// The smallest decrease from that value that can be distinguished from rounding error.
    fn resolution(&self) -> f64;

    fn calls_left(&self) -> usize;

    /// The change in f when element `index` is set to `to`. `None` if no calls are left.
    fn change_at(&mut self, index: usize, to: f64) -> Option<f64>;

    /// The change in f when each element moves by `offset(index, axis)`, as far as the box allows.
    fn change_along(&mut self, offset: &dyn Fn(usize, Axis) -> f64) -> Option<f64>;

    /// Announces that [`Self::change_at`] will be called for this point too, whatever the previous
    /// call returns.
    fn will_ask(&mut self, index: usize, to: f64);

    /// If f takes batches, evaluates all the points that the first of the `tasks` needs, together
    /// with those that the others need next. It finds them by *rehearsing* each task: running it
    /// without calls, up to its first unknown point.
    ///
    /// The tasks must be independent, and a rehearsal must have no side effects. The batches then
    /// hold exactly the points that the tasks would request one by one.
    fn fetch_ahead(&mut self, tasks: Range<usize>, cost: Cost, task: &mut Task);
}

pub(super) type Task<'a> = dyn FnMut(&mut dyn Neighbourhood, usize) + 'a;

/// The budget cannot affect a task if at least `most` calls are left, plus `reserved` for each
/// later task.
#[derive(Clone, Copy)]
pub(super) struct Cost {
    pub most: usize,
    pub reserved: usize,
}
