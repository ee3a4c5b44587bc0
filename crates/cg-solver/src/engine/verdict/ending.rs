//! Derives a run's final status and finding from the evidence. No other code decides what an
//! outcome claims.

use crate::Status;
use crate::outcome::Finding;

/// What is known when a run is asked for its outcome.
pub(in crate::engine) struct Evidence {
    /// Why the iterations ended, if they have.
    pub stop: Option<Status>,
    pub finding: Option<Finding>,
    /// Whether the best point's gradient meets the tolerance. `is_accurate` says that its error is
    /// small enough for that test to be trusted.
    pub meets_tolerance: bool,
    pub is_accurate: bool,
    /// Whether meeting the tolerance is enough for success, as when the user has given the
    /// tolerance.
    pub tolerance_decides: bool,
    pub is_by_differences: bool,
    /// Whether the budget has no room for another gradient.
    pub is_out_of_calls: bool,
    /// Whether the problem has bounds, and the projected gradient is exactly 0.
    pub rests_on_bounds: bool,
    /// Set if a bound has been moved inwards because f is undefined on it.
    pub moved_bounds: Option<MovedBounds>,
}

#[derive(Clone, Copy)]
pub(in crate::engine) struct MovedBounds {
    /// Whether the gradient meets the tolerance within the bounds as they were given.
    pub meets_tolerance: bool,
    /// Whether f would be measurably lower on the original bounds.
    pub hide_a_fall: bool,
}

impl Evidence {
    pub fn ending(&self) -> (Status, Option<Finding>) {
        use Status::{
            Converged, InconsistentGradient, MaxEvaluations, NoProgress, ObjectiveFailed, Stopped,
            Unbounded,
        };
        let is_minimum = matches!(self.finding, Some(Finding::Minimum(_) | Finding::KinkMinimum));
        let is_success = self.meets_tolerance && (self.tolerance_decides || is_minimum);
        let status = match self.stop.unwrap_or(Stopped) {
            // A distant bound can stop a decrease that had seemed unbounded.
            Unbounded if self.rests_on_bounds => Converged,
            status @ (ObjectiveFailed | Unbounded) => status,
            _ if is_success => Converged,
            Converged => NoProgress,
            status => status,
        };
        let status = match status {
            Converged if !self.is_accurate && self.is_out_of_calls && self.tolerance_decides => {
                MaxEvaluations
            }
            Converged if !self.is_accurate => NoProgress,
            InconsistentGradient if self.is_by_differences => NoProgress,
            status => status,
        };
        let (status, finding) = match self.moved_bounds {
            Some(moved) if status == Converged && moved.meets_tolerance => (status, self.finding),
            Some(moved) if status == Converged => {
                let minimum =
                    self.finding.filter(|_| is_minimum).unwrap_or(Finding::PRECISION_LIMIT);
                (NoProgress, Some(minimum).filter(|_| !moved.hide_a_fall))
            }
            Some(MovedBounds { hide_a_fall: true, .. }) if status == NoProgress => (status, None),
            _ => (status, self.finding),
        };
        let applies = |finding: &Finding| match finding {
            Finding::Unwritten { .. } => true,
            Finding::Minimum(_) => matches!(status, Converged | NoProgress),
            _ => status == NoProgress,
        };
        (status, finding.filter(applies))
    }
}
