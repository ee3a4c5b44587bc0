//! What a run has learnt, read straight from its vectors.

use crate::checkpoint::source::{Array, Iterate, Source, Summary, convert};
use crate::engine::descent::Descent;
use crate::engine::direction::Model;
use crate::engine::vectors::{Point, Points, processes};
use crate::engine::verdict::HessianCheck;
use cg_core::internal::Half;
use cg_core::{Scalar, Vector};

/// Where a run stands between two iterations.
#[derive(Clone, Copy)]
pub(in crate::engine) enum Position {
    AtBest,
    /// At the end of the current line.
    Arrived(Point),
    Searching {
        origin: Point,
        next_trial: f64,
    },
}

pub(in crate::engine) struct Learnt<'a, V: Vector> {
    summary: Summary,
    points: &'a Points<V>,
    model: &'a Model<V>,
    position: Position,
    /// The number of stored pairs, not counting that of the last step.
    kept: usize,
    /// The Hessian that the check measured. If it is present, it replaces the pairs and the matrix.
    measured: Option<&'a HessianCheck>,
    pattern: &'a [[u32; 2]],
}

impl<'a, V: Vector> Learnt<'a, V> {
    /// Completes `summary` with the fields that depend on the search direction and the iterate.
    pub fn new(
        descent: &'a Descent<V>,
        position: Position,
        measured: Option<&'a HessianCheck>,
        summary: Summary,
    ) -> Self {
        let (points, model) = (&descent.points, descent.direction.model());
        let (last, last_step, next_trial) = match position {
            Position::AtBest => (*points.best(), None, None),
            Position::Arrived(point) => (point, Some(point.alpha), None),
            Position::Searching { origin, next_trial } => (origin, None, Some(next_trial)),
        };
        let Point { value, estimated, .. } = last;
        let kept = model.readable_pairs();
        let summary = Summary {
            pairs: kept + usize::from(last_step.is_some()),
            last_step,
            next_trial,
            iterate: (estimated || last.g != points.best().g)
                .then_some(Iterate { value, estimated }),
            steps_since_restart: model.basis.products().steps_since_restart,
            learning: model.preconditioner.learning().map(|(learning, _)| learning),
            ..summary
        };
        let dense_gamma =
            model.dense().map(|dense| dense.gamma()).filter(|gamma| gamma.is_normal());
        let mut learnt = Self { summary, points, model, position, kept, measured, pattern: &[] };
        learnt.summary.gamma = learnt.newest_curvature().or(dense_gamma).unwrap_or(1.0);
        learnt.summary.pairs *= usize::from(measured.is_none());
        learnt
    }

    /// Adds the pattern of a sparse Hessian, as the positions of its elements below the diagonal.
    #[cfg(feature = "sparse")]
    pub fn with_pattern(self, pattern: &'a [[u32; 2]]) -> Self {
        Self {
            summary: Summary { pattern_elements: pattern.len(), ..self.summary },
            pattern,
            ..self
        }
    }

    /// γ = s·y/(y·Dy) for the newest pair that makes it positive, where D is the diagonal scaling.
    fn newest_curvature(&self) -> Option<f64> {
        const PIECE: usize = 64;
        let (n, scaling) = (self.summary.n, self.model.preconditioner.diagonal());
        let mut gammas = (0..self.summary.pairs).rev().map(|pair| {
            let (mut s, mut y, mut sums) = ([0.0; PIECE], [0.0; PIECE], [0.0; 2]);
            for start in (0..n).step_by(PIECE) {
                let length = PIECE.min(n - start);
                self.copy(Array::S(pair), start, &mut s[..length]);
                self.copy(Array::Y(pair), start, &mut y[..length]);
                for i in 0..length {
                    sums[0] += s[i] * y[i];
                    sums[1] += y[i] * y[i] * scaling.map_or(1.0, |p| p[start + i].to_f64());
                }
            }
            let [sy, yy] = sums.map(|share| processes::sum(self.points.processes(), share));
            sy / yy
        });
        gammas.find(|gamma| *gamma > 0.0 && gamma.is_normal())
    }

    /// The last iterate. Its x is the stored vector plus `shift`·d.
    fn last(&self) -> Point {
        match self.position {
            Position::AtBest => *self.points.best(),
            Position::Arrived(point) => point,
            Position::Searching { origin, .. } => self.points.origin_on_line(&origin),
        }
    }
}

impl<V: Vector> Source for Learnt<'_, V> {
    fn summary(&self) -> Summary {
        self.summary
    }

    fn has(&self, array: Array) -> bool {
        match array {
            Array::X | Array::Gradient => true,
            Array::IterateX | Array::IterateGradient => self.summary.iterate.is_some(),
            Array::Direction => self.summary.next_trial.is_some(),
            Array::Scaling => self.model.preconditioner.diagonal().is_some(),
            Array::ScalingSums => self.summary.learning.is_some(),
            Array::Pattern => !self.pattern.is_empty(),
            Array::S(pair) | Array::Y(pair) => pair < self.summary.pairs,
            Array::InverseHessian => self.measured.is_some() || self.model.dense().is_some(),
        }
    }

    fn copy<T: Scalar>(&self, array: Array, start: usize, out: &mut [T]) {
        fn fill<T: Scalar>(out: &mut [T], start: usize, element: impl Fn(usize) -> f64) {
            out.iter_mut().zip(start..).for_each(|(out, i)| *out = T::from_f64(element(i)));
        }
        let Self { points, model, .. } = self;
        let (best, last, d) = (points.best(), self.last(), model.basis.direction());
        let (x, g) = (points.x(last.x).elements(), points.g(last.g).elements());
        // If the last step was projected onto the bounds, it is not α·d.
        let step = |i: usize| match last.bend {
            Some(_) => x[i].to_f64() - points.chord(&last).from[i].to_f64(),
            None => last.alpha * d[i].to_f64(),
        };
        match array {
            Array::X => convert(&points.x(best.x).elements()[start..], out),
            Array::Gradient => convert(&points.g(best.g).elements()[start..], out),
            Array::IterateX if last.shift == 0.0 => convert(&x[start..], out),
            Array::IterateX => fill(out, start, |i| x[i].to_f64() + last.shift * d[i].to_f64()),
            Array::IterateGradient => convert(&g[start..], out),
            Array::Direction => convert(&d[start..], out),
            Array::Scaling => {
                convert(&model.preconditioner.diagonal().unwrap_or_default()[start..], out)
            }
            Array::ScalingSums => {
                let Some((_, record)) = model.preconditioner.learning() else { return };
                for (out, i) in out.as_chunks_mut().0.iter_mut().zip(start / 2..) {
                    *out = record.sums(i).map(|sum| T::from_f64(sum.into()));
                }
            }
            Array::Pattern => fill(out, start, |i| self.pattern.as_flattened()[i].into()),
            Array::S(pair) if pair < self.kept => model.copy_kept(pair, Half::S, start, out),
            Array::Y(pair) if pair < self.kept => model.copy_kept(pair, Half::Py, start, out),
            Array::S(_) => fill(out, start, step),
            Array::Y(_) => {
                // As in the direction formulas, y is 0 for a variable that a bound has held.
                let (g0, bounded) = (points.g0().elements(), points.bounds().is_some());
                fill(out, start, |i| match g[i].to_f64() - g0[i].to_f64() {
                    y if bounded && (step(i) == 0.0 || !y.is_finite()) => 0.0,
                    y => y,
                });
            }
            Array::InverseHessian if let Some(measured) = self.measured => {
                fill(out, start, |i| measured.inverse(i / self.summary.n, i % self.summary.n));
            }
            Array::InverseHessian => {
                model.dense().into_iter().for_each(|h| fill(out, start, |i| h.element(i)));
            }
        }
    }
}
