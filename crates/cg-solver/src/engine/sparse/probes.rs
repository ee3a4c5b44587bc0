//! Lets cg-sparse call the run's objective. These calls, the probes, use their own vectors and leave
//! the run's points unchanged.

use super::source::Failure;
use crate::calls::Calls;
use crate::checkpoint::source::convert;
use crate::engine::descent::Descent;
use cg_core::{Scalar, Vector};
use cg_sparse::{Differences, Error, Site};

/// A probe moves a variable by at most this fraction of `max_step`. That leaves room for an
/// interpolated point, which may be up to `max_step`/2 from the best point.
const SHARE_OF_MAX_STEP: f64 = 0.25;

/// Calls `work` with a [`Site`] at the current point, or at the best point if the current one was
/// interpolated. Every probe is counted, and respects the budgets, the bounds and `max_step`. `scales`
/// is an estimate of the Hessian's diagonal.
pub(super) fn with_site<V: Vector, T>(
    descent: &mut Descent<V>,
    differences: &mut Differences,
    scales: Option<&[f64]>,
    calls: &mut dyn Calls<V>,
    work: impl FnOnce(&mut Site) -> Result<T, Error>,
) -> Result<T, Failure> {
    let Descent { points, evaluator, current, direction, .. } = descent;
    let base = points.evaluated(if current.estimated { points.best() } else { current });
    let buffer = || base.x.try_zeros_like().map_err(|_| Error::TooLarge);
    let (mut point, mut gradient, mut ending) = (buffer()?, buffer()?, None);
    let mut call = |x: &[f64], g: &mut [f64]| {
        convert(x, point.elements_mut());
        let value = evaluator.permit_gradient().and_then(|()| {
            let report = evaluator.gradient(calls, &point, &mut gradient).report;
            evaluator.receive(report)
        });
        ending = value.err();
        convert(gradient.elements(), g);
        if value.map_err(|_| Error::Interrupted)?.is_finite() {
            Ok(())
        } else {
            Err(Error::NotFinite)
        }
    };

    let reach = SHARE_OF_MAX_STEP * points.max_step().unwrap_or(f64::INFINITY);
    let room = |i: usize| {
        let (x, bounds) =
            (base.x.elements()[i].to_f64(), points.bounds().map(|all| all.interval(i)));
        bounds
            .map_or([x - reach, x + reach], |it| [it.lower.max(x - reach), it.upper.min(x + reach)])
    };
    let learnt = direction.preconditioner().diagonal();
    let curvature =
        |i: usize| scales.map_or_else(|| learnt.map_or(1.0, |p| p[i].to_f64().recip()), |h| h[i]);
    let [x, g] = [base.x, base.g].map(|v| v.elements().iter().map(|v| v.to_f64()).collect());
    let result =
        work(&mut Site::new(differences, x, g, &mut call).within(room).with_curvatures(curvature));
    ending.map_or(result.map_err(Failure::from), |status| Err(status.into()))
}
