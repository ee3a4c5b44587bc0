//! NACG against three other three-term methods.

use super::Standing::Assumed;
use super::{Claim, Headline, Paper, Replay, Shortcut};
use crate::experiment::Cost::{self, Gradients, Iterations, Seconds, Values};
use crate::experiment::driver::{Driver, Ending, Library, Point};
use crate::experiment::{Contender, Counting, Group, IterationLimit, Start, Stop, Study, Table};
use crate::experiment::{Mark, Record, WorkCap};
use anyhow::Result;
use cg_solver::linesearch::{AndreiWolfe, LengthPreserving, UnitStep, Wolfe};
use cg_solver::{Minimizer, Norm, Status};
use cg_testfns::Problem;

pub static PAPER: Paper = Paper {
    id: "chen2019",
    authors: "Chen, Cao and Yang (2019)",
    title: "A new accelerated conjugate gradient method for large-scale unconstrained optimization",
    journal: "J. Inequal. Appl.",
    basis: "We ran 228 of the paper's 300 instances. The other 72 have no known formula.",
    study,
    replay: Some(REPLAY),
    // Only chebyquad with n > 2000 costs more than this for each call.
    shortcut: Shortcut::Cap(WorkCap { exempt: 250_000, work: 20_000_000 }),
    claims: &[("profile", claims)],
    headlines: &[Headline::new("NACG is best in iterations")],
    champion: "nacg",
    printed: None,
    search: "The Wolfe conditions with (c1, c2) = (1e-4, 0.8), starting from α = 1. NACG, TTCG and \
        MTHREECG then accelerate the step. TTCG and MTHREECG also use Powell's restart.",
    notes: &[
        "No formula was found for the Separable cubic, Yang tridiagonal and Allgower functions, at 24 sizes \
         each. So a share of all 300 instances can be refuted but not confirmed. Rankings are judged on \
         the other 228.",
        "The paper prints no formulas, starts or results by problem, so each function is identified by its \
         name alone. The Nearly separable function could not be checked against any source.",
        "Most runs stop on a small change in f before they meet the gradient test. The table gives both \
         counts.",
        "The 17 Boundary value instances with n ≥ 3000 meet the gradient test at the start. At these \
         sizes, Penalty II is constant to within rounding error.",
        "If several methods tie as the cheapest on an instance, they share it equally. The paper's \
         counts add up to 300, and it does not say how it broke ties.",
        "MTHREECG and NTAP follow this paper's account of them, with one misprint in MTHREECG corrected.",
    ],
};

const REPLAY: Replay = Replay {
    study: replay,
    unchanged: &[],
    review: Some(fail_imprecise_runs),
    standing: Assumed,
    parts: &[
        (
            Assumed,
            "The paper names no line search algorithm. We use Andrei's, `AndreiWolfe` (1e-4, 0.8), since \
             TTCG is his method. Its first trial step is as long as the previous step was after \
             acceleration.",
        ),
        (
            Assumed,
            "A failed line search counts as a step of length 0. That leaves f unchanged, so it meets the \
             test for a small change in f, and the run counts as solved.",
        ),
        (
            Assumed,
            "The paper counts a run as a failure if its “precision” is 1000 times the best on that \
             instance, but does not define the term. We take it to be the norm of the final gradient, \
             and treat a norm below the tolerance as equal to the tolerance. The table counts the runs \
             that fail this rule under `imprecise`.",
        ),
    ],
};

const TOLERANCE: f64 = 1e-6;
/// How many times worse than the best a run's precision must be for it to fail.
const IMPRECISE: f64 = 1000.0;

const INSTANCES: usize = 300;

/// The functions of Table 1 that have a formula, each with its largest size.
const FUNCTIONS: [(&str, usize); 12] = [
    ("penalty-2", 1000),
    ("chebyquad", 5000),
    ("nearly-separable", 5000),
    ("discrete-integral-equation", 5000),
    ("penalty-1", 100_000),
    ("extended-powell", 100_000),
    ("variably-dimensioned", 100_000),
    ("schittkowski-302", 100_000),
    ("generalized-rosenbrock", 100_000),
    ("extended-rosenbrock", 100_000),
    ("discrete-boundary-value", 100_000),
    ("broyden-tridiagonal", 100_000),
];

/// A method, its label, the share that it solves, and how often it takes the fewest iterations.
const METHODS: [(&str, &str, f64, f64); 4] = [
    ("nacg", "NACG", 299.0 / 300.0, 129.0),
    ("ttcg", "TTCG", 0.98, 48.0),
    ("mthreecg", "MTHREECG", 299.0 / 300.0, 66.0),
    ("ntap", "NTAP", 0.842, 57.0),
];

fn study() -> Result<Study> {
    let search = Wolfe::new(1e-4, 0.8)?;
    experiment(&Library, |m| m.line_search(search).first_trial(UnitStep))
}

fn replay() -> Result<Study> {
    let search = AndreiWolfe::new(1e-4, 0.8)?;
    experiment(&NullSteps, |m| m.line_search(search).first_trial(LengthPreserving))
}

fn experiment(
    driver: &'static dyn Driver,
    parts: impl Fn(Minimizer) -> Minimizer,
) -> Result<Study> {
    let mut methods = Vec::new();
    for (id, label, ..) in METHODS {
        methods.push(Contender::published(id, label)?.with(&parts).driven_by(driver));
    }
    let sizes = (500..1000)
        .step_by(100)
        .chain((1000..10_000).step_by(1000))
        .chain((10_000..).step_by(10_000));
    let instances = FUNCTIONS.into_iter().flat_map(|(id, largest)| {
        sizes.clone().take_while(move |&n| n <= largest).map(move |n| Problem::new(id, n))
    });
    let instances = instances.collect::<Result<_, _>>()?;
    Ok(Study {
        stop: Stop::gradient(Norm::Euclidean, IterationLimit::Fixed(500)).or_small_change(),
        counting: Counting::Plain,
        start: Start::Standard,
        groups: vec![Group {
            id: "profile",
            title: "NACG and its rivals",
            methods,
            instances,
            costs: Cost::ALL,
        }],
    })
}

/// The library's loop, in which a failed search counts as a step of length 0.
struct NullSteps;

impl Driver for NullSteps {
    fn run(
        &self,
        method: &Contender,
        problem: &Problem,
        start: Point,
        stop: &Stop,
    ) -> Result<Ending> {
        let f0 = start.f;
        let mut ending = Library.run(method, problem, start, stop)?;
        if matches!(ending.status, Status::NoProgress | Status::InconsistentGradient) {
            ending.last_step = Some([ending.last_step.map_or(f0, |[_, f]| f); 2]);
            ending.counts.steps += 1;
        }
        Ok(ending)
    }
}

fn fail_imprecise_runs(runs: &mut [Record]) {
    let solved = runs.iter().filter(|run| run.solved);
    let best = solved.map(|run| run.gradient_norm).fold(f64::INFINITY, f64::min).max(TOLERANCE);
    let is_cut = runs.iter().any(|run| run.is(Mark::Capped));
    for run in runs.iter_mut().filter(|run| run.solved) {
        if run.gradient_norm >= IMPRECISE * best {
            (run.solved, run.marks) = (false, vec![Mark::Imprecise]);
        } else if is_cut && run.gradient_norm >= IMPRECISE * TOLERANCE {
            // The rival that was cut off might have ended with a much smaller gradient. So this run
            // could be either a success or a failure.
            (run.solved, run.marks) = (false, vec![Mark::Capped]);
        }
    }
}

fn claims(table: &Table) -> Result<Vec<Claim>> {
    let mut claims = vec![
        table.best("nacg", Iterations)?,
        table.best("nacg", Seconds)?,
        table.leads("nacg", Values, 4.0)?,
        table.leads("nacg", Gradients, 4.0)?,
        table.rarely_restarts("nacg")?,
    ];
    for (id, _, share, _) in METHODS {
        claims.push(table.solves(id, share, INSTANCES)?);
    }
    for (id, .., wins) in METHODS {
        let claim = table.wins(id, Iterations, wins / INSTANCES as f64, INSTANCES)?;
        claims.push(Claim { paper: format!("{} ({wins} of {INSTANCES})", claim.paper), ..claim });
    }
    claims.push(table.wins("nacg", Seconds, 0.57, INSTANCES)?);
    Ok(claims)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_search_solves_an_instance_only_as_a_null_step() {
        // Here f is constant to within rounding error, so the first search fails.
        let (study, flat) = (replay().unwrap(), Problem::new("penalty-2", 700).unwrap());
        let [null, plain] = [&NullSteps as &dyn Driver, &Library].map(|driver| {
            let nacg = study.groups[0].methods[0].clone().driven_by(driver);
            study.measure(&nacg, &flat, flat.start()).unwrap()
        });
        assert!(null.solved && null.is(Mark::SmallChange) && !plain.solved);
        assert_eq!(null.iterations, plain.iterations + 1);
    }

    #[test]
    fn precision_is_measured_from_the_best_solution_or_the_tolerance() {
        let survivors = |runs: [(bool, f64); 3]| {
            let mut runs = runs.map(|(solved, gradient_norm)| Record {
                solved,
                gradient_norm,
                ..Record::default()
            });
            fail_imprecise_runs(&mut runs);
            runs.map(|run| run.solved)
        };
        assert_eq!(survivors([(true, 1e-15), (true, 9e-4), (true, 2e-3)]), [true, true, false]);
        assert_eq!(survivors([(false, 1e-5), (true, 1.0), (true, 999.0)]), [false, true, true]);
    }

    #[test]
    fn a_rival_that_was_cut_off_leaves_an_imprecise_solution_open() {
        let solved = |gradient_norm| Record { solved: true, gradient_norm, ..Record::default() };
        let cut_off = Record { marks: vec![Mark::Capped], ..Record::default() };
        let mut runs = [cut_off, solved(9e-4), solved(2e-3), solved(1.0)];
        fail_imprecise_runs(&mut runs);
        assert_eq!(runs.map(|run| run.is(Mark::Capped)), [true, false, true, false]);
    }
}
