//! Time, memory and allocations as n grows.

use crate::instance::Form;
use crate::selection::Selection;
use crate::solvers::{DEFAULT, MEMORY_11, UNSCALED, library, name};
use crate::table::{Table, figure, optional, ratio, size};
use crate::targets::Targets;
use crate::traffic::{self, Scaling};
use crate::{footprint, machine, streaming};

const SIZES: [usize; 5] = [1_000, 10_000, 100_000, 1_000_000, 10_000_000];

pub fn run(selection: &Selection) -> anyhow::Result<Vec<Table>> {
    let id = selection.timing_problem();
    let title = format!("Growth with n on {id}; times in ns per element per iteration");
    let head =
        ["Solver", "n", "Time", "Plain loop", "Time ÷ loop", "Peak vectors", "Later allocations"];
    let mut table = Table::new("scaling", title, &head);
    let (mut targets, mut headline) = (Targets::new("memory"), None);
    for solver in selection.own_solvers(&[DEFAULT, UNSCALED, MEMORY_11]) {
        // The peak is that at the largest n, where the fixed kilobytes vanish.
        let (mut largest, mut peak, mut allocations) = (0, None, None);
        let usual: &[usize] = match solver.as_str() {
            // Only its memory is of interest.
            UNSCALED => &[1_000_000],
            MEMORY_11 => &[10_000, 1_000_000],
            _ => &SIZES,
        };
        for &n in selection.sizes_or(usual) {
            if let Some(note) = machine::lacks_room(&name(&solver), library::vectors(&solver, n), n)
            {
                table.notes.push(note);
                continue;
            }
            let instance = selection.timing_instance(n, Form::Perturbed)?;
            // A long sweep averages out the noise by itself.
            let rounds = match n {
                ..1_000_000 => selection.rounds_at(n),
                1_000_000..10_000_000 => selection.rounds_at(n).min(2),
                _ => 1,
            };
            let mut best = footprint::measure(&solver, &instance)?;
            for _ in 1..rounds {
                best.time = best
                    .time
                    .zip(footprint::measure(&solver, &instance)?.time)
                    .map(|(a, b)| a.min(b));
            }
            let limit = traffic::of(&solver, Scaling::Idle).map(|traffic| {
                traffic
                    .price(|passes| streaming::time(passes, n, 1, rounds))
                    .at(best.calls_per_iteration)
            });
            let times = [best.time, limit, ratio(best.time, limit)].map(optional);
            let memory = [figure(best.vectors), best.later_allocations.to_string()];
            table.push([name(&solver), size(n)].into_iter().chain(times).chain(memory));
            *allocations.get_or_insert(0.0) += best.later_allocations as f64;
            if n > largest {
                (largest, peak) = (n, Some((100.0 * best.vectors).round() / 100.0));
            }
        }
        if let Some((_, most)) =
            [(DEFAULT, 11.0), (UNSCALED, 8.0)].into_iter().find(|(id, _)| *id == solver)
        {
            targets.at_most(
                format!("{}: peak vectors at the largest n", name(&solver)),
                peak,
                most,
            );
        }
        targets.at_most(format!("{}: allocations after set-up", name(&solver)), allocations, 0.0);
        if solver == DEFAULT {
            headline =
                peak.zip(allocations).map(|(peak, allocations)| memory_passage(peak, allocations));
        }
    }
    Ok([table, targets.table()].into_iter().chain(headline).collect())
}

fn memory_passage(vectors: f64, allocations: f64) -> Table {
    let later = if allocations == 0.0 { "nothing" } else { "more" };
    let text = format!(
        "At large n the default holds {} vectors, and it allocates {later} after set-up.",
        (10.0 * vectors).round() / 10.0
    );
    Table::passage("memory-headline", text)
}
