//! How often a wrong answer is reported as a success under default options, and how many calls our
//! check of a minimum adds.

use super::endings::{self, CONTESTANTS, ENDINGS, Ending, FALSE_SUCCESS, OURS, RIGHT};
use super::instances::{self, SMALL};
use crate::headline;
use crate::instance::Instance;
use crate::meter::Meter;
use crate::race::{Contestant, Entry, Race};
use crate::selection::Selection;
use crate::solvers::{DEFAULT, MEMORY_11, library, name};
use crate::table::{Table, geometric_mean, optional, ratio};
use crate::targets::Targets;
use crate::team::{Python, Team};
use rayon::prelude::*;

const SOURCES: [&str; 4] = ["verdict_race.py", "verdict_models.py", "fit_race.py", "fit_models.py"];
const LEAN: Contestant =
    Contestant { id: "lean", name: "The same with `method=\"CG\"`", python: Python::Package };

pub fn run(selection: &Selection, team: &Team) -> anyhow::Result<Vec<Table>> {
    let mut targets = Targets::new("verdicts");
    let mut tables = vec![cost_of_check(selection, &mut targets)?];
    if let Some(race) = Race::run(team, &SOURCES, &CONTESTANTS)? {
        let all: Vec<_> = race.instances().collect();
        let [right, wrong] = [RIGHT, FALSE_SUCCESS].map(|end| count(&race, OURS, end, &all) as f64);
        targets.at_least("Right, reports success", Some(right), 315.0);
        targets.at_most("Wrong, reports success", Some(wrong), 0.0);
        tables.push(deceptive(&race, &all));
        tables.extend(headline(&race, &all));
    }
    let sources = [&["units_race.py"], &SOURCES[..]].concat();
    if let Some(race) = Race::run(team, &sources, &[CONTESTANTS[0], LEAN, CONTESTANTS[1]])? {
        tables.push(other_units(&race, &mut targets));
    }
    tables.push(targets.table());
    Ok(tables)
}

/// The script's `value` is the error in f, as a multiple of the largest error that counts as right.
fn count(race: &Race, solver: &str, wanted: Ending, instances: &[usize]) -> usize {
    let ending = |run: &Entry| Ending {
        right: run.value.is_some_and(|excess| excess <= 1.0),
        success: run.success,
    };
    instances.iter().filter(|&&i| race.entry(solver, i).map(ending) == Some(wanted)).count()
}

fn row(race: &Race, one: &Contestant, instances: &[usize], calls: Option<f64>) -> Vec<String> {
    let counts = ENDINGS.map(|(_, ending)| count(race, one.id, ending, instances).to_string());
    [one.name.to_owned()].into_iter().chain(counts).chain([optional(calls)]).collect()
}

fn deceptive(race: &Race, all: &[usize]) -> Table {
    let title =
        format!("{} runs on {} families of deceptive problems", all.len(), race.kinds().len());
    let mut table = Table::new("verdicts", title, &endings::head("Mean calls"));
    for one in race.contestants() {
        table.push(row(race, one, all, race.mean_calls(&[one.id], all)));
    }
    table
}

fn headline(race: &Race, all: &[usize]) -> Option<Table> {
    let wrong = |id| count(race, id, FALSE_SUCCESS, all);
    let best = race.rivals().map(|one| (one.name, wrong(one.id))).min_by_key(|peer| peer.1)?;
    Some(headline::count(headline::VERDICTS, all.len(), wrong(OURS), best))
}

fn other_units(race: &Race, targets: &mut Targets) -> Table {
    let (mut plain, mut others) = (Vec::new(), Vec::new());
    for (_, instances) in race.kinds() {
        plain.push(instances[0]);
        others.extend(&instances[1..]);
    }
    let title = format!("{} runs on {} large problems in other units", others.len(), plain.len());
    let mut table =
        Table::new("verdicts-units", title, &endings::head("Calls ÷ those in the original units"));
    for one in race.contestants() {
        let calls = ratio(race.mean_calls(&[one.id], &others), race.mean_calls(&[one.id], &plain));
        table.push(row(race, one, &others, calls));
        if !one.is_peer() {
            let wrong = count(race, one.id, FALSE_SUCCESS, &others) as f64;
            targets.at_most(
                format!("{}: false successes in other units", one.name),
                Some(wrong),
                0.0,
            );
            targets.at_most(
                format!("{}: calls ÷ those in the original units", one.name),
                calls,
                1.25,
            );
        }
    }
    table
}

fn cost_of_check(selection: &Selection, targets: &mut Targets) -> anyhow::Result<Table> {
    let title = "Calls with no tolerance given, divided by calls with a tolerance of 1e-6, where both runs converge";
    let mut table = Table::new(
        "check-cost",
        title,
        &["Solver", "n > 100", "n ≤ 100", "Instances that converge only with 1e-6"],
    );
    let suite = instances::suite(selection, selection.suite_size, selection.frequency.get())?;
    for solver in selection.own_solvers(&[DEFAULT, MEMORY_11]) {
        let checked = library::minimizer(&solver)?.max_evaluations(Meter::BUDGET);
        let both = [checked.clone().gradient_tolerance(1e-6), checked];
        let calls = |instance: &Instance| -> anyhow::Result<_> {
            let task = instance.set_up()?;
            let solve = |with: &cg_solver::Minimizer| {
                with.minimize(task.start.clone(), |x, g| task.evaluate(x, g)).ok()
            };
            Ok(both.each_ref().map(|with| {
                solve(with).filter(|out| out.converged()).map(|out| out.evaluations as f64)
            }))
        };
        let runs =
            suite.par_iter().with_max_len(1).map(calls).collect::<anyhow::Result<Vec<_>>>()?;
        let [large, small] = [true, false].map(|is_large| {
            let chosen =
                suite.iter().zip(&runs).filter(|(instance, _)| (instance.n > SMALL) == is_large);
            geometric_mean(chosen.filter_map(|(_, [plain, checked])| ratio(*checked, *plain)))
        });
        let lost =
            runs.iter().filter(|[plain, checked]| plain.is_some() && checked.is_none()).count();
        table.push([name(&solver), optional(large), optional(small), lost.to_string()]);
        targets.at_most(format!("{}: the check's cost, n > 100", name(&solver)), large, 1.15);
        targets.at_most(format!("{}: the check's cost, n ≤ 100", name(&solver)), small, 1.5);
    }
    Ok(table)
}
