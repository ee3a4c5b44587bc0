//! The warnings that a run can carry in the column `marks` of `runs.csv`.

/// A reason to read a run's result with care.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    SmallChange,
    FlatTail,
    HigherMinimum,
    Imprecise,
    Capped,
    Recovered,
}

impl Mark {
    pub const ALL: [Self; 6] = [
        Self::SmallChange,
        Self::FlatTail,
        Self::HigherMinimum,
        Self::Imprecise,
        Self::Capped,
        Self::Recovered,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::SmallChange => "small-change",
            Self::FlatTail => "flat-tail",
            Self::HigherMinimum => "higher-minimum",
            Self::Imprecise => "imprecise",
            Self::Capped => "capped",
            Self::Recovered => "recovered",
        }
    }

    pub fn meaning(self) -> &'static str {
        match self {
            Self::SmallChange => {
                "The run counts as solved because f changed little in one step. It does not meet the \
                 gradient test."
            }
            Self::FlatTail => {
                "The run counts as solved, but the gradient test also holds at the point twice as far \
                 from the start. So it ended on a plateau, and not at a minimum."
            }
            Self::HigherMinimum => {
                "The run counts as solved, but its f is more than 1e-3·max(1, |f|) above the lowest f at \
                 which another method solved the instance."
            }
            Self::Imprecise => {
                "The run met the stop rule, but the paper's rule on precision counts it as a failure."
            }
            Self::Capped => {
                "The work cap ended the run before the paper's own limit, or its result depends on a \
                 rival that was ended in that way. The profiles count it as a failure."
            }
            Self::Recovered => {
                "The method failed or stalled, and the solver's recovery continued the run. So this is \
                 not the method as it was published. `--no-recovery` turns recovery off."
            }
        }
    }
}
