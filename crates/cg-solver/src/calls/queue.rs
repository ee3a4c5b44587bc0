//! The points of the next batch, and room for its results.

use super::gate::Function;
use super::{Failed, overwrite, restore_length};
use cg_core::Vector;

/// A batch holds at most max(`MOST_ELEMENTS`/n, `LEAST_POINTS`) points.
const MOST_ELEMENTS: usize = 1 << 22;
const LEAST_POINTS: usize = 64;

pub(super) struct Queue<V> {
    /// The journal's key for each point of the batch. `points` and `gradients` may be longer than
    /// this, because their vectors are reused from one batch to the next.
    pub keys: Vec<u64>,
    pub with_gradients: bool,
    points: Vec<V>,
    values: Vec<f64>,
    gradients: Vec<V>,
}

impl<V: Vector> Queue<V> {
    pub fn new() -> Self {
        let (keys, points, values, gradients) = Default::default();
        Self { keys, with_gradients: false, points, values, gradients }
    }

    /// Adds a copy of `x`, unless the batch is full or memory runs out. Returns whether there is
    /// room for another point.
    pub fn push(&mut self, key: u64, x: &V, with_gradient: bool) -> bool {
        let (count, most) = (self.keys.len(), MOST_ELEMENTS / x.iter_elements().len().max(1));
        let most = most.max(LEAST_POINTS);
        let provide = |vectors: &mut Vec<V>| {
            vectors.len() > count || x.try_zeros_like().map(|vector| vectors.push(vector)).is_ok()
        };
        if count == most
            || !provide(&mut self.points)
            || (with_gradient && !provide(&mut self.gradients))
        {
            return false;
        }
        overwrite(&mut self.points[count], x);
        self.keys.push(key);
        self.with_gradients = with_gradient;
        count + 1 < most
    }

    /// Evaluates the batch. For each point, returns its key, its value, and its gradient if that
    /// was wanted.
    pub fn evaluate(
        &mut self,
        function: &mut dyn Function<V>,
    ) -> Result<impl Iterator<Item = (u64, f64, Option<&V>)>, Failed> {
        let points = &self.points[..self.keys.len()];
        let gradients = &mut self.gradients[..if self.with_gradients { points.len() } else { 0 }];
        self.values.clear();
        self.values.resize(points.len(), f64::NAN);
        function.evaluate_batch(points, &mut self.values, gradients)?;
        for ((x, gradient), value) in points.iter().zip(&mut *gradients).zip(&mut self.values) {
            if restore_length(x, gradient).is_some() {
                *value = f64::NAN;
            }
        }
        let (results, gradients) = (self.keys.iter().zip(&self.values), &*gradients);
        Ok(results.enumerate().map(|(k, (key, value))| (*key, *value, gradients.get(k))))
    }
}
