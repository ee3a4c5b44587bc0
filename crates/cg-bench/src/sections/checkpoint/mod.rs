//! What a checkpoint saves in calls, when a run is resumed or starts warm, and what its file costs.
//! Also the other features for objectives that take minutes.

mod costly;
mod resume;
mod save;
mod warm_start;

use crate::machine::CountAllocations;
use crate::selection::Selection;
use crate::solvers::{COSTLY, DEFAULT, FULL_MEMORY, MEMORY_11, name};
use crate::table::{Table, geometric_mean, mean_and_worst, worst};
use crate::targets::Targets;
use crate::team::Team;

pub fn run(
    selection: &Selection,
    team: &Team,
    count: CountAllocations,
) -> anyhow::Result<Vec<Table>> {
    let mut targets = Targets::new("checkpoints");
    let (mut resumes, mut warm_starts) = (resume::table(), warm_start::table());
    let title = "Ratios of calls: the mean, and in brackets the worst";
    let head = ["Solver", "Resumed ÷ unbroken", "Warm ÷ cold"];
    let mut brief = Table::new("checkpoint-brief", title, &head).for_the_docs();
    for solver in selection.own_solvers(&[DEFAULT, MEMORY_11, COSTLY, FULL_MEMORY]) {
        let resumed = resume::measure(&solver, &mut resumes)?;
        let warm = warm_start::measure(&solver, &mut warm_starts)?;
        for (measure, ratios, most) in
            [("resumed ÷ unbroken", &resumed, [1.15, 1.15]), ("warm ÷ cold", &warm, [0.5, 1.1])]
        {
            let subject = format!("{}: {measure}", name(&solver));
            let mean = geometric_mean(ratios.iter().copied());
            targets.at_most(format!("{subject}, mean"), mean, most[0]);
            targets.at_most(format!("{subject}, worst"), worst(ratios), most[1]);
        }
        brief.push([name(&solver), mean_and_worst(&resumed), mean_and_worst(&warm)]);
    }
    let saves = save::table(selection, count, &mut targets)?;
    let costly = costly::tables(team, &mut targets)?;
    Ok([resumes, warm_starts, saves, brief]
        .into_iter()
        .chain(costly)
        .chain([targets.table()])
        .collect())
}
