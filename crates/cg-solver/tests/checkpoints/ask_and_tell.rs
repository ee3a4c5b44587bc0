//! A solver that is asked and told is the same run as one that calls back.

use crate::common::*;
use cg_solver::{Differences, Error, Minimizer, Outcome, Solver, Status};

const WAYS: [Option<Differences>; 2] = [None, Some(Differences::Forward)];

fn value(x: &[f64]) -> f64 {
    chain(x, &mut vec![0.0; x.len()])
}

fn called_back(
    minimizer: &Minimizer,
    n: usize,
    differences: Option<Differences>,
) -> Outcome<Vec<f64>> {
    match differences {
        None => minimizer.minimize(vec![0.0; n], chain),
        Some(formula) => minimizer.minimize_by_differences(vec![0.0; n], formula, value),
    }
    .unwrap()
}

/// Does `meanwhile` between each ask and its tell. Also returns the calls.
fn told(
    minimizer: &Minimizer,
    n: usize,
    differences: Option<Differences>,
    mut meanwhile: impl FnMut(&mut Solver<Vec<f64>>),
) -> (Outcome<Vec<f64>>, usize) {
    let (mut solver, mut calls) = (minimizer.solver(vec![0.0; n], differences).unwrap(), 0);
    while let Some(points) = solver.ask().map(<[_]>::to_vec) {
        let mut gradients = points.clone();
        let values: Vec<f64> =
            points.iter().zip(&mut gradients).map(|(x, g)| chain(x, g)).collect();
        gradients.retain(|_| differences.is_none());
        meanwhile(&mut solver);
        assert_eq!(solver.ask().unwrap(), points);
        solver.tell(&values, &gradients).unwrap();
        calls += values.len();
    }
    (solver.finish().unwrap(), calls)
}

#[test]
fn it_has_the_bits_of_minimize_however_often_it_is_saved() {
    for ((name, method), differences) in methods().iter().flat_map(|it| WAYS.map(|way| (it, way))) {
        for minimizer in
            [method.clone(), method.clone().max_evaluations(31), method.clone().max_iterations(3)]
        {
            let expected = format!("{:?}", called_back(&minimizer, 6, differences));
            for saves in [false, true] {
                let (out, calls) = told(&minimizer, 6, differences, |solver| {
                    drop(saves.then(|| solver.checkpoint()))
                });
                assert_eq!(
                    (format!("{out:?}"), calls),
                    (expected.clone(), out.evaluations),
                    "{name}, {saves}"
                );
            }
        }
    }
}

#[test]
fn a_long_run_that_is_always_saved_stays_small_and_as_cheap() {
    const N: usize = 700;
    let (unbroken, mut sizes, mut asked) = (called_back(&Minimizer::new(), N, None), Vec::new(), 0);
    let (out, calls) = told(&Minimizer::new(), N, None, |solver| {
        asked += 1;
        if asked % 20 == 0 {
            sizes.push(solver.checkpoint().unwrap().to_bytes().unwrap().len());
        }
    });
    assert!(out.converged() && calls == out.evaluations && unbroken.evaluations > 600, "{out}");
    assert!(calls <= unbroken.evaluations, "{calls} against {unbroken}");
    assert!(sizes.iter().all(|size| *size < 280 * 8 * N), "{sizes:?}");
}

#[test]
fn a_wrong_tell_changes_nothing() {
    for differences in WAYS {
        let (out, _) = told(&Minimizer::new(), 6, differences, |solver| {
            let count = solver.ask().unwrap().len();
            let too_many = solver.tell(&vec![0.0; count + 1], &[]).unwrap_err().to_string();
            assert!(too_many.contains(&format!("{count}, one for each point")), "{too_many}");
            assert!(solver.tell(&vec![0.0; count], &vec![vec![0.0; 6]; count + 1]).is_err());
            assert!(solver.tell(&vec![0.0; count], &vec![vec![0.0; 5]; count]).is_err());
        });
        assert_eq!(
            format!("{out:?}"),
            format!("{:?}", called_back(&Minimizer::new(), 6, differences))
        );
    }
}

#[test]
fn it_can_be_ended_at_any_time() {
    let new = || Minimizer::new().solver(vec![0.0_f64; 6], Some(Differences::Central)).unwrap();
    assert!(new().finish().unwrap_err().to_string().contains("tell f at the start"));
    assert!(matches!(new().tell(&[f64::NAN], &[]), Err(Error::NonFiniteValue { .. })));
    for rounds in 1..8 {
        let (mut solver, mut calls) = (new(), 0);
        for _ in 0..rounds {
            let values: Vec<f64> = solver.ask().unwrap().iter().map(|x| value(x)).collect();
            solver.tell(&values, &[]).unwrap();
            calls += values.len();
        }
        let out = solver.finish().unwrap();
        assert_eq!(
            (out.status, out.evaluations, out.value),
            (Status::Stopped, calls, value(&out.x))
        );
    }
}
