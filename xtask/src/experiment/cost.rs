//! The measures of a run's cost, and how each paper counts them.

/// What a profile compares.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Cost {
    Iterations,
    Values,
    Gradients,
    Seconds,
}

impl Cost {
    pub const ALL: &[Self] = &[Self::Iterations, Self::Values, Self::Gradients, Self::Seconds];

    /// Its column in `runs.csv`.
    pub fn column(self) -> &'static str {
        match self {
            Self::Iterations => "iterations",
            Self::Values => "nf",
            Self::Gradients => "ng",
            Self::Seconds => "seconds",
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Iterations => "iterations",
            Self::Values => "f evaluations",
            Self::Gradients => "gradients",
            Self::Seconds => "time",
        }
    }

    /// The least that a run can be charged.
    pub fn floor(self) -> f64 {
        if self == Self::Seconds { 1e-6 } else { 1.0 }
    }
}

/// What `iterations` and `nf` count. `ng` is always every gradient computed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Counting {
    Plain,
    /// `nf` counts only the trials of line searches.
    SearchTrials,
    /// The start is iteration 1.
    FromOne,
}

impl Counting {
    pub fn meaning(self) -> &'static str {
        match self {
            Self::Plain => {
                "An iteration is one step. `nf` counts every call of the objective, including the first, \
                 and `ng` counts the calls that computed a gradient."
            }
            Self::SearchTrials => {
                "An iteration is one step. Like the paper's NF, `nf` counts only the trials of the line \
                 search, and not the calls at the start or at an accelerated point. `ng` counts every \
                 gradient."
            }
            Self::FromOne => {
                "Like the paper's Itr, the iterations are the number of steps plus 1. `nf` counts every \
                 call of the objective, including the first, and `ng` counts the calls that computed a \
                 gradient."
            }
        }
    }
}
