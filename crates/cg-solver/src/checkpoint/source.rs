//! The common interface to a run's state, whether it is in the engine, in a checkpoint in memory or
//! in a file.
//!
//! Everything is in the user's own variables, and has a meaning outside the engine.

use super::journal::Journal;
use cg_core::Scalar;

/// The state of a run. Arrays are read piece by piece, so that no second copy is needed. No method
/// communicates with other processes.
pub(crate) trait Source {
    fn summary(&self) -> Summary;

    /// Whether `array` is present. `X`, `Gradient` and the pairs that the summary counts always
    /// are.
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

    /// The results of the calls that led to the saved state.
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

/// The arrays of a source. Each has this process's n elements, except the dense matrix, the sums
/// and the pattern.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Array {
    /// The best evaluated point.
    X,
    /// The objective's own gradient there.
    Gradient,
    /// The last iterate. Present with [`Summary::iterate`].
    IterateX,
    /// The gradient there. Present with [`Summary::iterate`].
    IterateGradient,
    /// The direction of the line search during which the run stopped. The line starts at the last
    /// iterate.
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
    /// The row and the column of each of the [`Summary::pattern_elements`], as `f64`. It is copied
    /// in whole rows.
    Pattern,
}

impl Array {
    /// Arrays with eight-byte elements or rows come first, so that every array in a file is
    /// aligned.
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

/// The scalar part of a checkpoint. Every field but `n` is the same on every process.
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
    /// f at the original start. The decrease since then sets the scale of the tests for a minimum
    /// and a kink.
    pub first_value: Option<f64>,
    /// The projected gradient at the original start, to which a relative tolerance refers.
    pub first_gradient: Norms,
    /// The factor γ in the initial inverse Hessian γ·D. It is positive and finite, and 1 if nothing
    /// has been learnt.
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
    /// The number of elements below the diagonal of the sparse Hessian, if its factor was in use.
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

/// How long the run has gone without progress, which is a clear decrease in f or in the gradient.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Patience {
    /// f at the last progress, and the lowest g·g.
    pub value: f64,
    pub gg: f64,
    /// The steps up to the last progress, and those after it.
    pub useful_steps: usize,
    pub idle_steps: usize,
}

/// The state of the learning of the scaling.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Learning {
    /// The reference curvature that [`Array::ScalingSums`] are relative to.
    pub curvature: f64,
    pub scores: Scores,
}

/// How well three scalings have fitted the recent pairs.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Scores {
    /// Running means of the log₂ of the misfit, for the scaling in use, the candidate that the sums
    /// give, and no scaling.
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
    /// Everything. The run has started at [`Array::X`], and found the saved value of f there.
    Resume,
    /// Only the curvature, which may not fit the new problem.
    WarmStart,
}
