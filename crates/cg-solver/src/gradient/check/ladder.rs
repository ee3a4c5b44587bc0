//! Distinguishes an error in the gradient from truncation and rounding errors, by comparing f with
//! the gradient over a decreasing sequence of steps h. Each step is called a *rung*.
//!
//! The discrepancy between the slope of f and that given by the gradient is O(h⁴) if it is
//! truncation error, and O(1/h) if it is rounding error. Only an error in the gradient is
//! independent of h.

use super::probe::Rung;
use cg_core::Scalar;

const LONGEST_STEP: f64 = 0.25;
/// The shortest step, as a multiple of the machine epsilon.
const SHORTEST_STEP: f64 = 4.0;
/// The ratio of successive steps. It is not a power of two, so that their rounding errors are
/// unrelated.
const RATIO: f64 = 3.7;
/// The gradient is declared wrong if |error| > `MARGIN`·uncertainty.
const MARGIN: f64 = 10.0;
/// An estimate must be confirmed by at least this many shorter steps.
const WITNESSES: usize = 2;
/// No shorter step is tried once the uncertainty is within this factor of the best that the next
/// step could attain.
const NEARLY_ATTAINED: f64 = 2.0;
/// An estimate refutes an apparent error if |estimate| + `REFUTATION`·uncertainty < |error|.
const REFUTATION: f64 = 3.0;

/// Evaluates the rung of step h along a fixed direction. Returns `None` if a point is outside the
/// domain of f.
pub(super) type RungAt<'a> = &'a mut dyn FnMut(f64) -> Option<Rung>;

/// An estimate of the error in a directional derivative: the slope of f minus that given by the
/// gradient.
#[derive(Clone, Copy)]
pub(super) struct Estimate {
    pub error: f64,
    pub uncertainty: f64,
    /// The rung from which the estimate was taken.
    pub rung: Rung,
    /// The noise in f, as estimated from the shorter steps.
    scatter: f64,
}

impl Estimate {
    pub fn is_wrong(&self) -> bool {
        self.error.abs() > MARGIN * self.uncertainty
    }

    /// The smallest error that would be detected.
    pub fn resolution(&self) -> f64 {
        MARGIN * self.uncertainty
    }
}

/// The error in the values of f near the point.
#[derive(Clone, Copy)]
pub(super) struct Noise(f64);

impl Noise {
    /// Estimates the noise from samples, since cancellation inside f can make it far larger than
    /// the rounding error of `value`.
    pub fn measure<T: Scalar>(rung_at: RungAt, value: f64) -> Self {
        let rungs = descend::<T>(rung_at, |_| false);
        let changes = || rungs.iter().flat_map(|rung| rung.changes);
        // If some step leaves f unchanged, its values are quantised, and the smallest non-zero
        // change estimates the quantum.
        let smallest_jump = match changes().any(|change| change == 0.0) {
            true => changes().filter(|change| *change > 0.0).fold(f64::INFINITY, f64::min),
            false => 0.0,
        };
        let floor = (T::PRECISION * value.abs()).max(0.5 * smallest_jump);
        let scatter = best::<T>(&rungs, Noise(floor)).map_or(0.0, |best| best.scatter);
        Noise(floor.max(scatter))
    }
}

/// Estimates the gradient's error along one direction. Returns `None` if too few steps stay within
/// the domain of f.
pub(super) fn estimate<T: Scalar>(rung_at: RungAt, noise: Noise) -> Option<Estimate> {
    let rungs = descend::<T>(rung_at, |rungs| {
        best::<T>(rungs, noise).is_some_and(|best| {
            let next_h = rungs[rungs.len() - WITNESSES].h;
            let attainable = noise.0 / next_h + leeway::<T>(&best.rung);
            // An apparent error must persist down to the shortest step, because oscillations of f
            // on a scale below h can look like one.
            !best.is_wrong() && best.uncertainty <= NEARLY_ATTAINED * attainable
        })
    });
    best::<T>(&rungs, noise)
}

/// Evaluates ever shorter rungs until `enough` returns true. A rung that leaves the domain discards
/// all the longer ones.
fn descend<T: Scalar>(rung_at: RungAt, enough: impl Fn(&[Rung]) -> bool) -> Vec<Rung> {
    let (mut rungs, mut h) = (Vec::new(), LONGEST_STEP);
    while h > SHORTEST_STEP * T::PRECISION && !enough(&rungs) {
        match rung_at(h) {
            Some(rung) => rungs.push(rung),
            None => rungs.clear(),
        }
        h /= RATIO;
    }
    rungs
}

/// The error that rounding may cause in a correct gradient.
fn leeway<T: Scalar>(rung: &Rung) -> f64 {
    T::PRECISION.sqrt() * rung.largest_term
}

/// The estimate with the smallest uncertainty.
fn best<T: Scalar>(rungs: &[Rung], noise: Noise) -> Option<Estimate> {
    let estimates = || {
        (1..rungs.len().saturating_sub(WITNESSES)).map(|k| {
            let (longer, rung) = (rungs[k - 1], rungs[k]);
            let residual = |shorter: &Rung| (shorter.excess - rung.excess).abs() * shorter.h;
            let scatter = rungs[k + 1..].iter().map(residual).fold(0.0, f64::max);
            // For a smooth f, `bend` is O(h²). Any remainder comes from a kink, or from a feature
            // of f that is smaller than the step.
            let unexplained = |pair: &[Rung]| (pair[1].bend - pair[0].bend / (RATIO * RATIO)).abs();
            let pairs = rungs[k - 1..].windows(2);
            let roughness = pairs.map(unexplained).fold(0.0, f64::max);
            let truncation = (longer.excess - rung.excess).abs() + roughness;
            let uncertainty = truncation + scatter.max(noise.0) / rung.h + leeway::<T>(&rung);
            Estimate { error: rung.excess, uncertainty, rung, scatter }
        })
    };
    let by_uncertainty = |a: &Estimate, b: &Estimate| a.uncertainty.total_cmp(&b.uncertainty);
    let best = estimates().min_by(by_uncertainty)?;
    // At short steps, rounding can absorb a small term of f, which looks like a constant error in
    // the gradient. So prefer an estimate from another step that refutes that error.
    let clears = |other: &Estimate| {
        !other.is_wrong() && other.error.abs() + REFUTATION * other.uncertainty < best.error.abs()
    };
    Some(estimates().filter(clears).min_by(by_uncertainty).unwrap_or(best))
}
