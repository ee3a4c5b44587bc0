//! A whole solve at n = 2, where set-up and dispatch dominate.

use crate::instance::Instance;
use crate::job::Job;
use crate::results::{CALLS, SECONDS, every};
use crate::runs::Runs;
use crate::selection::Selection;
use crate::solvers::{
    CG_DESCENT_0, CG_DESCENT_11, COSTLY, DEFAULT, FULL_MEMORY, MEMORY_11, WORKSPACE, name,
};
use crate::table::{Table, optional};
use crate::targets::Targets;
use crate::team::Team;
use std::time::Duration;

pub fn run(selection: &Selection, team: &Team) -> anyhow::Result<Vec<Table>> {
    let solvers =
        selection.timed_field(team, &[DEFAULT, WORKSPACE, MEMORY_11, COSTLY, FULL_MEMORY, "dk"]);
    let runs = Runs::made_by(&solvers, &[Instance::rosenbrock()], |jobs| {
        let longer = |job: &Job| Job { repeat_for: Duration::from_millis(10), ..job.clone() };
        team.take_turns(
            &jobs.iter().map(longer).collect::<Vec<_>>(),
            selection.rounds_at(2),
            |_, _| true,
        )
    })?;

    let head = ["Solver", "µs", "Iterations", "Calls", "ns per call"];
    let mut table = Table::new("small", "A whole solve of Rosenbrock's function, n = 2", &head);
    for run in &runs.all {
        let if_solved = |value: f64| optional(run.attempt.solved.then_some(value));
        table.push([
            name(&run.solver),
            if_solved(1e6 * SECONDS(run)),
            run.attempt.iterations.to_string(),
            CALLS(run).to_string(),
            if_solved(1e9 * SECONDS(run) / CALLS(run)),
        ]);
    }
    let mut targets = Targets::new("Rosenbrock's function");
    for peer in [CG_DESCENT_0, CG_DESCENT_11] {
        targets.at_most(
            format!("Time ÷ {}", name(peer)),
            runs.ratio([DEFAULT, peer], every, SECONDS),
            1.0,
        );
    }
    Ok(vec![table, targets.table()])
}
