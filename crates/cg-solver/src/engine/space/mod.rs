//! The vectors of a run. The other parts hold handles and numbers; here they meet the elements.

mod best;
mod buffers;
mod cap;
mod fence;
mod forecast;
mod geometry;
mod points;
mod preconditioner;
mod scaling;
mod site;
mod units;

pub(super) use site::{Site, Way};

use super::evaluator::Calls;
use super::point::{GBuffer, Point, XBuffer};
use super::processes::agree;
use super::steering::Heading;
use crate::Error;
use best::Best;
use buffers::{GBuffers, XBuffers};
use cap::Cap;
use cg_core::internal::{
    Basis, BoundsRef, CallReport, Chord, Formed, Gradient, Pair, Placement, Plan, Reading,
    ScaleRecord, SharedBounds, Size,
};
use cg_core::{Branch, OutOfMemory, Products, Scalar, Vector};
use fence::Fence;
use forecast::Forecast;
use geometry::Geometry;
use points::{Move, Points};
use preconditioner::Preconditioner;

/// What a space must hold.
pub(super) struct Needs<'a> {
    pub pairs: usize,
    pub keeps_origin: bool,
    pub region: Option<&'a SharedBounds>,
    pub max_step: Option<f64>,
    pub learns_scaling: bool,
    pub reads_units: bool,
    /// Whether anything reads the length of a direction.
    pub needs_lengths: bool,
    /// On all processes.
    pub variables: usize,
}

pub(super) struct Space<V: Vector> {
    x: XBuffers<V>,
    g: GBuffers<V>,
    points: Points,
    best: Best,
    basis: Basis<V::Scalar>,
    geometry: Geometry<V>,
    needs_lengths: bool,
    /// The step at which the current line first meets a bound.
    first_bend: f64,
    /// The step whose products the basis holds.
    measured: Option<f64>,
    forecast: Forecast,
}

/// The vectors that do not hold the best point, for use outside the iterations.
pub(super) struct Spare<'a, V: Vector> {
    pub best_x: &'a V,
    pub x: &'a mut V,
    pub g: [&'a mut V; 2],
    pub bounds: Option<BoundsRef<'a, V::Scalar>>,
    pub max_step: f64,
}

/// What a step has done to the scaling.
pub(super) enum Lesson {
    Unchanged,
    /// It has changed, but kept its overall size.
    Rescaled,
    /// It has been read off x afresh, or dropped.
    NewUnits,
}

impl<V: Vector> Space<V> {
    /// `start` becomes the first buffer.
    pub fn new(start: V, needs: Needs) -> Result<Self, Error> {
        let n = start.elements().len();
        let confined = needs.region.is_some() || needs.max_step.is_some();
        let x_buffers = if needs.keeps_origin || confined { 3 } else { 2 };
        // Three gradients, d and the pairs, besides the points; the start is there already.
        let vectors = x_buffers - 1 + 4 + 2 * needs.pairs;
        let vectors = vectors + needs.region.map_or(0, Fence::<V::Scalar>::vectors);
        let vectors =
            vectors + usize::from(needs.learns_scaling) * Preconditioner::<V>::vectors_to_learn();
        agree(&start, OutOfMemory::check::<V::Scalar>(vectors, n).map_err(Error::from))?;
        let record =
            needs.learns_scaling.then(|| ScaleRecord::new(n, needs.variables, needs.pairs));
        let mut basis = Basis::new(n, needs.pairs);
        if !needs.needs_lengths {
            basis.skip_lengths();
        }
        Ok(Self {
            g: GBuffers::new(&start),
            x: XBuffers::new(start, x_buffers, needs.region.is_some()),
            points: Points::new(x_buffers),
            best: Best::default(),
            basis,
            geometry: Geometry {
                fence: needs.region.map(Fence::new),
                cap: needs.max_step.map(|limit| Cap::new(limit, V::Scalar::PRECISION)),
                preconditioner: Preconditioner::new(n, record, needs.reads_units),
            },
            needs_lengths: needs.needs_lengths,
            first_bend: f64::INFINITY,
            measured: None,
            forecast: Forecast::new(needs.pairs <= 1 && needs.region.is_none()),
        })
    }

    /// Copies in the start of the next run.
    pub fn load(&mut self, start: &[V::Scalar]) -> Result<(), Error> {
        let buffer = &mut self.x[XBuffer::default()];
        agree(buffer, Error::check_length("start", buffer.elements().len(), start.len()))?;
        buffer.elements_mut().copy_from_slice(start);
        Ok(())
    }

    /// Begins a run from `start`, which has been evaluated in the first buffers.
    pub fn begin(&mut self, start: &Point) {
        self.points.begin();
        self.best = Best::new(*start, V::Scalar::PRECISION);
        self.forecast.begin();
        self.geometry.cap.iter_mut().for_each(Cap::begin);
        self.geometry.preconditioner.begin();
        self.learn_afresh(start, false);
    }

    pub fn x(&self, buffer: XBuffer) -> &V {
        &self.x[buffer]
    }

    /// `point` must have been evaluated.
    pub fn site(&self, point: &Point) -> Site<'_, V> {
        Site { x: &self.x[point.x], g: &self.g[point.g], geometry: &self.geometry }
    }

    /// A vector to reduce across processes with.
    pub fn processes(&self) -> &V {
        &self.x[XBuffer::default()]
    }

    pub fn for_evaluation(&mut self, x: XBuffer, g: GBuffer) -> (&V, &mut V) {
        (&self.x[x], &mut self.g[g])
    }

    pub fn best(&self) -> &Point {
        self.best.point()
    }

    pub fn into_best(self) -> (V, V) {
        (self.x.take(self.best.point().x), self.g.take(self.best.point().g))
    }

    pub fn spare_vectors(&mut self) -> Spare<'_, V> {
        let (best_x, x) = self.x.with_spare(self.best.point().x);
        let (g, bounds) = (self.g.besides(self.best.point().g), self.geometry.bounds());
        let max_step = self.geometry.cap.map_or(f64::INFINITY, |cap| cap.limit());
        Spare { best_x, x, g, bounds, max_step }
    }

    pub fn size_of_x(&mut self, x: XBuffer) -> Size {
        self.basis.size(&self.x[x], None, &mut CallReport::default())
    }

    pub fn size_of_gradient(&mut self, point: &Point, report: &mut CallReport) -> Size {
        self.basis.size(&self.g[point.g], self.geometry.touching(self.x.active(point.x)), report)
    }
}

/// The bounds and the preconditioner.
impl<V: Vector> Space<V> {
    pub fn region(&self) -> Option<&SharedBounds> {
        self.geometry.fence.as_ref().map(Fence::region)
    }

    /// Moves a point into the box. Returns whether there is one.
    pub fn clip(&mut self, x: XBuffer) -> bool {
        let Some(bounds) = self.geometry.bounds() else { return false };
        self.basis.clip(self.x.target(x, x).0, bounds);
        true
    }

    pub fn limit_memory(&mut self, pairs: usize) {
        self.basis.limit_memory(pairs);
    }

    pub fn is_learning(&self) -> bool {
        self.geometry.preconditioner.is_learning()
    }

    /// Whether a learnt scaling is in use.
    pub fn is_scaled(&self) -> bool {
        self.geometry.preconditioner.is_own()
    }

    pub fn forget_scaling(&mut self) {
        self.geometry.preconditioner.forget_scaling();
    }

    /// Starts the learning of the scaling from `point`, which has been written out.
    pub fn learn_afresh(&mut self, point: &Point, in_own_units: bool) {
        self.geometry.preconditioner.learn_afresh(&self.x[point.x], &self.g[point.g], in_own_units);
        self.measured = None;
    }

    /// Learns from the step to `point`.
    #[inline(always)]
    pub fn learn(&mut self, point: &mut Point) -> Lesson {
        if !self.is_learning() || point.alpha == 0.0 {
            return Lesson::Unchanged;
        }
        if self.geometry.preconditioner.is_units() {
            self.write_out(point);
            if self.geometry.preconditioner.has_outgrown_units(&self.x[point.x]) {
                self.learn_afresh(point, false);
                return Lesson::NewUnits;
            }
        }
        self.ensure_measured(point);
        let (dy, yy) = self.basis.curvature();
        let pair = Pair {
            g: self.g[point.g].elements(),
            g0: self.g[self.points.origin_g()].elements(),
            d: self.basis.direction(),
            masked: self.geometry.fence.is_some(),
            alpha: point.alpha,
            sy: point.alpha * dy,
            yy,
        };
        let gg = point.size.squared;
        if !self.geometry.preconditioner.learn(pair, gg, &self.g[point.g]) {
            return Lesson::Unchanged;
        }
        self.measured = None;
        Lesson::Rescaled
    }

    /// Whether by the user.
    pub fn is_preconditioned(&self) -> bool {
        self.geometry.preconditioner.is_users()
    }

    pub fn precondition_by_closure(&mut self) -> Result<(), Error> {
        let (like, bounded) = (&self.x[XBuffer::default()], self.geometry.fence.is_some());
        self.measured = None;
        self.geometry.preconditioner.use_closure(like, bounded)
    }

    pub fn precondition_by_diagonal(&mut self, hessian: &[V::Scalar]) -> Result<(), Error> {
        self.measured = None;
        self.geometry.preconditioner.use_diagonal(&self.x[XBuffer::default()], hessian)
    }
}

/// Along the line.
impl<V: Vector> Space<V> {
    #[inline(always)]
    pub fn held(&self, alpha: f64) -> Option<Point> {
        self.points.held(alpha, &self.best)
    }

    pub fn exact_origin(&self, origin: &Point) -> Option<Point> {
        self.points.exact_origin(origin, &self.best)
    }

    /// Writes the point at `alpha`, and finds a buffer for its gradient.
    #[inline(always)]
    pub fn place_trial(&mut self, alpha: f64) -> Point {
        Point { alpha, x: self.place(alpha), g: self.points.free_g(&self.best), ..Point::default() }
    }

    /// Fills in what the gradient of `trial` shows.
    #[inline(always)]
    pub fn read_trial(&mut self, trial: &mut Point, report: &mut CallReport) {
        let reading = if self.forecast.next_is_likely() {
            self.measure(trial, report)
        } else {
            self.measured = None;
            let active = self.geometry.touching(self.x.active(trial.x));
            // A step backwards may meet a bound anywhere.
            let straight = trial.alpha == 0.0 || (0.0..self.first_bend).contains(&trial.alpha);
            let bent = (active.is_some() && !straight).then(|| {
                (chord(&self.x, &self.points, trial), self.g[self.points.origin_g()].elements())
            });
            self.basis.slope(&self.g[trial.g], active, bent, report)
        };
        Reading { size: trial.size, slope: trial.slope, bend: trial.bend } = reading;
    }

    /// Takes note of an evaluated point. Returns whether it is the best so far.
    #[inline(always)]
    pub fn record_trial(&mut self, trial: &Point) -> bool {
        self.points.set_last(trial);
        // The slope can overflow where the gradient does not.
        let finite = trial.size.max.is_finite() && !trial.size.squared.is_nan();
        let is_best = finite && self.best.would_take(trial.value);
        if is_best {
            self.best.take_trial(trial);
        }
        is_best
    }

    /// The estimate at ξ times the step of `trial`. The pass that measures its gradient writes it.
    pub fn interpolate(&mut self, trial: &Point, xi: f64, value: f64) -> Option<Point> {
        let (alpha, best) = (xi * trial.alpha, self.best.on_line().map(|best| best.alpha));
        if self
            .geometry
            .cap
            .as_mut()
            .is_some_and(|cap| !cap.admit_estimate(trial.alpha, alpha, best))
        {
            return None;
        }
        let (x, shift) = match self.geometry.needs_origin() {
            true => (self.place(alpha), 0.0),
            false => (trial.x, alpha - trial.alpha),
        };
        let g = self.points.for_estimate(trial, &self.best);
        let (rewrite, g0) = self.g.rewrite_beside(trial.g, g, self.points.origin_g());
        let gradient = Gradient::Interpolated { trial: rewrite, xi };
        let (view, report) = (self.geometry.fused_view(self.x.active(x)), &mut Default::default());
        let Reading { size, slope, bend } =
            self.basis.measure(gradient, g0.elements(), view, None, g0, report);
        self.measured = Some(alpha);
        Some(Point { alpha, value, slope, size, bend, x, shift, g, estimated: true })
    }

    /// Writes `point` out, if it is so far only a shift from another.
    pub fn write_out(&mut self, point: &mut Point) {
        if point.shift != 0.0 {
            let to = self.points.target_for(point.x, &self.best);
            self.geometry.reach(&mut self.basis, self.x.target(point.x, to).0, point.shift);
            (point.x, point.shift) = (to, 0.0);
        }
    }

    /// Takes note of a step.
    #[inline(always)]
    pub fn arrive(&mut self, origin: &Point, point: &Point, converged: bool) {
        self.best.offer_step(origin, point, converged);
        self.forecast.record(point);
        if let Some(cap) = &mut self.geometry.cap {
            cap.record(point.alpha, point.estimated, self.best.on_line().map(|best| best.alpha));
        }
    }

    /// Takes note that the run stands at `point`, though no step led there.
    pub fn settle(&mut self, point: &Point, converged: bool) {
        self.measured = None;
        self.best.offer_iterate(point, converged);
    }

    /// Takes `origin`, just evaluated, in place of the estimate that the line started from.
    pub fn replace_origin(&mut self, origin: &Point, calls: &mut dyn Calls<V>) {
        self.accept(origin, 0.0, false, calls);
        self.points.replace_origin(origin);
        // The products at the origin are now those of another gradient, perhaps with other variables.
        self.geometry.fence.iter_mut().for_each(Fence::unsettle);
    }

    #[inline(always)]
    fn place(&mut self, alpha: f64) -> XBuffer {
        let (x, needed) = self.points.place(alpha, &self.best);
        if let Some(Move { from, to, step }) = needed {
            self.geometry.reach(&mut self.basis, self.x.target(from, to).0, step);
        }
        x
    }
}

/// From one line to the next.
impl<V: Vector> Space<V> {
    /// The products at `point`, which the formula is told lies at the step `alpha`. A restart
    /// releases every variable that wants to leave its bound.
    #[inline(always)]
    pub fn accept(
        &mut self,
        point: &Point,
        alpha: f64,
        restarts: bool,
        calls: &mut dyn Calls<V>,
    ) -> &Products {
        self.ensure_measured(point);
        if let Some(fence) = &mut self.geometry.fence
            && fence.review(self.basis.pull_from_bounds(), restarts)
        {
            self.measure(point, &mut CallReport::default());
        }
        if self.geometry.preconditioner.is_closure() {
            let (x, g) = (self.x[point.x].elements(), &self.g[point.g]);
            let g0 = self.g[self.points.origin_g()].elements();
            let Geometry { fence, preconditioner, .. } = &mut self.geometry;
            match fence {
                None => preconditioner.apply(calls, g),
                Some(fence) => {
                    let vectors = [g.elements(), g0, self.basis.direction()];
                    preconditioner.apply_masked(
                        calls,
                        fence.position(x),
                        fence.free_set(),
                        vectors,
                    );
                }
            }
            let view = self.geometry.view(self.x.active(point.x));
            self.basis.measure_metric(g.elements(), g0, view, g);
        }
        self.basis.accept(alpha)
    }

    /// The next direction. One that is not downhill is replaced by −g.
    #[inline(always)]
    pub fn plan(&mut self, heading: Heading) -> Plan {
        match heading {
            Heading::Formula(formula) => Some(self.basis.plan(formula))
                .filter(|plan| is_downhill(plan.slope()))
                .unwrap_or_else(|| self.basis.plan_steepest(Branch::Fallback)),
            Heading::Steepest(branch) => self.basis.plan_steepest(branch),
            Heading::Unjam => self.basis.plan_steepest(Branch::Fallback),
        }
    }

    /// Whether the pass that forms a direction can write its first trial too.
    pub fn can_place_early(&self) -> bool {
        // A predicted length would change the bits of a method that the user has preconditioned.
        self.geometry.cap.is_none() && !(self.needs_lengths && self.is_preconditioned())
    }

    /// Forms the direction from `origin`, and with it the point at `first_trial`. Also returns the
    /// longest step that the cap allows.
    #[inline(always)]
    pub fn form(
        &mut self,
        plan: &Plan,
        origin: &mut Point,
        first_trial: Option<f64>,
    ) -> (Formed, f64) {
        if first_trial.is_none() {
            self.write_out(origin);
        }
        let (g, g0) = (&self.g[origin.g], self.g[self.points.origin_g()].elements());
        self.best.begin_line(origin);
        let first = self.points.begin_line(origin, first_trial, &self.best);
        let (x, active, placement) = match first {
            None => (self.x[origin.x].elements(), self.x.active(origin.x), None),
            Some(Move { from, to, step }) => {
                let (target, active) = self.x.target(from, to);
                // Only bounds read x, and with them a trial never overwrites the origin.
                let x = target.x.from.unwrap_or_default();
                (x, active, Some(Placement { target, shift: origin.shift, step }))
            }
        };
        let (view, position) = (self.geometry.view(active), self.geometry.position(x));
        let formed = self.basis.form(plan, [g.elements(), g0], view, position, placement, g);
        *origin = Point { slope: formed.slope, ..origin.as_origin() };
        (self.first_bend, self.measured) = (formed.first_bend, None);
        self.forecast.begin_line();
        self.geometry.fence.iter_mut().for_each(Fence::begin_line);
        let cap = self.geometry.cap.as_mut();
        (formed, cap.map_or(f64::INFINITY, |cap| cap.begin_line(formed.size.max)))
    }

    #[inline(always)]
    fn ensure_measured(&mut self, point: &Point) {
        if self.measured != Some(point.alpha) {
            self.measure(point, &mut CallReport::default());
        }
    }

    fn measure(&mut self, point: &Point, report: &mut CallReport) -> Reading {
        if let Some(fence) = self.geometry.fence.as_mut().filter(|_| point.bend.is_some()) {
            fence.note_bend();
        }
        let (g, g0) = (self.g[point.g].elements(), &self.g[self.points.origin_g()]);
        let view = self.geometry.fused_view(self.x.active(point.x));
        let chord = point.bend.map(|_| chord(&self.x, &self.points, point));
        self.measured = Some(point.alpha);
        self.basis.measure(Gradient::Given(g), g0.elements(), view, chord, g0, report)
    }
}

/// The step to `point`. Under bounds the anchor is the start of the line.
fn chord<'a, V: Vector>(
    x: &'a XBuffers<V>,
    points: &Points,
    point: &Point,
) -> Chord<'a, V::Scalar> {
    Chord { from: x[points.anchor_x()].elements(), to: x[point.x].elements(), alpha: point.alpha }
}

pub(super) fn is_downhill(slope: f64) -> bool {
    slope < 0.0 && slope.is_normal()
}
