//! Objectives and methods that several tests share.

use cg_solver::Minimizer;
use cg_solver::methods::methods;

pub const ROSENBROCK_START: [f64; 2] = [-1.2, 1.0];

pub fn rosenbrock(x: &[f64], g: &mut [f64]) -> f64 {
    let valley = x[1] - x[0] * x[0];
    g[0] = -400.0 * x[0] * valley - 2.0 * (1.0 - x[0]);
    g[1] = 200.0 * valley;
    100.0 * valley * valley + (1.0 - x[0]) * (1.0 - x[0])
}

/// ½ Σ i (xᵢ − 1)²
pub fn quadratic(x: &[f64], g: &mut [f64]) -> f64 {
    let mut f = 0.0;
    for i in 0..x.len() {
        g[i] = (i + 1) as f64 * (x[i] - 1.0);
        f += 0.5 * g[i] * (x[i] - 1.0);
    }
    f
}

/// The default, as it runs on few variables and as it runs on many, and with each kind of memory.
pub fn defaults() -> Vec<(&'static str, Minimizer)> {
    use cg_solver::linesearch::AdaptiveSearch;
    use cg_solver::methods::RestartedPerry;
    let large = Minimizer::new()
        .direction(RestartedPerry::SHANNO)
        .line_search(AdaptiveSearch::new(0.9).unwrap());
    vec![
        ("default", Minimizer::new()),
        ("one pair", large),
        ("memory", Minimizer::new().memory(11)),
        ("costly", Minimizer::new().costly_objective()),
        ("full", Minimizer::new().full_memory()),
    ]
}

pub fn named() -> Vec<(&'static str, Minimizer)> {
    methods().iter().map(|method| (method.id(), Minimizer::named(method.id()).unwrap())).collect()
}

pub fn every_method() -> Vec<(&'static str, Minimizer)> {
    [defaults(), named()].concat()
}

pub fn max_norm(v: &[f64]) -> f64 {
    v.iter().fold(0.0, |max, element| element.abs().max(max))
}

pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).fold(0.0, |max, (a, b)| (a - b).abs().max(max))
}

pub fn bits(v: &[f64]) -> Vec<u64> {
    v.iter().map(|element| element.to_bits()).collect()
}
