//! What a run hands back.

use crate::{Error, Status};
use std::convert::Infallible;
use std::fmt;

/// The result of a run: the point that met the gradient test, or else the best one evaluated.
///
/// `x` is finite, and `value` and `gradient` are the objective's own at `x`. Of two points whose
/// values differ only by rounding, the one with the smaller gradient is the better.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outcome<V, E = Infallible> {
    /// The point.
    pub x: V,
    /// f(x)
    pub value: f64,
    /// ∇f(x)
    pub gradient: V,
    /// The gradient's size, in the norm of the stop test. With bounds, that of the projected one.
    pub gradient_norm: f64,
    /// Why the run ended.
    pub status: Status,
    /// The objective's error, if it returned one on this process.
    pub error: Option<E>,
    /// Steps taken.
    pub iterations: usize,
    /// Every call of the objective.
    pub evaluations: usize,
    /// The gradients that those calls computed.
    pub gradient_evaluations: usize,
    /// The points that line searches tried. Papers often count only these.
    pub search_trials: usize,
    /// Steps taken along a restart direction.
    pub restarts: usize,
    /// The variables of `x` that are on a bound, counted over all processes.
    pub active_bounds: usize,
    pub(crate) finding: Option<Finding>,
    pub(crate) save_error: Option<Box<Error>>,
}

/// What is known of the end of a run, beyond its status.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Finding {
    /// f uses this variable, and the objective does not write its element of the gradient.
    Unwritten { index: usize },
    /// x is a minimum as far as the arithmetic can tell.
    PrecisionLimit,
    /// f has a kink near x.
    Kink,
    /// And the gradients around x have 0 in their convex hull.
    KinkMinimum,
}

impl Outcome<()> {
    pub(crate) fn with<V, E>(self, x: V, gradient: V, error: Option<E>) -> Outcome<V, E> {
        Outcome {
            x,
            value: self.value,
            gradient,
            gradient_norm: self.gradient_norm,
            status: self.status,
            error,
            iterations: self.iterations,
            evaluations: self.evaluations,
            gradient_evaluations: self.gradient_evaluations,
            search_trials: self.search_trials,
            restarts: self.restarts,
            active_bounds: self.active_bounds,
            finding: self.finding,
            save_error: self.save_error,
        }
    }
}

impl<V, E> Outcome<V, E> {
    /// Whether the gradient at `x` meets the tolerance.
    pub fn converged(&self) -> bool {
        self.status == Status::Converged
    }

    /// Why the final save to the run's checkpoint file failed. The file is then as the last good save left it.
    pub fn save_error(&self) -> Option<&Error> {
        self.save_error.as_deref()
    }

    /// Whether the run ended short of the tolerance because `x` is a minimum as far as the
    /// arithmetic can tell: f is smooth there, and could fall by no more than its own rounding or
    /// noise. The status is then [`Status::NoProgress`]. A kink or the edge of a domain does not
    /// count; but a variable may rest a rounding error short of a bound at which f is undefined.
    pub fn at_precision_limit(&self) -> bool {
        self.status == Status::NoProgress && self.finding == Some(Finding::PrecisionLimit)
    }

    /// Whether the run ended at a kink that is a minimum, as of a sum of absolute values. No gradient
    /// is small there, but a weighted mean of those around `x` meets the tolerance. A convex f is
    /// then within 1e-10·max(1, |f|) of its least value, or 1e-7 by differences. The status is
    /// [`Status::NoProgress`].
    ///
    /// The named methods do not seek this evidence, nor does any run with more than 50 variables.
    pub fn at_kink_minimum(&self) -> bool {
        self.status == Status::NoProgress && self.finding == Some(Finding::KinkMinimum)
    }
}

impl<V, E> fmt::Display for Outcome<V, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "f = {:.9e}, |g| = {:.2e} after {} iterations and {} evaluations; ",
            self.value, self.gradient_norm, self.iterations, self.evaluations
        )?;
        match self.finding {
            Some(Finding::Unwritten { index }) => write!(
                f,
                "the objective never writes g[{index}], although f depends on x[{index}]; \
                 overwrite every element of the gradient"
            ),
            _ if self.at_precision_limit() => f.write_str(
                "a minimum to working precision: rounding keeps the gradient above the tolerance; \
                 loosen gradient_tolerance, or set relative_gradient_tolerance, to stop sooner",
            ),
            Some(Finding::KinkMinimum) => f.write_str(
                "a minimum at a kink: f is not smooth here, and the gradients around x balance each other",
            ),
            Some(Finding::Kink) => f.write_str(
                "stopped at a kink: f is not smooth here, and may be lower along the kink; smooth it, as \
                 by sqrt(t² + ε²) for |t|, or split the variable in two that have bounds",
            ),
            _ if self.converged() && self.iterations == 0 && self.gradient_norm > 0.0 => f.write_str(
                "converged: the start already meets the tolerance; if that is because f is tiny, \
                 set relative_gradient_tolerance or lower gradient_tolerance",
            ),
            _ => write!(f, "{}", self.status),
        }?;
        self.save_error().map_or(Ok(()), |error| write!(f, "; not saved: {error}"))
    }
}
