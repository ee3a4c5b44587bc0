//! The rules by which verdicts are reached, with their thresholds.

use serde::{Deserialize, Serialize};

/// The confidence level of an interval.
pub const CONFIDENCE: f64 = 0.95;
pub const RESAMPLES: usize = 2000;
/// No interval is computed from fewer functions than this.
pub const FEWEST_FUNCTIONS: usize = 5;
/// The largest allowed difference between our share of the instances and the paper's.
pub const SHARE_TOLERANCE: f64 = 0.05;
/// Rounding can move a share by about this much.
pub const SHARE_MARGIN: f64 = 0.01;
/// Two methods are level if their scores differ by at most this.
pub const LEVEL: f64 = 3.0;
/// A verdict on time needs a score that is at least this far from its threshold.
pub const TIMING_MARGIN: f64 = 2.0;
/// Restarts are rare if they are at most this share of the iterations.
pub const RARE: f64 = 0.1;
/// A count is close to the printed one if their relative difference is at most this.
pub const CELL_TOLERANCE: f64 = 0.1;
/// The share of a table's stable cells that must be that close.
pub const CELL_QUORUM: f64 = 0.8;
/// A cell's stability is tested by moving the start by these multiples of the rounding error.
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

    /// The condition under which a claim counts as reproduced.
    pub fn statement(self) -> String {
        let points = |share: f64| 100.0 * share;
        match self {
            Self::Rank => "Each method that is said to be better has a higher score than each that is \
                said to be worse, throughout the confidence interval."
                .to_owned(),
            Self::Level => {
                format!("The two scores differ by at most {LEVEL} points, throughout the confidence \
                    interval.")
            }
            Self::Lead => "No other profile lies above the method's at any τ in the claimed range, \
                throughout the confidence interval."
                .to_owned(),
            Self::Share => format!(
                "Our share of the paper's instances differs from the paper's share by at most {} \
                 percentage points. If the difference is within {} point of that limit, the claim is \
                 inconclusive. An instance that was not run, or whose replay is unidentified, is allowed \
                 to count either way.",
                points(SHARE_TOLERANCE),
                points(SHARE_MARGIN)
            ),
            Self::Saving => "The method's total cost is lower than its rival's, where each total is over \
                that method's solved runs. The size of the saving and its interval are shown, but not \
                judged."
                .to_owned(),
            Self::Rare => {
                format!("At most {}% of the method's iterations are restarts.", points(RARE))
            }
            Self::Table => format!(
                "At least {}% of the stable cells are close. A cell is one method on one instance. It is \
                 close if each of our counts differs from the printed one by at most {}%, or by 1. It is \
                 stable if moving the start by {} to {} rounding errors changes neither our counts nor \
                 our failure to come near the printed ones. A cell in which both runs fail is left out.",
                points(CELL_QUORUM),
                points(CELL_TOLERANCE),
                NUDGES[0],
                NUDGES[NUDGES.len() - 1]
            ),
        }
    }
}

/// The principles that apply to every rule.
pub fn principles() -> [String; 4] {
    [
        format!(
            "A range in brackets is a {}% confidence interval. It comes from {RESAMPLES} bootstrap \
             resamples of the test functions, with a fixed seed, in which each function keeps all its \
             sizes. A claim is inconclusive if the interval contains both answers, or if there are fewer \
             than {FEWEST_FUNCTIONS} functions. A claim about time is also inconclusive if it is within \
             {TIMING_MARGIN} points of its threshold.",
            100.0 * CONFIDENCE
        ),
        "If we could not identify how a paper ran a rival method, claims about that rival get figures \
         but no verdict, and rankings are scored without it. A claim to first place gets no verdict if \
         our guess at that rival scores higher. An assumed replay confirms or refutes a claim only if \
         the stated set-up agrees with it."
            .to_owned(),
        "The work cap, which limits the calls on large instances, never decides a verdict. A claim is \
         judged on all the sizes that were run if its verdict would be the same however the runs that \
         were cut off had ended. Otherwise it is judged on the sizes that are exempt from the cap, and \
         if there are none it cannot be checked. Each verdict names its sizes."
            .to_owned(),
        "If only some sizes of a printed table are judged, our share or saving is compared with that of \
         the same rows of the table."
            .to_owned(),
    ]
}
