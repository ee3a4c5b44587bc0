//! Judging a warm start by the steps that it leads to.

use crate::engine::vectors::{Point, Points, Role};
use cg_core::Vector;
use cg_core::internal::Basis;

/// A model is dropped if it misses the minimum of a line by this factor. Good ones miss by 4 at times.
const MISS: f64 = 16.0;
/// The steps within which a run goes back to its start.
const EARLY: usize = 3;

pub(in crate::engine) enum Review {
    Fitting,
    /// The first step shows this problem to be flatter by about this factor. BFGS soon mends a model
    /// that is too flat, but not one too stiff.
    TooStiff {
        factor: f64,
    },
    Misleading,
}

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

    /// What the step from `origin` to `point` says of the model.
    pub fn review(&mut self, origin: &Point, point: &Point) -> Review {
        self.steps += 1;
        let secant = point.alpha * origin.slope / (origin.slope - point.slope);
        let minimum =
            if secant > 0.0 && point.bend.is_none() { secant } else { point.alpha.max(1.0) };
        if !(MISS.recip()..MISS).contains(&minimum) {
            Review::Misleading
        } else if self.steps == 1 && minimum > 1.0 {
            Review::TooStiff { factor: minimum }
        } else {
            Review::Fitting
        }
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
