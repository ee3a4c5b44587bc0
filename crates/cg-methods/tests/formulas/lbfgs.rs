//! L-BFGS against the BFGS update of a dense matrix.

use cg_methods::{Branch, Directions, Lbfgs};
use nalgebra::{DMatrix, DVector};

#[test]
fn matches_dense_bfgs_over_the_last_pairs() {
    let n = 9;
    let gradient = |x: &DVector<f64>| {
        DVector::from_fn(n, |i, _| (1 + i * i) as f64 * x[i] + x[i].powi(3) + 0.1 * x.sum())
    };
    for memory in [0, 1, 2, 5] {
        let mut directions = Directions::new(Lbfgs::new(memory).unwrap(), n).unwrap();
        let mut x = DVector::from_fn(n, |i, _| (i as f64).cos());
        let mut g0 = gradient(&x);
        directions.start(g0.as_slice()).unwrap();
        let mut pairs: Vec<(DVector<f64>, DVector<f64>)> = Vec::new();
        for k in 0..12 {
            let alpha = if k == 0 { 0.01 } else { 0.9 };
            let s = alpha * DVector::from_column_slice(directions.direction());
            x += &s;
            // One step meets negative curvature.
            let g = if k == 10 { &g0 - 0.1 * &s } else { gradient(&x) };
            let branch = directions.next(alpha, g0.as_slice(), g.as_slice()).unwrap();
            let y = &g - &g0;
            let curved = s.dot(&y) > 0.0;
            assert_eq!(branch == Branch::Main, curved);
            pairs.drain(..pairs.len().saturating_sub(memory));
            pairs.extend(curved.then_some((s, y)));

            let identity = DMatrix::identity(n, n);
            let mut h = pairs.last().map_or(1.0, |(s, y)| s.dot(y) / y.dot(y)) * &identity;
            for (s, y) in &pairs {
                let v = &identity - y * s.transpose() / s.dot(y);
                h = v.transpose() * h * v + s * s.transpose() / s.dot(y);
            }
            let (ours, dense) = (DVector::from_column_slice(directions.direction()), -h * &g);
            assert!((ours - &dense).norm() <= 1e-9 * dense.norm(), "memory {memory}, step {k}");
            g0 = g;
        }
    }
}

#[test]
fn the_fitted_gamma_meets_the_new_curvature_with_the_old_pairs() {
    let (n, memory) = (12, 3);
    let hessian = DMatrix::from_fn(n, n, |i, j| if i == j { 1.0 + i as f64 } else { 0.3 });
    let mut directions = Directions::new(
        Lbfgs::new(memory).unwrap().tuned(cg_methods::Growth {
            least: memory,
            share: 0.0,
            after_steps: 0,
            late_share: 0.0,
        }),
        n,
    )
    .unwrap();
    let mut g0 = DVector::from_fn(n, |i, _| (i as f64).cos());
    directions.start(g0.as_slice()).unwrap();
    let identity = DMatrix::identity(n, n);
    let matrix = |gamma: f64, pairs: &[(DVector<f64>, DVector<f64>)]| {
        pairs.iter().fold(gamma * &identity, |h, (s, y)| {
            let v = &identity - y * s.transpose() / s.dot(y);
            v.transpose() * h * v + s * s.transpose() / s.dot(y)
        })
    };
    let (mut pairs, mut fitted) = (Vec::new(), 0);
    for k in 0..8 {
        // Each step is exact, but the last.
        let d = DVector::from_column_slice(directions.direction());
        // On one quadratic the old pairs would say nothing of the new one.
        let hessian =
            &hessian + DMatrix::from_fn(n, n, |i, j| (((i + 1) * (j + 1) * k) as f64).cos() * 0.1);
        let alpha = -g0.dot(&d) / d.dot(&(&hessian * &d)) * if k == 7 { 0.5 } else { 1.0 };
        let (s, y) = (alpha * &d, alpha * &hessian * &d);
        let g = &g0 + &y;
        directions.next(alpha, g0.as_slice(), g.as_slice()).unwrap();

        pairs.drain(..pairs.len().saturating_sub(memory));
        let [at_zero, at_one] = [0.0, 1.0].map(|gamma| y.dot(&(matrix(gamma, &pairs) * &y)));
        let usual = s.dot(&y) / y.dot(&y);
        let gamma =
            if k == 7 { usual } else { ((s.dot(&y) - at_zero) / (at_one - at_zero)).max(usual) };
        fitted += usize::from(gamma > 1.01 * usual);
        pairs.push((s, y));
        let (ours, dense) =
            (DVector::from_column_slice(directions.direction()), -matrix(gamma, &pairs) * &g);
        assert!((ours - &dense).norm() <= 1e-8 * dense.norm(), "step {k}");
        g0 = g;
    }
    assert!(fitted > 0);
}

/// A memory that shrinks moves a pair to another slot. Which pairs it holds is read off its direction.
#[test]
fn a_memory_that_grows_and_shrinks_matches_dense_bfgs_over_its_newest_pairs() {
    let n = 40;
    let growth =
        cg_methods::Growth { least: 1, share: 0.05, after_steps: usize::MAX, late_share: 0.0 };
    let mut directions = Directions::new(Lbfgs::new(8).unwrap().tuned(growth), n).unwrap();
    let mut g0 = DVector::from_fn(n, |i, _| (i as f64).cos());
    directions.start(g0.as_slice()).unwrap();
    let (identity, mut pairs, mut counts) = (DMatrix::identity(n, n), Vec::new(), Vec::new());
    for k in 0..24 {
        // The Hessian keeps changing at first, which makes the old pairs count. No step is exact.
        let turn = k.min(8) as f64;
        let curvature = DVector::from_fn(n, |i, _| 1.0 + (i as f64 + 9.0 * turn) % 40.0);
        let d = DVector::from_column_slice(directions.direction());
        let alpha = -0.985 * g0.dot(&d) / d.dot(&d.component_mul(&curvature));
        let (s, y) = (alpha * &d, alpha * d.component_mul(&curvature));
        let (g, gamma) = (&g0 + &y, s.dot(&y) / y.dot(&y));
        directions.next(alpha, g0.as_slice(), g.as_slice()).unwrap();
        pairs.push((s, y));
        let ours = DVector::from_column_slice(directions.direction());
        let count = (1..=pairs.len()).find(|count| {
            let h = pairs[pairs.len() - count..].iter().fold(gamma * &identity, |h, (s, y)| {
                let v = &identity - y * s.transpose() / s.dot(y);
                v.transpose() * h * v + s * s.transpose() / s.dot(y)
            });
            (&ours + h * &g).norm() <= 1e-10 * ours.norm()
        });
        counts.push(count.unwrap_or_else(|| panic!("step {k}, after {counts:?}")));
        g0 = g;
    }
    assert!(counts.windows(2).any(|pair| pair[1] < pair[0]), "{counts:?}");
}
