//! Bounds together with each other feature.

use super::*;
use crate::backends::Own;
use allocation_counter::measure;
use cg_solver::{Norm, Scalar, Vector};
use std::ops::ControlFlow;

/// A length that leaves a short last row in the passes.
const N: usize = 37;

/// Σ cosh(xᵢ − 2 sin i) + ½ Σ (xᵢ − xᵢ₋₁)²
fn springs(x: &[f64], g: &mut [f64]) -> f64 {
    let mut value = 0.0;
    for i in 0..x.len() {
        let (offset, gap) = (x[i] - 2.0 * (i as f64).sin(), x[i] - x[i.saturating_sub(1)]);
        value += offset.cosh() + 0.5 * gap * gap;
        g[i] = offset.sinh() + gap;
        g[i.saturating_sub(1)] -= gap;
    }
    value
}

/// Bounds that hold about half of the springs, and that `f32` cannot represent.
fn uneven(n: usize) -> Limits {
    let lower =
        (0..n).map(|i| if i % 7 == 0 { f64::NEG_INFINITY } else { -0.7 - 0.1 * (i % 3) as f64 });
    Limits { lower: lower.collect(), upper: (0..n).map(|i| 0.6 + 0.1 * (i % 4) as f64).collect() }
}

fn minimum_of_springs(n: usize) -> Out {
    let out = uneven(n).solve("default", Minimizer::new(), &vec![0.0; n], springs);
    assert!(out.converged() && (n / 4..3 * n / 4).contains(&out.active_bounds), "{out}");
    out
}

fn widen<T: Scalar>(v: &[T]) -> Vec<f64> {
    v.iter().map(|element| element.to_f64()).collect()
}

/// Every method gives the bits that it gives on a `Vec`, and the right minimum.
fn same_as_vec<V: Vector<View = V>>(make: impl Fn(Vec<V::Scalar>) -> V) {
    let (limits, minimum) = (uneven(N), minimum_of_springs(N));
    let f = |x: &[V::Scalar], g: &mut [V::Scalar]| {
        let (x, mut wide) = (widen(x), [0.0; N]);
        assert!(limits.contains(&x), "called at {x:?}");
        let value = springs(&x, &mut wide);
        g.iter_mut().zip(wide).for_each(|(g, wide)| *g = Scalar::from_f64(wide));
        V::Scalar::from_f64(value)
    };
    let start: Vec<V::Scalar> = (0..N).map(|i| Scalar::from_f64((i as f64).cos())).collect();
    for (name, minimizer) in every_method() {
        let minimizer = minimizer.bounds(limits.bounds());
        let plain = minimizer.minimize(start.clone(), f).unwrap();
        let other =
            minimizer.minimize(make(start.clone()), |x, g| f(x.elements(), g.elements_mut()));
        let other = other.unwrap();
        assert_eq!(bits(&widen(&plain.x)), bits(&widen(other.x.elements())), "{name}");
        assert!(
            other.converged() && distance(&widen(&plain.x), &minimum.x) < 2e-3,
            "{name}: {other}"
        );
        assert_eq!(other.active_bounds, minimum.active_bounds, "{name}");
    }
}

#[test]
fn every_backend_in_both_precisions() {
    fn each_backend<T: Scalar + PartialEq>() {
        same_as_vec(Own::<T>);
        #[cfg(feature = "nalgebra")]
        same_as_vec(cg_solver::nalgebra::DVector::<T>::from_vec);
        #[cfg(feature = "faer")]
        same_as_vec(|v: Vec<T>| cg_solver::faer::Col::from_fn(v.len(), |i| v[i]));
        #[cfg(feature = "ndarray")]
        same_as_vec(|v: Vec<T>| {
            let mut reversed: cg_solver::ndarray::Array1<T> = v.into_iter().rev().collect();
            reversed.invert_axis(cg_solver::ndarray::Axis(0));
            reversed
        });
    }
    each_backend::<f64>();
    each_backend::<f32>();
}

#[test]
fn single_precision_ends_on_the_nearest_value_inside() {
    let minimizer = Minimizer::new().bounds(Bounds::uniform(-0.1, 0.1).unwrap());
    let out = minimizer.minimize([0.0_f32; 2], |x, g| {
        g.copy_from_slice(&[1.0, -1.0]);
        x[0] - x[1]
    });
    // 0.1 rounds up in f32.
    let (out, inside) = (out.unwrap(), 0.1_f32.next_down());
    assert_eq!((out.x, out.active_bounds, out.converged()), ([-inside, inside], 2, true));
}

#[test]
fn uniform_bounds_give_the_bits_of_listed_ones() {
    for (name, minimizer) in every_method() {
        let listed = Limits::cube(N, -0.7, 0.9).solve(name, minimizer.clone(), &[0.0; N], springs);
        let uniform = minimizer.bounds(Bounds::uniform(-0.7, 0.9).unwrap());
        assert_eq!(uniform.minimize(vec![0.0; N], springs).unwrap(), listed, "{name}");
    }
}

#[cfg(feature = "rayon")]
#[test]
fn threads_give_the_bits_of_one_thread() {
    // Long enough for the passes to be shared out.
    let n = 1_000_003;
    let limits = uneven(n);
    let f = |x: &[f64], g: &mut [f64]| {
        assert!(limits.contains(x));
        let term = |i: usize| {
            let offset = x[i] - ((i % 11) as f64 - 5.0) / 3.0;
            g[i] = (1 + i % 5) as f64 * offset;
            0.5 * g[i] * offset
        };
        (0..n).map(term).sum::<f64>()
    };
    let [alone, shared] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| limits.solve("default", Minimizer::new(), &vec![0.0; n], f))
    });
    assert!(alone.converged() && alone == shared, "{alone}; {shared}");
}

#[test]
fn runs_in_a_workspace_allocate_nothing() {
    for (name, minimizer) in every_method() {
        let minimizer = minimizer.bounds(uneven(N).bounds());
        let fresh = minimizer.minimize(vec![0.0; N], springs).unwrap();
        let mut workspace = minimizer.workspace(&vec![0.0; N]).unwrap();
        workspace.minimize(&[5.0; N], quadratic).unwrap();
        let used =
            measure(|| assert_eq!(*workspace.minimize(&[0.0; N], springs).unwrap().x, fresh.x));
        assert_eq!(used.count_total, 0, "{name}");
    }
}

#[test]
fn bounds_cost_at_most_two_vectors() {
    let n = 50_000;
    let peak = |minimizer: Minimizer| {
        let minimizer = minimizer.max_iterations(20);
        measure(|| drop(minimizer.minimize(vec![0.0; n], springs))).bytes_max as usize
    };
    for (name, minimizer) in defaults() {
        let (free, boxed) = (peak(minimizer.clone()), peak(minimizer.bounds(uneven(n).bounds())));
        assert!(boxed <= free + 2 * 8 * n + 1024, "{name}: {boxed} against {free}");
    }
}

#[test]
fn the_step_cap_and_the_observer() {
    const CAP: f64 = 0.05;
    let (limits, minimum) = (uneven(N), minimum_of_springs(N));
    for (name, minimizer) in every_method() {
        let iterate = std::cell::RefCell::new(vec![0.0; N]);
        let run = minimizer.bounds(limits.bounds()).max_step(CAP).start(vec![0.0; N], |x, g| {
            assert!(limits.contains(x) && distance(x, &iterate.borrow()) <= CAP, "{name}");
            springs(x, g)
        });
        let out = run.unwrap().observe(|_, x| {
            assert!(
                limits.contains(x) && distance(x, &iterate.replace(x.clone())) <= CAP,
                "{name}"
            );
            ControlFlow::Continue(())
        });
        assert!(out.converged() && distance(&out.x, &minimum.x) < 1e-5, "{name}: {out}");
    }
}

#[test]
fn the_euclidean_and_relative_tests_see_the_projected_gradient() {
    // The first variable presses on its bound far harder than the rest pull.
    let f = |x: &[f64], g: &mut [f64]| {
        g[0] = 1e9;
        1e9 * x[0] + quadratic(&x[1..], &mut g[1..])
    };
    let positive = Minimizer::new().bounds(Bounds::uniform(0.0, f64::INFINITY).unwrap());
    let relative = positive.gradient_norm(Norm::Euclidean).relative_gradient_tolerance(1e-6);
    let out = relative.minimize(vec![0.0; N], f).unwrap();
    let norm = out.gradient[1..].iter().fold(0.0, |norm, g| g.hypot(norm));
    assert!(out.converged() && (out.gradient_norm - norm).abs() <= 1e-12 * norm, "{out}");
    assert!(distance(&out.x[1..], &[1.0; N - 1]) < 1e-3, "{out}");
}

/// The springs, with units from 1e-2 to 1e2.
struct InUnits {
    units: Vec<f64>,
    limits: Limits,
    minimum: Out,
}

impl InUnits {
    fn new(n: usize) -> Self {
        let units: Vec<f64> = (0..n).map(|i| 10_f64.powf(2.0 * (2.4 * i as f64).cos())).collect();
        let scale =
            |bounds: &[f64]| bounds.iter().zip(&units).map(|(bound, unit)| bound * unit).collect();
        let limits = Limits { lower: scale(&uneven(n).lower), upper: scale(&uneven(n).upper) };
        Self { units, limits, minimum: minimum_of_springs(n) }
    }

    fn plain(&self, x: &[f64]) -> Vec<f64> {
        x.iter().zip(&self.units).map(|(x, unit)| x / unit).collect()
    }

    fn evaluate(&self, x: &[f64], g: &mut [f64]) -> f64 {
        assert!(self.limits.contains(x), "called at {x:?}");
        let value = springs(&self.plain(x), g);
        g.iter_mut().zip(&self.units).for_each(|(g, unit)| *g /= unit);
        value
    }

    fn is_solved_by(&self, out: &Out) -> bool {
        out.converged()
            && self.limits.projected_norm(&out.x, &out.gradient) <= 1e-6
            && distance(&self.plain(&out.x), &self.minimum.x) < 1e-3
    }
}

/// The most iterations that `method` may take: its entry in `slow`, or else one of the two `usual`
/// limits, which are for the defaults and for the named methods.
///
/// `cd` is by far the slowest. After a bound has bent a step, the formulas with g·g in the numerator
/// of β can take many tiny steps before they are restarted.
fn allowed(method: &str, usual: [usize; 2], slow: &[(&str, usize)]) -> usize {
    let is_named = defaults().iter().all(|(name, _)| *name != method);
    slow.iter().find(|(name, _)| *name == method).map_or(usual[usize::from(is_named)], |own| own.1)
}

#[test]
fn a_diagonal_preconditioner_undoes_the_units() {
    let problem = InUnits::new(N);
    let diagonal: Vec<f64> = problem.units.iter().map(|unit| unit.powi(-2)).collect();
    for (name, minimizer) in every_method() {
        let minimizer = minimizer.bounds(problem.limits.bounds());
        let run = minimizer.start(vec![0.0; N], |x, g| problem.evaluate(x, g)).unwrap();
        let out = run.precondition_diagonal(&diagonal).unwrap().finish();
        let slow = [("cd", 606), ("nglycg2", 118), ("ly", 32), ("nhlycg1", 32), ("dy", 31)];
        let most = allowed(name, [15, 22], &slow);
        assert!(problem.is_solved_by(&out) && out.iterations <= most, "{name}: {out}");
    }
}

#[test]
fn a_preconditioner_that_couples_held_and_free_variables() {
    let problem = InUnits::new(N);
    // U·T·U, where U holds the units and T is tridiagonal and diagonally dominant.
    let smooth = |g: &[f64], out: &mut [f64]| {
        let plain = |i: usize| g.get(i).map_or(0.0, |g| g * problem.units[i]);
        for (i, out) in out.iter_mut().enumerate() {
            *out = problem.units[i] * (plain(i) + 0.4 * (plain(i.wrapping_sub(1)) + plain(i + 1)));
        }
    };
    for (name, minimizer) in every_method() {
        let minimizer = minimizer.bounds(problem.limits.bounds());
        let run = minimizer.start(vec![0.0; N], |x, g| problem.evaluate(x, g)).unwrap();
        let out = run.precondition(smooth).finish();
        let slow =
            [("cd", 614), ("dy", 193), ("nhlycg1", 72), ("nglycg2", 63), ("shs", 29), ("fr", 24)];
        let most = allowed(name, [13, 19], &slow);
        assert!(problem.is_solved_by(&out) && out.iterations <= most, "{name}: {out}");
    }
}

#[test]
fn the_learnt_scaling_pays_within_bounds() {
    let n = 300;
    let problem = InUnits::new(n);
    for (name, minimizer) in [defaults(), vec![("dk", Minimizer::named("dk").unwrap())]].concat() {
        let [learnt, unscaled] = [true, false].map(|learn| {
            let minimizer = minimizer.clone().learn_scaling(learn).max_evaluations(3000);
            // A factor would make up for the units just as well.
            #[cfg(feature = "sparse")]
            let minimizer = minimizer.hessian_sparsity(cg_solver::Sparsity::Never);
            problem.limits.solve(name, minimizer, &vec![0.0; n], |x, g| problem.evaluate(x, g))
        });
        let most = if name == "dk" { 199 } else { 48 };
        let pays = learnt.evaluations <= most && 15 * learnt.evaluations < unscaled.evaluations;
        assert!(problem.is_solved_by(&learnt) && pays, "{name}: {learnt}; against {unscaled}");
    }
}
