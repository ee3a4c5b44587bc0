//! The profiles that open the page and the manual: the one case in which an identified replay and a
//! sound search rank the same methods on the same problems.

use super::evidence::{Evidence, Rerun};
use crate::experiment::Cost;
use crate::judge::sizes::describe;
use crate::papers::Paper;
use crate::report::plot::Figure;

pub const CAPTION: &str = "Iterations of the five methods of Jiang et al., on the faulty search that \
    gives their printed counts and on a sound one. A higher curve is better.";

/// None, unless `paper` is the one. They show only sizes on which no run was capped.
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
