//! Writing another run's curvature into this one's scaling, pairs or matrix.

use crate::calls::Calls;
use crate::checkpoint::source::{Array, Source};
use crate::engine::direction::{Kind, Model, Preconditioner};
use cg_core::internal::Metric;
use cg_core::{Scalar, Vector};

/// Loads the source's matrix into an empty `model`, with the newest of its first `pairs` pairs that
/// fit. Returns γ = s·y/(y·Py) of the newest usable pair, or the given `gamma` if there is none.
pub(super) fn adopt_pairs<V: Vector>(
    model: &mut Model<V>,
    source: &impl Source,
    (pairs, mut gamma): (usize, Option<f64>),
    [s, y]: &mut [V; 2],
    calls: &mut dyn Calls<V>,
) -> Option<f64> {
    let (n, has_matrix) = (s.elements().len(), source.has(Array::InverseHessian));
    model.make_room(pairs, s);
    let room = if model.is_dense() { pairs } else { model.basis.memory().min(pairs) };
    if let Kind::Dense(dense) = &mut model.kind
        && (has_matrix || pairs > 0)
    {
        let newest = source.summary().pairs.checked_sub(1);
        let newest =
            newest.and_then(|i| load_pair(source, i, [s, y], &mut model.preconditioner, calls));
        gamma = newest.map(|[sy, yy]| sy / yy).or(gamma).or(Some(source.summary().gamma));
        dense.set(gamma?, &mut |i, row| model.preconditioner.write_row(i, row, calls));
        if has_matrix {
            dense.overwrite(&mut |i, row| source.copy(Array::InverseHessian, i * n, row));
        }
    }
    for i in pairs - room..pairs {
        let Some([sy, yy]) = load_pair(source, i, [s, y], &mut model.preconditioner, calls) else {
            continue;
        };
        gamma = Some(sy / yy);
        match &mut model.kind {
            Kind::Dense(dense) => {
                let pair = s.elements().iter().zip(y.elements());
                dense.update_by(pair.map(|(s, y)| (s.to_f64(), y.to_f64())), 1.0);
            }
            Kind::Formula(_) => {
                let changes = y.elements().iter().copied();
                model.preconditioner.keep_y(model.basis.pairs(), changes);
                let pair = (s.elements_mut(), y.elements());
                model.basis.adopt_pair(pair, model.preconditioner.metric(), [sy, yy], y);
            }
        }
    }
    gamma
}

/// Loads the source's scaling. Returns the source's γ if it is valid for the scaling that the run
/// now has.
pub(super) fn adopt_scaling<V: Vector>(
    model: &mut Model<V>,
    source: &impl Source,
    processes: &V,
) -> Option<f64> {
    let (summary, has_matrix) = (source.summary(), source.has(Array::InverseHessian));
    if !model.preconditioner.is_learning() {
        let is_plain = !model.preconditioner.is_users() && !source.has(Array::Scaling);
        return (is_plain && summary.pairs > 0).then_some(summary.gamma);
    }
    if has_matrix && !model.is_dense() {
        model.preconditioner.learn_from(summary.n, |diagonal| {
            for (i, element) in diagonal.chunks_mut(1).enumerate() {
                source.copy(Array::InverseHessian, i * (summary.n + 1), element);
            }
        });
        return Some(1.0);
    }
    if source.has(Array::Scaling) {
        model.preconditioner.learn_from(summary.n, |p| source.copy(Array::Scaling, 0, p));
    } else if summary.counts.iterations > 0 {
        model.preconditioner.forget_scaling();
    }
    adopt_learning(model, source, processes);
    (summary.pairs > 0).then_some(summary.gamma)
}

/// Loads the running sums from which the scaling is learnt.
fn adopt_learning<V: Vector>(model: &mut Model<V>, source: &impl Source, processes: &V) {
    const PIECE: usize = 512;
    let summary = source.summary();
    let Some(learning) = summary.learning else { return };
    let mut sums = (0..summary.n).step_by(PIECE).flat_map(|start| {
        let (mut piece, length) = ([[0.0; 2]; PIECE], PIECE.min(summary.n - start));
        source.copy(Array::ScalingSums, 2 * start, piece[..length].as_flattened_mut());
        piece.into_iter().take(length)
    });
    model.preconditioner.go_on_learning(learning, &mut sums, processes);
}

/// Reads a pair, and applies the user's preconditioning closure to y if there is one. Returns s·y
/// and y·Py, if both are positive.
fn load_pair<V: Vector>(
    source: &impl Source,
    index: usize,
    [s, y]: [&mut V; 2],
    preconditioner: &mut Preconditioner<V>,
    calls: &mut dyn Calls<V>,
) -> Option<[f64; 2]> {
    source.copy(Array::S(index), 0, s.elements_mut());
    source.copy(Array::Y(index), 0, y.elements_mut());
    if preconditioner.is_closure() {
        preconditioner.apply(calls, y);
    }
    let (metric, mut sums) = (preconditioner.metric(), [0.0; 2]);
    for (i, (s, y)) in s.elements().iter().zip(y.elements()).enumerate() {
        let (s, y) = (s.to_f64(), y.to_f64());
        sums[0] += s * y;
        sums[1] += y * match metric {
            Metric::Identity => y,
            Metric::Diagonal(p) => p[i].to_f64() * y,
            Metric::Applied { pg, .. } => pg[i].to_f64(),
        };
    }
    y.reduce(&mut sums, &mut []);
    let [sy, yy] = sums;
    [sy, yy, sy / yy].iter().all(|sum| *sum > 0.0 && sum.is_normal()).then_some(sums)
}
