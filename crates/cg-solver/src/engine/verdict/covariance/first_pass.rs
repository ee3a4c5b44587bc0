//! The initial lengths of the probes. They must be guessed, since no run has measured the scales.

use super::{CHANCE, Passes, SIGNAL};
use crate::Status;
use crate::engine::verdict::parabola::{SMOOTH, WINDOW};
use crate::engine::verdict::scales::Scales;
use crate::engine::verdict::survey::{Survey, uneven};
use cg_core::Vector;

impl<V: Vector> Passes<'_, V> {
    /// Guesses the length of each probe, and the rise at which they aim.
    pub(super) fn begin(&mut self) -> Result<(), Status> {
        let Scales { value, precision, .. } = self.site.scales;
        let usual = libm::cbrt(precision);
        for (i, v) in self.site.best().variables().enumerate() {
            self.survey.units[i] = usual * if v.x.is_normal() { v.x.abs() } else { 1.0 };
            self.survey.start[i] = v.x;
        }
        self.survey.begin(&self.site);
        let (mut rise, mut bend) = (self.usual_rise(), 0.0);
        let is_small = value.abs() < self.errordef;
        if is_small || !self.site.uses_gradient {
            self.aim_along_variables();
            bend = Some(self.site.parabola(1.0, false)?.bend.abs())
                .filter(|b| b.is_normal())
                .unwrap_or(0.0);
            // `whole` is the bend for a step as large as x itself. In a sum of squares, it measures
            // the terms that cancel in each residual, and hence their rounding errors.
            let whole = bend / (usual * usual);
            let noise = precision * whole.sqrt() * value.abs().sqrt();
            rise = rise.max((SIGNAL[1] * noise).min(self.slight() / CHANCE));
            // A small f may be a perfect fit, the difference of large terms, or in tiny units.
            if is_small {
                let whole = if bend > 0.0 { whole } else { f64::INFINITY };
                self.site.scales.fall = self.site.scales.fall.min(whole);
                rise = rise.max(usual * usual * self.errordef.min(whole));
            }
        }
        for (unit, x) in self.survey.units.iter_mut().zip(&self.survey.start) {
            *unit = match bend > WINDOW * rise {
                true => *unit * (rise / bend).sqrt().max(usual),
                // Do not let a small variable cross 0, where f may be undefined.
                false => unit.max(usual.min(x.abs() / SMOOTH)),
            };
        }
        self.survey.begin(&self.site);
        self.aim(rise);
        Ok(())
    }

    /// Sets a direction that moves each variable by less than its unit, away from its nearer bound.
    pub(super) fn aim_along_variables(&mut self) {
        let Survey { variables, units, .. } = &self.survey;
        self.site.set_direction(|i| {
            let v = variables[i];
            let (up, down) = (v.bounds.upper - v.x, v.x - v.bounds.lower);
            uneven(i) * if up >= down { units[i].min(up) } else { -units[i].min(down) }
        });
    }
}
