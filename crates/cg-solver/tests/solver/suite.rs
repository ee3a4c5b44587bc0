//! The default method against CG_DESCENT's counts.

use crate::peers::score;
use cg_solver::Minimizer;

/// `most` limits the two mean ratios to the peer: of calls, and of nf + 2ng.
#[track_caller]
fn hold(minimizer: Minimizer, peer: &str, start: &str, solved: usize, most: [f64; 2]) {
    let score = score(&minimizer, peer, start);
    println!("{peer}, {start}: {score:.3?}");
    assert!(
        score.solved >= solved && score.calls <= most[0] && score.weighted <= most[1],
        "{score:?}"
    );
}

#[test]
fn default_from_standard_starts() {
    hold(Minimizer::new(), "cg_descent-memory-0", "standard", 130, [0.306, 0.433]);
}

#[test]
fn default_from_perturbed_starts() {
    hold(Minimizer::new(), "cg_descent-memory-0", "perturbed", 128, [0.294, 0.416]);
}

#[test]
fn memory_from_standard_starts() {
    hold(Minimizer::new().memory(11), "cg_descent-memory-11", "standard", 131, [0.364, 0.514]);
}

#[test]
fn memory_from_perturbed_starts() {
    hold(Minimizer::new().memory(11), "cg_descent-memory-11", "perturbed", 128, [0.379, 0.536]);
}

/// A step that overshoots takes a part of this chain below 1, into a valley that costs 1000 calls to
/// leave. CG_DESCENT takes 75 to 110 calls from these rough starts.
#[test]
fn an_exact_step_on_a_quartic_is_not_followed_by_an_overshoot() {
    for k in 1..13 {
        let problem = cg_testfns::Problem::new("nonscomp", 300 + 50 * k).unwrap();
        let wave = |i: usize| libm::cos((0.3 + 0.37 * k as f64) * (i + 1) as f64);
        let start: Vec<f64> = (0..problem.n()).map(|i| 3.0 + 0.3 * wave(i)).collect();
        let minimizer = Minimizer::new().gradient_tolerance(1e-6);
        let out = minimizer.minimize(start, |x, g| problem.evaluate(x, g)).unwrap();
        assert!(out.converged() && out.evaluations <= 57, "start {k}: {out}");
    }
}
