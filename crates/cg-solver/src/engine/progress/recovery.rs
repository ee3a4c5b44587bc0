//! Chooses a remedy when a line search fails or the steps stop making progress. The supervisor
//! applies it.

use super::record::Record;

/// How many searches may fail with no progress in between.
const MAX_FAILURES: usize = 6;
/// An interpolated iterate is *refuted* if its evaluation proves worse than the best point. After
/// this many refutations without progress, estimates are no longer used, since the run could
/// otherwise repeat the same cycle for ever.
const MAX_REFUTATIONS: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::engine) enum Remedy {
    /// Restart along −g.
    Restart,
    /// Restart, and use the search that tolerates noise from now on.
    ChangeSearch,
    /// Restart, and increase the estimate of the error in f to cover the errors that were only
    /// suspected.
    BelieveNoise,
    /// Restart from the best point.
    ReturnToBest,
    GiveUp,
}

/// The circumstances of a failed search.
#[derive(Clone, Copy, Default)]
pub(in crate::engine) struct Failure {
    pub along_steepest: bool,
    pub search_tolerates_noise: bool,
    pub more_noise_suspected: bool,
    /// Whether the best point is clearly below the start of the line.
    pub best_is_lower: bool,
}

#[derive(Clone, Copy, Default)]
pub(in crate::engine) struct Recovery {
    enabled: bool,
    variables: usize,
    /// The failed searches since the last progress.
    failures: usize,
    refutations: usize,
}

impl Recovery {
    pub fn new(enabled: bool, variables: usize) -> Self {
        Self { enabled, variables, ..Self::default() }
    }

    /// Forgets the failures so far.
    pub fn begin(&mut self) {
        (self.failures, self.refutations) = (0, 0);
    }

    pub fn is_enabled(&self) -> bool {
        self.enabled
    }

    /// Chooses the mildest remedy that may still help.
    pub fn after_failure(&mut self, failure: Failure) -> Remedy {
        self.failures += 1;
        match failure {
            _ if !self.enabled || self.failures > MAX_FAILURES => Remedy::GiveUp,
            Failure { search_tolerates_noise: false, along_steepest, .. } => {
                if along_steepest || self.failures > 1 {
                    Remedy::ChangeSearch
                } else {
                    Remedy::Restart
                }
            }
            Failure { more_noise_suspected: true, .. } => Remedy::BelieveNoise,
            Failure { along_steepest: false, .. } => Remedy::Restart,
            Failure { best_is_lower: true, .. } => Remedy::ReturnToBest,
            _ => Remedy::GiveUp,
        }
    }

    /// An estimate has proved worse than the best point.
    pub fn note_refutation(&mut self) {
        self.refutations += 1;
    }

    #[inline]
    pub fn trusts_estimates(&self) -> bool {
        self.refutations < MAX_REFUTATIONS
    }

    /// The remedy, if any, after a step that has been entered in the `record`. One is due if the
    /// idle steps exceed the usual wait, or if the run `has_stalled` by the policy's own test.
    #[inline]
    pub fn after_step(
        &mut self,
        record: &mut Record,
        search_tolerates_noise: bool,
        has_stalled: bool,
    ) -> Option<Remedy> {
        if record.idle_steps == 0 {
            self.begin();
        }
        // The gradient of a CG run falls in bursts, with pauses that grow with n and with the run.
        let usual_wait = 12 + 2 * self.variables.min(1000) + record.useful_steps / 2;
        if !self.enabled || (record.idle_steps <= usual_wait && !has_stalled) {
            None
        } else if search_tolerates_noise {
            Some(Remedy::GiveUp)
        } else {
            record.renew_patience();
            Some(Remedy::ChangeSearch)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use Remedy::*;

    fn begun(enabled: bool) -> Recovery {
        Recovery::new(enabled, 2)
    }

    fn step(recovery: &mut Recovery, record: &mut Record, value: f64, gg: f64) -> Option<Remedy> {
        record.step(value, 1e-9, gg);
        recovery.after_step(record, true, false)
    }

    #[test]
    fn failed_searches_get_ever_stronger_remedies() {
        let tolerant =
            Failure { search_tolerates_noise: true, along_steepest: true, ..Failure::default() };
        let failures = [
            Failure::default(),
            Failure::default(),
            Failure { more_noise_suspected: true, ..tolerant },
            Failure { best_is_lower: true, ..tolerant },
            tolerant,
        ];
        let mut recovery = begun(true);
        let remedies = failures.map(|failure| recovery.after_failure(failure));
        assert_eq!(remedies, [Restart, ChangeSearch, BelieveNoise, ReturnToBest, GiveUp]);
        assert_eq!(begun(false).after_failure(Failure::default()), GiveUp);
    }

    #[test]
    fn only_progress_renews_the_allowance_of_failures_and_the_trust_in_estimates() {
        let failure = Failure { search_tolerates_noise: true, ..Failure::default() };
        let mut recovery = begun(true);
        for _ in 0..MAX_FAILURES {
            assert_eq!(recovery.after_failure(failure), Restart);
            recovery.note_refutation();
        }
        let record = &mut Record::new(10.0, 1.0);
        step(&mut recovery, record, 10.0 - 1e-10, 0.6);
        assert!(!recovery.trusts_estimates() && recovery.after_failure(failure) == GiveUp);
        step(&mut recovery, record, 9.0, 0.6);
        assert!(recovery.trusts_estimates() && recovery.after_failure(failure) == Restart);
    }

    #[test]
    fn a_stall_changes_the_search_and_then_ends_the_run() {
        let mut recovery = begun(true);
        let record = &mut Record::new(10.0, 1.0);
        let mut first_remedy = |from: usize, search_tolerates_noise| {
            (from..).find_map(|k| {
                record.step(10.0, 1e-9, 1.0);
                Some((k, recovery.after_step(record, search_tolerates_noise, false)?))
            })
        };
        assert_eq!(first_remedy(1, false), Some((17, ChangeSearch)));
        assert_eq!(first_remedy(18, true), Some((17 + 16 + 8 + 1, GiveUp)));
    }
}
