//! The result of a line search.

/// The step that a search chose.
///
/// If the search did not end as [`End::Accepted`], this is the lowest finite point that it
/// evaluated, with preference for those that have sufficient decrease. If no value was below φ(0),
/// it is α = 0 with the starting value and slope.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Step {
    /// The step length α.
    pub alpha: f64,
    /// φ(α).
    pub value: f64,
    /// φ′(α), if the search knows it.
    pub slope: Option<f64>,
    /// How many times the line was evaluated.
    pub evaluations: usize,
    /// The conditions that hold at α.
    pub met: Conditions,
    /// Why the search ended.
    pub end: End,
}

impl Step {
    /// Builds the result of a search of your own.
    pub fn new(
        alpha: f64,
        value: f64,
        slope: Option<f64>,
        evaluations: usize,
        met: Conditions,
        end: End,
    ) -> Self {
        Self { alpha, value, slope, evaluations, met, end }
    }
}

/// Which inequalities hold at a step, with the search's own c1 and c2.
///
/// All are false by default, and at α = 0. A condition on φ′(α) is false if the search did not
/// evaluate the slope.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Conditions {
    /// The sufficient decrease (Armijo) condition, φ(α) ≤ R + c1·α·φ′(0) + noise.
    pub decrease: bool,
    /// The curvature condition, φ′(α) ≥ c2·φ′(0).
    pub curvature: bool,
    /// The strong curvature condition, |φ′(α)| ≤ c2·|φ′(0)|.
    pub strong_curvature: bool,
    /// Hager and Zhang's approximate decrease condition: φ′(α) ≤ (2·c1 − 1)·φ′(0) and
    /// φ(α) ≤ φ(0) + ε·|φ(0)| + noise. ε is 0 for a search without that parameter.
    pub approximate_decrease: bool,
}

impl Conditions {
    /// Whether both `decrease` and `curvature` hold.
    pub fn wolfe(&self) -> bool {
        self.decrease && self.curvature
    }

    /// Whether both `decrease` and `strong_curvature` hold.
    pub fn strong_wolfe(&self) -> bool {
        self.decrease && self.strong_curvature
    }
}

/// Why a search ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum End {
    /// The step satisfies the search's conditions. It is the last point that was evaluated.
    Accepted,
    /// φ still descends at `max_step`, with sufficient decrease. The step is `max_step`, unless an
    /// earlier trial was lower by more than the noise.
    MaxStep,
    /// The bracket or the step shrank to rounding level, or the bracket closed on an interval in
    /// which no step satisfies both conditions.
    Collapsed,
    /// The search used all of its trials.
    TrialLimit,
}
