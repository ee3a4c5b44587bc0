//! The time that each solver spends outside the objective.

use crate::instance::{Form, Instance};
use crate::job::{Attempt, Job};
use crate::machine;
use crate::selection::Selection;
use crate::solvers::{
    self, CG_DESCENT_0, DEFAULT, FROM_C, MEMORY_11, Suite, UNSCALED, library, name,
};
use crate::table::{Table, optional, ratio, size};
use crate::targets::Targets;
use crate::team::Team;
use cg_testfns::BoundedProblem;

const ITERATIONS: usize = 100;
/// The vectors fit in the processor's caches at the first size, but not at the second.
const SIZES: [usize; 2] = [10_000, 1_000_000];
/// The most vectors that any peer's worker holds.
const PEER_VECTORS: usize = 50;
/// A run is not repeated once its repeats have taken this many seconds.
const ENOUGH: f64 = 2.0;
/// It is cheap, takes many iterations, and has many active lower and upper bounds.
const BOUNDED_PROBLEM: &str = "two-obstacles";

#[derive(Clone, Copy, PartialEq)]
enum Variant {
    Plain,
    /// The variables are badly scaled, so the default applies the scaling that it learns.
    Scaled,
    Bounded,
}

/// One row of the table: a solver, and the kind of problem on which it is timed.
type Case<'a> = (&'a str, Variant);

pub fn run(selection: &Selection, team: &Team) -> anyhow::Result<Vec<Table>> {
    let ours = ["dk", UNSCALED, DEFAULT, FROM_C, MEMORY_11];
    let usual: Vec<_> = ours.into_iter().chain(solvers::peers(Suite::Unconstrained)).collect();
    let mut solvers = selection.solvers_or(&usual);
    solvers.retain(|id| solvers::enters(id, Suite::Unconstrained) && solvers::is_timed(id));
    let solvers = team.available(solvers);
    let cases: Vec<Case> = solvers.iter().flat_map(|solver| cases(solver)).collect();

    let title = "Time outside the objective, in nanoseconds per variable per iteration";
    let mut table = Table::new("overhead", title, &["Solver"]);
    cases.iter().for_each(|&case| table.push([label(case)]));
    let mut targets = Targets::new("the time outside the objective");
    for &n in selection.sizes_or(&SIZES) {
        let vectors = solvers.iter().map(|solver| library::vectors(solver, n)).max().unwrap_or(0);
        if let Some(note) = machine::lacks_room("the solvers", vectors + 2 * PEER_VECTORS, n) {
            table.notes.push(note);
            continue;
        }
        let jobs = cases.iter().map(|&case| job(selection, case, n));
        let jobs = jobs.collect::<anyhow::Result<Vec<_>>>()?;
        let again = |best: &Attempt, done: usize| best.seconds * (done as f64) < ENOUGH;
        let attempts = team.take_turns(&jobs, selection.rounds_at(n), again)?;
        let time = |case: Case| {
            let k = cases.iter().position(|other| *other == case)?;
            attempts[k].per_element(attempts[k].outside_seconds().max(0.0), jobs[k].instance.n)
        };
        table.head.push(format!("n = {}", size(n)));
        for ((&case, attempt), row) in cases.iter().zip(&attempts).zip(&mut table.rows) {
            row.push(optional(time(case)));
            if attempt.iterations < ITERATIONS {
                let early = format!("stopped after {} iterations", attempt.iterations);
                let why = attempt.fault.as_ref().unwrap_or(&early);
                table.notes.push(format!("{} at n = {}: {why}.", label(case), size(n)));
            }
        }
        for &(_, case, base, most) in TARGETS.iter().filter(|target| target.0 == n) {
            let base = (base, Variant::Plain);
            let measure = format!("n = {}: {} ÷ {}", size(n), label(case), label(base));
            targets.at_most(measure, ratio(time(case), time(base)), most);
        }
    }
    Ok(vec![table, targets.table()])
}

/// At this n, the case should take at most this multiple of that solver's time.
const TARGETS: [(usize, Case, &str, f64); 8] = [
    (SIZES[0], (FROM_C, Variant::Plain), DEFAULT, 1.05),
    (SIZES[0], (DEFAULT, Variant::Scaled), DEFAULT, 1.7),
    (SIZES[0], (DEFAULT, Variant::Bounded), DEFAULT, 2.0),
    (SIZES[0], ("dk", Variant::Plain), CG_DESCENT_0, 0.33),
    (SIZES[0], (UNSCALED, Variant::Plain), CG_DESCENT_0, 0.5),
    (SIZES[0], (DEFAULT, Variant::Plain), CG_DESCENT_0, 0.5),
    (SIZES[0], (DEFAULT, Variant::Scaled), CG_DESCENT_0, 0.5),
    (SIZES[1], (DEFAULT, Variant::Bounded), DEFAULT, 2.0),
];

fn cases(solver: &str) -> impl Iterator<Item = Case<'_>> {
    let variants = [Variant::Plain, Variant::Scaled, Variant::Bounded];
    let applies = move |variant: &Variant| solver == DEFAULT || *variant == Variant::Plain;
    variants.into_iter().filter(applies).map(move |variant| (solver, variant))
}

fn job(selection: &Selection, (solver, variant): Case, n: usize) -> anyhow::Result<Job> {
    let instance = match variant {
        Variant::Plain => selection.timing_instance(n, Form::Perturbed)?,
        Variant::Scaled => selection.timing_instance(n, Form::InUnits)?,
        Variant::Bounded => {
            let n = BoundedProblem::with_size_near(BOUNDED_PROBLEM, n)?.n();
            Instance::new(BOUNDED_PROBLEM, n, Form::Bounded(None))
        }
    };
    Ok(Job::of_iterations(solver, &instance, ITERATIONS))
}

fn label((solver, variant): Case) -> String {
    name(solver)
        + match variant {
            Variant::Plain => "",
            Variant::Scaled => ", scaling in use",
            Variant::Bounded => ", with bounds",
        }
}
