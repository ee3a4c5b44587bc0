//! The policy of the named methods, and of a user's own formula. Users rely on the exact iterates,
//! so they must not change.

use crate::Status;
use crate::calls::Calls;
use crate::engine::descent::Descent;
use crate::engine::vectors::Distance;
use crate::engine::verdict::{Check, Verdict};
use crate::outcome::Finding;
use cg_core::Vector;

/// The run is taken to be climbing a barrier if g·g has grown in `BARRIER_STEPS` or more
/// consecutive steps, and by more than `BARRIER_GROWTH` in all. After an inexact search, the secant
/// condition can keep the direction pointing into the barrier.
const BARRIER_STEPS: usize = 5;
const BARRIER_GROWTH: f64 = 1e4;

/// The number of consecutive steps in which g·g has grown, and its values before and after them.
#[derive(Clone, Copy, Default)]
struct Climb {
    steps: usize,
    from: f64,
    to: f64,
}

impl Climb {
    /// For a run that stands at a point with this g·g.
    fn new(gg: f64) -> Self {
        Self { steps: 0, from: gg, to: gg }
    }
}

#[derive(Default)]
pub(in crate::engine) struct Published {
    climb: Climb,
    /// Tests a claim of the precision limit. Only a user's own formula has it, since the calls and
    /// the statuses of the named methods are fixed.
    check: Option<Check>,
    /// Whether the check has upheld the claim, once it has been consulted.
    is_upheld: Option<bool>,
}

impl Published {
    pub fn new(check: Option<Check>) -> Self {
        Self { check, ..Self::default() }
    }

    pub fn begin<V: Vector>(&mut self, descent: &Descent<V>) {
        (self.climb, self.is_upheld) = (Climb::new(descent.current.size.squared), None);
        self.check.iter_mut().for_each(|check| check.begin(descent.points.x(descent.current.x)));
    }

    /// Takes note of a step to a point with this g·g, and says whether the run is climbing a
    /// barrier.
    #[inline]
    pub fn shows_barrier(&mut self, gg: f64) -> bool {
        let Climb { steps, from, to } = self.climb;
        let (grows, steps) = (gg > to, steps + 1);
        let barrier = grows && steps >= BARRIER_STEPS && gg > BARRIER_GROWTH * from;
        self.climb = if grows && !barrier { Climb { steps, from, to: gg } } else { Climb::new(gg) };
        barrier
    }

    /// Whether a run that has reached this `status` must still be checked.
    pub fn doubts(&self, status: Status) -> bool {
        status == Status::NoProgress && self.check.is_some() && self.is_upheld.is_none()
    }

    /// Checks any claim of the precision limit, and returns the run's final status. The run ends
    /// whatever the check finds, so that a formula is never credited with the check's steps.
    #[cold]
    pub fn check<V: Vector>(
        &mut self,
        descent: &mut Descent<V>,
        calls: &mut dyn Calls<V>,
    ) -> Status {
        self.is_upheld = Some(false);
        let is_due = Self::sees_limit(descent, calls)
            && matches!(descent.distance_to_best(), Distance::Free);
        let Some(check) = self.check.as_mut().filter(|_| is_due) else { return Status::NoProgress };
        let is_endless = descent.start.has_fallen_endlessly(descent.points.best());
        descent.leave_line(calls);
        let verdict = check.judge(descent, calls);
        descent.leave_line(calls);
        match verdict {
            Ok(Verdict::Minimum(_) | Verdict::Lower { minimum: Some(_), .. }) => {
                self.is_upheld = Some(true)
            }
            Ok(_) if is_endless => return Status::Unbounded,
            Ok(_) => {}
            Err(status) => return status,
        }
        Status::NoProgress
    }

    /// The status for a run that no remedy has helped.
    pub fn diagnosis<V: Vector>(Descent { points, monitor, .. }: &Descent<V>) -> Status {
        if points.evaluated(points.best()).limit_forbids_a_move() {
            Status::MaxStepTooSmall
        } else if monitor.noise.gradient_is_inconsistent() && !monitor.precision.at_limit() {
            Status::InconsistentGradient
        } else {
            Status::NoProgress
        }
    }

    pub fn finding<V: Vector>(
        &self,
        descent: &Descent<V>,
        calls: &mut dyn Calls<V>,
    ) -> Option<Finding> {
        let at_limit = self.is_upheld.unwrap_or_else(|| Self::sees_limit(descent, calls));
        at_limit.then_some(Finding::PRECISION_LIMIT)
    }

    /// Whether the samples that the run has taken anyway show a minimum to working precision.
    fn sees_limit<V: Vector>(descent: &Descent<V>, calls: &mut dyn Calls<V>) -> bool {
        let best = descent.points.best();
        match calls.estimator() {
            Some(gradient) => gradient.appraisal().limit.is_some_and(|limit| best.value >= limit),
            None => {
                descent.monitor.precision.at_limit() || descent.start.has_underflowed(best.size)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gradient_that_keeps_growing_shows_a_barrier() {
        let mut policy = Published { climb: Climb::new(1.0), ..Published::default() };
        let shown = [1, 2, 3, 4, 5, 6].map(|k| policy.shows_barrier(8f64.powi(k)));
        assert_eq!(shown, [false, false, false, false, true, false]);
    }
}
