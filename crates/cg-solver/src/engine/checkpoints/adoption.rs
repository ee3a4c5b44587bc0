//! Writing what another run has learnt into this one's vectors.

use super::conjugates::Conjugates;
use super::curvature;
use super::probation::Probation;
use crate::calls::Calls;
use crate::checkpoint::source::{Adoption, Array, Source};
use crate::engine::descent::{Descent, Next};
use crate::engine::direction::{Model, SearchDirection};
use crate::engine::vectors::{Point, Points, Role};
use cg_core::internal::{CallReport, Plan, Size};
use cg_core::{Scalar, Vector};

/// The first warm run on a path of problems keeps all its pairs, if the cold one took at most this many
/// iterations. The next run then shows whether a whole run's pairs are of use, and drops them if not.
const SHORT_RUN: usize = 64;

/// Replaces all that the run has learnt since it began, before its first step. `scratch` is shaped
/// like x.
pub(in crate::engine) fn adopt<V: Vector>(
    descent: &mut Descent<V>,
    source: &impl Source,
    adoption: Adoption,
    scratch: [V; 2],
    calls: &mut dyn Calls<V>,
) -> (Next, Option<Probation<V>>) {
    match (!descent.direction.model().is_dense()).then(|| Conjugates::of(source)).flatten() {
        Some(pairs) => adopt_as_it_is(descent, &pairs, adoption, scratch, calls),
        None => adopt_as_it_is(descent, source, adoption, scratch, calls),
    }
}

fn adopt_as_it_is<V: Vector>(
    descent: &mut Descent<V>,
    source: &impl Source,
    adoption: Adoption,
    mut scratch: [V; 2],
    calls: &mut dyn Calls<V>,
) -> (Next, Option<Probation<V>>) {
    let (summary, resumes) = (source.summary(), adoption == Adoption::Resume);
    descent.return_to_start();
    // The pair of the last step is learnt from in the next iteration.
    let pairs = summary.pairs - usize::from(resumes && summary.last_step.is_some());
    // The differences at the start have measured this problem's own scales.
    let keeps_scaling = !resumes && descent.seed(calls);
    let model = descent.direction.replace_model();
    let gamma = if keeps_scaling {
        Some(1.0)
    } else {
        curvature::adopt_scaling(model, source, &scratch[0])
    };
    let gamma = curvature::adopt_pairs(model, source, (pairs, gamma), &mut scratch, calls);
    if resumes {
        descent.monitor.noise.assume(summary.noise);
        summary.patience.into_iter().for_each(|patience| descent.monitor.record.resume(patience));
        if let Some(first_value) = summary.first_value {
            descent.monitor.record.first_value = first_value;
            descent.stop.outlook.iter_mut().for_each(|outlook| outlook.first_value = first_value);
            descent.kinks.begin(
                first_value,
                calls.estimator().is_some(),
                descent.stop.aim().settles,
            );
        }
        descent.initial_step.suggest(summary.next_trial);
        if let Some(SavedLine { origin, plan, end }) =
            saved_line(descent, source, &mut scratch, calls)
            && let Ok(next) = descent.take_up((origin, &plan), end, calls)
        {
            return (next, None);
        }
        descent.return_to_start();
    }
    let has_curvature = descent.direction.model().has_curvature();
    if has_curvature && !resumes {
        let (Model { basis, preconditioner, .. }, [d, processes]) =
            (descent.direction.change_model(), &mut scratch);
        d.elements_mut().fill(Default::default());
        // Each inherited pair counts as a step, so a warm run has more steps than iterations.
        let (inherited, iterations) = (basis.pairs(), summary.counts.iterations);
        basis.adopt_direction(d.elements_mut(), preconditioner.metric(), inherited, processes);
        if summary.steps_since_restart <= iterations && iterations <= SHORT_RUN {
            basis.grant_pairs(inherited + iterations);
        }
    }
    if has_curvature {
        descent.restarts.release();
        descent.initial_step.suggest(gamma);
    }
    (Next::NewLine, (has_curvature && !resumes).then(|| Probation::new(&descent.points, scratch)))
}

/// The last line of a saved run, planned again.
struct SavedLine {
    origin: Point,
    plan: Plan,
    /// Where its step arrived, unless the run ended in its search.
    end: Option<Point>,
}

/// Rebuilds the last line, if the source has one and it leads downhill.
///
/// What comes from the source counts as an estimate, so that no result can rest on it.
fn saved_line<V: Vector>(
    Descent { points, direction, .. }: &mut Descent<V>,
    source: &impl Source,
    scratch: &mut [V; 2],
    calls: &mut dyn Calls<V>,
) -> Option<SavedLine> {
    let summary = source.summary();
    let [d, y] = scratch.each_mut().map(Vector::elements_mut);
    match summary.last_step {
        Some(_) => {
            source.copy(Array::S(summary.pairs - 1), 0, d);
            source.copy(Array::Y(summary.pairs - 1), 0, y);
        }
        None if source.has(Array::Direction) => source.copy(Array::Direction, 0, d),
        None => return None,
    }

    let mut last = *points.best();
    if let Some(iterate) = summary.iterate {
        last = points.restore(Role::Iterate, &last, direction.basis(), |x, g| {
            source.copy(Array::IterateX, 0, x);
            source.copy(Array::IterateGradient, 0, g);
        });
        (last.value, last.size) = (iterate.value, size(&last, points, direction));
    }
    let mut origin = last;
    if let Some(alpha) = summary.last_step {
        origin = points.restore(Role::Origin, &last, direction.basis(), |x, g| {
            subtract(x, d);
            subtract(g, y);
        });
        origin.size = size(&origin, points, direction);
        d.iter_mut().for_each(|d| *d = Scalar::from_f64(d.to_f64() / alpha));
    }

    let steps = summary.steps_since_restart;
    let plan = direction.plan_saved(d, steps, &origin, points, calls)?;
    let end = summary.last_step.map(|alpha| Point { alpha, ..last });
    last.size.squared.is_finite().then_some(SavedLine { origin, plan, end })
}

fn size<V: Vector>(point: &Point, points: &Points<V>, direction: &mut SearchDirection<V>) -> Size {
    direction.basis().size(points.g(point.g), points.active(point.x), &mut CallReport::default())
}

fn subtract<T: Scalar>(from: &mut [T], term: &[T]) {
    from.iter_mut().zip(term).for_each(|(a, b)| *a = T::from_f64(a.to_f64() - b.to_f64()));
}
