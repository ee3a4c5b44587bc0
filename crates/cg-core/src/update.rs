//! What a direction formula is, and what it returns.

use crate::{Pairs, Products};
use std::fmt;

/// A rule for the next search direction: a pure function of inner products.
///
/// Any closure `Fn(&Products) -> Update` implements this trait. Implement it yourself only if the
/// rule needs to keep (s, y) pairs.
///
/// ```
/// use cg_core::{Direction, Products, Update};
///
/// fn fletcher_reeves(p: &Products) -> Update {
///     Update::beta(p.gg / p.g0g0)
/// }
/// assert_eq!(fletcher_reeves.memory(), 0);
/// ```
///
/// A formula needs no safeguards. If its result is not a finite descent direction, the solver uses
/// −g instead.
pub trait Direction: Send + Sync {
    /// The coefficients of the next direction. Terms in kept pairs are added through `pairs`.
    fn update(&self, p: &Products, pairs: &mut Pairs) -> Update;

    /// How many (s, y) pairs the rule may keep at once.
    fn memory(&self) -> usize {
        0
    }

    /// The solver calls this as each run begins. Not part of the stable API.
    #[doc(hidden)]
    fn begin_run(&self) {}
}

impl<F: Fn(&Products) -> Update + Send + Sync> Direction for F {
    fn update(&self, p: &Products, _: &mut Pairs) -> Update {
        self(p)
    }
}

impl Direction for Box<dyn Direction> {
    fn update(&self, p: &Products, pairs: &mut Pairs) -> Update {
        (**self).update(p, pairs)
    }

    fn memory(&self) -> usize {
        (**self).memory()
    }
}

/// The next direction, as coefficients of the new gradient g, the old direction d and y = g − g0.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Update {
    /// The coefficient of g.
    pub g: f64,
    /// The coefficient of d. Since s = αd, a term `b·s` in a formula adds `b·α` to it.
    pub d: f64,
    /// The coefficient of y.
    pub y: f64,
    /// The case of the formula that applied.
    pub branch: Branch,
    /// Whether the direction is scaled like a Newton step, so that the line search should try α = 1
    /// first.
    pub scaled: bool,
}

impl Update {
    /// The direction `a·g + b·d + c·y`.
    pub const fn new(a: f64, b: f64, c: f64) -> Self {
        Self { g: a, d: b, y: c, branch: Branch::Main, scaled: false }
    }

    /// The direction `−g + β·d`.
    pub const fn beta(beta: f64) -> Self {
        Self::new(-1.0, beta, 0.0)
    }

    /// The direction `−g`, counted as a restart.
    pub const fn restart() -> Self {
        Self::beta(0.0).with_branch(Branch::Restart)
    }

    /// Names the case of the formula, for traces and the count of restarts.
    #[must_use]
    pub const fn with_branch(mut self, branch: Branch) -> Self {
        self.branch = branch;
        self
    }

    /// Sets [`Self::scaled`].
    #[must_use]
    pub const fn with_unit_step(mut self) -> Self {
        self.scaled = true;
        self
    }
}

/// How a direction was formed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Branch {
    /// The first direction, −g.
    Start,
    /// The formula's usual case.
    Main,
    /// The formula's lower bound on β was applied.
    Floor,
    /// Another case of the formula, by name.
    Case(&'static str),
    /// The formula, or a restart rule, chose to restart.
    Restart,
    /// The direction is −g, because the formula gave no descent direction, its line search failed,
    /// or it was taking a long series of tiny steps (jamming).
    Fallback,
}

impl Branch {
    /// Whether this counts as a restart.
    pub const fn is_restart(self) -> bool {
        matches!(self, Self::Restart | Self::Fallback)
    }
}

impl fmt::Display for Branch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Start => "start",
            Self::Main => "main",
            Self::Floor => "floor",
            Self::Case(name) => name,
            Self::Restart => "restart",
            Self::Fallback => "fallback",
        })
    }
}
