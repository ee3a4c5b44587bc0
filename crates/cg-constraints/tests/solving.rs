//! Solutions against closed forms and the optimality conditions. Python's tests have the other endings.

use cg_constraints::{
    Bounds, Constraint, Error, Matrix, Minimizer, Problem, Solution, Status, cg_solver,
};
use std::cell::Cell;
use std::time::Duration;

/// Numbers between −1 and 1.
fn random(seed: u64) -> impl FnMut() -> f64 {
    let mut state = seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) | 1;
    move || {
        state ^= state << 13;
        state ^= state >> 7;
        state ^= state << 17;
        (state >> 11) as f64 / (1_u64 << 52) as f64 - 1.0
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn distance_to(goal: &[f64]) -> impl Fn(&[f64], &mut [f64]) -> f64 {
    move |x, g| {
        (0..x.len()).for_each(|i| g[i] = x[i] - goal[i]);
        0.5 * dot(g, g)
    }
}

fn unit_sphere<E>() -> Constraint<'static, E> {
    let sphere = Constraint::nonlinear(1, |x, c| c[0] = dot(x, x)).equal_to(1.0);
    sphere.transposed_product(|x, w, out| (0..x.len()).for_each(|i| out[i] = 2.0 * w[0] * x[i]))
}

/// For a convex problem these conditions prove a minimum. Many rows pass through one point, and some
/// are repeated, so the active set is often degenerate.
#[test]
fn random_convex_programs_meet_the_optimality_conditions() {
    for seed in 0..300 {
        let mut draw = random(seed);
        let n = if seed % 20 == 0 { 150 } else { 1 + seed as usize % 12 };
        let m = 1 + (7 * seed as usize) % 23;
        let inside: Vec<f64> = (0..n).map(|_| draw()).collect();
        let goal: Vec<f64> = (0..n).map(|_| 3.0 * draw()).collect();
        let mut a: Vec<f64> = (0..m * n).map(|_| draw()).collect();
        a.copy_within(..n, (m - 1) * n);
        let limits = a.chunks(n).map(|row| match (dot(row, &inside), draw()) {
            (c, ..-0.7) => (c, c),
            (c, ..0.0) => (c, f64::INFINITY),
            (c, room) => (c - room, c + room),
        });
        let (lower, upper): (Vec<f64>, Vec<f64>) = limits.unzip();
        let rows = Constraint::linear(Matrix::dense(m, a.clone())).between(&lower, &upper);
        let boxed = Minimizer::new().bounds(Bounds::uniform(-1.0, 1.0).unwrap());
        let out = Problem::new(distance_to(&goal))
            .subject_to(rows)
            .minimize(&boxed, vec![0.0; n])
            .unwrap();
        assert!(out.converged() && out.violation <= 1e-7, "seed {seed}: {out}");
        let mut residual = out.gradient.clone();
        for (j, (row, &lambda)) in a.chunks(n).zip(&out.multipliers).enumerate() {
            (0..n).for_each(|i| residual[i] -= lambda * row[i]);
            let limit = if lambda > 0.0 { lower[j] } else { upper[j] };
            assert!(
                lambda == 0.0 || (dot(row, &out.x) - limit).abs() <= 1e-7,
                "seed {seed}, row {j}"
            );
        }
        let is_balanced = |(x, r): (&f64, &f64)| ((x - r).clamp(-1.0, 1.0) - x).abs() <= 1e-5;
        assert!(out.x.iter().zip(&residual).all(is_balanced), "seed {seed}: {out}");
    }
}

#[test]
fn a_monotone_fit_equals_that_of_pooling_adjacent_violators() {
    let (n, mut draw) = (2000, random(1));
    let data: Vec<f64> = (0..n).map(|i| 9.0 * i as f64 / n as f64 + draw()).collect();
    let mut pools: Vec<(f64, usize)> = Vec::new();
    for &y in &data {
        let (mut sum, mut count) = (y, 1);
        while let Some((s, k)) = pools.pop_if(|(s, k)| *s / *k as f64 > sum / count as f64) {
            (sum, count) = (sum + s, count + k);
        }
        pools.push((sum, count));
    }
    let exact = pools.iter().flat_map(|&(sum, count)| vec![sum / count as f64; count]);
    let rises = Matrix::sparse(
        n - 1,
        (1..n).flat_map(|i| [(i - 1, i, 1.0), (i - 1, i - 1, -1.0)]).collect(),
    );
    let problem =
        Problem::new(distance_to(&data)).subject_to(Constraint::linear(rises).at_least(0.0));
    let out = problem.minimize(&Minimizer::new(), vec![0.0; n]).unwrap();
    // Without the preconditioner it takes several times as many.
    assert!(out.converged() && out.evaluations <= 1510, "{out}");
    assert!(exact.zip(&out.x).all(|(exact, x)| (exact - x).abs() < 1e-5));
}

#[test]
fn the_calls_on_a_sphere_do_not_grow_with_its_dimension() {
    let calls = [300, 30_000].map(|n| {
        let goal: Vec<f64> = std::iter::repeat_with(random(2)).take(n).collect();
        let problem = Problem::new(distance_to(&goal)).subject_to(unit_sphere());
        let out = problem.minimize(&Minimizer::new(), vec![1.0; n]).unwrap();
        let length = dot(&goal, &goal).sqrt();
        assert!(out.converged() && (dot(&out.x, &goal) / length - 1.0).abs() < 1e-8, "{out}");
        assert!((2.0 * out.multipliers[0] / (1.0 - length) - 1.0).abs() < 1e-6);
        out.evaluations
    });
    assert!(calls[0] <= 99 && calls[1] <= 76, "{calls:?}");
}

#[test]
fn a_start_of_any_size_ends_at_the_solution() {
    let goal = [1.0, 2.0, 2.0, 4.0];
    for size in [0.0, 1e-12, 1e-9, 1e-6, 1e-3, 1.0, 1e5, 1e11] {
        let problem = Problem::new(distance_to(&goal)).subject_to(unit_sphere());
        let out = problem.minimize(&Minimizer::new(), vec![size; 4]).unwrap();
        assert!(out.converged() && (out.value - 8.0).abs() < 1e-6, "{size}: {out}");
    }
}

#[test]
fn a_wrong_gradient_is_no_success() {
    let wrong = |x: &[f64], g: &mut [f64]| {
        let value = distance_to(&[1.0, 2.0, 2.0])(x, g);
        g[0] *= 1.3;
        value
    };
    let out =
        Problem::new(wrong).subject_to(unit_sphere()).minimize(&Minimizer::new(), vec![1.0; 3]);
    assert_eq!(out.unwrap().status, Status::InconsistentGradient);
}

/// Each of 1200 rows depends on every variable, so their differences are too many to store.
#[test]
fn a_dense_jacobian_by_differences_need_not_be_stored() {
    let (n, goal) = (1200, vec![1.0; 1200]);
    let rows = Constraint::nonlinear(n, |x, c| {
        let mean = x.iter().sum::<f64>() / n as f64;
        (0..n).for_each(|i| c[i] = x[i] + mean);
    });
    let out = Problem::new(distance_to(&goal)).subject_to(rows.at_most(1.0));
    let out = out.minimize(&Minimizer::new(), vec![0.1; n]).unwrap();
    assert!(out.converged() && out.x.iter().all(|x| (x - 0.5).abs() < 1e-6), "{out}");
}

#[test]
fn an_error_at_any_call_comes_back_beside_an_evaluated_point() {
    for n in [4, 120] {
        let goal: Vec<f64> = (0..n).map(f64::from).collect();
        for failing in 0.. {
            let calls = Cell::new(0);
            let count =
                || if calls.replace(calls.get() + 1) == failing { Err("failed") } else { Ok(()) };
            let sphere = Constraint::nonlinear(1, |x, c| count().map(|()| c[0] = dot(x, x) - 1.0))
                .dense_jacobian(|x, a| {
                    count().map(|()| (0..x.len()).for_each(|i| a[i] = 2.0 * x[i]))
                });
            let problem = Problem::new(|x, g| count().map(|()| distance_to(&goal)(x, g)));
            match problem.subject_to(sphere).minimize(&Minimizer::new(), vec![1.0; goal.len()]) {
                Ok(out) if out.converged() => {
                    assert!(calls.get() <= failing && failing > 12);
                    break;
                }
                Ok(Solution { status, error, x, value, .. }) => {
                    assert_eq!((status, error), (Status::FunctionFailed, Some("failed")));
                    assert_eq!(value, distance_to(&goal)(&x, &mut x.clone()));
                }
                Err(error) => {
                    assert!(failing < 2 && error == cg_solver::Error::Objective("failed").into())
                }
            }
            assert_eq!(calls.get(), failing + 1);
        }
    }
}

#[test]
fn a_file_that_was_saved_during_a_solve_resumes_it() {
    for n in [8, 200] {
        let folder = tempfile::tempdir().unwrap();
        let (live, copy) = (folder.path().join("live"), folder.path().join("copy"));
        let goal: Vec<f64> = (0..n).map(f64::from).collect();
        let problem = || Problem::new(distance_to(&goal)).subject_to(unit_sphere());
        let saving = |path| Minimizer::new().checkpoint_file(path, Duration::ZERO);
        let copying = problem().observe(|step, _| {
            if step.number == 5 {
                std::fs::copy(&live, &copy).unwrap();
            }
            std::ops::ControlFlow::Continue(())
        });
        let whole = copying.minimize(&saving(&live), vec![1.0; goal.len()]).unwrap();
        let out =
            problem().minimize(&saving(&copy).max_iterations(0), vec![1.0; goal.len()]).unwrap();
        assert_eq!((out.status, out.iterations), (Status::MaxIterations, 4));
        let out = problem().minimize(&saving(&copy), vec![1.0; goal.len()]).unwrap();
        assert!(out.converged() && (out.value / whole.value - 1.0).abs() < 1e-9);
    }
}

#[test]
fn bad_input_is_refused_by_name() {
    let solve = |constraint| {
        Problem::new(distance_to(&[1.0; 2]))
            .subject_to(constraint)
            .minimize(&Minimizer::new(), vec![1.0; 2])
    };
    let refused = [
        (Constraint::linear(Matrix::dense(2, vec![1.0; 3])), "3 elements"),
        (Constraint::linear(Matrix::sparse(1, vec![(0, 2, 1.0)])), "(0, 2)"),
        (Constraint::linear(Matrix::dense(1, vec![1.0; 2])).dense_jacobian(|_, _| ()), "linear"),
        (unit_sphere().between(&[], &[1.0]), "0 limits"),
        (unit_sphere().at_least(f64::NAN), "NaN"),
        (Constraint::nonlinear(2, |_, c| c[0] = 0.0), "row 1 of"),
        (unit_sphere().dense_jacobian(|_, a| a[1] = f64::INFINITY), "by x[1]"),
    ];
    for (constraint, words) in refused {
        let error: Error = solve(constraint.named("the budget")).unwrap_err();
        assert!(
            error.to_string().contains(words) && error.to_string().contains("the budget"),
            "{error}"
        );
    }
    let outside = unit_sphere().sparse_jacobian(|_, entries| entries.push((1, 0, 1.0)));
    assert_eq!(solve(outside).unwrap().status, Status::InvalidJacobian);
}

#[test]
fn no_variables_and_no_rows_are_allowed() {
    let constant = |c: f64| Constraint::nonlinear(1, move |_, out| out[0] = c);
    let solve = |c| {
        Problem::new(|_, _| 3.0).subject_to(constant(c)).minimize(&Minimizer::new(), Vec::new())
    };
    assert_eq!(
        [0.0, 1.0].map(|c| solve(c).unwrap().status),
        [Status::Converged, Status::Infeasible]
    );
    let out = Problem::new(distance_to(&[2.0])).minimize(&Minimizer::new(), vec![0.0]).unwrap();
    assert!(out.converged() && (out.x[0] - 2.0).abs() < 1e-8);
}
