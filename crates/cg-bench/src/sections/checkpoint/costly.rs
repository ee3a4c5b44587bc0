//! Workers, runs in short slices, and ask and tell. `costly_runs.py` measures them through the Python package.

use crate::table::{Table, figure, mean_and_worst, size, worst};
use crate::targets::Targets;
use crate::team::{Python, Team};
use crate::{set_up, worker};
use serde::Deserialize;
use std::process::Command;

#[derive(Deserialize)]
struct Measurements {
    /// For each fit, the rounds of calls on 8 workers divided by the serial calls.
    rounds: Vec<f64>,
    slices: Vec<Slices>,
    /// n, whether there is a gradient, and the time of `Solver` divided by that of `minimize`.
    times: Vec<(usize, bool, f64)>,
}

/// One kind of objective, on every fit and with every length of slice.
#[derive(Deserialize)]
struct Slices {
    has_gradient: bool,
    kind: String,
    has_file: bool,
    /// The calls, apart from one in each resumed slice, divided by those of the unbroken run.
    ratios: Vec<f64>,
    /// The runs that ended with the status and the f of the unbroken run.
    as_unbroken: usize,
}

pub fn tables(team: &Team, targets: &mut Targets) -> anyhow::Result<Vec<Table>> {
    let Some(interpreter) = team.interpreter(Python::Package) else { return Ok(Vec::new()) };
    let mut script = worker::at_its_fastest(Command::new(interpreter));
    script.arg(set_up::python_file("costly_runs.py"));
    let Measurements { rounds, slices, times } =
        serde_json::from_str(&set_up::output(&mut script)?)?;

    let ratios: Vec<f64> = slices.iter().flat_map(|row| row.ratios.clone()).collect();
    let as_unbroken: usize = slices.iter().map(|row| row.as_unbroken).sum();
    let overheads: Vec<f64> = times.iter().map(|(.., ratio)| *ratio).collect();
    let title = "Objectives that take minutes. Each mean is followed by the worst case in brackets";
    let mut brief = Table::new("costly-brief", title, &["Measure", "Result"]).for_the_docs();
    for (measure, ratios, most) in [
        ("Rounds of calls on 8 workers ÷ serial calls", &rounds, 0.3),
        ("Calls in slices, apart from one a slice ÷ unbroken", &ratios, 1.3),
        ("Time of `Solver` ÷ that of `minimize`", &overheads, 1.5),
    ] {
        targets.at_most(format!("{measure}, worst"), worst(ratios), most);
        brief.push([measure.to_owned(), mean_and_worst(ratios)]);
    }
    let measure = "Runs in slices that end as the unbroken run does";
    targets.at_least(measure, Some(as_unbroken as f64), ratios.len() as f64);
    brief.push([measure.to_owned(), format!("{as_unbroken} of {}", ratios.len())]);
    Ok(vec![brief, by_kind(&slices), by_size(&times)])
}

fn yes_or_no(flag: bool) -> String {
    if flag { "yes" } else { "no" }.to_owned()
}

fn by_kind(slices: &[Slices]) -> Table {
    let head = ["Gradient", "Values of f", "Through a file", "As unbroken", "Calls ÷ unbroken"];
    let mut table = Table::new("slices", "Slices of 5, 10 and 23 calls", &head);
    for Slices { has_gradient, kind, has_file, ratios, as_unbroken } in slices {
        let ended = format!("{as_unbroken} of {}", ratios.len());
        table.push([
            yes_or_no(*has_gradient),
            kind.clone(),
            yes_or_no(*has_file),
            ended,
            mean_and_worst(ratios),
        ]);
    }
    table
}

fn by_size(times: &[(usize, bool, f64)]) -> Table {
    let title = "The time of `Solver` divided by that of `minimize`";
    let mut table = Table::new("ask-and-tell", title, &["n", "Gradient", "Ratio"]);
    for &(n, has_gradient, ratio) in times {
        table.push([size(n), yes_or_no(has_gradient), figure(ratio)]);
    }
    table
}
