//! Saving a large run, against writing and syncing the same bytes.

use crate::instance::Form;
use crate::machine::{self, CountAllocations};
use crate::meter::Meter;
use crate::selection::Selection;
use crate::set_up;
use crate::solvers::library;
use crate::table::{Table, figure, size};
use crate::targets::Targets;
use std::fs::{self, File};
use std::io::Write;
use std::time::Instant;

const SIZE: usize = 10_000_000;
const SOLVER: &str = "memory-3";
const MOST_ROUNDS: usize = 3;

pub fn table(
    selection: &Selection,
    count: CountAllocations,
    targets: &mut Targets,
) -> anyhow::Result<Table> {
    let head = ["n", "MB", "Seconds", "Plain write and sync", "Ratio", "Extra vectors in memory"];
    let mut table = Table::new("save", "Saving a run with 3 pairs", &head);
    // The system's temporary folder may be in memory.
    let folder = tempfile::tempdir_in(set_up::target_folder()?)?;
    let file = folder.path().join("checkpoint");
    for &n in selection.sizes_or(&[SIZE]) {
        if let Some(note) = machine::lacks_room("saving", 3 * library::vectors(SOLVER, n), n) {
            table.notes.push(note);
            continue;
        }
        let task = selection.timing_instance(n, Form::Perturbed)?.set_up()?;
        let meter = Meter::new(&task, false);
        let minimizer = library::minimizer(SOLVER)?.gradient_tolerance(0.0);
        let mut run = minimizer.start_objective(task.start.clone(), &meter)?;
        std::iter::from_fn(|| run.step()).take(6).for_each(drop);

        let (mut ours, mut plain, mut bytes, mut extra) =
            (f64::INFINITY, f64::INFINITY, Vec::new(), 0);
        for _ in 0..selection.rounds.get().min(MOST_ROUNDS) {
            let began = Instant::now();
            let mut saved = Ok(());
            let usage = count(&mut || saved = run.save(&file));
            saved?;
            (ours, extra) = (ours.min(began.elapsed().as_secs_f64()), extra.max(usage.peak_bytes));
            if bytes.is_empty() {
                bytes = fs::read(&file)?;
            }
            fs::remove_file(&file)?;

            let (began, mut written) = (Instant::now(), File::create(&file)?);
            written.write_all(&bytes)?;
            written.sync_all()?;
            plain = plain.min(began.elapsed().as_secs_f64());
            fs::remove_file(&file)?;
        }
        let vectors = extra as f64 / (8.0 * n as f64);
        let figures = [bytes.len() as f64 / 1e6, ours, plain, ours / plain, vectors].map(figure);
        table.push([size(n)].into_iter().chain(figures));
        if n == SIZE {
            targets.at_most("Time to save ÷ a plain write and sync", Some(ours / plain), 1.5);
            targets.at_most("Extra vectors while saving", Some(vectors), 1.0);
        }
    }
    Ok(table)
}
