//! The *survey* measures the Hessian in passes, along axes that approach conjugate directions.
//!
//! The first pass is along the coordinate axes, where rounding errors hide the small curvature of a
//! narrow valley. So the axes are made conjugate, each is lengthened until its bend equals the
//! rise, and they are measured again. Each pass resolves at least four more digits of the condition
//! number.

use super::axes::{Axes, Axis, Matrix};
use super::parabola::{Parabola, QUARTER, SMOOTH, Shape, WINDOW};
use super::site::Site;
use super::{Flaw, Verdict};
use crate::Status;
use crate::engine::vectors::Variable;
use cg_core::Vector;

const MAX_PASSES: usize = 8;
/// A variable is near a bound if its probe is longer than this fraction of its distance from the
/// bound. Also, f is rough if the model's error at a sample exceeds this fraction of the rise.
pub(super) const SMALL: f64 = 1e-3;
/// A curvature is resolved if it is this many times the error of the measurements.
pub(super) const RESOLVED: f64 = 30.0;
/// A curvature is accurate enough for a standard error if it is this many times the error of the
/// measurements.
pub(super) const ACCURATE: f64 = 300.0;

pub(super) struct Survey {
    pub axes: Axes,
    /// The point. `units` holds each variable's *unit*, the step in that variable alone whose bend
    /// equals the rise.
    pub variables: Vec<Variable>,
    pub units: Vec<f64>,
    /// The rise of the first pass, to which the units refer. `rise` is that of the latest pass.
    pub unit_rise: f64,
    pub rise: f64,
    /// Where the run began.
    pub start: Vec<f64>,
    /// How far each variable may move in search of a change in f.
    pub sizes: Vec<f64>,
    /// The axes as they were measured, and those for the next pass.
    pub measured: Matrix,
    pub next: Matrix,
    /// Whether a conjugate axis is limited by `sizes` even if f has a slope along it.
    pub stays_near: bool,
    /// Whether each probe is matched by the opposite one, which cancels the cubic terms.
    pub is_two_sided: bool,
    /// Whether the samples differ from the quadratic model by more than the noise explains.
    pub is_rough: bool,
    /// The sum of the probes' |bend|. If f is rough, the model cannot predict a smaller decrease
    /// than this.
    pub extent: f64,
}

impl Survey {
    pub fn new(n: usize, bounded: bool) -> Self {
        Self {
            axes: Axes::new(n, bounded),
            variables: Vec::with_capacity(n),
            units: vec![0.0; n],
            measured: Matrix::new(n),
            next: Matrix::new(n),
            stays_near: false,
            is_two_sided: false,
            is_rough: false,
            extent: 0.0,
            unit_rise: 0.0,
            rise: 0.0,
            start: vec![0.0; n],
            sizes: vec![0.0; n],
        }
    }

    /// A survey that takes no step, and so need not follow a slope or keep its axes clear of the
    /// bounds.
    pub fn for_covariance(n: usize) -> Self {
        Self { stays_near: true, ..Self::new(n, false) }
    }

    /// Multiplies the axes of the next pass by `factor`.
    pub fn lengthen_next(&mut self, factor: f64) {
        (0..self.units.len()).for_each(|j| self.next[j].iter_mut().for_each(|s| *s *= factor));
        self.sizes.iter_mut().for_each(|size| *size *= factor.clamp(1.0, QUARTER));
    }

    /// Resets the axes to the coordinate directions. `units` must hold first guesses of their
    /// lengths.
    pub fn begin<V: Vector>(&mut self, site: &Site<V>) {
        self.variables.clear();
        self.variables.extend(site.best().variables());
        for (j, axis) in self.axes.each.iter_mut().enumerate() {
            *axis = Axis::default();
            self.next[j].fill(0.0);
            self.next[j][j] = self.units[j];
        }
        self.sizes.fill(self.variables.iter().fold(1.0, |largest, v| v.x.abs().max(largest)));
    }

    /// Runs the passes. Returns `None` if they end with conjugate axes whose slopes and curvatures
    /// are known, or else the verdict that stopped them.
    pub fn measure<V: Vector>(&mut self, site: &mut Site<V>) -> Result<Option<Verdict>, Status> {
        self.begin(site);
        let (mut is_first, mut may_rescale) = (true, true);
        let mut known_error = 0.0_f64;
        for _ in 0..MAX_PASSES {
            let rise = site.scales.rise();
            if self.fit_axes(site, is_first, may_rescale)?.is_some() {
                return Ok(Some(Verdict::Flawed(Flaw::Unresolved)));
            }
            let is_ridge =
                |found: Parabola| found.shape == Shape::Curved && found.slope.abs() < -found.bend;
            for (j, axis) in self.axes.in_use().filter(|(_, axis)| is_ridge(axis.parabola)) {
                if site.leaves_ridge(&self.measured[j], axis.slope, axis.parabola.bend)? {
                    return Ok(Some(Verdict::Lower { is_convex: false, minimum: None }));
                }
            }
            let has_grown = !site.uses_gradient && site.scales.rise() > WINDOW * WINDOW * rise;
            if has_grown
                || (std::mem::take(&mut may_rescale) && self.rescale_flat_variables(site)?)
            {
                continue;
            }
            let [misfit, error] = self.join_axes(site, is_first)?;
            self.is_rough = misfit > site.scales.visible().max(SMALL * site.scales.rise());
            if self.is_rough {
                self.aim_between_axes(site);
                if site.finds_noise(1.0)? && (!site.uses_gradient || error > SMALL * rise) {
                    continue;
                }
                self.is_rough = misfit > site.scales.visible().max(SMALL * site.scales.rise());
            }
            if let Some(flaw) = self.find_flaw(is_first, site)? {
                return Ok(Some(Verdict::Flawed(flaw)));
            }
            // One sample can underestimate the noise by chance, so remember the error of the
            // earlier passes.
            known_error =
                if self.is_rough { 0.0 } else { error.max(known_error.min(SMALL * rise)) };
            let is_resolved = self.reduce(site, error.max(known_error));
            if is_resolved && self.confirms_weak_axes(site)? {
                return Ok(None);
            } else if self.axes.each.iter().any(|axis| axis.is_sum) && self.leaves_saddle(site)? {
                return Ok(Some(Verdict::Lower { is_convex: false, minimum: None }));
            }
            is_first = false;
            if !(is_resolved || site.uses_gradient || self.is_rough) {
                self.keep_strong_axes();
            }
        }
        self.is_rough = true;
        let is_reduced = self.axes.in_use().all(|(_, axis)| axis.curvature.is_some());
        Ok((!is_reduced).then_some(Verdict::Flawed(Flaw::Unresolved)))
    }

    /// Searches in both directions along each conjugate axis whose curvature is negative, or may be
    /// negative over a shorter step. Returns whether it has found a lower point.
    pub fn leaves_saddle<V: Vector>(&self, site: &mut Site<V>) -> Result<bool, Status> {
        let may_fall = |(_, axis): &(usize, &Axis)| {
            axis.is_sum || axis.curvature < Some(-self.axes.resolution)
        };
        for (j, axis) in self.axes.in_use().filter(may_fall) {
            if site.leaves_ridge(
                &self.axes.basis[j],
                axis.slope,
                axis.curvature.unwrap_or_default(),
            )? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn find_flaw<V: Vector>(
        &mut self,
        is_first: bool,
        site: &mut Site<V>,
    ) -> Result<Option<Flaw>, Status> {
        for (j, axis) in self.axes.each.iter_mut().enumerate().filter(|(_, axis)| !axis.is_held()) {
            let is_suspect = if site.uses_gradient {
                axis.parabola.roughness() > site.scales.visible()
            } else {
                is_first || axis.is_long
            };
            // A probe that is comparable in size to x may reach a region where f has levelled off.
            let mut moves = self.measured[j].iter().zip(&self.variables);
            let is_far = axis.parabola.shape == Shape::Curved
                && moves.any(|(s, v)| SMOOTH * s.abs() > v.x.abs().max(1.0));
            if (is_suspect && self.is_rough) || (is_far && !site.uses_gradient) {
                site.set_direction(|i| self.measured[j][i] / axis.parabola.step);
                // The first pass crosses any kink. In later passes, a curved valley can be mistaken
                // for one.
                if let Some(flaw) = site
                    .find_flaw(&mut axis.parabola)?
                    .filter(|flaw| self.is_rough && (is_first || *flaw != Flaw::Kink))
                {
                    return Ok(Some(flaw));
                }
            }
        }
        Ok(None)
    }

    /// Marks the axes whose curvature has stayed large after the reduction. The next pass takes
    /// their parabolas from the model, without new samples.
    fn keep_strong_axes(&mut self) {
        let (rise, resolution) = (self.rise, self.axes.resolution);
        for axis in &mut self.axes.each {
            let is_free = !axis.is_pinned && axis.parabola.shape == Shape::Curved;
            let strong = axis.curvature.filter(|bend| {
                is_free && !axis.is_long && *bend > (rise / QUARTER).max(WINDOW * resolution)
            });
            axis.is_known = strong.is_some();
            if let Some(bend) = strong {
                let slope = axis.slope * (rise / bend).sqrt();
                let (ahead, behind) = (0.5 * rise + slope, Some(0.5 * rise - slope));
                axis.parabola =
                    Parabola { step: 1.0, slope, bend: rise, ahead, behind, ..axis.parabola };
            }
        }
    }

    /// Makes the axes conjugate, and prepares those of the next pass. Returns whether every curved
    /// axis still has a curvature above the resolution, and no straight one has gained a large one.
    pub fn reduce<V: Vector>(&mut self, site: &Site<V>, error: f64) -> bool {
        let (scales, axes) = (site.scales, &mut self.axes);
        let (rise, mut least_bend) = (scales.rise(), f64::INFINITY);
        for j in 0..axes.each.len() {
            let found = axes.each[j].parabola;
            if found.shape == Shape::Curved {
                least_bend = least_bend.min(found.bend.abs());
                axes.stretch(j, (rise / found.bend.abs()).sqrt());
            }
            let moves = axes.basis[j].iter().zip(&self.units).map(|(s, unit)| (s / unit).abs());
            axes.each[j].length = moves.fold(f64::MIN_POSITIVE, f64::max);
        }
        let error = error.max(if site.uses_gradient { 0.0 } else { scales.noise })
            * (rise / least_bend).max(1.0);
        axes.resolution = (RESOLVED * error / rise).clamp(SMALL * SMALL, RESOLVED.recip()) * rise;
        self.rise = rise;
        axes.conjugate(false);
        self.next.copy_from(&axes.basis);
        let mut is_resolved = true;
        for (j, axis) in axes.in_use() {
            let curvature = axes.hessian[j][j].abs();
            let is_curved = axis.parabola.shape == Shape::Curved;
            is_resolved &= is_curved == (curvature > axes.resolution) && !axis.is_sum
                || !is_curved && curvature < rise;
            if is_curved {
                let factor = (rise / curvature.max(axes.resolution)).sqrt();
                self.next[j].iter_mut().for_each(|s| *s *= factor);
            }
        }
        axes.conjugate(true);
        is_resolved
    }
}

/// Irregular weights between ¼ and ½, which no symmetry of f is likely to cancel.
pub(super) fn uneven(j: usize) -> f64 {
    0.5 * (1.0 - 0.5 * ((j + 1) as f64 * std::f64::consts::GOLDEN_RATIO).fract())
}
