//! A copy of the lowest probe. The best point must stay fixed while the check measures around it,
//! but the run must not lose a lower point that a probe finds.

use crate::checkpoint::source::convert;
use crate::engine::step::ObjectiveAlongLine;
use crate::engine::vectors::{Point, Points, Role};
use cg_core::Vector;

pub(super) struct Lowest {
    point: Option<Point>,
    x: Vec<f64>,
    g: Vec<f64>,
}

impl Lowest {
    pub fn new(n: usize) -> Self {
        Self { point: None, x: vec![0.0; n], g: vec![0.0; n] }
    }

    pub fn offer<V: Vector>(&mut self, probe: &Point, points: &Points<V>) {
        if probe.value < self.point.as_ref().unwrap_or(points.best()).value {
            convert(points.x(probe.x).elements(), &mut self.x);
            convert(points.g(probe.g).elements(), &mut self.g);
            self.point = Some(*probe);
        }
    }

    /// Makes the saved probe the best point if it is lower by more than `margin`, and returns
    /// whether it did. The probe is forgotten in either case.
    pub fn hand_over<V: Vector>(&mut self, f: &mut ObjectiveAlongLine<V>, margin: f64) -> bool {
        let best = *f.points.best();
        let Some(probe) = self.point.take().filter(|probe| probe.value < best.value - margin)
        else {
            return false;
        };
        let Point { x, g, .. } =
            f.points.restore(Role::Iterate, &best, f.direction.basis(), |x, g| {
                convert(&self.x, x);
                convert(&self.g, g);
            });
        f.points.settle(&Point { x, g, ..probe }, true);
        true
    }
}
