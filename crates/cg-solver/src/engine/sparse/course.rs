//! How f has fallen with the calls, and what that foretells.

const SAMPLES: usize = 32;

/// Samples of the calls and f, evenly thinned as they grow in number.
#[derive(Clone, Copy)]
pub(super) struct Course {
    samples: [[f64; 2]; SAMPLES],
    len: usize,
    latest: [f64; 2],
    /// The fewest calls between two samples.
    spacing: f64,
}

/// A fall that decays geometrically.
#[derive(Clone, Copy, Debug)]
pub(super) struct Trend {
    /// All that is still to come.
    pub tail: f64,
    /// By how much its logarithm shrinks in each call.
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

    /// The calls since it began.
    pub fn span(&self) -> f64 {
        self.latest[0] - self.samples[0][0]
    }

    /// The fall during the last `part` of the calls.
    pub fn fall_in_last(&self, part: f64) -> f64 {
        let (calls, samples) = (self.latest[0] - part * self.span(), &self.samples[..self.len]);
        let next = samples.partition_point(|sample| sample[0] <= calls).max(1);
        let ([from, high], [to, low]) =
            (samples[next - 1], *samples.get(next).unwrap_or(&self.latest));
        let share = if to > from { (calls - from) / (to - from) } else { 0.0 };
        (high - self.latest[1] - share * (high - low)).max(0.0)
    }

    /// The mean fall of a call, during the last `part` of them.
    pub fn rate_in_last(&self, part: f64) -> f64 {
        self.fall_in_last(part) / (part * self.span())
    }

    /// From the falls in the last two quarters or the last two thirds, whichever decay faster.
    pub fn trend(&self) -> Trend {
        let [quarters, thirds] = [0.25, 1.0 / 3.0].map(|part| {
            let (last, width) = (self.fall_in_last(part), part * self.span());
            let decay = libm::log((self.fall_in_last(2.0 * part) - last) / last) / width;
            // A fall that does not shrink still ends some day.
            let decay = decay.max(0.5 / self.span());
            Trend { tail: last / libm::expm1(decay * width), decay }
        });
        if quarters.decay > thirds.decay { quarters } else { thirds }
    }
}
