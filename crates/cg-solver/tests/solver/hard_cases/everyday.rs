//! Small models as people write them: each gets its right answer, is called right, and costs few calls.

use super::*;
use cg_solver::{Bounds, Differences};
use num_dual::{Dual64, DualNum};

const INFINITY: f64 = f64::INFINITY;

fn own_methods() -> [(&'static str, Minimizer); 4] {
    let new = Minimizer::new;
    [
        ("default", new()),
        ("memory", new().memory(11)),
        ("costly", new().costly_objective()),
        ("full", new().full_memory()),
    ]
}

fn within(minimizer: Minimizer, bounds: Option<(f64, f64)>) -> Minimizer {
    let (lower, upper) = bounds.unwrap_or((-INFINITY, INFINITY));
    minimizer.bounds(Bounds::uniform(lower, upper).unwrap())
}

#[track_caller]
fn by_differences(
    start: &[f64],
    bounds: Option<(f64, f64)>,
    f: impl Fn(&[f64]) -> f64,
    right: impl Fn(&Out) -> bool,
) {
    for (name, minimizer) in own_methods() {
        let out = within(minimizer, bounds).minimize_by_differences(
            start.to_vec(),
            Differences::Forward,
            &f,
        );
        let out = out.unwrap();
        assert!(right(&out), "{name}: {out} at {:?}", out.x);
    }
}

#[track_caller]
fn with_gradient(
    start: &[f64],
    bounds: Option<(f64, f64)>,
    f: impl Fn(&[f64], &mut [f64]) -> f64,
    right: impl Fn(&Out) -> bool,
) {
    for (name, minimizer) in own_methods() {
        let out = within(minimizer, bounds).minimize(start.to_vec(), &f).unwrap();
        assert!(right(&out), "{name}: {out} at {:?}", &out.x[..start.len().min(5)]);
    }
}

fn differentiated(f: impl Fn(&[Dual64]) -> Dual64) -> impl Fn(&[f64], &mut [f64]) -> f64 {
    move |x, g| {
        let along = |j: usize| {
            f(&(0..x.len()).map(|i| Dual64::new(x[i], f64::from(i == j))).collect::<Vec<_>>())
        };
        (0..x.len()).for_each(|j| g[j] = along(j).eps);
        along(0).re
    }
}

fn is_smooth_minimum(out: &Out) -> bool {
    out.converged() || out.at_precision_limit()
}

fn sine_of_square(j: usize) -> f64 {
    ((j * j) as f64).sin()
}

/// Rows of Xᵢⱼ = sin(i·j²), each with y = X·`truth` + cos i².
fn regression(rows: usize, n: usize, truth: &[f64]) -> Vec<(Vec<f64>, f64)> {
    let row = |i: usize| {
        let row: Vec<f64> = (1..=n).map(|j| ((i * j * j) as f64).sin()).collect();
        let y = dot(&row, truth) + ((i * i) as f64).cos();
        (row, y)
    };
    (1..=rows).map(row).collect()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

#[test]
fn a_minimum_of_large_squares_is_called_one() {
    let term = |p: &[f64], j: usize| {
        let t = 0.8 * j as f64;
        let mean = 1e4 * (-t / 10.0).exp();
        (p[0] * (-p[1] * t).exp() - mean - mean.sqrt() * sine_of_square(j)).powi(2)
    };
    let f = |p: &[f64]| (0..50).map(|j| term(p, j)).sum();
    let is_right =
        |out: &Out| (out.x[0] - 9999.6695).abs() < 1e-3 && (out.x[1] - 0.100_273_22).abs() < 1e-8;
    by_differences(&[8000.0, 0.15], Some((0.0, INFINITY)), f, |out| {
        is_right(out) && is_smooth_minimum(out) && out.evaluations <= 95
    });
    let costly = Minimizer::new().costly_objective();
    let out = costly.minimize_by_differences(vec![8000.0, 0.15], Differences::Forward, f).unwrap();
    assert!(is_right(&out) && out.at_precision_limit() && out.evaluations <= 49, "{out}");
}

#[test]
fn least_deviations_end_at_their_kink() {
    // The least values are those of the linear programs.
    for (n, least, most_calls) in [(5, 29.183_28, [383, 214]), (10, 26.031_11, [941, 191])] {
        let rows = regression(50, n, &[1.0, 2.0, 3.0]);
        let f = |b: &[f64], g: &mut [f64]| {
            g.fill(0.0);
            let term = |(row, y): &(Vec<f64>, f64)| {
                g.iter_mut().zip(row).for_each(|(g, x)| *g += x * (dot(row, b) - y).signum());
                (dot(row, b) - y).abs()
            };
            rows.iter().map(term).sum()
        };
        let right = |out: &Out, most_calls| {
            let says_so = out.at_kink_minimum()
                && !out.at_precision_limit()
                && out.to_string().contains("kink");
            says_so && (out.value - least).abs() < 2e-5 && out.evaluations <= most_calls
        };
        by_differences(
            &vec![0.0; n],
            None,
            |b| f(b, &mut b.to_vec()),
            |out| right(out, most_calls[0]),
        );
        with_gradient(&vec![0.0; n], None, f, |out| right(out, most_calls[1]));
    }
}

#[test]
fn kinks_of_other_shapes_and_on_bounds() {
    let at =
        |least: f64| move |out: &Out| out.at_kink_minimum() && (out.value - least).abs() < 1e-6;
    // A tip that is hit exactly is a minimum to working precision too.
    let near = |least: f64| {
        move |out: &Out| {
            (out.at_kink_minimum() || out.at_precision_limit()) && out.value < least + 1e-6
        }
    };
    let cone = |x: &[f64]| 2.0 + (x[0] - 1.0).hypot(5.0 * (x[0] + x[1]));
    by_differences(&[3.0, 1.0], None, cone, near(2.0));
    // Least at (1, 0, 0): the first is shrunk by 1, and the others to 0.
    let lasso =
        |x: &[f64]| (0..3).map(|i| 0.5 * (x[i] - [2.0, 0.5, -0.3][i]).powi(2) + x[i].abs()).sum();
    by_differences(&[0.0; 3], None, lasso, at(1.67));
    let fenced =
        |x: &[f64]| 3.0 * (x[0] - x[1]).abs() + (x[0] - 2.0).powi(2) + (x[2] - 0.5 * x[1]).abs();
    by_differences(&[0.2, 0.9, 0.1], Some((0.0, 1.0)), fenced, near(1.0));
}

#[test]
fn a_kink_without_evidence_is_named_and_is_no_minimum() {
    let f = |x: &[f64], g: &mut [f64]| {
        let mut sum = quadratic(x, g) + 3.0 * x[0].abs();
        g[0] += 3.0 * x[0].signum();
        for i in 1..x.len() {
            let gap = x[i] - 0.5 * x[i - 1];
            sum += 50.0 * gap.abs();
            (g[i], g[i - 1]) = (g[i] + 50.0 * gap.signum(), g[i - 1] - 25.0 * gap.signum());
        }
        sum
    };
    with_gradient(&[2.0; 120], None, f, |out| {
        let named =
            out.status == Status::NoProgress && out.to_string().contains("stopped at a kink");
        // The least value, from the dual quadratic program, is 2069.1.
        named && !out.is_minimum() && out.value < 2076.0 && out.evaluations <= 900
    });
}

#[test]
fn single_precision_inside_a_double() {
    let rows = regression(200, 5, &[1.0, 2.0, 3.0, 4.0, 5.0]);
    let exact = |b: &[f64], g: &mut [f64]| {
        let residual = |(row, y): &(Vec<f64>, f64)| dot(row, b) - y;
        (0..5).for_each(|j| g[j] = rows.iter().map(|row| row.0[j] * residual(row) / 100.0).sum());
        rows.iter().map(|row| residual(row).powi(2) / 200.0).sum()
    };
    let least = Minimizer::new().gradient_tolerance(1e-12).minimize(vec![0.0; 5], exact).unwrap();
    assert!(max_norm(&least.gradient) < 1e-9, "{least}");
    // With the second factor, the values do not show that they were ever single.
    for (factor, most_calls) in [(1024.0, 18), (1e3 / 3.0, 92)] {
        let f = |b: &[f64], g: &mut [f64]| {
            let (mut sum, mut gradient) = (0.0_f32, [0.0_f32; 5]);
            for (row, y) in &rows {
                let residual = (0..5).map(|j| row[j] as f32 * b[j] as f32).sum::<f32>() - *y as f32;
                sum += residual * residual / 200.0;
                (0..5).for_each(|j| gradient[j] += row[j] as f32 * residual / 100.0);
            }
            (0..5).for_each(|j| g[j] = factor * f64::from(gradient[j]));
            factor * f64::from(sum)
        };
        let near =
            |out: &Out, within| is_smooth_minimum(out) && distance(&out.x, &least.x) < within;
        with_gradient(&[0.0; 5], None, f, |out| near(out, 1e-3) && out.evaluations <= most_calls);
        by_differences(&[0.0; 5], None, |b| f(b, &mut [0.0; 5]), |out| near(out, 3e-3));
    }
}

#[test]
fn no_trial_is_wild() {
    let places: Vec<f64> = (0..40).map(|j| f64::from(j) * 8.0 / 39.0 - 4.0).collect();
    let gaussian_process = differentiated(|z| {
        let [length, size, noise] = [z[0], z[1], z[2]].map(|z| z.exp());
        let (mut factor, mut whitened, mut sum) =
            (Vec::<Vec<Dual64>>::new(), Vec::new(), Dual64::from(0.0));
        let product =
            |a: &[Dual64], b: &[Dual64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<Dual64>();
        for (i, place) in places.iter().enumerate() {
            let mut row = Vec::new();
            for (other, earlier) in places.iter().zip(&factor) {
                let covariance =
                    size * size * (length.powi(-2) * (-0.5 * (place - other).powi(2))).exp();
                row.push((covariance - product(&row, earlier)) / earlier[row.len()]);
            }
            let pivot = size * size + noise * noise - product(&row, &row);
            assert!(pivot.re > 0.0, "Cholesky fails at {z:?}");
            whitened.push(
                (-product(&row, &whitened) + place.sin() + 0.02 * sine_of_square(i)) / pivot.sqrt(),
            );
            sum += (whitened[i].powi(2) + pivot.ln()) * 0.5;
            row.push(pivot.sqrt());
            factor.push(row);
        }
        sum
    });
    let right = |out: &Out| is_smooth_minimum(out) && (out.value + 116.565_96).abs() < 1e-5;
    with_gradient(&[0.0; 3], None, &gaussian_process, right);
    by_differences(&[0.0; 3], None, |z| gaussian_process(z, &mut [0.0; 3]), right);
}

#[test]
fn no_step_leaps_onto_a_plateau() {
    let f = differentiated(|p| {
        let deviation = ((-p[1]).exp() + 1.0).recip() * 10.0;
        let term = |j| {
            deviation.ln() + ((p[0] - 30.0 - 4.0 * sine_of_square(j)) / deviation).powi(2) * 0.5
        };
        (0..200).map(term).sum()
    });
    let right = |out: &Out| is_smooth_minimum(out) && (out.value - 305.718).abs() < 1e-3;
    with_gradient(&[0.0; 2], None, &f, right);
    by_differences(&[0.0; 2], None, |p| f(p, &mut [0.0; 2]), right);
}

#[test]
fn a_far_minimum_is_cheap_wherever_the_origin_is() {
    for start in [0.0, -3e5] {
        let f = scalar(|x| (1e-17 * (x - 1e17).powi(2), 2e-17 * (x - 1e17)));
        with_gradient(&[start], None, f, |out| {
            converges_to(&[1e17], 1e11)(out) && out.evaluations <= 17
        });
    }
}

#[test]
fn nan_on_a_bound_holds_back_only_that_variable() {
    let f = |p: &[f64], g: &mut [f64]| {
        let term = |(i, k): (usize, f64)| {
            g[i] = (20.0 - k) / (1.0 - p[i]) - k / p[i];
            -k * p[i].ln() - (20.0 - k) * (1.0 - p[i]).ln()
        };
        [20.0, 5.0].into_iter().enumerate().map(term).sum()
    };
    // The gradient is −20 a hair from the bound, so this is no convergence.
    let right = |out: &Out| {
        let is_true = out.at_precision_limit() && (out.gradient_norm - 20.0).abs() < 1e-3;
        is_true && distance(&out.x, &[1.0, 0.25]) < 1e-6 && out.evaluations <= 15
    };
    with_gradient(&[0.5; 2], Some((0.0, 1.0)), f, right);
    by_differences(&[0.5; 2], Some((0.0, 1.0)), |p| f(p, &mut [0.0; 2]), right);

    // The next run in the workspace has its own bounds again.
    let mut workspace =
        within(Minimizer::new(), Some((0.0, 1.0))).workspace(&vec![0.0; 2]).unwrap();
    assert!(workspace.minimize(&[0.5; 2], f).unwrap().at_precision_limit());
    let out =
        workspace.minimize(&[0.5; 2], |x, g| quadratic(&[x[0] - 1.0, x[1] - 1.0], g)).unwrap();
    assert!(out.converged() && out.x == &[1.0; 2], "{out}");
}

#[test]
fn nan_on_an_idle_bound_costs_little() {
    let cost = |i: usize| 4.0 + 4.0 * ((i + 1) as f64).sin();
    let entropy = |x: &[f64], g: &mut [f64]| {
        (0..100).for_each(|i| g[i] = x[i].ln() + 1.0 + cost(i));
        (0..100).map(|i| x[i] * (x[i].ln() + cost(i))).sum()
    };
    let minimum: Vec<f64> = (0..100).map(|i| (-1.0 - cost(i)).exp()).collect();
    for (name, minimizer) in own_methods() {
        let out = within(minimizer, Some((0.0, 1.0))).minimize(vec![0.5; 100], entropy).unwrap();
        let most_calls = if name == "costly" { 78 } else { 38 };
        assert!(
            converges_to(&minimum, 1e-6)(&out) && out.evaluations <= most_calls,
            "{name}: {out}"
        );
    }
}

#[test]
fn a_line_through_unix_times_is_not_left_across_its_valley() {
    let y = |k: usize| 20.0 + 0.06 * k as f64 + 0.3 * sine_of_square(k);
    let squares = |origin: f64, spacing: f64| {
        differentiated(move |b| {
            (0..100).map(|k| (b[0] * (origin + spacing * k as f64) + b[1] - y(k)).powi(2)).sum()
        })
    };
    // The closed form of a line's residual sum of squares, with t centred on 0.
    let t: Vec<f64> = (0..100).map(|k| f64::from(k) - 49.5).collect();
    let ys: Vec<f64> = (0..100).map(y).collect();
    let least =
        dot(&ys, &ys) - ys.iter().sum::<f64>().powi(2) / 100.0 - dot(&t, &ys).powi(2) / dot(&t, &t);
    for (origin, spacing) in [(1.7e9, 25_920.0), (1.7e9, 315_360.0), (2_459_000.0, 0.1)] {
        with_gradient(&[0.0; 2], None, squares(origin, spacing), |out| {
            is_smooth_minimum(out) && (out.value / least - 1.0).abs() < 1e-6
        });
    }
}

#[test]
fn a_large_constant_outside_the_domain_makes_no_minimum() {
    for wall in [1e3, 1e10, 1e300] {
        let f = |x: &[f64]| match x[0] + x[1] > 1.0 {
            true => wall,
            false => (x[0] - 2.0).powi(2) + 10.0 * (x[1] - 1.0).powi(2),
        };
        by_differences(&[0.0; 2], None, f, |out| {
            // The least value is 40/11, on the edge of the domain. A run has to creep along that
            // edge, so it only comes close.
            let excess = out.value - 40.0 / 11.0;
            excess < 0.0135 && (excess < 1e-4 || !out.is_minimum())
        });
    }
}

#[test]
fn a_start_on_a_kink_is_no_smooth_minimum() {
    // Its least value is 1/Σ(1/vᵢ), and no single variable can lower it from the start.
    let f = |w: &[f64]| {
        let risk: f64 = (0..4).map(|i| 0.01 * (i + 1) as f64 * w[i] * w[i]).sum();
        risk + (w.iter().sum::<f64>() - 1.0).abs()
    };
    by_differences(&[0.25; 4], None, f, |out| {
        out.at_kink_minimum() && !is_smooth_minimum(out) && (out.value - 0.0048).abs() < 1e-6
    });
}

#[test]
fn the_first_step_is_long_enough_for_single_precision_to_show() {
    let misfit = |x: f64, truth: f32| 1e4 * (x as f32 / truth - 1.0).powi(2);
    let f = |x: &[f64]| f64::from(misfit(x[0], 3e9) + misfit(x[1], 1e8));
    by_differences(&[1e8, 5e7], None, f, |out| {
        let error = (out.x[0] / 3e9 - 1.0).hypot(out.x[1] / 1e8 - 1.0);
        is_smooth_minimum(out) && error < 1e-6
    });
}

#[test]
fn a_maximum_on_a_bound_is_left() {
    let f = differentiated(|t| {
        let v = t[0] * t[0] * 8.0 + 1.0;
        v.ln() * 20.0 + (v.recip() * 0.25 + 1.0).ln() * 160.0
    });
    let right = |out: &Out| is_smooth_minimum(out) && (out.x[0] - 0.306_19).abs() < 1e-5;
    for start in [0.7, 1.0, 3.0] {
        with_gradient(&[start], Some((0.0, INFINITY)), &f, right);
        by_differences(&[start], Some((0.0, INFINITY)), |t| f(t, &mut [0.0]), right);
    }
}

#[test]
fn a_start_on_a_ridge() {
    let f = |x: &[f64]| (x[0].hypot(x[1]) - 2.0).powi(2);
    by_differences(&[0.0; 2], None, f, |out| {
        out.converged() && out.value < 1e-12 && out.evaluations <= 37
    });
}

#[test]
fn an_infinite_slope_at_the_start() {
    let weights = |i: usize| (3.0 + 2.0 * ((i + 1) as f64).cos(), 1.5 + ((i + 1) as f64).sin());
    let f = |x: &[f64]| (0..6).map(|i| weights(i).0 * x[i] - weights(i).1 * x[i].sqrt()).sum();
    let minimum: Vec<f64> = (0..6).map(weights).map(|(c, w)| (0.5 * w / c).powi(2)).collect();
    by_differences(&[0.0; 6], Some((0.0, INFINITY)), f, |out| {
        is_smooth_minimum(out) && distance(&out.x, &minimum) < 1e-5 && out.evaluations <= 456
    });
}

#[test]
fn an_inexact_gradient_is_named_soon() {
    for error in [0.3, 0.7] {
        let f = |x: &[f64], g: &mut [f64]| {
            let value = quadratic(x, g);
            (0..x.len())
                .for_each(|i| g[i] += error * (3.0 * x[(i + 1) % x.len()] + i as f64).cos());
            100.0 + value
        };
        with_gradient(&[0.0; 5], None, f, |out| {
            let named = out.status == Status::InconsistentGradient
                && out.to_string().contains("leave the gradient out");
            named && out.value < 100.0 + 0.65 * error * error && out.evaluations <= 48
        });
    }
}

#[test]
fn a_slightly_wrong_gradient_is_not_taken_for_noise() {
    let weight = |i: usize| 0.01 * 3.0_f64.powi(i as i32);
    for phase in 0..60 {
        let f = |x: &[f64], g: &mut [f64]| {
            let error = |i: usize| 1e-3 * (x[(i + 1) % 5] + (phase * (i + 1)) as f64).cos();
            (0..5).for_each(|i| g[i] = weight(i) * (x[i] - 1.0) + error(i));
            1.4 + (0..5).map(|i| 0.5 * weight(i) * (x[i] - 1.0).powi(2)).sum::<f64>()
        };
        with_gradient(&[0.9; 5], None, f, |out| {
            // Where the wrong gradient is 0, f − 1.4 = Σ errorᵢ²/(2·weightᵢ), which is below 7.5e-5.
            out.status == Status::InconsistentGradient
                && !out.is_minimum()
                && out.value < 1.4 + 7.5e-5
        });
    }
}

#[test]
fn values_that_a_constant_drowns_make_no_false_minimum() {
    for digits in 8..20 {
        let plain = |x: &[f64]| rosenbrock(x, &mut [0.0; 2]);
        by_differences(
            &ROSENBROCK_START,
            None,
            |x| 10_f64.powi(digits) + plain(x),
            |out| {
                // The excess of f over its minimum should be within a few rounding errors of f.
                let is_right = plain(&out.x) < (20.0 * f64::EPSILON * out.value).min(0.5);
                // From 1e14 on, rounding hides the slope along the valley, so a run may give up.
                let gave_up = digits >= 14 && !out.is_minimum();
                (is_right && is_smooth_minimum(out)) || gave_up
            },
        );
    }
}
