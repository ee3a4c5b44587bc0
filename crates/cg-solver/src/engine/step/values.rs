//! The line search for finite-difference gradients. It uses only values of f, since a value costs
//! one evaluation and a gradient costs n.

use super::line::Setback;
use super::reach;
use super::trials::Attempt;
use crate::engine::vectors::Point;
use crate::noise::{BESIDE, is_mirage};

const DECREASE: f64 = 1e-4;
const MAX_TRIALS: usize = 30;
/// φ counts as linear up to α if φ(α) − φ(0) − α·φ′(0) ≤ `STRAIGHT`·α·|φ′(0)|.
const STRAIGHT: f64 = 0.03;
const MAX_BISECTIONS: usize = 5;
/// A step is accepted if it is within this factor of the minimiser of the interpolating model.
const NEAR: f64 = 1.25;
/// Within the reach, each trial is at most this multiple of the previous one.
const EXTENSION: f64 = 10.0;

/// A trial step, with `bend` defined by φ(α) = φ(0) + α·φ′(0) + α²·`bend`.
#[derive(Clone, Copy)]
struct Trial {
    alpha: f64,
    value: f64,
    bend: f64,
}

/// Finds a step from values alone, and then evaluates the gradient there.
pub(super) fn search(attempt: &mut Attempt) -> Result<Point, Setback> {
    let (origin, line) = (attempt.origin, attempt.line);
    let resolution = attempt.noise.allowance(origin.value);
    let mut trial = try_step(attempt, line.first_trial, f64::INFINITY)?;
    let (mut cuts, mut too_long) = (0, trial.alpha);
    while !lowers(attempt, trial) {
        (cuts, too_long) = (cuts + 1, trial.alpha);
        if -trial.alpha * origin.slope < resolution || cuts == MAX_TRIALS {
            return Err(Setback::SearchFailed);
        }
        let to_minimum = -0.5 * origin.slope / (trial.bend * trial.alpha);
        let factor = match cuts {
            4.. => 0.03,
            _ if trial.value.is_finite() && !to_minimum.is_nan() => to_minimum.clamp(0.1, 0.5),
            _ => 0.25,
        };
        trial = try_step(attempt, factor * trial.alpha, f64::INFINITY)?;
    }
    if origin.value - trial.value > resolution {
        trial =
            if cuts == 0 { improve(attempt, trial)? } else { bisect(attempt, trial, too_long)? };
    }
    let point = attempt.function.evaluate_known(trial.alpha, trial.value)?;
    attempt.finish(point)
}

/// Evaluates f at `alpha`. `known_fall` is the decrease at the lowest trial so far, or infinity if
/// there is none.
fn try_step(attempt: &mut Attempt, alpha: f64, known_fall: f64) -> Result<Trial, Setback> {
    let (origin, mut value) = (attempt.origin, attempt.value_before_gradient(alpha)?);
    // A decrease far larger than the slope and the other trials predict may be rounding error in f.
    // A second value next to the first tests that.
    let surprise = origin.value - value - 2.0 * (-alpha * origin.slope).min(EXTENSION * known_fall);
    if surprise > attempt.noise.allowance(origin.value)
        && attempt.function.permit_value_and_gradient().is_ok()
    {
        let change = attempt.value_before_gradient(BESIDE * alpha)? - value;
        if is_mirage(origin.value - value, change, attempt.noise.allowance(value)) {
            value = f64::INFINITY;
        }
    }
    Ok(Trial { alpha, value, bend: ((value - origin.value) / alpha - origin.slope) / alpha })
}

fn lowers(attempt: &Attempt, trial: Trial) -> bool {
    let (origin, straight) = (attempt.origin, trial.alpha.min(attempt.line.first_bend));
    trial.value.is_finite() && trial.value < origin.value + DECREASE * straight * origin.slope
}

/// Lengthens the step `short` by geometric bisection while φ is still linear there, as it is before
/// a kink or a barrier. Such a step would give the model no curvature.
fn bisect(attempt: &mut Attempt, mut short: Trial, mut too_long: f64) -> Result<Trial, Setback> {
    for _ in 0..MAX_BISECTIONS {
        if short.bend * short.alpha > -STRAIGHT * attempt.origin.slope {
            break;
        }
        let Some(trial) = try_further(attempt, (short.alpha * too_long).sqrt(), short)? else {
            break;
        };
        if lowers(attempt, trial) { short = trial } else { too_long = trial.alpha }
    }
    Ok(short)
}

/// Evaluates an optional trial, or returns `None` if the budget does not allow it.
fn try_further(attempt: &mut Attempt, alpha: f64, lowest: Trial) -> Result<Option<Trial>, Setback> {
    let fall = attempt.origin.value - lowest.value;
    attempt
        .function
        .permit_value_and_gradient()
        .is_ok()
        .then(|| try_step(attempt, alpha, fall))
        .transpose()
}

/// Improves the step by moving to the minimiser of the quadratic, and then the cubic, that
/// interpolates the trials.
fn improve(attempt: &mut Attempt, mut best: Trial) -> Result<Trial, Setback> {
    let (slope, line) = (attempt.origin.slope, attempt.line);
    let mut earlier: Option<Trial> = None;
    for _ in 0..MAX_TRIALS {
        let cubic = earlier
            .map_or(0.0, |earlier| (best.bend - earlier.bend) / (best.alpha - earlier.alpha));
        let square = best.bend - cubic * best.alpha;
        let divisor = square + (square * square - 3.0 * cubic * slope).sqrt();
        let minimum = if divisor > 0.0 { -slope / divisor } else { f64::INFINITY };
        let growth =
            earlier.map_or(reach::GROWTH, |_| reach::growth(cubic * best.alpha.powi(2) / slope));
        let longest = (growth * best.alpha).max(line.reach.min(EXTENSION * best.alpha));
        let alpha = minimum.min(longest).min(line.max_step);
        if (best.alpha / NEAR..best.alpha * NEAR).contains(&alpha) {
            break;
        }
        let is_lower = |trial: &Trial| trial.value < best.value && trial.value.is_finite();
        let Some(trial) = try_further(attempt, alpha, best)?.filter(is_lower) else { break };
        if trial.alpha < best.alpha {
            return Ok(trial);
        }
        (earlier, best) = (Some(best), trial);
    }
    Ok(best)
}
