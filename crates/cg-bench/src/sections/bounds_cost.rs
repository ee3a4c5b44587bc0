//! What bounds add to the time between evaluations, and to the memory.

use super::overhead::{ITERATIONS, SIZES};
use crate::instance::{Form, Instance};
use crate::job::Job;
use crate::selection::Selection;
use crate::solvers::{DEFAULT, MEMORY_11, library, name};
use crate::table::{Table, optional, ratio, size};
use crate::targets::Targets;
use crate::team::Team;
use crate::{footprint, machine};
use cg_testfns::BoundedProblem;

/// It is cheap, has many active bounds of both kinds, and takes many iterations with or without them.
const PROBLEM: &str = "two-obstacles";
/// The lower bounds and the upper ones.
const BOUND_VECTORS: f64 = 2.0;

pub fn run(selection: &Selection, team: &Team) -> anyhow::Result<Vec<Table>> {
    let title = format!(
        "The cost of bounds on {PROBLEM}; times outside the objective, in ns per element per iteration"
    );
    let head =
        ["Solver", "n", "Without", "With bounds", "Ratio", "Extra vectors, besides the bounds"];
    let (mut table, mut targets) =
        (Table::new("bounds-cost", title, &head), Targets::new("the cost of bounds"));
    for solver in selection.own_solvers(&[DEFAULT, MEMORY_11]) {
        for &n in selection.sizes_or(&SIZES) {
            // The problem holds its box and data, and the meter a copy of the box.
            if let Some(note) =
                machine::lacks_room(&name(&solver), library::vectors(&solver, n) + 12, n)
            {
                table.notes.push(note);
                continue;
            }
            let n = BoundedProblem::with_size_near(PROBLEM, n)?.n();
            let instances =
                [Form::Freed, Form::Bounded(None)].map(|form| Instance::new(PROBLEM, n, form));
            let jobs = instances
                .each_ref()
                .map(|instance| Job::of_iterations(&solver, instance, ITERATIONS));
            let attempts = team.take_turns(
                &jobs,
                selection.rounds_at(n),
                super::overhead::deserves_another_round,
            )?;
            let [without, with] =
                [0, 1].map(|k| attempts[k].per_element(attempts[k].outside_seconds(), n));
            let [free, bounded] =
                instances.each_ref().map(|instance| footprint::peak_vectors(&solver, instance));
            let extra = (10.0 * (bounded? - free? - BOUND_VECTORS)).round() / 10.0 + 0.0;

            let times = [without, with, ratio(with, without)].map(optional);
            table
                .push([name(&solver), size(n)].into_iter().chain(times).chain([extra.to_string()]));
            let faults = attempts.into_iter().filter_map(|attempt| attempt.fault);
            table.notes.extend(
                faults.map(|fault| format!("{} at n = {}: {fault}.", name(&solver), size(n))),
            );
            if SIZES.contains(&n) {
                let subject = format!("{}, n = {}", name(&solver), size(n));
                targets.at_most(
                    format!("{subject}: time ÷ that without"),
                    ratio(with, without),
                    2.0,
                );
                targets.at_most(format!("{subject}: extra vectors"), Some(extra), 2.0);
            }
        }
    }
    Ok(vec![table, targets.table()])
}
