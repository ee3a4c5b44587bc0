//! What the catalogue records about a problem besides its mathematics.

use std::fmt;

/// A published set of problems.
///
/// ```
/// use cg_testfns::Collection;
///
/// assert_eq!(Collection::Mgh.problems().count(), 35);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Collection {
    /// The 35 problems of Moré, Garbow and Hillstrom (1981).
    Mgh,
    /// 100 problems of Andrei (2008), six of which are also in [`Self::Mgh`].
    Andrei,
    /// The 11 CUTEst problems that differ from their namesakes in [`Self::Andrei`].
    Cutest,
    /// The 6 forms peculiar to the MATLAB set of Jiang, Liao, Yin and Jian (2022).
    Jiang,
    /// The 3 problems that belong to none of the others.
    Other,
}

impl Collection {
    /// Every collection, in the order of the catalogue.
    pub const ALL: &[Self] = &[Self::Mgh, Self::Andrei, Self::Cutest, Self::Jiang, Self::Other];

    /// A short lower-case name, such as `mgh`.
    pub fn id(self) -> &'static str {
        match self {
            Self::Mgh => "mgh",
            Self::Andrei => "andrei",
            Self::Cutest => "cutest",
            Self::Jiang => "jiang",
            Self::Other => "other",
        }
    }
}

impl fmt::Display for Collection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.id())
    }
}

impl std::str::FromStr for Collection {
    type Err = cg_core::UnknownName;

    fn from_str(id: &str) -> Result<Self, Self::Err> {
        let all = Self::ALL.iter().copied();
        let found = all.clone().find(|collection| collection.id() == id);
        found.ok_or_else(|| Self::Err::new("collection", id, all.map(Self::id)))
    }
}

/// The name that a problem has in a paper or another collection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Spelling {
    /// In Andrei (2008), where it is not evident from the id.
    Andrei(&'static str),
    /// In Arzuka, Abu Bakar and Leong (2016).
    Arzuka(&'static str),
    /// In Chen, Cao and Yang (2019).
    Chen(&'static str),
    /// In CUTEst. The problem's note gives any difference in start, parameters or bounds.
    Cutest(&'static str),
    /// In Jiang, Liao, Jian and Wu (2022).
    Jiang(&'static str),
}

impl Spelling {
    /// The name as printed, misprints included.
    pub fn name(self) -> &'static str {
        self.parts().1
    }

    fn parts(self) -> (&'static str, &'static str) {
        match self {
            Self::Andrei(name) => ("Andrei", name),
            Self::Arzuka(name) => ("Arzuka", name),
            Self::Chen(name) => ("Chen", name),
            Self::Cutest(name) => ("CUTEst", name),
            Self::Jiang(name) => ("Jiang", name),
        }
    }
}

impl fmt::Display for Spelling {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (user, name) = self.parts();
        f.pad(&format!("{user}: {name}"))
    }
}

/// A known way in which a problem can mislead a solver, or a comparison of solvers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Hazard {
    /// f is unbounded below, so a long step can leave the basin of the local minimum for good.
    UnboundedBelow,
    /// No minimiser is within reach of the start.
    Unsolvable,
    /// The gradient vanishes on a plateau, so a small gradient does not mean a minimiser.
    FlatTail,
    /// A run may end at a stationary point above the lowest, so correct solvers can disagree on f.
    LocalMinima,
    /// f is infinite or NaN at trial points of moderate size.
    Overflow,
    /// Rounding errors in f hide the final decreases, so line searches that compare values stall
    /// early.
    NoisyValue,
    /// Rounding can keep the gradient norm above 1e-6, even at the minimiser.
    NoisyGradient,
    /// A gradient method needs a number of iterations proportional to n.
    ManyIterations,
    /// At some sizes the gradient norm is below 1e-6 at the start.
    FlatStart,
    /// An evaluation takes O(n²) time, and allocates.
    QuadraticCost,
}

impl fmt::Display for Hazard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::UnboundedBelow => "unbounded below",
            Self::Unsolvable => "unsolvable",
            Self::FlatTail => "flat tail",
            Self::LocalMinima => "local minima",
            Self::Overflow => "overflow",
            Self::NoisyValue => "noisy value",
            Self::NoisyGradient => "noisy gradient",
            Self::ManyIterations => "many iterations",
            Self::FlatStart => "flat start",
            Self::QuadraticCost => "quadratic cost",
        })
    }
}
