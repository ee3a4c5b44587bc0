//! The time of the Python package and of SciPy on NumPy objectives. Python times each whole solve.

use crate::selection::Selection;
use crate::table::{Table, figure, mean_and_worst, size, worst};
use crate::targets::Targets;
use crate::team::{Python, Team};
use crate::{set_up, worker};
use serde::Deserialize;
use std::process::Command;

const SIZES: [usize; 3] = [10, 1000, 100_000];
const MOST_ARRAYS: f64 = 3.0;

/// What `package_times.py` prints.
#[derive(Deserialize)]
struct Measurements {
    rows: Vec<Row>,
    /// Without bounds, and with them.
    arrays: [f64; 2],
}

#[derive(Deserialize)]
struct Row {
    objective: String,
    n: usize,
    bounded: bool,
    scipy_10: Timing,
    scipy_5: Timing,
    costly: Timing,
    lean: Timing,
    through_scipy: Timing,
    memory_10: Timing,
}

#[derive(Deserialize)]
struct Timing {
    seconds: f64,
    calls: usize,
    solved: bool,
}

impl Timing {
    /// The ratio of times. It is infinite if our run missed the tolerance, but not if the peer's did.
    fn against(&self, peer: &Self) -> f64 {
        if self.solved { self.seconds / peer.seconds } else { f64::INFINITY }
    }
}

/// Each way to call the package, with the target for the ratio of its time to SciPy's.
const OURS: [(&str, f64); 4] =
    [("`None`", 0.5), ("`\"CG\"`", 0.333), ("`scipy_method`", 0.5), ("`\"L-BFGS-B\"`", 0.333)];

impl Row {
    fn faster_scipy(&self) -> &Timing {
        if self.scipy_5.seconds < self.scipy_10.seconds { &self.scipy_5 } else { &self.scipy_10 }
    }

    /// In the order of [`OURS`]. `"L-BFGS-B"` keeps 10 pairs, so it is compared with SciPy's 10.
    fn ratios(&self) -> [f64; 4] {
        [
            self.costly.against(self.faster_scipy()),
            self.lean.against(self.faster_scipy()),
            self.through_scipy.against(self.faster_scipy()),
            self.memory_10.against(&self.scipy_10),
        ]
    }

    fn cells(&self) -> impl Iterator<Item = String> {
        let milliseconds = |timing: &Timing| {
            format!("{}{}", figure(1e3 * timing.seconds), if timing.solved { "" } else { "*" })
        };
        let calls = [&self.scipy_10, &self.costly, &self.lean, &self.memory_10]
            .map(|t| t.calls.to_string());
        [size(self.n), if self.bounded { "yes" } else { "no" }.to_owned(), self.objective.clone()]
            .into_iter()
            .chain([&self.scipy_10, &self.scipy_5].map(milliseconds))
            .chain(self.ratios().map(figure))
            .chain([calls.join(" / ")])
    }
}

pub fn run(selection: &Selection, team: &Team) -> anyhow::Result<Vec<Table>> {
    let Some(interpreter) = team.interpreter(Python::Package) else { return Ok(Vec::new()) };
    let mut script = worker::at_its_fastest(Command::new(interpreter));
    script.arg(set_up::python_file("package_times.py")).arg(selection.rounds.to_string());
    script.args(selection.sizes_or(&SIZES).iter().map(ToString::to_string));
    let measured: Measurements = serde_json::from_str(&set_up::output(&mut script)?)?;
    let mut script = worker::at_its_fastest(Command::new(interpreter));
    script.arg(set_up::python_file("long_runs.py"));
    let [per_call, warm_time, warm_calls]: [f64; 3] =
        serde_json::from_str(&set_up::output(&mut script)?)?;
    let text = format!(
        "In a run of 8000 calls at n = 5000, a call with `None` takes {per_call:.2} of the time of one \
         with SciPy's L-BFGS-B. A sequence of 60 solves at n = 2e4 with warm starts takes {warm_time:.2} of \
         the time, and {warm_calls:.2} of the calls, of the same sequence without them."
    );
    let mut targets = targets(&measured);
    targets.at_most("Time per call in a long run ÷ SciPy's", Some(per_call), 1.5);
    targets.at_most("Time of 60 solves with warm starts ÷ without", Some(warm_time), 1.0);
    let long_runs = Table::passage("python-long-runs", text);
    Ok(vec![times(&measured), brief(&measured), long_runs, targets.table()])
}

fn times(measured: &Measurements) -> Table {
    let title = "The time of SciPy's L-BFGS-B, and then our time divided by it, for each `method`";
    let head = ["n", "Bounds", "Objective", "SciPy, 10 pairs, ms", "5 pairs, ms"];
    let mut table =
        Table::new("python", title, &[&head[..], &OURS.map(|(name, _)| name), &["Calls"]].concat());
    measured.rows.iter().for_each(|row| table.push(row.cells()));
    let [free, bounded] = measured.arrays;
    table.notes = vec![
        "The first three ratios divide by SciPy's faster time, and the last by its time with 10 pairs."
            .to_owned(),
        "Calls are SciPy's with 10 pairs, then ours with `None`, `\"CG\"` and `\"L-BFGS-B\"`."
            .to_owned(),
        "A * marks a run that stopped short of the tolerance.".to_owned(),
        format!(
            "Besides the solver's own vectors, at most {free} arrays of length n exist at one time, or \
             {bounded} with bounds."
        ),
    ];
    table
}

impl Measurements {
    /// For each n, the ratios of time of each way to call the package.
    fn by_size(&self) -> impl Iterator<Item = (usize, [Vec<f64>; 4])> {
        let shares = |rows: &[Row], way: usize| rows.iter().map(|row| row.ratios()[way]).collect();
        let sizes = self.rows.chunk_by(|a, b| a.n == b.n);
        sizes.map(move |rows| (rows[0].n, std::array::from_fn(|way| shares(rows, way))))
    }
}

fn brief(measured: &Measurements) -> Table {
    let title = "Our time divided by that of SciPy's L-BFGS-B, for each `method`. The mean is followed by the largest in brackets";
    let head = [&["n"], &OURS.map(|(name, _)| name)[..]].concat();
    let mut table = Table::new("python-brief", title, &head).for_the_docs();
    for (n, ways) in measured.by_size() {
        let cells = ways.map(|shares| mean_and_worst(&shares));
        table.push([size(n)].into_iter().chain(cells));
    }
    table
}

fn targets(measured: &Measurements) -> Targets {
    let mut targets = Targets::new("the Python package");
    for (n, ways) in measured.by_size() {
        for ((name, most), shares) in OURS.into_iter().zip(ways) {
            let measure = format!("{name}, n = {}: the largest ratio to SciPy's time", size(n));
            targets.at_most(measure, worst(&shares), most);
        }
    }
    let [free, bounded] = measured.arrays;
    targets.at_most("Further arrays of length n", Some(free.max(bounded)), MOST_ARRAYS);
    targets
}
