//! What to try when a search fails, or the steps stop helping. It only advises: the supervisor acts.

use super::record::Record;

/// How many searches may fail with no progress in between.
const MAX_FAILURES: usize = 6;
/// How often an estimate may prove worse than the best point with no progress in between. The same
/// estimates would lead from there to the same refutation for ever.
const MAX_REFUTATIONS: usize = 2;
/// A gradient that is refuted on this many lines is wrong, whatever progress they made. This many
/// steps with no such line clear it.
const MAX_CONTRADICTIONS: usize = 3;
const CLEARING_STEPS: usize = 10;
/// A gradient that has grown in this many steps running, and its square by this factor, is being
/// pressed into a barrier. After a loose search, the secant condition can push on regardless.
const BARRIER_STEPS: usize = 5;
const BARRIER_GROWTH: f64 = 1e4;
/// A fresh start has paid if f fell by this many times its rounding. At a kink each may.
const CLEAR_GAIN: f64 = 1e3;
const MAX_FRESH_STARTS: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::engine) enum Remedy {
    /// Go on along −g.
    Restart,
    /// The same, with the search that tolerates noise from now on.
    ChangeSearch,
    /// The same, believing the larger errors that f has shown.
    BelieveNoise,
    /// The same, from the best point.
    ReturnToBest,
    GiveUp,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::engine) enum FreshStart {
    /// As a new run would.
    AsGiven,
    /// With each variable measured by its own size. The rounding of a tiny, stiff variable can drown
    /// the gradient of all the others.
    InOwnUnits,
}

/// How long a run waits for progress.
#[derive(Clone, Copy)]
pub(in crate::engine) enum Patience {
    Full,
    /// For one that settles for what the values show. Its gradient can still lead along a valley that
    /// they do not, once conjugacy has set the steep directions aside.
    OneCycle,
    /// For one whose gradient knows no more than its values.
    Least,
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
    allows_fresh_starts: bool,
    variables: usize,
    /// Since the last progress.
    failures: usize,
    refutations: usize,
    growth: Growth,
    /// The lines on which f has lately refuted the gradient, and the steps since the last.
    contradictions: usize,
    unrefuted_steps: usize,
    fresh_starts: usize,
    latest: Option<FreshStart>,
}

/// The steps running in which g·g has grown.
#[derive(Clone, Copy, Default)]
struct Growth {
    steps: usize,
    from: f64,
    to: f64,
}

impl Growth {
    fn none(gg: f64) -> Self {
        Self { steps: 0, from: gg, to: gg }
    }

    #[inline]
    fn shows_barrier(&mut self, gg: f64) -> bool {
        let (grows, steps) = (gg > self.to, self.steps + 1);
        let barrier = grows && steps >= BARRIER_STEPS && gg > BARRIER_GROWTH * self.from;
        *self = if grows && !barrier { Self { steps, to: gg, ..*self } } else { Self::none(gg) };
        barrier
    }
}

impl Recovery {
    pub fn new(enabled: bool, allows_fresh_starts: bool, variables: usize) -> Self {
        Self { enabled, allows_fresh_starts, variables, ..Self::default() }
    }

    /// Begins a run from a point with this g·g.
    pub fn begin(&mut self, gg: f64) {
        let new = Self::new(self.enabled, self.allows_fresh_starts, self.variables);
        *self = Self { growth: Growth::none(gg), ..new };
    }

    pub fn is_enabled(&self) -> bool {
        self.enabled
    }

    pub fn may_start_afresh(&self) -> bool {
        self.enabled && self.allows_fresh_starts && self.fresh_starts < MAX_FRESH_STARTS
    }

    /// How a run that is about to give up should first go on from its best point, if at all. What it
    /// has learnt may be what holds it back, so it starts afresh for as long as that gains anything.
    ///
    /// The latest has brought this many `gains`, and `gg` is g·g at the best point.
    pub fn fresh_start(&mut self, gains: f64, gg: f64, can_rescale: bool) -> Option<FreshStart> {
        let paid = gains > CLEAR_GAIN;
        let next = match self.latest {
            _ if !self.may_start_afresh() => return None,
            Some(FreshStart::AsGiven) if !paid && can_rescale => FreshStart::InOwnUnits,
            Some(_) if !paid => return None,
            _ => FreshStart::AsGiven,
        };
        let fresh_starts = self.fresh_starts + 1;
        self.begin(gg);
        (self.fresh_starts, self.latest) = (fresh_starts, Some(next));
        self.latest
    }

    /// The remedies, mildest first.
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

    /// f has refuted the gradient on a line. Returns whether that ends the run.
    pub fn is_convinced(&mut self) -> bool {
        (self.contradictions, self.unrefuted_steps) = (self.contradictions + 1, 0);
        self.contradictions >= MAX_CONTRADICTIONS
    }

    pub fn is_doubtful(&self) -> bool {
        self.contradictions > 0
    }

    /// An estimate has proved worse than the best point.
    pub fn note_refutation(&mut self) {
        self.refutations += 1;
    }

    #[inline]
    pub fn trusts_estimates(&self) -> bool {
        self.refutations < MAX_REFUTATIONS
    }

    /// What a step to a point with this g·g calls for, once the `record` has it.
    #[inline]
    pub fn after_step(
        &mut self,
        record: &mut Record,
        gg: f64,
        search_tolerates_noise: bool,
        patience: Patience,
    ) -> Option<Remedy> {
        self.unrefuted_steps += 1;
        self.contradictions *= usize::from(self.unrefuted_steps < CLEARING_STEPS);
        if record.idle_steps == 0 {
            (self.failures, self.refutations) = (0, 0);
        }
        // The library's own method has its reach for that.
        let barrier = !self.allows_fresh_starts && self.growth.shows_barrier(gg);
        if !self.enabled {
            None
        } else if record.idle_steps <= self.idle_steps_allowed(record, patience) {
            barrier.then_some(Remedy::Restart)
        } else if search_tolerates_noise {
            Some(Remedy::GiveUp)
        } else {
            record.renew_patience();
            Some(Remedy::ChangeSearch)
        }
    }

    /// The gradient of a CG run falls in bursts, with pauses that grow with n and with the run.
    #[inline]
    fn idle_steps_allowed(&self, record: &Record, patience: Patience) -> usize {
        let few_variables = self.variables.min(20);
        match patience {
            Patience::OneCycle if self.fresh_starts == 0 => {
                1 + few_variables + record.useful_steps / 8
            }
            Patience::OneCycle | Patience::Least => 1 + record.useful_steps / 8,
            // A fresh start that is to pay shows it soon.
            Patience::Full if self.fresh_starts > 0 && !record.has_fallen() => {
                6 + 2 * few_variables + record.useful_steps / 2
            }
            Patience::Full => 12 + 2 * self.variables.min(1000) + record.useful_steps / 2,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use Remedy::*;

    fn begun(enabled: bool) -> Recovery {
        let mut recovery = Recovery::new(enabled, true, 2);
        recovery.begin(1.0);
        recovery
    }

    fn step(recovery: &mut Recovery, record: &mut Record, value: f64, gg: f64) -> Option<Remedy> {
        record.step(value, 1e-9, gg);
        recovery.after_step(record, gg, true, Patience::Full)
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
                Some((k, recovery.after_step(record, 1.0, search_tolerates_noise, Patience::Full)?))
            })
        };
        assert_eq!(first_remedy(1, false), Some((17, ChangeSearch)));
        assert_eq!(first_remedy(18, true), Some((17 + 16 + 8 + 1, GiveUp)));
    }

    #[test]
    fn fresh_starts_go_on_only_while_they_pay() {
        let mut recovery = begun(true);
        let mut start = |gains| recovery.fresh_start(gains, 1.0, true);
        let [given, own] = [FreshStart::AsGiven, FreshStart::InOwnUnits].map(Some);
        assert_eq!([0.0, 1e9, 10.0, 10.0].map(&mut start), [given, given, own, None]);
        assert_eq!((0..100).filter_map(|_| start(1e9)).count(), MAX_FRESH_STARTS - 3);
        assert_eq!(begun(false).fresh_start(1e9, 1.0, true), None);
    }

    #[test]
    fn a_gradient_that_keeps_growing_restarts() {
        let mut recovery = Recovery::new(true, false, 2);
        recovery.begin(1.0);
        let record = &mut Record::new(10.0, 1.0);
        let remedies =
            [1, 2, 3, 4, 5, 6].map(|k| step(&mut recovery, record, -f64::from(k), 8f64.powi(k)));
        assert_eq!(remedies, [None, None, None, None, Some(Restart), None]);
    }
}
