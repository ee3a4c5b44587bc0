//! The memory that an iteration must stream. Keep this table in step with cg-core's passes.

use crate::solvers::{DEFAULT, MEMORY_11, PAIRS, UNSCALED};
use crate::streaming::Pass;

/// Whether the problem makes the solver adopt a learnt scaling.
#[derive(Clone, Copy, PartialEq)]
pub enum Scaling {
    Idle,
    InUse,
}

pub struct Traffic {
    /// The passes of an iteration that takes its first trial.
    pub iteration: &'static [Pass],
    /// Those of each further call. Where this is empty, further calls count against the solver.
    pub further_call: &'static [Pass],
}

/// Skips the first vectors of the run, reads the next, and reads and writes back those after them.
const fn pass(skipped: usize, read: usize, updated: usize) -> Pass {
    Pass { skipped, read, updated }
}

#[rustfmt::skip]
const TRAFFIC: &[(&str, Scaling, Traffic)] = &[
    // Reads g, g0, d. Reads g and updates d, x. Each further trial reads d and updates x, then reads g, g0, d.
    ("dk", Scaling::Idle, Traffic {
        iteration: &[pass(0, 3, 0), pass(1, 1, 2)],
        further_call: &[pass(2, 1, 1), pass(0, 3, 0)],
    }),
    // Reads g0, d, s, y and interpolates g. Reads g, s, y and updates d, x.
    (UNSCALED, Scaling::Idle, Traffic { iteration: &[pass(0, 4, 1), pass(1, 3, 2)], further_call: &[] }),
    (DEFAULT, Scaling::Idle, Traffic { iteration: &[pass(0, 4, 1), pass(1, 3, 2)], further_call: &[] }),
    // Reads g, d for the slope. The other two passes read the diagonal too, and the last also reads g0. The
    // passes that learn the diagonal count against the solver.
    (DEFAULT, Scaling::InUse, Traffic { iteration: &[pass(4, 2, 0), pass(0, 5, 1), pass(0, 5, 2)], further_call: &[] }),
    // Reads g0, d and the pairs, and interpolates g. Reads g, g0 and the pairs but one, and updates that one, d, x.
    (MEMORY_11, Scaling::Idle, Traffic {
        iteration: &[pass(0, 2 + 2 * PAIRS, 1), pass(0, 2 * PAIRS, 4)],
        further_call: &[],
    }),
];

/// `None` for a solver whose passes are not listed.
pub fn of(solver: &str, scaling: Scaling) -> Option<&'static Traffic> {
    TRAFFIC.iter().find(|row| (row.0, row.1) == (solver, scaling)).map(|row| &row.2)
}

/// The bytes or the time of each part of a [`Traffic`].
#[derive(Clone, Copy)]
pub struct Price {
    iteration: f64,
    further_call: f64,
}

impl Traffic {
    pub fn price(&self, cost: impl Fn(&[Pass]) -> f64) -> Price {
        let further_call = if self.further_call.is_empty() { 0.0 } else { cost(self.further_call) };
        Price { iteration: cost(self.iteration), further_call }
    }
}

impl Price {
    /// That of an iteration that makes `calls` calls on average.
    pub fn at(self, calls: f64) -> f64 {
        self.iteration + (calls - 1.0).max(0.0) * self.further_call
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::streaming::bytes;

    #[test]
    fn further_calls_are_charged_in_proportion() {
        const TRAFFIC: Traffic =
            Traffic { iteration: &[pass(1, 3, 1)], further_call: &[pass(0, 2, 0)] };
        assert_eq!([1.0, 1.5].map(|calls| TRAFFIC.price(bytes).at(calls)), [40.0, 48.0]);
    }
}
