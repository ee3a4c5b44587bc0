//! Compares a paper's own method with our default. The cost is the number of gradients, since that is
//! the only cost that all the papers count in the same way.

use super::evidence::Evidence;
use crate::experiment::{Cost, Group, Mark, Record, Results, Stop, Table};
use crate::judge::Margin;
use crate::judge::claim::Verdict;
use crate::judge::sizes::describe;
use crate::papers::Paper;
use anyhow::Result;
use serde::{Deserialize, Serialize};

#[derive(Deserialize, Serialize)]
pub struct Duel {
    pub preference: Preference,
    /// The sizes that the preference holds for.
    pub sizes: String,
    /// The figures, from the sizes at which no run was cut off, since such a run would count as a
    /// failure.
    pub figures: String,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq, Serialize)]
pub enum Preference {
    Default,
    Champion,
    Neither,
    /// The answer depends on how the runs that were cut off would have ended.
    Open,
}

impl Duel {
    /// The preference is judged on the same sizes as a claim would be.
    pub fn new(paper: &Paper, evidence: &Evidence) -> Result<Self> {
        let on = |stated: &Results, default: &Results| -> Result<(Self, bool)> {
            let (stated, default) = (&stated.tables()[0], &default.tables()[0]);
            let k = stated.position(paper.champion)?;
            let methods = vec![stated.group.methods[k].clone(), default.group.methods[0].clone()];
            let runs = vec![stated.runs[k].clone(), default.runs[0].clone()];
            let pair = Table { group: &Group { methods, ..stated.group.clone() }, runs };
            let sizes = describe(&pair.group.instances, &evidence.whole.groups[0].instances);
            let (preference, figures) =
                (preference(&pair, &evidence.whole.stop), figures(&pair, &sizes));
            Ok((Self { preference, sizes, figures }, pair.is_cut()))
        };
        let (stated, default) = (&evidence.stated.results, &evidence.default);
        let ((all, is_cut), (exempt, _)) =
            (on(stated, default)?, on(&stated.exempt(), &default.exempt())?);
        Ok(match all.preference {
            Preference::Open => exempt,
            _ if is_cut => Self { figures: exempt.figures, ..all },
            _ => all,
        })
    }

    /// The answer to the question "Prefer our default?"
    pub fn answer(&self) -> &'static str {
        match self.preference {
            Preference::Default => "yes",
            Preference::Champion => "no",
            Preference::Neither => "no clear winner",
            Preference::Open => "cannot be checked",
        }
    }
}

/// `pair` has the paper's method first, and our default second.
fn preference(pair: &Table, stop: &Stop) -> Preference {
    let leads = [0, 1].map(|k| {
        let lead = Margin::of(pair, &[0, 1], Cost::Gradients, |p| p.score(k) - p.score(1 - k));
        Margin::verdict(&[lead], |lead| lead > 0.0)
    });
    let short = stopped_short(pair);
    let wins = |k: usize| leads[k] == Verdict::Reproduced && short[k] <= short[1 - k];
    let could_stop_short = pair.is_cut() && stop.small_change.is_some();
    if could_stop_short || leads.contains(&Verdict::CannotBeChecked) {
        Preference::Open
    } else if wins(1) {
        Preference::Default
    } else if wins(0) {
        Preference::Champion
    } else {
        Preference::Neither
    }
}

fn figures(pair: &Table, sizes: &str) -> String {
    let (name, instances, both) = (pair.label(0), pair.group.instances.len(), solved_by_both(pair));
    let [theirs, ours] = [0, 1].map(|k| pair.count(k, |run| run.solved));
    let mut text = format!(
        "Of {instances} instances ({sizes}), {name} solves {theirs} and our default {ours}"
    );
    if !both.is_empty() {
        let logs = both.iter().map(|[a, b]| (a.ng as f64 / b.ng as f64).ln());
        let ratio = (logs.sum::<f64>() / both.len() as f64).exp();
        text += &format!(". Where both succeed, {name} needs {ratio:.1} times as many gradients");
    }
    if let [theirs, ours] = stopped_short(pair)
        && theirs + ours > 0
    {
        text += &format!(
            ". It stops early at a higher f on {theirs} of those, and our default on {ours}"
        );
    }
    text + "."
}

/// For each method, the number of runs that stopped on a small change in f, at a higher f than the
/// other method reached. That stop test makes a slowly converging method look cheap.
fn stopped_short(pair: &Table) -> [usize; 2] {
    let short = |run: &Record, other: &Record| run.is(Mark::SmallChange) && run.ends_above(other.f);
    let both = solved_by_both(pair);
    [0, 1].map(|k| both.iter().filter(|runs| short(runs[k], runs[1 - k])).count())
}

fn solved_by_both<'a>(pair: &Table<'a>) -> Vec<[&'a Record; 2]> {
    let runs = pair.runs[0].iter().zip(&pair.runs[1]).map(|(&a, &b)| [a, b]);
    runs.filter(|[a, b]| a.solved && b.solved).collect()
}
