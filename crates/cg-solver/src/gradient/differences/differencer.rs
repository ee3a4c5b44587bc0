//! The solver's interface to the finite differences, and the state that they keep between
//! gradients.

use super::Differences;
use super::gradient::Gradient;
use super::sampler::Sampler;
use super::variable::Usual;
use crate::gradient::sum_over_processes;
use crate::{Error, Norm};
use cg_core::internal::{Aim, Appraisal, Estimator, Samples, SharedBounds};
use cg_core::{InvalidParameter, OutOfMemory, Scalar, Vector};
use std::hash::{DefaultHasher, Hasher};

pub(super) struct Differencer<V> {
    pub usual: Usual,
    sampler: Sampler<V>,
    gradient: Gradient,
    /// The calls that the solver allows the next gradient, and f there if it is known.
    allowance: Option<(usize, Option<f64>)>,
    /// Hashes of the last points at which both the gradient and its error met the tolerance.
    /// Several are kept, because a line search may try further points before it accepts one.
    resolved: [Option<u64>; 8],
}

impl<V: Vector> Differencer<V> {
    pub fn new(like: &V, formula: Differences) -> Result<Self, Error> {
        let processes = sum_over_processes(like, 1.0);
        let expected = "1 for finite differences; give a distributed objective its own gradient";
        InvalidParameter::check("processes", processes, processes == 1.0, expected)?;
        // Powers of two near √ε and ∛ε, which are the same on every platform.
        let digits = 1 - V::Scalar::PRECISION.log2().round() as i32;
        let order = match formula {
            Differences::Forward => 1,
            Differences::Central => 2,
        };
        let step = |order: usize| 0.5_f64.powi(digits / (order as i32 + 1));
        let usual = Usual { order, relative_step: step(order), first_step: step(2) };
        let gradient = Gradient::new(like.iter_elements().len())?;
        let sampler = Sampler::new(like)?;
        Ok(Self { usual, sampler, gradient, allowance: None, resolved: Default::default() })
    }

    pub fn replace_first_step(&mut self, step: f64) -> Result<(), Error> {
        let least = V::Scalar::PRECISION;
        let expected = format_args!("between {least:.1e} and 1");
        InvalidParameter::check("step", step, (least..=1.0).contains(&step), expected)?;
        (self.usual.relative_step, self.usual.first_step) = (step, step);
        Ok(())
    }

    /// The calls that one gradient takes by the user's formula, including the call for f itself.
    pub fn usual_calls(&self, n: usize) -> usize {
        self.usual.order * n + 1
    }

    pub fn resolution(&self, x: &V, value: f64, norm: Norm) -> f64 {
        let per_unit = x.iter_elements().enumerate().map(|(index, x)| {
            let variable = self.gradient.variables.get(index).copied().unwrap_or_default();
            (self.usual.order as f64 * variable.plain_step(x.to_f64(), self.usual)).recip()
        });
        let size = match norm {
            Norm::Max => per_unit.fold(0.0, f64::max),
            Norm::Euclidean => per_unit.map(|element| element * element).sum::<f64>().sqrt(),
        };
        V::Scalar::PRECISION * value.abs() * size
    }

    fn make_room_for(&mut self, x: &V) -> Result<(), OutOfMemory> {
        let n = x.iter_elements().len();
        if n != self.gradient.variables.len() {
            let mut gradient = Gradient::new(n)?;
            gradient.aim = self.gradient.aim;
            self.sampler.resize(x)?;
            self.gradient = gradient;
        }
        Ok(())
    }
}

fn hash(x: &impl Vector) -> u64 {
    let mut hasher = DefaultHasher::new();
    x.iter_elements().for_each(|x| hasher.write_u64(x.to_f64().to_bits()));
    hasher.finish()
}

impl<V: Vector> Estimator<V> for Differencer<V> {
    /// The value is NaN if the length of `x` has changed and the buffers cannot be reallocated.
    fn estimate(&mut self, x: &V, gradient: &mut V, f: &mut dyn Samples<V>) -> Option<f64> {
        let allowance = self.allowance.take();
        if self.make_room_for(x).is_err() {
            return Some(f64::NAN);
        }
        let usual_calls = self.usual_calls(self.gradient.variables.len());
        let (calls, known) = allowance.unwrap_or((usual_calls, None));
        let f = &mut self.sampler.centre_on(x, (calls, known), f);
        let (value, is_first) = (f.sampler.value, self.gradient.is_unused());
        // A caller that gave no allowance expects exactly the usual number of calls.
        let is_sampled = !f.sampler.has_failed
            && (allowance.is_none() || (value.is_finite() && calls >= usual_calls));
        if is_sampled && allowance.is_none() {
            f.sampler.deadline = None;
            self.gradient.sample_plainly(f, self.usual);
        } else if is_sampled && self.gradient.estimate(f, self.usual, value) {
            self.resolved.rotate_right(1);
            self.resolved[0] = Some(hash(x));
        }
        let is_whole = is_sampled && !self.sampler.is_late && !self.sampler.has_failed
            // A first gradient that the budget has cut short is only reported. A later one would be
            // used for a step, so it is discarded.
            && (is_first || !self.sampler.is_short);
        for (g, variable) in gradient.elements_mut().iter_mut().zip(&self.gradient.variables) {
            *g = V::Scalar::from_f64(if is_whole { variable.slope } else { f64::NAN });
        }
        (!self.sampler.has_failed).then_some(value)
    }

    fn begin(&mut self, reach: f64, is_published: bool) {
        self.sampler.begin(reach, is_published);
        self.gradient.reset();
        self.gradient.is_published = is_published;
        self.resolved.fill(None);
    }

    fn confine(&mut self, bounds: Option<&SharedBounds>) {
        self.sampler.region = bounds.cloned();
    }

    fn aim(&mut self, aim: Aim) {
        self.gradient.aim = aim;
    }

    fn allow(&mut self, calls: usize, deadline: Option<std::time::Instant>, value: Option<f64>) {
        (self.allowance, self.sampler.deadline) = (Some((calls, value)), deadline);
    }

    fn value_at_point(&self) -> f64 {
        self.sampler.value
    }

    fn calls_made(&self) -> usize {
        self.sampler.calls_made()
    }

    fn sharpen(&mut self) -> bool {
        self.gradient.sharpen()
    }

    fn set_step(&mut self, index: usize, step: f64) {
        self.gradient.set_step(index, step);
    }

    fn curvature(&self, index: usize) -> f64 {
        self.gradient.stiffness(index)
    }

    fn set_curvature(&mut self, index: usize, curvature: f64) {
        self.gradient.variables[index].curvature = curvature;
    }

    fn step(&self, index: usize) -> f64 {
        self.gradient.variables[index].difference.stencil.step
    }

    fn recall(&self, x: &V) -> Option<f64> {
        let stencils = self.gradient.variables.iter().map(|variable| &variable.difference.stencil);
        let mut moved = stencils
            .zip(x.iter_elements().map(Scalar::to_f64))
            .filter(|(stencil, x)| stencil.x != *x);
        let (stencil, x) = moved.next().filter(|_| moved.next().is_none())?;
        Some(self.sampler.value + stencil.change_at(x)?)
    }

    fn appraisal(&self) -> Appraisal {
        self.gradient.appraisal
    }

    fn resolves(&self, x: &V) -> bool {
        self.resolved.contains(&Some(hash(x)))
    }
}
