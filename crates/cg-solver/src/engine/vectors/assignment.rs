//! Decides which buffer holds which point and gradient. It only returns instructions, and never
//! reads or writes an element.
//!
//! Invariants:
//! - the best evaluated point and its gradient are never overwritten;
//! - the gradient at the start of the line stays until the next direction has been formed;
//! - the *anchor* is a stored point on the line, from which every trial is computed by a move along
//!   d.
//!
//! With three buffers for x, the anchor is the start of the line, and a trial is exactly x + αd.
//! With two, a trial may overwrite the anchor and become the new anchor. This lets the default
//! method keep the best evaluated point, while it moves to interpolated ones, within eight vectors.

use super::best::Best;
use super::point::{Buffer, GBuffer, Point, XBuffer};

/// A point of the current line, at step `alpha`, that is in buffer `x`.
#[derive(Clone, Copy, Debug, Default)]
struct Stored {
    x: XBuffer,
    alpha: f64,
}

/// Write `from + step·d` to `to`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Move {
    pub from: XBuffer,
    pub to: XBuffer,
    pub step: f64,
}

#[derive(Default)]
pub(super) struct Assignment {
    x_buffers: usize,
    anchor: Stored,
    /// The gradient at the start of the line.
    origin_g: GBuffer,
    /// The last point written, if it is still there.
    placed: Option<Stored>,
    /// The last point evaluated, if it is still there.
    last: Option<Point>,
}

impl Assignment {
    pub fn new(x_buffers: usize) -> Self {
        Self { x_buffers, ..Self::default() }
    }

    /// Whether a trial is exactly x + αd.
    #[inline]
    pub fn keeps_origin(&self) -> bool {
        self.x_buffers == Buffer::ALL.len()
    }

    /// Makes the first buffers the start of a new run.
    pub fn begin(&mut self) {
        *self = Self::new(self.x_buffers);
    }

    /// The buffer of the anchor. With three buffers, the anchor is the start of the line.
    #[inline]
    pub fn anchor_x(&self) -> XBuffer {
        self.anchor.x
    }

    /// The step at which the anchor lies.
    pub fn anchor_step(&self) -> f64 {
        self.anchor.alpha
    }

    #[inline]
    pub fn origin_g(&self) -> GBuffer {
        self.origin_g
    }

    /// The evaluated point at `alpha`, if its vectors are still there.
    #[inline]
    pub fn held(&self, alpha: f64, best: &Best) -> Option<Point> {
        self.last.iter().chain(best.on_line()).find(|point| point.alpha == alpha).copied()
    }

    /// Returns the buffer for the point at `alpha`, and the move that writes it unless it is
    /// already there.
    #[inline]
    pub fn place(&mut self, alpha: f64, best: &Best) -> (XBuffer, Option<Move>) {
        if let Some(placed) = self.placed.filter(|placed| placed.alpha == alpha) {
            return (placed.x, None);
        }
        // The nearer the anchor is to the start of the line, the fewer digits a trial loses.
        if let Some(best) = best.on_line().filter(|b| b.alpha.abs() < self.anchor.alpha.abs()) {
            self.anchor = Stored { x: best.x, alpha: best.alpha };
        }
        let from = self.anchor;
        let to = Stored { x: self.target_for(from.x, best), alpha };
        if to.x == from.x {
            self.anchor = to;
        }
        (self.placed, self.last) = (Some(to), None);
        (to.x, Some(Move { from: from.x, to: to.x, step: alpha - from.alpha }))
    }

    /// Forgets the last trial, so that it is written again, as it must be after the bounds change.
    pub fn forget_trial(&mut self) {
        (self.placed, self.last) = (None, None);
    }

    /// A buffer for a point computed from buffer `from`: a spare one, or else `from` itself.
    #[inline]
    pub fn target_for(&self, from: XBuffer, best: &Best) -> XBuffer {
        let mut buffers = Buffer::ALL.into_iter().take(self.x_buffers).map(XBuffer);
        buffers.find(|&x| x != from && x != best.point().x).unwrap_or(from)
    }

    /// A buffer for a new gradient.
    #[inline]
    pub fn free_g(&self, best: &Best) -> GBuffer {
        let mut buffers = Buffer::ALL.into_iter().map(GBuffer);
        buffers.find(|&g| g != self.origin_g && g != best.point().g).unwrap_or_default()
    }

    #[inline]
    pub fn set_last(&mut self, point: &Point) {
        self.last = Some(*point);
    }

    /// A buffer for a gradient that is interpolated from that of `trial`. It is the trial's own
    /// buffer, unless the trial is the best point.
    #[inline]
    pub fn for_estimate(&mut self, trial: &Point, best: &Best) -> GBuffer {
        self.last = None;
        if trial.g == best.point().g { self.free_g(best) } else { trial.g }
    }

    /// The start of the line, if it was evaluated and its x has not been overwritten.
    pub fn exact_origin(&self, origin: &Point, best: &Best) -> Option<Point> {
        let intact = self.anchor.alpha == 0.0 && !origin.estimated;
        let best = best.on_line().filter(|best| best.alpha == 0.0);
        best.copied().or(intact.then_some(Point { x: self.anchor.x, ..*origin }))
    }

    /// Takes `origin`, just evaluated at step 0, as the start of the line.
    pub fn replace_origin(&mut self, origin: &Point) {
        (self.origin_g, self.anchor) = (origin.g, Stored { x: origin.x, alpha: 0.0 });
        self.last = None;
    }

    /// Starts a new line at `origin`. Returns the move that writes its `first_trial`; without one,
    /// `origin` must have been written out.
    #[inline]
    pub fn begin_line(
        &mut self,
        origin: &Point,
        first_trial: Option<f64>,
        best: &Best,
    ) -> Option<Move> {
        let to = self.target_for(origin.x, best);
        self.replace_origin(origin);
        self.placed = first_trial.map(|alpha| Stored { x: to, alpha });
        if let Some(placed) = self.placed.filter(|_| to == origin.x || origin.shift != 0.0) {
            self.anchor = placed;
        }
        first_trial.map(|step| Move { from: origin.x, to, step })
    }
}
