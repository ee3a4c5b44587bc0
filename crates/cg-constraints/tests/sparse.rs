//! Constrained runs in which cg-solver has its feature `sparse`.

use cg_constraints::cg_solver::{Sparsity, sparse::Pattern};
use cg_constraints::{Constraint, Matrix, Minimizer, Problem};

const N: usize = 400;
const STIFFNESS: f64 = 1e4;
const MULTIPLIER: f64 = 2.0;

fn solution(i: usize) -> f64 {
    (0.03 * i as f64).sin()
}

/// A stiff chain. With the forces of the constraints on its `pinned` variables, it is at rest at [`solution`].
fn chain(pinned: &[usize], x: &[f64], g: &mut [f64]) -> f64 {
    let miss = |i: usize| x[i] - solution(i);
    let mut f = 0.0;
    for (i, g) in g.iter_mut().enumerate() {
        let load = if pinned.contains(&i) { MULTIPLIER } else { 0.0 };
        f += miss(i) * (0.5 * miss(i) + load);
        *g = miss(i) + load;
    }
    for i in 1..N {
        let stretch = miss(i) - miss(i - 1);
        f += 0.5 * STIFFNESS * stretch * stretch;
        (g[i], g[i - 1]) = (g[i] + STIFFNESS * stretch, g[i - 1] - STIFFNESS * stretch);
    }
    f
}

/// Holds the sum of the `pinned` variables at or above its value at the solution. Checks the result,
/// and returns the number of calls.
fn solve(minimizer: &Minimizer, pinned: &[usize]) -> usize {
    let row = Matrix::sparse(1, pinned.iter().map(|&i| (0, i, 1.0)).collect());
    let least: f64 = pinned.iter().map(|&i| solution(i)).sum();
    let out = Problem::new(|x: &[f64], g: &mut [f64]| chain(pinned, x, g))
        .subject_to(Constraint::linear(row).at_least(least))
        .minimize(minimizer, vec![0.0; N])
        .unwrap();
    assert!(out.converged() && (out.multipliers[0] - MULTIPLIER).abs() < 1e-3, "{out}");
    assert!((0..N).all(|i| (out.x[i] - solution(i)).abs() < 1e-4), "{out}");
    out.evaluations
}

/// The penalty on the second constraint adds elements to the Hessian that the chain's own lacks.
#[test]
fn a_sparse_hessian_gives_the_same_solution_in_far_fewer_calls() {
    let costly = || Minimizer::new().costly_objective();
    for (pinned, limits) in [(&[200][..], [158, 149, 135]), (&[30, 170, 390], [106, 93, 100])] {
        let plain = solve(&costly().hessian_sparsity(Sparsity::Never), pinned);
        let pattern = Pattern::new(N, (1..N).map(|i| (i, i - 1))).unwrap();
        let given = costly().hessian_sparsity(pattern);
        let ways = [costly(), costly().hessian_sparsity(Sparsity::Find), given];
        for (minimizer, most_calls) in ways.into_iter().zip(limits) {
            let calls = solve(&minimizer, pinned);
            assert!(calls <= most_calls && 7 * calls < plain, "{calls} calls against {plain}");
        }
    }
}
