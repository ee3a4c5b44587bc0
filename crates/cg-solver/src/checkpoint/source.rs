//! What a run has learnt, as the engine, a checkpoint in memory and a file all present it.
//!
//! Everything is in the user's own variables, and has a meaning outside the engine.

use super::journal::Journal;
use cg_core::Scalar;

/// Read piece by piece, so that no second copy of the arrays is needed. No method communicates.
pub(crate) trait Source {
    fn summary(&self) -> Summary;

    /// Whether `array` is present. `X`, `Gradient` and the pairs that the summary counts always are.
    fn has(&self, array: Array) -> bool;

    /// Fills `out` with the elements of a present `array` from `start` on.
    fn copy<T: Scalar>(&self, array: Array, start: usize, out: &mut [T]);

    /// The user's own text.
    fn note(&self) -> &str {
        ""
    }

    /// Numbers that a driver keeps with the run, such as the geometry of atoms.
    fn attachment(&self) -> &[f64] {
        &[]
    }

    /// The calls that lead to the state in which the run was saved.
    fn journal(&self) -> Option<&Journal> {
        None
    }

    /// The arrays that are present.
    fn arrays(&self) -> impl Iterator<Item = Array> {
        let pairs = 0..self.summary().pairs;
        let optional = Array::OPTIONAL.into_iter().filter(|array| self.has(*array));
        let pairs = pairs.clone().map(Array::S).chain(pairs.map(Array::Y));
        optional.chain([Array::X, Array::Gradient]).chain(pairs)
    }
}

/// Fills `to` with the first elements of `from`.
pub(crate) fn convert<T: Scalar>(from: &[impl Scalar], to: &mut [T]) {
    to.iter_mut().zip(from).for_each(|(to, from)| *to = T::from_f64(from.to_f64()));
}

/// Each has this process's n elements, but for the dense matrix, the sums and the pattern.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Array {
    /// The best evaluated point.
    X,
    /// The objective's own gradient there.
    Gradient,
    /// Where the last step arrived. Present with [`Summary::iterate`].
    IterateX,
    /// The gradient there. Present with [`Summary::iterate`].
    IterateGradient,
    /// The direction of a line search that the run ended in. It leads from the last iterate.
    Direction,
    /// A positive diagonal D. The pairs update the inverse Hessian γ·D, or γ·I without it.
    Scaling,
    /// n × 2 elements of `f32`, from which the next D is found. Present with [`Summary::learning`],
    /// and copied in whole rows.
    ScalingSums,
    /// The step of a pair. The oldest is 0.
    S(usize),
    /// The gradient's change over that step. s·y need not be positive.
    Y(usize),
    /// n × n elements of `f64`, row by row. It takes the place of γ·D.
    InverseHessian,
    /// The row and the column of each of the [`Summary::pattern_elements`], as `f64`. It is copied in whole rows.
    Pattern,
}

impl Array {
    /// Those of eight bytes a variable come first, so that a file has each array aligned.
    pub const OPTIONAL: [Self; 7] = [
        Self::Pattern,
        Self::InverseHessian,
        Self::ScalingSums,
        Self::IterateX,
        Self::IterateGradient,
        Self::Direction,
        Self::Scaling,
    ];
}

/// The numbers. All but `n` are the same on every process.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Summary {
    /// The variables that this process holds.
    pub n: usize,
    /// The variables of all processes.
    pub variables: usize,
    pub processes: usize,
    pub element: Element,
    /// f at [`Array::X`].
    pub value: f64,
    /// The error that values of f have been seen to have, or 0.
    pub noise: f64,
    /// Whether a search that compares values alone has failed on this f, or seems about to.
    pub hard_to_search: bool,
    /// The most by which two values of f at one point have been seen to differ, or 0.
    pub scatter: f64,
    /// Whether the run had resumed another, and was cut short before it could take a step.
    pub is_stuck: bool,
    pub counts: Counts,
    /// f at the original start. Its fall since then is the scale on which a kink is judged.
    pub first_value: Option<f64>,
    /// The projected gradient at the original start, to which a relative tolerance refers.
    pub first_gradient: Norms,
    /// Positive and finite: 1 if nothing has been learnt.
    pub gamma: f64,
    pub pairs: usize,
    /// α, if the newest pair is the step s = α·d that arrived at the last iterate.
    pub last_step: Option<f64>,
    /// The step that the search along [`Array::Direction`] was to try next.
    pub next_trial: Option<f64>,
    /// The steps before the last line since the method last restarted.
    pub steps_since_restart: usize,
    /// The last iterate, unless it is the best point.
    pub iterate: Option<Iterate>,
    pub learning: Option<Learning>,
    /// Present if the run had not finished.
    pub patience: Option<Patience>,
    /// Those below the diagonal of a sparse Hessian whose factor was in use.
    pub pattern_elements: usize,
}

impl Summary {
    /// How many elements `array` has, and their type.
    pub fn layout(&self, array: Array) -> (usize, Element) {
        match array {
            Array::InverseHessian => (self.n.saturating_mul(self.n), Element::F64),
            Array::ScalingSums => (self.n.saturating_mul(2), Element::F32),
            Array::Pattern => (self.pattern_elements.saturating_mul(2), Element::F64),
            _ => (self.n, self.element),
        }
    }
}

/// The type of the run's vectors.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Element {
    F32,
    #[default]
    F64,
}

impl Element {
    pub fn of<T: Scalar>() -> Self {
        if T::PRECISION > f64::EPSILON { Self::F32 } else { Self::F64 }
    }

    pub fn bytes(self) -> usize {
        match self {
            Self::F32 => size_of::<f32>(),
            Self::F64 => size_of::<f64>(),
        }
    }

    pub fn precision(self) -> f64 {
        match self {
            Self::F32 => f32::PRECISION,
            Self::F64 => f64::PRECISION,
        }
    }
}

/// As in [`Outcome`](crate::Outcome), since the original start.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Counts {
    pub iterations: usize,
    pub evaluations: usize,
    pub gradient_evaluations: usize,
    pub search_trials: usize,
    pub restarts: usize,
}

impl std::ops::Add for Counts {
    type Output = Self;

    fn add(self, more: Self) -> Self {
        Self {
            iterations: self.iterations.saturating_add(more.iterations),
            evaluations: self.evaluations.saturating_add(more.evaluations),
            gradient_evaluations: self
                .gradient_evaluations
                .saturating_add(more.gradient_evaluations),
            search_trials: self.search_trials.saturating_add(more.search_trials),
            restarts: self.restarts.saturating_add(more.restarts),
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Norms {
    pub max: f64,
    pub euclidean: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Iterate {
    pub value: f64,
    /// Whether its value and gradient were interpolated, not evaluated.
    pub estimated: bool,
}

/// How long the run has waited for f or the gradient to set a new record.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Patience {
    /// f at the last record, and the lowest g·g.
    pub value: f64,
    pub gg: f64,
    /// The steps up to that record, and those after it.
    pub useful_steps: usize,
    pub idle_steps: usize,
}

/// How far the learning of the scaling has come.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Learning {
    /// That by which [`Array::ScalingSums`] are measured.
    pub curvature: f64,
    pub scores: Scores,
}

/// How well three scalings have fitted the recent pairs.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Scores {
    /// Running means of the log₂ of the misfit: of the one in use, of the sums' own, and of none.
    pub in_use: f64,
    pub candidate: f64,
    pub plain: f64,
    /// The pairs that were learnt from.
    pub pairs: usize,
    /// The steps since the scaling last changed, and the next of them to learn from.
    pub steps: usize,
    pub next: usize,
}

/// What a run that has evaluated its start takes from a [`Source`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Adoption {
    /// All of it. The start was [`Array::X`], and f is the same there.
    Resume,
    /// Only the curvature, which may mislead.
    WarmStart,
}
