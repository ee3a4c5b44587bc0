//! Converts a small inverse Hessian to pairs (s, y), for a method that stores no matrix.

use crate::checkpoint::source::{Array, Source, Summary, convert};
use crate::engine::verdict::HessianCheck;
use cg_core::Scalar;

/// A source whose matrix H has been replaced by n conjugate pairs with s = Hy. BFGS updates by all
/// of them turn any initial matrix into H.
pub(super) struct Conjugates<'a, S> {
    source: &'a S,
    s: Vec<Vec<f64>>,
    y: Vec<Vec<f64>>,
}

impl<'a, S: Source> Conjugates<'a, S> {
    /// `None` unless the source's curvature is a small matrix alone.
    pub fn of(source: &'a S) -> Option<Self> {
        let Summary { n, pairs, .. } = source.summary();
        if !source.has(Array::InverseHessian) || pairs > 0 || n > HessianCheck::MOST_VARIABLES {
            return None;
        }
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let (mut h, mut pairs) = (vec![0.0; n * n], Self { source, s: Vec::new(), y: Vec::new() });
        source.copy(Array::InverseHessian, 0, &mut h);
        for j in 0..n {
            let mut y: Vec<f64> = (0..n).map(|i| f64::from(i == j)).collect();
            for (s, earlier) in pairs.s.iter().zip(&pairs.y) {
                let share = dot(s, &y) / dot(s, earlier);
                y.iter_mut().zip(earlier).for_each(|(y, earlier)| *y -= share * earlier);
            }
            let s: Vec<f64> = h.chunks(n).map(|row| dot(row, &y)).collect();
            if dot(&s, &y) > 0.0 {
                pairs.s.push(s);
                pairs.y.push(y);
            }
        }
        // The first pairs have the longest steps. Make them the newest, so that a short memory
        // keeps them.
        pairs.s.reverse();
        pairs.y.reverse();
        Some(pairs)
    }
}

impl<S: Source> Source for Conjugates<'_, S> {
    fn summary(&self) -> Summary {
        Summary { pairs: self.s.len(), ..self.source.summary() }
    }

    fn has(&self, array: Array) -> bool {
        match array {
            Array::S(pair) | Array::Y(pair) => pair < self.s.len(),
            _ => array != Array::InverseHessian && self.source.has(array),
        }
    }

    fn copy<T: Scalar>(&self, array: Array, start: usize, out: &mut [T]) {
        match array {
            Array::S(pair) => convert(&self.s[pair][start..], out),
            Array::Y(pair) => convert(&self.y[pair][start..], out),
            _ => self.source.copy(array, start, out),
        }
    }
}
