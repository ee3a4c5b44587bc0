//! A build with the `rayon` feature on two threads, against a build without it.

use crate::instance::Form;
use crate::job::{Attempt, Job};
use crate::selection::Selection;
use crate::solvers::{DEFAULT, MEMORY_11, library, name};
use crate::table::{Table, optional, ratio, size};
use crate::targets::Targets;
use crate::team::patience;
use crate::traffic::{self, Scaling};
use crate::worker::{Worker, at_its_fastest};
use crate::{machine, set_up, streaming};

const THREADS: usize = 2;
const SIZES: [usize; 3] = [70_000, 300_000, 1_000_000];
/// The sizes at which threads must pay for the default.
const JUDGED: [usize; 2] = [300_000, 1_000_000];

pub fn run(selection: &Selection) -> anyhow::Result<Vec<Table>> {
    let id = selection.timing_problem();
    let title = format!("The `rayon` feature on {id}; times in ns per element per iteration");
    let head = [
        "Solver",
        "n",
        "Without",
        "Two threads",
        "Gain",
        "The plain loop's gain",
        "Gain with the objective",
        "Same f",
    ];
    let mut table = Table::new("threads", title, &head);
    if machine::cores() < THREADS {
        table.notes.push("Skipped: this machine has one core.".to_owned());
        return Ok(vec![table]);
    }
    let mut targets = Targets::new("two threads");
    let mut workers = [set_up::rust_worker()?, set_up::threaded_worker(THREADS)?]
        .map(at_its_fastest)
        .map(Worker::new);
    for solver in selection.own_solvers(&[DEFAULT, MEMORY_11]) {
        // Many pairs leave the caches at a smaller n.
        let usual = if solver == MEMORY_11 { &SIZES[..2] } else { &SIZES };
        for &n in selection.sizes_or(usual) {
            // Each worker also holds a gradient to judge by.
            if let Some(note) =
                machine::lacks_room(&name(&solver), 2 * (library::vectors(&solver, n) + 1), n)
            {
                table.notes.push(note);
                continue;
            }
            let instance = selection.timing_instance(n, Form::Perturbed)?;
            let job = Job::of_iterations(&solver, &instance, (50_000_000 / n).clamp(20, 100));
            let rounds = selection.rounds_at(n).min(if n <= 1_000_000 { 5 } else { 3 });
            let both = take_turns(&mut workers, &job, rounds)?;
            let [one, two] = both.each_ref().map(|run| run.per_element(run.outside_seconds(), n));
            let whole = both.each_ref().map(|run| run.per_element(run.seconds, n));
            let plain_gain = traffic::of(&solver, Scaling::Idle).map(|traffic| {
                let time = |threads| streaming::time(traffic.iteration, n, threads, rounds);
                time(1) / time(THREADS)
            });
            let gain = ratio(one, two);
            let figures = [one, two, gain, plain_gain, ratio(whole[0], whole[1])].map(optional);
            let same = both[0].value.is_some() && both[0].value == both[1].value;
            let same = if same { "yes" } else { "NO" }.to_owned();
            table.push([name(&solver), size(n)].into_iter().chain(figures).chain([same]));
            let faults = both.into_iter().filter_map(|attempt| attempt.fault);
            table.notes.extend(
                faults.map(|fault| format!("{} at n = {}: {fault}.", name(&solver), size(n))),
            );
            if solver == DEFAULT && JUDGED.contains(&n) {
                targets.at_least(format!("Default, n = {}: gain", size(n)), gain, 1.0);
                targets.at_least(
                    format!("Default, n = {}: gain ÷ the plain loop's", size(n)),
                    ratio(gain, plain_gain),
                    0.85,
                );
            }
        }
    }
    Ok(vec![table, targets.table()])
}

fn take_turns(workers: &mut [Worker; 2], job: &Job, rounds: usize) -> anyhow::Result<[Attempt; 2]> {
    let mut best = [workers[0].run(job, patience(job))?, workers[1].run(job, patience(job))?];
    for _ in 1..rounds {
        for (best, worker) in best.iter_mut().zip(&mut *workers) {
            best.keep_faster(worker.run(job, patience(job))?);
        }
    }
    workers.iter_mut().for_each(Worker::rest);
    Ok(best)
}
