//! The diagonal of a [`Survey`]'s Hessian: a parabola along each axis, over a step of the right
//! length.

use super::parabola::{QUARTER, Shape, WINDOW};
use super::site::{Site, Span};
use super::survey::{SMALL, Survey, uneven};
use crate::Status;
use cg_core::Vector;

/// The fit along one axis seldom takes more probes than this.
const AMPLE: usize = 8;

impl Survey {
    /// Fits a parabola along each axis, which gives the axis its length, slope and curvature. If
    /// the gradient is used, row j of the Hessian is left holding yⱼ, the change in the gradient
    /// along axis j. Returns the first axis that is [blocked](Shape::Blocked), if any.
    pub fn fit_axes<V: Vector>(
        &mut self,
        site: &mut Site<V>,
        is_first: bool,
        goes_far: bool,
    ) -> Result<Option<usize>, Status> {
        self.extent = 0.0;
        site.fetch_ahead(|site| {
            // Near the end of a budget, the best point depends on which probes are made, so they
            // are not batched.
            let is_ample =
                !site.uses_gradient || site.f.evaluator.permit(AMPLE * self.units.len()).is_ok();
            for j in (0..self.units.len()).filter(|_| is_ample) {
                for step in self.opening_steps(site, j, is_first) {
                    site.want(step, site.uses_gradient);
                }
            }
        });
        for j in 0..self.units.len() {
            let (has_stayed, (first, mut span)) =
                (self.has_stayed(j), self.aim_along(site, j, is_first));
            let (axis, s, variable) =
                (&mut self.axes.each[j], &mut self.next[j], self.variables[j]);
            if let Some(first) = first {
                axis.parabola = site.fit(first, span, WINDOW)?;
                // The scale of a variable that the run has never moved is unknown.
                let near = axis.parabola;
                let is_faint = self.stays_near
                    && near.shape == Shape::Straight
                    && near.ahead.abs() < site.scales.rise();
                // So is the scale of a variable that can be moved as far as the run has moved it
                // without changing f.
                let is_level = |change: f64| change.abs() <= WINDOW * site.scales.noise;
                let was_idle = is_first
                    && near.shape == Shape::Straight
                    && is_level(near.ahead)
                    && near.behind.is_some_and(is_level)
                    && (near.step * s[j]).abs() >= 0.5 * (variable.x - self.start[j]).abs();
                let is_unknown = was_idle || (has_stayed && (near.is_flat() || is_faint));
                if goes_far && is_unknown && near.step.abs() >= span.far {
                    span.far /= site.scales.precision;
                    axis.parabola = Some(site.fit(WINDOW * near.step, span, WINDOW)?)
                        .filter(|far| !far.is_flat())
                        .map_or_else(|| site.parabola(near.step, false).map(|_| near), Ok)?;
                }
            }
            let (found, room) = (axis.parabola, span.room[0].min(span.room[1]));
            if found.shape == Shape::Blocked {
                // A batch would already have evaluated the first samples of the later axes.
                // Evaluate them in a serial run too, so that the counts are the same.
                for later in j + 1..self.units.len() {
                    for step in self.opening_steps(site, later, is_first) {
                        if site.uses_gradient {
                            site.probe(step)?
                        } else {
                            site.change(step)?
                        };
                    }
                }
                return Ok(Some(j));
            }
            let is_straight = found.shape == Shape::Straight;
            axis.ends_at_hinge = is_straight && QUARTER * found.step.abs() < span.far.min(room);
            s.iter_mut().for_each(|s| *s *= if axis.is_held() { 0.0 } else { found.step });
            if is_first {
                let probe = if is_straight { 1.0 } else { found.step.abs() };
                axis.is_pinned = match self.stays_near {
                    true => QUARTER * probe > room,
                    false => probe > SMALL * room,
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

    /// Sets the direction to axis `j`. Returns the first step of its fit, or `None` if it needs no
    /// fit, and the range of allowed steps.
    fn aim_along<V: Vector>(
        &mut self,
        site: &mut Site<V>,
        j: usize,
        is_first: bool,
    ) -> (Option<f64>, Span) {
        let (axis, s, variable) = (&mut self.axes.each[j], &self.next[j], self.variables[j]);
        site.set_direction(|i| s[i]);
        let mut span = site.span(true);
        span.far =
            s.iter().zip(&self.sizes).map(|(s, size)| size / s.abs()).fold(f64::INFINITY, f64::min);
        if self.stays_near {
            span.factors = [WINDOW.powi(-6), WINDOW * WINDOW];
        }
        // Limit the moves along flat directions in a covariance.
        if !is_first && self.stays_near {
            span.room = span.room.map(|room| room.min(2.0 * span.far));
        }
        // If bounds hold every variable, the signs of an exact gradient suffice to show a minimum.
        let is_corner = site.uses_gradient && self.variables.iter().all(|v| v.g != v.unprojected);
        let width = variable.bounds.upper - variable.bounds.lower;
        let is_fixed = is_first && width <= span.shortest * s[j].abs();
        if is_corner || is_fixed || variable.unprojected.is_infinite() {
            axis.parabola.shape = Shape::Held;
        }
        axis.is_known &= self.rise == site.scales.rise();
        // Probe downhill, so as to cross any kink that has stopped the run.
        let slope: f64 = s.iter().zip(&self.variables).map(|(s, v)| s * v.g).sum();
        ((!(axis.is_held() || axis.is_known)).then_some(1.0_f64.copysign(-slope)), span)
    }

    /// Sets the direction to axis `j`, and returns the steps that its fit always evaluates first.
    fn opening_steps<V: Vector>(
        &mut self,
        site: &mut Site<V>,
        j: usize,
        is_first: bool,
    ) -> impl Iterator<Item = f64> + use<V> {
        let (first, span) = self.aim_along(site, j, is_first);
        first.map(|first| site.opening_steps(first, span)).into_iter().flatten()
    }

    fn has_stayed(&self, j: usize) -> bool {
        (self.variables[j].x - self.start[j]).abs() <= SMALL * self.sizes[j]
    }

    /// f can be flat in each of several variables and yet change when they move together, as x·y
    /// does at 0. This looks for a joint step over which f is curved, rescales those axes to it,
    /// and returns whether it found one.
    pub(super) fn rescale_flat_variables<V: Vector>(
        &mut self,
        site: &mut Site<V>,
    ) -> Result<bool, Status> {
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
}
