//! A stiff beam on a nonlinear foundation, whose load is chosen so that its minimum is known.

use cg_solver::sparse::Pattern;
use cg_solver::{Minimizer, Outcome, Sparsity};

pub const N: usize = 600;
const STIFFNESS: f64 = 1e5;
const STENCIL: [f64; 3] = [1.0, -2.0, 1.0];

pub fn minimum(i: usize) -> f64 {
    (0.02 * i as f64).sin()
}

/// It is convex, and 0 at the minimum.
pub fn beam(x: &[f64], g: &mut [f64]) -> f64 {
    let miss = |i: usize| x[i] - minimum(i);
    let mut f = 0.0;
    for (i, g) in g.iter_mut().enumerate() {
        f += 2e-2 * (0.5 * miss(i)).sinh().powi(2);
        *g = 1e-2 * miss(i).sinh();
    }
    for i in 0..x.len() - 2 {
        let bend = miss(i) - 2.0 * miss(i + 1) + miss(i + 2);
        f += 0.5 * STIFFNESS * bend * bend;
        (0..3).for_each(|k| g[i + k] += STIFFNESS * bend * STENCIL[k]);
    }
    f
}

/// The lower triangle, term by term.
pub fn hessian(x: &[f64], add: &mut dyn FnMut(usize, usize, f64)) {
    x.iter().enumerate().for_each(|(i, x)| add(i, i, 1e-2 * (x - minimum(i)).cosh()));
    for i in 0..x.len() - 2 {
        for (j, k) in (0..3).flat_map(|j| (0..=j).map(move |k| (j, k))) {
            add(i + j, i + k, STIFFNESS * STENCIL[j] * STENCIL[k]);
        }
    }
}

pub fn band(n: usize, width: usize) -> Pattern {
    Pattern::new(n, (0..n).flat_map(|i| (i.saturating_sub(width)..i).map(move |j| (i, j)))).unwrap()
}

pub fn costly() -> Minimizer {
    Minimizer::new().costly_objective()
}

pub fn plain() -> Minimizer {
    costly().hessian_sparsity(Sparsity::Never)
}

/// With the pattern given, sought at once, and sought when it pays.
pub fn ways(n: usize) -> [Minimizer; 3] {
    [
        Minimizer::new().hessian_sparsity(band(n, 2)),
        Minimizer::new().hessian_sparsity(Sparsity::Find),
        costly(),
    ]
}

#[track_caller]
pub fn assert_solved(out: &Outcome<Vec<f64>>, most_calls: usize) {
    let error = out.x.iter().enumerate().map(|(i, x)| (x - minimum(i)).abs()).fold(0.0, f64::max);
    assert!(
        out.is_minimum() && error < 1e-3 && out.evaluations <= most_calls,
        "{error:e} off: {out}"
    );
}
