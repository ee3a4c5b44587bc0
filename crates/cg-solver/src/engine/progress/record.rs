//! The record of a run's progress, which every test for a stall reads. A step makes *progress* if
//! it decreases the best f by more than the noise, or sets a clearly lower g·g. Any other step is
//! *idle*.

use crate::checkpoint::source::Patience;

/// A step makes progress if g·g < `LOWER` times the lowest g·g on record.
const LOWER: f64 = 0.5;
/// At a kink where f = 0, f can decrease by a constant factor for ever. So a decrease below
/// `NEGLIGIBLE_GAIN`·min(f₀ − f, 1) does not count as progress.
const NEGLIGIBLE_GAIN: f64 = 1e-40;

#[derive(Clone, Copy, Default)]
pub(in crate::engine) struct Record {
    /// f at the start of the run.
    pub first_value: f64,
    /// The lowest f and g·g, as of the last progress.
    value: f64,
    pub gg: f64,
    /// The steps up to the last progress, and those after it.
    pub useful_steps: usize,
    pub idle_steps: usize,
}

/// The kind of progress that a step has made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::engine) enum Progress {
    None,
    /// The gradient has become clearly smaller, but f has not.
    Flatter,
    Lower,
}

impl Record {
    pub fn new(value: f64, gg: f64) -> Self {
        Self { first_value: value, value, gg, ..Self::default() }
    }

    /// The part of the record that a checkpoint saves, or `None` if g·g has overflowed.
    pub fn patience(&self) -> Option<Patience> {
        let Self { value, gg, useful_steps, idle_steps, .. } = *self;
        gg.is_finite().then_some(Patience { value, gg, useful_steps, idle_steps })
    }

    /// Restores the record of a saved run.
    pub fn resume(&mut self, Patience { value, gg, useful_steps, idle_steps }: Patience) {
        *self = Self { value, gg, useful_steps, idle_steps, ..*self };
    }

    /// Records a step to a point with this g·g. `noise` is the error in `best_value`.
    #[inline]
    pub fn step(&mut self, best_value: f64, noise: f64, gg: f64) -> Progress {
        self.idle_steps += 1;
        let progress = if best_value < self.value - self.least_gain(best_value, noise) {
            Progress::Lower
        } else if gg < LOWER * self.gg {
            Progress::Flatter
        } else {
            return Progress::None;
        };
        (self.value, self.gg) = (best_value, self.gg.min(gg));
        self.renew_patience();
        progress
    }

    #[inline]
    pub fn renew_patience(&mut self) {
        self.useful_steps += std::mem::take(&mut self.idle_steps);
    }

    #[inline]
    fn least_gain(&self, best_value: f64, noise: f64) -> f64 {
        noise.max(NEGLIGIBLE_GAIN * (self.first_value - best_value).min(1.0))
    }
}
