//! Barriers, walls and misleading starts in many variables, no two of which are alike.

use super::*;

/// Σ term(wᵢ, xᵢ), with weights from 1 to 17.
fn weighted(
    term: impl Fn(f64, f64) -> (f64, f64) + Copy,
) -> impl Fn(&[f64], &mut [f64]) -> f64 + Copy {
    move |x, g| {
        let mut sum = 0.0;
        for i in 0..x.len() {
            let (value, slope) = term((1 + i % 17) as f64, x[i]);
            (sum, g[i]) = (sum + value, slope);
        }
        sum
    }
}

/// `count` seeded starts, each element of which is `spread` of a number in [0, 1).
fn starts(count: usize, n: usize, spread: impl Fn(f64) -> f64) -> Vec<Vec<f64>> {
    let mut state = 7_u64;
    let mut next = || {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        spread((state >> 11) as f64 / 2_f64.powi(53))
    };
    (0..count).map(|_| (0..n).map(|_| next()).collect()).collect()
}

#[test]
fn a_logarithmic_barrier_is_not_climbed() {
    let f = weighted(|w, x| (100.0 * w * x - x.ln(), 100.0 * w - 1.0 / x));
    let minimum: Vec<f64> = (0..150).map(|i| 0.01 / (1 + i % 17) as f64).collect();
    for start in starts(6, 150, |u| 0.5 + u) {
        let out = Minimizer::new().minimize(start, f).unwrap();
        assert!(converges_to(&minimum, 1e-9)(&out), "{out}");
    }
}

#[test]
fn estimates_that_a_wall_refutes_are_not_repeated() {
    let f = weighted(|w, x| {
        let t = (x - 1.0).max(0.0);
        (-w * x + 1e8 * t * t * t, -w + 3e8 * t * t)
    });
    for start in starts(12, 150, |u| u - 3.0) {
        let out = Minimizer::new().minimize(start, f).unwrap();
        assert!(converges_to(&[1.0; 150], 1e-3)(&out), "{out}");
    }
}

#[test]
fn units_that_the_start_only_seems_to_show_are_dropped() {
    let (rising, falling) =
        (starts(3, 100, |u| 1e-6_f64.powf(u)), starts(3, 100, |u| 1e4_f64.powf(u)));
    for minimizer in [Minimizer::new(), Minimizer::new().memory(11)] {
        for (small, large) in rising.iter().zip(&falling) {
            let f = weighted(|_, x| (x - x.ln(), 1.0 - 1.0 / x));
            let out = minimizer.minimize(small.clone(), f).unwrap();
            assert!(converges_to(&[1.0; 100], 1e-5)(&out) && out.evaluations <= 264, "{out}");
            let f = weighted(|_, x| ((1.0 + x * x).ln(), 2.0 * x / (1.0 + x * x)));
            let out = minimizer.minimize(large.clone(), f).unwrap();
            assert!(converges_to(&[0.0; 100], 1e-5)(&out) && out.evaluations <= 97, "{out}");
        }
    }
}

#[test]
fn kinks_at_zero_do_not_use_up_the_iterations() {
    let f = weighted(|w, x| (w * x.abs() + x * x, w * x.signum() + 2.0 * x));
    for start in starts(12, 10, |u| 1.0 + u) {
        let out = Minimizer::new().minimize(start, f).unwrap();
        let stopped = out.status == Status::NoProgress && out.evaluations <= 346;
        assert!(stopped, "{out}");
    }
}
