//! All that a run has seen of its own progress, and of the errors in f.

use super::noise::Noise;
use super::precision::Precision;
use super::record::{Progress, Record};
use crate::engine::kink::Kinks;
use crate::engine::vectors::{EvaluatedPoint, Point};
use cg_core::{Scalar, Vector};

pub(in crate::engine) struct Monitor {
    // The line search reports each of its trials to `noise` and `precision`.
    pub noise: Noise,
    pub precision: Precision,
    pub record: Record,
}

impl Monitor {
    /// `variables` counts those of all processes.
    pub fn new<T: Scalar>(variables: usize, tuned: bool) -> Self {
        let noise = Noise::new::<T>(variables, tuned);
        Self { noise, precision: Precision::default(), record: Record::default() }
    }

    pub fn begin(&mut self, start: &Point) {
        self.record = Record::new(start.value, start.size.squared);
        self.noise.begin(start.value);
        self.precision = Precision::default();
    }

    /// The lowest g·g so far.
    #[inline]
    pub fn lowest_gg(&self) -> f64 {
        self.record.gg
    }

    /// Takes note of a step to a point with this g·g.
    #[inline(always)]
    pub fn record_step(&mut self, best_value: f64, gg: f64, kinks: &Kinks) {
        self.noise.fade();
        let least_gain = kinks.least_gain(best_value, self.noise.allowance(best_value));
        let progress = self.record.step(best_value, least_gain, gg);
        if progress != Progress::None {
            self.noise.forget_evidence();
        }
        self.precision.leave_line(progress == Progress::Lower);
    }

    /// Starts the [`Precision`] test on a search along −g from `point`, where f is `value`.
    pub fn watch<V: Vector>(&mut self, point: &EvaluatedPoint<V>, value: f64) {
        const ULPS: f64 = 100.0;
        let rounding_of_x = ULPS * V::Scalar::PRECISION * point.sensitivity();
        self.precision.watch(self.noise.resolution(value) + rounding_of_x);
    }

    /// Whether a decrease of `fall` from the `best` value would be well above the rounding error of
    /// f.
    pub fn can_show(&self, fall: f64, best: f64) -> bool {
        fall > 10.0 * self.noise.rounding(best.abs() + (self.record.first_value - best))
    }

    /// The estimated error in f, apart from the relative rounding error.
    pub fn learnt_noise(&self) -> f64 {
        self.noise.allowance(0.0)
    }
}
