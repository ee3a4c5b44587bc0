//! The parts of a method.

use crate::{Acceleration, Restart};
use cg_core::Direction;
use cg_linesearch::{FirstTrial, LineSearch, Reference};
use std::sync::Arc;

/// The rule that computes the next search direction.
pub(crate) enum DirectionRule {
    Formula(Arc<dyn Direction>),
    /// BFGS with a dense inverse Hessian approximation.
    Dense,
}

impl DirectionRule {
    /// How many (s, y) pairs it keeps.
    pub fn pairs(&self) -> usize {
        match self {
            Self::Formula(formula) => formula.memory(),
            Self::Dense => 0,
        }
    }
}

/// A complete method.
pub(crate) struct Parts {
    pub direction: DirectionRule,
    pub search: Arc<dyn LineSearch>,
    /// Whether `search` is the default method's own line search.
    pub own_search: bool,
    /// The reference value of a nonmonotone search. `None` means the current f, so a monotone
    /// search.
    pub reference: Option<Box<dyn Reference>>,
    pub first_trial: Arc<dyn FirstTrial>,
    pub acceleration: Acceleration,
    pub restart: Restart,
    /// Whether trial steps are limited by a `Reach`, which is a radius that grows with the steps
    /// taken.
    pub has_reach: bool,
    /// Whether this is the default method or one of its variants, which have refinements that the
    /// published methods lack.
    pub tuned: bool,
    /// Whether the user has said that evaluations cost more than the solver's own work.
    pub costly: bool,
    /// Whether the magnitudes of the starting point may initialise the diagonal scaling.
    pub reads_units: bool,
    /// Whether a learnt scaling must prove to be faster than none.
    pub doubts_scaling: bool,
}

impl Parts {
    /// A monotone method with neither acceleration nor restarts.
    pub fn plain(
        direction: DirectionRule,
        search: impl LineSearch + 'static,
        first_trial: impl FirstTrial + 'static,
    ) -> Self {
        Self {
            direction,
            search: Arc::new(search),
            own_search: false,
            reference: None,
            first_trial: Arc::new(first_trial),
            acceleration: Acceleration::None,
            restart: Restart::Never,
            has_reach: false,
            tuned: false,
            costly: false,
            reads_units: false,
            doubts_scaling: false,
        }
    }

    /// Whether a third buffer for x keeps the start of the line, so that each trial point is
    /// exactly x + αd, as in the papers. A monotone method does not need it, and is about 10%
    /// faster without it once the vectors no longer fit in the caches.
    pub fn keeps_origin(&self, variables: usize) -> bool {
        const BEYOND_THE_CACHES: usize = 200_000;
        match self.acceleration {
            Acceleration::Interpolated => false,
            Acceleration::None => self.reference.is_some() || variables < BEYOND_THE_CACHES,
            Acceleration::Convex | Acceleration::Signed => true,
        }
    }
}
