//! From conjugate axes sⱼ with curvatures hⱼ to the inverse Hessian, Σ sⱼsⱼᵀ/hⱼ.

use super::Passes;
use crate::Covariance;
use crate::engine::verdict::axes::Axis;
use crate::engine::verdict::parabola::{QUARTER, SMOOTH, Shape, WINDOW};
use cg_core::Vector;

/// A `step` along a flat direction. Its bend is at most about `rise`.
#[derive(Clone)]
pub(super) struct FlatStep {
    pub step: Vec<f64>,
    pub rise: f64,
}

impl<V: Vector> Passes<'_, V> {
    /// The standard errors for an `errordef` of ½, if every axis in use has a curvature above the
    /// resolution.
    pub(super) fn resolved_errors(&self) -> Option<Vec<f64>> {
        let is_resolved = |(_, axis): (usize, &Axis)| {
            axis.parabola.shape == Shape::Curved
                && axis.curvature.map(f64::abs) > Some(self.survey.axes.resolution)
        };
        self.axes().all(is_resolved).then(|| self.errors())
    }

    /// Each axis in use, and the size of its curvature.
    fn terms(&self) -> impl Iterator<Item = (&[f64], f64)> {
        let axes = &self.survey.axes;
        let size = |axis: &Axis| axis.curvature.unwrap_or_default().abs().max(axes.resolution);
        self.axes().map(move |(j, axis)| (&axes.basis[j], size(axis)))
    }

    fn errors(&self) -> Vec<f64> {
        let mut variances = vec![0.0; self.flat.len()];
        for (s, bend) in self.terms() {
            variances.iter_mut().zip(s).for_each(|(variance, s)| *variance += s * (s / bend));
        }
        let mut errors: Vec<f64> = variances.iter().map(|variance| variance.sqrt()).collect();
        // A flat step may deviate from the true flat direction by about √(varianceᵢ·rise) in
        // variable i. A variable is undetermined only if the step moves it much further than that.
        for FlatStep { step, rise } in self.flat.iter().flatten() {
            let reach = |i: usize| step[i].abs() / (variances[i] * rise).sqrt();
            let most = (0..step.len()).map(reach).filter(|r| r.is_finite()).fold(0.0, f64::max);
            let (least, leader) =
                ((most / QUARTER).clamp(QUARTER, SMOOTH), self.leading_variable(step));
            for i in (0..step.len()).filter(|i| *i == leader || reach(*i) > least) {
                errors[i] = f64::INFINITY;
            }
        }
        errors
    }

    pub(super) fn report(&self, uncertainty: f64) -> Covariance {
        let (n, scale) = (self.flat.len(), 2.0 * self.errordef);
        let errors: Vec<f64> = self.errors().iter().map(|error| error * scale.sqrt()).collect();
        let mut matrix = vec![0.0; n * n];
        for (s, bend) in self.terms() {
            for i in (0..n).filter(|i| s[*i] != 0.0) {
                let (row, weight) = (&mut matrix[i * n..][..=i], scale * (s[i] / bend));
                row.iter_mut().zip(s).for_each(|(element, s)| *element += weight * s);
            }
        }
        let is_held = |i: &usize| self.survey.axes.each[*i].is_held() && self.flat[*i].is_none();
        for (i, k) in (0..n).flat_map(|i| (0..=i).map(move |k| (i, k))) {
            let element = match errors[i] + errors[k] {
                _ if is_held(&i) || is_held(&k) => 0.0,
                f64::INFINITY if i == k => f64::INFINITY,
                f64::INFINITY => f64::NAN,
                _ => matrix[i * n + k],
            };
            (matrix[i * n + k], matrix[k * n + i]) = (element, element);
        }
        // With this much noise, a direction that seems flat may have a significant curvature.
        let may_hide = self.flat.iter().any(Option::is_some) && WINDOW * self.noise > self.errordef;
        Covariance {
            matrix,
            undetermined: (0..n).filter(|i| errors[*i] == f64::INFINITY).collect(),
            on_bounds: (0..n).filter(is_held).collect(),
            uncertainty: if may_hide { f64::INFINITY } else { uncertainty },
            errors,
            evaluations: 0,
            x: self.survey.start.clone(),
            fall: self.gap / self.errordef,
        }
    }
}

/// The largest relative difference between two lists of errors.
pub(super) fn disagreement(old: Option<&[f64]>, new: Option<&[f64]>) -> f64 {
    let Some((old, new)) = old.zip(new) else { return f64::INFINITY };
    let differing = old.iter().zip(new).filter(|(old, new)| old != new);
    differing.map(|(old, new)| (old / new).max(new / old) - 1.0).fold(0.0, f64::max)
}
