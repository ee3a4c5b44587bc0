//! A run that is stopped again and again, against one that is not.

use crate::instance::{Form, Instance, Perturbation, Task};
use crate::meter::Meter;
use crate::solvers::{library, name};
use crate::table::{Table, optional, ratio};
use cg_solver::{Checkpoint, Status};
use rayon::prelude::*;

const CALLS_IN_A_SITTING: usize = 40;
const MOST_CALLS: usize = 5000;

/// Each takes several sittings.
const PROBLEMS: [(&str, usize, Form); 7] = [
    ("dixon3dq-cutest", 300, Form::Standard),
    ("tridia", 300, Form::Perturbed(Perturbation::Wave(1))),
    ("tridia", 300, Form::InUnits(Perturbation::Wave(1))),
    ("genrose-cutest", 100, Form::Standard),
    ("dixmaani", 300, Form::Perturbed(Perturbation::Wave(1))),
    ("extended-powell", 300, Form::InUnits(Perturbation::Wave(1))),
    ("torsion", 900, Form::Bounded(None)),
];

#[derive(Clone, Copy, PartialEq)]
enum Breaks {
    Never,
    KeepingOnlyX,
    ThroughCheckpoints,
}

pub fn table() -> Table {
    let title = format!("Calls of a run that is stopped every {CALLS_IN_A_SITTING} calls");
    let head = ["Solver", "Problem", "Unbroken", "From x alone", "Resumed", "Resumed ÷ unbroken"];
    let mut table = Table::new("resume", title, &head);
    table.notes.push(format!("A run fails if it is not solved in {MOST_CALLS} calls."));
    table
}

/// Adds the solver's rows, and returns its ratios. A failure to resume is an infinite one.
pub fn measure(solver: &str, table: &mut Table) -> anyhow::Result<Vec<f64>> {
    let each_way = |&(id, n, form): &(&str, usize, Form)| {
        let task = Instance::new(id, n, form).set_up()?;
        let calls = |breaks| calls(solver, &task, breaks);
        Ok([
            calls(Breaks::Never)?,
            calls(Breaks::KeepingOnlyX)?,
            calls(Breaks::ThroughCheckpoints)?,
        ])
    };
    let mut ratios = Vec::new();
    for ((id, n, form), calls) in PROBLEMS
        .into_iter()
        .zip(PROBLEMS.par_iter().map(each_way).collect::<anyhow::Result<Vec<_>>>()?)
    {
        let [unbroken, _, resumed] = calls;
        let measured = ratio(resumed.or(Some(f64::INFINITY)), unbroken);
        let counts = calls.map(|calls| calls.map_or("fails".to_owned(), |calls| calls.to_string()));
        let heading = [name(solver), format!("{id} {n}, {}", form.name())];
        table.push(heading.into_iter().chain(counts).chain([optional(measured)]));
        ratios.extend(measured);
    }
    Ok(ratios)
}

/// `None` if the problem is not solved.
fn calls(solver: &str, task: &Task, breaks: Breaks) -> anyhow::Result<Option<f64>> {
    let meter = Meter::new(task, false);
    let sitting = if breaks == Breaks::Never { MOST_CALLS } else { CALLS_IN_A_SITTING };
    let fresh = library::minimizer(solver)?.gradient_tolerance(1e-6).max_evaluations(sitting);
    let fresh = library::within_bounds(&fresh, &meter)?.into_owned();
    let (mut minimizer, mut x) = (fresh.clone(), task.start.clone());
    loop {
        let mut run = minimizer.start_objective(x, &meter)?;
        while run.step().is_some() {}
        if breaks == Breaks::ThroughCheckpoints {
            let file = run.checkpoint()?.to_bytes()?;
            minimizer = fresh.clone().resume(&Checkpoint::from_bytes(&file)?);
        }
        let out = run.finish();
        if out.status != Status::MaxEvaluations || meter.counts().calls >= MOST_CALLS {
            return Ok((task.judge(&out.x).1 <= 1e-6).then(|| meter.counts().calls as f64));
        }
        x = out.x;
    }
}
