//! The solvers that are called with default options, and the four ways in which a run can end: its
//! answer is right or wrong, and it reports a success or a failure.

use crate::race::Contestant;
use crate::team::Python;

pub const OURS: &str = "ours";
pub const SCIPY: &str = "scipy";
pub const MINUIT: &str = "minuit";
pub const CONTESTANTS: [Contestant; 3] = [
    Contestant { id: OURS, name: "`cg_solver.minimize`", python: Python::Package },
    Contestant { id: SCIPY, name: "SciPy L-BFGS-B", python: Python::Peers },
    Contestant { id: MINUIT, name: "MINUIT", python: Python::Peers },
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ending {
    pub right: bool,
    pub success: bool,
}

pub const RIGHT: Ending = Ending { right: true, success: true };
pub const FALSE_SUCCESS: Ending = Ending { right: false, success: true };
pub const ENDINGS: [(&str, Ending); 4] = [
    ("Right, reports success", RIGHT),
    ("Right, reports failure", Ending { right: true, success: false }),
    ("Wrong, reports success", FALSE_SUCCESS),
    ("Wrong, reports failure", Ending { right: false, success: false }),
];

/// The head of a table that counts the endings, and has one more column.
pub fn head(last: &str) -> Vec<&str> {
    [&["Solver"], &ENDINGS.map(|(name, _)| name)[..], &[last]].concat()
}
