//! Queries that read the elements of one evaluated point. A typical iteration needs none of them,
//! so they are plain loops. Every process gets the same answers.

use super::processes::{any, max, sum};
use cg_core::internal::{BoundsRef, Interval};
use cg_core::{Scalar, Vector};

pub(in crate::engine) struct EvaluatedPoint<'a, V: Vector> {
    pub x: &'a V,
    pub g: &'a V,
    pub(super) bounds: Option<BoundsRef<'a, V::Scalar>>,
    pub(super) max_step: Option<f64>,
}

/// The distance between two points, compared with `max_step`.
pub(in crate::engine) enum Distance {
    /// `max_step` is not set, or the points are the same.
    Free,
    /// The distance is at most `max_step`, so the move counts as one iteration.
    OneStep,
    BeyondLimit,
}

/// One variable of the point.
#[derive(Clone, Copy)]
pub(in crate::engine) struct Variable {
    pub x: f64,
    /// The element of the projected gradient.
    pub g: f64,
    pub unprojected: f64,
    pub bounds: Interval<f64>,
}

impl<V: Vector> EvaluatedPoint<'_, V> {
    /// The variables of this process.
    pub fn variables(&self) -> impl Iterator<Item = Variable> + Clone {
        let bounds = self.bounds;
        let elements = self.x.elements().iter().zip(self.g.elements()).enumerate();
        elements.map(move |(index, (x, g))| {
            let (x, g) = (x.to_f64(), g.to_f64());
            match bounds.map(|bounds| bounds.interval(index)) {
                Some(bounds) => Variable { x, g: bounds.project(x, g), unprojected: g, bounds },
                None => Variable { x, g, unprojected: g, bounds: Interval::WHOLE_LINE },
            }
        })
    }

    /// Whether there are any bounds. A loop can be much faster if it knows that there are none.
    pub fn is_bounded(&self) -> bool {
        self.bounds.is_some()
    }

    pub fn active_bounds(&self) -> usize {
        if self.bounds.is_none() {
            return 0;
        }
        let on_bound = self.variables().filter(|v| v.x == v.bounds.lower || v.x == v.bounds.upper);
        sum(self.x, on_bound.count() as f64) as usize
    }

    /// Σ|xᵢ·gᵢ|. Rounding x changes f by up to ε times this.
    pub fn sensitivity(&self) -> f64 {
        sum(self.x, self.variables().map(|v| (v.x * v.g).abs()).sum())
    }

    /// Whether `max_step` is smaller than the floating-point spacing at some variable with gᵢ ≠ 0.
    pub fn limit_forbids_a_move(&self) -> bool {
        let Some(limit) = self.max_step else { return false };
        // A move of half the limit rounds back to x when the next floating-point number is further
        // away than the limit.
        let reached = |v: &Variable| V::Scalar::from_f64(v.x - 0.5 * limit.copysign(v.g));
        any(self.x, self.variables().any(|v| v.g != 0.0 && reached(&v).to_f64() == v.x))
    }

    pub fn distance_from(&self, from: &V) -> Distance {
        let Some(limit) = self.max_step else { return Distance::Free };
        let moves = from.elements().iter().zip(self.x.elements());
        let distance = moves.fold(0.0, |max, (a, b)| (a.to_f64() - b.to_f64()).abs().max(max));
        match max(from, distance) {
            0.0 => Distance::Free,
            distance if distance <= limit => Distance::OneStep,
            _ => Distance::BeyondLimit,
        }
    }
}
