//! How time, memory and allocations grow with n.

use crate::instance::{Form, Task};
use crate::machine::{self, CountAllocations};
use crate::meter::Meter;
use crate::selection::Selection;
use crate::solvers::{DEFAULT, MEMORY_11, UNSCALED, library, name};
use crate::table::{Table, figure, optional, size};
use crate::targets::Targets;
use std::time::Instant;

const SIZES: [usize; 5] = [1_000, 10_000, 100_000, 1_000_000, 10_000_000];
/// The only size for the solvers other than the default.
const USUAL_SIZE: [usize; 1] = [1_000_000];

pub fn run(selection: &Selection, count: CountAllocations) -> anyhow::Result<Vec<Table>> {
    let title = "Time outside the objective, in nanoseconds per variable per iteration, and memory";
    let head = ["Solver", "n", "Time", "Peak memory, in vectors", "Allocations after set-up"];
    let mut table = Table::new("scaling", title, &head);
    let (mut targets, mut passage) = (Targets::new("memory"), None);
    for solver in selection.own_solvers(&[DEFAULT, UNSCALED, MEMORY_11]) {
        let most_vectors = [(DEFAULT, 11.0), (UNSCALED, 8.0)].into_iter().find(|t| t.0 == solver);
        for &n in selection.sizes_or(if solver == DEFAULT { &SIZES } else { &USUAL_SIZE }) {
            let needed = library::vectors(&solver, n);
            if let Some(note) = machine::lacks_room(&name(&solver), needed, n) {
                table.notes.push(note);
                continue;
            }
            let task = selection.timing_instance(n, Form::Perturbed)?.set_up()?;
            // A long run averages out the machine's noise without being repeated.
            let rounds = selection.rounds_at(n).min((2_000_000 / n).max(1));
            let (mut time, mut vectors, mut later) = (None, 0.0, 0);
            for _ in 0..rounds {
                let mut steps = Ok(Steps::default());
                let used = count(&mut || steps = take_steps(&solver, &task, count));
                let steps = steps?;
                time = time.into_iter().chain(steps.time).reduce(f64::min);
                (vectors, later) = (used.peak_bytes as f64 / (8.0 * n as f64), steps.allocations);
            }
            table.push([
                name(&solver),
                size(n),
                optional(time),
                figure(vectors),
                later.to_string(),
            ]);
            let subject = format!("{}, n = {}", name(&solver), size(n));
            targets.at_most(
                format!("{subject}: allocations after set-up"),
                Some(later as f64),
                0.0,
            );
            if solver == DEFAULT {
                passage = Some(Table::passage(
                    "memory",
                    format!(
                        "At large n, the default holds {vectors:.0} vectors of length n, including x and the \
                     gradient. It makes {later} allocations after its set-up."
                    ),
                ));
            }
            // At smaller sizes, the few kilobytes that do not depend on n distort the count.
            if let Some((_, most)) = most_vectors.filter(|_| n >= USUAL_SIZE[0]) {
                let rounded = (100.0 * vectors).round() / 100.0;
                targets.at_most(format!("{subject}: peak memory, in vectors"), Some(rounded), most);
            }
        }
    }
    Ok([table, targets.table()].into_iter().chain(passage).collect())
}

#[derive(Default)]
struct Steps {
    /// Nanoseconds outside the objective per variable per iteration, unless the run ended first.
    time: Option<f64>,
    allocations: u64,
}

fn take_steps(solver: &str, task: &Task, count: CountAllocations) -> anyhow::Result<Steps> {
    let (n, meter) = (task.start.len(), Meter::new(task, true));
    let minimizer = library::minimizer(solver)?.gradient_tolerance(0.0);
    let mut run = minimizer.start_objective(task.start.clone(), &meter)?;
    let mut take = |steps| std::iter::from_fn(|| run.step()).take(steps).count() as f64;
    let mut time = None;
    let used = count(&mut || {
        // The first steps are not timed. They fill the solver's memory, and cause its page faults.
        take(4 + library::pairs(solver).unwrap_or(0));
        let (began, inside) = (Instant::now(), meter.objective_seconds());
        let taken = take((100_000_000 / n).clamp(8, 100));
        let outside = began.elapsed().as_secs_f64() - (meter.objective_seconds() - inside);
        time = (taken > 0.0).then(|| 1e9 * outside / (taken * n as f64));
    });
    Ok(Steps { time, allocations: used.count })
}
