//! The minimiser of c + k·|α − α*|ᵖ through two points.

use crate::point::Point;

const MAX_POWER: f64 = 9.0;

/// Returns α* if the values and slopes at `a` and `b` fit the model with 2 < p < [`MAX_POWER`]. It
/// requires φ′(a) < 0 and a < b.
///
/// With ρ = φ′(b)/φ′(a) and e = 1/(p − 1), the distances to α* are in the ratio r = sign(ρ)·|ρ|ᵉ.
/// The chord's slope is then φ′(a)·(1 − rρ)/(p·(1 − r)), which is solved for e.
pub(crate) fn power_law(a: Point, b: Point, noise: f64) -> Option<f64> {
    let (width, rho) = (b.alpha - a.alpha, b.slope / a.slope);
    let fall = a.slope * width;
    let chord = (b.value - a.value) / fall;
    // Fit a power only if the data differ from a quadratic by far more than the noise.
    let parabola_misfit = 0.5 * (1.0 + rho) - chord;
    let error = noise + f64::EPSILON * a.value.abs();
    if !(rho < 1.0 && (parabola_misfit * fall).abs() > 10.0 * error) {
        return None;
    }
    let log_rho = libm::log(rho.abs());
    let ratio = |e: f64| libm::exp(e * log_rho).copysign(rho);
    let misfit = |e: f64| {
        let r = ratio(e);
        e / (1.0 + e) * (1.0 - r * rho) / (1.0 - r) - chord
    };

    // Regula falsi, in the Illinois form, between the largest power and 2.
    let least = 1.0 / (MAX_POWER - 1.0);
    let (mut kept, mut newest) = ((least, misfit(least)), (1.0, parabola_misfit));
    if (kept.1 < 0.0) == (newest.1 < 0.0) || !kept.1.is_finite() {
        return None;
    }
    for _ in 0..8 {
        let e = newest.0 - newest.1 / (newest.1 - kept.1) * (newest.0 - kept.0);
        if (e - newest.0).abs() < 1e-7 {
            newest.0 = e;
            break;
        }
        let next = (e, misfit(e));
        kept = if (next.1 < 0.0) == (newest.1 < 0.0) { (kept.0, 0.5 * kept.1) } else { newest };
        newest = next;
    }
    Some(a.alpha + width / (1.0 - ratio(newest.0))).filter(|alpha| alpha.is_finite())
}
