//! Writing what another run has learnt into this one's vectors.

use super::calls::Calls;
use super::direction::SearchDirection;
use super::vectors::{Point, Points, Role};
use crate::checkpoint::source::{Array, Source};
use cg_core::internal::{CallReport, Plan, Size};
use cg_core::{Scalar, Vector};

/// The last line of a saved run, planned again.
pub(super) struct SavedLine {
    pub origin: Point,
    pub plan: Plan,
    /// Where its step arrived, unless the run ended in its search.
    pub end: Option<Point>,
}

/// For a run that stands at its start, which is its best point.
pub(super) struct Adopter<'a, V: Vector, S> {
    pub points: &'a mut Points<V>,
    pub direction: &'a mut SearchDirection<V>,
    pub calls: &'a mut dyn Calls<V>,
    pub source: &'a S,
    /// Shaped like x.
    pub scratch: [V; 2],
}

impl<V: Vector, S: Source> Adopter<'_, V, S> {
    /// Takes the scaling and the matrix or the first `pairs`. Returns γ in the run's own metric.
    pub fn curvature(&mut self, pairs: usize) -> Option<f64> {
        self.direction.replace_model().adopt(self.source, pairs, &mut self.scratch, self.calls)
    }

    /// Rebuilds the last line, if the source has one and it leads downhill.
    ///
    /// What comes from the source counts as an estimate, so that no result can rest on it.
    pub fn line(&mut self) -> Option<SavedLine> {
        let (source, summary) = (self.source, self.source.summary());
        let [d, y] = self.scratch.each_mut().map(Vector::elements_mut);
        match summary.last_step {
            Some(_) => {
                source.copy(Array::S(summary.pairs - 1), 0, d);
                source.copy(Array::Y(summary.pairs - 1), 0, y);
            }
            None if source.has(Array::Direction) => source.copy(Array::Direction, 0, d),
            None => return None,
        }

        let mut last = *self.points.best();
        if let Some(iterate) = summary.iterate {
            last = self.points.restore(Role::Iterate, &last, self.direction.basis(), |x, g| {
                source.copy(Array::IterateX, 0, x);
                source.copy(Array::IterateGradient, 0, g);
            });
            (last.value, last.size) = (iterate.value, size(&last, self.points, self.direction));
        }
        let mut origin = last;
        if let Some(alpha) = summary.last_step {
            origin = self.points.restore(Role::Origin, &last, self.direction.basis(), |x, g| {
                subtract(x, d);
                subtract(g, y);
            });
            origin.size = size(&origin, self.points, self.direction);
            d.iter_mut().for_each(|d| *d = Scalar::from_f64(d.to_f64() / alpha));
        }

        let steps = summary.steps_since_restart;
        let plan = self.direction.plan_saved(d, steps, &origin, self.points, self.calls)?;
        let end = summary.last_step.map(|alpha| Point { alpha, ..last });
        last.size.squared.is_finite().then_some(SavedLine { origin, plan, end })
    }
}

fn size<V: Vector>(point: &Point, points: &Points<V>, direction: &mut SearchDirection<V>) -> Size {
    direction.basis().size(points.g(point.g), points.active(point.x), &mut CallReport::default())
}

fn subtract<T: Scalar>(from: &mut [T], term: &[T]) {
    from.iter_mut().zip(term).for_each(|(a, b)| *a = T::from_f64(a.to_f64() - b.to_f64()));
}
