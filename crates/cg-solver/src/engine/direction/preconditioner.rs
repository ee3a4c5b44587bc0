//! The preconditioner P. Its vectors outlive a run, for the next one in the same workspace.

use super::Needs;
use super::scaling::{Decision, Selection};
use super::units::{has_outgrown, shows_units, square};
use crate::Error;
use crate::calls::{Calls, restore_length};
use crate::checkpoint::source::Learning;
use crate::engine::vectors::processes::agree;
use cg_core::internal::{
    FeasiblePoint, FreeSet, Metric, Pair, ScaleRecord, lengthen, reserved, zeros,
};
use cg_core::{OutOfMemory, Scalar, Vector};

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Identity,
    Closure,
    Diagonal,
    /// P = diag(xᵢ²) at some earlier point, until a better scaling has been learnt.
    Units,
    Learnt,
    /// A factor of the sparse Hessian. It is applied like a user's closure, but discarded like a
    /// learnt scaling.
    Factor,
}

/// The vectors for a preconditioner that is applied by a closure.
struct Applied<V: Vector> {
    pg: V,
    /// Pg0, or Py under bounds.
    earlier: V,
    /// The closure's input, when that is not simply the gradient: a masked gradient or a unit
    /// vector.
    masked: Option<V>,
    /// The y of each stored pair, since a checkpoint cannot recover it from Py. It is empty if the
    /// method stores only one pair.
    plain_y: Vec<V::Scalar>,
}

pub(in crate::engine) struct Preconditioner<V: Vector> {
    kind: Kind,
    /// The kind of preconditioner that was in use before the factor.
    #[cfg(feature = "sparse")]
    before_factor: Kind,
    diagonal: Vec<V::Scalar>,
    /// The sums from which the scaling is learnt, if learning is enabled. A user's preconditioner
    /// leaves them unused.
    record: Option<ScaleRecord>,
    selection: Selection,
    /// Whether the magnitudes of x may initialise the scaling.
    reads_units: bool,
    applied: Option<Applied<V>>,
}

impl<V: Vector> Preconditioner<V> {
    /// How many vectors [`Self::new`] allocates if the scaling is learnt.
    pub fn vectors_to_learn() -> usize {
        1 + ScaleRecord::vectors::<V::Scalar>()
    }

    pub(super) fn new(n: usize, needs: Needs) -> Result<Self, OutOfMemory> {
        let record =
            needs.learns_scaling.then(|| ScaleRecord::new(n, needs.variables, needs.pairs));
        let record = record.transpose()?;
        let diagonal = reserved(if record.is_some() { n } else { 0 })?;
        Ok(Self {
            kind: Kind::Identity,
            #[cfg(feature = "sparse")]
            before_factor: Kind::Identity,
            diagonal,
            record,
            selection: Selection::new(needs.doubts_scaling),
            reads_units: needs.reads_units,
            applied: None,
        })
    }

    pub fn begin(&mut self) {
        self.kind = Kind::Identity;
        self.forget_scaling();
    }

    /// Forgets what was learnt. The user's own preconditioner stays.
    pub fn forget_scaling(&mut self) {
        self.record.iter_mut().for_each(ScaleRecord::clear);
        self.selection.reset();
        #[cfg(feature = "sparse")]
        self.leave_factor();
        if !self.is_users() {
            self.kind = Kind::Identity;
        }
    }

    #[inline]
    pub fn is_learning(&self) -> bool {
        self.record.is_some() && !self.is_users() && self.kind != Kind::Factor
    }

    /// Whether a learnt scaling or a factor is in use.
    pub fn is_own(&self) -> bool {
        matches!(self.kind, Kind::Units | Kind::Learnt | Kind::Factor)
    }

    #[inline]
    pub fn is_users(&self) -> bool {
        matches!(self.kind, Kind::Closure | Kind::Diagonal)
    }

    #[inline]
    pub fn is_closure(&self) -> bool {
        matches!(self.kind, Kind::Closure | Kind::Factor)
    }

    /// P, if it is a diagonal that a pass can apply by itself, and otherwise the identity.
    #[inline]
    pub fn fused(&self) -> Metric<'_, V::Scalar> {
        match self.kind {
            Kind::Identity | Kind::Closure | Kind::Factor => Metric::Identity,
            Kind::Diagonal | Kind::Units | Kind::Learnt => Metric::Diagonal(&self.diagonal),
        }
    }

    /// P, once [`Self::apply`] has been given the gradient.
    #[inline]
    pub fn metric(&self) -> Metric<'_, V::Scalar> {
        match &self.applied {
            Some(Applied { pg, earlier, .. }) if self.is_closure() => {
                Metric::Applied { pg: pg.elements(), earlier: earlier.elements() }
            }
            _ => self.fused(),
        }
    }

    pub fn use_closure(&mut self, like: &V, needs_input: bool, pairs: usize) -> Result<(), Error> {
        if self.applied.is_none() {
            let allocate = || -> Result<_, Error> {
                let masked = needs_input.then(|| like.try_zeros_like()).transpose()?;
                let plain_y = zeros(like.elements().len() * pairs)?;
                Ok(Applied {
                    pg: like.try_zeros_like()?,
                    earlier: like.try_zeros_like()?,
                    masked,
                    plain_y,
                })
            };
            self.applied = Some(agree(like, allocate())?);
        }
        self.kind = Kind::Closure;
        Ok(())
    }

    /// Allocates room for the y of `pairs` pairs.
    pub fn make_room(&mut self, pairs: usize) -> Result<(), OutOfMemory> {
        let Some(Applied { pg, plain_y, .. }) = &mut self.applied else { return Ok(()) };
        lengthen(plain_y, pg.elements().len() * pairs)
    }

    /// Sets P to the inverse of the diagonal matrix `hessian`.
    pub fn use_diagonal(&mut self, like: &V, hessian: &[V::Scalar]) -> Result<(), Error> {
        let inverse = |element: &V::Scalar| V::Scalar::from_f64(element.to_f64().recip());
        let check = || {
            Error::check_length("diagonal", like.elements().len(), hessian.len())?;
            let usable = |inverse: f64| inverse > 0.0 && inverse.is_finite();
            if let Some(index) = hessian.iter().position(|h| !usable(inverse(h).to_f64())) {
                return Err(Error::InvalidDiagonal { index, value: hessian[index].to_f64() });
            }
            let lacks_room = self.diagonal.capacity() < hessian.len();
            Ok(lacks_room.then(|| reserved(hessian.len())).transpose()?)
        };
        if let Some(room) = agree(like, check())? {
            self.diagonal = room;
        }
        self.diagonal.clear();
        self.diagonal.extend(hessian.iter().map(inverse));
        self.kind = Kind::Diagonal;
        Ok(())
    }

    /// If a scaling is being learnt, sets it to the inverse of the diagonal `hessian` and returns
    /// true.
    pub fn seed(&mut self, hessian: impl Iterator<Item = f64>) -> bool {
        self.forget_scaling();
        if self.is_learning() {
            self.diagonal.clear();
            self.diagonal.extend(hessian.map(|h| V::Scalar::from_f64(h.recip())));
            self.kind = Kind::Learnt;
        }
        self.is_learning()
    }

    /// Restarts the learning at `x`, whose gradient is `g`. P starts as diag(xᵢ²) if
    /// [`shows_units`] holds, and otherwise as the identity.
    pub fn learn_afresh(&mut self, x: &V, g: &V) {
        self.forget_scaling();
        if self.is_learning() && self.reads_units && shows_units(x, g) {
            self.diagonal.clear();
            self.diagonal.extend(x.elements().iter().map(square));
            self.kind = Kind::Units;
        }
    }

    /// Whether the kept pairs are known only as Py.
    pub fn hides_y(&self) -> bool {
        self.is_closure() && self.plain_y(0).is_none()
    }

    /// The y of a slot, if it is kept here.
    pub fn plain_y(&self, slot: usize) -> Option<&[V::Scalar]> {
        let Applied { pg, plain_y, .. } = self.applied.as_ref().filter(|_| self.is_closure())?;
        let n = pg.elements().len();
        plain_y.get(slot * n..(slot + 1) * n)
    }

    pub fn keep_y(&mut self, slot: usize, y: impl Iterator<Item = V::Scalar>) {
        if let Some(Applied { pg, plain_y, .. }) = &mut self.applied {
            let kept = plain_y.iter_mut().skip(slot * pg.elements().len());
            kept.zip(y).for_each(|(kept, y)| *kept = y);
        }
    }

    /// The state of the learning and its sums, once these include at least one pair.
    pub fn learning(&self) -> Option<(Learning, &ScaleRecord)> {
        let record = self.record.as_ref().filter(|_| self.is_learning())?;
        Some((Learning { curvature: record.curvature()?, scores: self.selection.scores() }, record))
    }

    /// Restores the state of the learning from a checkpoint, whose scaling must already be in use.
    pub fn go_on_learning(
        &mut self,
        Learning { curvature, scores }: Learning,
        sums: &mut dyn Iterator<Item = [f32; 2]>,
        processes: &V,
    ) {
        self.record.iter_mut().for_each(|record| record.restore(sums, curvature, processes));
        self.selection.go_on_from(scores);
    }

    /// Starts the learning from the diagonal that `write` gives.
    pub fn learn_from(&mut self, n: usize, write: impl FnOnce(&mut [V::Scalar])) {
        self.forget_scaling();
        self.diagonal.resize(n, Default::default());
        write(&mut self.diagonal);
        self.kind = Kind::Learnt;
    }

    #[inline]
    pub fn is_units(&self) -> bool {
        self.kind == Kind::Units
    }

    pub fn has_outgrown_units(&self, x: &V) -> bool {
        has_outgrown(x, &self.diagonal)
    }

    /// P, if it is a diagonal.
    #[inline]
    pub fn diagonal(&self) -> Option<&[V::Scalar]> {
        (self.kind != Kind::Identity && !self.is_closure()).then_some(&self.diagonal)
    }

    /// Says whether P should change in order to end a challenge to the scaling.
    pub(super) fn call_off_challenge(&mut self) -> Option<Decision> {
        self.is_learning().then(|| self.selection.call_off_challenge())?
    }

    /// Learns from a step that lowered f by `fall`, to a point with this g·g. Says whether P should
    /// change.
    #[inline]
    pub(super) fn learn(
        &mut self,
        pair: Pair<V::Scalar>,
        fall: f64,
        gg: f64,
        processes: &V,
    ) -> Decision {
        let scaled = self.kind != Kind::Identity;
        if let Some(decision) = self.selection.challenge(fall, scaled) {
            return decision;
        }
        if let Some(record) = &mut self.record
            && pair.sy > 0.0
            && pair.yy.is_normal()
            && let Some(fading) = self.selection.next_step(gg, scaled)
            && let Some(misfits) =
                record.add(pair, fading, scaled.then_some(&self.diagonal), processes)
        {
            return self.selection.decide(misfits, scaled);
        }
        Decision::Keep
    }

    /// Carries out a decision of [`Self::learn`].
    pub(super) fn change(&mut self, decision: Decision, like: &V) {
        let Some(record) = &mut self.record else { return };
        tracing::debug!(?decision, "the scaling changes");
        match decision {
            Decision::Keep => {}
            Decision::Adopt => {
                if std::mem::replace(&mut self.kind, Kind::Learnt) == Kind::Identity {
                    self.diagonal.clear();
                    self.diagonal.resize(like.elements().len(), Scalar::from_f64(1.0));
                }
                record.adopt(&mut self.diagonal, like);
            }
            Decision::Abandon => {
                record.abandon(&mut self.diagonal, like);
                self.kind = Kind::Identity;
            }
        }
    }

    /// Writes row `i` of P into `row`, which must hold zeros. It may overwrite Pg0.
    pub fn write_row(&mut self, i: usize, row: &mut [f64], calls: &mut dyn Calls<V>) {
        match &mut self.applied {
            Some(Applied { earlier: out, masked: Some(unit), .. })
                if self.kind == Kind::Closure =>
            {
                unit.elements_mut().fill(Default::default());
                unit.elements_mut()[i] = Scalar::from_f64(1.0);
                call(calls, unit, out);
                row.iter_mut().zip(out.elements()).for_each(|(row, out)| *row = out.to_f64());
            }
            _ => row[i] = self.diagonal().map_or(1.0, |p| p[i].to_f64()),
        }
    }

    /// Has the user's closure apply P to a new gradient.
    pub fn apply(&mut self, calls: &mut dyn Calls<V>, g: &V) {
        let Some(Applied { pg, earlier, .. }) = &mut self.applied else { return };
        std::mem::swap(pg, earlier);
        call(calls, g, pg);
    }

    /// Like [`Self::apply`], with bounds. If the free set has changed, Py is not Pg − Pg0. It is
    /// then computed by a second call, from y masked by the step `d`.
    pub fn apply_masked(
        &mut self,
        calls: &mut dyn Calls<V>,
        position: FeasiblePoint<V::Scalar>,
        free_set: FreeSet,
        [g, g0, d]: [&[V::Scalar]; 3],
    ) {
        let Some(Applied { pg, earlier, masked: Some(masked), .. }) = &mut self.applied else {
            return;
        };
        for (i, masked) in masked.elements_mut().iter_mut().enumerate() {
            let (x, bounds) = (position.x[i].to_f64(), position.bounds.interval(i));
            let free = free_set == FreeSet::Released || (bounds.lower < x && x < bounds.upper);
            *masked = Scalar::from_f64(if free { bounds.project(x, g[i].to_f64()) } else { 0.0 });
        }
        std::mem::swap(pg, earlier);
        call(calls, masked, pg);
        if free_set == FreeSet::Unchanged {
            return;
        }
        masked
            .elements_mut()
            .iter_mut()
            .zip(masked_change(g, g0, Some(d)))
            .for_each(|(to, y)| *to = y);
        call(calls, masked, earlier);
    }
}

#[cfg(feature = "sparse")]
impl<V: Vector> Preconditioner<V> {
    #[inline]
    pub fn is_factor(&self) -> bool {
        self.kind == Kind::Factor
    }

    /// Sets P to a sparse factor, which is applied through [`Calls`]. The pairs must have been
    /// discarded.
    pub fn use_factor(&mut self, like: &V, needs_input: bool, pairs: usize) -> Result<(), Error> {
        let before = if self.is_factor() { self.before_factor } else { self.kind };
        self.use_closure(like, needs_input, pairs)?;
        (self.kind, self.before_factor) = (Kind::Factor, before);
        Ok(())
    }

    /// Goes back to the scaling from before the factor. The pairs must have been dropped.
    pub fn leave_factor(&mut self) {
        if self.is_factor() {
            (self.kind, self.applied) = (self.before_factor, None);
        }
    }
}

/// The elements of y = g − g0. With bounds, pass the direction `d`: yᵢ is then 0 wherever dᵢ = 0,
/// since a variable that did not move gives no information on curvature.
pub(in crate::engine) fn masked_change<T: Scalar>(
    g: &[T],
    g0: &[T],
    d: Option<&[T]>,
) -> impl Iterator<Item = T> {
    g.iter().zip(g0).enumerate().map(move |(i, (g, g0))| {
        let y = g.to_f64() - g0.to_f64();
        T::from_f64(if d.is_none_or(|d| d[i].to_f64() != 0.0 && y.is_finite()) { y } else { 0.0 })
    })
}

fn call<V: Vector>(calls: &mut dyn Calls<V>, v: &V, out: &mut V) {
    calls.precondition(v, out);
    if restore_length(v, out).is_some() {
        out.elements_mut().fill(Scalar::from_f64(f64::NAN));
    }
}
