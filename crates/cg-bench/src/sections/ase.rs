//! Force calls to relax atoms, beside ASE's own optimisers.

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
        targets.at_most(format!("fmax {fmax}: force calls ÷ BFGS's"), bfgs, 0.45);
        targets.at_most(format!("fmax {fmax}: force calls ÷ the best on each"), best, 0.85);
    }
    targets.at_most("Failures", Some(failures(&race, OURS, &all) as f64), 0.0);
    let each = table(&race, "ase-each", "Structure", &kinds);
    let tables = [each, table(&race, "ase", "fmax", &tolerances), targets.table()];
    Ok(tables.into_iter().chain(headline(&race, &all)).collect())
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
    let mut table =
        Table::new(key, "Mean force calls, and any failures in brackets", &[grouped_by]);
    table.head.extend(race.contestants().map(|one| format!("`{}`", one.name)));
    table.head.extend(["Ours ÷ `BFGS`", "÷ the best on each"].map(str::to_owned));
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

fn headline(race: &Race, all: &[usize]) -> Option<Table> {
    let text = format!(
        "To relax atoms in ASE it takes {:.2} of the force calls of `BFGS`, and {:.2} of those of the best of five \
         optimisers on each structure.",
        race.ratio(OURS, &[BFGS], all)?,
        race.ratio(OURS, &PEERS, all)?,
    );
    Some(Table::passage("ase-headline", text))
}
