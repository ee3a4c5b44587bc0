//! The two places where bounds, a cap and a preconditioner enter an iteration: the gradient that a
//! formula sees, and the point that a step reaches.

use super::cap::Cap;
use super::fence::Fence;
use super::preconditioner::Preconditioner;
use cg_core::Vector;
use cg_core::internal::{ActiveBits, Basis, BoundsRef, FeasiblePoint, Target, View};

pub(super) struct Geometry<V: Vector> {
    pub fence: Option<Fence<V::Scalar>>,
    pub cap: Option<Cap>,
    pub preconditioner: Preconditioner<V>,
}

impl<V: Vector> Geometry<V> {
    /// How a formula sees the gradient at a point with these `active`.
    #[inline]
    pub fn view<'a>(&'a self, active: &'a [ActiveBits]) -> View<'a, V::Scalar> {
        let mask = self.fence.as_ref().map(|fence| fence.mask(active));
        View { mask, metric: self.preconditioner.metric() }
    }

    /// The same, short of a preconditioner that only the user's closure can apply.
    #[inline]
    pub fn fused_view<'a>(&'a self, active: &'a [ActiveBits]) -> View<'a, V::Scalar> {
        View { metric: self.preconditioner.fused(), ..self.view(active) }
    }

    /// A point's `active`, if there are bounds.
    #[inline]
    pub fn touching<'a>(&self, active: &'a [ActiveBits]) -> Option<&'a [ActiveBits]> {
        self.fence.as_ref().map(|_| active)
    }

    #[inline]
    pub fn position<'a>(&'a self, x: &'a [V::Scalar]) -> Option<FeasiblePoint<'a, V::Scalar>> {
        self.fence.as_ref().map(|fence| fence.position(x))
    }

    #[inline]
    pub fn bounds(&self) -> Option<BoundsRef<'_, V::Scalar>> {
        self.fence.as_ref().map(Fence::bounds)
    }

    /// Writes the point that `step` reaches.
    #[inline]
    pub fn reach(&self, basis: &mut Basis<V::Scalar>, target: Target<V::Scalar>, step: f64) {
        basis.place(target, step, self.bounds(), self.cap.and_then(|cap| cap.at_risk(step)));
    }

    /// Whether a point can be reached only from the start of its line, since clipping cannot be
    /// undone and the cap is measured from there. No point is then left as a shift from another.
    #[inline]
    pub fn needs_origin(&self) -> bool {
        self.fence.is_some() || self.cap.is_some()
    }
}
