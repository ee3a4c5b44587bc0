//! Fits a logistic regression to 944 voters of the 1996 American National Election Study.
//!
//! The columns are not standardised, although `popul` goes up to 7,300 and most of the others only
//! to 7.

use cg_solver::Minimizer;
use std::error::Error;

/// The negative log-likelihood that statsmodels' Newton method reaches.
const KNOWN_MINIMUM: f64 = 212.428_543_158_3;

fn main() -> Result<(), Box<dyn Error>> {
    let mut lines = include_str!("data/anes96.csv").lines().filter(|line| !line.starts_with('#'));
    let header = lines.next().ok_or("the table is empty")?;
    let mut voters = Vec::new();
    for line in lines {
        let mut features = vec![1.0];
        for field in line.split(',') {
            features.push(field.parse::<f64>()?);
        }
        let vote = features.pop().ok_or("a row is empty")?;
        voters.push((features, vote));
    }

    let out = Minimizer::new().minimize(vec![0.0; voters[0].0.len()], |weights, g| {
        g.fill(0.0);
        let mut loss = 0.0;
        for (features, vote) in &voters {
            let z: f64 = features.iter().zip(weights).map(|(x, w)| x * w).sum();
            // ln(1 + eᶻ), in a form that cannot overflow.
            loss += z.max(0.0) + (-z.abs()).exp().ln_1p() - vote * z;
            let residual = 1.0 / (1.0 + (-z).exp()) - vote;
            g.iter_mut().zip(features).for_each(|(g, x)| *g += residual * x);
        }
        loss
    })?;

    println!("{out}");
    for (name, weight) in std::iter::once("intercept").chain(header.split(',')).zip(&out.x) {
        println!("{name:>10} {weight:10.6}");
    }
    println!("negative log-likelihood: {:.10}", out.value);
    if !out.converged() || (out.value - KNOWN_MINIMUM).abs() > 1e-9 {
        return Err(format!("expected convergence to {KNOWN_MINIMUM}").into());
    }
    Ok(())
}
