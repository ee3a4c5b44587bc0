//! Calls and time to solution on the suite.

use super::instances::{self, RECORDED, SMALL, STARTS};
use crate::results::{CALLS, SECONDS, WEIGHTED, every, loss_table};
use crate::runs::{Record, Run, Runs};
use crate::selection::Selection;
use crate::solvers::{self, CG_DESCENT_0, CG_DESCENT_11, COSTLY, DEFAULT, MEMORY_11, name};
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
    runs.save(&out.join("runs.csv"))?;
    let timed = runs.with_times();

    let mut tables = Vec::from_iter(selection.each.then(|| runs.each_instance()));
    tables.extend([slowest(&runs), runs.higher_values(), runs.faults()]);
    tables.push(runs.against_record(&Record::read(RECORDED)?));
    tables.extend([summary(&runs, &timed), time_ratios(&timed), headline(&runs, &timed)]);
    tables.push(losses(&runs, &timed));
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
    let title = format!("From standard / perturbed starts, relative to {}", name(base));
    let solved = format!("Solved of {}", runs.by_instance().count() / STARTS.len());
    let mut table = Table::new("suite", title, &["Solver", &solved, "Calls", "nf + 2ng", "Time"]);
    for solver in &runs.solvers {
        let ratios = [(runs, CALLS), (runs, WEIGHTED), (timed, SECONDS)]
            .map(|(runs, cost)| ratio_by_start(runs, [solver, base], cost));
        table.push([name(solver), solved_by_start(runs, solver)].into_iter().chain(ratios));
    }
    table
}

fn headline(runs: &Runs, timed: &Runs) -> Table {
    let base = runs.base(CG_DESCENT_0);
    let solved = format!("Solved of {}", runs.by_instance().count());
    let mut table = Table::new("suite-headline", "", &["Solver", &solved, "Calls", "Time"]);
    for solver in &runs.solvers {
        let ratios = [(runs, CALLS), (timed, SECONDS)]
            .map(|(runs, cost)| optional(runs.ratio([solver, base], every, cost)));
        let solved = runs.solved(solver, every).unwrap_or(0).to_string();
        let label = match solver.as_str() {
            DEFAULT => "**`Minimizer::new()`**".to_owned(),
            MEMORY_11 => "**`.memory(11)`**".to_owned(),
            COSTLY => "**`.costly_objective()`**".to_owned(),
            _ => name(solver),
        };
        table.push([label, solved].into_iter().chain(ratios));
    }
    table.for_the_docs()
}

fn time_ratios(runs: &Runs) -> Table {
    let (large, small) = (format!("n > {SMALL}"), format!("n ≤ {SMALL}"));
    let head = ["Against", "Both solve", "Default faster", "All", &large, &small];
    let mut table = Table::new("suite-ratios", "The default's time over each other's", &head);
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
    // Small and large problems are slow for different reasons, so neither may crowd out the other.
    let worst = |small, count| {
        losses.dearer.iter().filter(move |loss| is_small(loss.ours) == small).take(count)
    };
    let title = "Where the default is slowest against the faster CG_DESCENT";
    let mut table = loss_table("suite-slowest", title, worst(false, 12).chain(worst(true, 6)));
    table.notes.push(losses.outright("CG_DESCENT"));
    table
}

/// The same in a few sentences, against all the peers at once.
fn losses(runs: &Runs, timed: &Runs) -> Table {
    const NAMED: usize = 3;
    let losses = timed.losses(DEFAULT, solvers::is_peer, SECONDS);
    let on_size = |small: bool, size: &str| {
        let solved = runs.solved(DEFAULT, |run| is_small(run) == small).unwrap_or(0);
        let lost: Vec<_> =
            losses.dearer.iter().filter(|loss| is_small(loss.ours) == small).collect();
        let worst = listed(lost.iter().take(NAMED).map(|loss| loss.to_string()));
        format!(
            "- Of the {solved} instances with n {size} {SMALL} that the default solves, some peer is faster on {}. \
             The worst, with the ratio of times: {worst}.\n",
            lost.len()
        )
    };
    let outright =
        runs.losses(DEFAULT, solvers::is_peer, CALLS).outright("some peer").replace('\n', "\n- ");
    Table::passage(
        "suite-losses",
        format!("{}{}- {outright}", on_size(false, ">"), on_size(true, "≤")),
    )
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
