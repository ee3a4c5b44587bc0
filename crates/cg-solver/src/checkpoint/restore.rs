//! Checks that a checkpoint belongs to this problem, and begins a run from it.

use super::CheckpointError;
use super::source::{Adoption, Array, Element, Source, Summary};
use super::value::whole;
use crate::Error;
use crate::calls::Calls;
use crate::engine::{Engine, agree};
use cg_core::{Scalar, Vector};
use std::hash::{DefaultHasher, Hasher};
use std::path::Path;

/// Evaluates the start, which for a resumed run is the saved point, and adopts `source`. Returns
/// whether the start has a gradient, as [`Engine::begin`] does.
///
/// If `scatter` is given, f at the saved point is compared with the saved value. If they differ, f
/// is evaluated again, and `scatter` is raised to the largest difference between repeated values.
pub(super) fn begin<V: Vector>(
    engine: &mut Engine<V>,
    calls: &mut dyn Calls<V>,
    (source, adoption): (&impl Source, Adoption),
    path: Option<&Path>,
    scatter: Option<&mut f64>,
) -> Result<bool, Error> {
    check_set(source, engine.best_vectors().0, path)?;
    let has_gradient = match adoption {
        Adoption::Resume => evaluate_saved_point(engine, calls, source, path, scatter)?,
        Adoption::WarmStart => engine.begin(calls, false)?,
    };
    if has_gradient {
        adopt(engine, calls, source, adoption)?;
    } else if adoption == Adoption::Resume {
        // The run has ended, but its counts still refer to the original start.
        engine.adopt(&BestPointOnly(source), adoption, calls)?;
    }
    Ok(has_gradient)
}

/// Adopts `source` again in a run that has already started, and so must not fail. If there is an
/// error, the run continues without the saved curvature.
pub(super) fn adopt_again<V: Vector>(
    engine: &mut Engine<V>,
    calls: &mut dyn Calls<V>,
    source: &impl Source,
    adoption: Adoption,
    check_reads: impl Fn(&V) -> Result<(), Error>,
) {
    let adopted = adopt(engine, calls, source, adoption);
    if let Err(error) = check_reads(engine.best_vectors().0).and(adopted) {
        tracing::warn!(%error, "going on from the checkpoint's best point alone");
        let _ = engine.adopt(&BestPointOnly(source), adoption, calls);
    }
}

fn adopt<V: Vector>(
    engine: &mut Engine<V>,
    calls: &mut dyn Calls<V>,
    source: &impl Source,
    adoption: Adoption,
) -> Result<(), Error> {
    match engine.any_process(!is_usable::<V::Scalar>(source)) {
        false => engine.adopt(source, adoption, calls),
        true => engine.adopt(&BestPointOnly(source), adoption, calls),
    }
}

/// Checks that the processes' sources are one checkpoint, split as `processes` is.
pub(super) fn check_set(
    source: &impl Source,
    processes: &impl Vector,
    path: Option<&Path>,
) -> Result<(), Error> {
    let (saved, n) = (source.summary(), processes.iter_elements().len());
    let mut sums = [n as f64, 1.0];
    processes.reduce(&mut sums, &mut []);
    let [variables, count] = sums.map(|sum| sum as usize);
    let verdict = if saved.variables != variables {
        Err(CheckpointError::OtherSize { saved: saved.variables, found: variables })
    } else if (saved.n, saved.processes) != (n, count) {
        Err(CheckpointError::OtherSplit { n: saved.n, processes: saved.processes })
    } else {
        Ok(())
    };
    agree(processes, verdict.map_err(|cause| cause.at(path)))?;
    match count == 1 || is_one_set(Some(source), processes) {
        true => Ok(()),
        false => Err(CheckpointError::MixedSet.at(path)),
    }
}

/// Whether all processes have a part of the same checkpoint, or none has any.
pub(super) fn is_one_set(source: Option<&impl Source>, processes: &impl Vector) -> bool {
    let shared = source.map(|source| {
        (Summary { n: 0, ..source.summary() }, Array::OPTIONAL.map(|array| source.has(array)))
    });
    let mut hasher = DefaultHasher::new();
    hasher.write(format!("{shared:?}").as_bytes());
    let digest = (hasher.finish() >> (u64::BITS - f64::MANTISSA_DIGITS)) as f64;
    let mut extremes = [digest, -digest];
    processes.reduce(&mut [], &mut extremes);
    extremes[0] == -extremes[1]
}

fn evaluate_saved_point<V: Vector>(
    engine: &mut Engine<V>,
    calls: &mut dyn Calls<V>,
    source: &impl Source,
    path: Option<&Path>,
    scatter: Option<&mut f64>,
) -> Result<bool, Error> {
    /// With Gaussian noise, one difference of two values exceeds another by this factor about once
    /// in 150 tries.
    const SCATTER: f64 = 100.0;
    const REPEATS: usize = 3;

    let saved = source.summary();
    let other = |found| CheckpointError::OtherValue { saved: saved.value, found }.at(path);
    let x = whole(source, Array::X).map_err(Error::from);
    engine.load(&agree(engine.best_vectors().0, x)?)?;
    let has_gradient = engine.begin(calls, true).map_err(|error| match error {
        Error::NonFiniteValue { value } => other(value),
        error => error,
    })?;
    let Some(scatter) = scatter else { return Ok(has_gradient) };
    let found = engine.best_value();
    let gap = (found - saved.value).abs() - tolerance(&saved, engine.best_vectors());
    // A noisy objective cannot reproduce the saved value, so measure how much its values scatter.
    for _ in 0..REPEATS {
        if gap <= SCATTER * *scatter {
            break;
        }
        match engine.value_again(calls)?.map(|again| (again - found).abs()) {
            Some(change) if change > 0.0 && change.is_finite() => *scatter = scatter.max(change),
            _ => break,
        }
    }
    if gap <= SCATTER * *scatter { Ok(has_gradient) } else { Err(other(found)) }
}

/// The allowed difference between f at the saved point and the saved value: √ε·|f| + 16ε·Σ|xᵢgᵢ| +
/// noise. Another machine, or another number of threads, may round differently.
fn tolerance<V: Vector>(saved: &Summary, (x, gradient): (&V, &V)) -> f64 {
    let terms = x.iter_elements().zip(gradient.iter_elements());
    let terms = terms.map(|(x, g)| (x.to_f64() * g.to_f64()).abs()).filter(|term| term.is_finite());
    let mut sensitivity = [terms.sum()];
    x.reduce(&mut sensitivity, &mut []);
    let precision = saved.element.precision().max(Element::of::<V::Scalar>().precision());
    precision.sqrt() * saved.value.abs() + 16.0 * precision * sensitivity[0] + saved.noise
}

/// Whether the numbers are finite as `T`. An overflow in a run, or a narrower type, can spoil them.
fn is_usable<T: Scalar>(source: &impl Source) -> bool {
    let summary = source.summary();
    let mut buffer = [0.0_f64; 512];
    source.arrays().all(|array| {
        let legal = |value: f64| match array {
            // On a bound that holds its variable, a gradient may be infinite.
            Array::Gradient | Array::IterateGradient => !value.is_nan(),
            Array::InverseHessian => value.is_finite(),
            Array::ScalingSums => value > 0.0 && value.is_finite(),
            Array::Scaling => (f64::MIN_POSITIVE..=f64::MAX).contains(&T::from_f64(value).to_f64()),
            _ => T::from_f64(value).to_f64().is_finite(),
        };
        let length = summary.layout(array).0;
        (0..length).step_by(buffer.len()).all(|start| {
            let size = buffer.len().min(length - start);
            source.copy(array, start, &mut buffer[..size]);
            buffer[..size].iter().all(|value| legal(*value))
        })
    })
}

/// A source without its curvature and its last iterate.
struct BestPointOnly<'a, S>(&'a S);

impl<S: Source> Source for BestPointOnly<'_, S> {
    fn summary(&self) -> Summary {
        let (last_step, next_trial, iterate, learning) = (None, None, None, None);
        Summary {
            gamma: 1.0,
            pairs: 0,
            last_step,
            next_trial,
            iterate,
            learning,
            ..self.0.summary()
        }
    }

    fn has(&self, array: Array) -> bool {
        matches!(array, Array::X | Array::Gradient)
    }

    fn copy<T: Scalar>(&self, array: Array, start: usize, out: &mut [T]) {
        self.0.copy(array, start, out);
    }
}
