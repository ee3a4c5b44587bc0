//! FAULTY ON PURPOSE: a bisection for the strong Wolfe conditions that treats a step beyond the minimum
//! as too short.

use cg_solver::linesearch::{Interrupted, Sample};

const C1: f64 = 0.01;
const C2: f64 = 0.1;

/// The step along a direction of this `length`. It is always the last trial.
///
/// After a step beyond the minimum, the bracket holds no acceptable step. It then closes on the longest
/// step that passes the decrease test, which is about twice the exact step, until the limit on
/// bisections is reached.
pub fn faulty_bisection(
    mut line: impl FnMut(f64) -> Result<Sample, Interrupted>,
    origin: Sample,
    first_trial: f64,
    length: f64,
) -> Result<f64, Interrupted> {
    // The upper limit of 2100 is the range of the exponents of an `f64`.
    let limit = |least: f64, range: f64| libm::log2(range).round().clamp(least, 2100.0) as usize;
    let (mut bisections, mut doublings) = (limit(30.0, 1e5 * length), limit(10.0, 1e5 / length));
    let (mut low, mut high, mut alpha) = (0.0, None, first_trial);
    loop {
        let trial = line(alpha)?;
        if trial.value > origin.value + C1 * alpha * origin.slope {
            high = Some(alpha);
        } else if trial.slope.abs() > C2 * origin.slope.abs() {
            // The first fault: a sound search makes this `high` if the slope is positive.
            low = alpha;
        } else {
            return Ok(alpha);
        }
        let (left, next) = match high {
            Some(high) => (&mut bisections, 0.5 * (low + high)),
            None => (&mut doublings, 2.0 * alpha),
        };
        if *left == 0 {
            // The second fault: this trial may have failed both tests.
            return Ok(alpha);
        }
        *left -= 1;
        alpha = next;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The step on (α − 1)², and the trials that it took.
    fn on_a_parabola(first_trial: f64) -> (f64, usize) {
        let at = |alpha: f64| Sample { value: (alpha - 1.0).powi(2), slope: 2.0 * (alpha - 1.0) };
        let mut trials = 0;
        let line = |alpha| {
            trials += 1;
            Ok(at(alpha))
        };
        (faulty_bisection(line, at(0.0), first_trial, 1.0).unwrap(), trials)
    }

    #[test]
    fn an_overshoot_ends_at_the_far_edge_of_the_decrease_test() {
        assert_eq!(on_a_parabola(0.25), (1.0, 3));
        // (α − 1)² = 1 − 0.02α at α = 1.98.
        let (alpha, trials) = on_a_parabola(1.5);
        assert!((alpha - 1.98).abs() < 1e-8 && trials == 32, "{alpha} after {trials}");
    }
}
