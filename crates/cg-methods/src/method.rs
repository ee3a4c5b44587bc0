//! A named method: one row of the table.

use crate::methods;
use cg_core::{Direction, UnknownName};
use std::fmt::Debug;

/// A published method: a formula with its paper's parameters, under a short id.
///
/// ```
/// use cg_methods::Method;
///
/// assert!(Method::find("hz")?.citation().starts_with("Hager and Zhang (2005)"));
/// assert_eq!(Method::find("ncag").unwrap_err().nearest, "nacg");
/// # Ok::<(), cg_methods::UnknownName>(())
/// ```
#[derive(Debug)]
pub struct Method {
    id: &'static str,
    title: &'static str,
    formula: &'static dyn Formula,
    citation: &'static str,
    unconfirmed: bool,
}

impl Method {
    /// Returns the method with this id. If there is none, the error suggests the most similar id.
    pub fn find(id: &str) -> Result<&'static Self, UnknownName> {
        let found = methods().iter().find(|method| method.id == id);
        found.ok_or_else(|| UnknownName::new("method", id, methods().iter().map(Self::id)))
    }

    /// The short lower-case name, such as `nacg` or `prp+`.
    pub const fn id(&self) -> &'static str {
        self.id
    }

    /// What the method is, in a few words.
    pub const fn title(&self) -> &'static str {
        self.title
    }

    /// Where it was published.
    pub const fn citation(&self) -> &'static str {
        self.citation
    }

    /// Whether the formula is a reconstruction that could not be checked against its source.
    pub const fn is_unconfirmed(&self) -> bool {
        self.unconfirmed
    }

    /// The formula, with its paper's parameters.
    pub fn direction(&self) -> Box<dyn Direction> {
        self.formula.boxed()
    }

    /// The formula's type and parameters, for listings. Not part of the stable API.
    #[doc(hidden)]
    pub fn formula(&self) -> &'static dyn Debug {
        self.formula
    }

    pub(crate) const fn new(
        id: &'static str,
        title: &'static str,
        formula: &'static dyn Formula,
        citation: &'static str,
    ) -> Self {
        Self { id, title, formula, citation, unconfirmed: false }
    }

    pub(crate) const fn unconfirmed(self) -> Self {
        Self { unconfirmed: true, ..self }
    }
}

/// A direction that a static table can hold and hand out copies of.
pub(crate) trait Formula: Debug + Sync {
    fn boxed(&self) -> Box<dyn Direction>;
}

impl<D: Direction + Copy + Debug + 'static> Formula for D {
    fn boxed(&self) -> Box<dyn Direction> {
        Box::new(*self)
    }
}
