//! The search direction. This part computes the inner products of a new gradient, chooses the
//! coefficients of the next direction (a *plan*), and forms that direction.

mod active_set;
mod challenge;
mod full_memory;
mod likely_trial;
mod model;
mod preconditioner;
mod restarts;
mod scaling;
mod units;

pub(super) use model::{Kind, Model};
pub(super) use preconditioner::{Preconditioner, masked_change};
pub(super) use restarts::{Choice, Restarts};

use super::vectors::{Estimate, NewLine, Point, Points};
use crate::Error;
use crate::calls::Calls;
use crate::method::DirectionRule;
use active_set::ActiveSet;
use cg_core::internal::{
    ActiveBits, Basis, CallReport, FeasiblePoint, Formed, Gradient, Metric, Pair, Plan, Reading,
    Size, View,
};
use cg_core::{Branch, OutOfMemory, Products, Update, Vector};
use likely_trial::LikelyTrial;
use scaling::Decision;

/// The settings that determine what a [`SearchDirection`] stores.
#[derive(Clone, Copy)]
pub(super) struct Needs {
    pub pairs: usize,
    pub costly: bool,
    pub bounded: bool,
    pub learns_scaling: bool,
    pub reads_units: bool,
    /// Whether the learnt scaling must prove to be faster than none.
    pub doubts_scaling: bool,
    /// Whether the method uses the norm of the direction.
    pub needs_lengths: bool,
    /// The number of variables on all processes.
    pub variables: usize,
}

pub(super) struct SearchDirection<V: Vector> {
    model: Model<V>,
    active_set: Option<ActiveSet>,
    /// The step at which the current line first meets a bound.
    first_bend: f64,
    /// The step length of the point whose inner products the basis holds.
    measured: Option<f64>,
    likely_trial: LikelyTrial,
    /// The last step length on this line at which an evaluation was requested, or 0.
    pub wanted_step: f64,
}

/// The effect of a step on the diagonal scaling.
pub(super) enum ScalingChange {
    /// The scaling is the same, or it has changed and the pairs were converted to it. No restart is
    /// needed.
    Unchanged,
    /// The scaling has changed and the pairs could not be converted. Its overall magnitude is about
    /// the same.
    Rescaled,
    /// The scaling has been reset, either from the magnitudes of x or to the identity.
    NewUnits,
}

/// Setting up.
impl<V: Vector> SearchDirection<V> {
    /// Allocates for `n` elements on this process.
    pub fn new(n: usize, rule: &DirectionRule, needs: Needs) -> Result<Self, OutOfMemory> {
        Ok(Self {
            model: Model::new(n, rule, needs)?,
            active_set: needs.bounded.then(|| ActiveSet::new(needs.costly)),
            first_bend: f64::INFINITY,
            measured: None,
            wanted_step: 0.0,
            likely_trial: LikelyTrial::new(needs),
        })
    }

    /// Begins a run from `start`.
    pub fn begin(&mut self, start: &Point, points: &Points<V>) {
        self.likely_trial.begin();
        self.model.begin();
        self.learn_afresh(start, points);
    }

    /// The storage for d and the pairs, which also runs the passes over the vectors.
    #[inline]
    pub fn basis(&mut self) -> &mut Basis<V::Scalar> {
        &mut self.model.basis
    }

    pub fn size_of(&mut self, x: &V) -> Size {
        self.model.basis.size(x, None, &mut CallReport::default())
    }
}

/// The model.
impl<V: Vector> SearchDirection<V> {
    pub fn model(&self) -> &Model<V> {
        &self.model
    }

    #[inline]
    pub fn preconditioner(&self) -> &Preconditioner<V> {
        &self.model.preconditioner
    }

    /// Gives mutable access to the model, and marks the inner products of the new gradient as
    /// stale.
    pub fn change_model(&mut self) -> &mut Model<V> {
        self.measured = None;
        &mut self.model
    }

    /// Discards the stored curvature, so that the caller can write another model.
    pub fn replace_model(&mut self) -> &mut Model<V> {
        self.active_set.iter_mut().for_each(ActiveSet::release);
        self.model.forget_curvature();
        self.change_model()
    }

    /// Restarts the learning of the scaling at `point`, whose x must have been written out.
    pub fn learn_afresh(&mut self, point: &Point, points: &Points<V>) {
        self.model.preconditioner.learn_afresh(points.x(point.x), points.g(point.g));
        if let Kind::Dense(dense) = &mut self.model.kind {
            dense.begin_scaling();
        }
        self.measured = None;
    }

    /// Updates the diagonal scaling with the step to `point`, which lowered f by `fall`.
    #[inline(always)]
    pub fn learn(&mut self, point: &mut Point, fall: f64, points: &mut Points<V>) -> ScalingChange {
        if !self.model.preconditioner.is_learning() || point.alpha == 0.0 {
            return ScalingChange::Unchanged;
        }
        if self.model.preconditioner.is_units() {
            points.write_out(point, &mut self.model.basis);
            if self.model.preconditioner.has_outgrown_units(points.x(point.x)) {
                self.learn_afresh(point, points);
                return ScalingChange::NewUnits;
            }
        }
        if let Kind::Dense(dense) = &mut self.model.kind
            && !dense.allows_scaling()
        {
            return ScalingChange::Unchanged;
        }
        self.ensure_measured(point, points);
        let (dy, yy) = self.model.basis.curvature();
        let pair = Pair {
            g: points.g(point.g).elements(),
            g0: points.g0().elements(),
            d: self.model.basis.direction(),
            masked: self.active_set.is_some(),
            alpha: point.alpha,
            sy: point.alpha * dy,
            yy,
        };
        match self.model.preconditioner.learn(pair, fall, point.size.squared, points.processes()) {
            Decision::Keep => ScalingChange::Unchanged,
            decision => {
                if !self.change_model().change_scaling(decision, points) {
                    return ScalingChange::Rescaled;
                }
                self.active_set.iter_mut().for_each(ActiveSet::note_bend);
                ScalingChange::Unchanged
            }
        }
    }

    /// Puts the learnt scaling back to use, if it has been set aside for a challenge.
    pub fn call_off_challenge(&mut self, points: &Points<V>) {
        if let Some(decision) = self.model.preconditioner.call_off_challenge()
            && !self.change_model().change_scaling(decision, points)
        {
            self.model.forget_curvature();
        }
    }

    pub fn precondition_by_closure(&mut self, like: &V) -> Result<(), Error> {
        self.measured = None;
        self.model.preconditioner.use_closure(
            like,
            self.active_set.is_some() || self.model.is_dense(),
            if self.model.basis.most_pairs() > 1 { self.model.basis.memory() } else { 0 },
        )
    }
}

/// The products of a new gradient.
impl<V: Vector> SearchDirection<V> {
    /// Computes the gradient norm and the slope at `trial`, and stores them in it.
    #[inline(always)]
    pub fn read_trial(&mut self, trial: &mut Point, points: &Points<V>, report: &mut CallReport) {
        let reading = if self.likely_trial.is_next() {
            self.measure(trial, points, report)
        } else {
            self.measured = None;
            let active = points.active(trial.x);
            // A step backwards may meet a bound anywhere.
            let straight = trial.alpha == 0.0 || (0.0..self.first_bend).contains(&trial.alpha);
            let bent = (active.is_some() && !straight)
                .then(|| (points.chord(trial), points.g0().elements()));
            self.model.basis.slope(points.g(trial.g), active, bent, report)
        };
        Reading { size: trial.size, slope: trial.slope, bend: trial.bend } = reading;
    }

    /// Returns the interpolated point at ξ times the step of `trial`. One pass writes its gradient
    /// and computes the inner products.
    pub fn interpolate(&mut self, trial: &Point, xi: f64, points: &mut Points<V>) -> Option<Point> {
        let Estimate { point, gradient, g0, active } =
            points.place_estimate(trial, xi * trial.alpha, &mut self.model.basis)?;
        let gradient = Gradient::Interpolated { trial: gradient, xi };
        let view = view(&self.active_set, active, self.model.preconditioner.fused());
        let Reading { size, slope, bend } = self.model.basis.measure(
            gradient,
            g0.elements(),
            view,
            None,
            g0,
            &mut CallReport::default(),
        );
        self.measured = Some(point.alpha);
        Some(Point { size, slope, bend, ..point })
    }

    /// Records an accepted step to `point`.
    #[inline(always)]
    pub fn record_step(&mut self, point: &Point) {
        self.likely_trial.record(point);
    }

    /// Marks the inner products as stale, after the run has moved to a point without taking a step.
    pub fn forget_products(&mut self) {
        self.measured = None;
    }

    /// Replaces the interpolated start of the line by `origin`, which has just been evaluated.
    pub fn replace_origin(
        &mut self,
        origin: &Point,
        points: &mut Points<V>,
        calls: &mut dyn Calls<V>,
    ) {
        self.accept(origin, points, 0.0, false, calls);
        points.replace_origin(origin);
        // The inner products at the origin now belong to another gradient, perhaps with another
        // free set.
        self.active_set.iter_mut().for_each(ActiveSet::unsettle);
    }

    /// Makes the gradient at `point` the current one, and returns its inner products. `alpha` is
    /// the step length that the formula sees, which may include the secant correction. If
    /// `restarts` is true, every variable for which −g points into the box is released.
    #[inline(always)]
    pub fn accept(
        &mut self,
        point: &Point,
        points: &Points<V>,
        alpha: f64,
        restarts: bool,
        calls: &mut dyn Calls<V>,
    ) -> &Products {
        self.ensure_measured(point, points);
        if let Some(active_set) = &mut self.active_set
            && active_set.review(self.model.basis.pull_from_bounds(), restarts)
        {
            self.measure(point, points, &mut CallReport::default());
        }
        if self.model.preconditioner.is_closure() {
            self.apply_closure(point, points, calls);
        }
        self.model.basis.accept(alpha)
    }

    fn apply_closure(&mut self, point: &Point, points: &Points<V>, calls: &mut dyn Calls<V>) {
        let (x, g, g0) = (points.x(point.x).elements(), points.g(point.g), points.g0().elements());
        match self.active_set.as_ref().zip(points.bounds()) {
            None => self.model.preconditioner.apply(calls, g),
            Some((active_set, bounds)) => {
                let (position, free_set) = (FeasiblePoint { x, bounds }, active_set.free_set());
                let vectors = [g.elements(), g0, self.model.basis.direction()];
                self.model.preconditioner.apply_masked(calls, position, free_set, vectors);
            }
        }
        let active = points.active(point.x).unwrap_or_default();
        let view = view(&self.active_set, active, self.model.preconditioner.metric());
        self.model.basis.measure_metric(g.elements(), g0, view, g);
    }

    #[inline(always)]
    fn ensure_measured(&mut self, point: &Point, points: &Points<V>) {
        if self.measured != Some(point.alpha) {
            self.measure(point, points, &mut CallReport::default());
        }
    }

    fn measure(&mut self, point: &Point, points: &Points<V>, report: &mut CallReport) -> Reading {
        if let Some(active_set) = self.active_set.as_mut().filter(|_| point.bend.is_some()) {
            active_set.note_bend();
        }
        let (g, g0) = (points.g(point.g).elements(), points.g0());
        let active = points.active(point.x).unwrap_or_default();
        let view = view(&self.active_set, active, self.model.preconditioner.fused());
        let chord = point.bend.map(|_| points.chord(point));
        self.measured = Some(point.alpha);
        self.model.basis.measure(Gradient::Given(g), g0.elements(), view, chord, g0, report)
    }
}

/// The next direction.
impl<V: Vector> SearchDirection<V> {
    /// Chooses the next direction. If it is not a descent direction, −g replaces it.
    #[inline(always)]
    pub fn plan(
        &mut self,
        choice: Choice,
        point: &Point,
        points: &Points<V>,
        calls: &mut dyn Calls<V>,
    ) -> Plan {
        let plan = match choice {
            Choice::Model => Some(self.model.plan(point, points, self.active_set.as_ref(), calls)),
            Choice::Steepest(_) | Choice::Unjam => None,
        };
        plan.filter(|plan| is_downhill(plan.slope())).unwrap_or_else(|| {
            self.model.forget_dense();
            self.model.basis.plan_steepest(if let Choice::Steepest(branch) = choice {
                branch
            } else {
                Branch::Fallback
            })
        })
    }

    /// Plans a checkpoint's direction `d` from `origin`, or returns `None` if it is not a descent
    /// direction. `d` is overwritten.
    pub fn plan_saved(
        &mut self,
        d: &mut [V::Scalar],
        steps_since_restart: usize,
        origin: &Point,
        points: &Points<V>,
        calls: &mut dyn Calls<V>,
    ) -> Option<Plan> {
        let metric = self.model.preconditioner.metric();
        self.model.basis.adopt_direction(d, metric, steps_since_restart, points.processes());
        self.accept(origin, points, 0.0, true, calls);
        let plan = self.model.basis.plan(&|_: &Products| Update::new(0.0, 1.0, 0.0));
        is_downhill(plan.slope()).then_some(plan)
    }

    /// Whether the pass that forms a direction can write its first trial too.
    pub fn can_place_early(&self, points: &Points<V>) -> bool {
        // Using the predicted norm of d would change the iterates of a method with a user's
        // preconditioner.
        points.max_step().is_none()
            && !(self.model.needs_lengths() && self.model.preconditioner.is_users())
    }

    /// Forms the direction from `origin`, and with it the point at `first_trial`.
    #[inline(always)]
    pub fn form(
        &mut self,
        plan: &Plan,
        origin: &mut Point,
        first_trial: Option<f64>,
        points: &mut Points<V>,
    ) -> Formed {
        if first_trial.is_none() {
            points.write_out(origin, &mut self.model.basis);
        }
        let NewLine { g, g0, active, position, placement } = points.begin_line(origin, first_trial);
        if self.model.basis.slot_for_current() == Some(self.model.basis.memory()) {
            self.model.make_room(self.model.basis.memory() + 1, g);
        }
        let gradients = [g.elements(), g0.elements()];
        let (basis, metric) = self.model.for_forming(gradients, self.active_set.is_some());
        let view = view(&self.active_set, active, metric);
        let formed = basis.form(plan, gradients, view, position, placement, g);
        *origin = Point { slope: formed.slope, ..origin.as_origin() };
        (self.first_bend, self.measured) = (formed.first_bend, None);
        self.wanted_step = 0.0;
        self.likely_trial.begin_line();
        self.active_set.iter_mut().for_each(ActiveSet::begin_line);
        formed
    }
}

/// The mask and the preconditioner through which a formula sees the gradient, at a point with these
/// `active` bounds.
#[inline]
fn view<'a, T>(
    active_set: &Option<ActiveSet>,
    active: &'a [ActiveBits],
    metric: Metric<'a, T>,
) -> View<'a, T> {
    View { mask: active_set.as_ref().map(|active_set| active_set.mask(active)), metric }
}

pub(super) fn is_downhill(slope: f64) -> bool {
    slope < 0.0 && slope.is_normal()
}
