//! Known minimum values.

/// A known minimum value of a problem at one size.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Minimum {
    /// The value of f.
    pub value: f64,
    /// Whether this is the global minimum or only a local one.
    pub scope: Scope,
    /// True if the value has a closed form. False if it was found numerically and rounded to six or
    /// seven digits, so that a solver may reach a slightly lower value.
    pub exact: bool,
}

/// Whether a [`Minimum`] is the lowest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Scope {
    /// The least value of f or, if not exact, the least known. The start need not lead to it: see
    /// [`Hazard::LocalMinima`](crate::Hazard::LocalMinima).
    Global,
    /// Only the local minimum that the standard start leads to.
    Local,
}

/// A global minimum in closed form.
pub(crate) fn exact(value: f64) -> Option<Minimum> {
    Some(Minimum { value, scope: Scope::Global, exact: true })
}

/// A global minimum that was found numerically.
pub(crate) fn rounded(value: f64) -> Option<Minimum> {
    Some(Minimum { value, scope: Scope::Global, exact: false })
}

/// Rounded global minima that are known only at the sizes in `table`.
pub(crate) fn listed(n: f64, table: &[(u32, f64)]) -> Option<Minimum> {
    table.iter().find(|(size, _)| f64::from(*size) == n).and_then(|&(_, value)| rounded(value))
}

/// Demotes a minimum to the local one that the start leads to.
pub(crate) fn local(minimum: Option<Minimum>) -> Option<Minimum> {
    minimum.map(|minimum| Minimum { scope: Scope::Local, ..minimum })
}
