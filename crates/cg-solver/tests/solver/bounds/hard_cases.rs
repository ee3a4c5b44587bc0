//! Boxes on which optimisers are known to fail. Each right result is a closed form.

use super::*;
use cg_solver::{Error, Status};

const INFINITY: f64 = f64::INFINITY;

/// Every method must keep the promises of a run, and end by itself. The defaults must also give
/// the `right` result.
#[track_caller]
fn case(
    limits: Limits,
    start: &[f64],
    f: impl Fn(&[f64], &mut [f64]) -> f64,
    right: impl Fn(&Out) -> bool,
) {
    for (name, minimizer) in
        [("default", Minimizer::new()), ("memory", Minimizer::new().memory(11))]
    {
        let out = limits.solve(name, minimizer, start, &f);
        assert!(right(&out), "{name}: {out} at {:?}", &out.x[..start.len().min(5)]);
    }
    for (name, minimizer) in other_methods() {
        let out = limits.solve(name, minimizer.max_iterations(1000), start, &f);
        assert!(out.evaluations as f64 <= 50.0 + 4.45 * out.iterations as f64, "{name}: {out}");
    }
}

fn converges_to(minimum: &[f64], within: f64) -> impl Fn(&Out) -> bool {
    move |out| out.converged() && distance(&out.x, minimum) <= within
}

/// An objective from a closure that returns f and the gradient.
fn pair<const N: usize>(
    f: impl Fn([f64; N]) -> (f64, [f64; N]),
) -> impl Fn(&[f64], &mut [f64]) -> f64 {
    move |x, g| {
        let (value, gradient) = f(x.try_into().unwrap());
        g.copy_from_slice(&gradient);
        value
    }
}

/// Least at (2, −1).
fn bowl(x: &[f64], g: &mut [f64]) -> f64 {
    g.copy_from_slice(&[2.0 * (x[0] - 2.0), 2.0 * (x[1] + 1.0)]);
    (x[0] - 2.0).powi(2) + (x[1] + 1.0).powi(2)
}

#[test]
fn the_search_leaves_the_box() {
    case(Limits::new(&[-2.0, -2.0], &[0.6, 2.0]), &ROSENBROCK_START, rosenbrock, |out| {
        out.x[0] == 0.6 && converges_to(&[0.6, 0.36], 1e-8)(out)
    });
}

#[test]
fn rounding_oversteps_a_bound() {
    // 0.3 + (0.9 − 0.3) > 0.9
    case(Limits::cube(1, 0.0, 0.9), &[0.3], pair(|[x]| (-x, [-1.0])), converges_to(&[0.9], 0.0));
}

#[test]
fn equal_bounds_fix_a_variable() {
    let limits = Limits::new(&[0.5, -INFINITY], &[0.5, INFINITY]);
    case(limits, &ROSENBROCK_START, rosenbrock, converges_to(&[0.5, 0.25], 1e-8));
}

#[test]
fn every_variable_is_fixed() {
    case(Limits::new(&[1.0, 3.0], &[1.0, 3.0]), &[0.0; 2], bowl, |out| {
        out.converged() && (out.value, out.iterations, out.evaluations) == (17.0, 0, 1)
    });
}

#[test]
fn a_start_outside_the_box_and_the_domain() {
    let f = pair(|[x]| (x - 2.0 * x.ln(), [1.0 - 2.0 / x]));
    case(Limits::cube(1, 0.5, 5.0), &[-3.0], f, converges_to(&[2.0], 3e-6));
}

#[test]
fn a_start_on_a_bound() {
    case(Limits::new(&[0.0, -3.0], &[3.0, 0.0]), &[0.0; 2], bowl, converges_to(&[2.0, -1.0], 1e-6));
    case(Limits::cube(2, 0.0, 1.0), &[1.0, 0.0], bowl, |out| {
        out.converged() && out.evaluations == 1
    });
}

#[test]
fn no_curvature_or_negative_curvature() {
    let plane = pair(|[x, y, _]| (x - 2.0 * y, [1.0, -2.0, 0.0]));
    case(Limits::cube(3, 0.0, 1.0), &[0.5; 3], plane, converges_to(&[0.0, 1.0, 0.5], 0.0));
    let dome = pair(|[x, y]| (-x * x - y * y, [-2.0 * x, -2.0 * y]));
    case(Limits::cube(2, -1.0, 2.0), &[0.1, -0.2], dome, converges_to(&[2.0, -1.0], 0.0));
}

#[test]
fn an_infinite_gradient_at_the_answer() {
    let f = pair(|[x, y]| (x.sqrt() + (y - 1.0).powi(2), [0.5 / x.sqrt(), 2.0 * (y - 1.0)]));
    case(Limits::cube(2, 0.0, 4.0), &[1.0, 3.0], f, |out| {
        out.gradient[0] == INFINITY && converges_to(&[0.0, 1.0], 1e-6)(out)
    });
}

#[test]
fn an_infinite_gradient_at_a_bound_that_is_not_the_answer() {
    let f = pair(|[x]| (if x == 0.0 { 0.0 } else { x * x.ln() + 3.0 * x }, [x.ln() + 4.0]));
    let (limits, minimum) = (Limits::cube(1, 0.0, 1.0), [(-4.0_f64).exp()]);
    case(limits.clone(), &[0.9], &f, converges_to(&minimum, 1e-7));
    let from_the_bound = Minimizer::new().bounds(limits.bounds()).minimize(vec![0.0], &f);
    assert!(matches!(from_the_bound, Err(Error::NonFiniteGradient { index: 0, .. })));
}

#[test]
fn an_infinite_value_on_the_bounds() {
    let f = pair(|[x]| (-2.0 * x.ln() - 18.0 * (1.0 - x).ln(), [18.0 / (1.0 - x) - 2.0 / x]));
    case(Limits::cube(1, 0.0, 1.0), &[0.5], f, converges_to(&[0.1], 1e-8));
}

#[test]
fn a_narrow_box_or_a_near_bound_is_not_convergence() {
    let narrow = pair(|[x]| ((1e7 * x - 3.0).powi(2), [2e7 * (1e7 * x - 3.0)]));
    case(Limits::cube(1, 0.0, 1e-6), &[8e-7], narrow, converges_to(&[3e-7], 1e-18));
    let steep = pair(|[x, y]| (1e6 * x + (y - 1.0).powi(2), [1e6, 2.0 * (y - 1.0)]));
    let limits = Limits::new(&[0.0, -INFINITY], &[INFINITY; 2]);
    case(limits, &[1e-7, 1.0], steep, converges_to(&[0.0, 1.0], 0.0));
}

#[test]
fn a_bound_a_hair_away_does_not_block_the_step() {
    let f = pair(|[x, y]| (x + (y - 5.0).powi(2), [1.0, 2.0 * (y - 5.0)]));
    case(Limits::new(&[0.0, -INFINITY], &[INFINITY; 2]), &[1e-300, 0.0], f, |out| {
        out.x[0] == 0.0 && converges_to(&[0.0, 5.0], 1e-6)(out)
    });
}

#[test]
fn idle_bounds_do_not_change_the_answer() {
    let morse = pair(|[x]| {
        let decay = (1.0 - x).exp();
        ((1.0 - decay).powi(2), [2.0 * (1.0 - decay) * decay])
    });
    case(Limits::cube(1, -1000.0, 1000.0), &[-1.0], morse, converges_to(&[1.0], 1e-6));
    for far in [INFINITY, 1e20, f64::MAX] {
        case(
            Limits::cube(2, -far, far),
            &ROSENBROCK_START,
            rosenbrock,
            converges_to(&[1.0; 2], 1e-5),
        );
    }
}

#[test]
fn invalid_bounds_are_named_before_any_call() {
    for (lower, upper) in
        [(f64::NAN, 1.0), (0.0, f64::NAN), (2.0, 1.0), (INFINITY, INFINITY), (-INFINITY, -INFINITY)]
    {
        let error = Bounds::new(vec![0.0, lower], vec![1.0, upper]).unwrap_err();
        let named = format!("index 1 are lower = {lower:?}, upper = {upper:?}");
        assert!(error.to_string().contains(&named), "{error}");
        assert!(Bounds::uniform(lower, upper).is_err());
    }
    let uneven = Bounds::new(vec![0.0; 2], vec![1.0; 3]);
    assert!(matches!(uneven, Err(Error::Length { expected: 2, found: 3, .. })));
    let three = Minimizer::new().bounds(Limits::cube(3, 0.0, 1.0).bounds());
    let out = three.minimize(vec![0.0; 2], |_, _| -> f64 { panic!() });
    assert!(matches!(out, Err(Error::Length { expected: 2, found: 3, .. })));
    let no_single_between = Minimizer::new().bounds(Bounds::uniform(0.1, 0.1).unwrap());
    let out = no_single_between.minimize(vec![0.0], |_, _| -> f32 { panic!() });
    assert!(matches!(out, Err(Error::InvalidBounds { index: 0, .. })));
}

#[test]
fn clipping_does_not_hide_a_start_of_nan() {
    let positive = Minimizer::new().bounds(Bounds::uniform(0.0, 1.0).unwrap());
    let out = positive.minimize(vec![0.5, f64::NAN], |_, _| panic!());
    assert!(matches!(out, Err(Error::NonFiniteStart { index: 1, .. })));
}

#[test]
fn unbounded_along_a_free_variable() {
    let limits = Limits::new(&[-INFINITY, 0.0], &[INFINITY, 1.0]);
    case(limits, &[0.5; 2], pair(|[x, y]| (x + y, [1.0; 2])), |out| {
        out.status == Status::Unbounded && out.evaluations <= 43
    });
}

#[test]
fn a_far_bound_is_not_unboundedness() {
    let limits = Limits::cube(1, -1e20, 1.0);
    case(limits, &[0.5], pair(|[x]| (x, [1.0])), converges_to(&[-1e20], 0.0));
    let limits = Limits::cube(1, -1e30, 1.0);
    case(limits, &[0.5], pair(|[x]| (x, [1.0])), converges_to(&[-1e30], 0.0));
}

#[test]
fn clipping_the_free_minimum_is_wrong() {
    let f = pair(|[x, y]| {
        (0.5 * (x * x + y * y) + 0.9 * x * y + x - y, [x + 0.9 * y + 1.0, y + 0.9 * x - 1.0])
    });
    case(Limits::cube(2, 0.0, INFINITY), &[3.0; 2], f, |out| {
        out.x[0] == 0.0 && converges_to(&[0.0, 1.0], 1e-6)(out)
    });
}

#[test]
fn a_zero_gradient_on_an_active_bound() {
    let f = pair(|[x, y]| {
        let sum = x + y - 1.0;
        (x * x + sum * sum, [2.0 * (x + sum), 2.0 * sum])
    });
    case(Limits::cube(2, 0.0, INFINITY), &[2.0; 2], f, |out| {
        out.evaluations <= 9 && converges_to(&[0.0, 1.0], 2e-6)(out)
    });
}

#[test]
fn many_bounds_at_once() {
    let targets: Vec<f64> = (1..=10_000).map(|i| 2.0 * f64::from(i).sin()).collect();
    let f = |x: &[f64], g: &mut [f64]| {
        let term = |i: usize| {
            g[i] = (1 + (i + 1) % 10) as f64 * (x[i] - targets[i]);
            0.5 * g[i] * (x[i] - targets[i])
        };
        (0..x.len()).map(term).sum()
    };
    let limits = Limits::cube(targets.len(), -1.0, 1.0);
    let minimum = limits.clip(&targets);
    case(limits, &vec![0.0; targets.len()], f, |out| {
        out.active_bounds == 6649 && out.evaluations <= 19 && converges_to(&minimum, 1e-6)(out)
    });
}

#[test]
fn a_chain_that_hangs_onto_a_floor() {
    let f = |x: &[f64], g: &mut [f64]| {
        let height = |i: usize| x.get(i.wrapping_sub(1)).copied().unwrap_or(0.0);
        for i in 1..=x.len() {
            g[i - 1] = 2.0 * height(i) - height(i - 1) - height(i + 1) + 2.0;
        }
        (0..=x.len()).map(|i| 0.5 * (height(i + 1) - height(i)).powi(2) + 2.0 * height(i)).sum()
    };
    let minimum: Vec<f64> =
        (1..100).map(|i: i32| f64::from((30 - i.min(100 - i)).max(0).pow(2) - 900)).collect();
    case(Limits::cube(99, -900.0, INFINITY), &[0.0; 99], f, converges_to(&minimum, 2e-4));
}
