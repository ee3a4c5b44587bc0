//! The interpolated step: if φ is nearly quadratic, move to its minimiser without another
//! evaluation.

use super::line::Setback;
use super::trials::Attempt;
use crate::engine::vectors::Point;

/// φ counts as quadratic if the error of the trapezoid rule is at most this fraction of
/// α·(φ′(α) − φ′(0))·min(1, ξ), plus the noise.
const QUADRATIC_TOLERANCE: f64 = 1e-2;
/// The accepted range of ξ, the ratio of the interpolated step to the trial step. Extrapolation
/// multiplies the error in the trial's gradient by ξ.
const TRUSTED_XI: std::ops::Range<f64> = 1.0 / 400.0..10.0;

pub(super) enum Interpolation {
    Arrived(Point),
    /// φ is not nearly quadratic, or its minimiser is too far away.
    Declined,
    /// The interpolated point was evaluated, and f there was not finite or had increased.
    Refuted,
}

#[inline(always)]
pub(super) fn interpolate(attempt: &mut Attempt) -> Result<Interpolation, Setback> {
    if attempt.lost_first_trial() {
        return Ok(Interpolation::Declined);
    }
    let (origin, trial) = (attempt.origin, attempt.sample(attempt.line.first_trial)?);
    if attempt.converges(&trial) {
        return Ok(Interpolation::Arrived(trial));
    }
    let Some(xi) = quadratic_minimum(attempt, &trial) else { return Ok(Interpolation::Declined) };
    let alpha = xi * trial.alpha;
    // Evaluate the quadratic from the nearer end, which is more accurate.
    let value = match xi > 0.5 {
        true => trial.value + 0.5 * (alpha - trial.alpha) * trial.slope,
        false => origin.value + 0.5 * alpha * origin.slope,
    };
    let Some(estimate) = attempt.function.interpolate(&trial, xi, value) else {
        return Ok(Interpolation::Declined);
    };
    if attempt.stop.after(origin, &estimate).is_none() {
        return Ok(Interpolation::Arrived(estimate));
    }

    // A run never ends at an interpolated point. Use the trial if that converges too, and otherwise
    // evaluate the new point.
    if attempt.stop.converges(origin, &trial) && attempt.function.held(trial.alpha).is_some() {
        return Ok(Interpolation::Arrived(trial));
    }
    let point = attempt.evaluate(alpha)?;
    let ceiling = origin.value + attempt.noise.allowance(origin.value);
    let holds = point.is_finite() && point.value <= ceiling;
    Ok(if holds { Interpolation::Arrived(point) } else { Interpolation::Refuted })
}

/// ξ, if the line looks quadratic as far as `trial` and its minimum at ξα is within reach.
#[inline(always)]
fn quadratic_minimum(attempt: &Attempt, trial: &Point) -> Option<f64> {
    let (origin, line, alpha) = (attempt.origin, attempt.line, trial.alpha);
    let b = trial.slope - origin.slope;
    let xi = -origin.slope / b;
    // The trapezoid rule is exact on a quadratic.
    let defect = trial.value - origin.value - 0.5 * alpha * (origin.slope + trial.slope);
    let allowed =
        QUADRATIC_TOLERANCE * alpha * b * xi.min(1.0) + attempt.noise.allowance(origin.value);
    let straight = trial.bend.is_none() && xi * alpha < line.first_bend;
    let within_reach = TRUSTED_XI.contains(&xi)
        && xi * alpha <= line.max_step
        && (xi * alpha <= line.reach || xi * alpha <= attempt.longest_step());
    (trial.is_finite() && straight && within_reach && defect.abs() <= allowed).then_some(xi)
}
