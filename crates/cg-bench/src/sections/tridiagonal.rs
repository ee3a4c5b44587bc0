//! A short solve of a plain quadratic, as a program would meet it: set-up and page faults included.

use crate::instance::{Form, Instance};
use crate::job::Job;
use crate::machine;
use crate::selection::Selection;
use crate::solvers::{self, CG_DESCENT_0, DEFAULT, Host, Suite, UNSCALED, library, name};
use crate::table::{Table, optional, ratio, size};
use crate::targets::Targets;
use crate::team::{Team, patience};
use crate::worker::Worker;
use std::time::Duration;

const SIZE: usize = 10_000;

pub fn run(selection: &Selection, team: &Team) -> anyhow::Result<Vec<Table>> {
    let mut solvers =
        selection.field_of(team, &[DEFAULT, UNSCALED, CG_DESCENT_0], Suite::Unconstrained);
    solvers.retain(|solver| matches!(solvers::host(solver), Host::Rust | Host::C));
    let title =
        "A whole solve of a tridiagonal quadratic: the time outside the objective, set-up included";
    let head = ["n", "Solver", "Iterations", "Calls", "µs", "ns per element per iteration"];
    let mut table = Table::new("tridiagonal", title, &head);
    let mut targets = Targets::new("a tridiagonal quadratic");
    for &n in selection.sizes_or(&[SIZE]) {
        let vectors = solvers.iter().map(|solver| library::vectors(solver, n)).sum();
        if let Some(note) = machine::lacks_room("the solvers", vectors, n) {
            table.notes.push(note);
            continue;
        }
        let instance = Instance::new("tridiagonal", n, Form::Tridiagonal);
        let mut runs = Vec::new();
        for solver in &solvers {
            let job = Job {
                time_objective: true,
                repeat_for: Duration::from_millis(30),
                ..Job::to_solution(solver, &instance)
            };
            // Each has a heap of its own, which gives freed memory back as a program's does.
            let mut worker = Worker::new(team.native_worker()?);
            runs.push((worker.run(&job, patience(&job))?, worker, job));
        }
        for _ in 1..selection.rounds_at(n) {
            for (best, worker, job) in &mut runs {
                best.keep_faster(worker.run(job, patience(job))?);
            }
        }
        let per_element = |solver: &str| {
            let (best, ..) =
                runs.iter().find(|(best, _, job)| job.solver == solver && best.solved)?;
            best.per_element(best.outside_seconds(), n)
        };
        for (best, _, job) in &runs {
            let counts = [best.iterations, best.counts.calls].map(|count| count.to_string());
            let whole = best.solved.then(|| 1e6 * best.outside_seconds());
            let times = [whole, per_element(&job.solver)].map(optional);
            table.push([size(n), name(&job.solver)].into_iter().chain(counts).chain(times));
        }
        if n == SIZE {
            let measured = ratio(per_element(DEFAULT), per_element(CG_DESCENT_0));
            targets.at_most("Default: time per iteration ÷ CG_DESCENT's", measured, 0.5);
        }
    }
    Ok(vec![table, targets.table()])
}
