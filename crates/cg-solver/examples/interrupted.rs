//! Resumes from a checkpoint file. A job is killed after every 40 evaluations, as by a batch queue,
//! and is simply run again until it finishes.
//!
//! This program acts as the queue, and starts a copy of itself as the job.

use cg_solver::Minimizer;
use std::error::Error;
use std::process::Command;
use std::time::Duration;

const BEADS: usize = 300;
const KILLED: i32 = 9;

/// Beads on springs, between walls at 1 and 0.
fn energy(x: &[f64], g: &mut [f64]) -> f64 {
    let stretch = |i: usize| x.get(i).unwrap_or(&0.0) - if i == 0 { 1.0 } else { x[i - 1] };
    (0..BEADS).for_each(|i| g[i] = stretch(i).sinh() - stretch(i + 1).sinh());
    (0..=BEADS).map(|i| stretch(i).cosh() - 1.0).sum()
}

/// The job. The same code starts the first run and resumes every later one.
fn job(path: &str) -> Result<(), Box<dyn Error>> {
    let mut calls = 0;
    let minimizer = Minimizer::new().checkpoint_file(path, Duration::ZERO);
    let out = minimizer.minimize(vec![0.0; BEADS], |x, g| {
        calls += 1;
        if calls > 40 {
            std::process::exit(KILLED);
        }
        energy(x, g)
    })?;
    println!("{out}");
    if out.converged() && out.save_error().is_none() { Ok(()) } else { Err("it failed".into()) }
}

fn main() -> Result<(), Box<dyn Error>> {
    if let Some(path) = std::env::args().nth(1) {
        return job(&path);
    }
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("beads.checkpoint");
    let unbroken = Minimizer::new().minimize(vec![0.0; BEADS], energy)?.evaluations;
    for run in 1..=(1.15 * unbroken as f64 / 40.0).ceil() as usize {
        let status = Command::new(std::env::current_exe()?).arg(&path).status()?;
        if status.success() {
            println!("finished in run {run}; an unbroken run takes {unbroken} calls");
            return Ok(());
        } else if status.code() != Some(KILLED) {
            break;
        }
        let saved = cg_solver::Checkpoint::load(&path)?;
        println!(
            "run {run} was killed at step {}, with f = {:.9}",
            saved.iterations(),
            saved.value()
        );
    }
    Err("expected the job to finish in about the calls of an unbroken run".into())
}
