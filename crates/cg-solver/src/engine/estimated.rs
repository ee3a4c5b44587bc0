//! What the samples of an estimated gradient add to a run: its first model, and where it ends.

use super::direction::SearchDirection;
use super::step::{Line, Setback};
use crate::Status;
use cg_core::internal::{Appraisal, Estimator};
use cg_core::{Scalar, Vector};

/// The share of `max_step` that is left to the samples.
pub(super) const SAMPLES_SHARE: f64 = 1.0 / 16.0;

/// Starts the model of `n` variables from their curvatures. Returns whether it could.
pub(super) fn seed<V: Vector>(
    direction: &mut SearchDirection<V>,
    estimator: &dyn Estimator<V>,
    n: usize,
) -> bool {
    let most: f64 = if V::Scalar::PRECISION > f64::EPSILON { 1e30 } else { 1e280 };
    let hessian = (0..n).map(|index| most.min(estimator.curvature(index).max(most.recip())));
    direction.change_model().preconditioner.seed(hessian)
}

/// Whether values can show the fall on a new `line` with this first `slope`. If not, the gradient
/// alone leads on, unless that has nothing more to tell.
pub(super) fn fall_shows(appraisal: Appraisal, line: &Line, slope: f64) -> Result<bool, Setback> {
    let fall = -0.5 * slope;
    let at_limit = appraisal.at_limit && (fall <= appraisal.resolution || line.is_steepest());
    if at_limit && appraisal.is_lost { Err(Status::NoProgress.into()) } else { Ok(!at_limit) }
}
