//! What a run has learnt, as the engine, a checkpoint in memory and a file all present it.
//!
//! Everything is in the user's own variables, and has a meaning outside the engine.

use cg_core::Scalar;

/// Read piece by piece, so that no second copy of the arrays is needed. No method communicates.
pub(crate) trait Source {
    fn summary(&self) -> Summary;

    /// Whether `array` is present. `X`, `Gradient` and the pairs that the summary counts always are.
    fn has(&self, array: Array) -> bool;

    /// Fills `out` with the elements of a present `array` from `start` on.
    fn copy<T: Scalar>(&self, array: Array, start: usize, out: &mut [T]);
}

/// Each has this process's n elements, but for the dense matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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
    /// The step of a pair. The oldest is 0.
    S(usize),
    /// The gradient's change over that step. s·y need not be positive.
    Y(usize),
    /// n × n elements of `f64`, row by row. It takes the place of γ·D and the pairs' updates.
    InverseHessian,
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
    pub counts: Counts,
    /// The projected gradient at the original start, to which a relative tolerance refers.
    pub first_gradient: Norms,
    /// Positive and finite: 1 if nothing has been learnt.
    pub gamma: f64,
    pub pairs: usize,
    /// α, if the newest pair is the step s = α·d that arrived at the last iterate.
    pub last_step: Option<f64>,
    /// The last iterate, unless it is the best point.
    pub iterate: Option<Iterate>,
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

/// What a run that has evaluated its start takes from a [`Source`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Adoption {
    /// All of it. The start was [`Array::X`], and f is the same there.
    Resume,
    /// Only the curvature, which may mislead.
    WarmStart,
}
