//! The points of a run and their gradients. The other parts hold a [`Point`], which names buffers here.

mod assignment;
mod best;
mod bounds;
mod buffers;
mod evaluated;
mod moved_bounds;
mod point;
pub(super) mod processes;
mod step_limit;

pub(super) use evaluated::{Distance, EvaluatedPoint, Variable};
pub(super) use point::{GBuffer, Point, XBuffer};

use crate::Error;
use assignment::{Assignment, Move};
use best::Best;
use bounds::RoundedBounds;
use buffers::{GBuffers, XBuffers};
use cg_core::internal::{
    ActiveBits, Basis, BoundsRef, Chord, FeasiblePoint, Placement, Rewrite, SharedBounds, Size,
};
use cg_core::{OutOfMemory, Scalar, Vector};
use moved_bounds::MovableBounds;
use point::Buffer;
use processes::agree;
use step_limit::StepLimit;

pub(super) struct Points<V: Vector> {
    x: XBuffers<V>,
    g: GBuffers<V>,
    usual_buffers: usize,
    assignment: Assignment,
    best: Best,
    bounds: Option<MovableBounds<V::Scalar>>,
    step_limit: Option<StepLimit>,
}

/// The role of a point that is restored from a checkpoint in addition to the best point.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Iterate,
    /// The start of the line that led to the iterate.
    Origin,
}

/// The vectors that do not hold the best point, for use outside the iterations.
pub(super) struct Spare<'a, V: Vector> {
    pub best_x: &'a V,
    pub x: &'a mut V,
    pub g: [&'a mut V; 2],
    pub bounds: Option<BoundsRef<'a, V::Scalar>>,
    pub max_step: f64,
}

/// What the pass that forms a direction reads and writes.
pub(super) struct NewLine<'a, V: Vector> {
    pub g: &'a V,
    pub g0: &'a V,
    /// The active bounds at the point of `g`. The slice is empty if there are no bounds.
    pub active: &'a [ActiveBits],
    pub position: Option<FeasiblePoint<'a, V::Scalar>>,
    pub placement: Option<Placement<'a, V::Scalar>>,
}

/// What the pass that interpolates a gradient reads and writes.
pub(super) struct Estimate<'a, V: Vector> {
    /// Its step and its buffers.
    pub point: Point,
    pub gradient: Rewrite<'a, V::Scalar>,
    pub g0: &'a V,
    pub active: &'a [ActiveBits],
}

/// Setting up.
impl<V: Vector> Points<V> {
    /// The number of vectors that [`Self::new`] allocates: three gradients, all buffers for x
    /// except the start, and any rounded bounds.
    pub fn vectors(x_buffers: usize, bounds: Option<&SharedBounds>) -> usize {
        x_buffers + 2 + bounds.map_or(0, RoundedBounds::<V::Scalar>::vectors)
    }

    /// `start` becomes the first of the `x_buffers`. Bounds and `max_step` need three.
    pub fn new(
        start: V,
        x_buffers: usize,
        bounds: Option<&SharedBounds>,
        max_step: Option<f64>,
    ) -> Result<Self, Error> {
        let allocate = || -> Result<_, OutOfMemory> {
            let rounded = bounds.map(RoundedBounds::new).transpose()?;
            Ok((
                GBuffers::new(&start)?,
                XBuffers::besides(&start, x_buffers, bounds.is_some())?,
                rounded,
            ))
        };
        let (g, others, bounds) = agree(&start, allocate().map_err(Error::from))?;
        Ok(Self {
            g,
            x: others.with_first(start),
            usual_buffers: x_buffers,
            assignment: Assignment::new(x_buffers),
            best: Best::default(),
            bounds: bounds.map(MovableBounds::new),
            step_limit: max_step.map(|limit| StepLimit::new(limit, V::Scalar::PRECISION)),
        })
    }

    /// Copies in the start of the next run.
    pub fn load(&mut self, start: &[V::Scalar]) -> Result<(), Error> {
        let buffer = &mut self.x[XBuffer::default()];
        agree(buffer, Error::check_length("start", buffer.elements().len(), start.len()))?;
        buffer.elements_mut().copy_from_slice(start);
        self.bounds.iter_mut().for_each(MovableBounds::reset);
        Ok(())
    }

    /// Adds a third buffer for x if the run `needs` one. A search on values alone does, so that it
    /// can reproduce exactly the point at which it evaluated f.
    pub fn keep_origin(&mut self, needs: bool) -> Result<(), OutOfMemory> {
        if needs && self.x.count() < Buffer::ALL.len() {
            self.x.add()?;
        }
        self.assignment = Assignment::new(if needs { self.x.count() } else { self.usual_buffers });
        Ok(())
    }

    /// Projects a point onto the bounds. Returns whether there are any bounds.
    pub fn clip(&mut self, x: XBuffer, basis: &mut Basis<V::Scalar>) -> bool {
        let Some(bounds) = &self.bounds else { return false };
        basis.clip(self.x.target(x, x).0, bounds.borrowed());
        true
    }

    /// Begins a run from `start`, which has been evaluated in the first buffers.
    pub fn begin(&mut self, start: &Point) {
        self.assignment.begin();
        self.best = Best::new(*start, V::Scalar::PRECISION);
        self.step_limit.iter_mut().for_each(StepLimit::begin);
    }
}

/// Reading.
impl<V: Vector> Points<V> {
    #[inline]
    pub fn x(&self, buffer: XBuffer) -> &V {
        &self.x[buffer]
    }

    #[inline]
    pub fn g(&self, buffer: GBuffer) -> &V {
        &self.g[buffer]
    }

    /// The gradient at the start of the line.
    #[inline]
    pub fn g0(&self) -> &V {
        &self.g[self.assignment.origin_g()]
    }

    /// The active bounds of a point, if there are bounds.
    #[inline]
    pub fn active(&self, x: XBuffer) -> Option<&[ActiveBits]> {
        self.bounds.as_ref().map(|_| self.x.active(x))
    }

    /// The step to `point`. Under bounds the anchor is the start of the line.
    #[inline]
    pub fn chord(&self, point: &Point) -> Chord<'_, V::Scalar> {
        let (from, to) = (&self.x[self.assignment.anchor_x()], &self.x[point.x]);
        Chord { from: from.elements(), to: to.elements(), alpha: point.alpha }
    }

    /// `point` must have been evaluated.
    pub fn evaluated(&self, point: &Point) -> EvaluatedPoint<'_, V> {
        let (x, g) = (&self.x[point.x], &self.g[point.g]);
        EvaluatedPoint { x, g, bounds: self.bounds(), max_step: self.max_step() }
    }

    /// The start of the current line, expressed as a shift from the anchor, since a trial may have
    /// overwritten its own x.
    pub fn origin_on_line(&self, origin: &Point) -> Point {
        Point { x: self.assignment.anchor_x(), shift: -self.assignment.anchor_step(), ..*origin }
    }

    /// Whether the current line starts at `point`.
    pub fn is_origin(&self, point: &Point) -> bool {
        point.g == self.assignment.origin_g()
    }

    /// Any vector of the run, on which to call [`Vector::reduce`].
    pub fn processes(&self) -> &V {
        &self.x[XBuffer::default()]
    }

    #[inline]
    pub fn bounds(&self) -> Option<BoundsRef<'_, V::Scalar>> {
        self.bounds.as_ref().map(MovableBounds::borrowed)
    }

    pub fn shared_bounds(&self) -> Option<&SharedBounds> {
        self.bounds.as_ref().map(MovableBounds::shared)
    }

    #[inline]
    pub fn max_step(&self) -> Option<f64> {
        self.step_limit.map(|limit| limit.limit())
    }

    #[inline]
    pub fn best(&self) -> &Point {
        self.best.point()
    }

    pub fn into_best(self) -> (V, V) {
        (self.x.take(self.best.point().x), self.g.take(self.best.point().g))
    }

    #[inline(always)]
    pub fn held(&self, alpha: f64) -> Option<Point> {
        self.assignment.held(alpha, &self.best)
    }

    pub fn exact_origin(&self, origin: &Point) -> Option<Point> {
        self.assignment.exact_origin(origin, &self.best)
    }
}

/// Writing. `basis` holds the direction.
impl<V: Vector> Points<V> {
    #[inline]
    pub fn for_evaluation(&mut self, x: XBuffer, g: GBuffer) -> (&V, &mut V) {
        (&self.x[x], &mut self.g[g])
    }

    pub fn spare_vectors(&mut self) -> Spare<'_, V> {
        let max_step = self.max_step().unwrap_or(f64::INFINITY);
        let (best_x, x) = self.x.with_spare(self.best.point().x);
        let bounds = self.bounds.as_ref().map(MovableBounds::borrowed);
        let [_, g @ ..] = self.g.starting_at(self.best.point().g);
        Spare { best_x, x, g, bounds, max_step }
    }

    /// Restores a point from a checkpoint: copies the x and g of `from`, and lets `edit` change the
    /// copies. The origin's x is needed only with bounds, so otherwise `edit` gets an empty slice
    /// for it.
    pub fn restore(
        &mut self,
        role: Role,
        from: &Point,
        basis: &mut Basis<V::Scalar>,
        edit: impl FnOnce(&mut [V::Scalar], &mut [V::Scalar]),
    ) -> Point {
        let besides = |used| if used == Buffer::First { Buffer::Second } else { Buffer::First };
        let (mut x, g) = match role {
            Role::Iterate => (XBuffer(besides(from.x.0)), GBuffer(besides(from.g.0))),
            Role::Origin => (XBuffer(Buffer::Third), GBuffer(Buffer::Third)),
        };
        let (from_g, gradient) = self.g.pair(from.g, g);
        let gradient = gradient.elements_mut();
        gradient.copy_from_slice(from_g.elements());
        if role == Role::Origin && self.bounds.is_none() {
            x = from.x;
            edit(&mut [], gradient);
        } else {
            let Rewrite { from, to } = self.x.target(from.x, x).0.x;
            to.copy_from_slice(from.unwrap_or_default());
            edit(to, gradient);
            self.clip(x, basis);
        }
        Point { x, g, value: from.value, estimated: true, ..Point::default() }
    }

    /// Starts a line at `origin`, which has been written out unless the `first_trial` is given.
    #[inline(always)]
    pub fn begin_line(&mut self, origin: &Point, first_trial: Option<f64>) -> NewLine<'_, V> {
        let (g, g0) = (&self.g[origin.g], &self.g[self.assignment.origin_g()]);
        self.best.begin_line(origin);
        let (x, active, placement) =
            match self.assignment.begin_line(origin, first_trial, &self.best) {
                None => (self.x[origin.x].elements(), self.x.active(origin.x), None),
                Some(Move { from, to, step }) => {
                    let (target, active) = self.x.target(from, to);
                    // Only bounds read x, and with them a trial never overwrites the origin.
                    let x = target.x.from.unwrap_or_default();
                    (x, active, Some(Placement { target, shift: origin.shift, step }))
                }
            };
        let position =
            self.bounds.as_ref().map(|bounds| FeasiblePoint { x, bounds: bounds.borrowed() });
        NewLine { g, g0, active, position, placement }
    }

    /// The longest step that `max_step` allows along a new direction with this max norm.
    #[inline]
    pub fn limit_line(&mut self, d_max: f64) -> f64 {
        self.step_limit.as_mut().map_or(f64::INFINITY, |limit| limit.begin_line(d_max))
    }

    /// Writes the point at `alpha`, and finds a buffer for its gradient.
    #[inline(always)]
    pub fn place_trial(&mut self, alpha: f64, basis: &mut Basis<V::Scalar>) -> Point {
        let x = self.place(alpha, basis);
        Point { alpha, x, g: self.assignment.free_g(&self.best), ..Point::default() }
    }

    /// Writes a point off the line, whose element i is `place(i, variable i of the best point)`,
    /// projected onto the bounds.
    pub fn place_near_best(
        &mut self,
        place: impl Fn(usize, Variable) -> f64,
        basis: &mut Basis<V::Scalar>,
    ) -> Point {
        let (best, max_step) = (*self.best.point(), self.max_step());
        let bounds = self.bounds.as_ref().map(MovableBounds::borrowed);
        let x = XBuffers::<V>::spare(best.x);
        let (best_x, spare) = self.x.with_spare(best.x);
        let from = EvaluatedPoint { x: best_x, g: &self.g[best.g], bounds, max_step };
        for (to, (index, variable)) in
            spare.elements_mut().iter_mut().zip(from.variables().enumerate())
        {
            *to = V::Scalar::from_f64(place(index, variable));
        }
        self.clip(x, basis);
        self.assignment.forget_trial();
        Point { alpha: 1.0, x, g: self.assignment.free_g(&self.best), ..Point::default() }
    }

    /// Writes the point at `step` along d from the best one, clipped.
    pub fn place_from_best(&mut self, step: f64, basis: &mut Basis<V::Scalar>) -> Point {
        let Point { x: from, g, .. } = *self.best.point();
        let (x, bounds) =
            (XBuffers::<V>::spare(from), self.bounds.as_ref().map(MovableBounds::borrowed));
        basis.place(self.x.target(from, x).0, step, bounds, None);
        Point { alpha: 1.0, x, g: GBuffers::<V>::after(g, 1), ..Point::default() }
    }

    /// Returns the best point, the point `placed` by [`Self::place_from_best`] (or the best point
    /// again if it is `None`), and the gradient buffer that neither uses.
    pub fn beside_best(
        &mut self,
        placed: Option<&Point>,
    ) -> (EvaluatedPoint<'_, V>, EvaluatedPoint<'_, V>, &mut [V::Scalar]) {
        let (best, max_step) = (*self.best.point(), self.max_step());
        let bounds = self.bounds.as_ref().map(MovableBounds::borrowed);
        let [g, placed_g, spare] = self.g.starting_at(best.g);
        let at = |x, g| EvaluatedPoint { x: &self.x[x], g, bounds, max_step };
        let (g, placed_g) = (&*g, &*placed_g);
        (
            at(best.x, g),
            placed.map_or(at(best.x, g), |point| at(point.x, placed_g)),
            spare.elements_mut(),
        )
    }

    /// Assigns buffers to the interpolated point at step `alpha`, or returns `None` if `max_step`
    /// forbids it.
    #[inline(always)]
    pub fn place_estimate(
        &mut self,
        trial: &Point,
        alpha: f64,
        basis: &mut Basis<V::Scalar>,
    ) -> Option<Estimate<'_, V>> {
        let best = self.best.on_line().map(|best| best.alpha);
        if self
            .step_limit
            .as_mut()
            .is_some_and(|limit| !limit.admit_estimate(trial.alpha, alpha, best))
        {
            return None;
        }
        // With bounds or `max_step`, x is computed from the start of the line, because a projection
        // cannot be undone and the limit is measured from there.
        let (x, shift) = match self.assignment.keeps_origin() {
            true => (self.place(alpha, basis), 0.0),
            false => (trial.x, alpha - trial.alpha),
        };
        let g = self.assignment.for_estimate(trial, &self.best);
        let (gradient, g0) = self.g.rewrite_beside(trial.g, g, self.assignment.origin_g());
        let point = Point { alpha, x, shift, g, estimated: true, ..Point::default() };
        Some(Estimate { point, gradient, g0, active: self.x.active(x) })
    }

    /// Computes and stores the x of `point`, if it is so far represented only as a shift along d
    /// from another point.
    pub fn write_out(&mut self, point: &mut Point, basis: &mut Basis<V::Scalar>) {
        if point.shift != 0.0 {
            let to = self.assignment.target_for(point.x, &self.best);
            self.write(Move { from: point.x, to, step: point.shift }, basis);
            (point.x, point.shift) = (to, 0.0);
        }
    }

    #[inline(always)]
    fn place(&mut self, alpha: f64, basis: &mut Basis<V::Scalar>) -> XBuffer {
        let (x, needed) = self.assignment.place(alpha, &self.best);
        if let Some(needed) = needed {
            self.write(needed, basis);
        }
        x
    }

    fn write(&mut self, Move { from, to, step }: Move, basis: &mut Basis<V::Scalar>) {
        let bounds = self.bounds.as_ref().map(MovableBounds::borrowed);
        let limit = self.step_limit.and_then(|limit| limit.at_risk(step));
        basis.place(self.x.target(from, to).0, step, bounds, limit);
    }
}

/// Bounds at which the objective is undefined.
impl<V: Vector> Points<V> {
    /// Moves inward the bounds that the trial in `x`, with gradient `g`, has reached. Returns
    /// whether there were any.
    pub fn move_bounds_in(&mut self, x: XBuffer, g: Option<GBuffer>) -> bool {
        let Some(bounds) = &mut self.bounds else { return false };
        let step = [&self.x[self.assignment.anchor_x()], &self.x[x]];
        let moved = bounds.move_in(step, g.map(|g| &self.g[g]));
        if moved {
            self.assignment.forget_trial();
        }
        moved
    }

    /// Undoes the last move.
    pub fn move_bounds_back(&mut self) {
        self.bounds.iter_mut().for_each(MovableBounds::move_back);
        self.assignment.forget_trial();
    }

    /// [`MovableBounds::shortfall`] at the best point.
    pub fn shortfall(&self) -> Option<(Size, f64)> {
        self.bounds.as_ref()?.shortfall(&self.evaluated(self.best()))
    }
}

/// Keeping the best.
impl<V: Vector> Points<V> {
    /// Records an evaluated point. Returns whether it is the best so far.
    #[inline(always)]
    pub fn record_trial(&mut self, trial: &Point) -> bool {
        self.assignment.set_last(trial);
        // The slope can overflow where the gradient does not.
        let finite = trial.size.max.is_finite() && !trial.size.squared.is_nan();
        let is_best = finite && self.best.would_take(trial.value);
        if is_best {
            self.best.take_trial(trial);
        }
        is_best
    }

    /// Records an accepted step.
    #[inline(always)]
    pub fn record_step(&mut self, origin: &Point, point: &Point, converged: bool) {
        self.best.offer_step(origin, point, converged);
        if let Some(limit) = &mut self.step_limit {
            limit.record(point.alpha, point.estimated, self.best.on_line().map(|best| best.alpha));
        }
    }

    /// Records that `point` has become the current iterate without a step.
    pub fn settle(&mut self, point: &Point, converged: bool) {
        self.best.offer_iterate(point, converged);
    }

    /// Replaces the interpolated start of the line by `origin`, which has just been evaluated.
    pub fn replace_origin(&mut self, origin: &Point) {
        self.assignment.replace_origin(origin);
    }
}
