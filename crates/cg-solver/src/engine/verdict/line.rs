//! Tests on the values of f along one line: their noise, whether f is smooth, and how far it can
//! decrease.

use super::Flaw;
use super::parabola::{Parabola, QUARTER, SMOOTH, WINDOW};
use super::site::Site;
use super::survey::uneven;
use crate::Status;
use crate::engine::vectors::processes;
use crate::noise::{BESIDE, LARGEST_NOISE, LAST_NODE, NODES, error_of, is_mirage};
use cg_core::{Scalar, Vector};

/// A step that lowers f is extended by this factor. On x⁴, three times the Newton step reaches the
/// minimum.
pub(super) const EXTENSION: f64 = 3.0;
const MAX_CUTS: usize = 20;
/// A gradient counts as wrong if its error hides a decrease of more than `SLIGHT`·(|f| + f₀ − f).
/// The extension of a step also ends once it gains less than this fraction of both |f| and the
/// decrease on the line.
const SLIGHT: f64 = 1e-9;

impl<V: Vector> Site<'_, V> {
    /// Measures the noise in f between the point and `step`, unless this check has done so already.
    /// Returns whether the noise is far larger than the earlier estimate.
    pub(super) fn finds_noise(&mut self, mut step: f64) -> Result<bool, Status> {
        if std::mem::replace(&mut self.has_measured_noise, true) {
            return Ok(false);
        }
        let (span, mut changes) = (self.span(true), [0.0; NODES.len()]);
        let longest = span.room[usize::from(step < 0.0)].min(span.far);
        loop {
            self.fetch_ahead(|site| {
                NODES.iter().for_each(|node| site.want(step * node / LAST_NODE, false))
            });
            for (change, node) in changes.iter_mut().zip(NODES) {
                *change = self.change(step * node / LAST_NODE)?;
            }
            // Coarsely rounded values look noise-free while they are all equal, so lengthen the
            // step until they differ.
            step *= WINDOW;
            if changes.iter().any(|change| *change != 0.0) || step.abs() > longest {
                break;
            }
        }
        let (noise, before) = (error_of(&changes), self.scales);
        if noise <= LARGEST_NOISE * before.size() {
            self.scales.noise = noise.max(before.noise);
        }
        Ok(self.scales.noise > before.visible())
    }

    /// Measures the noise well within the steps of the finite differences, since those steps may
    /// cross a kink.
    pub(super) fn measure_noise_of_differences(&mut self) -> Result<(), Status> {
        let (Some(gradient), best) =
            (self.f.calls.estimator(), self.f.points.evaluated(self.f.points.best()))
        else {
            return Ok(());
        };
        for (i, (d, v)) in
            self.f.direction.basis().direction_mut().iter_mut().zip(best.variables()).enumerate()
        {
            let inwards =
                (v.bounds.upper - v.x).min(f64::MAX) - (v.x - v.bounds.lower).min(f64::MAX);
            *d = Scalar::from_f64((uneven(i) * gradient.step(i)).copysign(inwards));
        }
        self.has_measured_noise = self.finds_noise(WINDOW.recip())?;
        Ok(())
    }

    /// Looks for a kink or a wrong gradient, by comparing `parabola` with one that is fitted to
    /// values alone over a quarter of its step.
    pub(super) fn find_flaw(&mut self, parabola: &mut Parabola) -> Result<Option<Flaw>, Status> {
        let behind = self.span(true).room[usize::from(parabola.step > 0.0)] >= parabola.step.abs();
        let step = parabola.step;
        let long =
            if self.uses_gradient { self.parabola_by_values(step, behind)? } else { *parabola };
        let short = self.parabola_by_values(step / QUARTER, behind)?;

        let mut scales = self.scales;
        parabola.is_level |= short.bend.abs() + scales.noise < long.bend.abs() / (QUARTER * SMOOTH);
        // An error in the gradient gives the same discrepancy over both steps, whereas that from a
        // cubic term shrinks.
        let error = (QUARTER * short.slope - parabola.slope).abs();
        let hidden_fall = 0.5 * error * (error / long.bend.abs().max(parabola.bend.abs()));
        let may_be_wrong =
            hidden_fall > SLIGHT * scales.size() && self.f.calls.estimator().is_none();
        let flaw = |noise: f64| match () {
            _ if short.bend.abs() > long.bend.abs() / SMOOTH + noise
                && (0.0..2.0).contains(&(short.bend / long.bend)) =>
            {
                Some(Flaw::Kink)
            }
            _ if error > SMOOTH * ((QUARTER * short.slope - long.slope).abs() + noise)
                && may_be_wrong =>
            {
                Some(Flaw::WrongGradient)
            }
            _ => None,
        };
        // One measurement of the noise can miss it by chance.
        if flaw(scales.visible()).is_some() {
            self.has_measured_noise = false;
            self.finds_noise(short.step)?;
            scales = self.scales;
        }
        let Some(flaw) = flaw(scales.visible()) else { return Ok(None) };
        let height = hidden_fall.max(long.bend.abs());
        Ok((!self.finds_ripples(*parabola, height, behind)?).then_some(flaw))
    }

    /// Noise that oscillates quickly with x is smooth over the shortest probes, so it can look like
    /// a kink or a wrong gradient. If the values change by a `height` that the gradient's
    /// `parabola` explains on neither side, this measures the noise over a longer step, whose bend
    /// would far exceed that height. Returns whether the noise explains the height.
    fn finds_ripples(
        &mut self,
        parabola: Parabola,
        height: f64,
        behind: bool,
    ) -> Result<bool, Status> {
        let is_unexplained = |bend: f64| bend > 0.0 && SMOOTH * bend < height;
        let is_possible = self.f.calls.estimator().is_none()
            && self.uses_gradient
            && behind
            && height < LARGEST_NOISE * self.scales.size() / WINDOW;
        if !(is_possible
            && is_unexplained(parabola.bend)
            && is_unexplained(self.parabola(-parabola.step, false)?.bend))
        {
            return Ok(false);
        }
        let (span, before) = (self.span(true), self.scales);
        let longest = span.room[usize::from(parabola.step < 0.0)].min(span.far);
        let length = parabola.step.abs() * (WINDOW * height / parabola.bend).sqrt();
        self.has_measured_noise = false;
        self.finds_noise(length.min(longest).copysign(parabola.step))?;
        let is_noise = WINDOW * self.scales.noise > height;
        self.scales = if is_noise { self.scales } else { before };
        Ok(is_noise)
    }

    /// Searches for a lower point in both directions along `axis`, where f has this `slope` and
    /// seems to have negative curvature. Returns whether the best point has moved.
    pub(super) fn leaves_ridge(
        &mut self,
        axis: &[f64],
        slope: f64,
        bend: f64,
    ) -> Result<bool, Status> {
        let bend = bend.abs().max(self.scales.rise());
        for sign in [-slope, slope].map(f64::signum) {
            self.set_direction(|i| sign * axis[i]);
            if self.descend(|t| -0.5 * bend * t * t)?.is_some() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// f at `step`. In a run by differences, a decrease at a step longer than `far`/`SMOOTH` is
    /// tested at a neighbouring point. If it proves to be noise, the result is infinity.
    fn confirmed_trial(&mut self, step: f64, far: f64) -> Result<f64, Status> {
        let value = self.trial(step)?;
        let (fall, known) = (self.scales.value - value, self.scales.noise);
        let is_doubtful = self.f.calls.estimator().is_some() && fall > known && SMOOTH * step > far;
        let is_noise = is_doubtful && is_mirage(fall, self.trial(BESIDE * step)? - value, known);
        Ok(if is_noise { f64::INFINITY } else { value })
    }

    /// Searches along the line for a lower point. `model(t)` is the predicted change in f at step
    /// t, and t = 1 is the step that the model proposes. Returns the step and the decrease, if the
    /// best point has moved.
    pub(super) fn descend(
        &mut self,
        model: impl Fn(f64) -> f64,
    ) -> Result<Option<[f64; 2]>, Status> {
        let (span, least) = (self.span(false), self.scales.negligible() / QUARTER);
        // Newton's step can be far longer than any probe.
        let far = if model(EXTENSION) > model(1.0) { span.far } else { 1.0 };
        let (mut step, mut cuts) = (far.min(span.room[0]).min(1.0), 0);
        while -model(step) < least
            && model(EXTENSION * step) < model(step)
            && EXTENSION * step < span.room[0]
        {
            step *= EXTENSION;
        }
        let (origin, longest) = (self.scales.value, span.room[0]);
        let mut value = self.confirmed_trial(step, span.far)?;
        while origin - value <= least {
            (step, cuts) = (step / QUARTER, cuts + 1);
            if cuts > MAX_CUTS || -model(step) < least {
                return Ok(None);
            }
            value = self.confirmed_trial(step, span.far)?;
        }
        let d_max =
            processes::max(self.best().x, self.direction().fold(0.0, |most, d| d.abs().max(most)));
        let mut gain = origin - value;
        loop {
            if self.f.calls.estimator().is_none() {
                self.keep(step)?;
            }
            let longer =
                (EXTENSION * step).min(if step < 1.0 { longest.min(1.0) } else { longest });
            let beats_model = value - origin < (1.0 + 1.0 / SMOOTH) * model(step) - least;
            let is_promising = beats_model || model(longer) < model(step);
            if cuts > 0
                || longer == step
                || !is_promising
                || gain < SLIGHT * (origin - value).min(value.abs())
            {
                break;
            } else if step * d_max > self.unbounded_step || value < self.f.unbounded_value {
                // If f has almost stopped decreasing, it is bounded below, although it may not
                // attain its infimum.
                if gain < self.scales.precision * self.scales.fall {
                    break;
                }
                return self.arrive(step, value).and(Err(Status::Unbounded));
            }
            let next = self.confirmed_trial(longer, span.far)?;
            if next >= value - least * (value / origin).abs().min(1.0) {
                break;
            }
            (step, gain, value) = (longer, value - next, next);
        }
        Ok(self.arrive(step, value)?.then_some([step, origin - value]))
    }
}
