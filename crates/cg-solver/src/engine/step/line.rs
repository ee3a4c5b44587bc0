//! The search line, the objective along it, and the ways in which a step can fail.

use crate::Status;
use crate::engine::vectors::Point;
use cg_core::Branch;

/// The line from the current point along d.
#[derive(Clone, Copy, Debug)]
pub(in crate::engine) struct Line {
    pub branch: Branch,
    /// |d|, in the preconditioner's metric.
    pub length: f64,
    /// |d|, in the user's variables.
    pub norm: f64,
    pub first_trial: f64,
    /// The longest step allowed.
    pub max_step: f64,
    /// The longest step within the [`Reach`](super::Reach).
    pub reach: f64,
    /// The step at which f counts as unbounded.
    pub unbounded_step: f64,
    /// The step at which the line first meets a bound.
    pub first_bend: f64,
    pub may_interpolate: bool,
}

impl Line {
    /// A placeholder until the first line begins.
    pub const NONE: Self = Self {
        branch: Branch::Start,
        length: 0.0,
        norm: 0.0,
        first_trial: 0.0,
        max_step: 0.0,
        reach: 0.0,
        unbounded_step: 0.0,
        first_bend: 0.0,
        may_interpolate: false,
    };

    pub fn is_steepest(&self) -> bool {
        matches!(self.branch, Branch::Start | Branch::Fallback)
    }
}

/// The objective along the line. An `Err` ends the run.
pub(in crate::engine) trait LineFunction {
    /// The evaluated point at `alpha`, if its buffers have not been overwritten.
    fn held(&self, alpha: f64) -> Option<Point>;

    /// Calls the objective at `alpha`.
    fn evaluate(&mut self, alpha: f64) -> Result<Point, Status>;

    /// Evaluates the gradient at `alpha`, where f is already known to be `value`.
    fn evaluate_known(&mut self, alpha: f64, value: f64) -> Result<Point, Status>;

    /// Whether the budgets allow a value, and then a gradient.
    fn permit_value_and_gradient(&self) -> Result<(), Status>;

    /// Evaluates f without the gradient, or returns `None` if the objective cannot.
    fn value(&mut self, alpha: f64) -> Result<Option<f64>, Status>;

    /// The interpolated point at ξ times the step of `trial`, with `value` as its f. Returns `None`
    /// if `max_step` forbids it.
    fn interpolate(&mut self, trial: &Point, xi: f64, value: f64) -> Option<Point>;
}

/// Why an attempt at a step was abandoned.
#[derive(Clone, Copy, Debug)]
pub(in crate::engine) enum Setback {
    Stop(Status),
    /// The direction, once formed, is not a usable descent direction, because of rounding errors.
    BadDirection,
    /// With the learnt scaling or a sparse factor as P, even −Pg is not usable, as after an
    /// overflow or underflow.
    BadScaling,
    /// The line starts at an interpolated point, and the trials suggest that its value or gradient
    /// is wrong.
    DoubtfulOrigin,
    /// The estimate of the noise in f has just been increased.
    Noisier,
    /// The search found no useful step.
    SearchFailed,
    /// The bundle method has found neither a lower point nor a minimum.
    BundleFailed,
    /// The curvature from a warm start does not suit this problem.
    Misled,
}

impl From<Status> for Setback {
    fn from(status: Status) -> Self {
        Self::Stop(status)
    }
}
