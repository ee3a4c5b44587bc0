//! An objective that takes many points at once gets the same calls as one that takes them one by one.

use cg_solver::{
    Bounds, Differences, Minimizer, Outcome, Status, differences_in_batches, in_batches,
};
use cg_testfns::Problem;
use std::convert::Infallible;

type Function = Box<dyn Fn(&[f64], &mut [f64]) -> f64>;
type Points = Vec<Vec<f64>>;

/// Smooth ones, and others that make the differences retry, refine, measure noise and meet a wall.
fn problems() -> Vec<(Function, Vec<f64>)> {
    let mut problems: Vec<(Function, _)> = Vec::new();
    for (id, n) in [("extended-rosenbrock", 8), ("extended-powell", 4), ("tridia", 12)] {
        let problem = || Problem::new(id, n).unwrap();
        let spoilers: [fn(f64, &[f64]) -> f64; 5] = [
            |f, _| f,
            |f, _| 1e6 + f,
            |f, _| f as f32 as f64,
            |f, x| f + 1e-5 * (1e9 * x[0] + 3e9 * x[1]).sin(),
            |f, x| if x[1] > 1.0 { f64::NAN } else { f - 9.0 * x[1] },
        ];
        for spoil in spoilers {
            let (exact, start) = (problem(), problem().start());
            problems.push((Box::new(move |x, g| spoil(exact.evaluate(x, g), x)), start));
        }
    }
    problems
}

fn minimizers() -> [Minimizer; 4] {
    [
        Minimizer::new().costly_objective(),
        Minimizer::new().bounds(Bounds::uniform(-2.0, 0.9).unwrap()),
        Minimizer::new().gradient_tolerance(1e-9).max_evaluations(150),
        Minimizer::named("prp+").unwrap().max_evaluations(333),
    ]
}

#[track_caller]
fn assert_same(batched: (Outcome<Vec<f64>>, Points), serial: (Outcome<Vec<f64>>, Points)) {
    assert_eq!(format!("{:?}", batched.0), format!("{:?}", serial.0));
    assert_eq!(batched.1.len(), batched.0.evaluations);
    let sorted = |mut points: Points| {
        points.sort_by(|a, b| a.partial_cmp(b).unwrap());
        points
    };
    assert!(serial.0.status == Status::MaxEvaluations || sorted(batched.1) == sorted(serial.1));
}

#[test]
fn differences_have_the_bits_and_the_counts_of_the_serial_run() {
    for (f, start) in problems() {
        let value = |x: &[f64]| f(x, &mut vec![0.0; x.len()]);
        for (minimizer, formula) in minimizers().iter().flat_map(|it| {
            [Differences::Forward, Differences::Central].map(|formula| (it, formula))
        }) {
            let (mut one_by_one, mut together) = (Vec::new(), Vec::new());
            let serial = minimizer.minimize_by_differences(start.clone(), formula, |x| {
                one_by_one.push(x.to_vec());
                value(x)
            });
            let objective =
                differences_in_batches(&start, formula, |points: &[Vec<f64>], values| {
                    together.extend_from_slice(points);
                    values.iter_mut().zip(points).for_each(|(f, x)| *f = value(x));
                    Ok::<(), Infallible>(())
                });
            let batched = minimizer.minimize_objective(start.clone(), objective.unwrap());
            assert_same((batched.unwrap(), together), (serial.unwrap(), one_by_one));
        }
    }
}

#[test]
fn the_check_with_a_gradient_has_them_too() {
    let mut largest = 0;
    for (f, start) in problems() {
        for minimizer in minimizers() {
            let (mut one_by_one, mut together) = (Vec::new(), Vec::new());
            let serial = minimizer.minimize(start.clone(), |x, g| {
                one_by_one.push(x.to_vec());
                f(x, g)
            });
            let objective = in_batches(|points: &[Vec<f64>], values, gradients| {
                together.extend_from_slice(points);
                largest = largest.max(points.len());
                (0..points.len()).for_each(|k| values[k] = f(&points[k], &mut gradients[k]));
                Ok(())
            });
            let batched = minimizer.minimize_objective(start.clone(), objective);
            assert_same((batched.unwrap(), together), (serial.unwrap(), one_by_one));
        }
    }
    assert_eq!(largest, 12);
}

#[test]
fn eight_workers_need_under_a_third_of_the_rounds() {
    let (f, start) = problems().remove(0);
    let mut rounds = 0;
    let objective =
        differences_in_batches(&start, Differences::Forward, |points: &[Vec<f64>], values| {
            rounds += points.len().div_ceil(8);
            values.iter_mut().zip(points).for_each(|(value, x)| *value = f(x, &mut [0.0; 8]));
            Ok::<(), Infallible>(())
        });
    let out =
        Minimizer::new().costly_objective().minimize_objective(start, objective.unwrap()).unwrap();
    assert!(
        out.is_minimum() && rounds as f64 <= 0.3 * out.evaluations as f64,
        "{rounds} rounds: {out}"
    );
}

#[test]
fn a_batch_that_fails_ends_the_run_at_its_best_point() {
    let (f, start) = problems().remove(0);
    let value = |x: &[f64]| f(x, &mut [0.0; 8]);
    let mut lowest = f64::INFINITY;
    for failing in 2..40 {
        let (mut batches, mut calls) = (0, 0);
        let objective =
            differences_in_batches(&start, Differences::Forward, |points: &[Vec<f64>], values| {
                (batches, calls) = (batches + 1, calls + points.len());
                values.iter_mut().zip(points).for_each(|(f, x)| *f = value(x));
                if batches < failing { Ok(()) } else { Err("a node is down") }
            });
        let out = Minimizer::new().minimize_objective(start.clone(), objective.unwrap()).unwrap();
        assert_eq!((out.status, out.error), (Status::ObjectiveFailed, Some("a node is down")));
        assert_eq!((batches, calls, out.value), (failing, out.evaluations, value(&out.x)));
        assert!(out.value <= lowest);
        lowest = out.value;
    }
    assert!(lowest < 0.2 * value(&start));
}
