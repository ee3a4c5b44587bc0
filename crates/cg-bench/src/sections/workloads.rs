//! Calls on regressions, tomography, molecules and a neural network. These objectives take far more
//! time than the solver does.

use crate::headline;
use crate::race::{Contestant, Entry, Race};
use crate::solvers::{COSTLY, DEFAULT, FULL_MEMORY, SCIPY_L_BFGS_B, TAO};
use crate::table::{Table, geometric_mean, optional, ratio};
use crate::targets::Targets;
use crate::team::{Python, Team};

const SOURCES: [&str; 4] = ["workload_race.py", "workloads.py", "first_pass.py", "tao.py"];

const SCIPY_BFGS: &str = "scipy-bfgs";
/// SciPy's two methods, with their default memory.
const SCIPY: [&str; 2] = [SCIPY_L_BFGS_B, SCIPY_BFGS];
const CONTESTANTS: [Contestant; 8] = [
    Contestant { id: COSTLY, name: "Costly objective", python: Python::Package },
    Contestant { id: DEFAULT, name: "Default", python: Python::Package },
    Contestant { id: FULL_MEMORY, name: "Full memory", python: Python::Package },
    Contestant { id: SCIPY_L_BFGS_B, name: "SciPy L-BFGS-B", python: Python::Peers },
    Contestant { id: "scipy-l-bfgs-b-100", name: "L-BFGS-B, 100 pairs", python: Python::Peers },
    Contestant { id: SCIPY_BFGS, name: "SciPy BFGS", python: Python::Peers },
    Contestant { id: TAO, name: "TAO bqnls", python: Python::Petsc },
    Contestant { id: "tao-bqnls-100", name: "TAO, 100 pairs", python: Python::Petsc },
];

pub fn run(team: &Team) -> anyhow::Result<Vec<Table>> {
    let Some(race) = Race::run(team, &SOURCES, &CONTESTANTS)? else { return Ok(Vec::new()) };
    let (to_tolerance, fixed_calls) =
        race.kinds().into_iter().partition(|(kind, _)| kind.tolerance.is_some());
    let results = Results { race: &race, to_tolerance, fixed_calls };
    Ok([results.table(), results.targets()].into_iter().chain(results.headline()).collect())
}

type Kinds<'a> = Vec<(&'a Entry, Vec<usize>)>;

struct Results<'a> {
    race: &'a Race,
    to_tolerance: Kinds<'a>,
    /// These get a fixed number of calls, and are compared by the f that they reach.
    fixed_calls: Kinds<'a>,
}

impl Results<'_> {
    fn ratios(&self, ours: &str, rivals: &[&str]) -> impl Iterator<Item = f64> {
        self.to_tolerance.iter().filter_map(move |(_, runs)| self.race.ratio(ours, rivals, runs))
    }

    /// `None` for a solver that did not run every kind.
    fn mean_ratio(&self, ours: &str, rivals: &[&str]) -> Option<f64> {
        let ratios: Vec<_> = self.ratios(ours, rivals).collect();
        geometric_mean(ratios.iter().copied()).filter(|_| ratios.len() == self.to_tolerance.len())
    }

    fn mean_value(&self, solver: &str, instances: &[usize]) -> Option<f64> {
        geometric_mean(instances.iter().filter_map(|&i| self.race.entry(solver, i)?.value))
    }

    fn table(&self) -> Table {
        let mut table =
            Table::new("workloads", "Mean calls to reach the tolerance", &["Workload", "n"]);
        table.head.extend(self.race.contestants().map(|one| one.name.to_owned()));
        let mut push = |name: String, n: String, cell: &dyn Fn(&str) -> String| {
            let cells = self.race.contestants().map(|one| cell(one.id));
            table.push([name, n].into_iter().chain(cells));
        };
        for (kind, runs) in &self.to_tolerance {
            push(kind.kind.clone(), kind.n.to_string(), &|id| {
                let failed =
                    runs.iter().any(|&i| self.race.entry(id, i).is_some_and(|run| !run.success));
                optional(self.race.mean_calls(&[id], runs)) + if failed { "†" } else { "" }
            });
        }
        let peers = self.race.peers();
        for (name, rivals) in
            [("Calls ÷ SciPy's best", &SCIPY[..]), ("Calls ÷ the best peer's", &peers)]
        {
            push(name.to_owned(), String::new(), &|id| optional(self.mean_ratio(id, rivals)));
        }
        for (kind, runs) in &self.fixed_calls {
            let name = format!("{}: f after {} calls", kind.kind, kind.calls);
            push(name, kind.n.to_string(), &|id| {
                self.mean_value(id, runs).map_or(optional(None), |f| format!("{f:.1e}"))
            });
        }
        table.notes.push(
            "The best solver is chosen separately on each instance. SciPy's best is L-BFGS-B with its default \
             memory, or BFGS. A † means that some run missed the tolerance, and is counted as 3000 calls. \
             TAO, and L-BFGS-B with 100 pairs, are given a large value in place of NaN, which would stop them."
                .to_owned(),
        );
        table
    }

    fn headline(&self) -> Option<Table> {
        let ratio = self.mean_ratio(COSTLY, &self.race.peers())?;
        headline::cost(headline::WORKLOADS, [("The best of SciPy and TAO on each problem", ratio)])
    }

    fn targets(&self) -> Table {
        let mut targets = Targets::new("the workloads");
        let mean = self.mean_ratio(COSTLY, &SCIPY);
        targets.at_most("Costly objective: calls ÷ SciPy's best", mean, 0.68);
        let worst = self.ratios(COSTLY, &SCIPY).reduce(f64::max);
        targets.at_most("The same for the worst kind", worst, 1.3);
        for (kind, runs) in &self.fixed_calls {
            let [ours, theirs] = [FULL_MEMORY, SCIPY_L_BFGS_B].map(|id| self.mean_value(id, runs));
            let measure = format!("Full memory on {}: f ÷ L-BFGS-B's", kind.kind);
            targets.at_most(measure, ratio(ours, theirs), 1e-3);
        }
        targets.table()
    }
}
