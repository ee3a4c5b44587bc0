//! Choosing between the model and a restart.

use crate::Restart;
use cg_core::{Branch, Products};

/// Powell's test restarts when |g·g0| > `POWELL_THRESHOLD`·g·g.
const POWELL_THRESHOLD: f64 = 0.2;

/// Where the next direction comes from.
#[derive(Clone, Copy)]
pub(in crate::engine) enum Choice {
    Model,
    Steepest(Branch),
    /// Restart along −g after jamming, and forget the previous step length.
    Unjam,
}

pub(in crate::engine) struct Restarts {
    restart: Restart,
    /// A formula that never restarts can *jam*, taking a long series of tiny steps (Powell 1977).
    /// It is restarted after this many steps, which is far more than a healthy run needs.
    jammed_after: usize,
    /// Set if the next direction is −g whatever the formula says.
    forced: Option<Branch>,
}

impl Restarts {
    pub fn new(restart: Restart, unjams: bool, variables: usize) -> Self {
        let jammed_after = if unjams { 200 + 10 * variables } else { usize::MAX };
        Self { restart, jammed_after, forced: None }
    }

    /// Makes the next direction −g.
    pub fn force(&mut self, branch: Branch) {
        self.forced = Some(branch);
    }

    /// Makes the next direction −g, unless it is so already for another reason.
    pub fn restart(&mut self) {
        self.forced.get_or_insert(Branch::Restart);
    }

    /// Leaves the next direction to the formula.
    pub fn release(&mut self) {
        self.forced = None;
    }

    #[inline]
    pub fn is_forced(&self) -> bool {
        self.forced.is_some()
    }

    #[inline]
    pub fn choose(&mut self, p: &Products) -> Choice {
        let due = match self.restart {
            Restart::Never => false,
            Restart::Powell => p.gg0().abs() > POWELL_THRESHOLD * p.gg,
            Restart::Every(steps) => p.steps_since_restart >= steps,
        };
        match self.forced.take() {
            Some(branch) => Choice::Steepest(branch),
            None if due => Choice::Steepest(Branch::Restart),
            None if p.steps_since_restart > self.jammed_after => Choice::Unjam,
            None => Choice::Model,
        }
    }
}
