//! A costly objective keeps many pairs where they save calls, and few where they do not.

use cg_solver::{Checkpoint, Minimizer};

fn costly(tolerance: f64) -> Minimizer {
    let costly = Minimizer::new().costly_objective();
    // These problems are sparse, and a factor would solve them with no pairs at all.
    #[cfg(feature = "sparse")]
    let costly = costly.hessian_sparsity(cg_solver::Sparsity::Never);
    costly.gradient_tolerance(tolerance)
}

fn solved(
    minimizer: &Minimizer,
    start: Vec<f64>,
    f: impl Fn(&[f64], &mut [f64]) -> f64,
) -> Checkpoint {
    let mut run = minimizer.start(start, f).unwrap();
    while run.step().is_some() {}
    let checkpoint = run.checkpoint().unwrap();
    assert!(run.finish().converged());
    checkpoint
}

fn pairs(checkpoint: &Checkpoint) -> usize {
    let shown = format!("{checkpoint:?}");
    let digits = shown.split_once("pairs: ").unwrap().1.split(|c: char| !c.is_ascii_digit()).next();
    digits.unwrap().parse().unwrap()
}

fn rough(i: usize) -> f64 {
    libm::sin((i * i) as f64)
}

/// ½·Σ wᵢ(xᵢ − yᵢ)² + ½·penalty·Σ (xᵢ₊₁ − xᵢ)², where y is rough.
fn smoother(weight: impl Fn(usize) -> f64, penalty: f64, x: &[f64], g: &mut [f64]) -> f64 {
    let mut twice = 0.0;
    for i in 0..x.len() {
        g[i] = weight(i) * (x[i] - rough(i));
        twice += g[i] * (x[i] - rough(i));
        if i > 0 {
            let pull = penalty * (x[i] - x[i - 1]);
            (g[i], g[i - 1]) = (g[i] + pull, g[i - 1] - pull);
            twice += pull * (x[i] - x[i - 1]);
        }
    }
    0.5 * twice
}

/// On a string, CG stays conjugate to its last step, so no pair can save a call.
#[test]
fn a_long_run_of_exact_cg_keeps_few_pairs() {
    for (n, most_pairs) in [(700, 25), (1500, 12)] {
        let string =
            |x: &[f64], g: &mut [f64]| smoother(|i| f64::from(i % (n - 1) == 0) + 1e-6, 1.0, x, g);
        let start: Vec<f64> = (0..n).map(rough).collect();
        let learnt = solved(&costly(1e-8), start, string);
        assert!(learnt.iterations() > n / 2 && pairs(&learnt) <= most_pairs, "{learnt:?}");
    }
}

/// In exact arithmetic, CG takes one step for each outlying eigenvalue, and a few for the cluster.
#[test]
fn a_memory_grows_to_hold_the_outlying_eigenvalues() {
    const N: usize = 3000;
    const OUTLIERS: usize = 120;
    let curvature = |i: usize| 1.0 + 1e6 * libm::exp(-14.0 * i as f64 / OUTLIERS as f64);
    let f = |x: &[f64], g: &mut [f64]| smoother(curvature, 0.0, x, g);
    let learnt = solved(&costly(1e-5).learn_scaling(false), vec![0.0; N], f);
    assert!(learnt.evaluations() <= OUTLIERS + 1, "{learnt:?}");
}

#[test]
fn a_chain_of_warm_starts_saves_calls_with_a_memory_that_stays_small() {
    const N: usize = 3000;
    let weights: Vec<f64> = (0..N).map(|i| libm::pow(100.0, i as f64 / N as f64)).collect();
    let [cold, warm] = [false, true].map(|warm| {
        let (mut minimizer, mut x, mut calls) = (costly(1e-6), vec![0.0; N], 0);
        for k in 0..30 {
            let penalty = libm::pow(1.04, f64::from(k));
            let learnt = solved(&minimizer, x, |x, g| smoother(|i| weights[i], penalty, x, g));
            assert!(k < 10 || pairs(&learnt) <= 15, "run {k}: {learnt:?}");
            (x, calls) = (learnt.x(), calls + learnt.evaluations());
            if warm {
                minimizer = minimizer.warm_start(&learnt);
            }
        }
        calls
    });
    assert!(warm as f64 <= 0.28 * cold as f64, "{warm} calls, against {cold}");
}
