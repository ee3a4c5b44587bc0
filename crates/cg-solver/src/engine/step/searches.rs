//! Which line search is in use.

use crate::engine::vectors::Point;
use cg_linesearch::{AdaptiveSearch, LineSearch};
use std::sync::Arc;

/// A step is short if this part of the first slope is left. After this many in a row, as on a quartic
/// where each step closes only a part of the gap, one close search is worth its extra call.
const SHORT_STEP: f64 = 0.2;
const SHORT_STEPS: usize = 3;

pub(in crate::engine) struct Searches {
    own: Arc<dyn LineSearch>,
    own_tolerates_noise: bool,
    /// For a method whose own search is loose.
    close: Option<AdaptiveSearch>,
    tolerant: AdaptiveSearch,
    /// Whether the others have given way to the one that tolerates noise.
    changed: bool,
    short_steps: usize,
}

impl Searches {
    pub fn new(own: Arc<dyn LineSearch>, close: Option<AdaptiveSearch>) -> Self {
        let (own_tolerates_noise, tolerant) = (own.tolerates_noise(), AdaptiveSearch::default());
        Self { own, own_tolerates_noise, close, tolerant, changed: false, short_steps: 0 }
    }

    pub(super) fn begin(&mut self) {
        (self.changed, self.short_steps) = (false, 0);
    }

    pub(super) fn change(&mut self) {
        self.changed = true;
    }

    #[inline]
    pub(super) fn has_changed(&self) -> bool {
        self.changed
    }

    #[inline]
    pub(super) fn tolerate_noise(&self) -> bool {
        self.changed || self.own_tolerates_noise
    }

    #[inline]
    pub(super) fn current(&self) -> &dyn LineSearch {
        match &self.close {
            _ if self.changed => &self.tolerant,
            Some(close) if self.short_steps >= SHORT_STEPS => close,
            _ => &*self.own,
        }
    }

    /// Takes note of a step.
    #[inline]
    pub(super) fn record(&mut self, origin: &Point, point: &Point) {
        let short = point.slope < SHORT_STEP * origin.slope && point.bend.is_none();
        self.short_steps = if short { self.short_steps + 1 } else { 0 };
    }
}
