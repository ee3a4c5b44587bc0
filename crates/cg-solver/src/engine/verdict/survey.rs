//! Measuring the Hessian along its own axes.
//!
//! The first pass is along the variables. There a narrow valley is lost in rounding, so the axes are made
//! conjugate, each is stretched until f bends along it, and they are measured again. A pass resolves at
//! least four more digits of the condition number.

use super::axes::{Axes, Axis, Matrix};
use super::parabola::{Parabola, QUARTER, SMOOTH, Shape, WINDOW};
use super::site::{Site, Span};
use super::{Flaw, Verdict};
use crate::Status;
use crate::engine::vectors::Variable;
use cg_core::Vector;

const MAX_PASSES: usize = 8;
/// A variable is near a bound if its probe is more than this fraction of its distance from it. And f is
/// rough if the model misses a value by more than this fraction of the rise.
const SMALL: f64 = 1e-3;
/// A curvature is resolved if it is this many times the error of the measurements.
const RESOLVED: f64 = 30.0;
/// It is accurate enough for a standard error if it is this many times that error.
const ACCURATE: f64 = 300.0;

pub(super) struct Survey {
    pub axes: Axes,
    /// The point, and for each variable a step over which f bends by the usual rise.
    pub variables: Vec<Variable>,
    pub units: Vec<f64>,
    /// That rise in the first pass, and in the last.
    pub unit_rise: f64,
    pub rise: f64,
    /// Where the run began.
    pub start: Vec<f64>,
    /// How far each variable may move in search of a change in f.
    sizes: Vec<f64>,
    /// The axes as they were measured, and those for the next pass.
    measured: Matrix,
    pub next: Matrix,
    /// Whether a conjugate axis keeps within `sizes` even where f has a slope along it.
    stays_near: bool,
    /// Whether each probe is matched by the opposite one, which cancels the cubic terms.
    pub is_two_sided: bool,
    /// Whether f is far from the model over the probes, for another reason than noise.
    pub is_rough: bool,
    /// The sum of the bends of the probes: the model tells nothing of a smaller fall if it is rough.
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

    /// A survey that takes no step, and so need not follow a slope or keep its axes clear of the bounds.
    pub fn for_covariance(n: usize) -> Self {
        Self { stays_near: true, ..Self::new(n, false) }
    }

    /// Multiplies the axes of the next pass by `factor`.
    pub fn lengthen_next(&mut self, factor: f64) {
        (0..self.units.len()).for_each(|j| self.next[j].iter_mut().for_each(|s| *s *= factor));
        self.sizes.iter_mut().for_each(|size| *size *= factor.clamp(1.0, QUARTER));
    }

    /// Lays the axes along the variables. `units` must hold first guesses.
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

    /// Leaves conjugate axes with their slopes and curvatures, unless it comes to a verdict on the way.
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
            } else if !site.uses_gradient && site.scales.rise() > WINDOW * rise {
                continue;
            }
            if self.is_rough
                && site.scales.rise() > SMALL * SMALL * site.scales.fall
                && !site.scales.has_short_probes
            {
                let rise = site.scales.rise();
                site.scales.has_short_probes = true;
                if site.scales.rise() < 0.1 * rise {
                    continue;
                }
            }
            // One sample can miss the noise by chance.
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

    /// Looks both ways along each conjugate axis whose curvature is negative, or may be over a shorter
    /// step. Returns whether that has found a lower point.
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

    /// Gives each axis its length, its slope and its own curvature. With a gradient, its row of the
    /// Hessian holds the gradient's change along it. Returns the first axis that is blocked, if any is.
    pub fn fit_axes<V: Vector>(
        &mut self,
        site: &mut Site<V>,
        is_first: bool,
        goes_far: bool,
    ) -> Result<Option<usize>, Status> {
        self.extent = 0.0;
        // With no variable free to move, the signs of an exact gradient decide.
        let is_corner = site.uses_gradient && self.variables.iter().all(|v| v.g != v.unprojected);
        for j in 0..self.units.len() {
            let (has_stayed, axis) = (self.has_stayed(j), &mut self.axes.each[j]);
            let (s, variable) = (&mut self.next[j], self.variables[j]);
            site.set_direction(|i| s[i]);
            let mut span = site.span(true);
            span.far = s
                .iter()
                .zip(&self.sizes)
                .map(|(s, size)| size / s.abs())
                .fold(f64::INFINITY, f64::min);
            if self.stays_near {
                span.factors = [WINDOW.powi(-6), WINDOW * WINDOW];
            }
            // What is left of an f that has vanished is no reason to travel along a flat direction.
            if !is_first && (self.stays_near || site.scales.has_vanished()) {
                span.room = span.room.map(|room| room.min(2.0 * span.far));
            }
            let width = variable.bounds.upper - variable.bounds.lower;
            let is_fixed = is_first && width <= span.shortest * s[j].abs();
            if is_corner || is_fixed || variable.unprojected.is_infinite() {
                axis.parabola.shape = Shape::Held;
            }
            axis.is_known &= self.rise == site.scales.rise();
            if !(axis.is_held() || axis.is_known) {
                // A probe that goes downhill crosses any kink that has stopped the run.
                let slope: f64 = s.iter().zip(&self.variables).map(|(s, v)| s * v.g).sum();
                axis.parabola = site.fit(1.0_f64.copysign(-slope), span, WINDOW)?;
                // Nothing is known of the unit of a variable that the run has never moved.
                let near = axis.parabola;
                let is_faint = self.stays_near
                    && near.shape == Shape::Straight
                    && near.ahead.abs() < site.scales.rise();
                if goes_far
                    && (near.is_flat() || is_faint)
                    && near.step.abs() >= span.far
                    && has_stayed
                {
                    span.far /= site.scales.precision;
                    axis.parabola = Some(site.fit(WINDOW * near.step, span, WINDOW)?)
                        .filter(|far| !far.is_flat())
                        .map_or_else(|| site.parabola(near.step, false).map(|_| near), Ok)?;
                }
            }
            let (found, room) = (axis.parabola, span.room[0].min(span.room[1]));
            if found.shape == Shape::Blocked {
                return Ok(Some(j));
            }
            let is_straight = found.shape == Shape::Straight;
            axis.ends_at_hinge = is_straight && QUARTER * found.step.abs() < span.far.min(room);
            s.iter_mut().for_each(|s| *s *= if axis.is_held() { 0.0 } else { found.step });
            if is_first {
                let probe = if is_straight { 1.0 } else { found.step.abs() };
                let is_near = room * self.units[j] < SMALL * variable.x.abs();
                axis.is_pinned = match self.stays_near {
                    true => QUARTER * probe > room,
                    false => probe > SMALL * room || is_near,
                };
                if found.shape == Shape::Curved {
                    let own_length = (s[j] * (site.scales.size() / found.bend.abs()).sqrt()).abs();
                    self.sizes[j] = own_length.max(variable.x.abs()).max(s[j].abs() / SMALL);
                }
                if !axis.is_held() {
                    let factor = if is_straight {
                        1.0
                    } else {
                        (site.scales.rise() / found.bend.abs()).sqrt()
                    };
                    (self.units[j], self.unit_rise) = (factor * s[j].abs(), site.scales.rise());
                    site.teach_differences(j, self.units[j]);
                }
            }
            axis.is_long =
                is_straight || s.iter().zip(&self.units).any(|(s, unit)| s.abs() > WINDOW * unit);
            (axis.slope, axis.curvature, axis.is_sum) = (found.slope, None, false);
            self.axes.hessian[j].fill(0.0);
            if site.uses_gradient && !axis.is_held() {
                let (probed, _) = site.probed();
                let changes = probed.variables().zip(&self.variables);
                let y = changes.map(|(to, from)| to.unprojected - from.unprojected);
                self.axes.hessian[j].iter_mut().zip(y).for_each(|(h, y)| *h = y);
                let has_room = room >= found.step.abs();
                if self.is_two_sided && has_room && site.probe(-found.step)?.is_finite() {
                    let (probed, _) = site.probed();
                    let opposite = probed.variables().zip(&self.variables);
                    for (h, (to, from)) in self.axes.hessian[j].iter_mut().zip(opposite) {
                        *h = 0.5 * (*h + from.unprojected - to.unprojected);
                    }
                }
            }
            self.extent += if axis.is_held() { 0.0 } else { found.bend.abs() };
        }
        self.measured.copy_from(&self.next);
        self.axes.basis.copy_from(&self.next);
        Ok(None)
    }

    /// Completes the Hessian between the axes that were fitted. Returns the most by which a value
    /// contradicts it, and an estimate of the error in its elements.
    pub fn join_axes<V: Vector>(
        &mut self,
        site: &mut Site<V>,
        is_first: bool,
    ) -> Result<[f64; 2], Status> {
        if site.uses_gradient { Ok(self.symmetrize()) } else { self.measure_pairs(site, is_first) }
    }

    fn has_stayed(&self, j: usize) -> bool {
        (self.variables[j].x - self.start[j]).abs() <= SMALL * self.sizes[j]
    }

    /// Variables that are flat one by one may change f together, as the factors of a product do at 0.
    /// Finds the step at which they do, and returns whether there is one.
    fn rescale_flat_variables<V: Vector>(&mut self, site: &mut Site<V>) -> Result<bool, Status> {
        let flat = (0..self.units.len()).filter(|j| self.axes.each[*j].parabola.is_flat());
        if flat.clone().count() < 2 {
            return Ok(false);
        }
        site.set_direction(|i| {
            if self.axes.each[i].parabola.is_flat() { self.next[i][i] * uneven(i) } else { 0.0 }
        });
        let far = if flat.clone().all(|j| self.has_stayed(j)) {
            site.scales.precision.recip()
        } else {
            1.0
        };
        let found = site.fit(1.0, Span { far, ..site.span(true) }, WINDOW)?;
        for j in flat.filter(|_| found.shape == Shape::Curved) {
            self.next[j][j] *= found.step;
            self.sizes[j] = self.next[j][j].abs();
        }
        Ok(found.shape == Shape::Curved)
    }

    /// Turns each yⱼ into the products sₖ·yⱼ. Returns the most by which a value contradicts the gradient,
    /// and the most by which the gradient contradicts itself.
    fn symmetrize(&mut self) -> [f64; 2] {
        let Axes { each, basis, hessian, .. } = &mut self.axes;
        let (n, products, mut worst) = (each.len(), &mut self.next, [0.0_f64; 2]);
        for (j, k) in (0..n).flat_map(|j| (0..n).map(move |k| (j, k))) {
            let terms = basis[k].iter().zip(&hessian[j]).filter(|(s, _)| **s != 0.0);
            products[j][k] = terms.map(|(s, y)| s * y).sum();
        }
        for (j, k) in (0..n).flat_map(|j| (0..=j).map(move |k| (j, k))) {
            let ([a, b], [of_j, of_k]) = ([each[j], each[k]], [products[j][k], products[k][j]]);
            // Over a long step, the gradient's change holds more than the Hessian.
            let product = match (a.is_long, b.is_long) {
                (true, false) => of_k,
                (false, true) => of_j,
                _ => 0.5 * (of_j + of_k),
            };
            (hessian[j][k], hessian[k][j]) = (product, product);
            if !(a.is_long || b.is_long) {
                worst[1] = worst[1].max((of_j - of_k).abs());
            }
        }
        worst[0] =
            self.axes.in_use().map(|(_, axis)| axis.parabola.roughness()).fold(0.0, f64::max);
        self.next.copy_from(&self.measured);
        worst
    }

    /// Takes the mixed second differences. Returns the model's miss at one more point, twice.
    fn measure_pairs<V: Vector>(
        &mut self,
        site: &mut Site<V>,
        is_first: bool,
    ) -> Result<[f64; 2], Status> {
        let Axes { each, basis, hessian, .. } = &mut self.axes;
        let (n, mut predicted, mut misfit) = (each.len(), 0.0, 0.0);
        for (j, k) in (0..n).flat_map(|j| (0..=j).map(move |k| (j, k))) {
            let (a, b, weight) =
                (each[j].parabola, each[k].parabola, share(j, &each[j]) * share(k, &each[k]));
            if each[j].is_held() || each[k].is_held() {
                continue;
            } else if j == k {
                hessian[j][j] = a.bend;
                predicted += share(j, &each[j]) * a.slope + 0.5 * weight * a.bend;
                continue;
            } else if each[j].is_known && each[k].is_known {
                continue;
            }
            site.set_direction(|i| basis[j][i] + basis[k][i]);
            let mut mixed = site.change(1.0)? - a.ahead - b.ahead;
            // A long axis may be the tangent of a curved valley, whose cubic terms cancel in the mean.
            let is_long = self.is_two_sided || (!is_first && (each[j].is_long || each[k].is_long));
            if let Some((a, b)) = a.behind.zip(b.behind).filter(|_| is_long || !mixed.is_finite()) {
                let opposite = site.change(-1.0)? - a - b;
                mixed = if mixed.is_finite() { 0.5 * (mixed + opposite) } else { opposite };
            }
            if !mixed.is_finite() {
                (mixed, misfit) = (0.0, f64::INFINITY);
            }
            (hessian[j][k], hessian[k][j]) = (mixed, mixed);
            predicted += weight * mixed;
        }
        if self.aim_between_axes(site) {
            misfit += (site.change(1.0)? - predicted).abs();
        }
        Ok([misfit; 2])
    }

    /// Sets a direction that has a share of every curved axis. Returns whether there is any.
    pub fn aim_between_axes<V: Vector>(&self, site: &mut Site<V>) -> bool {
        let shares = self.axes.each.iter().enumerate().map(|(j, axis)| share(j, axis));
        site.set_direction(|i| {
            shares.clone().enumerate().map(|(j, z)| z * self.measured[j][i]).sum()
        });
        site.direction().any(|d| d != 0.0)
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
            // A probe that is a good part of x itself may lie where f has levelled off.
            let mut moves = self.measured[j].iter().zip(&self.variables);
            let is_far = axis.parabola.shape == Shape::Curved
                && moves.any(|(s, v)| SMOOTH * s.abs() > v.x.abs().max(1.0));
            if (is_suspect && self.is_rough) || (is_far && !site.uses_gradient) {
                site.set_direction(|i| self.measured[j][i] / axis.parabola.step);
                // Any kink is crossed by the first pass. Later, a curved valley can seem one.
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

    /// The reduction magnifies the errors in a small curvature. So the conjugate axes that have one are
    /// measured again among themselves, by one value for each and one for each pair. Returns whether they
    /// are about as they were.
    fn confirms_weak_axes<V: Vector>(&mut self, site: &mut Site<V>) -> Result<bool, Status> {
        let (axes, rise) = (&mut self.axes, self.rise);
        let limit = (ACCURATE / RESOLVED * axes.resolution).clamp(SMALL * rise, rise / QUARTER);
        // Only the last check of a run needs this accuracy, and a far larger gap rules this one out.
        let free = axes.in_use().filter(|(_, axis)| !axis.is_pinned);
        let is_early = free.map(|(_, axis)| axes.fall_along(axis)).sum::<f64>()
            > site.scales.negligible() / SMALL;
        if site.uses_gradient || self.is_rough || is_early {
            return Ok(true);
        }
        let mut are_confirmed = true;
        for j in 0..axes.each.len() {
            let axis = axes.each[j];
            let is_free = !axis.is_pinned && axis.parabola.shape == Shape::Curved;
            let Some(weak) = axes.convexity(&axis).filter(|bend| is_free && *bend < limit) else {
                continue;
            };
            site.set_direction(|i| self.next[j][i]);
            if site.span(true).room[0] < 2.0 {
                continue;
            }
            axes.stretch(j, (rise / weak).sqrt());
            axes.hessian[j].fill(0.0);
            let bend = 2.0 * (site.change(1.0)? - axes.each[j].slope);
            let is_close = (bend / rise - 1.0).abs() < 0.5;
            are_confirmed &= is_close;
            (axes.each[j].curvature, axes.hessian[j][j]) =
                (None, if is_close { bend } else { rise });
            for k in 0..j {
                if are_confirmed && axes.each[k].curvature.is_none() && !axes.each[k].is_held() {
                    site.set_direction(|i| self.next[j][i] + self.next[k][i]);
                    let own = |j: usize| axes.each[j].slope + 0.5 * axes.hessian[j][j];
                    let mixed = site.change(1.0)? - own(j) - own(k);
                    are_confirmed = mixed.abs() < 0.25 * rise;
                    let mixed = if are_confirmed { mixed } else { 0.0 };
                    (axes.hessian[j][k], axes.hessian[k][j]) = (mixed, mixed);
                }
            }
        }
        axes.conjugate(false);
        Ok(are_confirmed)
    }

    /// The next pass takes from the model each axis that has kept much of its curvature.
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

    /// Makes the axes conjugate. Returns whether that has left every curvature resolved that was so before.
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

/// Uneven numbers between ¼ and ½, which no pattern in f is likely to cancel.
pub(super) fn uneven(j: usize) -> f64 {
    0.5 * (1.0 - 0.5 * ((j + 1) as f64 * std::f64::consts::GOLDEN_RATIO).fract())
}

fn share(j: usize, axis: &Axis) -> f64 {
    if axis.parabola.shape == Shape::Curved { uneven(j) } else { 0.0 }
}
