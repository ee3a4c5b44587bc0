//! Questions about one evaluated point that take a look at its elements. None is asked in a usual
//! iteration, so they are plain loops. Every process gets the same answers.

use super::geometry::Geometry;
use crate::engine::processes::{any, max, sum};
use cg_core::internal::Interval;
use cg_core::{Scalar, Vector};

pub(in crate::engine) struct Site<'a, V: Vector> {
    pub x: &'a V,
    pub g: &'a V,
    pub(super) geometry: &'a Geometry<V>,
}

/// What it takes to go from one point to another.
pub(in crate::engine) enum Way {
    /// There is no cap on a step, or no distance.
    Free,
    /// The move uses up an iteration's allowance.
    OneStep,
    BeyondCap,
}

/// One variable at a site.
pub(in crate::engine) struct Variable {
    pub x: f64,
    /// Projected.
    pub g: f64,
    pub bounds: Interval<f64>,
}

impl<V: Vector> Site<'_, V> {
    /// Those of this process.
    pub fn variables(&self) -> impl Iterator<Item = Variable> {
        let bounds = self.geometry.bounds();
        let elements = self.x.elements().iter().zip(self.g.elements()).enumerate();
        elements.map(move |(index, (x, g))| {
            let bounds = bounds.map_or(Interval::WHOLE_LINE, |bounds| bounds.interval(index));
            Variable { x: x.to_f64(), g: bounds.project(x.to_f64(), g.to_f64()), bounds }
        })
    }

    pub fn active_bounds(&self) -> usize {
        if self.geometry.fence.is_none() {
            return 0;
        }
        let on_bound = self.variables().filter(|v| v.x == v.bounds.lower || v.x == v.bounds.upper);
        sum(self.x, on_bound.count() as f64) as usize
    }

    /// The change in f that the rounding of x amounts to.
    pub fn rounding_of_x(&self) -> f64 {
        const ULPS: f64 = 100.0;
        let share = self.variables().map(|v| (v.x * v.g).abs()).sum();
        ULPS * V::Scalar::PRECISION * sum(self.x, share)
    }

    /// Whether the cap on a step is below the least move of a variable that should move.
    pub fn cap_forbids_a_move(&self) -> bool {
        let Some(cap) = self.geometry.cap else { return false };
        // Half the cap rounds back to x just if the neighbour of x is beyond the cap.
        let reached = |v: &Variable| V::Scalar::from_f64(v.x - 0.5 * cap.limit().copysign(v.g));
        any(self.x, self.variables().any(|v| v.g != 0.0 && reached(&v).to_f64() == v.x))
    }

    pub fn way_from(&self, from: &V) -> Way {
        let Some(cap) = self.geometry.cap else { return Way::Free };
        let moves = from.elements().iter().zip(self.x.elements());
        let distance = moves.fold(0.0, |max, (a, b)| (a.to_f64() - b.to_f64()).abs().max(max));
        match max(from, distance) {
            0.0 => Way::Free,
            distance if distance <= cap.limit() => Way::OneStep,
            _ => Way::BeyondCap,
        }
    }
}
