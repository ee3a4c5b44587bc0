//! The library's own method: `Minimizer::new()`, and `.memory(m)`.

use super::parts::{DirectionRule, Parts};
use crate::Acceleration;
use cg_core::{Direction, InvalidParameter};
use cg_linesearch::{AdaptiveSearch, AdaptiveTrial, FirstTrial, Ray};
use cg_methods::{Growth, Lbfgs, RestartedPerry};
use std::ops::RangeInclusive;
use std::sync::Arc;

/// Up to this many variables the default is L-BFGS, and its memory may grow from the first pairs to 1.5n.
const GROWS_UP_TO: usize = 256;
const LEAN_PAIRS: RangeInclusive<usize> = 3..=100;
const LEAN_SHARE: f64 = 0.03;
/// For a costly objective, it grows freely to the first pairs, or as far as they hold these elements.
const COSTLY_PAIRS: RangeInclusive<usize> = 10..=400;
const FREE_ELEMENTS: usize = 1 << 14;
const COSTLY_SHARE: f64 = 0.6;
/// The length of a run is a reason to grow only if the memory can span this large a part of the space.
const MOST_VARIABLES_PER_PAIR: usize = 3;
/// A costly objective's pairs take at most these bytes in all, unless the user sets a limit.
const COSTLY_BYTES: usize = 1 << 30;
/// A dense matrix of this order takes 2 GiB.
const MOST_DENSE: usize = 1 << 14;
/// Up to this many variables the start is likely to be a guess at each one's size.
const READS_UNITS_UP_TO: usize = 100;

/// c1 of the search. A step whose slope has vanished, though f fell by less than this part of what
/// the first slope predicted, has crossed a valley onto a plateau.
pub(crate) const DECREASE: f64 = 0.02;
/// c2 of the search.
const CURVATURE: f64 = 0.9;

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
pub(crate) fn parts(
    memory: Memory,
    limit: Option<usize>,
    n: usize,
    bounded: bool,
    precision: f64,
) -> Result<Parts, InvalidParameter> {
    Ok(Parts {
        acceleration: Acceleration::Interpolated,
        tuned: true,
        costly: matches!(memory, Memory::Costly | Memory::Full),
        reads_units: n <= READS_UNITS_UP_TO,
        ..Parts::plain(
            direction(memory, limit.unwrap_or(COSTLY_BYTES), n, bounded, precision)?,
            AdaptiveSearch::new(CURVATURE)?.with_decrease(DECREASE),
            CautiousStart { precision },
        )
    })
}

fn direction(
    memory: Memory,
    bytes: usize,
    n: usize,
    bounded: bool,
    precision: f64,
) -> Result<DirectionRule, InvalidParameter> {
    let fitting = bytes / pair_bytes(n, precision);
    let lbfgs = |most, least, share| -> Result<Arc<dyn Direction>, InvalidParameter> {
        // A run about as long as n gains from remembering every direction, since rounding undoes the
        // conjugacy to old ones. A memory that holds only a part of them must show some use.
        let late_share = match n {
            _ if n <= most => 0.0,
            _ if n / MOST_VARIABLES_PER_PAIR <= most => f64::EPSILON,
            _ => share,
        };
        Ok(Arc::new(Lbfgs::new(most)?.tuned(Growth {
            least,
            share,
            after_steps: n / 2,
            late_share,
        })))
    };
    Ok(DirectionRule::Formula(match memory {
        Memory::Lean if n <= GROWS_UP_TO => {
            let (least, most) = LEAN_PAIRS.into_inner();
            // A pair that exact CG has no use for gets one when the free variables change.
            let first = if bounded { most } else { least };
            lbfgs((n + n / 2).clamp(least, most), first, LEAN_SHARE)?
        }
        Memory::Pairs(pairs) => lbfgs(pairs, pairs, 0.0)?,
        Memory::Costly if fitting >= 2 => {
            let (least, most) = COSTLY_PAIRS.into_inner();
            let first = least.max(FREE_ELEMENTS / n.max(1));
            lbfgs((least + 2 * n).min(most).min(fitting), first, COSTLY_SHARE)?
        }
        Memory::Lean | Memory::Costly => Arc::new(RestartedPerry::SHANNO),
        Memory::Full => {
            let expected =
                format_args!("at most {MOST_DENSE} for `full_memory`; use `costly_objective`");
            InvalidParameter::check_count("variables", n, n <= MOST_DENSE, expected)?;
            return Ok(DirectionRule::Dense);
        }
    }))
}

fn pair_bytes(n: usize, precision: f64) -> usize {
    let element = if precision > f64::EPSILON { size_of::<f32>() } else { size_of::<f64>() };
    n.max(1).saturating_mul(2 * element)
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
