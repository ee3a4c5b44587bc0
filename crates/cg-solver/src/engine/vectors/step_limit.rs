//! The limit on how far any coordinate moves in one iteration.

/// The limit is reduced by this multiple of ε, so that α·d stays within it despite rounding.
const MARGIN_IN_ULPS: f64 = 1024.0;

/// Distances are in the max norm.
#[derive(Clone, Copy)]
pub(super) struct StepLimit {
    limit: f64,
    precision: f64,
    /// |d| on the current line.
    d_max: f64,
    /// The distance from the latest interpolated point to the last point that was evaluated.
    lead: f64,
    /// An upper bound on the distance from the start of the line to the best point.
    to_best: f64,
}

impl StepLimit {
    pub fn new(limit: f64, precision: f64) -> Self {
        Self { limit, precision, d_max: 0.0, lead: 0.0, to_best: 0.0 }
    }

    pub fn begin(&mut self) {
        *self = Self::new(self.limit, self.precision);
    }

    pub fn limit(&self) -> f64 {
        self.limit
    }

    /// Returns the longest step along a new direction.
    pub fn begin_line(&mut self, d_max: f64) -> f64 {
        self.d_max = d_max;
        let lead = std::mem::take(&mut self.lead);
        (self.limit * (1.0 - MARGIN_IN_ULPS * self.precision) - lead) / d_max
    }

    /// Returns the limit if rounding could take the point at `step` beyond it. Since x is
    /// representable, rounding at most doubles a move.
    pub fn at_risk(&self, step: f64) -> Option<f64> {
        (2.0 * step.abs() * self.d_max > self.limit).then_some(self.limit)
    }

    /// Whether the run may move to the point at step `alpha`, interpolated from the trial at step
    /// `trial`. The best point must stay within one step, in case the interpolation proves wrong.
    /// `best` is the best point's step, if it is on this line.
    pub fn admit_estimate(&mut self, trial: f64, alpha: f64, best: Option<f64>) -> bool {
        let lead = (alpha - trial).abs() * self.d_max;
        let admitted = lead.max(self.distance_to_best(alpha, best)) <= 0.5 * self.limit;
        self.lead = if admitted { lead } else { 0.0 };
        admitted
    }

    /// Records an accepted step.
    pub fn record(&mut self, alpha: f64, estimated: bool, best: Option<f64>) {
        self.to_best = self.distance_to_best(alpha, best);
        self.lead = if estimated { self.lead } else { 0.0 };
    }

    fn distance_to_best(&self, alpha: f64, best: Option<f64>) -> f64 {
        match best {
            Some(best) => (alpha - best).abs() * self.d_max,
            None => self.to_best + alpha.abs() * self.d_max,
        }
    }
}
