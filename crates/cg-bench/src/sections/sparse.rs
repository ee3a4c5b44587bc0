//! Calls and time on problems with sparse Hessians. The solver is given the Hessian, only its pattern
//! of nonzeros, or neither.

use crate::headline;
use crate::race::{Contestant, Race};
use crate::solvers::{SCIPY_L_BFGS_B, name};
use crate::table::{Table, figure, geometric_mean, optional, ratio, worst};
use crate::targets::Targets;
use crate::team::{Python, Team};

const SOURCES: [&str; 3] = ["sparse_race.py", "sparse_models.py", "first_pass.py"];

const NONE: &str = "none";
const FOUND: &str = "found";
const PATTERN: &str = "pattern";
const HESSIAN: &str = "hessian";
/// The first four are not given the Hessian.
const CONTESTANTS: [Contestant; 9] = [
    Contestant { id: FOUND, name: "Default", python: Python::Package },
    Contestant { id: PATTERN, name: "Pattern given", python: Python::Package },
    Contestant { id: NONE, name: "`hess_sparsity=False`", python: Python::Package },
    Contestant { id: SCIPY_L_BFGS_B, name: "SciPy L-BFGS-B", python: Python::Peers },
    Contestant { id: HESSIAN, name: "Hessian given", python: Python::Package },
    Contestant { id: "scipy-trust-constr", name: "SciPy trust-constr", python: Python::Peers },
    Contestant { id: "scipy-newton-cg", name: "SciPy Newton-CG", python: Python::Peers },
    Contestant { id: "tao-bnls", name: "TAO bnls", python: Python::Petsc },
    Contestant { id: "tao-bntr", name: "TAO bntr", python: Python::Petsc },
];

/// A run has solved its problem once f − f* ≤ `LEFT`·(f₀ − f*), where f* is the lowest f known.
const LEFT: f64 = 1e-8;
/// The script's limit on calls, which is the cost of a run that fails.
const BUDGET: f64 = 10_000.0;
const GROWN: &str = ", ten times the size";

pub fn run(team: &Team) -> anyhow::Result<Vec<Table>> {
    let Some(race) = Race::run(team, &SOURCES, &CONTESTANTS)? else { return Ok(Vec::new()) };
    let (by_gradient, by_hessian) = CONTESTANTS.split_at(4);
    let mut found = table(
        &race,
        "sparse",
        "Calls, with CPU seconds in brackets, when the Hessian is not given",
        by_gradient,
    );
    found.notes.push(
        "A † marks a run that did not solve the problem. The means count it as 10,000 calls, with the time that it took.".to_owned(),
    );
    let given = table(
        &race,
        "sparse-given",
        "Calls, with CPU seconds in brackets, when the Hessian is given",
        by_hessian,
    );
    Ok([found, given, targets(&race)].into_iter().chain(headline(&race)).collect())
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Cost {
    calls: f64,
    seconds: f64,
    is_solved: bool,
}

fn cost(race: &Race, solver: &str, instance: usize) -> Option<Cost> {
    let entry = race.entry(solver, instance)?;
    let values = || race.entries(instance).flat_map(|entry| &entry.records).map(|record| record.2);
    let (start, lowest) = (values().next()?, entry.lowest.or(values().reduce(f64::min))?);
    Some(match entry.records.iter().find(|record| record.2 - lowest <= LEFT * (start - lowest)) {
        Some(&(calls, seconds, _)) => Cost { calls: calls as f64, seconds, is_solved: true },
        None => Cost { calls: BUDGET, seconds: entry.records.last()?.1, is_solved: false },
    })
}

/// The ratio of the two solvers' costs on each model that both have run.
fn ratios(race: &Race, [ours, theirs]: [&str; 2], of: fn(Cost) -> f64) -> Vec<f64> {
    let on = |i| ratio(cost(race, ours, i).map(of), cost(race, theirs, i).map(of));
    race.instances().filter_map(on).collect()
}

fn table(race: &Race, key: &'static str, title: &str, field: &[Contestant]) -> Table {
    let mut table = Table::new(key, title, &["Model", "n"]);
    table.head.extend(field.iter().map(|one| one.name.to_owned()));
    for instance in race.instances() {
        let Some(entry) = race.entry(field[0].id, instance) else { continue };
        let cell = |one: &Contestant| match cost(race, one.id, instance) {
            Some(Cost { calls, seconds, is_solved: true }) => format!("{calls} ({seconds:.2} s)"),
            Some(Cost { seconds, .. }) => format!("† ({} s)", figure(seconds)),
            None => optional(None),
        };
        table.push(
            [entry.kind.replace('_', " "), entry.n.to_string()]
                .into_iter()
                .chain(field.iter().map(cell)),
        );
    }
    table
}

fn targets(race: &Race) -> Table {
    let mut targets = Targets::new("sparse Hessians");
    let mean = |ratios: &[f64]| geometric_mean(ratios.iter().copied());
    let calls = ratios(race, [FOUND, NONE], |cost| cost.calls);
    targets.at_most("Default: calls ÷ those with `hess_sparsity=False`", mean(&calls), 0.25);
    targets.at_most("The same on the worst model", worst(&calls), 1.3);
    let given = ratios(race, [PATTERN, NONE], |cost| cost.calls);
    targets.at_most("Pattern given: calls ÷ those with `hess_sparsity=False`", mean(&given), 0.06);
    let seconds = ratios(race, [FOUND, SCIPY_L_BFGS_B], |cost| cost.seconds);
    targets.at_most("Default: time ÷ L-BFGS-B's", mean(&seconds), 0.4);
    targets.at_most("The same on the worst model", worst(&seconds), 1.5);
    let kinds = race.kinds();
    let calls_on = |name: &str| {
        let (_, instances) = kinds.iter().find(|(entry, _)| entry.kind == name)?;
        cost(race, FOUND, instances[0]).map(|cost| cost.calls)
    };
    for (entry, _) in &kinds {
        if let Some(usual) = entry.kind.strip_suffix(GROWN) {
            let growth = ratio(calls_on(&entry.kind), calls_on(usual));
            targets.at_most(
                format!("{}: calls ÷ those at the usual size", entry.kind),
                growth,
                2.0,
            );
        }
    }
    targets.table()
}

fn headline(race: &Race) -> Option<Table> {
    let calls = ratios(race, [FOUND, SCIPY_L_BFGS_B], |cost| cost.calls);
    headline::cost(headline::SPARSE, [(name(SCIPY_L_BFGS_B), geometric_mean(calls.into_iter())?)])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::race::{Entry, tests::race};

    #[test]
    fn a_run_is_judged_by_the_lowest_value_of_any() {
        let run = |records: &[_]| [Some(Entry { records: records.to_vec(), ..Entry::default() })];
        let ours = run(&[(1, 0.0, 1.0), (7, 0.5, 1e-9), (9, 0.6, 0.0)]);
        let race = race(&[(FOUND, &ours), (NONE, &run(&[(1, 0.0, 1.0), (50, 2.0, 1e-7)]))]);
        assert_eq!(cost(&race, FOUND, 0), Some(Cost { calls: 7.0, seconds: 0.5, is_solved: true }));
        assert_eq!(
            cost(&race, NONE, 0),
            Some(Cost { calls: BUDGET, seconds: 2.0, is_solved: false })
        );
    }
}
