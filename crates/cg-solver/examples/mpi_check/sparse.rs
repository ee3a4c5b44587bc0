//! A sparse Hessian cannot be factored across ranks. Asking for one must fail on every rank, and the
//! default must not search for one. On one rank, both work as in a serial run.

use crate::judge::{Judge, common};
use cg_solver::mpi::traits::Communicator;
use cg_solver::sparse::Pattern;
use cg_solver::{Distributed, Error, Minimizer, Sparsity};
use std::ops::Range;

const N: usize = 120;

/// Springs that join the variables in pairs, and whose stiffnesses span a factor of 10⁴. No diagonal
/// scaling helps, so a serial run searches for the pattern. The minimum is at x = 1.
fn springs(pairs: Range<usize>) -> impl Fn(&[f64], &mut [f64]) -> f64 {
    move |x, g| {
        let energy = |(k, pair): (usize, usize)| {
            let stiffness = 1e4_f64.powf(2.0 * pair as f64 / N as f64);
            let (a, b) = (x[2 * k] - 1.0, x[2 * k + 1] - 1.0);
            (g[2 * k], g[2 * k + 1]) = (a + stiffness * (a - b), b - stiffness * (a - b));
            0.5 * (a * a + b * b + stiffness * (a - b).powi(2))
        };
        pairs.clone().enumerate().map(energy).sum()
    }
}

pub fn check_all(judge: &mut Judge) -> Result<(), Box<dyn std::error::Error>> {
    let world = judge.world;
    let (rank, ranks) = (world.rank() as usize, world.size() as usize);
    let pairs = rank * N / 2 / ranks..(rank + 1) * N / 2 / ranks;
    let start = || Distributed::new(world, pairs.clone().flat_map(|_| [0.0, 3.0]).collect());
    let costly = || Minimizer::new().costly_objective();
    let solve = |minimizer: Minimizer| minimizer.minimize(start(), springs(pairs.clone()));

    let pattern = Pattern::new(N, (0..N / 2).map(|pair| (2 * pair + 1, 2 * pair)))?;
    let run = costly().start(start(), springs(pairs.clone()))?;
    let identity = run.hessian(|x, add| (0..x.len()).for_each(|i| add(i, i, 1.0)));
    for (name, result) in [
        ("a pattern", solve(costly().hessian_sparsity(pattern))),
        ("a search for a pattern", solve(costly().hessian_sparsity(Sparsity::Find))),
        ("a Hessian", identity.map(|run| run.finish())),
    ] {
        let detail = result.as_ref().map_or_else(Error::to_string, |out| out.status.to_string());
        let holds = match result {
            Ok(out) => ranks == 1 && out.is_minimum(),
            Err(Error::Hessian { .. }) => ranks > 1 && detail.contains("across processes"),
            Err(_) => false,
        };
        judge.check(name, holds, &detail, &detail);
    }

    let (default, never) = (solve(costly())?, solve(costly().hessian_sparsity(Sparsity::Never))?);
    let is_solved =
        default.is_minimum() && default.x.local().iter().all(|x| (x - 1.0).abs() < 1e-5);
    let holds = match ranks {
        1 => default.evaluations < never.evaluations,
        _ => (default.x.local(), default.evaluations) == (never.x.local(), never.evaluations),
    };
    let detail =
        format!("{} evaluations; {} with no search", default.evaluations, never.evaluations);
    judge.check("no search by default", is_solved && holds, common(&default), detail);
    Ok(())
}
