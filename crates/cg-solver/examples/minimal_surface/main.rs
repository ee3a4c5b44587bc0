//! Finds the soap film on a bent wire, with a million unknowns and a multigrid preconditioner.
//!
//! `cargo run --release --example minimal_surface -- [--no-multigrid] [unknowns per side] [picture.svg]`
//!
//! With `--no-multigrid`, the number of evaluations grows with the side of the mesh. If you also
//! add `--features sparse`, the solver detects the sparse Hessian and preconditions with its
//! factor, so that the number hardly grows.

mod film;
mod multigrid;
mod picture;

use cg_solver::{Iteration, Minimizer};
use film::{Film, scherk};
use indicatif::{ProgressBar, ProgressStyle};
use multigrid::Multigrid;
use std::error::Error;
use std::ops::ControlFlow;
use std::path::PathBuf;

const TOLERANCE: f64 = 1e-6;

fn main() -> Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args().skip(1).peekable();
    let has_multigrid = arguments.next_if_eq("--no-multigrid").is_none();
    let side = arguments.next().unwrap_or_else(|| "1000".into());
    let side = (side.parse().ok().filter(|side| (2..=10_000).contains(side)))
        .ok_or(format!("the side is `{side}`; give a number of unknowns from 2 to 10000"))?;
    let default_path = || std::env::temp_dir().join("minimal_surface.svg");
    let path = arguments.next().map_or_else(default_path, PathBuf::from);

    let mut film = Film::new(side, 0..side);
    let style = ProgressStyle::with_template("{bar:40} {elapsed} {msg}")?;
    let bar = ProgressBar::new(100).with_style(style);
    let mut largest = TOLERANCE;

    let show = |step: &Iteration, _: &Vec<f64>| {
        // Progress is measured on a log scale, from the largest gradient norm down to the
        // tolerance.
        largest = largest.max(step.gradient_norm);
        let done = (largest / step.gradient_norm).ln() / (largest / TOLERANCE).ln();
        bar.set_position((100.0 * done) as u64);
        bar.set_message(format!("step {}, |g| = {:.1e}", step.number, step.gradient_norm));
        ControlFlow::Continue(())
    };

    let (start, area) = (vec![0.0; side * side], |x: &[f64], g: &mut [f64]| film.area(x, g));
    let out = if has_multigrid {
        let mut multigrid = Multigrid::new(side);
        let run = Minimizer::new().gradient_tolerance(TOLERANCE).start(start, area)?;
        run.precondition(|g, out| multigrid.apply(g, out)).observe(show)
    } else {
        // Unless the steps are preconditioned, a small gradient says little about x on a fine mesh.
        let minimizer = Minimizer::new().gradient_tolerance(TOLERANCE / side as f64);
        #[cfg(feature = "sparse")]
        let minimizer = minimizer.costly_objective();
        minimizer.start(start, area)?.observe(show)
    };
    bar.finish_and_clear();

    let exact = (0..side * side).map(|k| scherk(side, 1 + k / side, 1 + k % side));
    let error = exact.zip(&out.x).map(|(exact, x)| (x - exact).abs()).fold(0.0, f64::max);
    println!("{} unknowns: {out}\nfurthest from Scherk's surface: {error:.1e}", side * side);
    std::fs::write(&path, picture::draw(side, &out.x))?;
    println!("picture: {}", path.display());

    // The discretisation error is O(h²).
    let allowed = 1.0 / (side * side) as f64 + TOLERANCE;
    if !out.converged() || error > allowed {
        return Err(format!("expected convergence to within {allowed:.1e} of it").into());
    }
    Ok(())
}
