//! The suite with badly scaled variables: each is measured in a different unit.

use super::instances;
use crate::headline;
use crate::meter::Meter;
use crate::results::{CALLS, every};
use crate::runs::{Run, Runs};
use crate::selection::Selection;
use crate::solvers::{
    self, BASIN_L_BFGS, CG_DESCENT_0, DEFAULT, MEMORY_11, SCIPY_L_BFGS_B, Suite, TAO, UNSCALED,
    name,
};
use crate::table::{Table, geometric_mean, optional};
use crate::targets::Targets;
use crate::team::Team;
use std::path::Path;

pub fn run(selection: &Selection, team: &Team, out: &Path) -> anyhow::Result<Vec<Table>> {
    // The other peers do worse here than basin's L-BFGS, and their failures would add minutes.
    let peers = [CG_DESCENT_0, SCIPY_L_BFGS_B, BASIN_L_BFGS, TAO];
    let usual = [&[DEFAULT, MEMORY_11, UNSCALED][..], &peers].concat();
    let solvers = selection.field_of(team, &usual, Suite::Unconstrained);
    let runs = Runs::counted(team, &solvers, &instances::in_units(selection)?)?;
    runs.save(&out.join("units.csv"))?;

    let count = runs.by_instance().count();
    let head = ["Solver", &format!("Solved of {count}"), "Mean calls"];
    let mut table = Table::new("units", "With badly scaled variables", &head);
    for solver in &solvers {
        table.push([
            name(solver),
            runs.solved(solver, every).unwrap_or(0).to_string(),
            optional(mean_calls(&runs, solver)),
        ]);
    }
    table.notes.push(runs.losses(DEFAULT, solvers::is_peer, CALLS).worse_answers());

    let mut tables = Vec::from_iter(selection.each.then(|| runs.each_instance()));
    tables.extend([table, runs.faults()]);
    let against = |peer| Some((name(peer), mean_calls(&runs, DEFAULT)? / mean_calls(&runs, peer)?));
    let ratios = solvers::peers(Suite::Unconstrained).filter_map(against);
    tables.extend(headline::cost(headline::UNITS, ratios));
    if selection.has_whole_suites() {
        let mut targets = Targets::new("badly scaled variables");
        for (ours, least) in [(DEFAULT, 104.0), (MEMORY_11, 106.0)] {
            let solved = runs.solved(ours, every).map(|count| count as f64);
            targets.at_least(format!("{}: solved", name(ours)), solved, least);
            targets.at_most(format!("{}: mean calls", name(ours)), mean_calls(&runs, ours), 210.0);
        }
        tables.push(targets.table());
    }
    Ok(tables)
}

/// The geometric mean, in which a failure counts as the whole budget of calls.
fn mean_calls(runs: &Runs, solver: &str) -> Option<f64> {
    let calls = |run: &Run| if run.attempt.solved { CALLS(run) } else { Meter::BUDGET as f64 };
    geometric_mean(runs.of(solver).map(calls))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failure_costs_the_whole_budget() {
        // The calls are 1, 2, a failure and 100.
        let mean = mean_calls(&crate::results::tests::sample(), DEFAULT).unwrap();
        assert!((mean.powi(4) / 4e6 - 1.0).abs() < 1e-12);
    }
}
