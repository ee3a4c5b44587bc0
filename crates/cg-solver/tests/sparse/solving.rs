use crate::beam::*;
use cg_solver::{Bounds, Minimizer, Sparsity};

#[test]
fn it_takes_a_tenth_of_the_calls_and_no_more_on_a_longer_beam() {
    assert!(!plain().max_evaluations(1000).minimize(vec![0.0; N], beam).unwrap().is_minimum());
    for n in [N, 10 * N] {
        for (minimizer, most_calls) in ways(n).into_iter().zip([27, 44, 64]) {
            assert_solved(&minimizer.minimize(vec![0.0; n], beam).unwrap(), most_calls);
        }
        let run = Minimizer::new().start(vec![0.0; n], beam).unwrap();
        assert_solved(&run.hessian(hessian).unwrap().finish(), 15);
    }
}

#[test]
fn a_workspace_gives_the_same_bits_each_time() {
    let mut workspace = costly().workspace(&vec![0.0; N]).unwrap();
    let once = costly().minimize(vec![0.0; N], beam).unwrap();
    assert!(once.is_minimum(), "{once}");
    for _ in 0..2 {
        assert_eq!(workspace.minimize(&[0.0; N], beam).unwrap().x, &once.x);
    }
}

#[test]
fn a_string_lies_on_an_obstacle_as_the_closed_form_says() {
    // A string from (0, 0) to (1, 0) over 1/8 − (t − 1/2)² is straight up to its tangent at t = √(1/8).
    let n = 1999;
    let t = |i: usize| (i + 1) as f64 / (n + 1) as f64;
    let (floor, touch) = (|t: f64| 0.125 - (t - 0.5).powi(2), 0.125_f64.sqrt());
    let exact = |t: f64| if t < touch { t * floor(touch) / touch } else { floor(t) };
    let string = |x: &[f64], g: &mut [f64]| {
        let rise = |i: usize| x.get(i).unwrap_or(&0.0) - if i > 0 { x[i - 1] } else { 0.0 };
        (0..n).for_each(|i| g[i] = n as f64 * (rise(i) - rise(i + 1)));
        (0..=n).map(|i| 0.5 * n as f64 * rise(i).powi(2)).sum()
    };
    let bounds =
        Bounds::new((0..n).map(|i| floor(t(i))).collect::<Vec<_>>(), vec![1.0; n]).unwrap();
    for (minimizer, most_calls) in ways(n).into_iter().zip([24, 36, 52]) {
        let out = minimizer.bounds(bounds.clone()).minimize(vec![0.0; n], string).unwrap();
        assert!(out.is_minimum() && out.evaluations <= most_calls, "{out}");
        assert!((0..n).all(|i| (out.x[i] - exact(t(i).min(1.0 - t(i)))).abs() < 1e-5));
        assert!(out.active_bounds.abs_diff(586) < 5, "{} on the obstacle", out.active_bounds);
    }
}

#[test]
fn an_indefinite_start_leads_to_a_minimum_and_not_to_the_saddle() {
    let wells = |x: &[f64], g: &mut [f64]| {
        let rise = |i: usize| if (1..x.len()).contains(&i) { x[i] - x[i - 1] } else { 0.0 };
        (0..x.len())
            .for_each(|i| g[i] = x[i] * (x[i] * x[i] - 1.0) + 1e5 * (rise(i) - rise(i + 1)));
        (0..x.len()).map(|i| 0.25 * (x[i] * x[i] - 1.0).powi(2) + 5e4 * rise(i).powi(2)).sum()
    };
    let start: Vec<f64> = (0..N).map(|i| 0.01 + 0.01 * minimum(i)).collect();
    for (minimizer, most_calls) in ways(N).into_iter().zip([36, 55, 65]) {
        let out = minimizer.minimize(start.clone(), wells).unwrap();
        assert!(out.is_minimum() && out.value < 1e-9 && out.evaluations <= most_calls, "{out}");
    }
}

#[test]
fn a_variable_that_touches_all_others_costs_little() {
    let tied = |x: &[f64], g: &mut [f64]| {
        let mut f = beam(&x[..N], &mut g[..N]);
        g[N] = 0.0;
        for i in 0..N {
            let gap = (x[i] - minimum(i)) - (x[N] - minimum(N));
            (f, g[i], g[N]) = (f + 0.5 * gap * gap, g[i] + gap, g[N] - gap);
        }
        f
    };
    let [_, found, _] = ways(N + 1);
    assert_solved(&found.minimize(vec![0.0; N + 1], tied).unwrap(), 63);
}

#[test]
fn a_pattern_that_grows_by_contact_is_followed() {
    // Springs between the two halves engage only as the beam nears its minimum.
    let touching = |x: &[f64], g: &mut [f64]| {
        let mut f = beam(x, g);
        for (i, j) in (0..N / 2).map(|i| (i, N - 1 - i)) {
            let overlap = (x[i] - minimum(i) - x[j] + minimum(j) + 0.5).max(0.0);
            let force = 1e3 * (overlap.powi(3) - 0.125);
            f += 250.0 * (overlap.powi(4) - 0.0625)
                - 125.0 * (x[i] - minimum(i) - x[j] + minimum(j));
            (g[i], g[j]) = (g[i] + force, g[j] - force);
        }
        f
    };
    let start: Vec<f64> = (0..N).map(|i| minimum(i) + if i < N / 2 { -1.0 } else { 1.0 }).collect();
    for (minimizer, most_calls) in ways(N).into_iter().zip([112, 124, 151]) {
        assert_solved(&minimizer.minimize(start.clone(), touching).unwrap(), most_calls);
    }
}

#[test]
fn a_run_goes_on_from_a_checkpoint_taken_at_any_call() {
    // The limits cover both runs. They exceed an unbroken run's calls, because the first run does not
    // expect to be resumed, and so plans its calls to fit its budget.
    for (minimizer, most_calls) in ways(N).into_iter().zip([34, 65, 102]) {
        let whole = minimizer.minimize(vec![0.0; N], beam).unwrap().evaluations;
        for calls in (2..whole).step_by(3) {
            let mut run =
                minimizer.clone().max_evaluations(calls).start(vec![0.0; N], beam).unwrap();
            while run.step().is_some() {}
            let resumed = minimizer.clone().resume(&run.checkpoint().unwrap());
            assert_solved(&resumed.minimize(vec![0.0; N], beam).unwrap(), most_calls);
        }
    }
}

#[test]
fn a_run_that_is_stopped_every_40_calls_still_finds_the_pattern() {
    let whole = costly().minimize(vec![0.0; N], beam).unwrap().evaluations;
    let mut next = costly().max_evaluations(40);
    for _ in 0..10 {
        let mut run = next.start(vec![0.0; N], beam).unwrap();
        while run.step().is_some() {}
        next = next.resume(&run.checkpoint().unwrap());
        let out = run.stop();
        if out.is_minimum() {
            return assert_solved(&out, 101);
        }
    }
    panic!("400 calls were not enough, against {whole}");
}

#[test]
fn a_checkpoint_spares_the_next_run_the_search() {
    let mut run = costly().start(vec![0.0; N], beam).unwrap();
    while run.step().is_some() {}
    let (learnt, cold) = (run.checkpoint().unwrap(), run.stop().evaluations);
    let given =
        costly().hessian_sparsity(band(N, 2)).minimize(vec![0.0; N], beam).unwrap().evaluations;
    assert!(given + 32 <= cold, "{given} calls against {cold}");
    assert_solved(&costly().warm_start(&learnt).minimize(vec![0.0; N], beam).unwrap(), given);
    let never = plain().warm_start(&learnt).max_evaluations(cold);
    assert!(!never.minimize(vec![0.0; N], beam).unwrap().is_minimum());
}

#[test]
fn single_precision_is_measured_with_longer_steps() {
    let string = |x: &[f32], g: &mut [f32]| {
        let rise = |i: usize| x.get(i).unwrap_or(&1.0) - if i > 0 { x[i - 1] } else { 0.0 };
        (0..x.len()).for_each(|i| g[i] = 300.0 * (rise(i) - rise(i + 1)));
        (0..=x.len()).map(|i| 150.0 * rise(i).powi(2)).sum::<f32>()
    };
    let out = costly().hessian_sparsity(band(299, 1)).minimize(vec![0.0; 299], string).unwrap();
    assert!(out.is_minimum() && out.evaluations <= 21 && (out.x[149] - 0.5).abs() < 1e-3, "{out}");
}

#[test]
fn where_no_factor_helps_it_costs_little() {
    let rosenbrock = |x: &[f64], g: &mut [f64]| {
        g.fill(0.0);
        let link = |i: usize| {
            let (gap, miss) = (x[i + 1] - x[i] * x[i], 1.0 - x[i]);
            (g[i], g[i + 1]) = (g[i] - 400.0 * x[i] * gap - 2.0 * miss, 200.0 * gap);
            100.0 * gap * gap + miss * miss
        };
        (0..x.len() - 1).map(link).sum()
    };
    let [without, with] =
        [plain(), costly()].map(|it| it.minimize(vec![0.0; 120], rosenbrock).unwrap());
    assert!(
        with.is_minimum() && 100 * with.evaluations <= 115 * without.evaluations,
        "{with} against {without}"
    );
}

#[test]
fn a_dense_hessian_costs_one_call_and_changes_no_bit() {
    let dense = |x: &[f64], g: &mut [f64]| {
        let sum: f64 = x.iter().sum();
        (0..x.len()).for_each(|i| g[i] = sum + (1 + i * i) as f64 * x[i].sinh() - 1.0);
        0.5 * sum * sum - sum
            + (0..x.len()).map(|i| (1 + i * i) as f64 * (x[i].cosh() - 1.0)).sum::<f64>()
    };
    let solve = |it: Minimizer| {
        it.gradient_tolerance(1e-3).max_iterations(8).minimize(vec![1.0; 200], dense).unwrap()
    };
    let (without, with) = (solve(plain()), solve(costly().hessian_sparsity(Sparsity::Find)));
    assert!(with.value < 0.01 * dense(&[1.0; 200], &mut [0.0; 200]), "{with}");
    assert_eq!((with.x, with.evaluations), (without.x, without.evaluations + 1));
}
