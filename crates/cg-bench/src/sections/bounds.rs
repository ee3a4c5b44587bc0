//! Calls and time to solve the suite with bounds.

use crate::headline;
use crate::instance::{Form, Instance};
use crate::results::{CALLS, SECONDS, every, loss_table, value};
use crate::runs::{Run, Runs};
use crate::selection::Selection;
use crate::solvers::{self, COSTLY, DEFAULT, MEMORY_11, SCIPY_L_BFGS_B, Suite, name};
use crate::table::{Table, optional};
use crate::targets::Targets;
use crate::team::Team;
use cg_testfns::BoundedProblem;
use std::path::Path;

/// As a check on tuning, each problem also runs 50% larger, with bounds generated at this frequency.
const OTHER_BOXES: u32 = 3;

pub fn run(selection: &Selection, team: &Team, out: &Path) -> anyhow::Result<Vec<Table>> {
    let solvers = selection.field(team, &[DEFAULT, MEMORY_11, COSTLY], Suite::Bounded);
    let (mut own, mut others) = (Vec::new(), Vec::new());
    for id in BoundedProblem::ids().filter(|id| selection.includes(id)) {
        let n = BoundedProblem::new(id)?.n();
        own.push(Instance::new(id, n, Form::Bounded(None)));
        let larger = BoundedProblem::with_size_near(id, n + n / 2)?.n();
        others.push(Instance::new(id, larger, Form::Bounded(Some(OTHER_BOXES))));
    }
    let runs = Runs::timed(team, &solvers, &own, selection.rounds.get())?;
    runs.save(&out.join("bounds.csv"))?;
    let check = Runs::counted(team, &solvers, &others)?;
    check.save(&out.join("bounds-other-sizes.csv"))?;

    let timed = runs.with_times();
    let slower = timed.losses(DEFAULT, solvers::is_peer, SECONDS);
    let title = "The instances on which a peer is faster than the default";
    let mut tables = Vec::from_iter(selection.each.then(|| runs.each_instance()));
    tables.extend([
        summary(&runs, &check),
        loss_table(title, slower.costlier.iter()),
        runs.faults(),
    ]);
    tables.extend(headline::cost(headline::BOUNDS_CALLS, runs.against_peers(CALLS)));
    tables.extend(headline::cost(headline::BOUNDS_TIME, timed.against_peers(SECONDS)));
    tables.extend(selection.problems.is_empty().then(|| targets(&runs)));
    Ok(tables)
}

/// The fastest peer, and the ratio of the default's time to its time.
fn fastest_peer(runs: &Runs) -> Option<(&'static str, f64)> {
    let against = |peer| Some((peer, runs.ratio([DEFAULT, peer], every, SECONDS)?));
    solvers::peers(Suite::Bounded)
        .filter(|peer| solvers::is_timed(peer))
        .filter_map(against)
        .max_by(|a, b| a.1.total_cmp(&b.1))
}

fn summary(runs: &Runs, check: &Runs) -> Table {
    let (base, timed) = (runs.base(SCIPY_L_BFGS_B), runs.with_times());
    let fastest = fastest_peer(runs).map_or(base, |(peer, _)| peer);
    let title = format!(
        "Results on the suite / on its larger variants. Calls are relative to {}, and times to {}",
        name(base),
        name(fastest)
    );
    let solved = format!("Solved of {}", runs.by_instance().count());
    let mut table = Table::new(
        "bounds",
        title,
        &["Solver", &solved, "Near misses", "Calls", "Time on the suite"],
    );
    for solver in &runs.solvers {
        let on_both = |cell: &dyn Fn(&Runs) -> String| [runs, check].map(cell).join(" / ");
        table.push([
            name(solver),
            on_both(&|runs| runs.solved(solver, every).unwrap_or(0).to_string()),
            on_both(&|runs| near_misses(runs, solver).to_string()),
            on_both(&|runs| optional(runs.ratio([solver, base], every, CALLS))),
            optional(timed.ratio([solver, fastest], every, SECONDS)),
        ]);
    }
    table.notes.push(runs.losses(DEFAULT, solvers::is_peer, CALLS).worse_answers());
    table
}

/// Counts the failures of `solver` whose f is, to nine digits, as low as that of another's solution.
fn near_misses(runs: &Runs, solver: &str) -> usize {
    let is_near_miss = |runs: &&[Run]| {
        let mut failures = runs.iter().filter(|run| run.solver == solver && !run.attempt.solved);
        let reaches = |own: &Run, other: &Run| {
            other.attempt.solved && value(own) - value(other) <= 1e-9 * value(other).abs()
        };
        failures.any(|own| runs.iter().any(|other| reaches(own, other)))
    };
    runs.by_instance().filter(is_near_miss).count()
}

fn targets(runs: &Runs) -> Table {
    let mut targets = Targets::new("the suite with bounds");
    for (ours, calls) in [(DEFAULT, 0.7), (MEMORY_11, 0.62)] {
        let solved = runs.solved(ours, every).map(|count| count as f64);
        targets.at_least(format!("{}: solved", name(ours)), solved, 63.0);
        let ratio = runs.ratio([ours, SCIPY_L_BFGS_B], every, CALLS);
        targets.at_most(format!("{}: calls ÷ SciPy L-BFGS-B's", name(ours)), ratio, calls);
    }
    targets.at_most(
        "Default: time ÷ the fastest L-BFGS-B's",
        fastest_peer(runs).map(|(_, ratio)| ratio),
        0.33,
    );
    targets.table()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_near_miss_is_a_failure_that_is_as_low_as_a_solution() {
        let mut runs = crate::results::tests::sample();
        assert_eq!(near_misses(&runs, DEFAULT), 1);
        runs.all
            .iter_mut()
            .filter(|run| !run.attempt.solved)
            .for_each(|run| run.attempt.value = Some(1e-3));
        assert_eq!(near_misses(&runs, DEFAULT), 0);
    }
}
