//! What to try when a search fails, or the steps stop helping. It only advises: the loop acts.

/// How many searches may fail with no progress in between.
const MAX_FAILURES: usize = 6;
/// How often an estimate may prove worse than the best point with no progress in between. The same
/// estimates would lead from there to the same refutation for ever.
const MAX_REFUTATIONS: usize = 2;
/// A gradient that has grown in this many steps running, and its square by this factor, is being
/// pressed into a barrier. After a loose search, the secant condition can push on regardless.
const BARRIER_STEPS: usize = 5;
const BARRIER_GROWTH: f64 = 1e4;
/// A fresh start has paid if f fell by this many times its rounding. At a kink each may.
const CLEAR_GAIN: f64 = 1e3;
const MAX_FRESH_STARTS: usize = 16;
/// At a kink where f = 0, relative gains never cease. Those below this part of the fall do not count.
const NEGLIGIBLE_GAIN: f64 = 1e-40;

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

/// The circumstances of a failed search.
#[derive(Clone, Copy, Default)]
pub(in crate::engine) struct Failure {
    pub along_steepest: bool,
    pub search_tolerates_noise: bool,
    pub more_noise_suspected: bool,
    /// Whether the best point is clearly below the start of the line.
    pub best_is_lower: bool,
}

/// Where a step has left the run.
#[derive(Clone, Copy, Default)]
pub(in crate::engine) struct Progress {
    pub iteration: usize,
    pub best_value: f64,
    /// The allowance for error in that value.
    pub noise: f64,
    /// g·g at the new point.
    pub gg: f64,
    pub search_tolerates_noise: bool,
}

/// What a step amounts to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::engine) struct Review {
    /// Whether f or the gradient set a record.
    pub progress: bool,
    /// Whether f did.
    pub lower: bool,
    pub remedy: Option<Remedy>,
}

#[derive(Clone, Copy, Default)]
pub(in crate::engine) struct Recovery {
    enabled: bool,
    allows_fresh_starts: bool,
    variables: usize,
    /// f at the start of the run, and at that or its latest fresh start.
    first_value: f64,
    start_value: f64,
    /// The records, and the iteration at which one last fell.
    value_at_progress: f64,
    smallest_gg: f64,
    last_progress: usize,
    /// Since then.
    failures: usize,
    refutations: usize,
    growth: Growth,
    /// The iteration at which the run, or its latest fresh start, began.
    began: usize,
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

    /// Begins a run from a point with this f and g·g.
    pub fn begin(&mut self, value: f64, gg: f64) {
        *self = Self {
            first_value: value,
            start_value: value,
            value_at_progress: value,
            smallest_gg: gg,
            growth: Growth::none(gg),
            ..Self::new(self.enabled, self.allows_fresh_starts, self.variables)
        };
    }

    pub fn is_enabled(&self) -> bool {
        self.enabled
    }

    pub fn may_start_afresh(&self) -> bool {
        self.enabled && self.allows_fresh_starts && self.fresh_starts < MAX_FRESH_STARTS
    }

    /// How a run that is about to give up should first go on from its best point, if at all. What it
    /// has learnt may be what holds it back, so it starts afresh for as long as that gains anything.
    pub fn fresh_start(&mut self, best: Progress, can_rescale: bool) -> Option<FreshStart> {
        let paid = self.start_value - best.best_value
            > CLEAR_GAIN * best.noise.max(self.negligible(best.best_value));
        let next = match self.latest {
            _ if !self.may_start_afresh() => return None,
            Some(FreshStart::AsGiven) if !paid && can_rescale => FreshStart::InOwnUnits,
            Some(_) if !paid => return None,
            _ => FreshStart::AsGiven,
        };
        let (first_value, fresh_starts) = (self.first_value, self.fresh_starts + 1);
        self.begin(best.best_value, best.gg);
        (self.began, self.last_progress) = (best.iteration, best.iteration);
        (self.first_value, self.fresh_starts, self.latest) =
            (first_value, fresh_starts, Some(next));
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

    /// An estimate has proved worse than the best point.
    pub fn note_refutation(&mut self) {
        self.refutations += 1;
    }

    #[inline]
    pub fn trusts_estimates(&self) -> bool {
        self.refutations < MAX_REFUTATIONS
    }

    #[inline]
    pub fn after_step(&mut self, now: Progress) -> Review {
        let Progress { iteration, best_value, noise, gg, search_tolerates_noise } = now;
        let lower = best_value < self.value_at_progress - noise.max(self.negligible(best_value));
        let progress = lower || gg < 0.5 * self.smallest_gg;
        if progress {
            (self.value_at_progress, self.smallest_gg) = (best_value, self.smallest_gg.min(gg));
            (self.last_progress, self.failures, self.refutations) = (iteration, 0, 0);
        }
        let barrier = self.growth.shows_barrier(gg);
        let remedy = if !self.enabled {
            None
        } else if iteration - self.last_progress <= self.patience() {
            barrier.then_some(Remedy::Restart)
        } else if search_tolerates_noise {
            Some(Remedy::GiveUp)
        } else {
            self.last_progress = iteration;
            Some(Remedy::ChangeSearch)
        };
        Review { progress, lower, remedy }
    }

    #[inline]
    fn negligible(&self, best_value: f64) -> f64 {
        NEGLIGIBLE_GAIN * (self.first_value - best_value).min(1.0)
    }

    /// The gradient of a CG run falls in bursts, with pauses that grow with n and with the run.
    #[inline]
    fn patience(&self) -> usize {
        // A fresh start that is to pay shows it soon.
        let unproved = self.fresh_starts > 0 && self.value_at_progress >= self.start_value;
        let variables = self.variables.min(if unproved { 20 } else { 1000 });
        12 + 2 * variables + (self.last_progress - self.began) / 2
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use Remedy::*;

    fn begun(enabled: bool) -> Recovery {
        let mut recovery = Recovery::new(enabled, true, 2);
        recovery.begin(10.0, 1.0);
        recovery
    }

    fn progress(iteration: usize, best_value: f64, gg: f64) -> Progress {
        Progress { iteration, best_value, noise: 1e-9, gg, search_tolerates_noise: true }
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
        assert!(!recovery.after_step(progress(1, 10.0 - 1e-10, 0.6)).progress);
        assert!(!recovery.trusts_estimates() && recovery.after_failure(failure) == GiveUp);
        assert!(recovery.after_step(progress(2, 9.0, 0.6)).progress);
        assert!(recovery.trusts_estimates() && recovery.after_failure(failure) == Restart);
    }

    #[test]
    fn a_stall_changes_the_search_and_then_ends_the_run() {
        let mut recovery = begun(true);
        let mut first_remedy = |from: usize, search_tolerates_noise| {
            (from..).find_map(|k| {
                let progress = Progress { search_tolerates_noise, ..progress(k, 10.0, 1.0) };
                Some((k, recovery.after_step(progress).remedy?))
            })
        };
        assert_eq!(first_remedy(1, false), Some((17, ChangeSearch)));
        assert_eq!(first_remedy(18, true), Some((17 + 16 + 8 + 1, GiveUp)));
    }

    #[test]
    fn fresh_starts_go_on_only_while_they_pay() {
        let mut recovery = begun(true);
        let mut start = |value| recovery.fresh_start(progress(50, value, 1.0), true);
        let [given, own] = [FreshStart::AsGiven, FreshStart::InOwnUnits].map(Some);
        assert_eq!([9.0, 8.0, 8.0 - 1e-8, 8.0 - 2e-8].map(&mut start), [given, given, own, None]);
        assert_eq!((0..100).filter_map(|k| start(-f64::from(k))).count(), MAX_FRESH_STARTS - 3);
        assert_eq!(begun(false).fresh_start(progress(50, 9.0, 1.0), true), None);
    }

    #[test]
    fn a_gradient_that_keeps_growing_restarts() {
        let mut recovery = begun(true);
        let mut step =
            |k: usize| recovery.after_step(progress(k, -(k as f64), 8f64.powi(k as i32)));
        let remedies = [1, 2, 3, 4, 5, 6].map(|k| step(k).remedy);
        assert_eq!(remedies, [None, None, None, None, Some(Restart), None]);
    }
}
