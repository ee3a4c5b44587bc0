//! A checkpoint in memory.

use super::inverse_hessian;
use super::journal::Journal;
use super::source::{Array, Element, Source, Summary, convert};
use crate::Error;
use cg_core::internal::zeros;
use cg_core::{InvalidParameter, OutOfMemory, Scalar, Vector};
use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

/// The saved state of a run: its best point, its counts, and its estimate of the inverse Hessian.
///
/// It may also hold a *journal*, which is the results of the run's calls together with the state in
/// which the run began. A resumed run replays the journal to arrive exactly where the saved run
/// stopped. `docs/costly-objectives.md` says which runs keep a journal, and how large it can grow.
///
/// [`Run::checkpoint`](crate::Run::checkpoint) makes one. Any method, in either precision, can
/// [resume](crate::Minimizer::resume) from it or [start warm](crate::Minimizer::warm_start). In a
/// distributed run each process holds its own part. A clone shares the storage.
///
/// ```
/// use cg_solver::Minimizer;
///
/// fn bowl(x: &[f64], g: &mut [f64]) -> f64 {
///     g.copy_from_slice(&[x[0].sinh(), 9.0 * x[1]]);
///     x[0].cosh() + 4.5 * x[1] * x[1]
/// }
///
/// let mut run = Minimizer::new().start(vec![3.0, 1.0], bowl)?;
/// run.trace(2);
/// let checkpoint = run.checkpoint()?;
///
/// let out = Minimizer::new().resume(&checkpoint).minimize(vec![0.0; 2], bowl)?;
/// assert!(out.converged() && out.iterations > checkpoint.iterations());
/// # Ok::<(), cg_solver::Error>(())
/// ```
#[derive(Clone, PartialEq)]
pub struct Checkpoint {
    contents: Arc<Contents>,
    note: String,
    attachment: Vec<f64>,
    journal: Option<Arc<Journal>>,
}

#[derive(PartialEq)]
struct Contents {
    summary: Summary,
    arrays: BTreeMap<Array, Elements>,
}

#[derive(PartialEq)]
enum Elements {
    F32(Vec<f32>),
    F64(Vec<f64>),
}

impl Checkpoint {
    pub(crate) fn copy_of(source: &impl Source) -> Result<Self, Error> {
        let summary = source.summary();
        let layouts = source.arrays().map(|array| summary.layout(array));
        let bytes = layouts.map(|(length, element)| length.saturating_mul(element.bytes()));
        let vectors = bytes.fold(0, usize::saturating_add).div_ceil(summary.n.max(1) * 8);
        OutOfMemory::check::<f64>(vectors, summary.n)?;
        let elements = |array| match summary.layout(array).1 {
            Element::F32 => whole(source, array).map(Elements::F32),
            Element::F64 => whole(source, array).map(Elements::F64),
        };
        let arrays = source.arrays().map(|array| Ok((array, elements(array)?)));
        let arrays = arrays.collect::<Result<_, OutOfMemory>>()?;
        let (note, attachment) = (source.note().into(), source.attachment().into());
        OutOfMemory::check::<u64>(1, source.journal().map_or(0, |journal| journal.calls.len()))?;
        let journal = source.journal().cloned().map(Arc::new);
        Ok(Self { contents: Arc::new(Contents { summary, arrays }), note, attachment, journal })
    }

    /// The checkpoint of a run that has f at its start `x`, but no gradient yet.
    pub(crate) fn of_start(x: &[f64], value: f64) -> Self {
        let (n, first_value) = (x.len(), Some(value));
        let summary = Summary {
            n,
            variables: n,
            processes: 1,
            value,
            first_value,
            gamma: 1.0,
            ..Summary::default()
        };
        let arrays = [(Array::X, x.to_vec()), (Array::Gradient, vec![f64::NAN; n])];
        let arrays =
            arrays.into_iter().map(|(array, elements)| (array, Elements::F64(elements))).collect();
        let contents = Arc::new(Contents { summary, arrays });
        Self { contents, note: String::new(), attachment: Vec::new(), journal: None }
    }

    /// A checkpoint that shares this one's arrays and summary, but has no note, attachment or
    /// journal.
    pub(super) fn bare(&self) -> Self {
        Self {
            contents: self.contents.clone(),
            note: String::new(),
            attachment: Vec::new(),
            journal: None,
        }
    }

    pub(crate) fn with_journal(self, journal: Option<Journal>) -> Self {
        Self { journal: journal.map(Arc::new), ..self }
    }

    /// The elements of the best point that had been evaluated, as `f32` or `f64`.
    pub fn x<T: Scalar>(&self) -> Vec<T> {
        self.vector(Array::X)
    }

    /// The gradient at [`Self::x`]. It is NaN if a run by differences stopped within its first
    /// gradient.
    pub fn gradient<T: Scalar>(&self) -> Vec<T> {
        self.vector(Array::Gradient)
    }

    /// The value of f at [`Self::x`].
    pub fn value(&self) -> f64 {
        self.contents.summary.value
    }

    /// The number of variables, over all processes.
    pub fn variables(&self) -> usize {
        self.contents.summary.variables
    }

    /// The steps since the original start.
    pub fn iterations(&self) -> usize {
        self.contents.summary.counts.iterations
    }

    /// The calls of the objective since the original start.
    pub fn evaluations(&self) -> usize {
        self.contents.summary.counts.evaluations
    }

    /// The gradients computed since the original start.
    pub fn gradient_evaluations(&self) -> usize {
        self.contents.summary.counts.gradient_evaluations
    }

    /// Attaches a text of your own, such as the name of the problem. It is saved and loaded with
    /// the rest.
    ///
    /// # Errors
    ///
    /// If it is longer than 65,536 bytes.
    pub fn with_note(self, note: &str) -> Result<Self, Error> {
        let (length, expected) = (note.len(), "at most 65536 bytes");
        InvalidParameter::check_count("the note's length", length, length <= 1 << 16, expected)?;
        Ok(Self { note: note.into(), ..self })
    }

    /// The text from [`Self::with_note`]. It is empty in a checkpoint that a run has made or saved.
    pub fn note(&self) -> &str {
        &self.note
    }

    /// Attaches numbers that are saved and loaded with the rest. Not part of the stable API.
    #[doc(hidden)]
    #[must_use]
    pub fn with_attachment(self, attachment: Vec<f64>) -> Self {
        Self { attachment, ..self }
    }

    /// The numbers from [`Self::with_attachment`]. Not part of the stable API.
    #[doc(hidden)]
    pub fn attachment(&self) -> &[f64] {
        &self.attachment
    }

    /// Whether it holds a journal, so that a resumed run can make exactly the calls that the saved
    /// run would have made next. Not part of the stable API.
    #[doc(hidden)]
    pub fn has_journal(&self) -> bool {
        self.journal.is_some()
    }

    /// H·v, where H is the run's symmetric, positive definite estimate of the inverse Hessian.
    ///
    /// If the outcome is [`checked`](crate::Outcome::checked), H was measured. Otherwise it is only
    /// a quasi-Newton model: the stored pairs (s, y) update an initial matrix by the BFGS formula.
    /// The initial matrix is the dense one if the run kept one, and otherwise the diagonal scaling.
    /// The model ignores bounds and any preconditioning closure. Do not take error bars from it,
    /// but use [`covariance`](crate::covariance). In a distributed run every process must make this
    /// call.
    ///
    /// # Errors
    ///
    /// If `v` is not shaped like x, or memory runs out.
    pub fn inverse_hessian_times<V: Vector>(&self, v: &V) -> Result<V, Error> {
        inverse_hessian::times(self, v)
    }

    /// All n² elements of [that estimate](Self::inverse_hessian_times), row by row.
    ///
    /// # Errors
    ///
    /// If the matrix does not fit in memory, or the run was distributed over several processes.
    pub fn inverse_hessian(&self) -> Result<Vec<f64>, Error> {
        inverse_hessian::dense(self)
    }

    /// Like [`Self::inverse_hessian`], but writes into `h`. On entry, `h` holds the run's
    /// preconditioning matrix if `holds_first`, and zeros otherwise. Not part of the stable API.
    #[doc(hidden)]
    pub fn write_inverse_hessian(&self, h: &mut [f64], holds_first: bool) -> Result<(), Error> {
        inverse_hessian::write_dense(self, h, holds_first)
    }

    fn vector<T: Scalar>(&self, array: Array) -> Vec<T> {
        let mut elements = vec![T::default(); self.contents.summary.n];
        self.copy(array, 0, &mut elements);
        elements
    }
}

/// Copies an array, which `source` must have.
pub(super) fn whole<T: Scalar>(source: &impl Source, array: Array) -> Result<Vec<T>, OutOfMemory> {
    let mut elements = zeros(source.summary().layout(array).0)?;
    source.copy(array, 0, &mut elements);
    Ok(elements)
}

impl Source for Checkpoint {
    fn summary(&self) -> Summary {
        self.contents.summary
    }

    fn note(&self) -> &str {
        &self.note
    }

    fn attachment(&self) -> &[f64] {
        &self.attachment
    }

    fn journal(&self) -> Option<&Journal> {
        self.journal.as_deref()
    }

    fn has(&self, array: Array) -> bool {
        self.contents.arrays.contains_key(&array)
    }

    fn copy<T: Scalar>(&self, array: Array, start: usize, out: &mut [T]) {
        match &self.contents.arrays[&array] {
            Elements::F32(elements) => convert(&elements[start..], out),
            Elements::F64(elements) => convert(&elements[start..], out),
        }
    }
}

impl fmt::Debug for Checkpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Summary { n, value, counts, pairs, .. } = self.contents.summary;
        f.debug_struct("Checkpoint")
            .field("n", &n)
            .field("value", &value)
            .field("iterations", &counts.iterations)
            .field("evaluations", &counts.evaluations)
            .field("pairs", &pairs)
            .field("dense", &self.has(Array::InverseHessian))
            .finish_non_exhaustive()
    }
}
