//! Which line search is in use.

use cg_linesearch::{AdaptiveSearch, LineSearch};
use std::sync::Arc;

pub(super) struct Searches {
    own: Arc<dyn LineSearch>,
    own_tolerates_noise: bool,
    tolerant: AdaptiveSearch,
    /// Whether recovery has replaced the method's own search by the noise-tolerant one.
    changed: bool,
}

impl Searches {
    pub fn new(own: Arc<dyn LineSearch>) -> Self {
        let (own_tolerates_noise, tolerant) = (own.tolerates_noise(), AdaptiveSearch::default());
        Self { own, own_tolerates_noise, tolerant, changed: false }
    }

    pub fn begin(&mut self) {
        self.changed = false;
    }

    pub fn change(&mut self) {
        self.changed = true;
    }

    #[inline]
    pub fn has_changed(&self) -> bool {
        self.changed
    }

    #[inline]
    pub fn tolerate_noise(&self) -> bool {
        self.changed || self.own_tolerates_noise
    }

    #[inline]
    pub fn current(&self) -> &dyn LineSearch {
        if self.changed { &self.tolerant } else { &*self.own }
    }
}
