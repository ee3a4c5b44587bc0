//! Assembling a method from the user's choices.

use super::parts::{DirectionRule, Parts};
use super::{Memory, protocols, tuned};
use crate::{Acceleration, Restart};
use cg_core::{Direction, InvalidParameter};
use cg_linesearch::{AdaptiveSearch, AdaptiveTrial, FirstTrial, LineSearch, Reference};
use cg_methods::Method;
use std::sync::Arc;

/// The base method, which supplies every part that the user has not replaced.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Recipe {
    /// The default method or one of its variants.
    Tuned(Memory),
    Named(&'static Method),
}

/// A factory for the reference value. A reference has state, so each workspace needs its own.
pub(crate) type MakeReference = Arc<dyn Fn() -> Box<dyn Reference> + Send + Sync>;

/// A factory for the direction formula, which may also have state.
pub(crate) type MakeDirection = Arc<dyn Fn() -> Arc<dyn Direction> + Send + Sync>;

/// The parts that the user has replaced.
#[derive(Clone, Default)]
pub(crate) struct Replacements {
    pub direction: Option<MakeDirection>,
    pub search: Option<Arc<dyn LineSearch>>,
    pub reference: Option<MakeReference>,
    pub first_trial: Option<Arc<dyn FirstTrial>>,
    pub acceleration: Option<Acceleration>,
    pub restart: Option<Restart>,
    pub memory_limit: Option<usize>,
    #[cfg(feature = "sparse")]
    pub sparsity: Option<crate::Sparsity>,
}

impl Recipe {
    /// Builds the method. `n` counts the variables of all processes, and `precision` is the machine
    /// epsilon of the element type.
    pub fn assemble(
        self,
        user: &Replacements,
        n: usize,
        bounded: bool,
        precision: f64,
    ) -> Result<Parts, InvalidParameter> {
        let direction = user.direction.as_ref().map(|make| make());
        let mut parts = match (self, &direction) {
            (Self::Named(method), _) => protocols::parts_of(method)?,
            // A custom formula gets no secant correction, so it sees the true inner products. It
            // also gets the more accurate line search (c2 = 0.1) that CG needs.
            (_, Some(own)) => Parts {
                acceleration: Acceleration::Interpolated,
                ..Parts::plain(
                    DirectionRule::Formula(own.clone()),
                    AdaptiveSearch::default(),
                    AdaptiveTrial,
                )
            },
            (Self::Tuned(memory), None) => {
                tuned::parts(memory, user.memory_limit, n, bounded, precision)?
            }
        };
        if let Some(Restart::Every(steps)) = user.restart {
            InvalidParameter::check_count("Restart::Every", steps, steps > 0, "at least 1")?;
        }
        parts.direction = direction.map_or(parts.direction, DirectionRule::Formula);
        parts.search = user.search.clone().unwrap_or(parts.search);
        parts.own_search = parts.tuned && user.search.is_none();
        parts.reference = user.reference.as_ref().map(|make| make()).or(parts.reference);
        parts.has_reach = parts.tuned && user.first_trial.is_none();
        parts.first_trial = user.first_trial.clone().unwrap_or(parts.first_trial);
        parts.acceleration = user.acceleration.unwrap_or(parts.acceleration);
        parts.restart = user.restart.unwrap_or(parts.restart);
        Ok(parts)
    }
}
