//! Random convex quadratics, against an active-set method that shares nothing with the solver.

use super::*;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

/// ½ xᵀHx + cᵀx
#[derive(Clone, Debug)]
struct Quadratic {
    hessian: Vec<Vec<f64>>,
    linear: Vec<f64>,
}

/// No eigenvalue of a Hessian here is less.
const LEAST_CURVATURE: f64 = 0.05;

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl Quadratic {
    fn evaluate(&self, x: &[f64], g: &mut [f64]) -> f64 {
        for ((g, row), linear) in g.iter_mut().zip(&self.hessian).zip(&self.linear) {
            *g = dot(row, x) + linear;
        }
        0.5 * (dot(x, g) + dot(x, &self.linear))
    }

    /// Newton's step in the `free` variables, by Gauss–Jordan elimination.
    fn newton_step(&self, g: &[f64], free: &[usize]) -> Vec<f64> {
        let row = |&i: &usize| free.iter().map(|&j| self.hessian[i][j]).chain([-g[i]]).collect();
        let mut rows: Vec<Vec<f64>> = free.iter().map(row).collect();
        for k in 0..free.len() {
            let pivot: Vec<f64> = rows[k].iter().map(|entry| entry / rows[k][k]).collect();
            for row in &mut rows {
                let factor = row[k];
                row.iter_mut().zip(&pivot).for_each(|(entry, pivot)| *entry -= factor * pivot);
            }
            rows[k] = pivot;
        }
        rows.iter().map(|row| row[free.len()]).collect()
    }

    /// The primal active-set method: step until a bound blocks, and at the minimum of a face
    /// release a variable that pulls away from its bound.
    fn minimum(&self, limits: &Limits) -> Vec<f64> {
        let n = self.linear.len();
        let (mut x, mut g) = (limits.clip(&vec![0.0; n]), vec![0.0; n]);
        let mut free: Vec<usize> = (0..n).collect();
        for _ in 0..100 * n {
            self.evaluate(&x, &mut g);
            let step = self.newton_step(&g, &free);
            let bound = |k: usize| {
                if step[k] > 0.0 { limits.upper[free[k]] } else { limits.lower[free[k]] }
            };
            let reach = |k: usize| ((bound(k) - x[free[k]]) / step[k]).abs();
            let blocked = (0..free.len()).filter(|&k| reach(k) < 1.0);
            let blocker = blocked.min_by(|&a, &b| reach(a).total_cmp(&reach(b)));
            let (length, stop) = (blocker.map_or(1.0, reach), blocker.map(|k| (k, bound(k))));
            free.iter().zip(&step).for_each(|(&i, step)| x[i] += length * step);
            x = limits.clip(&x);
            if let Some((k, bound)) = stop {
                x[free.remove(k)] = bound;
                continue;
            }
            self.evaluate(&x, &mut g);
            let pulls = |&i: &usize| {
                (x[i] < limits.upper[i] && g[i] < -1e-10)
                    || (x[i] > limits.lower[i] && g[i] > 1e-10)
            };
            match (0..n).filter(|i| !free.contains(i)).find(pulls) {
                Some(released) => free.push(released),
                None => return x,
            }
        }
        panic!("the active-set method cycles");
    }
}

fn quadratic_of(n: usize) -> impl Strategy<Value = Quadratic> {
    let vector = move |size: f64| prop::collection::vec(-size..size, n);
    // With few columns, most curvatures are the least.
    (1..=n).prop_flat_map(move |columns| {
        let factor = prop::collection::vec(prop::collection::vec(-1.0..1.0, columns), n);
        (factor, vector(3.0)).prop_map(move |(factor, linear)| {
            let entry = |i: usize, j: usize| {
                dot(&factor[i], &factor[j]) + LEAST_CURVATURE * f64::from(i == j)
            };
            let hessian = (0..n).map(|i| (0..n).map(|j| entry(i, j)).collect()).collect();
            Quadratic { hessian, linear }
        })
    })
}

/// Each variable is boxed, free on one side or both, or fixed.
fn limits_of(n: usize) -> impl Strategy<Value = Limits> {
    let side = || prop_oneof![6 => 0.0..2.0, 2 => Just(f64::INFINITY), 1 => Just(0.0)];
    prop::collection::vec((-1.0..1.0, side(), side()), n).prop_map(|variables| Limits {
        lower: variables.iter().map(|(middle, below, _)| middle - below).collect(),
        upper: variables.iter().map(|(middle, _, above)| middle + above).collect(),
    })
}

fn instance(sizes: std::ops::Range<usize>) -> impl Strategy<Value = (Quadratic, Limits, Vec<f64>)> {
    sizes.prop_flat_map(|n| (quadratic_of(n), limits_of(n), prop::collection::vec(-3.0..3.0, n)))
}

fn agree(methods: Vec<(&str, Minimizer)>, quadratic: &Quadratic, limits: &Limits, start: &[f64]) {
    let (minimum, mut g) = (quadratic.minimum(limits), start.to_vec());
    quadratic.evaluate(&minimum, &mut g);
    // Strong convexity turns the tolerance into a distance.
    let within = 1e-6 * (start.len() as f64).sqrt() / LEAST_CURVATURE;
    for (name, minimizer) in methods {
        let out = limits.solve(name, minimizer, start, |x, g| quadratic.evaluate(x, g));
        assert!(out.converged() && distance(&out.x, &minimum) <= within, "{name}: {out}");
        let mut pressed = (0..g.len()).filter(|&i| g[i].abs() > 0.1);
        assert!(pressed.all(|i| out.x[i] == minimum[i]), "{name}: {out}");
    }
}

fn seeded(cases: u32) -> Config {
    let rng_seed = RngSeed::Fixed(1);
    Config { cases, rng_seed, failure_persistence: None, max_shrink_iters: 0, ..Config::default() }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn the_defaults_find_the_minimum((quadratic, limits, start) in instance(1..40)) {
        agree(defaults(), &quadratic, &limits, &start);
    }

    #[test]
    fn every_other_method_finds_it_too((quadratic, limits, start) in instance(1..9)) {
        agree(other_methods(), &quadratic, &limits, &start);
    }
}

proptest! {
    #![proptest_config(seeded(3))]

    #[test]
    fn with_too_many_variables_for_the_memory_to_grow((quadratic, limits, start) in instance(257..280)) {
        agree(defaults(), &quadratic, &limits, &start);
    }
}

#[test]
fn the_first_trial_reaches_the_far_corner_of_a_small_box() {
    let f = |x: &[f64], g: &mut [f64]| {
        let shares = x.iter().zip(g).zip(0..).map(|((x, g), i)| {
            *g = x - 5.0 - f64::from(i % 3);
            0.5 * *g * *g
        });
        shares.sum::<f64>()
    };
    let minimizer =
        Minimizer::new().gradient_tolerance(1e-6).bounds(Bounds::uniform(-0.2, 0.2).unwrap());
    let out = minimizer.minimize(vec![0.0; 300], f).unwrap();
    assert!(out.converged() && out.x == [0.2; 300] && out.evaluations == 2, "{out}");
}
