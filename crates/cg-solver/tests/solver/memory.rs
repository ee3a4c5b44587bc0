//! How much is allocated, and when.

use crate::common::*;
use allocation_counter::AllocationInfo;
use cg_solver::Minimizer;

/// On one thread, since the counter would miss the blocks that rayon's other threads free.
fn measure(run: impl FnOnce() + Send) -> AllocationInfo {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    pool.install(|| allocation_counter::measure(run))
}

#[test]
fn the_default_holds_eight_vectors_and_two_to_learn_the_scaling() {
    const FIXED_BYTES: f64 = 4608.0;
    for n in [304, 1200, 100_000] {
        for (learns, vectors) in [(false, 8.0), (true, 10.0)] {
            let minimizer = Minimizer::new().learn_scaling(learns).max_iterations(20);
            let used = measure(|| drop(minimizer.minimize(vec![0.0; n], quadratic).unwrap()));
            assert!(
                used.bytes_max as f64 <= vectors * 8.0 * n as f64 + FIXED_BYTES,
                "n = {n}: {used:?}"
            );
        }
    }
}

#[test]
fn runs_in_a_workspace_allocate_nothing() {
    // The second start shows units, which brings in a preconditioner.
    let scaled = |x: &[f64], g: &mut [f64]| {
        let f = rosenbrock(&[x[0] * 1e4, x[1]], g);
        g[0] *= 1e4;
        f
    };
    for (name, minimizer) in every_method() {
        let mut workspace = minimizer.max_iterations(100).workspace(&vec![0.0; 2]).unwrap();
        workspace.minimize(&[0.0; 2], quadratic).unwrap();
        let used = allocation_counter::measure(|| {
            assert!(workspace.minimize(&ROSENBROCK_START, rosenbrock).unwrap().iterations > 5);
            assert!(workspace.minimize(&[-1.2e-4, 1.0], scaled).unwrap().iterations > 0);
        });
        assert_eq!(used.count_total, 0, "{name}");
    }
}

#[test]
fn a_descent_method_on_long_vectors_holds_six_and_keeps_its_best_point() {
    let n = 200_000;
    // Few distinct curvatures, and an exponential wall that makes the searches backtrack.
    let walled = |x: &[f64], g: &mut [f64]| {
        let term = |(i, (x, g)): (usize, (&f64, &mut f64))| {
            let (weight, e) = ((1 + i % 3) as f64, (4.0 * x).exp());
            *g = weight * (e - 1.0);
            weight * (0.25 * e - x)
        };
        x.iter().zip(g).enumerate().map(term).sum::<f64>()
    };
    for id in ["dk", "prp+", "spdoc", "ly"] {
        for budget in [3, 6, 500] {
            let minimizer = Minimizer::named(id).unwrap().max_evaluations(budget);
            let (mut least, mut out) = (f64::INFINITY, None);
            let used = measure(|| {
                let watched = |x: &[f64], g: &mut [f64]| {
                    let value = walled(x, g);
                    least = least.min(value);
                    value
                };
                out = minimizer.minimize(vec![-3.0; n], watched).ok();
            });
            let (out, mut g) = (out.unwrap(), vec![0.0; n]);
            assert!(used.bytes_max as usize <= 6 * 8 * n + 4096, "{id}: {used:?}");
            assert!(walled(&out.x, &mut g) == out.value && g == out.gradient, "{id}");
            assert!(if budget < 500 { out.value == least } else { out.converged() }, "{id}: {out}");
        }
    }
}
