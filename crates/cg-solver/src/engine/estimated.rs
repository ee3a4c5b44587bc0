//! Uses the samples for finite differences to initialise the scaling, and to decide when the run
//! must end.

use super::direction::SearchDirection;
use super::start::is_single;
use super::step::{Line, Setback};
use crate::Status;
use cg_core::Vector;
use cg_core::internal::{Appraisal, Estimator};

/// The fraction of `max_step` that is reserved for the difference steps.
pub(super) const SAMPLES_SHARE: f64 = 1.0 / 16.0;

/// Initialises the diagonal scaling of `n` variables from their estimated curvatures. Returns
/// whether it could.
pub(super) fn seed<V: Vector>(
    direction: &mut SearchDirection<V>,
    estimator: &dyn Estimator<V>,
    n: usize,
) -> bool {
    let most: f64 = if is_single::<V::Scalar>() { 1e30 } else { 1e280 };
    let hessian = (0..n).map(|index| most.min(estimator.curvature(index).max(most.recip())));
    direction.change_model().preconditioner.seed(hessian)
}

/// Whether values of f can resolve the decrease on a new `line` with φ′(0) = `slope`. If not, the
/// search must rely on the gradient alone. If the gradient is within its own error too, the run
/// ends.
pub(super) fn fall_shows(appraisal: Appraisal, line: &Line, slope: f64) -> Result<bool, Setback> {
    let fall = -0.5 * slope;
    let at_limit = appraisal.at_limit && (fall <= appraisal.resolution || line.is_steepest());
    if at_limit && appraisal.is_lost { Err(Status::NoProgress.into()) } else { Ok(!at_limit) }
}
