use crate::common::*;
use cg_solver::{Bounds, Differences, Minimizer};

const N: usize = 40;

/// A penalised logistic regression on correlated columns of unlike scales.
fn regression(seed: u64) -> impl Fn(f64, &[f64], &mut [f64]) -> f64 {
    let mut random = random(seed);
    let scales: Vec<f64> = (0..N).map(|_| 30_f64.powf(random())).collect();
    let row = |_| {
        let common = random();
        let columns: Vec<f64> = scales.iter().map(|scale| scale * (random() - common)).collect();
        (columns, f64::from(random() < common))
    };
    let rows: Vec<_> = (0..5 * N).map(row).collect();
    move |penalty, w, g| {
        (0..N).for_each(|i| g[i] = penalty * w[i]);
        let mut loss = 0.5 * penalty * w.iter().map(|w| w * w).sum::<f64>();
        for (columns, label) in &rows {
            let z: f64 = columns.iter().zip(w).map(|(x, w)| x * w).sum();
            loss += z.max(0.0) + (-z.abs()).exp().ln_1p() - label * z;
            let residual = 1.0 / (1.0 + (-z).exp()) - label;
            g.iter_mut().zip(columns).for_each(|(g, x)| *g += residual * x);
        }
        loss
    }
}

fn calls_along_a_path(minimizer: &Minimizer, warm: bool) -> f64 {
    let (loss, mut x, mut next, mut calls) = (regression(1), vec![0.0; N], minimizer.clone(), 0);
    for k in 0..15 {
        let learnt = solved(&next, x, |w, g| loss(100.0 * 0.6_f64.powi(k), w, g));
        (x, calls) = (learnt.x(), calls + learnt.evaluations());
        if warm {
            next = next.warm_start(&learnt);
        }
    }
    calls as f64
}

#[test]
fn a_path_of_falling_penalties_is_cheaper_warm() {
    for (name, minimizer) in methods().into_iter().take(5) {
        // The check of a minimum would add the same calls to both.
        let minimizer = minimizer.gradient_tolerance(1e-6);
        let ratio = calls_along_a_path(&minimizer, true) / calls_along_a_path(&minimizer, false);
        // A limit of 0.5 cannot hold. A warm start lowers or drops the old curvature if its first
        // steps contradict it, so that a misleading one stays cheap. `hz` keeps no curvature.
        let limit = match name {
            "default" => 0.56,
            "costly" => 0.55,
            "full" => 0.6,
            "memory" => 1.0,
            _ => 1.05,
        };
        assert!(ratio <= limit, "{name}: {ratio}");
    }
}

#[test]
fn a_misleading_warm_start_costs_only_a_few_calls() {
    let (right, wrong) = (regression(2), regression(3));
    for (name, minimizer) in methods().into_iter().take(5) {
        let cold = solved(&minimizer, vec![0.0; N], |w, g| right(1.0, w, g)).evaluations();
        for factor in [1e-8, 1.0, 1e8] {
            let teacher = minimizer.clone().relative_gradient_tolerance(1e-7);
            let misleading = solved(&teacher, vec![0.0; N], |w, g| {
                let loss = wrong(1.0, w, g);
                g.iter_mut().for_each(|g| *g *= factor);
                factor * loss
            });
            let warm = minimizer.clone().warm_start(&misleading);
            let warm = solved(&warm, vec![0.0; N], |w, g| right(1.0, w, g)).evaluations();
            assert!(warm <= cold + 5, "{name}, × {factor:e}: {warm} calls against {cold}");
        }
    }
}

/// Its steps are of the right length, but a cold run needs only a few.
#[test]
fn so_does_one_whose_new_problem_is_easy() {
    let loss = regression(4);
    let easy = |w: &[f64], g: &mut [f64]| {
        let term = |i: usize| (w[i] - (i as f64).sin()) * (1.0 + 0.002 * i as f64);
        (0..N).for_each(|i| g[i] = 300.0 * term(i) * (1.0 + 0.002 * i as f64));
        (0..N).map(|i| 150.0 * term(i).powi(2)).sum()
    };
    for (name, minimizer) in methods().into_iter().take(4) {
        let cold = solved(&minimizer, vec![0.0; N], easy).evaluations();
        let misleading = solved(&minimizer, vec![0.0; N], |w, g| loss(100.0, w, g));
        let warm = solved(&minimizer.warm_start(&misleading), vec![0.0; N], easy).evaluations();
        assert!(warm <= cold + 5, "{name}: {warm} calls against {cold}");
    }
}

#[test]
fn without_a_gradient_a_warm_start_keeps_the_scales_that_it_measures() {
    let units = [1e3, 1e-7, 1.0, 1e-2];
    let f = |z: &[f64]| chain(&[0, 1, 2, 3].map(|i| z[i] / units[i]), &mut []);
    for (name, minimizer) in methods().into_iter().take(4) {
        let solve = |minimizer: &Minimizer| {
            minimizer.minimize_by_differences(units.to_vec(), Differences::Forward, f).unwrap()
        };
        let unrelated = solved(&minimizer, vec![0.0; 4], chain);
        let (cold, warm) = (solve(&minimizer), solve(&minimizer.warm_start(&unrelated)));
        assert!(warm.is_minimum() && warm.value < cold.value + 1e-9, "{name}: {warm}");
        let limit = match name {
            "default" => 0.51,
            "memory" => 1.44,
            "costly" => 0.74,
            _ => 1.06,
        };
        let ratio = warm.evaluations as f64 / cold.evaluations as f64;
        assert!(ratio <= limit, "{name}: {warm}, against {cold}");
    }
}

#[test]
fn a_warm_start_keeps_its_own_start_counts_and_bounds() {
    for (name, minimizer) in methods() {
        let warm = minimizer.clone().warm_start(&after_steps(&minimizer, N, 20));
        let mut points = Vec::new();
        let warm = warm.bounds(Bounds::uniform(0.2, 0.7).unwrap());
        let out = warm.minimize(vec![0.5_f64; N], |x, g| {
            points.push(x.to_vec());
            chain(x, g)
        });
        let out = out.unwrap();
        assert!(out.converged() && out.evaluations == points.len(), "{name}: {out}");
        assert!(points[0] == [0.5; N] && points.concat().iter().all(|x| (0.2..=0.7).contains(x)));
    }
}
