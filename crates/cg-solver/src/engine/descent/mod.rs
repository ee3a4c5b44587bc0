//! The state of a descent: the current point, and the parts that take it to the next.
//!
//! Each part owns its state. What to do when a step cannot be taken is left to the
//! [`Supervisor`](super::supervisor::Supervisor).

mod iteration;
mod redirection;

use super::direction::{Restarts, SearchDirection};
use super::evaluator::Evaluator;
use super::kink::Kinks;
use super::progress::monitor::Monitor;
use super::progress::outlook::Outlook;
use super::progress::stop::StopRules;
use super::start::Start;
use super::step::{InitialStep, Reach, Stepper};
use super::vectors::{Point, Points};
use crate::calls::Calls;
use crate::method::Parts;
use crate::{Iteration, Status};
use cg_core::{Branch, Scalar, Vector};

pub(super) struct Descent<V: Vector> {
    pub points: Points<V>,
    pub direction: SearchDirection<V>,
    pub restarts: Restarts,
    pub initial_step: InitialStep,
    pub stepper: Stepper,
    reach: Option<Reach>,
    pub evaluator: Evaluator,
    pub stop: StopRules,
    pub monitor: Monitor,
    pub kinks: Kinks,
    pub start: Start,
    /// The current iterate. During a line search, it is the start of the line.
    pub current: Point,
    tuned: bool,
    /// Whether the line search is the default method's own.
    pub own_search: bool,
    /// Whether the gradient is computed by finite differences, and whether the scaling has just
    /// been initialised from their curvature estimates.
    by_differences: bool,
    is_seeded: bool,
    /// By how much the last step lowered f.
    last_fall: f64,
    /// The number of recovery actions in this run.
    pub remedies: usize,
}

/// The stage at which the next attempt at a step begins.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Next {
    NewLine,
    SameLine,
    /// With `max_step` set, the move back to the best point counts as a whole iteration.
    StepToBest,
    /// The run is at a kink, where the bundle method takes the steps.
    Bundle,
    /// The run seems to be over, and its best point is to be checked.
    Check,
}

/// A completed iteration, with the final status if it ends the run.
pub(super) struct Arrival {
    pub iteration: Iteration,
    pub status: Option<Status>,
}

/// The beginning and the end of a run.
impl<V: Vector> Descent<V> {
    /// `variables` counts those of all processes.
    pub fn new(
        points: Points<V>,
        direction: SearchDirection<V>,
        stop: StopRules,
        parts: Parts,
        recovers: bool,
        variables: usize,
        is_distributed: bool,
    ) -> Self {
        Self {
            points,
            direction,
            evaluator: Evaluator::default(),
            stop,
            restarts: Restarts::new(
                parts.restart,
                recovers && !parts.tuned && parts.direction.pairs() == 0,
                variables,
            ),
            reach: parts.has_reach.then(|| Reach::new(variables, is_distributed)),
            kinks: Kinks::new(parts.tuned && recovers, variables, is_distributed),
            tuned: parts.tuned,
            own_search: parts.own_search,
            by_differences: false,
            is_seeded: false,
            last_fall: 0.0,
            remedies: 0,
            initial_step: InitialStep::new(parts.first_trial, parts.tuned),
            stepper: Stepper::new(
                parts.search,
                parts.reference,
                parts.acceleration,
                recovers,
                parts.tuned,
            ),
            monitor: Monitor::new::<V::Scalar>(variables, parts.tuned),
            start: Start::default(),
            current: Point::default(),
        }
    }

    /// Begins a run from `point`. Returns the rule that ends it at once, if any does.
    pub fn begin(
        &mut self,
        point: Point,
        start: Start,
        calls: &mut dyn Calls<V>,
    ) -> Option<Status> {
        (self.current, self.start) = (point, start);
        self.points.begin(&point);
        self.direction.begin(&point, &self.points);
        self.restarts.force(Branch::Start);
        self.remedies = 0;
        (self.by_differences, self.is_seeded) = (calls.estimator().is_some(), false);
        self.seed(calls);
        let is_costly = self.by_differences || self.stop.is_costly();
        self.reach
            .iter_mut()
            .for_each(|reach| reach.begin(V::Scalar::PRECISION * start.x_max, is_costly));
        self.kinks.begin(point.value, self.by_differences, self.stop.aim().settles);
        self.initial_step.begin();
        self.stepper.begin(point.value);
        self.monitor.begin(&point);
        let is_checked = self.tuned && self.stop.has_default_tolerance();
        self.stop.outlook = is_checked.then(|| Outlook::new(&point, V::Scalar::PRECISION));
        self.stop.begin(&point)
    }

    /// Sets the gradient tolerance to 0, so that the user's own test decides convergence.
    pub fn replace_tolerance(&mut self, calls: &mut dyn Calls<V>) {
        self.stop.await_own_test();
        let aim = self.stop.aim();
        calls.estimator().into_iter().for_each(|estimator| estimator.aim(aim));
        if self.stop.iterations() == 0 {
            self.kinks.begin(self.current.value, self.by_differences, aim.settles);
        }
    }

    /// The number of recovery actions, including acceleration steps that were undone.
    pub fn recoveries(&self) -> usize {
        self.remedies + self.stepper.walls_avoided
    }

    pub fn current_x(&mut self) -> &V {
        self.points.write_out(&mut self.current, self.direction.basis());
        self.points.x(self.current.x)
    }

    /// Whether the gradient is accurate to working precision. It is not if it comes from finite
    /// differences, or if f is computed in single precision.
    #[inline]
    pub fn has_exact_gradient(&self) -> bool {
        !(self.by_differences || self.monitor.noise.is_single())
    }

    /// Whether the default line search is used with a finite-difference gradient.
    pub fn searches_by_differences(&self) -> bool {
        self.by_differences && self.own_search
    }

    /// Whether rounding errors keep the gradient far above the tolerance. The test is that
    /// ‖g‖ > 10·tolerance and that the last step decreased f by less than 10·ε·Σ|xᵢgᵢ|, where
    /// ε·Σ|xᵢgᵢ| bounds the change in f from rounding x.
    pub fn is_at_rounding(&self) -> bool {
        const FAR_ABOVE: f64 = 10.0;
        let best = self.points.best();
        let rounding_of_x = || V::Scalar::PRECISION * self.points.evaluated(best).sensitivity();
        self.stop.norm(best.size) > FAR_ABOVE * self.stop.aim().tolerance
            && self.last_fall < FAR_ABOVE * rounding_of_x()
    }
}
