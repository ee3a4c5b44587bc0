//! Patterns, measurements and factors, on matrices that are known.

use cg_sparse::{Colouring, Differences, Error, Factor, Matrix, Pattern, Site};

/// A number in [0, 1) that depends on `k` as if at random.
fn noise(k: usize) -> f64 {
    let z = (k as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    ((z ^ (z >> 29)).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 11) as f64 / (1_u64 << 53) as f64
}

type Edges = Vec<(usize, usize)>;

/// The edges of a grid with this side, in that many dimensions.
fn grid(side: usize, dimensions: u32) -> (usize, Edges) {
    let n = side.pow(dimensions);
    let along =
        |stride| (0..n).filter(move |i| i / stride % side > 0).map(move |i| (i, i - stride));
    (n, (0..dimensions).flat_map(|axis| along(side.pow(axis))).collect())
}

/// A chain, a grid, the same numbered at random, a random graph, and a chain with two dense rows.
fn graphs() -> Vec<(usize, Edges)> {
    let (n, edges) = grid(40, 2);
    let mut order: Vec<usize> = (0..n).collect();
    order.sort_by(|&i, &j| noise(i).total_cmp(&noise(j)));
    let shuffled = edges.iter().map(|&(i, j)| (order[i], order[j])).collect();
    let pick = |k| (noise(k) * 900.0) as usize;
    let random =
        (0..2500).map(|k| (pick(2 * k), pick(2 * k + 1))).filter(|(i, j)| i != j).collect();
    let hubs = (2..1000).flat_map(|i| [(i, 0), (i, 1), (i, i - 1)]).collect();
    vec![grid(2000, 1), (n, edges), (n, shuffled), (900, random), (1000, hubs)]
}

/// The gradient of Σ wₖ·cosh(xᵢ − xⱼ) + ground·x·x/2.
fn gradient(edges: &Edges, ground: f64, x: &[f64], g: &mut [f64]) {
    g.iter_mut().zip(x).for_each(|(g, x)| *g = ground * x);
    for (k, &(i, j)) in edges.iter().enumerate() {
        let force = (0.5 + noise(k)) * (x[i] - x[j]).sinh();
        (g[i], g[j]) = (g[i] + force, g[j] - force);
    }
}

fn hessian(edges: &Edges, ground: f64, x: &[f64]) -> Matrix {
    let write = |add: &mut dyn FnMut(usize, usize, f64)| {
        (0..x.len()).for_each(|i| add(i, i, ground));
        for (k, &(i, j)) in edges.iter().enumerate() {
            let w = (0.5 + noise(k)) * (x[i] - x[j]).cosh();
            [(i, i, w), (j, j, w), (i, j, -w), (j, i, -w)]
                .into_iter()
                .for_each(|(i, j, w)| add(i, j, w));
        }
    };
    Matrix::assemble(&Pattern::new(x.len(), []).unwrap(), write).unwrap()
}

fn point(n: usize) -> Vec<f64> {
    (0..n).map(|i| noise(7 * i) - 0.5).collect()
}

/// Does `work` at [`point`], and returns the calls that it made too.
fn at_site<T>(
    n: usize,
    mut of: impl FnMut(&[f64], &mut [f64]),
    work: impl FnOnce(&mut Site) -> T,
) -> (T, usize) {
    let (x, mut g, mut calls) = (point(n), vec![0.0; n], 0);
    of(&x, &mut g);
    let mut counted = |x: &[f64], g: &mut [f64]| {
        calls += 1;
        of(x, g);
        Ok(())
    };
    (work(&mut Site::new(&mut Differences::new(), x, g, &mut counted)), calls)
}

fn times(matrix: &Matrix, v: &[f64]) -> Vec<f64> {
    (0..v.len()).map(|i| matrix.row(i).map(|(j, value)| value * v[j]).sum()).collect()
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert!(a.iter().chain(b).all(|value| value.is_finite()));
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}

#[test]
fn a_pattern_is_symmetric_sorted_and_checked() {
    let pattern = Pattern::new(4, [(3, 0), (0, 3), (2, 0), (3, 0)]).unwrap();
    assert_eq!([0, 1, 2, 3].map(|i| pattern.row(i)), [&[0, 2, 3][..], &[1], &[0, 2], &[0, 3]]);
    let message = Pattern::new(4, [(1, 4)]).unwrap_err().to_string();
    assert!(message.contains("row 1 and column 4") && message.contains("below 4"), "{message}");
}

#[test]
fn one_triangle_is_mirrored_and_two_are_averaged() {
    let assemble = |elements: &[(usize, usize, f64)]| {
        let diagonal = Pattern::new(2, []).unwrap();
        Matrix::assemble(&diagonal, |add| {
            elements.iter().for_each(|&(i, j, value)| add(i, j, value))
        })
    };
    let lower = assemble(&[(0, 0, 1.0), (1, 0, 1.0), (1, 0, 2.0)]).unwrap();
    assert_eq!(lower.row(0).collect::<Vec<_>>(), [(0, 1.0), (1, 3.0)]);
    assert_eq!(assemble(&[(0, 0, 1.0), (0, 1, 3.0)]).unwrap(), lower);
    assert_eq!(assemble(&[(0, 0, 1.0), (0, 1, 2.0), (1, 0, 4.0)]).unwrap(), lower);
    assert!(matches!(assemble(&[(2, 0, 1.0)]), Err(Error::Index { row: 2, .. })));
}

#[test]
fn a_measurement_gives_the_hessian_in_a_call_for_each_colour() {
    for ((n, edges), most_colours) in graphs().into_iter().zip([3, 6, 7, 11, 5]) {
        let exact = hessian(&edges, 1.0, &point(n));
        let colouring = Colouring::new(exact.pattern());
        let of = |x: &[f64], g: &mut [f64]| gradient(&edges, 1.0, x, g);
        let (measured, calls) = at_site(n, of, |site| site.measure(&colouring).unwrap());
        assert!(colouring.colours() <= most_colours, "{} colours", colouring.colours());
        assert_eq!((calls, measured.missing), (colouring.colours() + 2, 0.0));
        assert!(measured.hessian.change_from(&exact) < 1e-5);
    }
}

#[test]
fn the_hessian_is_found_from_the_gradient_alone() {
    for ((n, edges), most_calls) in graphs().into_iter().zip([18, 24, 35, 49, 30]) {
        let exact = hessian(&edges, 1.0, &point(n));
        let of = |x: &[f64], g: &mut [f64]| gradient(&edges, 1.0, x, g);
        let (found, calls) = at_site(n, of, |site| {
            let degree = site.mean_degree()?;
            let colouring = Colouring::new(&site.find_pattern(degree)?);
            let measured = site.measure(&colouring)?;
            if measured.missing > 0.0 {
                site.complete(&measured.hessian)
            } else {
                Ok(measured.hessian)
            }
        });
        let (found, v) = (found.unwrap(), point(n));
        assert!(distance(&times(&found, &v), &times(&exact, &v)) < 1e-2, "n = {n}");
        assert!(100 * found.pattern().elements() < 105 * exact.pattern().elements());
        assert!(calls <= most_calls, "{calls} calls for n = {n}");
    }
}

#[test]
fn missing_elements_are_noticed_and_found() {
    let (n, mut edges) = grid(30, 2);
    let colouring = Colouring::new(&Pattern::new(n, edges.clone()).unwrap());
    edges.extend((0..40).map(|k| (11 * k, 899 - 7 * k)));
    let of = |x: &[f64], g: &mut [f64]| gradient(&edges, 1.0, x, g);
    let (completed, _) = at_site(n, of, |site| {
        let measured = site.measure(&colouring).unwrap();
        assert!(measured.missing > 0.05);
        site.complete(&measured.hessian).unwrap()
    });
    let (exact, v) = (hessian(&edges, 1.0, &point(n)), point(n));
    assert!(distance(&times(&completed, &v), &times(&exact, &v)) < 1e-3);
}

#[test]
fn a_dense_or_a_noisy_gradient_is_found_out_in_a_few_calls() {
    let dense = |x: &[f64], g: &mut [f64]| g.fill(x.iter().sum());
    assert_eq!(at_site(300, dense, |site| site.mean_degree()), (Ok(f64::INFINITY), 1));
    let mut count = 0;
    let mut noisy = |x: &[f64], g: &mut [f64]| {
        count += x.len();
        (0..x.len()).for_each(|i| g[i] = x[i] + 1e-3 * noise(count + i));
    };
    assert_eq!(at_site(300, &mut noisy, |site| site.mean_degree()), (Ok(f64::INFINITY), 1));
    let (error, calls) = at_site(300, &mut noisy, |site| site.calibrate(1e-6));
    assert!(error == Err(Error::Noisy) && calls <= 6, "{error:?} after {calls} calls");
}

#[test]
fn a_factor_solves_whether_it_is_complete_or_not() {
    for (n, edges) in graphs().into_iter().chain([grid(12, 3)]) {
        let (matrix, v) = (hessian(&edges, 0.1, &point(n)), point(n));
        for (bytes, is_complete, allowed) in
            [(1 << 30, true, 1e-9), (15 * matrix.pattern().elements(), false, 2e-2)]
        {
            let mut factor = Factor::new(matrix.pattern(), bytes).unwrap();
            factor.update(&matrix, &[]).unwrap();
            let mut solved = times(&matrix, &v);
            factor.solve(&mut solved);
            assert_eq!(factor.is_complete(), is_complete);
            assert!(distance(&solved, &v) < allowed, "n = {n}: {}", distance(&solved, &v));
        }
        assert!(matches!(Factor::new(matrix.pattern(), 100), Err(Error::TooLarge)));
    }
}

/// These have every shape of elimination tree, from a forest of single nodes to one dense supernode.
#[test]
fn a_complete_factor_solves_on_random_graphs_of_any_density() {
    for seed in 0..400_usize {
        let n = 1 + seed % 131;
        let pick = |k| (noise(10_000 * seed + k) * n as f64) as usize;
        let pairs = (0..n * (seed % 23).pow(2) / 25).map(|k| (pick(2 * k), pick(2 * k + 1)));
        let edges: Edges = pairs.filter(|(i, j)| i != j).collect();
        let (matrix, v) = (hessian(&edges, 0.1, &point(n)), point(n));
        let mut factor = Factor::new(matrix.pattern(), usize::MAX).unwrap();
        factor.update(&matrix, &[]).unwrap();
        let mut solved = times(&matrix, &v);
        factor.solve(&mut solved);
        assert!(factor.is_complete() && distance(&solved, &v) < 1e-10, "seed {seed}");
    }
}

/// The indices in the long row add up to more than 2³², which the ordering must not overflow on.
#[test]
fn a_long_row_among_many_variables_is_ordered_without_fill() {
    let n = 700_000;
    let pattern = Pattern::new(n, (n - 8000..n - 1).map(|j| (n - 1, j))).unwrap();
    assert!(Factor::new(&pattern, usize::MAX).unwrap().cost().work <= 2.0 * 8000.0);
}

#[test]
fn the_cost_of_a_factor_is_known_beforehand() {
    let analyse = |(n, edges)| Factor::new(&Pattern::new(n, edges).unwrap(), usize::MAX).unwrap();
    // A chain has no fill: one division and one multiplication for each edge.
    assert_eq!(analyse(grid(1000, 1)).cost().work, 2.0 * 999.0);
    assert!(analyse(grid(170, 2)).is_complete() && !analyse(grid(30, 3)).is_complete());
}

#[test]
fn an_indefinite_matrix_is_shifted_and_a_held_variable_is_cut_loose() {
    for (n, edges) in [grid(300, 1), grid(30, 2)] {
        let (matrix, v) = (hessian(&edges, -0.2, &point(n)), point(n));
        let held: Vec<bool> = (0..n).map(|i| i % 50 == 0).collect();
        let mut factor = Factor::new(matrix.pattern(), usize::MAX).unwrap();
        factor.update(&matrix, &held).unwrap();
        let mut solved = v.clone();
        factor.solve(&mut solved);
        assert!((0.01..1.0).contains(&factor.shift()));
        let product = |i: usize| {
            let kept = matrix.row(i).filter(|&(j, _)| j == i || !(held[i] || held[j]));
            kept.map(|(j, value)| value * solved[j]).sum::<f64>()
                + factor.shift() * factor.scales()[i] * solved[i]
        };
        assert!(distance(&(0..n).map(product).collect::<Vec<_>>(), &v) < 1e-9);
    }
}

#[test]
fn a_step_within_bounds_finds_a_minimum_that_was_planted() {
    let (n, edges) = grid(40, 2);
    let matrix = hessian(&edges, 1e-4, &vec![0.0; n]);
    // The conditions of Karush, Kuhn and Tucker hold at this step, which touches both bounds over wide regions.
    let wave = |i: usize| 4.0 * (0.15 * (i / 40) as f64).sin() * (0.1 * (i % 40) as f64).cos();
    let planted: Vec<f64> = (0..n).map(|i| wave(i).clamp(-1.0, 1.0)).collect();
    let product = times(&matrix, &planted);
    let g: Vec<f64> = (0..n).map(|i| 0.1 * (planted[i] - wave(i)) - product[i]).collect();
    let fall: f64 = (0..n).map(|i| -planted[i] * (g[i] + 0.5 * product[i])).sum();
    let mut factor = Factor::new(matrix.pattern(), usize::MAX).unwrap();
    let found = factor.step_within(&matrix, &g, [&vec![-1.0; n], &vec![1.0; n]]).unwrap();
    assert!(
        !found.is_plain && (0.95..1.0 + 1e-9).contains(&(found.fall / fall)),
        "{}",
        found.fall / fall
    );
    assert!(found.step.iter().all(|s| s.abs() <= 1.0));
}
