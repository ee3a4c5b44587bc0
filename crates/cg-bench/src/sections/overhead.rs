//! Time outside the objective, against the peers and against plain streaming loops.

use crate::instance::Form;
use crate::job::{Attempt, Job};
use crate::selection::Selection;
use crate::solvers::{CG_DESCENT_0, DEFAULT, FROM_C, MEMORY_11, UNSCALED, library, name};
use crate::table::{Table, optional, ratio, size};
use crate::targets::Targets;
use crate::team::Team;
use crate::traffic::{self, Scaling};
use crate::{machine, streaming};

pub const ITERATIONS: usize = 100;
/// In the second-level or third-level cache, and beyond it.
pub const SIZES: [usize; 2] = [10_000, 1_000_000];
/// The most vectors that any peer's worker holds.
const PEER_VECTORS: usize = 50;
/// A run is not repeated once it has had this many seconds.
const ENOUGH: f64 = 2.0;

/// In ns per element per iteration.
struct Timing {
    solver: String,
    scaling: Scaling,
    time: Option<f64>,
    plain_loop: Option<f64>,
}

impl Timing {
    fn cell(&self) -> String {
        let over_loop = ratio(self.time, self.plain_loop).map(|ratio| format!(" ({ratio:.2})"));
        optional(self.time) + &over_loop.unwrap_or_default()
    }
}

pub fn run(selection: &Selection, team: &Team) -> anyhow::Result<Vec<Table>> {
    let solvers = selection.timed_field(team, &["dk", UNSCALED, DEFAULT, FROM_C, MEMORY_11]);
    let problem = selection.timing_problem();
    let title = format!("Time outside the objective on {problem}, in ns per element per iteration");
    let head = ["n", "Solver", "Time", "Calls per iteration", "Bytes", "Plain loop", "Time ÷ loop"];
    let mut table = Table::new("overhead", title, &head);
    let mut targets = Targets::new("the overhead");
    let cases: Vec<_> = solvers.iter().flat_map(|solver| cases(solver)).collect();

    let title = "In ns per element per iteration, and in brackets as a multiple of the plain loop";
    let mut brief = Table::new("overhead-brief", title, &["Solver"]).for_the_docs();
    cases.iter().for_each(|&(solver, scaling)| brief.push([label(solver, scaling)]));

    for &n in selection.sizes_or(&SIZES) {
        let vectors = solvers.iter().map(|solver| library::vectors(solver, n)).max().unwrap_or(0);
        if let Some(note) = machine::lacks_room("the solvers", vectors + 2 * PEER_VECTORS, n) {
            table.notes.push(note);
            continue;
        }
        let mut jobs = Vec::new();
        for &(solver, scaling) in &cases {
            let form = if scaling == Scaling::InUse { Form::InUnits } else { Form::Perturbed };
            jobs.push(Job::of_iterations(solver, &selection.timing_instance(n, form)?, ITERATIONS));
        }
        let rounds = selection.rounds_at(n);
        // The plain loops run before and after the solvers, so that one slow spell cannot flatter us.
        let plain_loop = |&(solver, scaling): &(&str, Scaling)| {
            Some(
                traffic::of(solver, scaling)?.price(|passes| streaming::time(passes, n, 1, rounds)),
            )
        };
        let before: Vec<_> = cases.iter().map(plain_loop).collect();
        let attempts = team.take_turns(&jobs, rounds, deserves_another_round)?;

        let mut timings = Vec::new();
        for ((case @ &(solver, scaling), attempt), before) in
            cases.iter().zip(&attempts).zip(before)
        {
            let (time, calls) = (
                attempt.per_element(attempt.outside_seconds().max(0.0), n),
                attempt.calls_per_iteration(),
            );
            let bytes = traffic::of(solver, scaling).map(|traffic| traffic.price(streaming::bytes));
            let [bytes, before, after] =
                [bytes, before, plain_loop(case)].map(|price| Some(price?.at(calls?)));
            let plain_loop = before.zip(after).map(|(before, after)| before.min(after));
            let figures = [time, calls, bytes, plain_loop, ratio(time, plain_loop)].map(optional);
            table.push([size(n), label(solver, scaling)].into_iter().chain(figures));
            timings.push(Timing { solver: solver.to_owned(), scaling, time, plain_loop });
            if attempt.iterations < ITERATIONS {
                let early = format!("stopped after {} iterations", attempt.iterations);
                let why = attempt.fault.as_ref().unwrap_or(&early);
                table.notes.push(format!("{} at n = {}: {why}.", label(solver, scaling), size(n)));
            }
        }
        brief.head.push(format!("n = {}", size(n)));
        brief.rows.iter_mut().zip(&timings).for_each(|(row, timing)| row.push(timing.cell()));
        if SIZES.contains(&n) {
            judge(&mut targets, n, &timings);
        }
    }
    brief.notes.clone_from(&table.notes);
    Ok(vec![table, brief, targets.table()])
}

pub fn deserves_another_round(best: &Attempt, rounds_had: usize) -> bool {
    best.seconds * (rounds_had as f64) < ENOUGH
}

/// The default runs twice: the second time in arbitrary units, which make it use its scaling.
fn cases(solver: &str) -> impl Iterator<Item = (&str, Scaling)> {
    [(solver, Scaling::Idle)]
        .into_iter()
        .chain((solver == DEFAULT).then_some((solver, Scaling::InUse)))
}

fn label(solver: &str, scaling: Scaling) -> String {
    name(solver) + if scaling == Scaling::InUse { ", scaling in use" } else { "" }
}

fn judge(targets: &mut Targets, n: usize, timings: &[Timing]) {
    let find = |case| timings.iter().find(|timing| (&*timing.solver, timing.scaling) == case);
    if n == SIZES[0] {
        let [c, rust] = [FROM_C, DEFAULT].map(|solver| find((solver, Scaling::Idle))?.time);
        targets.at_most(format!("From C, n = {}: ÷ from Rust", size(n)), ratio(c, rust), 1.05);
    }
    for (solver, scaling, over_loop, over_cg_descent) in [
        ("dk", Scaling::Idle, 1.3, 0.33),
        (UNSCALED, Scaling::Idle, 1.25, 0.5),
        (DEFAULT, Scaling::Idle, 1.35, 0.5),
        (DEFAULT, Scaling::InUse, 1.25, 0.5),
    ] {
        let (ours, subject) =
            (find((solver, scaling)), format!("{}, n = {}", label(solver, scaling), size(n)));
        let time = ours.and_then(|ours| ours.time);
        targets.at_most(
            format!("{subject}: ÷ the plain loop"),
            ratio(time, ours.and_then(|ours| ours.plain_loop)),
            over_loop,
        );
        if n == SIZES[0] {
            let theirs = find((CG_DESCENT_0, Scaling::Idle)).and_then(|theirs| theirs.time);
            targets.at_most(
                format!("{subject}: ÷ CG_DESCENT"),
                ratio(time, theirs),
                over_cg_descent,
            );
        }
    }
}
