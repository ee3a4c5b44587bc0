//! Whether the constraints can be met at all.

use super::subproblem::{Penalty, Plan, Stop, run};
use crate::Status;
use crate::matrix::length;
use crate::scales::Rows;
use crate::solve::Solve;
use cg_core::internal::zeros;
use cg_solver::Status as RunStatus;

pub(super) fn is_feasible(solve: &mut Solve) -> Result<bool, Status> {
    Ok(solve.rows()?.are_acceptable(solve.evaluator.violations(&solve.current.c)))
}

/// Minimises the sum of the squared violations, each divided by its row's norm so that it is a
/// distance in x. It aims to reduce their 2-norm a hundredfold. The solve continues if that nearly
/// succeeds, and ends as infeasible if the run finds a positive local minimum.
pub(super) fn restore_feasibility(solve: &mut Solve) -> Result<(), Status> {
    solve.sharpen()?;
    let Rows { slopes, norms, .. } = solve.rows()?;
    let units: Vec<f64> =
        slopes.iter().zip(&norms).map(|(slope, norm)| slope.max(1e-3 * norm)).collect();
    let scaled = |v: &[f64]| length(v.iter().zip(&units).map(|(v, unit)| v / unit));
    let violation =
        |solve: &Solve| scaled(&solve.evaluator.violations(&solve.current.c).collect::<Vec<_>>());
    let first = violation(solve);
    let weights = units.iter().map(|unit| (unit * first).powi(-2)).collect();
    let penalty = Penalty { multipliers: zeros(units.len())?, weights, includes_objective: false };
    let stop = Stop::AtMinimum(&|v| scaled(v) < 0.01 * first);
    let ending =
        run(solve, &penalty, Plan { stop, metric: None, patience: usize::MAX, leashes: &[] })?;
    solve.learnt.multipliers.fill(0.0);
    solve.offer_current(f64::NAN);
    match ending.fatal() {
        Some(status) => Err(status),
        None if violation(solve) < 0.02 * first || is_feasible(solve)? => Ok(()),
        None if ending.is_minimum => solve.end_here(Status::Infeasible),
        None if ending.status == RunStatus::InconsistentGradient => {
            Err(Status::InconsistentGradient)
        }
        None => solve.end_here(Status::NoProgress),
    }
}
