//! Calls and time to solve the suite of standard test problems.

use super::instances::{self, SMALL, STARTS};
use crate::headline;
use crate::report::RUNS_FILE;
use crate::results::{CALLS, SECONDS, WEIGHTED, every, loss_table};
use crate::runs::{Run, Runs};
use crate::selection::Selection;
use crate::solvers::{self, CG_DESCENT_0, CG_DESCENT_11, DEFAULT, MEMORY_11, name};
use crate::table::{Table, listed, optional};
use crate::targets::Targets;
use crate::team::Team;
use std::path::Path;

const CG_DESCENTS: [&str; 2] = [CG_DESCENT_0, CG_DESCENT_11];

pub fn run(
    selection: &Selection,
    solvers: &[String],
    team: &Team,
    out: &Path,
) -> anyhow::Result<Vec<Table>> {
    let instances = instances::suite(selection, selection.suite_size, selection.frequency.get())?;
    let runs = Runs::timed(team, solvers, &instances, selection.rounds.get())?;
    runs.save(&out.join(RUNS_FILE))?;
    let timed = runs.with_times();

    let mut tables = Vec::from_iter(selection.each.then(|| runs.each_instance()));
    tables.extend([summary(&runs, &timed), time_ratios(&timed), slowest(&runs)]);
    tables.extend([losses(&runs, &timed), runs.faults()]);
    tables.extend(headline::cost(headline::SUITE_CALLS, runs.against_peers(CALLS)));
    tables.extend(headline::cost(headline::SUITE_TIME, timed.against_peers(SECONDS)));
    tables.extend(selection.has_whole_suites().then(|| targets(&timed)));
    Ok(tables)
}

fn is_small(run: &Run) -> bool {
    run.instance.n <= SMALL
}

/// The solved count from each start, as "130 / 127".
pub fn solved_by_start(runs: &Runs, solver: &str) -> String {
    STARTS.map(|start| runs.solved(solver, start).unwrap_or(0).to_string()).join(" / ")
}

pub fn ratio_by_start(runs: &Runs, pair: [&str; 2], cost: crate::results::Cost) -> String {
    STARTS.map(|start| optional(runs.ratio(pair, start, cost))).join(" / ")
}

fn summary(runs: &Runs, timed: &Runs) -> Table {
    let base = runs.base(CG_DESCENT_0);
    let title = format!(
        "Results from the standard start / from the perturbed start. Costs are relative to {}",
        name(base)
    );
    let solved = format!("Solved of {}", runs.by_instance().count() / STARTS.len());
    let mut table = Table::new("suite", title, &["Solver", &solved, "Calls", "nf + 2ng", "Time"]);
    for solver in &runs.solvers {
        let ratios = [(runs, CALLS), (runs, WEIGHTED), (timed, SECONDS)]
            .map(|(runs, cost)| ratio_by_start(runs, [solver, base], cost));
        table.push([name(solver), solved_by_start(runs, solver)].into_iter().chain(ratios));
    }
    table
}

fn time_ratios(runs: &Runs) -> Table {
    let (large, small) = (format!("n > {SMALL}"), format!("n ≤ {SMALL}"));
    let head =
        ["Other solver", "Solved by both", "Default is faster", "Ratio on all", &large, &small];
    let mut table = Table::new(
        "suite-ratios",
        "The default's time divided by that of each other solver",
        &head,
    );
    for other in runs.solvers.iter().filter(|solver| *solver != DEFAULT) {
        let pair = [DEFAULT, other];
        table.push([
            name(other),
            runs.both_solve(pair).count().to_string(),
            runs.both_solve(pair)
                .filter(|(ours, theirs)| SECONDS(ours) < SECONDS(theirs))
                .count()
                .to_string(),
            optional(runs.ratio(pair, every, SECONDS)),
            optional(runs.ratio(pair, |run| !is_small(run), SECONDS)),
            optional(runs.ratio(pair, is_small, SECONDS)),
        ]);
    }
    table
}

fn slowest(runs: &Runs) -> Table {
    let losses = runs.losses(DEFAULT, |solver| CG_DESCENTS.contains(&solver), SECONDS);
    // Small and large problems are slow for different reasons, so the table shows some of each.
    let worst = |small, count| {
        losses.costlier.iter().filter(move |loss| is_small(loss.ours) == small).take(count)
    };
    let title = "The instances on which the default is slowest, relative to the faster CG_DESCENT";
    loss_table(title, worst(false, 12).chain(worst(true, 6)))
}

/// Says in a few sentences where any peer does better than the default.
fn losses(runs: &Runs, timed: &Runs) -> Table {
    const NAMED: usize = 3;
    let losses = timed.losses(DEFAULT, solvers::is_peer, SECONDS);
    let on_size = |small: bool, size: &str| {
        let solved = runs.solved(DEFAULT, |run| is_small(run) == small).unwrap_or(0);
        let lost: Vec<_> =
            losses.costlier.iter().filter(|loss| is_small(loss.ours) == small).collect();
        let worst = listed(lost.iter().take(NAMED).map(|loss| loss.to_string()));
        format!(
            "- The default solves {solved} instances with n {size} {SMALL}, and some peer is faster on {} of them. \
             The largest ratios of our time to the peer's are on: {worst}.\n",
            lost.len()
        )
    };
    let worse = runs.losses(DEFAULT, solvers::is_peer, CALLS).worse_answers();
    let text = [on_size(false, ">"), on_size(true, "≤"), worse].concat();
    Table { notes: vec![text], ..Table::new("suite-losses", "Where a peer does better", &[]) }
}

fn targets(runs: &Runs) -> Table {
    let mut targets = Targets::new("the suite");
    for (k, start) in ["standard", "perturbed"].into_iter().enumerate() {
        for (ours, solved) in [(DEFAULT, [130.0, 127.0]), (MEMORY_11, [131.0, 128.0])] {
            let count = runs.solved(ours, STARTS[k]).map(|count| count as f64);
            targets.at_least(format!("{}, {start} starts: solved", name(ours)), count, solved[k]);
        }
    }
    for (ours, most) in [(DEFAULT, 0.29), (MEMORY_11, 0.3)] {
        let ratio = runs.ratio([ours, CG_DESCENT_0], every, CALLS);
        targets.at_most(format!("{}: calls ÷ CG_DESCENT's", name(ours)), ratio, most);
    }
    for peer in CG_DESCENTS {
        let ratio = runs.ratio([DEFAULT, peer], every, SECONDS);
        targets.at_most(format!("Default: time ÷ {}", name(peer)), ratio, 0.45);
    }
    for peer in runs.solvers.iter().filter(|solver| solvers::is_peer(solver)) {
        let ratio = runs.ratio([DEFAULT, peer], is_small, SECONDS);
        targets.at_most(format!("Default: time for n ≤ {SMALL} ÷ {}", name(peer)), ratio, 1.0);
    }
    targets.table()
}
