//! The approximation of the inverse Hessian: a preconditioner, corrected either by stored (s, y)
//! pairs or by dense BFGS updates.

use super::Needs;
use super::active_set::ActiveSet;
use super::full_memory::FullMemory;
use super::preconditioner::{Preconditioner, masked_change};
use super::scaling::Decision;
use crate::calls::Calls;
use crate::checkpoint::source::convert;
use crate::engine::vectors::{Point, Points};
use crate::method::DirectionRule;
use cg_core::internal::{Basis, Half, Metric, Plan, first_room};
use cg_core::{Branch, Direction, OutOfMemory, Scalar, Vector};
use std::sync::Arc;

pub(in crate::engine) struct Model<V: Vector> {
    /// The storage for d and the pairs, which also runs the passes over the vectors.
    pub basis: Basis<V::Scalar>,
    /// The preconditioner P. It may change during a run: see [`Self::change_scaling`].
    pub preconditioner: Preconditioner<V>,
    pub kind: Kind<V::Scalar>,
    needs_lengths: bool,
}

/// How the steps so far correct the preconditioner.
pub(in crate::engine) enum Kind<T: Scalar> {
    /// By a formula in the inner products of the last step and the kept pairs.
    Formula(Arc<dyn Direction>),
    Dense(FullMemory<T>),
}

impl<V: Vector> Model<V> {
    /// How many vectors [`Self::new`] allocates.
    pub fn vectors(needs: Needs) -> usize {
        1 + 2 * Self::first_room(needs)
            + usize::from(needs.learns_scaling) * Preconditioner::<V>::vectors_to_learn()
    }

    fn first_room(Needs { costly, variables, pairs, .. }: Needs) -> usize {
        if costly { first_room::<V::Scalar>(variables, pairs) } else { pairs }
    }

    /// Allocates room for `pairs` pairs, or for as many as the limit and the available memory
    /// allow.
    pub fn make_room(&mut self, pairs: usize, processes: &V) {
        self.basis.make_room(pairs, processes, &mut |room| self.preconditioner.make_room(room));
    }

    /// Allocates for `n` elements on this process.
    pub fn new(n: usize, rule: &DirectionRule, needs: Needs) -> Result<Self, OutOfMemory> {
        let mut basis = Basis::with_room(n, needs.pairs, Self::first_room(needs))?;
        if !needs.needs_lengths {
            basis.skip_lengths();
        }
        Ok(Self {
            basis,
            preconditioner: Preconditioner::new(n, needs)?,
            kind: match rule {
                DirectionRule::Formula(formula) => Kind::Formula(formula.clone()),
                DirectionRule::Dense => Kind::Dense(FullMemory::new(n)?),
            },
            needs_lengths: needs.needs_lengths,
        })
    }

    /// Resets the preconditioner and the formula for a new run.
    pub(super) fn begin(&mut self) {
        self.preconditioner.begin();
        if let Kind::Formula(formula) = &self.kind {
            formula.begin_run();
        }
    }

    pub fn is_dense(&self) -> bool {
        matches!(self.kind, Kind::Dense(_))
    }

    /// Whether the method uses the norm of the direction.
    #[inline]
    pub fn needs_lengths(&self) -> bool {
        self.needs_lengths
    }

    /// Whether the stored pairs or the matrix can give a direction without a previous step.
    pub fn has_curvature(&self) -> bool {
        self.dense().is_some() || (self.basis.pairs() > 1 && !self.needs_lengths)
    }

    /// The matrix, once it has been set.
    pub fn dense(&self) -> Option<&FullMemory<V::Scalar>> {
        match &self.kind {
            Kind::Dense(dense) if dense.is_set() => Some(dense),
            _ => None,
        }
    }

    /// Returns d for writing, and the preconditioner's diagonal, which is empty if there is none.
    pub fn direction_and_scaling(&mut self) -> (&mut [V::Scalar], &[V::Scalar]) {
        (self.basis.direction_mut(), self.preconditioner.diagonal().unwrap_or_default())
    }

    /// Drops the pairs and the matrix.
    pub fn forget_curvature(&mut self) {
        self.basis.forget_pairs();
        self.forget_dense();
    }

    pub(super) fn forget_dense(&mut self) {
        if let Kind::Dense(dense) = &mut self.kind {
            dense.forget();
        }
    }

    /// Changes the diagonal scaling as decided. Returns whether the stored pairs could be converted
    /// to the new one.
    pub(super) fn change_scaling(&mut self, decision: Decision, points: &Points<V>) -> bool {
        self.forget_dense();
        let Self { basis, preconditioner, .. } = self;
        // The norm of d in the new metric cannot be derived from that in the old one.
        let carries_over = !self.needs_lengths;
        if let Some(p) = preconditioner.diagonal().filter(|_| carries_over) {
            basis.remove_diagonal(p);
        }
        preconditioner.change(decision, points.processes());
        if carries_over {
            basis.apply_diagonal(
                preconditioner.diagonal(),
                points.g0().elements(),
                points.processes(),
            );
        }
        carries_over
    }

    /// Learns from the step to `point`, and plans the next direction.
    #[inline(always)]
    pub(super) fn plan(
        &mut self,
        point: &Point,
        points: &Points<V>,
        active_set: Option<&ActiveSet>,
        calls: &mut dyn Calls<V>,
    ) -> Plan {
        let dense = match &mut self.kind {
            Kind::Formula(formula) => return self.basis.plan(&**formula),
            Kind::Dense(dense) => dense,
        };
        let p = self.basis.products();
        let (curved, was_set) = (p.sy() > f64::EPSILON * (p.alpha * p.g0d).abs(), dense.is_set());
        if !was_set {
            if !curved {
                return self.basis.plan_steepest(Branch::Restart);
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
        let g_hg = dense.apply(&point, active_set.map(ActiveSet::free_set));
        self.basis.plan_newton(g_hg)
    }

    /// Prepares to form the planned direction. Returns the basis, and the operator that it must
    /// apply to g.
    #[inline(always)]
    pub(super) fn for_forming(
        &mut self,
        [g, g0]: [&[V::Scalar]; 2],
        bounded: bool,
    ) -> (&mut Basis<V::Scalar>, Metric<'_, V::Scalar>) {
        if self.preconditioner.is_closure()
            && let Some(slot) = self.basis.slot_for_current()
        {
            let d = bounded.then(|| self.basis.direction());
            self.preconditioner.keep_y(slot, masked_change(g, g0, d));
        }
        let metric = match &self.kind {
            Kind::Dense(dense) if dense.is_set() => {
                Metric::Applied { pg: dense.hg(), earlier: dense.hg() }
            }
            _ => self.preconditioner.metric(),
        };
        (&mut self.basis, metric)
    }

    /// The number of stored pairs for which y itself, and not only Py, is available.
    pub fn readable_pairs(&self) -> usize {
        if self.preconditioner.hides_y() { 0 } else { self.basis.pairs() }
    }

    /// Copies the elements of a stored s or y, from index `start` on, into `out`. `Half::Py` gives
    /// y without the preconditioner.
    pub fn copy_kept<T: Scalar>(&self, pair: usize, half: Half, start: usize, out: &mut [T]) {
        if let (Half::Py, Some(y)) = (half, self.preconditioner.plain_y(self.basis.slot(pair))) {
            return convert(&y[start..], out);
        }
        match self.preconditioner.diagonal().filter(|_| half == Half::Py) {
            Some(p) => {
                let divided = |i: usize, py: V::Scalar| T::from_f64(py.to_f64() / p[i].to_f64());
                self.basis.copy_kept((pair, half), start, out, divided);
            }
            None => self.basis.copy_kept((pair, half), start, out, |_, v| T::from_f64(v.to_f64())),
        }
    }
}
