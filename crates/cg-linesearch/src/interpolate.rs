//! Minimisers of polynomials through two points.
//!
//! Each function works with ratios, so it does not depend on the scale of φ or α, and returns a
//! finite step or `None`. The points may be in either order, and the result may lie outside them.
//! It is most accurate near `a`.

use crate::point::Point;

/// The local minimiser of the cubic with the values and slopes of `a` and `b`.
pub(crate) fn cubic(a: Point, b: Point, noise: f64) -> Option<f64> {
    let towards_b = (b.alpha - a.alpha).signum();
    let mean = mean_slope(a, b, noise);
    let scale = towards_b * mean.abs().max(a.slope.abs()).max(b.slope.abs());
    let (s0, s1, mean) = (a.slope / scale, b.slope / scale, mean / scale);
    // With t = 0 at a and 1 at b, the derivative is s0 + 2pt + qt².
    let p = 3.0 * mean - 2.0 * s0 - s1;
    let q = 3.0 * (s0 + s1 - 2.0 * mean);
    let root = (p * p - q * s0).sqrt();
    // These are two forms of the same root. The sign of p selects the one without cancellation.
    along(a, b, if p >= 0.0 { -s0 / (p + root) } else { (root - p) / q })
}

/// The minimiser of the parabola with the values of `a` and `b` and the slope of `a`.
pub(crate) fn quadratic(a: Point, b: Point, noise: f64) -> Option<f64> {
    let bend = mean_slope(a, b, noise) - a.slope;
    let convex = bend * (b.alpha - a.alpha).signum() > 0.0;
    along(a, b, -0.5 * (a.slope / bend)).filter(|_| convex)
}

/// The zero of the straight line through the slopes of `a` and `b`.
pub(crate) fn secant(a: Point, b: Point) -> Option<f64> {
    along(a, b, 1.0 / (1.0 - b.slope / a.slope))
}

/// A step between `low` and a point with a higher value (Moré and Thuente's case 1). It is the
/// cubic's minimiser if that is nearer to `low` than the quadratic's, and otherwise the mean of the
/// two. The cubic alone would shorten the step too slowly after a steep rise.
pub(crate) fn before_rise(low: Point, high: Point, noise: f64) -> Option<f64> {
    match (cubic(low, high, noise), quadratic(low, high, noise)) {
        (Some(c), Some(q)) if (c - low.alpha).abs() >= (q - low.alpha).abs() => Some(c.midpoint(q)),
        (c, q) => c.or(q),
    }
}

/// The slope of the chord from `a` to `b`. If it equals the mean of their slopes to within the
/// error in the values, that mean is used instead, and each model above reduces to the secant step.
fn mean_slope(a: Point, b: Point, noise: f64) -> f64 {
    let (rise, width) = (b.value - a.value, b.alpha - a.alpha);
    let from_slopes = a.slope.midpoint(b.slope);
    let error = noise + f64::EPSILON * a.value.abs().min(b.value.abs());
    if (rise - from_slopes * width).abs() <= error { from_slopes } else { rise / width }
}

fn along(a: Point, b: Point, t: f64) -> Option<f64> {
    Some(a.alpha + t * (b.alpha - a.alpha)).filter(|alpha| alpha.is_finite())
}
