//! The *audit* detects an objective that leaves part of its gradient unwritten.
//!
//! Before the first call, the gradient's buffer is filled with a sentinel value, the *mark*. An
//! element that still holds the mark afterwards is taken as 0, which is correct if f does not
//! depend on that variable. Before such a run may converge, those variables are perturbed to see
//! whether f changes. This costs no call if the objective writes every element.

use crate::Status;
use crate::calls::Calls;
use crate::engine::evaluator::Evaluator;
use crate::engine::start::is_single;
use crate::engine::vectors::Points;
use crate::engine::vectors::processes::{any, max};
use cg_core::internal::Interval;
use cg_core::{Scalar, Vector};
use std::ops::Range;

/// A variable is perturbed by at most `MOVE`·max(1, |x|).
const MOVE: f64 = 1e-2;

/// The mark is finite, so that `g *= 0` clears it, and is too small to change a sum that it is
/// added to.
fn mark<T: Scalar>() -> T {
    T::from_f64(if is_single::<T>() { 1.234_567e-37 } else { 1.234_567e-307 })
}

fn is_marked<T: Scalar>(element: &T) -> bool {
    element.to_f64() == mark::<T>().to_f64()
}

pub(in crate::engine) fn put_marks<T: Scalar>(g: &mut impl Vector<Scalar = T>) {
    T::fill_elements(g.elements_mut(), mark());
}

/// Turns the marks that are left into zeros. Returns whether any process had one.
pub(in crate::engine) fn clear_marks<T: Scalar>(g: &mut impl Vector<Scalar = T>) -> bool {
    let found = T::count_equal_elements(g.elements(), mark()) > 0;
    if found {
        g.elements_mut().iter_mut().filter(|g| is_marked(*g)).for_each(|g| *g = Default::default());
    }
    any(g, found)
}

/// Searches, near the best point, for a variable that f depends on but whose gradient element is
/// left unwritten.
pub(in crate::engine) struct Audit<'a, V: Vector> {
    pub points: &'a mut Points<V>,
    pub evaluator: &'a mut Evaluator,
    pub calls: &'a mut dyn Calls<V>,
    /// A change in f of at most this size is ignored.
    pub noise: f64,
}

impl<V: Vector> Audit<'_, V> {
    /// Finds such a variable by bisection. Returns its index among the elements of the process that
    /// owns it.
    pub fn find_culprit(mut self) -> Result<Option<usize>, Status> {
        let value = self.evaluate_moving(0..0)?;
        let like = self.points.processes();
        let mut suspects = 0..max(like, like.elements().len() as f64) as usize;
        // NaN counts as a change.
        let (noise, reference) = (self.noise, value);
        let is_same = move |value: f64| (value - reference).abs() <= noise;
        if is_same(self.evaluate_moving(suspects.clone())?) {
            return Ok(None);
        }
        while suspects.len() > 1 {
            let middle = suspects.start + suspects.len() / 2;
            let in_first_half = !is_same(self.evaluate_moving(suspects.start..middle)?);
            suspects = if in_first_half { suspects.start..middle } else { middle..suspects.end };
        }
        // An objective may skip an element only where it is 0, and write it once it has moved.
        let changed = !is_same(self.evaluate_moving(suspects.clone())?);
        let spare = self.points.spare_vectors();
        let unwritten = |g: &V| g.elements().get(suspects.start).is_some_and(is_marked);
        let still_unwritten = any(spare.x, spare.g.iter().all(|g| unwritten(g)));
        Ok((changed && still_unwritten).then_some(suspects.start))
    }

    /// Evaluates f with the unwritten variables in `range` perturbed. A call with an empty range
    /// must come first. It identifies the unwritten variables, and leaves their marks in the first
    /// spare gradient.
    fn evaluate_moving(&mut self, range: Range<usize>) -> Result<f64, Status> {
        self.evaluator.permit_gradient()?;
        let spare = self.points.spare_vectors();
        let [at_best, moved] = spare.g;
        spare.x.elements_mut().copy_from_slice(spare.best_x.elements());
        let variables = spare.x.elements_mut().iter_mut().zip(at_best.elements()).enumerate();
        for (i, (x, _)) in variables.filter(|(i, (_, g))| range.contains(i) && is_marked(*g)) {
            let bounds = spare.bounds.map_or(Interval::WHOLE_LINE, |bounds| bounds.interval(i));
            let from = x.to_f64();
            // The moves are unequal, so that they do not cancel if f depends on a difference of two
            // variables.
            let share = 0.5 + 0.5 * (i as f64 * std::f64::consts::GOLDEN_RATIO).fract();
            let distance = share * (MOVE * from.abs().max(1.0)).min(0.5 * spare.max_step);
            let upwards = bounds.upper - from >= from - bounds.lower;
            *x = Scalar::from_f64(bounds.clip(from + if upwards { distance } else { -distance }));
        }
        let g = if range.is_empty() { at_best } else { moved };
        put_marks(g);
        let mut report = self.evaluator.gradient(self.calls, spare.x, g).report;
        report.reduce(spare.x);
        self.evaluator.receive(report)
    }
}
