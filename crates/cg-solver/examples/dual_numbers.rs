//! Fits a decay curve with an exact gradient from automatic differentiation, using the num-dual
//! crate.
//!
//! Dual numbers cost one pass over f for each variable, so this suits tens of variables. For a
//! large sum of small terms, differentiate each term by its own few variables instead.

use cg_solver::{Minimizer, check_gradient};
use num_dual::{Dual64, DualNum};
use std::error::Error;

/// Amplitude, rate and baseline.
const TRUTH: [f64; 3] = [2.5, 1.3, 0.5];

/// The model. It is generic, so that the same code serves `f64` and dual numbers.
fn decay<D: DualNum<Primitive = f64> + Copy>([amplitude, rate, baseline]: [D; 3], t: f64) -> D {
    amplitude * (-rate * t).exp() + baseline
}

fn main() -> Result<(), Box<dyn Error>> {
    let samples: Vec<_> = (0..40).map(|k| 0.1 * k as f64).map(|t| (t, decay(TRUTH, t))).collect();

    let misfit = |x: &[f64], g: &mut [f64]| {
        let mut value = 0.0;
        for (i, g) in g.iter_mut().enumerate() {
            let mut parameters = std::array::from_fn(|k| Dual64::from_re(x[k]));
            parameters[i].eps = 1.0;
            let sum: Dual64 =
                samples.iter().map(|&(t, y)| (decay(parameters, t) - y).powi(2)).sum();
            (value, *g) = (sum.re, sum.eps);
        }
        value
    };

    let start = vec![1.0, 0.4, 0.1];
    let report = check_gradient(start.clone(), misfit)?;
    let out = Minimizer::new().minimize(start, misfit)?;

    println!("{report}\n{out}\namplitude, rate and baseline: {:.6?}", out.x);
    let recovered = out.x.iter().zip(TRUTH).all(|(found, truth)| (found - truth).abs() < 1e-5);
    if !(report.passed() && out.converged() && recovered) {
        return Err(format!("expected a right gradient, and convergence to {TRUTH:?}").into());
    }
    Ok(())
}
