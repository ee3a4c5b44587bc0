//! The default method's search and first trial.

use crate::lines::more_thuente;
use cg_linesearch::{
    AdaptiveSearch, AdaptiveTrial, FirstTrial, LineSearch, PreviousStep, Ray, Request, Step,
};

fn search(c2: f64, first: f64, noise: f64, mut phi: impl FnMut(f64) -> (f64, f64)) -> Step {
    let (value, slope) = phi(0.0);
    let mut request = Request::new(value, slope);
    (request.first_trial, request.noise) = (first, noise);
    AdaptiveSearch::new(c2).unwrap().search(&mut phi, &request).unwrap()
}

#[test]
fn the_second_trial_is_the_minimum_of_a_power() {
    for p in [2.0, 3.0, 4.0, 5.5, 8.0] {
        for first in [0.1, 1.0, 5.0, 20.0] {
            let step = search(1e-4, first, 0.0, |a| {
                let t: f64 = a - 3.0;
                (7.0 + t.abs().powf(p), p * t.abs().powf(p - 1.0) * t.signum())
            });
            assert!(
                step.evaluations == 2 && (step.alpha - 3.0).abs() < 1e-3,
                "p = {p}, from {first}: {step:?}"
            );
        }
    }
}

#[test]
fn slopes_alone_find_the_minimum_under_noise() {
    for first in [0.01, 1.0, 100.0] {
        let step = search(0.01, first, 4e-3, |a| {
            (1e-9 * (a - 3.0) * (a - 3.0) + 1e-3 * (1e6 * a).sin(), 2e-9 * (a - 3.0))
        });
        assert!(step.evaluations == 2 && (step.alpha - 3.0).abs() < 1e-9, "{step:?}");
    }
}

#[test]
fn meets_the_strong_wolfe_conditions_on_the_lines_of_more_and_thuente() {
    for function in 1..=6 {
        for first in [1e-3, 0.1, 10.0, 1e3] {
            let step = search(0.1, first, 0.0, |a| more_thuente(function, a));
            let ((value0, slope0), (value, slope)) =
                (more_thuente(function, 0.0), more_thuente(function, step.alpha));
            let met = value <= value0 + 1e-4 * step.alpha * slope0 && slope.abs() <= -0.1 * slope0;
            assert!(met && step.evaluations <= 20, "{function}, from {first}: {step:?}");
        }
    }
}

#[test]
fn first_trials_by_hand() {
    let ray = Ray::new(6.0, -4.0, 2.0);
    assert_eq!(AdaptiveTrial.first_trial(&ray.with_max_norms(50.0, 2.0)), 0.25);
    assert_eq!(AdaptiveTrial.first_trial(&ray.with_max_norms(0.0, 2.0)), 3.0);
    assert_eq!(AdaptiveTrial.first_trial(&Ray::new(0.0, -4.0, 2.0)), 0.5);
    let after = |slope| ray.with_previous(PreviousStep::new(1.0, 9.0, slope, 1.0));
    assert_eq!(AdaptiveTrial.first_trial(&after(-8.0)), 2.0);
    assert_eq!(AdaptiveTrial.first_trial(&after(-800.0)), 5.0);
    assert_eq!(AdaptiveTrial.first_trial(&after(-8.0).with_scaled(true)), 1.0);
}
