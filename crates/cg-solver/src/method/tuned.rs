//! The library's own method: `Minimizer::new()`, and `.memory(m)`.

use super::parts::Parts;
use crate::Acceleration;
use cg_core::{Direction, InvalidParameter};
use cg_linesearch::{AdaptiveSearch, AdaptiveTrial, FirstTrial, Ray};
use cg_methods::{Lbfgs, RestartedPerry};
use std::sync::Arc;

/// Up to this many variables the default is L-BFGS, whose memory may grow to 2n pairs within the range.
const GROWS_UP_TO: usize = 256;
const LEAST_ROOM: usize = 4;
const MOST_ROOM: usize = 100;
/// Up to this many variables the start is likely to be a guess at each one's size.
const READS_UNITS_UP_TO: usize = 100;

/// c1 of the searches. A step whose slope has vanished, though f fell by less than this part of what
/// the first slope predicted, has crossed a valley onto a plateau.
pub(crate) const DECREASE: f64 = 0.02;
/// c2 of the usual search, and of the close one.
const LOOSE: f64 = 0.9;
const CLOSE: f64 = 0.1;

/// How much of the curvature a run remembers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Memory {
    /// As little as gives the least time on a cheap objective.
    Lean,
    Pairs(usize),
    /// As much as saves calls.
    Costly,
    Full,
}

/// `precision` is that of the element type.
pub(crate) fn parts(memory: Memory, n: usize, precision: f64) -> Result<Parts, InvalidParameter> {
    let grows_memory = memory == Memory::Lean && n <= GROWS_UP_TO;
    let direction: Arc<dyn Direction> = match memory {
        Memory::Lean if grows_memory => Arc::new(Lbfgs::new((2 * n).clamp(LEAST_ROOM, MOST_ROOM))?),
        Memory::Lean => Arc::new(RestartedPerry::SHANNO),
        Memory::Pairs(pairs) => Arc::new(Lbfgs::new(pairs)?),
        Memory::Costly | Memory::Full => Arc::new(Lbfgs::new(MOST_ROOM)?),
    };
    let search = |c2| AdaptiveSearch::new(c2).map(|search| search.with_decrease(DECREASE));
    Ok(Parts {
        acceleration: Acceleration::Interpolated,
        close_search: Some(search(CLOSE)?),
        tuned: true,
        costly: matches!(memory, Memory::Costly | Memory::Full),
        reads_units: n <= READS_UNITS_UP_TO,
        grows_memory,
        ..Parts::plain(direction, search(LOOSE)?, CautiousStart { precision })
    })
}

/// A first step that owes nothing to where the origins of x and f lie: a short one, which the search
/// lengthens by up to 1e4 a trial. Only the rounding of x can make it longer.
struct CautiousStart {
    precision: f64,
}

impl FirstTrial for CautiousStart {
    fn first_trial(&self, ray: &Ray) -> f64 {
        const DISTANCE: f64 = 0.01;
        const RESOLVED_IN_ULPS: f64 = 1e3;
        match ray.previous {
            None => DISTANCE.max(RESOLVED_IN_ULPS * self.precision * ray.x_max) / ray.d_max,
            Some(_) => AdaptiveTrial.first_trial(ray),
        }
    }
}
