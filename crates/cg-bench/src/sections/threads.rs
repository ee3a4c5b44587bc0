//! The speed-up from cg-solver's `rayon` feature on two threads.

use crate::instance::Form;
use crate::job::{Attempt, Job};
use crate::selection::Selection;
use crate::solvers::{DEFAULT, MEMORY_11, library, name};
use crate::table::{Table, optional, ratio, size};
use crate::targets::Targets;
use crate::team::time_limit;
use crate::worker::{Worker, at_its_fastest};
use crate::{machine, set_up};

const THREADS: usize = 2;
const SIZES: [usize; 3] = [70_000, 300_000, 1_000_000];

pub fn run(selection: &Selection) -> anyhow::Result<Vec<Table>> {
    let title = "Time outside the objective, in nanoseconds per variable per iteration";
    let head = ["Solver", "n", "Without the feature", "On two threads", "Speed-up", "Same f"];
    let mut table = Table::new("threads", title, &head);
    if machine::cores() < THREADS {
        table.notes.push("Skipped, because this machine has only one core.".to_owned());
        return Ok(vec![table]);
    }
    let mut targets = Targets::new("two threads");
    let mut workers =
        [std::process::Command::new(set_up::worker()?), set_up::threaded_worker(THREADS)?]
            .map(at_its_fastest)
            .map(Worker::new);
    for solver in selection.own_solvers(&[DEFAULT, MEMORY_11]) {
        // With 11 pairs, the vectors outgrow the caches at a smaller n.
        let usual = if solver == MEMORY_11 { &SIZES[..2] } else { &SIZES };
        for &n in selection.sizes_or(usual) {
            // Each worker also holds a gradient, with which it checks the answer.
            let needed = 2 * (library::vectors(&solver, n) + 1);
            if let Some(note) = machine::lacks_room(&name(&solver), needed, n) {
                table.notes.push(note);
                continue;
            }
            let instance = selection.timing_instance(n, Form::Perturbed)?;
            let job = Job::of_iterations(&solver, &instance, (50_000_000 / n).clamp(20, 100));
            let rounds = selection.rounds_at(n).min(if n <= 1_000_000 { 5 } else { 3 });
            let both = take_turns(&mut workers, &job, rounds)?;
            let [one, two] = both.each_ref().map(|run| run.per_element(run.outside_seconds(), n));
            let figures = [one, two, ratio(one, two)].map(optional);
            let same = both[0].value.is_some() && both[0].value == both[1].value;
            let same = if same { "yes" } else { "NO" }.to_owned();
            table.push([name(&solver), size(n)].into_iter().chain(figures).chain([same]));
            let subject = format!("{}, n = {}", name(&solver), size(n));
            let faults = both.into_iter().filter_map(|attempt| attempt.fault);
            table.notes.extend(faults.map(|fault| format!("{subject}: {fault}.")));
            if solver == DEFAULT && SIZES[1..].contains(&n) {
                targets.at_least(format!("{subject}: speed-up"), ratio(one, two), 1.0);
            }
        }
    }
    Ok(vec![table, targets.table()])
}

/// The fastest attempt of each worker.
fn take_turns(workers: &mut [Worker; 2], job: &Job, rounds: usize) -> anyhow::Result<[Attempt; 2]> {
    let limit = time_limit(job);
    let mut best = [workers[0].run(job, limit)?, workers[1].run(job, limit)?];
    for _ in 1..rounds {
        for (best, worker) in best.iter_mut().zip(&mut *workers) {
            best.keep_faster(worker.run(job, limit)?);
        }
    }
    workers.iter_mut().for_each(Worker::stop);
    Ok(best)
}
