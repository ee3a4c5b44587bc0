//! The suite with bounds, beside L-BFGS-B.

use crate::instance::{Form, Instance};
use crate::results::{CALLS, Loss, SECONDS, every, is_clearly_higher, loss_table, value};
use crate::runs::{Record, Run, Runs};
use crate::selection::Selection;
use crate::solvers::{
    self, BASIN_L_BFGS_B, COSTLY, DEFAULT, MEMORY_11, SCIPY_L_BFGS_B, Suite, TAO, name,
};
use crate::table::{Table, listed, optional};
use crate::targets::Targets;
use crate::team::Team;
use cg_testfns::BoundedProblem;
use std::path::Path;

const RECORDED: &str = include_str!("../../../cg-solver/tests/data/bounded-peer-counts.csv");

/// The check on tuning makes each problem half as large again, and gives the boxes this frequency.
const OTHER_BOXES: u32 = 3;
/// A ratio of calls that a user would notice.
const MUCH_DEARER: f64 = 1.25;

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

    let mut records = Record::read(RECORDED)?;
    records.iter_mut().for_each(|record| record.solver.insert_str(0, "scipy-"));
    let slower = runs.losses(DEFAULT, is_l_bfgs_b, SECONDS);
    let mut tables = Vec::from_iter(selection.each.then(|| runs.each_instance()));
    tables.extend([runs.higher_values(), runs.faults(), runs.against_record(&records)]);
    tables.push(loss_table(
        "bounds-slower",
        "With bounds, where an L-BFGS-B is faster than the default",
        slower.dearer.iter(),
    ));
    let dearer: Vec<_> = much_dearer(&runs, COSTLY).collect();
    let title = "With bounds, where a costly objective takes many more calls than an L-BFGS-B";
    tables.push(loss_table("bounds-dearer", title, dearer.iter()));
    tables.extend([summary(&runs, &check), losses(&runs)]);
    tables.extend(headline(&runs));
    tables.extend(selection.problems.is_empty().then(|| targets(&runs)));
    Ok(tables)
}

/// Every peer here but TAO, which is not timed, is an L-BFGS-B.
fn is_l_bfgs_b(solver: &str) -> bool {
    solvers::is_peer(solver) && solvers::is_timed(solver)
}

/// The L-BFGS-B against which the default's time is the worst.
fn fastest_peer(runs: &Runs) -> Option<(&'static str, f64)> {
    let against = |peer| Some((peer, runs.ratio([DEFAULT, peer], every, SECONDS)?));
    solvers::peers(Suite::Bounded)
        .filter(|peer| is_l_bfgs_b(peer))
        .filter_map(against)
        .max_by(|a, b| a.1.total_cmp(&b.1))
}

fn summary(runs: &Runs, check: &Runs) -> Table {
    let (base, timed) = (runs.base(SCIPY_L_BFGS_B), runs.with_times());
    let fastest = fastest_peer(runs).map_or(base, |(peer, _)| peer);
    let title = format!(
        "With bounds, on the suite / at other sizes and in other boxes. Calls are relative to {}, and time to {}",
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
    table
}

/// The failures of `solver` whose f is, to nine digits, no higher than that of some solution.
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

/// Where `ours` takes many more calls than some L-BFGS-B does to the same minimum.
fn much_dearer<'a>(runs: &'a Runs, ours: &'a str) -> impl Iterator<Item = Loss<'a>> {
    let loss = move |runs: &'a [Run]| {
        let solved = runs.iter().filter(|run| run.attempt.solved);
        let ours = solved.clone().find(|run| run.solver == ours)?;
        let is_level = |run: &&Run| !is_clearly_higher(ours, run) && !is_clearly_higher(run, ours);
        let rivals = solved.filter(|run| is_l_bfgs_b(&run.solver)).filter(is_level);
        let theirs = rivals.min_by_key(|run| run.attempt.counts.calls)?;
        Some(Loss { ours, theirs, ratio: CALLS(ours) / CALLS(theirs) })
    };
    runs.by_instance().filter_map(loss).filter(|loss| loss.ratio > MUCH_DEARER)
}

fn losses(runs: &Runs) -> Table {
    let [default, costly] =
        [DEFAULT, COSTLY].map(|ours| listed(much_dearer(runs, ours).map(|loss| loss.to_string())));
    let outright = runs.losses(DEFAULT, solvers::is_peer, CALLS).outright("some peer");
    let text = format!(
        "- Over {MUCH_DEARER} times an L-BFGS-B's calls to the same minimum, for the default: {default}. For a costly \
         objective: {costly}.\n- {}",
        outright.replace('\n', "\n- ")
    );
    Table::passage("bounds-losses", text)
}

fn headline(runs: &Runs) -> Option<Table> {
    let text = format!(
        "With bounds the default solves {} of {} problems, SciPy's L-BFGS-B {}, basin's {} and TAO {}. It makes {:.2} of \
         SciPy's calls and {:.2} of TAO's, and takes {:.2} of the time of the fastest L-BFGS-B.",
        runs.solved(DEFAULT, every)?,
        runs.by_instance().count(),
        runs.solved(SCIPY_L_BFGS_B, every)?,
        runs.solved(BASIN_L_BFGS_B, every)?,
        runs.solved(TAO, every)?,
        runs.ratio([DEFAULT, SCIPY_L_BFGS_B], every, CALLS)?,
        runs.ratio([DEFAULT, TAO], every, CALLS)?,
        fastest_peer(runs)?.1,
    );
    Some(Table::passage("bounds-headline", text))
}

fn targets(runs: &Runs) -> Table {
    let mut targets = Targets::new("the suite with bounds");
    for (ours, calls) in [(DEFAULT, 0.7), (MEMORY_11, 0.62)] {
        let solved = runs.solved(ours, every).map(|count| count as f64);
        targets.at_least(format!("{}: solved", name(ours)), solved, 63.0);
        let ratio = runs.ratio([ours, SCIPY_L_BFGS_B], every, CALLS);
        targets.at_most(format!("{}: calls ÷ SciPy L-BFGS-B's", name(ours)), ratio, calls);
    }
    let ran = runs.solved(COSTLY, every).and(fastest_peer(runs));
    let measure =
        format!("Costly objective: instances over {MUCH_DEARER} times an L-BFGS-B's calls");
    targets.at_most(measure, ran.map(|_| much_dearer(runs, COSTLY).count() as f64), 0.0);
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
    fn calls_are_compared_only_on_the_way_to_the_same_minimum() {
        // The default takes twice the peer's calls on the second instance, to a higher f.
        let mut runs = crate::results::tests::sample();
        assert_eq!(much_dearer(&runs, DEFAULT).count(), 0);
        runs.all[2].attempt.value = Some(0.0);
        assert_eq!(listed(much_dearer(&runs, DEFAULT).map(|loss| loss.to_string())), "b 2 (2.00)");
    }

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
