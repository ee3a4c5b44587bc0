//! The force evaluations needed to relax atomic structures, compared with ASE's own optimisers.

use crate::race::{Contestant, Race};
use crate::table::{Table, optional};
use crate::targets::Targets;
use crate::team::{Python, Team};

const OURS: &str = "CGSolver";
const BFGS: &str = "BFGS";
const PEERS: [&str; 5] = [BFGS, "LBFGS", "BFGSLineSearch", "FIRE", "PreconLBFGS"];

pub fn run(team: &Team) -> anyhow::Result<Vec<Table>> {
    let field = [(OURS, Python::Package)].into_iter().chain(PEERS.map(|id| (id, Python::Peers)));
    let field: Vec<_> = field.map(|(id, python)| Contestant { id, name: id, python }).collect();
    let Some(race) = Race::run(team, &["ase_race.py"], &field)? else { return Ok(Vec::new()) };

    let kinds = race.kinds().into_iter().map(|(kind, runs)| (kind.kind.clone(), runs)).collect();
    let (all, tolerances) = (race.instances().collect::<Vec<_>>(), by_tolerance(&race));
    let mut targets = Targets::new("relaxing atoms");
    for (fmax, runs) in &tolerances {
        let [bfgs, best] = [&[BFGS][..], &PEERS].map(|rivals| race.ratio(OURS, rivals, runs));
        targets.at_most(format!("fmax {fmax}: evaluations ÷ BFGS's"), bfgs, 0.45);
        targets.at_most(
            format!("fmax {fmax}: evaluations ÷ the best on each structure"),
            best,
            0.85,
        );
    }
    targets.at_most("Failures", Some(failures(&race, OURS, &all) as f64), 0.0);
    let each = table(&race, "ase-each", "Structure", &kinds);
    Ok(vec![table(&race, "ase", "fmax", &tolerances), each, targets.table()])
}

/// Sets of instances, each under its name.
type Groups = Vec<(String, Vec<usize>)>;

fn by_tolerance(race: &Race) -> Groups {
    let mut groups = Groups::new();
    for i in race.instances() {
        let Some(fmax) = race.entries(i).find_map(|entry| entry.tolerance) else { continue };
        match groups.iter_mut().find(|(name, _)| *name == fmax.to_string()) {
            Some((_, instances)) => instances.push(i),
            None => groups.push((fmax.to_string(), vec![i])),
        }
    }
    groups
}

fn failures(race: &Race, solver: &str, instances: &[usize]) -> usize {
    instances.iter().filter_map(|&i| race.entry(solver, i)).filter(|run| !run.success).count()
}

fn table(race: &Race, key: &'static str, grouped_by: &str, groups: &Groups) -> Table {
    let mut table = Table::new(
        key,
        "Mean force evaluations, with the number of failures in brackets",
        &[grouped_by],
    );
    table.head.extend(race.contestants().map(|one| format!("`{}`", one.name)));
    table.head.extend(["Ours ÷ `BFGS`", "Ours ÷ the best on each structure"].map(str::to_owned));
    for (name, runs) in groups {
        let calls = race.contestants().map(|one| {
            let mean = optional(race.mean_calls(&[one.id], runs));
            match failures(race, one.id, runs) {
                0 => mean,
                count => format!("{mean} ({count})"),
            }
        });
        let ratios = [&[BFGS][..], &PEERS].map(|rivals| optional(race.ratio(OURS, rivals, runs)));
        table.push([name.clone()].into_iter().chain(calls).chain(ratios));
    }
    table
}
