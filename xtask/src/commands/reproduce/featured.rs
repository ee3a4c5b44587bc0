//! The profiles at the top of the page and of the manual. They are those of Jiang et al., whose
//! identified replay ranks the same methods on the same problems as the stated set-up does.

use super::evidence::{Evidence, Rerun};
use crate::experiment::Cost;
use crate::judge::sizes::describe;
use crate::papers::Paper;
use crate::report::plot::Figure;

pub const CAPTION: &str = "Performance profiles of the iterations of the five methods of Jiang et al., \
    with the faulty line search that gives their printed counts, and with a correct one. A higher curve \
    is better.";

/// The profiles, or none for any other paper. They show only the sizes at which no run was cut off.
pub fn profiles(paper: &Paper, evidence: &Evidence) -> Vec<Figure> {
    let (Some(replay), "jiang2022") = (&evidence.replay, paper.id) else { return Vec::new() };
    let draw = |(way, rerun): (&str, &Rerun)| {
        let results = rerun.results.exempt();
        let table = &results.tables()[0];
        let sizes = describe(&table.group.instances, &evidence.whole.groups[0].instances);
        table.panels(Cost::Iterations, &format!("{way}: {sizes}"))
    };
    [("As the authors ran it", replay), ("As stated", &evidence.stated)]
        .into_iter()
        .flat_map(draw)
        .collect()
}
