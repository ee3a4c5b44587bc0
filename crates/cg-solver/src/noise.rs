//! Estimates the noise in f from samples along a segment so short that f is a cubic on it.
//!
//! The fourth differences of the samples then consist only of noise. The idea is from Moré and
//! Wild, "Estimating computational noise" (2011).

/// The positions of the samples. They are integers, so that the points are exactly collinear, and
/// unevenly spaced, so that the rounding errors of a linear f do not repeat. Position 0 is left
/// out, since it may lie next to a kink.
pub(crate) const NODES: [f64; 7] = [7.0, 17.0, 23.0, 37.0, 47.0, 59.0, 67.0];
pub(crate) const LAST_NODE: f64 = NODES[NODES.len() - 1];
const POINTS_PER_DIFFERENCE: usize = 5;
/// The bound on the error, in standard deviations.
const DEVIATIONS: f64 = 2.0;
/// A change above this fraction of |f| + (f at the start − f) is treated as a real feature of f,
/// such as a jump, and never as noise.
pub(crate) const LARGEST_NOISE: f64 = 0.01;

/// A bound on the error, given the `changes` in f at the nodes.
pub(crate) fn error_of(changes: &[f64; NODES.len()]) -> f64 {
    DEVIATIONS * deviation(changes)
}

/// The root mean square of the fourth divided differences, each scaled to have the same variance as
/// the noise.
fn deviation(changes: &[f64; NODES.len()]) -> f64 {
    let windows = NODES.windows(POINTS_PER_DIFFERENCE).zip(changes.windows(POINTS_PER_DIFFERENCE));
    let count = windows.len() as f64;
    let differences = windows.map(|(nodes, changes)| {
        let weights = nodes.iter().map(|node| {
            nodes
                .iter()
                .filter(|other| *other != node)
                .map(|other| node - other)
                .product::<f64>()
                .recip()
        });
        let length = weights.clone().fold(0.0, libm::hypot);
        weights.zip(changes).map(|(weight, change)| weight / length * change).sum()
    });
    // Differences that come from noise vary in sign, whereas those of a smooth f do not.
    let is_smooth = [1.0, -1.0]
        .iter()
        .any(|sign| differences.clone().all(|difference: f64| sign * difference > 0.0));
    if is_smooth { 0.0 } else { differences.fold(0.0, libm::hypot) / count.sqrt() }
}

/// The steps α and `BESIDE`·α are so close that a smooth f has almost the same value at both.
pub(crate) const BESIDE: f64 = 1.0 - 1e-6;

/// Whether a decrease `fall` at a distant point is only rounding error. `change` is the difference
/// in f between the steps α and [`BESIDE`]·α, and `known` is the current estimate of the noise.
pub(crate) fn is_mirage(fall: f64, change: f64, known: f64) -> bool {
    change.abs() > 1e-3 * fall + known
}
