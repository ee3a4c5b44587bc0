//! The search direction: the products of a new gradient, the choice of the next direction, and forming it.

mod active_set;
mod full_memory;
mod likely_trial;
mod model;
mod preconditioner;
mod restarts;
mod scaling;
mod units;

pub(super) use restarts::{Choice, Restarts};

use super::calls::Calls;
use super::vectors::{Estimate, NewLine, Point, Points};
use crate::Error;
use crate::checkpoint::source::convert;
use active_set::ActiveSet;
use cg_core::internal::{
    ActiveBits, Basis, CallReport, FeasiblePoint, Formed, Gradient, Half, Metric, Pair, Plan,
    Reading, ScaleRecord, Size, View,
};
use cg_core::{Branch, OutOfMemory, Products, Scalar, Update, Vector};
use full_memory::FullMemory;
use likely_trial::LikelyTrial;
use model::Model;
use preconditioner::{Preconditioner, masked_change};
use scaling::Decision;

/// What the direction must hold.
#[derive(Clone, Copy)]
pub(super) struct Needs {
    pub pairs: usize,
    pub full_memory: bool,
    pub costly: bool,
    pub bounded: bool,
    pub learns_scaling: bool,
    pub reads_units: bool,
    /// Whether anything reads the length of a direction.
    pub needs_lengths: bool,
    /// On all processes.
    pub variables: usize,
}

pub(super) struct SearchDirection<V: Vector> {
    basis: Basis<V::Scalar>,
    preconditioner: Preconditioner<V>,
    full_memory: Option<FullMemory<V::Scalar>>,
    active_set: Option<ActiveSet>,
    needs_lengths: bool,
    /// The step at which the current line first meets a bound.
    first_bend: f64,
    /// The step whose products the basis holds.
    measured: Option<f64>,
    likely_trial: LikelyTrial,
    /// The last step on this line at which a call was wanted, or 0.
    pub wanted_step: f64,
}

/// What a step has done to the scaling.
pub(super) enum ScalingChange {
    /// Or changed with the pairs carried over.
    Unchanged,
    /// It has changed, and the pairs could not follow. Its overall size is much the same.
    Rescaled,
    /// It has been read off x afresh, or dropped.
    NewUnits,
}

/// Setting up.
impl<V: Vector> SearchDirection<V> {
    /// How many vectors [`Self::new`] allocates.
    pub fn vectors(needs: Needs) -> usize {
        1 + 2 * needs.pairs
            + usize::from(needs.learns_scaling) * Preconditioner::<V>::vectors_to_learn()
    }

    /// For `n` elements on this process.
    pub fn new(n: usize, needs: Needs) -> Result<Self, OutOfMemory> {
        let record =
            needs.learns_scaling.then(|| ScaleRecord::new(n, needs.variables, needs.pairs));
        let mut basis = Basis::new(n, needs.pairs)?;
        if !needs.needs_lengths {
            basis.skip_lengths();
        }
        Ok(Self {
            basis,
            preconditioner: Preconditioner::new(n, record.transpose()?, needs.reads_units)?,
            full_memory: needs.full_memory.then(|| FullMemory::new(n)).transpose()?,
            active_set: needs.bounded.then(|| ActiveSet::new(needs.costly)),
            needs_lengths: needs.needs_lengths,
            first_bend: f64::INFINITY,
            measured: None,
            wanted_step: 0.0,
            likely_trial: LikelyTrial::new(needs.pairs <= 1 && !needs.bounded),
        })
    }

    /// Begins a run from `start`.
    pub fn begin(&mut self, start: &Point, points: &Points<V>) {
        self.likely_trial.begin();
        self.preconditioner.begin();
        self.learn_afresh(start, points, false);
    }

    /// It holds d, and runs the passes.
    #[inline]
    pub fn basis(&mut self) -> &mut Basis<V::Scalar> {
        &mut self.basis
    }

    pub fn size_of(&mut self, x: &V) -> Size {
        self.basis.size(x, None, &mut CallReport::default())
    }
}

/// The preconditioner.
impl<V: Vector> SearchDirection<V> {
    pub fn is_learning(&self) -> bool {
        self.preconditioner.is_learning()
    }

    /// Whether a learnt scaling is in use.
    pub fn is_scaled(&self) -> bool {
        self.preconditioner.is_own()
    }

    /// Whether by the user.
    pub fn is_preconditioned(&self) -> bool {
        self.preconditioner.is_users()
    }

    /// Makes the scaling the inverse of a diagonal `hessian`, if one is being learnt. Returns whether so.
    pub fn seed(&mut self, hessian: impl Iterator<Item = f64>) -> bool {
        self.measured = None;
        self.preconditioner.seed(hessian)
    }

    pub fn forget_scaling(&mut self) {
        self.preconditioner.forget_scaling();
    }

    /// Starts the learning of the scaling from `point`, which has been written out.
    pub fn learn_afresh(&mut self, point: &Point, points: &Points<V>, in_own_units: bool) {
        self.preconditioner.learn_afresh(points.x(point.x), points.g(point.g), in_own_units);
        self.full_memory.iter_mut().for_each(FullMemory::begin_scaling);
        self.measured = None;
    }

    /// Learns from the step to `point`.
    #[inline(always)]
    pub fn learn(&mut self, point: &mut Point, points: &mut Points<V>) -> ScalingChange {
        if !self.is_learning() || point.alpha == 0.0 {
            return ScalingChange::Unchanged;
        }
        if self.preconditioner.is_units() {
            points.write_out(point, &mut self.basis);
            if self.preconditioner.has_outgrown_units(points.x(point.x)) {
                self.learn_afresh(point, points, false);
                return ScalingChange::NewUnits;
            }
        }
        if self.full_memory.as_mut().is_some_and(|dense| !dense.allows_scaling()) {
            return ScalingChange::Unchanged;
        }
        self.ensure_measured(point, points);
        let (dy, yy) = self.basis.curvature();
        let pair = Pair {
            g: points.g(point.g).elements(),
            g0: points.g0().elements(),
            d: self.basis.direction(),
            masked: self.active_set.is_some(),
            alpha: point.alpha,
            sy: point.alpha * dy,
            yy,
        };
        match self.preconditioner.learn(pair, point.size.squared, points.processes()) {
            Decision::Keep => ScalingChange::Unchanged,
            decision => self.change_scaling(decision, points),
        }
    }

    fn change_scaling(&mut self, decision: Decision, points: &Points<V>) -> ScalingChange {
        self.measured = None;
        self.full_memory.iter_mut().for_each(FullMemory::forget);
        // The length of a direction cannot be carried into another metric.
        if self.needs_lengths {
            self.preconditioner.change(decision, points.processes());
            return ScalingChange::Rescaled;
        }
        if let Some(p) = self.preconditioner.diagonal() {
            self.basis.remove_diagonal(p);
        }
        self.preconditioner.change(decision, points.processes());
        self.basis.apply_diagonal(
            self.preconditioner.diagonal(),
            points.g0().elements(),
            points.processes(),
        );
        self.active_set.iter_mut().for_each(ActiveSet::note_bend);
        ScalingChange::Unchanged
    }

    pub fn precondition_by_closure(&mut self, like: &V) -> Result<(), Error> {
        self.measured = None;
        self.preconditioner.use_closure(
            like,
            self.active_set.is_some() || self.full_memory.is_some(),
            self.basis.memory(),
        )
    }

    pub fn precondition_by_diagonal(
        &mut self,
        like: &V,
        hessian: &[V::Scalar],
    ) -> Result<(), Error> {
        self.measured = None;
        self.preconditioner.use_diagonal(like, hessian)
    }
}

/// The products of a new gradient.
impl<V: Vector> SearchDirection<V> {
    /// Fills in what the gradient of `trial` shows.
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
            self.basis.slope(points.g(trial.g), active, bent, report)
        };
        Reading { size: trial.size, slope: trial.slope, bend: trial.bend } = reading;
    }

    /// The estimate at ξ times the step of `trial`. The pass that measures its gradient writes it.
    pub fn interpolate(&mut self, trial: &Point, xi: f64, points: &mut Points<V>) -> Option<Point> {
        let Estimate { point, gradient, g0, active } =
            points.place_estimate(trial, xi * trial.alpha, &mut self.basis)?;
        let gradient = Gradient::Interpolated { trial: gradient, xi };
        let view = view(&self.active_set, active, self.preconditioner.fused());
        let Reading { size, slope, bend } =
            self.basis.measure(gradient, g0.elements(), view, None, g0, &mut CallReport::default());
        self.measured = Some(point.alpha);
        Some(Point { size, slope, bend, ..point })
    }

    /// Takes note of a step to `point`.
    #[inline(always)]
    pub fn record_step(&mut self, point: &Point) {
        self.likely_trial.record(point);
    }

    /// The run stands at a point that no step led to.
    pub fn forget_products(&mut self) {
        self.measured = None;
    }

    /// Takes `origin`, just evaluated, in place of the estimate that the line started from.
    pub fn replace_origin(
        &mut self,
        origin: &Point,
        points: &mut Points<V>,
        calls: &mut dyn Calls<V>,
    ) {
        self.accept(origin, points, 0.0, false, calls);
        points.replace_origin(origin);
        // The products at the origin are now those of another gradient, perhaps with other variables.
        self.active_set.iter_mut().for_each(ActiveSet::unsettle);
    }

    /// The products at `point`, which the formula is told lies at the step `alpha`. A restart
    /// releases every variable that wants to leave its bound.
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
            && active_set.review(self.basis.pull_from_bounds(), restarts)
        {
            self.measure(point, points, &mut CallReport::default());
        }
        if self.preconditioner.is_closure() {
            self.apply_closure(point, points, calls);
        }
        self.basis.accept(alpha)
    }

    fn apply_closure(&mut self, point: &Point, points: &Points<V>, calls: &mut dyn Calls<V>) {
        let (x, g, g0) = (points.x(point.x).elements(), points.g(point.g), points.g0().elements());
        match self.active_set.as_ref().zip(points.bounds()) {
            None => self.preconditioner.apply(calls, g),
            Some((active_set, bounds)) => {
                let (position, free_set) = (FeasiblePoint { x, bounds }, active_set.free_set());
                let vectors = [g.elements(), g0, self.basis.direction()];
                self.preconditioner.apply_masked(calls, position, free_set, vectors);
            }
        }
        let active = points.active(point.x).unwrap_or_default();
        let view = view(&self.active_set, active, self.preconditioner.metric());
        self.basis.measure_metric(g.elements(), g0, view, g);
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
        let view = view(&self.active_set, active, self.preconditioner.fused());
        let chord = point.bend.map(|_| points.chord(point));
        self.measured = Some(point.alpha);
        self.basis.measure(Gradient::Given(g), g0.elements(), view, chord, g0, report)
    }
}

/// The next direction.
impl<V: Vector> SearchDirection<V> {
    /// One that is not downhill is replaced by −g.
    #[inline(always)]
    pub fn plan(
        &mut self,
        choice: Choice,
        point: &Point,
        points: &Points<V>,
        calls: &mut dyn Calls<V>,
    ) -> Plan {
        let plan = match choice {
            Choice::Formula(_) if self.full_memory.is_some() => {
                self.plan_dense(point, points, calls)
            }
            Choice::Formula(formula) => Some(self.basis.plan(formula)),
            Choice::Steepest(_) | Choice::Unjam => None,
        };
        plan.filter(|plan| is_downhill(plan.slope())).unwrap_or_else(|| {
            self.full_memory.iter_mut().for_each(FullMemory::forget);
            self.basis.plan_steepest(if let Choice::Steepest(branch) = choice {
                branch
            } else {
                Branch::Fallback
            })
        })
    }

    fn plan_dense(
        &mut self,
        point: &Point,
        points: &Points<V>,
        calls: &mut dyn Calls<V>,
    ) -> Option<Plan> {
        let (dense, p) = (self.full_memory.as_mut()?, self.basis.products());
        let (curved, was_set) = (p.sy() > f64::EPSILON * (p.alpha * p.g0d).abs(), dense.is_set());
        if !was_set {
            if !curved {
                return Some(self.basis.plan_steepest(Branch::Restart));
            }
            dense.set(p.sy() / p.yy, &mut |i, row| self.preconditioner.write_row(i, row, calls));
        }
        let (point, straight) = (points.evaluated(point), was_set && point.bend.is_none());
        if curved {
            dense.update(
                p,
                [self.basis.direction(), point.g.elements(), points.g0().elements()],
                straight,
            );
        }
        let g_hg = dense.apply(&point, self.active_set.as_ref().map(ActiveSet::free_set));
        Some(self.basis.plan_newton(g_hg))
    }

    /// Whether the pass that forms a direction can write its first trial too.
    pub fn can_place_early(&self, points: &Points<V>) -> bool {
        // A predicted length would change the bits of a method that the user has preconditioned.
        points.max_step().is_none() && !(self.needs_lengths && self.is_preconditioned())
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
            points.write_out(origin, &mut self.basis);
        }
        let NewLine { g, g0, active, position, placement } = points.begin_line(origin, first_trial);
        if self.preconditioner.is_closure()
            && let Some(slot) = self.basis.slot_for_current()
        {
            let d = self.active_set.as_ref().map(|_| self.basis.direction());
            self.preconditioner.keep_y(slot, masked_change(g.elements(), g0.elements(), d));
        }
        let metric = match &self.full_memory {
            Some(dense) if dense.is_set() => {
                Metric::Applied { pg: dense.hg(), earlier: dense.hg() }
            }
            _ => self.preconditioner.metric(),
        };
        let view = view(&self.active_set, active, metric);
        let formed =
            self.basis.form(plan, [g.elements(), g0.elements()], view, position, placement, g);
        *origin = Point { slope: formed.slope, ..origin.as_origin() };
        (self.first_bend, self.measured) = (formed.first_bend, None);
        self.wanted_step = 0.0;
        self.likely_trial.begin_line();
        self.active_set.iter_mut().for_each(ActiveSet::begin_line);
        formed
    }
}

/// Checkpoints.
impl<V: Vector> SearchDirection<V> {
    /// d
    pub fn elements(&self) -> &[V::Scalar] {
        self.basis.direction()
    }

    pub fn steps_since_restart(&self) -> usize {
        self.basis.products().steps_since_restart
    }

    /// P, if it is a diagonal.
    pub fn diagonal(&self) -> Option<&[V::Scalar]> {
        self.preconditioner.diagonal()
    }

    pub fn dense(&self) -> Option<&FullMemory<V::Scalar>> {
        self.full_memory.as_ref().filter(|dense| dense.is_set())
    }

    /// The kept pairs whose y is known.
    pub fn readable_pairs(&self) -> usize {
        if self.preconditioner.hides_y() { 0 } else { self.basis.pairs() }
    }

    /// Whether the next direction can come from what is remembered, with no last step.
    pub fn has_model(&self) -> bool {
        self.dense().is_some() || (self.basis.pairs() > 1 && !self.needs_lengths)
    }

    /// Fills `out` with a kept s, or y itself, from `start` on.
    pub fn copy_kept<T: Scalar>(&self, pair: usize, half: Half, start: usize, out: &mut [T]) {
        if let (Half::Py, Some(y)) = (half, self.preconditioner.plain_y(self.basis.slot(pair))) {
            return convert(&y[start..], out);
        }
        match self.diagonal().filter(|_| half == Half::Py) {
            Some(p) => {
                let divided = |i: usize, py: V::Scalar| T::from_f64(py.to_f64() / p[i].to_f64());
                self.basis.copy_kept((pair, half), start, out, divided);
            }
            None => self.basis.copy_kept((pair, half), start, out, |_, v| T::from_f64(v.to_f64())),
        }
    }

    /// Forgets the curvature, and gives access to write another.
    pub fn replace_model(&mut self) -> Model<'_, V> {
        self.forget_model();
        self.active_set.iter_mut().for_each(ActiveSet::release);
        let Self { basis, preconditioner, full_memory, .. } = self;
        Model { basis, preconditioner, full_memory: full_memory.as_mut() }
    }

    /// The scaling is what that many steps on this same problem have led to.
    pub fn settle_scaling(&mut self, steps: usize) {
        self.preconditioner.settle(steps);
    }

    /// Plans `d`, which is overwritten, as the direction from `origin`, unless it leads uphill.
    pub fn plan_saved(
        &mut self,
        d: &mut [V::Scalar],
        steps_since_restart: usize,
        origin: &Point,
        points: &Points<V>,
        calls: &mut dyn Calls<V>,
    ) -> Option<Plan> {
        let metric = self.preconditioner.metric();
        self.basis.adopt_direction(d, metric, steps_since_restart, points.processes());
        self.accept(origin, points, 0.0, true, calls);
        let plan = self.basis.plan(&|_: &Products| Update::new(0.0, 1.0, 0.0));
        is_downhill(plan.slope()).then_some(plan)
    }

    /// Divides the curvature of the kept pairs by `factor`.
    pub fn flatten_pairs(&mut self, factor: f64) {
        self.basis.stretch_steps(factor);
        self.measured = None;
    }

    /// Drops the pairs and the matrix.
    pub fn forget_model(&mut self) {
        self.basis.forget_pairs();
        self.full_memory.iter_mut().for_each(FullMemory::forget);
        self.measured = None;
    }
}

/// How a formula sees the gradient at a point with these `active` bounds.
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
