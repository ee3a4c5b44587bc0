//! With no tolerance given, a success is a minimum, whatever the units of f and x.

use crate::common::{ROSENBROCK_START, quadratic, rosenbrock};
use cg_solver::{Bounds, Differences, Minimizer, Products, Status, Update};

/// The methods that make the check. A formula of the user's own stops as a published one does.
fn defaults() -> impl Iterator<Item = (&'static str, Minimizer)> {
    crate::common::defaults().into_iter().filter(|(name, _)| *name != "one pair")
}

/// Σ (xᵢ² − 4)², which has a maximum at 0 and is least at ±2.
fn double_wells(x: &[f64], g: &mut [f64]) -> f64 {
    g.iter_mut().zip(x).for_each(|(g, x)| *g = 4.0 * x * (x * x - 4.0));
    x.iter().map(|x| (x * x - 4.0).powi(2)).sum()
}

#[test]
fn the_units_of_f_and_x_do_not_matter() {
    type Function = fn(&[f64], &mut [f64]) -> f64;
    let problems: [(Function, Vec<f64>); 2] =
        [(rosenbrock, ROSENBROCK_START.to_vec()), (quadratic, vec![0.5; 300])];
    for (name, minimizer) in defaults() {
        for (function, start) in &problems {
            for (of_f, of_x) in [(1e-20, 1.0), (1e-7, 1e5), (1.0, 1e9), (1e-12, 1e-3), (1e9, 1.0)] {
                let scaled = |z: &[f64], g: &mut [f64]| {
                    let x: Vec<f64> = z.iter().map(|z| z / of_x).collect();
                    let f = function(&x, g);
                    g.iter_mut().for_each(|g| *g *= of_f / of_x);
                    of_f * f
                };
                let start: Vec<f64> = start.iter().map(|x| x * of_x).collect();
                let out = minimizer.minimize(start, scaled).unwrap();
                let error = out.x.iter().map(|z| (z / of_x - 1.0).abs()).fold(0.0, f64::max);
                assert!(out.is_minimum() && error < 1e-3, "{name}, {of_f:e}, {of_x:e}: {out}");
            }
        }
    }
}

#[test]
fn each_variable_may_have_its_own_unit() {
    let units = [5000.0, 2.5, 2.0];
    for (name, minimizer) in defaults() {
        let out = minimizer.minimize(units.to_vec(), |x: &[f64], g: &mut [f64]| {
            let residual = |i: usize| x[i] / units[i] - 1.1;
            (0..3).for_each(|i| g[i] = 2e-5 * residual(i) / units[i]);
            (0..3).map(|i| 1e-5 * residual(i).powi(2)).sum()
        });
        let out = out.unwrap();
        let is_right = (0..3).all(|i| (out.x[i] / units[i] - 1.1).abs() < 1e-6);
        assert!(out.converged() && out.checked() && is_right, "{name}: {out}");
    }
}

#[test]
fn a_mean_over_many_variables_is_not_solved_at_its_start() {
    let n = 2_000_001;
    let out = Minimizer::new().minimize(vec![0.0; n], |x: &[f64], g: &mut [f64]| {
        g.iter_mut().zip(x).for_each(|(g, x)| *g = 2.0 * (x - 1.0) / n as f64);
        x.iter().map(|x| (x - 1.0).powi(2)).sum::<f64>() / n as f64
    });
    let out = out.unwrap();
    assert!(out.converged() && !out.checked() && out.value < 1e-12, "{out}");
}

/// −u″ = q on [0, 1], whose energy is least at −q²(1 − h²)/24.
#[test]
fn a_fine_mesh_is_not_solved_at_its_start() {
    let (n, load) = (2000, 1e-3);
    let h = 1.0 / (n + 1) as f64;
    let energy = |u: &[f64], g: &mut [f64]| {
        let at = |i: usize| if i == 0 || i > n { 0.0 } else { u[i - 1] };
        (1..=n).for_each(|i| g[i - 1] = (2.0 * at(i) - at(i - 1) - at(i + 1)) / h - load * h);
        (0..=n).map(|i| (at(i + 1) - at(i)).powi(2) / (2.0 * h) - load * h * at(i)).sum()
    };
    let least = -load * load * (1.0 - h * h) / 24.0;
    for (name, minimizer) in defaults().filter(|(name, _)| *name != "full") {
        let out = minimizer.minimize(vec![0.0; n], energy).unwrap();
        assert!(out.is_minimum() && (out.value / least - 1.0).abs() < 1e-6, "{name}: {out}");
    }
}

#[test]
fn a_maximum_is_left() {
    for (name, minimizer) in defaults() {
        for n in [1, 7, 500] {
            let out = minimizer.minimize(vec![0.0; n], double_wells).unwrap();
            assert!(out.converged() && out.value < 1e-9, "{name}, n = {n}: {out}");
        }
    }
}

#[test]
fn a_saddle_on_a_bound_is_left_without_a_call_outside() {
    let bounds = Bounds::new(vec![0.0, -5.0, 0.5], vec![1.0, 0.0, 3.0]).unwrap();
    let inside = |x: &[f64], g: &mut [f64]| {
        let limits = [(0.0, 1.0), (-5.0, 0.0), (0.5, 3.0)];
        assert!(x.iter().zip(limits).all(|(&x, (lower, upper))| lower <= x && x <= upper), "{x:?}");
        double_wells(x, g)
    };
    for (name, minimizer) in defaults() {
        let (minimizer, start) = (minimizer.bounds(bounds.clone()), vec![0.0, 0.0, 1.0]);
        let exact = minimizer.minimize(start.clone(), inside).unwrap();
        let value = |x: &[f64]| inside(x, &mut [0.0; 3]);
        let estimated = minimizer.minimize_by_differences(start, Differences::Forward, value);
        for out in [exact, estimated.unwrap()] {
            assert!(out.is_minimum() && (out.value - 9.0).abs() < 1e-9, "{name}: {out}");
        }
    }
}

/// ½‖Bx‖² − Σxᵢ, where B takes differences of neighbours, and so has a row too few.
#[test]
fn a_trough_that_falls_for_ever_is_unbounded() {
    let trough = |x: &[f64], g: &mut [f64]| {
        g.fill(-1.0);
        let mut f = -x.iter().sum::<f64>();
        for i in 1..x.len() {
            let residual = x[i] - 1.1 * x[i - 1];
            g[i] += residual;
            g[i - 1] -= 1.1 * residual;
            f += 0.5 * residual * residual;
        }
        f
    };
    for (name, minimizer) in defaults() {
        for (n, most_calls) in [(2, 71), (10, 139), (80, 327)] {
            let out = minimizer.minimize(vec![0.0; n], trough).unwrap();
            assert!(
                out.status == Status::Unbounded && out.evaluations <= most_calls,
                "{name}, {n}: {out}"
            );
        }
    }
}

#[test]
fn the_message_names_the_variables_in_which_f_is_flat() {
    let collinear = |x: &[f64]| 3.0 + (x[0] + x[2] - 1.0).powi(2) + (x[1] - 1.0).powi(2);
    let out =
        Minimizer::new().minimize_by_differences(vec![0.0; 3], Differences::Forward, collinear);
    let out = out.unwrap();
    let message = out.message().to_string();
    let named = ["x[0]", "x[1]", "x[2]"].map(|variable| message.contains(variable));
    assert!(out.is_minimum() && named == [true, false, true], "{out}");
}

#[test]
fn a_given_tolerance_is_obeyed_at_no_extra_call() {
    for (name, minimizer) in defaults() {
        let minimizer = minimizer.gradient_tolerance(1e-6);
        let at_maximum = minimizer.minimize(vec![0.0; 3], double_wells).unwrap();
        assert!(at_maximum.converged() && !at_maximum.checked(), "{name}: {at_maximum}");
        assert_eq!(at_maximum.evaluations, 1, "{name}");

        let mut last = Vec::new();
        let out = minimizer.minimize(ROSENBROCK_START.to_vec(), |x: &[f64], g: &mut [f64]| {
            last = x.to_vec();
            rosenbrock(x, g)
        });
        assert_eq!(out.unwrap().x, last, "{name}");
    }
}

/// (x − y)² − x − y falls for ever along x = y.
#[test]
fn a_formula_of_the_users_own_claims_no_minimum_in_a_trough() {
    let fletcher_reeves = |p: &Products| Update::beta(p.gg / p.g0g0);
    let trough = |x: &[f64], g: &mut [f64]| {
        let across = x[0] - x[1];
        g.copy_from_slice(&[2.0 * across - 1.0, -2.0 * across - 1.0]);
        across * across - x[0] - x[1]
    };

    let (_, shanno) = crate::common::defaults().swap_remove(1);
    let own = |base: Minimizer| base.direction(fletcher_reeves);
    for own in [own(Minimizer::new()), own(Minimizer::named("hs").unwrap()), shanno] {
        for k in 0..20 {
            let start = vec![1.0 + 0.37 * f64::from(k), 0.0];
            let exact = own.minimize(start.clone(), trough).unwrap();
            let value = |x: &[f64]| trough(x, &mut [0.0; 2]);
            let estimated =
                own.minimize_by_differences(start, Differences::Forward, value).unwrap();
            assert!(!exact.is_minimum() && !estimated.is_minimum(), "{k}: {exact}\n{estimated}");
        }
        // A true limit of precision is still recognised. No f64 has a square of exactly 2.
        let well = |x: &[f64], g: &mut [f64]| {
            let excess = x[0] * x[0] - 2.0;
            g[0] = 4.0 * x[0] * excess;
            1.0 + excess * excess
        };
        let out = own.gradient_tolerance(0.0).minimize(vec![1.0], well).unwrap();
        assert!(out.at_precision_limit() && (out.x[0] - 2_f64.sqrt()).abs() < 1e-7, "{out}");
    }
}

/// An irregular number between −1 and 1.
fn wave(k: usize) -> f64 {
    libm::sin((k * k + 1) as f64)
}

#[test]
fn a_trough_without_a_gradient_has_no_minimum_where_rounding_flattens_it() {
    for (name, minimizer) in defaults() {
        for k in 0..40 {
            let trough = |z: &[f64]| {
                let dot = |row: usize| (0..3).map(|i| wave(9 * k + 3 * row + i) * z[i] / 1e5).sum();
                let [a, b, slope]: [f64; 3] = [0, 1, 2].map(dot);
                0.5 * (a * a + b * b) - slope
            };
            let out = minimizer.minimize_by_differences(vec![1e5; 3], Differences::Forward, trough);
            assert!(!out.unwrap().is_minimum(), "{name}, {k}");
        }
    }
}

#[test]
fn one_node_of_a_mesh_may_have_a_far_larger_unit() {
    let n = 150;
    let h = 1.0 / (n + 1) as f64;
    for (name, minimizer) in defaults() {
        for (odd, unit) in [(20, 1e6), (45, 1e9), (70, 1e6), (95, 1e9), (120, 1e9)] {
            let unit = |i: usize| if i == odd { unit } else { 1.0 };
            let energy = |z: &[f64], g: &mut [f64]| {
                let u = |i: usize| if i == 0 || i > n { 0.0 } else { z[i - 1] / unit(i) };
                for i in 1..=n {
                    g[i - 1] = ((2.0 * u(i) - u(i - 1) - u(i + 1)) / h - h) / unit(i);
                }
                (0..=n).map(|i| (u(i + 1) - u(i)).powi(2) / (2.0 * h) - h * u(i)).sum()
            };
            let out = minimizer.minimize(vec![0.0; n], energy).unwrap();
            let error = 24.0 * out.value / (1.0 - h * h) + 1.0;
            assert!(out.is_minimum() && error < 1e-4, "{name}, node {odd}: {out}");
        }
    }
}

#[test]
fn one_variable_among_many_does_not_stay_on_a_ridge() {
    let one_well = |x: &[f64], g: &mut [f64]| {
        let well = double_wells(&x[..1], &mut g[..1]) / 16.0;
        g[0] /= 16.0;
        (1..x.len()).for_each(|i| g[i] = 2.0 * (x[i] - wave(i)));
        well + (1..x.len()).map(|i| (x[i] - wave(i)).powi(2)).sum::<f64>()
    };
    for (name, minimizer) in defaults() {
        for start in [vec![0.0; 200], (0..200).map(f64::from).collect()] {
            let out = minimizer.minimize(start, one_well).unwrap();
            assert!(out.is_minimum() && out.value < 1e-9, "{name}: {out}");
        }
    }
}

#[test]
fn a_poor_start_in_tiny_units_does_not_make_f_look_like_0() {
    let start: Vec<f64> = (0..80).map(|i| 1e6 * wave(i)).collect();
    for (name, minimizer) in defaults() {
        let out = minimizer.minimize(start.clone(), |x: &[f64], g: &mut [f64]| {
            let f = 1.0 + quadratic(x, g);
            g.iter_mut().for_each(|g| *g *= 1e-18);
            1e-18 * f
        });
        let out = out.unwrap();
        assert!(out.is_minimum() && out.value < 1.0001e-18, "{name}: {out}");
    }
}

/// The point of the unit circle that is nearest to (2, 0), by an exact penalty. The least f is 1.
#[test]
fn a_heavy_penalty_in_small_units_does_not_pass_for_a_minimum_at_a_kink() {
    for (name, minimizer) in defaults() {
        for k in 0..12 {
            let (weight, of_f) = ([1e6, 5e7][k % 2], [1e-4, 1e-6, 1e-9][k % 3]);
            let penalised = |x: &[f64], g: &mut [f64]| {
                let excess = x[0] * x[0] + x[1] * x[1] - 1.0;
                let pull = 1.0 + weight * excess.signum();
                g.copy_from_slice(&[x[0] * pull - 2.0, x[1] * pull].map(|g| 2.0 * of_f * g));
                of_f * ((x[0] - 2.0).powi(2) + x[1] * x[1] + weight * excess.abs())
            };
            let out = minimizer.minimize(vec![wave(k), 2.0], penalised).unwrap();
            assert!(!out.is_minimum() || out.value < 1.01 * of_f, "{name}, {k}: {out}");
        }
    }
}

/// Σ xᵢ² − x₀², from a start with x₀ = 0. The iterations lead straight to the saddle, where f is 0.
#[test]
fn a_saddle_at_which_f_is_0_is_not_a_perfect_fit() {
    let saddle = |x: &[f64]| x[1..].iter().map(|x| x * x).sum::<f64>() - x[0] * x[0];
    let sizes = [2, 3, 5, 60, 200].into_iter();
    for (n, k) in sizes.flat_map(|n| (0..40).map(move |k| (n, k))) {
        let unit = libm::pow(10.0, 0.25 * k as f64 - 4.0);
        let start: Vec<f64> =
            (0..n).map(|i| if i == 0 { 0.0 } else { unit * (1.25 + 0.75 * wave(i + k)) }).collect();
        let f = |x: &[f64]| saddle(x) / (unit * unit);
        let out = match n {
            ..=50 => Minimizer::new().minimize_by_differences(start, Differences::Forward, f),
            _ => Minimizer::new().minimize(start, |x, g| {
                (0..n).for_each(|i| g[i] = 2.0 * x[i] / (unit * unit));
                g[0] = -g[0];
                f(x)
            }),
        };
        let out = out.unwrap();
        assert_eq!(out.status, Status::Unbounded, "n = {n}, unit {unit:e}: {out}");
    }
}
