//! The policy of the named methods. Users rely on their exact iterates, so its behaviour must not
//! change.

use crate::Status;
use crate::calls::Calls;
use crate::engine::descent::Descent;
use crate::outcome::Finding;
use cg_core::Vector;

/// The run is taken to be climbing a barrier if g·g has grown in `BARRIER_STEPS` or more
/// consecutive steps, and by more than `BARRIER_GROWTH` in all. After an inexact search, the secant
/// condition can keep the direction pointing into the barrier.
const BARRIER_STEPS: usize = 5;
const BARRIER_GROWTH: f64 = 1e4;

/// The number of consecutive steps in which g·g has grown, and its values before and after them.
#[derive(Clone, Copy, Default)]
pub(in crate::engine) struct Published {
    steps: usize,
    from: f64,
    to: f64,
}

impl Published {
    /// For a run that stands at a point with this g·g.
    pub fn new(gg: f64) -> Self {
        Self { steps: 0, from: gg, to: gg }
    }

    /// Takes note of a step to a point with this g·g, and says whether the run is climbing a
    /// barrier.
    #[inline]
    pub fn shows_barrier(&mut self, gg: f64) -> bool {
        let (grows, steps) = (gg > self.to, self.steps + 1);
        let barrier = grows && steps >= BARRIER_STEPS && gg > BARRIER_GROWTH * self.from;
        *self = if grows && !barrier { Self { steps, to: gg, ..*self } } else { Self::new(gg) };
        barrier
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

    /// Whether the samples that the run has taken anyway show a minimum to working precision.
    pub fn finding<V: Vector>(descent: &Descent<V>, calls: &mut dyn Calls<V>) -> Option<Finding> {
        let best = descent.points.best();
        let at_limit = match calls.estimator() {
            Some(gradient) => gradient.appraisal().limit.is_some_and(|limit| best.value >= limit),
            None => {
                descent.monitor.precision.at_limit() || descent.start.has_underflowed(best.size)
            }
        };
        at_limit.then_some(Finding::PRECISION_LIMIT)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gradient_that_keeps_growing_shows_a_barrier() {
        let mut policy = Published::new(1.0);
        let shown = [1, 2, 3, 4, 5, 6].map(|k| policy.shows_barrier(8f64.powi(k)));
        assert_eq!(shown, [false, false, false, false, true, false]);
    }
}
