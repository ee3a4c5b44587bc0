//! Catching a maximum that a bound cuts in half, as where f depends on a variable's square.
//!
//! A step that is clipped to such a bound finds a gradient of 0 there, and would never leave. So
//! before a run ends, the variables that no force holds on their bounds are moved just inside.

use crate::Status;
use crate::engine::step::ObjectiveAlongLine;
use crate::engine::vectors::{Variable, processes};
use cg_core::Vector;

const DISTANCE: f64 = 1e-3;

/// Whether that is lower by more than the `noise`. It is then the best point.
pub(in crate::engine) fn is_lower_inside<V: Vector>(
    f: &mut ObjectiveAlongLine<V>,
    tolerance: f64,
    noise: f64,
) -> Result<bool, Status> {
    let distance = DISTANCE.min(0.5 * f.points.max_step().unwrap_or(f64::INFINITY));
    let inside = move |Variable { x, g, unprojected, bounds }: Variable| {
        let room = distance.min(0.5 * (bounds.upper - bounds.lower));
        match g != 0.0 || unprojected.abs() <= tolerance {
            true if x == bounds.lower => x + room,
            true if x == bounds.upper => x - room,
            _ => x,
        }
    };
    let (best, floor) = (f.points.evaluated(f.points.best()), f.points.best().value - noise);
    let is_loose =
        processes::any(best.x, best.variables().any(|variable| inside(variable) != variable.x));
    if is_loose && f.evaluator.permit_gradient().is_ok() {
        f.evaluate_near_best(|_, variable| inside(variable), floor)?;
    }
    Ok(f.points.best().value < floor)
}
