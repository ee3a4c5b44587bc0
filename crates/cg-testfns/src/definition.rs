//! One entry of the catalogue.

use crate::formula::Formula;
use crate::minimum::exact;
use crate::{Collection, Hazard, Minimum, Sizes, Spelling};
use std::fmt;

/// An entry of the catalogue: a test function for every valid size, with its starting point and
/// what is known about it.
///
/// To evaluate it at one size, use [`Problem::new`](crate::Problem::new).
pub struct Definition {
    id: &'static str,
    collections: &'static [Collection],
    source: &'static str,
    sizes: Sizes,
    spellings: &'static [Spelling],
    hazards: &'static [Hazard],
    unverified: bool,
    minimum_note: &'static str,
    note: Option<&'static str>,
    pub(crate) start: Start,
    pub(crate) formula: Formula,
    pub(crate) minimum: fn(n: f64) -> Option<Minimum>,
}

/// A standard starting point.
#[derive(Clone, Copy)]
pub(crate) enum Start {
    /// The same value throughout.
    All(f64),
    /// A pattern, repeated and cut to length.
    Repeat(&'static [f64]),
    /// A function of the index, from 1, and the size.
    Indexed(fn(i: f64, n: f64) -> f64),
}

/// Where a problem was published.
pub(crate) struct Origin {
    pub collections: &'static [Collection],
    pub source: &'static str,
}

impl Definition {
    /// The name that [`Problem::new`](crate::Problem::new) takes.
    pub fn id(&self) -> &'static str {
        self.id
    }

    /// The collections that hold the problem, the earliest first. There is at least one.
    pub fn collections(&self) -> &'static [Collection] {
        self.collections
    }

    /// The publication that the problem comes from.
    pub fn source(&self) -> &'static str {
        self.source
    }

    /// The legal numbers of variables.
    pub fn sizes(&self) -> Sizes {
        self.sizes
    }

    /// The problem's names in papers and other collections.
    pub fn spellings(&self) -> &'static [Spelling] {
        self.spellings
    }

    /// The known ways in which the problem can mislead a solver or a comparison. The list may be
    /// incomplete.
    pub fn hazards(&self) -> &'static [Hazard] {
        self.hazards
    }

    /// Whether the formula and starting point are unverified, because no publication or
    /// implementation was found to check them against.
    pub fn is_unverified(&self) -> bool {
        self.unverified
    }

    /// What is known about the minimum, in words. See also
    /// [`Problem::minimum`](crate::Problem::minimum).
    pub fn minimum_note(&self) -> &'static str {
        self.minimum_note
    }

    /// Anything else that a user should know, such as how other sources differ.
    pub fn note(&self) -> Option<&'static str> {
        self.note
    }
}

impl fmt::Debug for Definition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { id, sizes, .. } = self;
        f.debug_struct("Definition").field("id", id).field("sizes", sizes).finish_non_exhaustive()
    }
}

/// A definition that still lacks its function.
pub(crate) struct Heading(Origin, &'static str, Sizes, Start);

pub(crate) const fn define(
    origin: Origin,
    id: &'static str,
    sizes: Sizes,
    start: Start,
) -> Heading {
    Heading(origin, id, sizes, start)
}

impl Heading {
    pub const fn f(self, formula: Formula) -> Definition {
        let Self(Origin { collections, source }, id, sizes, start) = self;
        Definition {
            id,
            collections,
            source,
            sizes,
            spellings: &[],
            hazards: &[],
            unverified: false,
            minimum_note: "not known",
            note: None,
            start,
            formula,
            minimum: |_| None,
        }
    }
}

/// Builders for the catalogue's tables.
impl Definition {
    pub(crate) const fn spelt(self, spellings: &'static [Spelling]) -> Self {
        Self { spellings, ..self }
    }

    pub(crate) const fn beware(self, hazards: &'static [Hazard]) -> Self {
        Self { hazards, ..self }
    }

    pub(crate) const fn unverified(self) -> Self {
        Self { unverified: true, ..self }
    }

    pub(crate) const fn noting(self, note: &'static str) -> Self {
        Self { note: Some(note), ..self }
    }

    /// Records the minimum in words, and as a function of n.
    pub(crate) const fn least(
        self,
        minimum_note: &'static str,
        minimum: fn(f64) -> Option<Minimum>,
    ) -> Self {
        Self { minimum_note, minimum, ..self }
    }

    /// Records a global minimum of zero.
    pub(crate) const fn zero(self, minimum_note: &'static str) -> Self {
        self.least(minimum_note, |_| exact(0.0))
    }

    /// Records that no minimum value is known, and why.
    pub(crate) const fn no_value(self, minimum_note: &'static str) -> Self {
        Self { minimum_note, ..self }
    }
}
