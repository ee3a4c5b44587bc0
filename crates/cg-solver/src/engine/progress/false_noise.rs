//! Catching a wrong gradient whose errors have passed for noise in f.
//!
//! Noise hides what is left to gain, so a run that believes in it can call its end a minimum. But
//! noise does not shrink with the step. Two values close by show whether f is smooth after all, and
//! then also its true slope.

use crate::Status;
use crate::engine::step::ObjectiveAlongLine;
use crate::engine::vectors::{Variable, processes};
use cg_core::Vector;

/// As a part of each variable.
const DISTANCE: f64 = 1e-7;
/// f is smooth if both changes are below this part of the noise, though not 0.
const FINER: f64 = 1e-3;
/// The slope is wrong if it misses by this many times the error of the difference, and by this part
/// of its terms.
const CLEAR: f64 = 100.0;
const WRONG: f64 = 1e-3;

/// Whether f is smooth at the best point, in spite of the `noise` that it has seemed to have, and has
/// another slope there than the gradient says. `rounding` is that of its value.
pub(in crate::engine) fn refutes_gradient<V: Vector>(
    f: &mut ObjectiveAlongLine<V>,
    noise: f64,
    rounding: f64,
) -> Result<bool, Status> {
    let longest = 0.25 * f.points.max_step().unwrap_or(f64::INFINITY);
    let offset = move |index: usize, Variable { x, bounds, .. }: Variable| {
        // Uneven shares of both signs, which no pattern in the errors is likely to cancel.
        let share = 2.0 * ((index + 1) as f64 * std::f64::consts::SQRT_2).fract() - 1.0;
        let (distance, room) = (DISTANCE * x.abs(), (x - bounds.lower).min(bounds.upper - x));
        if 4.0 * distance < room { share * distance.min(longest) } else { 0.0 }
    };
    let (best, value) = (f.points.evaluated(f.points.best()), f.points.best().value);
    let terms = || best.variables().enumerate().map(|(index, v)| v.g * offset(index, v));
    let [predicted, size] =
        [terms().sum(), terms().map(f64::abs).sum()].map(|share| processes::sum(best.x, share));

    let mut changes = [0.0; 2];
    for (change, sign) in changes.iter_mut().zip([1.0, -1.0]) {
        if f.evaluator.permit_gradient().is_err() {
            return Ok(false);
        }
        // The first point may have become the best.
        let factor = if f.points.best().value < value { 2.0 * sign } else { sign };
        let place = |index, variable: Variable| variable.x + factor * offset(index, variable);
        *change = f.evaluate_near_best(place, value)?.value - value;
        if !(*change != 0.0 && change.abs() < FINER * noise) {
            return Ok(false);
        }
    }
    let [ahead, behind] = changes;
    let error = (ahead + behind).abs().max(0.1 * rounding);
    Ok((0.5 * (ahead - behind) - predicted).abs() > (CLEAR * error).max(WRONG * size))
}
