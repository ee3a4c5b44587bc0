//! The linear model of the problem at one point, in variables that are divided by their sizes.

use super::quadratic::Limit;
use crate::Status;
use crate::evaluator::{Evaluator, Sample};
use crate::matrix::{add_scaled, are_finite, dot};
use cg_core::OutOfMemory;

pub(super) struct Model {
    pub gradient: Vec<f64>,
    /// The linearised constraints: first the bounds of each variable, and then the rows.
    pub limits: Vec<Limit>,
}

impl Model {
    /// Returns the model at the sample `at`, or `None` if a derivative is not finite.
    pub fn at(
        evaluator: &mut Evaluator,
        at: &Sample,
        sizes: &[f64],
    ) -> Result<Option<Self>, Status> {
        let (n, m) = (sizes.len(), at.c.len());
        OutOfMemory::check::<f64>(n + m, n)?;
        let blank = |_| Limit { normal: vec![0.0; n], lower: 0.0, upper: 0.0, slack: 0.0 };
        let mut limits: Vec<Limit> = (0..n + m).map(blank).collect();
        for (i, limit) in limits[..n].iter_mut().enumerate() {
            let bounds = evaluator.bounds.interval(i);
            limit.normal[i] = 1.0;
            (limit.lower, limit.upper) =
                ((bounds.lower - at.x[i]) / sizes[i], (bounds.upper - at.x[i]) / sizes[i]);
        }
        evaluator.for_each_entry(at, |j, i, a| {
            limits[n + j].normal[i] += a * sizes[i];
            limits[n + j].slack += 4.0 * f64::EPSILON * (a * at.x[i]).abs();
        })?;
        let gradient: Vec<f64> = at.gradient.iter().zip(sizes).map(|(g, s)| g * s).collect();
        let is_finite =
            are_finite(&gradient) && limits.iter().all(|limit| are_finite(&limit.normal));
        let mut model = Self { gradient, limits };
        model.set_values(evaluator, &at.c);
        Ok(is_finite.then_some(model))
    }

    /// Sets the limits on the step for rows whose values at a step of 0 are `c`.
    pub fn set_values(&mut self, evaluator: &Evaluator, c: &[f64]) {
        let rows = self.limits[self.gradient.len()..].iter_mut();
        for ((row, limits), c) in rows.zip(&evaluator.limits).zip(c) {
            (row.lower, row.upper) = (limits.lower - c, limits.upper - c);
        }
    }

    pub fn rows(&self) -> &[Limit] {
        &self.limits[self.gradient.len()..]
    }

    /// c + factor·A·step
    pub fn extrapolate(&self, c: &[f64], factor: f64, step: &[f64]) -> Vec<f64> {
        self.rows().iter().zip(c).map(|(row, c)| c + factor * dot(&row.normal, step)).collect()
    }

    pub fn lagrangian_gradient(&self, multipliers: &[f64]) -> Vec<f64> {
        let mut gradient = self.gradient.clone();
        let rows = self.rows().iter().zip(multipliers);
        rows.for_each(|(row, lambda)| add_scaled(&mut gradient, -lambda, &row.normal));
        gradient
    }
}
