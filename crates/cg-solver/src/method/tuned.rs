//! The default method, `Minimizer::new()`, and its variants `memory`, `costly_objective` and
//! `full_memory`.

use super::parts::{DirectionRule, Parts};
use crate::Acceleration;
use cg_core::{Direction, InvalidParameter};
use cg_linesearch::{AdaptiveSearch, AdaptiveTrial, FirstTrial, Ray};
use cg_methods::{Growth, Lbfgs, RestartedPerry};
use std::ops::RangeInclusive;
use std::sync::Arc;

/// With at most this many variables, the default is L-BFGS, whose memory may grow to 1.5n pairs
/// within `LEAN_PAIRS`. `LEAN_SHARE` is its [`Growth::share`].
const GROWS_UP_TO: usize = 256;
const LEAN_PAIRS: RangeInclusive<usize> = 3..=100;
const LEAN_SHARE: f64 = 0.03;
/// For a costly objective, the memory grows unconditionally to max(10, `FREE_ELEMENTS`/n) pairs,
/// and beyond that only while the old pairs are useful.
const COSTLY_PAIRS: RangeInclusive<usize> = 10..=400;
const FREE_ELEMENTS: usize = 1 << 14;
const COSTLY_SHARE: f64 = 0.6;
/// The memory grows merely because the run is long only if its limit is at least n divided by this.
const MOST_VARIABLES_PER_PAIR: usize = 3;
/// The default of `memory_limit`, in bytes.
const COSTLY_BYTES: usize = 1 << 30;
/// A dense matrix of this order takes 2 GiB.
const MOST_DENSE: usize = 1 << 14;
/// With at most this many variables, the starting point probably shows the magnitude of each. And
/// the pairs can describe the whole Hessian, so a poor scaling does little harm.
const FEW_VARIABLES: usize = 100;

/// The constant c1 of the sufficient decrease condition. It is larger than the usual 1e-4 in order
/// to reject a step that has crossed a valley onto a plateau, where the slope is small but f has
/// hardly decreased.
pub(crate) const DECREASE: f64 = 0.02;
/// The constant c2 of the curvature condition.
const CURVATURE: f64 = 0.9;

/// How much curvature information a run stores.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Memory {
    /// The amount that minimises the total time when the objective is cheap.
    Lean,
    Pairs(usize),
    /// The amount that minimises the number of evaluations.
    Costly,
    Full,
}

/// `limit` is the user's `memory_limit`, and `precision` is the machine epsilon of the element
/// type.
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
        reads_units: n <= FEW_VARIABLES,
        doubts_scaling: n > FEW_VARIABLES,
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
        // Rounding errors destroy conjugacy to old directions, so a run of about n steps gains from
        // storing all of them. If the memory cannot hold n pairs, it grows only on evidence that
        // the old pairs are useful.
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
            // Old pairs add nothing while the steps are those of exact CG, but they become useful
            // when the active set changes.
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

/// A first trial step that does not depend on the origins of x and f. It moves x by 0.01 in the max
/// norm, or by 1000·ε·‖x‖∞ if that is more. The search can then lengthen it by a factor of up to
/// 1e4 in each trial.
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
