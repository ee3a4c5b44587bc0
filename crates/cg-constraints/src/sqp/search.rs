//! The line search on the ℓ₁ merit function f + Σ priceⱼ·violationⱼ.

use super::Sqp;
use super::model::Model;
use super::quadratic::Minimum;
use crate::Status;
use crate::evaluator::Sample;
use crate::matrix::{dot, largest};
use crate::scales::Rows;

/// The first trial changes no variable by more than this many times its magnitude or its size.
const REACH: f64 = 4.0;
/// The constant of the sufficient decrease condition.
const DECREASE: f64 = 1e-4;
/// The least price of a row, as a fraction of the multiplier with which that row alone would
/// balance the gradient of f.
const LEAST_PRICE: f64 = 1e-3;
const MOST_TRIALS: usize = 12;

pub(super) struct Step {
    pub sample: Sample,
    pub model: Model,
    /// Whether the merit function decreased by no more than its rounding error, and the violation
    /// did not improve either.
    pub is_idle: bool,
}

impl Sqp<'_, '_> {
    pub(super) fn search(&mut self, plan: &Minimum, rows: &Rows) -> Result<Option<Step>, Status> {
        // Powell's rule: a price above the multiplier makes the step a descent direction.
        // A row whose multiplier is near 0 needs a price too, or nothing would reward meeting it.
        let (force, multipliers) = (self.solve.force(), &self.solve.learnt.multipliers);
        for (j, price) in self.prices.iter_mut().enumerate() {
            let least = (1.5 * multipliers[j].abs()).max(LEAST_PRICE * force / rows.norms[j]);
            *price = least.max(0.5 * (*price + least));
        }
        let current = &self.solve.current;
        let (first, noise) = (self.merit(current.value, &current.c), self.noise(rows));
        let linear = self.model.extrapolate(&current.c, 1.0, &plan.step);
        let slope = self.merit(dot(&self.model.gradient, &plan.step), &linear)
            - self.merit(0.0, &current.c);
        if slope > noise {
            return Ok(None);
        }
        let mut alpha = self.longest_factor(&plan.step).min(1.0);
        for trial in 0..MOST_TRIALS {
            let goal = first + DECREASE * alpha * slope + noise;
            let mut sample = self.sample_at(alpha, &plan.step)?;
            if sample.x == self.solve.current.x {
                break;
            }
            let merit = self.merit(sample.value, &sample.c);
            let is_promising =
                self.merit(sample.value, &linear) - self.curvature_term(&sample, &linear) <= goal;
            if trial == 0 && alpha == 1.0 && merit > goal && is_promising {
                sample = self.corrected(&sample, &plan.step)?.unwrap_or(sample);
            }
            let last = self.merit(sample.value, &sample.c);
            if last <= goal
                && let Some(model) = self.complete(&mut sample)?
            {
                let distance = |c| {
                    largest(
                        self.solve
                            .evaluator
                            .violations(c)
                            .zip(&rows.norms)
                            .map(|(v, norm)| v / norm),
                    )
                };
                let is_nearer = distance(&sample.c) < 0.7 * distance(&self.solve.current.c);
                let is_idle = last >= first - noise
                    && (!is_nearer
                        || rows.are_met(self.solve.evaluator.violations(&self.solve.current.c)));
                return Ok(Some(Step { sample, model, is_idle }));
            }
            // The minimum of the parabola through the two values and the slope.
            let factor = 0.5 * alpha * slope / (alpha * slope - (merit - first));
            alpha *= if factor > 0.1 { factor.min(0.5) } else { 0.1 };
        }
        Ok(None)
    }

    fn merit(&self, value: f64, c: &[f64]) -> f64 {
        value
            + self
                .solve
                .evaluator
                .violations(c)
                .zip(&self.prices)
                .map(|(v, price)| v * price)
                .sum::<f64>()
    }

    /// The second-order change in λ·c over the step. A second-order correction would reduce f by
    /// about this much.
    fn curvature_term(&self, sample: &Sample, linear: &[f64]) -> f64 {
        let multipliers = &self.solve.learnt.multipliers;
        dot(multipliers, &sample.c) - dot(multipliers, linear)
    }

    /// The largest multiple of a scaled step that the reach and `max_step` allow.
    pub(super) fn longest_factor(&self, step: &[f64]) -> f64 {
        let longest = largest(step.iter().zip(&self.solve.learnt.sizes).map(|(d, s)| d * s));
        let allowed = self.solve.rules.settings.max_step.unwrap_or(f64::INFINITY);
        (REACH / self.relative_length(step, 1.0)).min(allowed / longest)
    }

    /// The second-order correction (Fletcher 1982), for a good step that was rejected because of
    /// the constraints' curvature (the Maratos effect).
    fn corrected(&mut self, trial: &Sample, step: &[f64]) -> Result<Option<Sample>, Status> {
        let shifted = self.model.extrapolate(&trial.c, -1.0, step);
        self.model.set_values(&self.solve.evaluator, &shifted);
        let plan = self.plan();
        self.model.set_values(&self.solve.evaluator, &self.solve.current.c);
        let is_near = |plan: &Minimum| {
            let change = largest(plan.step.iter().zip(step).map(|(new, old)| new - old));
            change > 0.0
                && change <= largest(step.iter().copied())
                && self.longest_factor(&plan.step) >= 1.0
        };
        plan.filter(is_near).map(|plan| self.sample_at(1.0, &plan.step)).transpose()
    }
}
