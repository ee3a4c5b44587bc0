//! The gradient that a formula sees: masked by the bounds, and then preconditioned.

use super::active::ActiveBits;
use super::cases::Case;
use super::lanes::{Isa, Lanes};
use super::rows::{At, rounded};
use crate::Scalar;

/// The variables that are free to move: those strictly inside, and perhaps those that want to leave
/// their bound.
#[derive(Clone, Copy, Debug)]
pub struct Mask<'a> {
    /// The active bounds of the point where the gradient was taken.
    pub active: &'a [ActiveBits],
    /// Which variables are free.
    pub free_set: FreeSet,
}

/// Which variables are free.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FreeSet {
    /// Those inside, which are the same as at the last point. The problem is then one without bounds
    /// in fewer variables, and the recurrences between its products hold.
    Unchanged,
    /// Those inside.
    Changed,
    /// Those inside, and those on a bound from which −g points into the box.
    Released,
}

impl Mask<'_> {
    /// `g` on the free variables, and 0 elsewhere.
    #[cfg_attr(optimised, inline(always))]
    pub(crate) fn apply<I: Isa, C: Case>(&self, row: ActiveBits, g: Lanes<I>) -> Lanes<I> {
        if C::MAY_RELEASE && self.free_set == FreeSet::Released {
            row.project(g)
        } else {
            row.inside(g)
        }
    }
}

/// The change in the gradient, on the variables that the step `d` moved. An infinite gradient at a
/// bound says nothing of the curvature, so it counts as no change.
#[cfg_attr(optimised, inline(always))]
pub(crate) fn masked_change<I: Isa>(g: Lanes<I>, g0: Lanes<I>, d: Lanes<I>) -> Lanes<I> {
    let y = g - g0;
    #[expect(clippy::eq_op, reason = "it is NaN unless y is finite")]
    y.unless_zero(d + (y - y))
}

/// A preconditioner P. A method on the rescaled problem is the same method with Pg in place of g in
/// its direction, and g·Pg in place of g·g in its products, so no formula knows about P.
#[derive(Clone, Copy, Debug, Default)]
pub enum Metric<'a, T> {
    /// P = I.
    #[default]
    Identity,
    /// The diagonal of P.
    Diagonal(&'a [T]),
    /// The caller has applied P.
    Applied {
        /// Pg
        pg: &'a [T],
        /// Pg0; or Py if the free variables have changed, as y is then no difference of the two.
        earlier: &'a [T],
    },
}

impl<T: Scalar> Metric<'_, T> {
    #[inline]
    fn split_at(self, mid: usize) -> (Self, Self) {
        match self {
            Self::Identity => (self, self),
            Self::Diagonal(p) => (Self::Diagonal(&p[..mid]), Self::Diagonal(&p[mid..])),
            Self::Applied { pg, earlier } => (
                Self::Applied { pg: &pg[..mid], earlier: &earlier[..mid] },
                Self::Applied { pg: &pg[mid..], earlier: &earlier[mid..] },
            ),
        }
    }

    /// Pg
    #[cfg_attr(optimised, inline(always))]
    pub(crate) fn apply<I: Isa, C: Case, const FULL: bool>(
        &self,
        at: At<I, FULL>,
        g: Lanes<I>,
    ) -> Lanes<I> {
        match *self {
            Self::Diagonal(p) if C::MAY_SCALE => rounded::<I, T>(at.load(p) * g),
            Self::Applied { pg, .. } if C::GENERAL => at.load(pg),
            _ => g,
        }
    }

    /// P times `v`, which is g0 or y.
    #[cfg_attr(optimised, inline(always))]
    fn apply_earlier<I: Isa, C: Case, const FULL: bool>(
        &self,
        at: At<I, FULL>,
        v: Lanes<I>,
    ) -> Lanes<I> {
        match *self {
            Self::Diagonal(p) if C::MAY_SCALE => rounded::<I, T>(at.load(p) * v),
            Self::Applied { earlier, .. } if C::GENERAL => at.load(earlier),
            _ => v,
        }
    }
}

/// All that stands between the objective's gradient and a formula.
#[derive(Clone, Copy, Debug, Default)]
pub struct View<'a, T> {
    /// The free variables, if there are bounds.
    pub mask: Option<Mask<'a>>,
    /// The preconditioner.
    pub metric: Metric<'a, T>,
}

impl<T: Scalar> View<'_, T> {
    #[inline]
    pub(crate) fn split_at(self, mid: usize) -> (Self, Self) {
        let masks = self.mask.map(|Mask { active, free_set }| {
            let active = active.split_at(ActiveBits::count(mid));
            (Mask { active: active.0, free_set }, Mask { active: active.1, free_set })
        });
        let (mask, metric) = (masks.unzip(), self.metric.split_at(mid));
        (Self { mask: mask.0, metric: metric.0 }, Self { mask: mask.1, metric: metric.1 })
    }

    /// Whether y is other than the difference of two gradients as the view shows them.
    #[inline]
    pub fn breaks_recurrences(&self) -> bool {
        matches!(self.mask, Some(mask) if mask.free_set != FreeSet::Unchanged)
    }

    /// The objective's gradient `own`, masked and preconditioned.
    #[cfg_attr(optimised, inline(always))]
    pub(crate) fn gradient<I: Isa, C: Case, const FULL: bool>(
        &self,
        at: At<I, FULL>,
        own: Lanes<I>,
    ) -> GradientRow<I> {
        let (row, g) = match &self.mask {
            Some(mask) if C::BOUNDED => {
                let row = mask.active[at.row];
                (row, mask.apply::<I, C>(row, own))
            }
            _ => (ActiveBits::NONE, own),
        };
        GradientRow { row, own, g, pg: self.metric.apply::<I, C, FULL>(at, g) }
    }

    /// y and Py, after a step along `d` from a point with the gradient `g0`.
    #[cfg_attr(optimised, inline(always))]
    pub(crate) fn change<I: Isa, C: Case, const FULL: bool>(
        &self,
        at: At<I, FULL>,
        gradient: GradientRow<I>,
        g0: Lanes<I>,
        d: Lanes<I>,
    ) -> (Lanes<I>, Lanes<I>) {
        if C::MAY_BREAK && self.breaks_recurrences() {
            let y = masked_change(gradient.own, g0, d);
            return (y, self.metric.apply_earlier::<I, C, FULL>(at, y));
        }
        let g0 = if C::BOUNDED { gradient.row.inside(g0) } else { g0 };
        (gradient.g - g0, gradient.pg - self.metric.apply_earlier::<I, C, FULL>(at, g0))
    }

    /// The first `len` elements, in a form from which the compiler sees what `C` knows.
    #[inline]
    pub(crate) fn cut<C: Case>(self, len: usize) -> Self {
        let View { mask, metric } = self.split_at(len).0;
        let mask = C::BOUNDED.then(|| {
            let Mask { active, free_set } = mask.expect("the case was chosen by it");
            Mask { active, free_set: C::FREE_SET.unwrap_or(free_set) }
        });
        let metric = match metric {
            _ if C::GENERAL => metric,
            _ if !C::MAY_SCALE => Metric::Identity,
            Metric::Diagonal(p) => Metric::Diagonal(p),
            _ => unreachable!("the case was chosen by it"),
        };
        Self { mask, metric }
    }
}

/// A row of a gradient.
#[derive(Clone, Copy)]
pub(crate) struct GradientRow<I: Isa> {
    pub row: ActiveBits,
    /// As the objective gave it.
    pub own: Lanes<I>,
    /// Masked.
    pub g: Lanes<I>,
    /// Masked and preconditioned.
    pub pg: Lanes<I>,
}
