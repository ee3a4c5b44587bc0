//! Loads a checkpoint's curvature and last search line into a run.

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

/// In a sequence of similar problems, the first warm run keeps all its pairs if the cold run took
/// at most this many iterations. The run after it then shows whether so many pairs help, and drops
/// them if they do not.
const SHORT_RUN: usize = 64;

/// Replaces all that the run has learnt by the contents of `source`. It must be called before the
/// first step. The `scratch` vectors are shaped like x.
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
    // The last step's pair is left out, since the next iteration adds it.
    let pairs = summary.pairs - usize::from(resumes && summary.last_step.is_some());
    // In a warm start by differences, the first gradient has measured this problem's scales, so
    // keep those.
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

/// The last search line of a saved run, reconstructed.
struct SavedLine {
    origin: Point,
    plan: Plan,
    /// The end of its step, or `None` if the run stopped during the search.
    end: Option<Point>,
}

/// Rebuilds the last line, if the source has one and it leads downhill.
///
/// Points from the source are marked as estimates, so that a result never rests on them without an
/// evaluation.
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
