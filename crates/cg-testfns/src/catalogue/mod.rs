//! The tables of problems, and look-up in them.

mod andrei_arrows;
mod andrei_blocks;
mod andrei_chains;
mod andrei_coupled;
mod andrei_separable;
mod chebyquad;
mod dense;
mod dixmaan;
mod mgh_fixed;
mod mgh_scalable;
mod variants;

use crate::{Collection, Definition, Error};
use cg_core::UnknownName;

/// The names that every table of problems imports.
mod vocabulary {
    pub(super) use crate::Hazard::*;
    pub(super) use crate::Spelling::*;
    pub(super) use crate::definition::Start::{self, *};
    pub(super) use crate::definition::{Definition, Origin, define};
    pub(super) use crate::formula::dual::*;
    pub(super) use crate::formula::{Formula, Pass, formula};
    pub(super) use crate::minimum::{exact, listed, local, rounded};
    pub(super) use crate::sizes::{EVEN, at_least, between, exactly, multiples};

    pub(super) const ANDREI: Origin =
        Origin { collections: &[crate::Collection::Andrei], source: "Andrei (2008)" };

    /// A problem of Moré, Garbow and Hillstrom, which may be in a later collection too.
    macro_rules! mgh {
        ($number:literal $(, $also:ident)?) => {
            Origin {
                collections: &[crate::Collection::Mgh $(, crate::Collection::$also)?],
                source: concat!("Moré, Garbow and Hillstrom (1981), problem ", $number),
            }
        };
    }
    pub(super) use mgh;
}

static TABLES: [&[Definition]; 9] = [
    mgh_fixed::PROBLEMS,
    mgh_scalable::PROBLEMS,
    andrei_separable::PROBLEMS,
    andrei_blocks::PROBLEMS,
    andrei_chains::PROBLEMS,
    andrei_arrows::PROBLEMS,
    andrei_coupled::PROBLEMS,
    dixmaan::PROBLEMS,
    variants::PROBLEMS,
];

/// The ids and names of the functions that Chen, Cao and Yang (2019) use but do not define.
const WITHOUT_FORMULA: [(&str, &str); 3] = [
    ("separable-cubic", "Separable cubic function"),
    ("yang-tridiagonal", "Yang tridiagonal function"),
    ("allgower", "Allgower function"),
];

/// Every problem once, grouped by its first collection.
///
/// ```
/// use cg_testfns::{Hazard, catalogue};
///
/// let unbounded = catalogue().filter(|entry| entry.hazards().contains(&Hazard::UnboundedBelow));
/// assert_eq!((catalogue().count(), unbounded.count()), (149, 10));
/// ```
pub fn catalogue() -> impl Iterator<Item = &'static Definition> + Clone {
    TABLES.iter().copied().flatten()
}

impl Collection {
    /// The problems in this collection.
    pub fn problems(self) -> impl Iterator<Item = &'static Definition> + Clone {
        catalogue().filter(move |definition| definition.collections().contains(&self))
    }
}

impl Definition {
    /// Looks up a problem by its id.
    ///
    /// # Errors
    ///
    /// Returns [`Error::NoFormula`] if a paper names this problem without defining it. Any other
    /// unknown id gives [`Error::UnknownId`], which suggests the problem that has this name in a
    /// paper, or else the most similar id.
    pub fn find(id: &str) -> Result<&'static Self, Error> {
        if let Some(definition) = catalogue().find(|definition| definition.id() == id) {
            return Ok(definition);
        }
        if let Some(&(id, name)) = WITHOUT_FORMULA.iter().find(|(reserved, _)| *reserved == id) {
            return Err(Error::NoFormula { id, name });
        }
        let is_meant = |name: &str| name.eq_ignore_ascii_case(id.trim());
        let meant = catalogue().find(|entry| is_meant(entry.id())).or_else(|| {
            catalogue().find(|entry| entry.spellings().iter().any(|name| is_meant(name.name())))
        });
        Err(Error::UnknownId(match meant {
            Some(definition) => UnknownName::new("problem", id, [definition.id()]),
            None => UnknownName::new("problem", id, catalogue().map(Self::id)),
        }))
    }
}
