//! The derivatives that the user did not give, by finite differences.
//!
//! All functions that need differences are called at one point before any is called at the next, so
//! the user can cache a simulation that they share. Their values form one vector: the constraint
//! rows, followed by f.

use super::{Block, Evaluator, Sample};
use crate::Status;
use crate::constraint::{Function, Jacobian};
use crate::matrix::{Elements, are_finite, dot};
use cg_core::InvalidParameter;
use cg_core::internal::{Interval, zeros};

/// The default step, √ε, relative to a variable's size.
const FORWARD_STEP: f64 = 1.0 / (1 << 26) as f64;
/// A Jacobian is not stored if it has more than `STORED_ENTRIES` + 64·(n + m) non-zero elements.
const STORED_ENTRIES: usize = 1 << 20;
/// The largest number of attempts to find a variable's typical size at the start.
const CALIBRATIONS: usize = 5;

/// The functions to call at each point.
#[derive(Clone, Default)]
pub(super) struct Wanted {
    pub objective: bool,
    pub blocks: Vec<usize>,
}

#[derive(Default)]
pub(super) struct Differences {
    wanted: Wanted,
    /// The blocks whose Jacobians were too large to store. Each product with one takes new
    /// differences.
    unstored: Vec<usize>,
    /// The typical size of each variable, found during the first gradient. The difference step is
    /// relative to max(|xᵢ|, size).
    sizes: Vec<f64>,
    is_central: bool,
    /// The relative step of forward differences.
    step: f64,
}

impl Differences {
    pub fn new(has_gradient: bool, blocks: &[Block]) -> Self {
        let lacks_jacobian = |&index: &usize| {
            let constraint = &blocks[index].constraint;
            matches!(
                (&constraint.function, &constraint.jacobian),
                (Function::Nonlinear(_), Jacobian::Absent)
            )
        };
        let blocks = (0..blocks.len()).filter(lacks_jacobian).collect();
        Self {
            wanted: Wanted { objective: !has_gradient, blocks },
            step: FORWARD_STEP,
            ..Self::default()
        }
    }

    /// The relative step of central differences. It is about ∛η when that of forward differences is
    /// √η, where η is the relative error of the functions.
    fn central_step(&self) -> f64 {
        self.step.sqrt() * self.step.sqrt().sqrt().sqrt() / 2.0
    }

    pub fn is_unstored(&self, block: usize) -> bool {
        self.unstored.contains(&block)
    }
}

/// The samples along one variable.
struct Stencil {
    x: Vec<f64>,
    centre: Vec<f64>,
    /// The first and second derivatives. Until they are computed, these vectors hold the two
    /// samples.
    slope: Vec<f64>,
    curvature: Vec<f64>,
}

impl Stencil {
    fn at(sample: &Sample) -> Result<Self, Status> {
        let mut x = zeros(sample.x.len())?;
        x.copy_from_slice(&sample.x);
        let centre: Vec<f64> = sample.c.iter().copied().chain([sample.value]).collect();
        Ok(Self { x, slope: centre.clone(), curvature: centre.clone(), centre })
    }

    /// Returns a better typical size for a variable that was sampled at distance `h`, or `None` if
    /// `size` is suitable.
    fn corrected(&self, size: f64, h: f64) -> Option<f64> {
        if !are_finite(&self.slope) {
            return Some(size / 1e3);
        }
        let (mut is_resolved, mut reach) = (false, 0.0_f64);
        for ((value, slope), curvature) in self.centre.iter().zip(&self.slope).zip(&self.curvature)
        {
            let (value, slope, curvature) = (value.abs(), slope.abs(), curvature.abs());
            is_resolved |= h * (slope + h * curvature) > 1e-9 * value;
            if h * h * curvature > 1e-12 * (value + h * slope) {
                // The distance over which the curvature changes the slope or the value by its own size.
                reach = reach.max(slope / curvature).max((value / curvature).sqrt());
            }
        }
        match is_resolved {
            false => Some(1e3 * size),
            true => (reach > 1e-14 * size && reach < 1e-2 * size).then_some(reach),
        }
    }
}

impl Evaluator<'_> {
    pub fn takes_differences(&self) -> bool {
        let Differences { wanted, unstored, .. } = &self.differences;
        wanted.objective || !wanted.blocks.is_empty() || !unstored.is_empty()
    }

    /// The relative error that a gradient is likely to have.
    pub fn derivative_error(&self) -> f64 {
        let Differences { step, is_central, .. } = self.differences;
        match (self.takes_differences(), is_central) {
            (false, _) => f64::EPSILON,
            (true, false) => 10.0 * step,
            (true, true) => 50.0 * step * step / self.differences.central_step(),
        }
    }

    pub fn set_difference_step(&mut self, step: f64) -> Result<(), InvalidParameter> {
        let is_legal = (f64::EPSILON..=1.0).contains(&step);
        self.differences.step =
            InvalidParameter::check("difference_step", step, is_legal, "between 2.2e-16 and 1")?;
        Ok(())
    }

    /// Forgets all that the differences have learnt, for a solve that begins again.
    pub fn reset_differences(&mut self) {
        let step = self.differences.step;
        self.differences =
            Differences { step, ..Differences::new(self.has_gradient, &self.blocks) };
    }

    /// Switches to central differences. Returns whether that changes any derivative.
    pub fn sharpen(&mut self) -> bool {
        !std::mem::replace(&mut self.differences.is_central, true) && self.takes_differences()
    }

    pub(super) fn take_differences(&mut self, sample: &mut Sample) -> Result<(), Status> {
        let mut wanted = self.differences.wanted.clone();
        if !wanted.objective && wanted.blocks.is_empty() {
            return Ok(());
        }
        let (mut stencil, m) = (Stencil::at(sample)?, self.limits.len());
        for &block in &wanted.blocks {
            sample.jacobians[block] = Elements::Sparse(Vec::new());
        }
        let (may_replay, calls) = (self.ledger.has_waiting(), self.ledger.counts.evaluations);
        for i in 0..self.n {
            self.sample_ahead(&wanted, &stencil.x, i)?;
            if i < self.differences.sizes.len() {
                self.differentiate(&wanted, &mut stencil, i)?;
            } else {
                let size = self.calibrate(&wanted, &mut stencil, i)?;
                self.differences.sizes.push(size);
            }
            if wanted.objective {
                sample.gradient[i] = stencil.slope[m];
            }
            wanted.blocks.retain(|&block| {
                let Elements::Sparse(entries) = &mut sample.jacobians[block] else { return true };
                let column = stencil.slope[self.blocks[block].rows.clone()].iter().enumerate();
                entries.extend(column.filter(|(_, a)| **a != 0.0).map(|(j, &a)| (j, i, a)));
                let fits = entries.len() <= STORED_ENTRIES + 64 * (self.n + m);
                if !fits {
                    *entries = Vec::new();
                    self.differences.wanted.blocks.retain(|&other| other != block);
                    self.differences.unstored.push(block);
                }
                fits
            });
        }
        // If every sample came from the journal, the earlier solve has already counted this
        // gradient.
        let is_new = !may_replay || self.ledger.counts.evaluations > calls;
        self.ledger.counts.gradients += usize::from(wanted.objective && is_new);
        Ok(())
    }

    /// Aᵀ·w for one block.
    pub(super) fn product_by_differences(
        &mut self,
        block: usize,
        sample: &Sample,
        w: &[f64],
    ) -> Result<Vec<f64>, Status> {
        let wanted = Wanted { objective: false, blocks: vec![block] };
        let (mut stencil, mut product) = (Stencil::at(sample)?, zeros(self.n)?);
        for (i, element) in product.iter_mut().enumerate() {
            self.sample_ahead(&wanted, &stencil.x, i)?;
            self.differentiate(&wanted, &mut stencil, i)?;
            *element = dot(w, &stencil.slope[self.blocks[block].rows.clone()]);
        }
        Ok(product)
    }

    /// Finds the typical size of variable `i`, and leaves its derivatives in the stencil. The size
    /// is about max(1, |xᵢ|). It is increased if the differences are lost in rounding error, and
    /// decreased if the functions curve on a much smaller scale.
    fn calibrate(
        &mut self,
        wanted: &Wanted,
        stencil: &mut Stencil,
        i: usize,
    ) -> Result<f64, Status> {
        let (least, bounds) = (stencil.x[i].abs(), self.bounds.interval(i));
        let width = bounds.upper - bounds.lower;
        let usual = usual_size(stencil.x[i], bounds);
        let mut size = usual;
        for _ in 0..CALIBRATIONS {
            let h = self.differences.central_step() * size;
            self.sample_along(wanted, stencil, i, h, true)?;
            match stencil.corrected(size, h).map(|better| better.min(width).max(least)) {
                // The size changes in only one direction, so that it cannot oscillate.
                Some(better)
                    if better > size && size >= usual || better < size && size <= usual =>
                {
                    size = better
                }
                _ => return Ok(size),
            }
        }
        // No step was suitable, as happens when no function depends on the variable at this point.
        self.sample_along(wanted, stencil, i, self.differences.central_step() * usual, true)
            .map(|()| usual)
    }

    fn differentiate(
        &mut self,
        wanted: &Wanted,
        stencil: &mut Stencil,
        i: usize,
    ) -> Result<(), Status> {
        let (h, takes_two) = self.first_step(i, stencil.x[i]);
        self.sample_along(wanted, stencil, i, h, takes_two)
    }

    /// The first step along variable `i` from `origin`, and whether it takes two samples.
    fn first_step(&self, i: usize, origin: f64) -> (f64, bool) {
        let Differences { is_central, ref sizes, .. } = self.differences;
        let Some(size) = sizes.get(i) else {
            return (
                self.differences.central_step() * usual_size(origin, self.bounds.interval(i)),
                true,
            );
        };
        let step = if is_central { self.differences.central_step() } else { self.differences.step };
        (step * origin.abs().max(*size), is_central)
    }

    /// The values at which variable `i` is certain to be sampled for the derivatives at `origin`.
    /// Further samples may depend on the results.
    pub(super) fn certain_samples(&self, i: usize, origin: f64) -> impl Iterator<Item = f64> {
        let (h, takes_two) = self.first_step(i, origin);
        neighbours(origin, h, self.bounds.interval(i)).take(1 + usize::from(takes_two))
    }

    /// Fills the stencil from one or two samples along variable `i`, staying within the bounds and
    /// the functions' domain.
    fn sample_along(
        &mut self,
        wanted: &Wanted,
        stencil: &mut Stencil,
        i: usize,
        h: f64,
        takes_two: bool,
    ) -> Result<(), Status> {
        let origin = stencil.x[i];
        let mut offsets = [0.0; 2];
        let (mut taken, mut has_failed) = (0, false);
        for moved in neighbours(origin, h, self.bounds.interval(i)) {
            if taken > usize::from(takes_two) {
                break;
            }
            let values = if taken == 0 { &mut stencil.slope } else { &mut stencil.curvature };
            values.copy_from_slice(&stencil.centre);
            stencil.x[i] = moved;
            self.call_wanted(wanted, &stencil.x, values)?;
            stencil.x[i] = origin;
            if are_finite(values) {
                offsets[taken] = moved - origin;
                taken += 1;
            } else {
                has_failed = true;
            }
        }
        let [a, b] = offsets;
        let derivatives = stencil.slope.iter_mut().zip(&mut stencil.curvature);
        for ((first, second), centre) in derivatives.zip(&stencil.centre) {
            let (to_a, to_b) = ((*first - centre) / a, (*second - centre) / b);
            (*first, *second) = match taken {
                0 => (if has_failed { f64::NAN } else { 0.0 }, 0.0),
                1 => (to_a, 0.0),
                // The derivatives of the quadratic through the three values.
                _ => ((b * to_a - a * to_b) / (b - a), 2.0 * (to_b - to_a) / (b - a)),
            };
        }
        Ok(())
    }

    fn call_wanted(
        &mut self,
        wanted: &Wanted,
        x: &[f64],
        values: &mut [f64],
    ) -> Result<(), Status> {
        if wanted.objective {
            values[self.limits.len()] = self.call_objective(x, &mut [])?;
        }
        let deadline = self.deadline.filter(|_| !wanted.objective);
        wanted.blocks.iter().try_for_each(|&block| self.call_block(block, x, values, deadline))
    }
}

/// The first guess at the typical size of a variable whose value is `x`.
fn usual_size(x: f64, bounds: Interval<f64>) -> f64 {
    x.abs().max((bounds.upper - bounds.lower).min(1.0))
}

/// The values at which a variable may be sampled with the step `h`, the best first.
fn neighbours(origin: f64, h: f64, bounds: Interval<f64>) -> impl Iterator<Item = f64> {
    let h = h.min((bounds.upper - bounds.lower) / 4.0);
    let moved = [h, -h, 2.0 * h, -2.0 * h].into_iter().map(move |offset| origin + offset);
    moved.filter(move |&moved| moved != origin && bounds.clip(moved) == moved)
}
