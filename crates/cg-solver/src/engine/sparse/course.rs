//! The history of f against the number of calls, and a forecast from it.

const SAMPLES: usize = 32;

/// Samples of (calls, f). When the array is full, every second sample is dropped.
#[derive(Clone, Copy)]
pub(super) struct Course {
    samples: [[f64; 2]; SAMPLES],
    len: usize,
    latest: [f64; 2],
    /// The least number of calls between two samples.
    spacing: f64,
}

/// A forecast in which f − f* = `tail`·exp(−`decay`·calls), where f* is the minimum.
#[derive(Clone, Copy, Debug)]
pub(super) struct Trend {
    /// The total decrease in f that is still to come.
    pub tail: f64,
    /// The rate of linear convergence, per call.
    pub decay: f64,
}

impl Trend {
    pub fn fall_within(self, calls: f64) -> f64 {
        -self.tail * libm::expm1(-self.decay * calls)
    }
}

impl Course {
    pub fn new(calls: f64, value: f64) -> Self {
        Self { samples: [[calls, value]; SAMPLES], len: 1, latest: [calls, value], spacing: 1.0 }
    }

    pub fn record(&mut self, calls: f64, value: f64) {
        self.latest = [calls, value];
        if self.len == SAMPLES {
            (1..SAMPLES / 2).for_each(|k| self.samples[k] = self.samples[2 * k]);
            (self.len, self.spacing) = (SAMPLES / 2, 2.0 * self.span() / SAMPLES as f64);
        }
        if calls >= self.samples[self.len - 1][0] + self.spacing {
            self.samples[self.len] = self.latest;
            self.len += 1;
        }
    }

    /// The number of calls since the first sample.
    pub fn span(&self) -> f64 {
        self.latest[0] - self.samples[0][0]
    }

    /// The decrease in f during the last fraction `part` of the calls.
    pub fn fall_in_last(&self, part: f64) -> f64 {
        let (calls, samples) = (self.latest[0] - part * self.span(), &self.samples[..self.len]);
        let next = samples.partition_point(|sample| sample[0] <= calls).max(1);
        let ([from, high], [to, low]) =
            (samples[next - 1], *samples.get(next).unwrap_or(&self.latest));
        let share = if to > from { (calls - from) / (to - from) } else { 0.0 };
        (high - self.latest[1] - share * (high - low)).max(0.0)
    }

    /// The mean decrease in f per call, during the last fraction `part` of the calls.
    pub fn rate_in_last(&self, part: f64) -> f64 {
        self.fall_in_last(part) / (part * self.span())
    }

    /// Fits one trend to the decreases in the last two quarters of the calls, and one to those in the
    /// last two thirds. Returns the one that converges faster.
    pub fn trend(&self) -> Trend {
        let [quarters, thirds] = [0.25, 1.0 / 3.0].map(|part| {
            let (last, width) = (self.fall_in_last(part), part * self.span());
            let decay = libm::log((self.fall_in_last(2.0 * part) - last) / last) / width;
            // The floor keeps the forecast finite when the decreases are not shrinking.
            let decay = decay.max(0.5 / self.span());
            Trend { tail: last / libm::expm1(decay * width), decay }
        });
        if quarters.decay > thirds.decay { quarters } else { thirds }
    }
}
