//! `costly_objective` and `full_memory`: what their memory buys, and what it costs.

use crate::common::*;
use cg_solver::{Bounds, Error, Minimizer};

fn choices() -> [(&'static str, Minimizer); 2] {
    [("costly", Minimizer::new().costly_objective()), ("full", Minimizer::new().full_memory())]
}

/// ½ Σₖ (Σ_{i ≤ k} (xᵢ − 1))². No scaling helps, and rounding soon undoes the conjugacy of plain CG.
fn partial_sums(x: &[f64], g: &mut [f64]) -> f64 {
    let (mut sum, mut f) = (0.0, 0.0);
    for (g, x) in g.iter_mut().zip(x) {
        sum += x - 1.0;
        (*g, f) = (sum, f + 0.5 * sum * sum);
    }
    (1..g.len()).rev().for_each(|i| g[i - 1] += g[i]);
    f
}

fn start(n: usize) -> Vec<f64> {
    (0..n).map(|i| ((i * i) as f64).sin()).collect()
}

#[test]
fn a_quadratic_takes_far_fewer_calls_than_it_has_variables() {
    let n = 400;
    let lean = Minimizer::new().minimize(start(n), partial_sums).unwrap();
    for (name, minimizer) in choices() {
        let out = minimizer.minimize(start(n), partial_sums).unwrap();
        assert!(out.converged() && distance(&out.x, &vec![1.0; n]) < 1e-4, "{name}: {out}");
        let most = if name == "costly" { 93 } else { 119 };
        assert!(
            out.evaluations <= most && 6 * out.evaluations < lean.evaluations,
            "{name}: {out}, against {lean}"
        );
    }
}

#[test]
fn on_few_variables_the_default_comes_to_keep_every_pair() {
    // The squares of second differences: a condition number of about n⁴/6.
    let beam = |x: &[f64], g: &mut [f64]| {
        let at = |v: &[f64], i: usize| v.get(i).copied().unwrap_or(0.0);
        let bend = |v: &[f64], i: usize| 2.0 * v[i] - at(v, i.wrapping_sub(1)) - at(v, i + 1);
        let bends: Vec<f64> = (0..x.len()).map(|i| bend(x, i)).collect();
        (0..x.len()).for_each(|i| g[i] = bend(&bends, i));
        0.5 * bends.iter().map(|bend| bend * bend).sum::<f64>()
    };
    let out = Minimizer::new().gradient_tolerance(1e-9).minimize(start(40), beam).unwrap();
    assert!(out.converged() && out.evaluations <= 72, "{out}");
}

#[test]
fn the_exact_preconditioner_leaves_nothing_to_learn() {
    let n = 50;
    let inverse = |g: &[f64], out: &mut [f64]| {
        let difference = |i: usize| g[i] - g.get(i + 1).unwrap_or(&0.0);
        (0..n).for_each(|i| out[i] = difference(i) - i.checked_sub(1).map_or(0.0, difference));
    };
    // A quartic term keeps the first step from being the last.
    let f = |x: &[f64], g: &mut [f64]| {
        let f = partial_sums(x, g);
        g.iter_mut().for_each(|g| *g *= 1.0 + 1e-3 * f);
        f + 0.5e-3 * f * f
    };
    for (name, minimizer) in choices() {
        let minimizer = minimizer.gradient_tolerance(1e-6);
        let out = minimizer.start(start(n), f).unwrap().precondition(inverse).finish();
        assert!(out.converged() && out.evaluations <= 11, "{name}: {out}");
    }
}

#[test]
fn bounds_and_single_precision_reach_the_minimum_of_the_default() {
    let n = 60;
    let upper = (0..n).map(|i| if i % 3 == 0 { 0.5 } else { 2.0 }).collect();
    let bounds = Bounds::new(vec![-1.0; n], upper).unwrap();
    let lean = Minimizer::new().bounds(bounds.clone()).minimize(start(n), partial_sums).unwrap();
    for (name, minimizer) in choices() {
        let minimizer = minimizer.bounds(bounds.clone());
        let out = minimizer.minimize(start(n), partial_sums).unwrap();
        assert!(out.converged() && distance(&out.x, &lean.x) < 1e-5, "{name}: {out}");
        assert_eq!(out.active_bounds, n / 3, "{name}");

        let single = minimizer.minimize(vec![0.0_f32; n], |x, g| {
            let (x, mut wide): (Vec<f64>, _) =
                (x.iter().map(|&x| x.into()).collect(), vec![0.0; n]);
            let f = partial_sums(&x, &mut wide);
            g.iter_mut().zip(wide).for_each(|(g, wide)| *g = wide as f32);
            f as f32
        });
        assert!((single.unwrap().value / lean.value - 1.0).abs() < 1e-4, "{name}");
    }
}

#[test]
fn a_matrix_that_is_too_large_is_refused_with_the_cure() {
    let refused =
        Minimizer::new().full_memory().minimize(vec![0.0; 20_000], quadratic).unwrap_err();
    let said = refused.to_string();
    assert!(matches!(refused, Error::InvalidParameter(_)), "{said}");
    assert!(said.contains("20000") && said.contains("costly_objective"), "{said}");
}
