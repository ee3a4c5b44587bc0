//! The gradient as a formula sees it. It is first set to 0 on the variables that the bounds hold, and
//! then preconditioned.

use super::active::ActiveBits;
use super::cases::Case;
use super::lanes::{Isa, Lanes};
use super::rows::{At, rounded};
use crate::Scalar;

/// Selects the free variables. They are those strictly between their bounds, and optionally those on a
/// bound from which −g points into the box.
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
    /// The variables strictly between their bounds, when they are the same as at the last point. The
    /// problem then behaves like an unconstrained one in fewer variables, so the recurrences between
    /// its inner products hold.
    Unchanged,
    /// The variables strictly between their bounds, when that set may have changed.
    Changed,
    /// The variables strictly between their bounds, and those on a bound from which −g points into the
    /// box.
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

/// y = g − g0 on the variables with dᵢ ≠ 0, and 0 elsewhere. An infinite gradient at a bound says
/// nothing about the curvature, so y is 0 there too.
#[cfg_attr(optimised, inline(always))]
pub(crate) fn masked_change<I: Isa>(g: Lanes<I>, g0: Lanes<I>, d: Lanes<I>) -> Lanes<I> {
    let y = g - g0;
    #[expect(clippy::eq_op, reason = "y − y is NaN unless y is finite")]
    y.unless_zero(d + (y - y))
}

/// A preconditioner P. Preconditioning a method replaces g by Pg in its direction, and g·g by g·Pg in
/// its inner products. The passes do both, so no formula needs to know about P.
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
        /// Pg0, or Py if the free variables have changed. In that case y is not the difference of the
        /// two masked gradients.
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

/// The mask and the preconditioner that are applied to the objective's gradient before a formula sees
/// it.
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

    /// Whether the free variables may have changed. Then y is not the difference of the two masked
    /// gradients, and its products must be computed directly.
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

    /// The view of the first `len` elements. It is rebuilt from the constants of `C`, so that the
    /// compiler can remove the other cases.
    #[inline]
    pub(crate) fn cut<C: Case>(self, len: usize) -> Self {
        let View { mask, metric } = self.split_at(len).0;
        let mask = C::BOUNDED.then(|| {
            let Mask { active, free_set } = mask.expect("a bounded case has a mask");
            Mask { active, free_set: C::FREE_SET.unwrap_or(free_set) }
        });
        let metric = match metric {
            _ if C::GENERAL => metric,
            _ if !C::MAY_SCALE => Metric::Identity,
            Metric::Diagonal(p) => Metric::Diagonal(p),
            _ => unreachable!("the scaled case has a diagonal metric"),
        };
        Self { mask, metric }
    }
}

/// One row of a gradient, in each of its forms.
#[derive(Clone, Copy)]
pub(crate) struct GradientRow<I: Isa> {
    pub row: ActiveBits,
    /// The gradient as the objective returned it.
    pub own: Lanes<I>,
    /// The masked gradient.
    pub g: Lanes<I>,
    /// The masked and preconditioned gradient.
    pub pg: Lanes<I>,
}
