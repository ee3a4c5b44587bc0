//! What a run's line in `runs.csv` warns of.

/// A reason to read a run's result with care.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    SmallChange,
    FlatTail,
    HigherMinimum,
    Imprecise,
    Capped,
}

impl Mark {
    pub const ALL: [Self; 5] =
        [Self::SmallChange, Self::FlatTail, Self::HigherMinimum, Self::Imprecise, Self::Capped];

    pub fn name(self) -> &'static str {
        match self {
            Self::SmallChange => "small-change",
            Self::FlatTail => "flat-tail",
            Self::HigherMinimum => "higher-minimum",
            Self::Imprecise => "imprecise",
            Self::Capped => "capped",
        }
    }

    pub fn meaning(self) -> &'static str {
        match self {
            Self::SmallChange => {
                "Solved only by the test on the change in f: the gradient test is not met."
            }
            Self::FlatTail => {
                "Solved, but the gradient test also holds twice as far from the start, so the point \
                 lies on a plateau."
            }
            Self::HigherMinimum => {
                "Solved, but f is more than 1e-3·max(1, |f|) above the least f at which another \
                 method solved the instance."
            }
            Self::Imprecise => {
                "Failed by a replay's rule on precision, although it met the stop rule."
            }
            Self::Capped => {
                "Cut off by the work cap before the paper's own limit, or left undecided because a rival \
                 was. Profiles count it as a failure."
            }
        }
    }
}
