//! The check of a minimum: measuring the Lagrangian's Hessian along the active constraints.
//!
//! The approximation B may be far too large along directions that no step has explored, and it then
//! predicts too small a decrease. With the measured Hessian, the predicted decrease does not depend
//! on the variables' units, and a saddle point is detected too.

use super::Sqp;
use super::hessian::diagonalize;
use super::model::Model;
use super::quadratic::Minimum;
use crate::Status;
use crate::evaluator::Sample;
use crate::matrix::{add_scaled, dot, largest};

/// The relative length of a probe, with exact derivatives and with differences.
const PROBE: f64 = 1e-6;
const LONG_PROBE: f64 = 1e-4;
/// A measurement stays valid within this relative distance.
const NEARBY: f64 = 1e-3;
/// One measurement reduces a curvature of B to no less than this fraction, so that rounding cannot
/// make it negative.
const LEAST_CURVATURE: f64 = 1e-8;
const FAR_TOO_LARGE: f64 = 1e-4;
/// A derivative is suspect if the [`Sqp::misfit`] of a probe exceeds `DOUBT`. A probe
/// `CONFIRMATION` times as long then decides.
const DOUBT: f64 = 1e-3;
const CONFIRMATION: f64 = 300.0;

impl Sqp<'_, '_> {
    pub(super) fn is_measured(&self, plan: &Minimum) -> bool {
        self.measured_at.as_ref().is_some_and(|(x, tangents)| {
            *tangents >= plan.tangents.len()
                && self.relative_length(&self.step_to(x), 1.0) <= NEARBY
        })
    }

    /// Measures the curvatures along the active constraints, and puts them into B. If one is
    /// negative and `may_escape` is true, looks for a lower point along that direction and returns
    /// it.
    pub(super) fn measure(
        &mut self,
        plan: &Minimum,
        may_escape: bool,
    ) -> Result<Option<(Sample, Model)>, Status> {
        let mut axes = plan.tangents.clone();
        for &(i, _) in plan.held.iter().filter(|held| held.0 < plan.step.len()) {
            axes.iter_mut().for_each(|axis| axis[i] = 0.0);
        }
        self.measured_at = Some((self.solve.current.x.clone(), axes.len()));
        let products: Vec<Vec<f64>> =
            axes.iter().map(|z| self.probe(z)).collect::<Result<_, _>>()?;
        let element =
            |i: usize, j: usize| 0.5 * (dot(&axes[i], &products[j]) + dot(&axes[j], &products[i]));
        let reduced =
            (0..axes.len()).map(|i| (0..axes.len()).map(|j| element(i, j)).collect()).collect();
        let curvatures = diagonalize(reduced, &mut axes);
        let most = largest(curvatures.iter().copied());
        let images: Vec<Vec<f64>> = axes.iter().map(|z| self.hessian.times(z)).collect();
        // If B is far too large along every tangent direction, it probably is along the normals
        // too.
        let factor = if most > 0.0 && most < FAR_TOO_LARGE { FAR_TOO_LARGE } else { 1.0 };
        self.hessian.scale(factor);
        let least = LEAST_CURVATURE * factor;
        for ((image, axis), curvature) in images.iter().zip(&axes).zip(&curvatures) {
            self.hessian.add_outer(curvature.abs().max(least) - factor, image);
            if curvature.abs() < least && self.slopes_along(axis) {
                // B is still too large along this axis, so it must be measured again before it is
                // trusted.
                self.measured_at = None;
            }
        }
        let lowest = axes.iter().zip(curvatures).min_by(|a, b| a.1.total_cmp(&b.1));
        match lowest.filter(|(_, curvature)| may_escape && *curvature < -1e-4 * most) {
            Some((axis, curvature)) => self.escape(axis, curvature),
            None => Ok(None),
        }
    }

    /// Whether the Lagrangian's slope along `z` exceeds its own likely error.
    fn slopes_along(&self, z: &[f64]) -> bool {
        let slope = dot(z, &self.model.lagrangian_gradient(&self.solve.learnt.multipliers));
        slope.abs()
            > (10.0 * self.solve.evaluator.derivative_error()).max(1e-10) * self.terms_along(z)
    }

    fn terms_along(&self, z: &[f64]) -> f64 {
        z.iter().zip(&self.model.gradient).map(|(z, g)| (z * g).abs()).sum()
    }

    /// The Lagrangian at `sample` minus that at the current point.
    fn rise(&self, sample: &Sample) -> f64 {
        let lagrangian = |at: &Sample| at.value - dot(&self.solve.learnt.multipliers, &at.c);
        lagrangian(sample) - lagrangian(&self.solve.current)
    }

    /// The difference between that rise and its prediction by the trapezoid rule, relative to the
    /// size of the terms in the slope.
    fn misfit(&self, sample: &Sample, model: &Model) -> f64 {
        let (step, multipliers) = (self.step_to(&sample.x), &self.solve.learnt.multipliers);
        let [from, to] =
            [&self.model, model].map(|at| dot(&step, &at.lagrangian_gradient(multipliers)));
        // Near a minimum of f the terms are tiny, but a small error in the slope hardly moves the
        // minimiser. So the scale includes the curvature.
        let bend = (to - from).abs() / self.relative_length(&step, 1e-2);
        (self.rise(sample) - 0.5 * (from + to)) / (self.terms_along(&step) + bend)
    }

    /// Ends the solve if a longer probe shows the same relative misfit. That happens with a wrong
    /// derivative, but not with noise.
    fn audit(&mut self, misfit: f64, h: f64, z: &[f64]) -> Result<(), Status> {
        if misfit.abs() > DOUBT && misfit.is_finite() && !self.solve.evaluator.takes_differences() {
            let mut sample = self.sample_at(CONFIRMATION * h, z)?;
            let again = self.complete(&mut sample)?.map(|model| self.misfit(&sample, &model));
            if again.is_some_and(|again| (again / misfit - 1.0).abs() < 0.1) {
                return Err(Status::InconsistentGradient);
            }
        }
        Ok(())
    }

    /// Computes H·z by a difference of gradients. Elements of z that would leave the bounds use a
    /// backward difference.
    fn probe(&mut self, z: &[f64]) -> Result<Vec<f64>, Status> {
        let length = if self.solve.evaluator.takes_differences() { LONG_PROBE } else { PROBE };
        let h = length / self.relative_length(z, 1e-2);
        let fits = |i: usize, h: f64| {
            (self.model.limits[i].lower..=self.model.limits[i].upper).contains(&(h * z[i]))
        };
        let h = if (0..z.len()).all(|i| fits(i, h)) { h } else { -h };
        let (forward, backward): (Vec<f64>, Vec<f64>) =
            (0..z.len()).map(|i| if fits(i, h) { (z[i], 0.0) } else { (0.0, z[i]) }).unzip();
        let mut product = vec![0.0; z.len()];
        for (part, h) in [(forward, h), (backward, -h)] {
            if part.iter().all(|&element| element == 0.0) {
                continue;
            }
            let mut sample = self.sample_at(h, &part)?;
            match self.complete(&mut sample)? {
                Some(model) => {
                    add_scaled(&mut product, 1.0 / h, &self.gradient_change(&model));
                    self.audit(self.misfit(&sample, &model), h, &part)?;
                }
                // The probe left the functions' domain, so use B instead.
                None => add_scaled(&mut product, 1.0, &self.hessian.times(&part)),
            }
        }
        Ok(product)
    }

    /// Looks along ±`axis` for a point that satisfies the linearised constraints, and at which the
    /// Lagrangian has decreased by at least a tenth of what the negative `curvature` predicts.
    fn escape(&mut self, axis: &[f64], curvature: f64) -> Result<Option<(Sample, Model)>, Status> {
        let rows = self.solve.rows()?;
        let longest = (0.1 / self.relative_length(axis, 1.0)).min(self.longest_factor(axis));
        for t in [longest, -longest, 0.03 * longest, -0.03 * longest] {
            let expected = 0.05 * t * t * curvature;
            let clipped =
                axis.iter().zip(&self.model.limits).map(|(z, l)| (t * z).clamp(l.lower, l.upper));
            let step: Vec<f64> = clipped.collect();
            let reach = largest(step.iter().copied());
            let linear = self.model.extrapolate(&self.solve.current.c, 1.0, &step);
            let is_broken = |(violation, norm): (f64, &f64)| violation > 1e-4 * reach * norm;
            let breaks = self.solve.evaluator.violations(&linear).zip(&rows.norms).any(is_broken);
            if reach == 0.0 || -expected < 100.0 * self.noise(&rows) || breaks {
                continue;
            }
            let mut sample = self.sample_at(1.0, &step)?;
            if self.rise(&sample) <= expected
                && let Some(model) = self.complete(&mut sample)?
            {
                return Ok(Some((sample, model)));
            }
        }
        Ok(None)
    }
}
