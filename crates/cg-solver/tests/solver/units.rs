//! The default does not care for the variables' units or origins, and does not give up too soon.

use crate::common::*;
use cg_solver::{Minimizer, Outcome, Status};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn tuned() -> [Minimizer; 2] {
    [Minimizer::new(), Minimizer::new().memory(11)]
}

/// Σ loss(row·b, y), where `loss` gives a value and a derivative.
fn regression(
    rows: Vec<(Vec<f64>, f64)>,
    loss: fn(f64, f64) -> (f64, f64),
) -> impl Fn(&[f64], &mut [f64]) -> f64 {
    move |b, g| {
        g.fill(0.0);
        let mut f = 0.0;
        for (row, y) in &rows {
            let (value, derivative) = loss(row.iter().zip(b).map(|(x, b)| x * b).sum(), *y);
            g.iter_mut().zip(row).for_each(|(g, x)| *g += derivative * x);
            f += value;
        }
        f
    }
}

fn logistic(z: f64, y: f64) -> (f64, f64) {
    (z.max(0.0) + (-z.abs()).exp().ln_1p() - y * z, 1.0 / (1.0 + (-z).exp()) - y)
}

fn squares(z: f64, y: f64) -> (f64, f64) {
    (0.5 * (z - y) * (z - y), z - y)
}

fn rows(count: usize, row: impl Fn(f64) -> (Vec<f64>, f64)) -> Vec<(Vec<f64>, f64)> {
    (1..=count).map(|i| row(i as f64)).collect()
}

#[test]
fn a_far_off_origin_hides_no_well() {
    for minimizer in tuned() {
        for origin in [0.0, 1e4, -1e7] {
            let out = minimizer.minimize(vec![origin + 0.5], |x, g| {
                let e = f64::exp(origin + 1.5 - x[0]);
                g[0] = 2.0 * (1.0 - e) * e;
                (1.0 - e) * (1.0 - e)
            });
            let out = out.unwrap();
            assert!(
                out.converged() && out.value < 1e-12 && out.evaluations <= 14,
                "{origin}: {out}"
            );
        }
    }
}

#[test]
fn a_constant_in_f_does_not_blow_the_atoms_apart() {
    let places = [0.0, 0.0, 0.0, 0.9, 0.0, 0.0, 0.4, 0.8, 0.0];
    for minimizer in tuned() {
        for constant in [0.0, -1e4, 1e8] {
            let out = minimizer.minimize(vec![0.0; 9], |x, g| {
                g.fill(0.0);
                let mut f = constant;
                for (a, b) in [(0, 3), (0, 6), (3, 6)] {
                    let gap =
                        [0, 1, 2].map(|k| places[a + k] + x[a + k] - places[b + k] - x[b + k]);
                    let r2: f64 = gap.iter().map(|gap| gap * gap).sum();
                    let r6 = r2.powi(-3);
                    f += 4.0 * (r6 * r6 - r6);
                    for k in 0..3 {
                        let force = 24.0 * (r6 - 2.0 * r6 * r6) / r2 * gap[k];
                        (g[a + k], g[b + k]) = (g[a + k] + force, g[b + k] - force);
                    }
                }
                f
            });
            let out = out.unwrap();
            assert!(out.converged() && (out.value - constant + 3.0).abs() < 1e-6, "{out}");
        }
    }
}

#[test]
fn a_start_near_zero_is_as_good_as_zero() {
    for minimizer in tuned() {
        let [near, at] = [1e-200, 0.0].map(|start| {
            let minimizer = minimizer.clone().gradient_tolerance(1e-6);
            let out = minimizer.minimize(vec![start, 0.0], |x, g| {
                g.copy_from_slice(&[2.0 * (x[0] - 2.0), 6.0 * (x[1] + 5.0)]);
                f64::powi(x[0] - 2.0, 2) + 3.0 * f64::powi(x[1] + 5.0, 2)
            });
            out.unwrap()
        });
        assert!(
            near.converged() && near.evaluations == at.evaluations && at.evaluations <= 6,
            "{near}"
        );
    }
}

#[test]
fn eighty_raw_columns() {
    let objective = regression(
        rows(320, |i| {
            let column = |j: f64| (i * j).sin() * 10_f64.powf(5.0 * (j - 1.0) / 79.0);
            ((1..=80).map(f64::from).map(column).collect(), f64::from((i * i).sin() > 0.0))
        }),
        logistic,
    );
    for minimizer in tuned() {
        let out = minimizer.max_evaluations(55).minimize(vec![0.0; 80], &objective).unwrap();
        assert!(out.converged() && (out.value - 200.276_586_659).abs() < 1e-8, "{out}");
    }
}

/// ½ Σ hᵢ(xᵢ − 1)², with h from 1 to 10^`decades`.
fn graded<T: cg_solver::Scalar>(decades: f64, x: &[T], g: &mut [T]) -> T {
    let mut f = 0.0;
    for i in 0..x.len() {
        let (h, r) = (10_f64.powf(decades * i as f64 / (x.len() - 1) as f64), x[i].to_f64() - 1.0);
        (f, g[i]) = (f + 0.5 * h * r * r, T::from_f64(h * r));
    }
    T::from_f64(f)
}

#[test]
fn any_method_can_learn_a_diagonal() {
    let learners = [tuned().map(|m| ("tuned", m)).to_vec(), named()].concat();
    for (name, minimizer) in learners {
        let most_calls = match name {
            "tuned" => 14,
            "stcg" => 95,
            _ => 29,
        };
        let minimizer = minimizer.learn_scaling(true).max_evaluations(most_calls);
        let out = minimizer.minimize(vec![0.0; 400], |x, g| graded(6.0, x, g)).unwrap();
        assert!(out.converged(), "{name}: {out}");
    }
    for minimizer in tuned().map(|minimizer| minimizer.max_evaluations(300)) {
        for (n, most_calls) in [(20, 50), (400, 36)] {
            let out = minimizer.minimize(vec![0.0; n], |x, g| graded(12.0, x, g)).unwrap();
            assert!(
                distance(&out.x, &vec![1.0; n]) < 1e-6 && out.evaluations <= most_calls,
                "{n}: {out}"
            );
        }
        let single = minimizer.minimize(vec![0.0_f32; 400], |x, g| graded(6.0, x, g)).unwrap();
        assert!(single.x.iter().all(|x| (x - 1.0).abs() < 1e-3), "{single}");
        let off = minimizer.learn_scaling(false).minimize(vec![0.0; 400], |x, g| graded(6.0, x, g));
        assert_eq!(off.unwrap().status, Status::MaxEvaluations);
    }
}

#[test]
fn a_preconditioner_takes_the_place_of_the_learnt_scaling() {
    let [on, off] = [true, false].map(|learns| {
        let minimizer = Minimizer::new().learn_scaling(learns).max_iterations(60);
        let run = minimizer.start(vec![0.0; 400], |x, g| graded(6.0, x, g)).unwrap();
        bits(&run.precondition_diagonal(&[2.0; 400]).unwrap().finish().x)
    });
    assert_eq!(on, off);
}

#[test]
fn memory_grows_on_a_dense_ill_conditioned_fit() {
    // Columns of different scales, turned by a cosine transform so that no diagonal helps.
    let n = 50;
    let objective = regression(
        rows(4 * n, |i| {
            let raw = |k: f64| (i * (k + 1.0)).sin() * 10_f64.powf(3.0 * k / n as f64);
            let turn = |j: f64, k: f64| (std::f64::consts::PI * (j + 0.5) * k / n as f64).cos();
            let indices = (0..n).map(|k| k as f64);
            let column = |j| indices.clone().map(|k| raw(k) * turn(j, k) / 7.0).sum();
            (indices.clone().map(column).collect(), f64::from((i * i).sin() > 0.0))
        }),
        logistic,
    );
    let [grown, fixed] = tuned().map(|m| m.minimize(vec![0.0; n], &objective).unwrap());
    let is_cheap = grown.evaluations <= 215 && 4 * grown.evaluations < fixed.evaluations;
    assert!(grown.converged() && is_cheap, "{grown}\n{fixed}");
}

#[test]
fn a_minimum_to_working_precision_is_told_from_a_failure() {
    let line = |i: f64| (vec![1.0, i, i.sin()], 1e5 + 300.0 * i + 1e4 * (7.0 * i).sin());
    let objective = regression(rows(10_000, line), squares);
    for minimizer in tuned().into_iter().chain([Minimizer::named("dk").unwrap()]) {
        let out = minimizer.minimize(vec![0.0; 3], &objective).unwrap();
        let error = distance(&out.x, &[100_007.679_88, 299.998_497_44, -3.370_872_654_4]);
        assert!(out.status == Status::NoProgress && out.at_precision_limit(), "{out}");
        assert!(error < 1e-4 && out.to_string().contains("working precision"), "{error}: {out}");
    }
    type Failure = fn(&[f64], &mut [f64]) -> f64;
    let kink: Failure = |x, g| {
        g[0] = (x[0] - 0.3).signum();
        (x[0] - 0.3).abs() + 5.0 + quadratic(&x[1..], &mut g[1..])
    };
    let edge: Failure = |x, g| {
        g[0] = 3.0;
        quadratic(&x[1..], &mut g[1..]) + if x[0] >= 0.3 { 3.0 * x[0] } else { f64::NAN }
    };
    for (name, minimizer) in every_method() {
        for (failure, n) in [(kink, 1), (kink, 4), (edge, 1), (edge, 4)] {
            let out = minimizer.minimize(vec![2.0; n], failure).unwrap();
            assert!(!out.converged() && !out.at_precision_limit(), "{name}, n = {n}: {out}");
        }
    }
}

#[test]
fn an_absolute_tolerance_that_a_tiny_f_meets_at_once_is_pointed_out() {
    let tiny = |x: &[f64], g: &mut [f64]| {
        let f = rosenbrock(x, g);
        g.iter_mut().for_each(|g| *g *= 1e-9);
        1e-9 * f
    };
    let out = Minimizer::new().gradient_tolerance(1e-6).minimize(ROSENBROCK_START, tiny).unwrap();
    assert!(
        out.iterations == 0 && out.to_string().contains("relative_gradient_tolerance"),
        "{out}"
    );
    let relative = Minimizer::new().relative_gradient_tolerance(1e-8);
    let out = relative.minimize(ROSENBROCK_START, tiny).unwrap();
    assert!(out.converged() && distance(&out.x, &[1.0; 2]) < 1e-5, "{out}");
    let either = relative.gradient_tolerance(1e-6).minimize(ROSENBROCK_START, tiny).unwrap();
    assert_eq!(either.iterations, 0);
    let invalid = Minimizer::new().relative_gradient_tolerance(-1.0).minimize([0.0], quadratic);
    assert!(invalid.unwrap_err().to_string().contains("relative_gradient_tolerance = -1"));
}

#[test]
fn a_huge_early_fall_is_no_reason_to_stop() {
    for minimizer in tuned() {
        for z in [1.0, 1e3, 1e6, 1e9] {
            let out = minimizer.minimize(vec![10.0_f64, 0.0, z], |x, g| {
                let r = x[1] - x[0].sin();
                g.copy_from_slice(&[x[0] / 50.0 - 200.0 * r * x[0].cos(), 200.0 * r, 2.0 * x[2]]);
                100.0 * r * r + x[0] * x[0] / 100.0 + x[2] * x[2]
            });
            let out = out.unwrap();
            assert!(out.converged() && max_norm(&out.x) < 1e-3, "{z}: {out}");
        }
    }
}

fn decay(p: &[f64], g: &mut [f64]) -> f64 {
    g.fill(0.0);
    let term = |t: f64| {
        let e = (p[1] / (t + p[2])).exp();
        let r = p[0] * e - (50.0 / (t + 5.0)).exp();
        g[0] += 2.0 * r * e;
        g[1] += 2.0 * r * p[0] * e / (t + p[2]);
        g[2] -= 2.0 * r * p[0] * e * p[1] / (t + p[2]).powi(2);
        r * r
    };
    (0..5).map(f64::from).map(term).sum()
}

#[test]
fn a_fit_from_afar_goes_on_where_a_restart_would() {
    for minimizer in tuned() {
        let out = minimizer.minimize(vec![1.0, 2000.0, 100.0], decay).unwrap();
        assert!(distance(&out.x, &[1.0, 50.0, 5.0]) < 1e-4, "{:?}: {out}", out.x);
    }
}

#[test]
fn a_point_that_met_the_test_is_not_dropped() {
    let parabola = |i: f64| (vec![1.0, 1e4 * i, 1e8 * i * i], 10.0 * (i % 2.0));
    let objective = regression(rows(10, parabola), |z, y| ((z - y) * (z - y), 2.0 * (z - y)));
    for minimizer in tuned() {
        for tolerance in [1e-6, 1e-5, 1e-4] {
            let (minimizer, mut met) = (minimizer.clone().gradient_tolerance(tolerance), false);
            let out = minimizer.minimize(vec![0.0; 3], |x, g| {
                let f = objective(x, g);
                met |= max_norm(g) <= tolerance;
                f
            });
            let out = out.unwrap();
            assert!((out.value - 8000.0 / 33.0).abs() < 1e-9 && out.converged() == met, "{out}");
        }
    }
}

/// Convex, with coupled neighbours and terms that are far from quadratic.
fn convex(x: &[f64], g: &mut [f64]) -> f64 {
    let mut f = 0.0;
    for i in 0..x.len() {
        let r = x[i] - (i as f64).sin();
        (f, g[i]) = (f + r.hypot(1.0) + 0.05 * r * r, r / r.hypot(1.0) + 0.1 * r);
    }
    for i in 1..x.len() {
        let gap = x[i] - x[i - 1];
        (f, g[i], g[i - 1]) = (f + 0.5 * gap * gap, g[i] + gap, g[i - 1] - gap);
    }
    f
}

/// Solves `convex` for z, where x = (z − origin)·unit, with `constant` added to f.
fn disguised(minimizer: &Minimizer, frames: &[(f64, f64)], constant: f64) -> Outcome<Vec<f64>> {
    let start = frames.iter().map(|(origin, unit)| origin + 3.0 / unit).collect::<Vec<_>>();
    let out = minimizer.minimize(start, |z, g| {
        let x: Vec<f64> =
            z.iter().zip(frames).map(|(z, (origin, unit))| (z - origin) * unit).collect();
        let f = convex(&x, g);
        g.iter_mut().zip(frames).for_each(|(g, (_, unit))| *g *= unit);
        f + constant
    });
    out.unwrap()
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 40,
        rng_seed: RngSeed::Fixed(1989),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn origins_constants_and_units_cost_little(
        draws in prop::collection::vec((-1.0..1.0_f64, -1.0..1.0_f64), 2..400),
        origin_digits in 0..7_i32,
        constant in -1e9..1e9_f64,
    ) {
        let frames = |origin: f64, decades: f64| -> Vec<_> {
            draws.iter().map(|(a, b)| (origin * a, 10_f64.powf(decades * b))).collect()
        };
        for minimizer in tuned() {
            let plain = disguised(&minimizer, &frames(0.0, 0.0), 0.0).evaluations;
            let moved = disguised(&minimizer, &frames(10_f64.powi(origin_digits), 0.0), constant);
            prop_assert!(moved.converged() && 10 * moved.evaluations <= 18 * plain, "{plain}: {moved}");
            let rescaled = disguised(&minimizer, &frames(0.0, 2.0), constant);
            prop_assert!(rescaled.converged() && rescaled.evaluations <= 120, "{plain}: {rescaled}");
        }
    }

    #[test]
    fn a_restart_from_no_progress_gains_nothing_clear(
        a in 0.1..10.0_f64,
        b in 10.0..3000.0_f64,
        c in 20.0..200.0_f64,
    ) {
        for minimizer in tuned().map(|minimizer| minimizer.gradient_tolerance(0.0)) {
            let Ok(first) = minimizer.minimize(vec![a, b, c], decay) else { continue };
            if first.status == Status::NoProgress {
                let second = minimizer.minimize(first.x.clone(), decay).unwrap();
                prop_assert!(second.value >= first.value * (1.0 - 1e-6) - 1e-12, "{first}\n{second}");
            }
        }
    }
}

/// Σ (dᵢ²/2 + dᵢ⁴/20) + μ/2·Σₖ (aₖ·d)², where d = x − t. The elements of the aₖ differ greatly in
/// size, so a diagonal scaling seems to fit, although it ruins the cluster of eigenvalues near 1.
#[test]
fn a_scaling_that_suits_only_a_few_stiff_penalties_is_dropped() {
    let cases = [(300, 1, 1e5), (500, 3, 1e3), (1000, 1, 1e3), (800, 3, 1e5), (400, 6, 1e3)];
    let mut ratios = Vec::new();
    for (n, penalties, mu) in cases {
        let wave = |i: usize, k: usize| libm::sin(((i + 7 * k) * (i + 1) % 10_007) as f64);
        let row = |k| (0..n).map(|i| libm::exp(4.0 * wave(i, 9).powi(9)) * wave(i, k)).collect();
        let rows: Vec<Vec<f64>> = (1..=penalties).map(row).collect();
        let target: Vec<f64> = (0..n).map(|i| 1.5 * wave(i, 0)).collect();
        let [learnt, unscaled] = [true, false].map(|learns| {
            let minimizer = Minimizer::new().gradient_tolerance(1e-4).learn_scaling(learns);
            let out = minimizer.minimize(vec![0.0; n], |x, g| {
                let d: Vec<f64> = x.iter().zip(&target).map(|(x, t)| x - t).collect();
                g.iter_mut().zip(&d).for_each(|(g, d)| *g = d + 0.2 * d * d * d);
                let mut f: f64 = d.iter().map(|d| d * d * (0.5 + 0.05 * d * d)).sum();
                for a in &rows {
                    let r: f64 = a.iter().zip(&d).map(|(a, d)| a * d).sum();
                    g.iter_mut().zip(a).for_each(|(g, a)| *g += mu * r * a);
                    f += 0.5 * mu * r * r;
                }
                f
            });
            let out = out.unwrap();
            assert!(out.converged() && distance(&out.x, &target) < 1e-2, "{n}: {out}");
            out.evaluations as f64
        });
        ratios.push(learnt / unscaled);
    }
    assert!(ratios.iter().all(|ratio| *ratio < 5.6), "{ratios:?}");
}
