//! The slope of f along one variable, from the polynomial through a few samples.
//!
//! The samples lie at +h, −h, +2h, −2h, … from the point. If a bound or the edge of the domain
//! blocks one side, they continue on the other, so p samples always give a formula of order p.

use super::neighbourhood::Neighbourhood;

/// The order of the finest formula.
pub(super) const HIGHEST_ORDER: usize = 6;

#[derive(Clone, Copy, Default)]
struct Sample {
    /// Where the variable was, after rounding.
    at: f64,
    /// f there, less f at the point.
    change: f64,
}

#[derive(Clone, Copy, Default)]
struct Side {
    steps_taken: u8,
    ended: bool,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Stencil {
    pub x: f64,
    pub step: f64,
    /// There is room for one extra sample, to estimate the error of the formula of highest order.
    samples: [Sample; HIGHEST_ORDER + 1],
    count: usize,
    above: Side,
    below: Side,
}

impl Stencil {
    pub fn new(x: f64, step: f64) -> Self {
        Self { x, step, ..Self::default() }
    }

    /// Samples variable `index` until there are `count` finite values, in at most `calls` calls.
    pub fn fill(
        &mut self,
        f: &mut dyn Neighbourhood,
        index: usize,
        count: usize,
        mut calls: usize,
    ) {
        let interval = f.axis(index).interval;
        while self.count < count && calls > 0 && !(self.above.ended && self.below.ended) {
            let behind = self.above.steps_taken <= self.below.steps_taken;
            let upwards = !self.above.ended && (behind || self.below.ended);
            let (side, sign) =
                if upwards { (&mut self.above, 1.0) } else { (&mut self.below, -1.0) };
            side.steps_taken += 1;
            let at = f.rounder()(self.x + sign * f64::from(side.steps_taken) * self.step);
            let is_new = at != self.x && self.samples[..self.count].iter().all(|old| old.at != at);
            if !(at.is_finite() && is_new && interval.clip(at) == at) {
                side.ended = true;
                continue;
            }
            let Some(change) = f.change_at(index, at) else {
                // The sample at −h is taken next whatever f is at +h, so it can join the same
                // batch.
                let below = f.rounder()(self.x - self.step);
                let is_next =
                    upwards && self.below.steps_taken == 0 && calls.min(count - self.count) > 1;
                if is_next && below.is_finite() && below != self.x && interval.clip(below) == below
                {
                    f.will_ask(index, below);
                }
                return;
            };
            calls -= 1;
            side.ended = !change.is_finite();
            if change.is_finite() {
                self.samples[self.count] = Sample { at, change };
                self.count += 1;
            }
        }
    }

    /// The change in f at `x`, if that has been sampled.
    pub fn change_at(&self, x: f64) -> Option<f64> {
        self.first(self.count).iter().find(|sample| sample.at == x).map(|sample| sample.change)
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// The slope by the formula of this `order`, or the highest that the samples allow. NaN if
    /// there are none.
    pub fn slope(&self, order: usize) -> f64 {
        match self.first(order) {
            [] => f64::NAN,
            [above, below] if above.at > self.x && below.at < self.x => {
                (above.change - below.change) / (above.at - below.at)
            }
            samples => {
                (0..samples.len()).map(|k| self.secant(&samples[k]) * self.share(samples, k)).sum()
            }
        }
    }

    /// The largest change in the slope that errors of 1 in the values of f can cause.
    pub fn noise_gain(&self, order: usize) -> f64 {
        let samples = self.first(order);
        let weights = (0..samples.len()).map(|k| self.share(samples, k) / (samples[k].at - self.x));
        weights.clone().map(f64::abs).sum::<f64>() + weights.sum::<f64>().abs()
    }

    /// f″, from the parabola through the first two samples.
    pub fn curvature(&self) -> f64 {
        let [a, b, ..] = &self.samples;
        2.0 * (self.secant(a) - self.secant(b)) / (a.at - b.at)
    }

    /// How far the sample is from the point, if there is just one.
    pub fn only_offset(&self) -> Option<f64> {
        (self.count == 1).then(|| self.samples[0].at - self.x)
    }

    /// Whether there are samples, and none changed f.
    pub fn is_flat(&self) -> bool {
        self.count > 0 && self.first(self.count).iter().all(|sample| sample.change == 0.0)
    }

    /// The secant slope towards the lower side, if f decreases by more than `clear` on both sides.
    pub fn slope_off_ridge(&self, clear: f64) -> Option<f64> {
        let [a, b, ..] = &self.samples;
        let is_ridge = a.at > self.x && b.at < self.x && a.change.max(b.change) < -clear;
        is_ridge.then(|| self.secant(if a.change <= b.change { a } else { b }))
    }

    fn secant(&self, sample: &Sample) -> f64 {
        sample.change / (sample.at - self.x)
    }

    fn first(&self, count: usize) -> &[Sample] {
        &self.samples[..count.min(self.count)]
    }

    /// The slope is the secants' slopes extrapolated to a step of 0. This is Lagrange's weight of
    /// secant k: Π tⱼ/(tⱼ − tₖ) over the other offsets tⱼ.
    fn share(&self, samples: &[Sample], k: usize) -> f64 {
        let others = samples.iter().enumerate().filter(|(j, _)| *j != k);
        others.map(|(_, other)| (other.at - self.x) / (other.at - samples[k].at)).product()
    }
}
