//! What is wrong costs calls or gets an error, and never gives a wrong answer.

use crate::beam::*;
use cg_solver::sparse::Pattern;
use cg_solver::{Differences, Error, FiniteDifferences, Minimizer, Sparsity, Status};

/// A softer chain with the same minimum, which plain steps solve in about 180 calls.
fn chain(x: &[f64], g: &mut [f64]) -> f64 {
    let miss = |i: usize| x[i] - minimum(i);
    let rise = |i: usize| if (1..x.len()).contains(&i) { miss(i) - miss(i - 1) } else { 0.0 };
    (0..x.len()).for_each(|i| g[i] = miss(i).sinh() + 100.0 * (rise(i) - rise(i + 1)));
    (0..x.len()).map(|i| 2.0 * (0.5 * miss(i)).sinh().powi(2) + 50.0 * rise(i).powi(2)).sum()
}

#[test]
fn a_wrong_hessian_only_costs_calls() {
    let diagonals: [fn(usize) -> f64; 7] = [
        |_| 0.0,
        |_| f64::NAN,
        |_| -1.0,
        |_| 1e300,
        |_| 1e-300,
        |i| 10.0_f64.powi((i * i % 25) as i32 - 12),
        |i| if i % 2 == 0 { 1e30 } else { 1.0 },
    ];
    // The limits for each of those, and for the Hessian of another problem.
    for (minimizer, limits, most_for_another) in [
        (Minimizer::new(), [187, 187, 187, 187, 187, 264, 275], 441),
        (costly(), [187, 187, 187, 187, 187, 260, 467], 184),
    ] {
        for (diagonal, most_calls) in diagonals.into_iter().zip(limits) {
            let run = minimizer.start(vec![0.0; N], chain).unwrap();
            let run = run.hessian(|_, add| (0..N).for_each(|i| add(i, i, diagonal(i))));
            assert_solved(&run.unwrap().finish(), most_calls);
        }
        let run = minimizer.start(vec![0.0; N], chain).unwrap();
        assert_solved(&run.hessian(hessian).unwrap().finish(), most_for_another);
    }
}

#[test]
fn a_wrong_pattern_only_costs_calls() {
    let scattered = Pattern::new(N, (0..N).map(|i| (i, i * i % N))).unwrap();
    for (pattern, most_calls) in
        [(band(N, 0), 73), (band(N, 1), 46), (band(N, 6), 35), (scattered, 90)]
    {
        let minimizer = costly().hessian_sparsity(pattern).max_evaluations(1000);
        assert_solved(&minimizer.minimize(vec![0.0; N], beam).unwrap(), most_calls);
    }
}

#[test]
fn a_gradient_that_differs_from_call_to_call_is_left_alone() {
    let solve = |minimizer: Minimizer| {
        let mut calls = 0.0;
        let noisy = |x: &[f64], g: &mut [f64]| {
            let f = chain(x, g);
            calls += 1.0;
            g.iter_mut()
                .enumerate()
                .for_each(|(i, g)| *g *= 1.0 + 1e-3 * (calls * (i * i) as f64).sin());
            f
        };
        minimizer.minimize(vec![0.0; N], noisy).unwrap()
    };
    let calls = solve(plain()).evaluations;
    for minimizer in [costly(), costly().hessian_sparsity(Sparsity::Find)] {
        assert_solved(&solve(minimizer), calls + calls / 20);
    }
    // The noise defeats the search for a pattern, but a given pattern can still be measured.
    assert_solved(&solve(costly().hessian_sparsity(band(N, 1))), 29);
}

#[test]
fn what_cannot_be_done_is_refused() {
    let refusal = |result: Result<(), Error>| match result {
        Err(error @ Error::Hessian { .. }) => error.to_string(),
        other => panic!("{other:?}"),
    };
    let solve = |it: Minimizer| refusal(it.minimize(vec![0.0; N], beam).map(drop));
    assert!(solve(costly().hessian_sparsity(band(7, 1))).contains("has 7 rows; it must have 600"));
    for minimizer in [Minimizer::named("hz").unwrap(), Minimizer::new().full_memory()] {
        let run = minimizer.start(vec![0.0; N], beam).unwrap();
        assert!(refusal(run.hessian(hessian).map(drop)).contains("cannot use a Hessian"));
        assert!(solve(minimizer.hessian_sparsity(Sparsity::Find)).contains("cannot use a Hessian"));
    }
    let run = costly().start(vec![0.0; N], beam).unwrap();
    assert!(
        refusal(run.hessian(|_, add| add(1, N, 1.0)).map(drop)).contains("row 1 and column 600")
    );

    let differences =
        FiniteDifferences::new(&vec![0.0; 3], Differences::Forward, |x: &[f64]| x[0]).unwrap();
    let result =
        costly().hessian_sparsity(band(3, 1)).minimize_objective(vec![0.0; 3], differences);
    assert!(refusal(result.map(drop)).contains("give the gradient"));
}

#[test]
fn a_bad_index_in_a_later_hessian_ends_the_run_at_its_best_point() {
    let mut calls = 0;
    let run = costly().start(vec![3.0; N], beam).unwrap().hessian(|x, add| {
        calls += 1;
        if calls > 1 { add(N, 0, 1.0) } else { hessian(x, add) }
    });
    let out = run.unwrap().finish();
    assert!(
        out.status == Status::BadPreconditioner && out.value < beam(&[3.0; N], &mut [0.0; N]),
        "{out}"
    );
    assert!(out.to_string().contains("an index out of range"));
}
