//! Judging a warm start by the steps that it leads to.

use crate::engine::vectors::{Point, Points, Role};
use cg_core::Vector;
use cg_core::internal::Basis;

/// A model is dropped if it misses the minimum of a line by this factor. Good ones miss by 4 at times.
const MISS: f64 = 16.0;
/// The steps within which a run goes back to its start.
const EARLY: usize = 3;

/// A model that fits puts the minimum of each line near the step 1. One that does not is dropped, and
/// a run that has only just begun goes back to its start: it then costs a cold run and a few calls.
pub(in crate::engine) struct Probation<V> {
    /// The start, and its x and g.
    start: (Point, [V; 2]),
    steps: usize,
}

impl<V: Vector> Probation<V> {
    /// For a run that stands at its start. `room` is shaped like x.
    pub fn new(points: &Points<V>, mut room: [V; 2]) -> Self {
        let start = *points.best();
        room[0].elements_mut().copy_from_slice(points.x(start.x).elements());
        room[1].elements_mut().copy_from_slice(points.g(start.g).elements());
        Self { start: (start, room), steps: 0 }
    }

    /// Whether the step from `origin` to `point` speaks against the model.
    pub fn fails(&mut self, origin: &Point, point: &Point) -> bool {
        self.steps += 1;
        let secant = point.alpha * origin.slope / (origin.slope - point.slope);
        let minimum =
            if secant > 0.0 && point.bend.is_none() { secant } else { point.alpha.max(1.0) };
        !(MISS.recip()..MISS).contains(&minimum)
    }

    pub fn is_early(&self) -> bool {
        self.steps <= EARLY
    }

    /// Puts the start back, beside the best point.
    pub fn rewind(self, points: &mut Points<V>, basis: &mut Basis<V::Scalar>) -> Point {
        let ((start, [x, g]), best) = (self.start, *points.best());
        let point = points.restore(Role::Iterate, &best, basis, |to_x, to_g| {
            to_x.copy_from_slice(x.elements());
            to_g.copy_from_slice(g.elements());
        });
        Point { value: start.value, size: start.size, ..point }
    }
}
