//! Counts the evaluations needed to find the shape of a sagging plate on ever finer meshes, with
//! and without its sparse Hessian.
//!
//! `cargo run --release --features sparse --example fine_meshes -- [picture.svg]`

mod picture;

use cg_solver::sparse::Pattern;
use cg_solver::{Minimizer, Sparsity};
use std::error::Error;
use std::path::PathBuf;

const SIDES: [usize; 6] = [12, 18, 27, 40, 60, 90];
const WAYS: [&str; 3] = ["No Hessian", "Pattern found", "Pattern given"];

/// A square plate on hinges under a uniform load, on a foundation that stiffens as it is pressed.
struct Plate {
    side: usize,
    bend: Vec<f64>,
}

impl Plate {
    /// The nodes within `reach` edges of node k, itself included.
    fn near(&self, k: usize, reach: usize) -> impl Iterator<Item = usize> + use<> {
        let (side, row, column) = (self.side, k / self.side, k % self.side);
        let span =
            move |at: usize, reach: usize| at.saturating_sub(reach)..side.min(at + reach + 1);
        span(row, reach)
            .flat_map(move |i| span(column, reach - i.abs_diff(row)).map(move |j| i * side + j))
    }

    fn laplacian(&self, u: &[f64], k: usize) -> f64 {
        (self.near(k, 1).map(|j| u[j]).sum::<f64>() - 5.0 * u[k]) * ((self.side + 1) as f64).powi(2)
    }

    fn energy(&mut self, u: &[f64], g: &mut [f64]) -> f64 {
        const LOAD: f64 = 500.0;
        let area = ((self.side + 1) as f64).powi(-2);
        for k in 0..u.len() {
            self.bend[k] = self.laplacian(u, k);
        }
        let node = |(k, g): (usize, &mut f64)| {
            *g = area * (self.laplacian(&self.bend, k) + LOAD * (u[k].powi(3) + 1.0));
            area * (0.5 * self.bend[k].powi(2) + LOAD * (0.25 * u[k].powi(4) + u[k]))
        };
        g.iter_mut().enumerate().map(node).sum()
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let default_path = || std::env::temp_dir().join("fine_meshes.svg");
    let path = std::env::args().nth(1).map_or_else(default_path, PathBuf::from);
    println!("{:>9} {:>14} {:>14} {:>14}", "Variables", WAYS[0], WAYS[1], WAYS[2]);
    let mut rows = Vec::new();
    for side in SIDES {
        let (n, mut plate) = (side * side, Plate { side, bend: vec![0.0; side * side] });
        let pattern = Pattern::new(n, (0..n).flat_map(|k| plate.near(k, 2).map(move |j| (k, j))))?;
        let costly = Minimizer::new().costly_objective().memory_limit(1 << 25);
        let ways = [
            costly.clone().hessian_sparsity(Sparsity::Never),
            costly.clone(),
            costly.hessian_sparsity(pattern),
        ];
        let mut calls = [0; 3];
        for (calls, minimizer) in calls.iter_mut().zip(ways) {
            let out = minimizer.minimize(vec![0.0; n], |u, g| plate.energy(u, g))?;
            *calls = out.is_minimum().then_some(out.evaluations).ok_or(out.to_string())?;
        }
        println!("{n:9} {:14} {:14} {:14}", calls[0], calls[1], calls[2]);
        rows.push((n, calls));
    }
    std::fs::write(&path, picture::draw(&rows, WAYS))?;
    println!("picture: {}", path.display());

    match rows.last() {
        Some((_, [plain, found, _])) if 10 * found < *plain => Ok(()),
        _ => Err("expected a tenth of the calls on the finest mesh".into()),
    }
}
