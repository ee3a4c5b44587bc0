//! The rules by which verdicts are reached, with their thresholds.

use serde::{Deserialize, Serialize};

/// The coverage of an interval.
pub const CONFIDENCE: f64 = 0.95;
pub const RESAMPLES: usize = 2000;
/// Fewer functions than this give no interval.
pub const FEWEST_FUNCTIONS: usize = 5;
/// How far a share of instances may lie from the paper's.
pub const SHARE_TOLERANCE: f64 = 0.05;
/// Rounding can move a share by about this much.
pub const SHARE_MARGIN: f64 = 0.01;
/// Scores this close are level.
pub const LEVEL: f64 = 3.0;
/// A verdict on time needs this margin in score.
pub const TIMING_MARGIN: f64 = 2.0;
/// The largest share of iterations that is still rare.
pub const RARE: f64 = 0.1;
/// How far a count may lie from the printed one, as a share of it.
pub const CELL_TOLERANCE: f64 = 0.1;
/// The share of a table's stable cells that must be that close.
pub const CELL_QUORUM: f64 = 0.8;
/// The units of rounding by which a start is moved, to see whether a cell is stable.
pub const NUDGES: [u8; 3] = [1, 2, 3];

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Rule {
    Rank,
    Level,
    Lead,
    Share,
    Saving,
    Rare,
    Table,
}

impl Rule {
    pub const ALL: [Self; 7] =
        [Self::Rank, Self::Level, Self::Lead, Self::Share, Self::Saving, Self::Rare, Self::Table];

    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    /// When a claim counts as reproduced.
    pub fn statement(self) -> String {
        let points = |share: f64| 100.0 * share;
        match self {
            Self::Rank => "Each method said to be better has a higher score than each said to be \
                worse, over the whole interval."
                .to_owned(),
            Self::Level => {
                format!("The two scores differ by at most {LEVEL} points, over the whole interval.")
            }
            Self::Lead => "No other curve lies above the method's at any τ in the range, over the \
                whole interval."
                .to_owned(),
            Self::Share => format!(
                "Our share of the paper's instances is within {} points of the paper's. Within {} point \
                 of that limit it is inconclusive. Instances that were not run, or on which a replay is \
                 unidentified, could go either way.",
                points(SHARE_TOLERANCE),
                points(SHARE_MARGIN)
            ),
            Self::Saving => "The method's total cost is the lower, each total being over the runs \
                that were solved. The size and its interval are shown, and not judged."
                .to_owned(),
            Self::Rare => {
                format!("At most {}% of the method's iterations are restarts.", points(RARE))
            }
            Self::Table => format!(
                "At least {}% of the stable cells are close: each of our counts is within {}% or 1 of \
                 the printed one. A cell is stable if our counts, or our failure to come near the \
                 printed ones, survive moving the start by {} to {} units of rounding. A cell in \
                 which both runs fail has no count, and is left out.",
                points(CELL_QUORUM),
                points(CELL_TOLERANCE),
                NUDGES[0],
                NUDGES[NUDGES.len() - 1]
            ),
        }
    }
}

/// What holds for every rule.
pub fn principles() -> [String; 4] {
    [
        format!(
            "A figure in brackets is a {}% interval from {RESAMPLES} seeded resamples of the functions, \
             each with all its sizes. If it holds both answers, the claim is inconclusive. So is one \
             on fewer than {FEWEST_FUNCTIONS} functions, or on time within {TIMING_MARGIN} points of \
             its threshold.",
            100.0 * CONFIDENCE
        ),
        "A rival whose set-up is unidentified gets figures and no verdict, and ranks are scored \
         without it; a first place is withheld if it scores higher. An assumed replay confirms or refutes a claim only if the stated set-up agrees."
            .to_owned(),
        "The work cap decides no verdict. A claim is judged on all the sizes that were run if its verdict \
         is the same however the runs that were cut off might have ended. Otherwise it is judged on the \
         sizes that are exempt from the cap, and if there are none it cannot be checked. Each verdict \
         names its sizes."
            .to_owned(),
        "On part of a printed table's sizes, a share or a saving is set against the same rows of that table."
            .to_owned(),
    ]
}
