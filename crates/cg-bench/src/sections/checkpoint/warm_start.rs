//! Logistic regressions along a path of falling penalties, each starting from the last one's answer.

use crate::solvers::{library, name};
use crate::table::{Table, figure};
use anyhow::ensure;
use rayon::prelude::*;
use std::f64::consts::TAU;

const FITS: i32 = 15;

/// The number of columns, and whether each is in a raw unit of its own.
const DESIGNS: [(usize, bool); 5] =
    [(20, false), (20, true), (100, false), (100, true), (400, true)];

struct Regression {
    rows: Vec<Vec<f64>>,
    /// ±1.
    labels: Vec<f64>,
}

impl Regression {
    /// The columns are correlated through three common factors.
    fn draw(n: usize, raw: bool) -> Self {
        let mut rng = fastrand::Rng::with_seed(n as u64);
        let mut normals = |count: usize| -> Vec<f64> {
            let normal =
                |_| (-2.0 * libm::log(1.0 - rng.f64())).sqrt() * libm::cos(TAU * rng.f64());
            (0..count).map(normal).collect()
        };
        let (loadings, truth) = (normals(3 * n), normals(n));
        let units: Vec<_> =
            normals(n).iter().map(|z| if raw { libm::exp(*z) } else { 1.0 }).collect();
        let (mut rows, mut labels) = (Vec::new(), Vec::new());
        for noise in normals(200 + 2 * n) {
            let factors = normals(3);
            let columns = normals(n).into_iter().zip(loadings.chunks(3));
            let row: Vec<_> =
                columns.map(|(own, loading)| own + 0.5 * dot(loading, &factors)).collect();
            labels.push((dot(&row, &truth) / (n as f64).sqrt() + 0.5 * noise).signum());
            rows.push(row.iter().zip(&units).map(|(value, unit)| value * unit).collect());
        }
        Self { rows, labels }
    }

    fn evaluate(&self, penalty: f64, w: &[f64], g: &mut [f64]) -> f64 {
        g.iter_mut().zip(w).for_each(|(g, w)| *g = penalty * w);
        let (mut f, share) = (0.5 * penalty * dot(w, w), 1.0 / self.rows.len() as f64);
        for (row, label) in self.rows.iter().zip(&self.labels) {
            let margin = label * dot(row, w);
            f += share * ((-margin).max(0.0) + libm::log1p(libm::exp(-margin.abs())));
            let slope = -share * label / (1.0 + libm::exp(margin));
            g.iter_mut().zip(row).for_each(|(g, value)| *g += slope * value);
        }
        f
    }

    /// The calls of the whole path, with penalties from 1 down to 1e-4.
    fn path(&self, solver: &str, warm: bool) -> anyhow::Result<usize> {
        let fresh = library::minimizer(solver)?.gradient_tolerance(1e-6);
        let (mut minimizer, mut w, mut calls) = (fresh.clone(), vec![0.0; self.rows[0].len()], 0);
        for k in 0..FITS {
            let penalty = libm::pow(1e-4, f64::from(k) / f64::from(FITS - 1));
            let mut run = minimizer.start(w, |w, g| {
                calls += 1;
                self.evaluate(penalty, w, g)
            })?;
            while run.step().is_some() {}
            if warm {
                minimizer = fresh.clone().warm_start(&run.checkpoint()?);
            }
            let out = run.finish();
            ensure!(out.converged(), "{} did not solve a regression: {out}", name(solver));
            w = out.x;
        }
        Ok(calls)
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub fn table() -> Table {
    let title = format!(
        "Calls of {FITS} logistic regressions with a falling penalty, each from the last x"
    );
    Table::new("warm-start", title, &["Solver", "n", "Columns", "Cold", "Warm", "Warm ÷ cold"])
}

/// Adds the solver's rows, and returns its ratios.
pub fn measure(solver: &str, table: &mut Table) -> anyhow::Result<Vec<f64>> {
    let both_ways = |&(n, raw): &(usize, bool)| {
        let regression = Regression::draw(n, raw);
        Ok([regression.path(solver, false)?, regression.path(solver, true)?])
    };
    let mut ratios = Vec::new();
    for ((n, raw), [cold, warm]) in DESIGNS
        .into_iter()
        .zip(DESIGNS.par_iter().map(both_ways).collect::<anyhow::Result<Vec<_>>>()?)
    {
        let (columns, ratio) = (if raw { "raw" } else { "even" }, warm as f64 / cold as f64);
        let [n, cold, warm] = [n, cold, warm].map(|count| count.to_string());
        table.push([name(solver), n, columns.to_owned(), cold, warm, figure(ratio)]);
        ratios.push(ratio);
    }
    Ok(ratios)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_gradient_is_that_of_the_value() {
        let (regression, mut g) = (Regression::draw(3, true), [0.0; 3]);
        let [above, below] =
            [1e-6, -1e-6].map(|step| regression.evaluate(0.3, &[1.0, step - 2.0, 0.5], &mut g));
        assert!(((above - below) / 2e-6 / g[1] - 1.0).abs() < 1e-4);
    }
}
