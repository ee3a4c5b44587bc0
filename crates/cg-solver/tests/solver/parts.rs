//! Any direction goes with any search, reference and first trial, built in or the user's own.

use crate::common::*;
use cg_solver::linesearch::*;
use cg_solver::methods::DaiKou;
use cg_solver::{Acceleration, Branch, Minimizer, Products, Restart, Status, Update};
use cg_testfns::Problem;

#[test]
fn every_combination_converges() {
    type Change = fn(Minimizer) -> Minimizer;
    let searches: [Change; 5] = [
        |m| m.line_search(Armijo::default()),
        |m| m.line_search(Wolfe::default()),
        |m| m.line_search(StrongWolfe::default()),
        |m| m.line_search(ApproximateWolfe::default()),
        |m| m.line_search(AdaptiveSearch::default()),
    ];
    let references: [Change; 3] = [
        |m| m.reference(Monotone::default()),
        |m| m.reference(Grippo::new(5).unwrap()),
        |m| m.reference(ZhangHager::new(0.5).unwrap()),
    ];
    let trials: [Change; 4] = [
        |m| m.first_trial(UnitStep),
        |m| m.first_trial(LengthPreserving),
        |m| m.first_trial(SlopePreserving),
        |m| m.first_trial(AdaptiveTrial),
    ];
    let problem = Problem::new("raydan-1", 12).unwrap();
    let mut failures = Vec::new();
    for (name, minimizer) in every_method() {
        for i in 0..60 {
            let minimizer = trials[i % 4](references[i % 3](searches[i % 5](minimizer.clone())));
            let out = minimizer.minimize_objective(problem.start(), &problem).unwrap();
            if !out.converged() {
                failures.push(format!("{name}, parts {:?}: {out}", (i % 5, i % 3, i % 4)));
            }
        }
    }
    assert!(failures.is_empty(), "{failures:#?}");
}

#[test]
fn the_interpolated_step_is_linear_cg_at_one_evaluation_a_step() {
    for id in ["fr", "prp", "hs", "dk", "ttprp", "spdoc", "shanno", "scalcg"] {
        let minimizer = Minimizer::named(id).unwrap().acceleration(Acceleration::Interpolated);
        let out = minimizer.gradient_tolerance(1e-9).minimize(vec![0.0; 12], quadratic).unwrap();
        assert!(out.converged() && out.iterations == 12 && out.evaluations <= 15, "{id}: {out}");
    }
}

#[test]
fn restarts_are_counted() {
    let minimizer = Minimizer::new().direction(DaiKou::default()).restart(Restart::Every(3));
    let mut run = minimizer.start(vec![0.0; 20], quadratic).unwrap();
    let restarted: Vec<_> = run
        .trace(10)
        .iterations()
        .iter()
        .filter(|it| it.branch == Branch::Restart)
        .map(|it| it.number)
        .collect();
    assert_eq!((restarted, run.stop().restarts), (vec![4, 7, 10], 3));
}

#[test]
fn parts_that_give_nonsense_do_no_harm() {
    struct Lazy;
    impl LineSearch for Lazy {
        fn search(&self, line: &mut dyn Line, _: &Request) -> Result<Step, SearchError> {
            let sample = line.sample(f64::NAN)?;
            Ok(Step::new(-1.0, sample.value, None, 1, Conditions::default(), End::Accepted))
        }
    }
    let nonsense = [f64::NAN, f64::INFINITY, -1e300, 1e-320, 0.0];
    for v in nonsense {
        for minimizer in [
            Minimizer::new().direction(move |_: &Products| Update::new(v, v, v)),
            Minimizer::new().first_trial(move |_: &Ray| v),
            Minimizer::named("dk").unwrap().line_search(Lazy),
        ] {
            let out = minimizer.minimize(vec![0.0; 5], quadratic).unwrap();
            assert!(out.converged(), "{v}: {out}");
        }
    }
    let strict = Minimizer::named("dk").unwrap().line_search(Lazy).recovery(false);
    assert_eq!(strict.minimize(vec![0.0; 5], quadratic).unwrap().status, Status::NoProgress);
}
