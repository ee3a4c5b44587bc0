//! Estimates κ, the curvature of the Lagrangian in the scaled variables xᵢ/sizeᵢ. It determines the
//! first ρ and the preconditioner.

use crate::Status;
use crate::evaluator::Sample;
use crate::matrix::{largest, length};
use crate::solve::Solve;
use cg_core::internal::zeros;

/// The initial κ, which is the larger of two estimates. One is the root mean square of the scaled
/// gradient, which is the curvature that would cancel the gradient over a unit step. The other is
/// measured by one probe towards the violated constraints.
pub(super) fn estimate(solve: &mut Solve) -> Result<f64, Status> {
    const PROBE_LENGTH: f64 = 1e-3;
    let (rows, force) = (solve.rows()?, solve.force());
    let Solve { evaluator, current, learnt, .. } = solve;
    let each = current.c.iter().zip(&evaluator.limits).zip(&rows.norms);
    let pulls: Vec<f64> =
        each.map(|((&c, limits), norm)| (c - limits.clip(c)) / norm / norm).collect();
    let mut x = zeros(current.x.len())?;
    evaluator.subtract_transposed(current, &pulls, &mut x)?;
    let longest = largest(x.iter().zip(&learnt.sizes).map(|(d, s)| d * s));
    let mut estimate = force / (x.len() as f64).sqrt();
    if longest > 0.0 && longest.is_finite() {
        for (i, (x, s)) in x.iter_mut().zip(&learnt.sizes).enumerate() {
            let moved = current.x[i] + PROBE_LENGTH * s * (*x * s / longest);
            *x = evaluator.bounds.interval(i).clip(moved);
        }
        let mut probe = evaluator.sample(x)?;
        if evaluator.evaluate(&mut probe)? {
            let sizes = || learnt.sizes.iter().enumerate();
            let step = length(sizes().map(|(i, s)| (probe.x[i] - current.x[i]) / s));
            let bend: f64 = (0..probe.x.len())
                .map(|i| (probe.gradient[i] - current.gradient[i]) * (probe.x[i] - current.x[i]))
                .sum();
            // A variable whose size is overestimated can make the probe's curvature far too large.
            let most = if estimate > 0.0 { 1e3 * estimate } else { f64::INFINITY };
            estimate = estimate.max(bend.abs() / step / step).min(most);
        }
    }
    let choices = [estimate, current.value.abs()];
    Ok(choices.into_iter().find(|choice| choice.is_normal()).unwrap_or(1.0))
}

/// Replaces κ by its geometric mean with |y|/|s|, where s is the scaled step between the current
/// point and `other`, and y is the change in the Lagrangian's scaled gradient.
pub(super) fn update(solve: &mut Solve, other: &Sample, multipliers: &[f64]) -> Result<(), Status> {
    let Solve { evaluator, current, learnt, .. } = solve;
    let mut y: Vec<f64> =
        other.gradient.iter().zip(&current.gradient).map(|(a, b)| a - b).collect();
    let negated: Vec<f64> = multipliers.iter().map(|lambda| -lambda).collect();
    evaluator.subtract_transposed(other, multipliers, &mut y)?;
    evaluator.subtract_transposed(current, &negated, &mut y)?;
    let step =
        length(other.x.iter().zip(&current.x).zip(&learnt.sizes).map(|((a, b), s)| (a - b) / s));
    let measured = length(y.iter().zip(&learnt.sizes).map(|(y, s)| y * s)) / step;
    if measured.is_normal() && step > 1e-10 {
        learnt.curvature_of_f = learnt.curvature_of_f.sqrt() * measured.sqrt();
    }
    Ok(())
}
