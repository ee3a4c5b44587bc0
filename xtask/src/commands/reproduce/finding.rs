//! Judges each claim on the paper's own table, on the replay and on the stated set-up.

use super::evidence::{Evidence, Rerun};
use crate::experiment::{Results, Study, Table};
use crate::judge::Agreement;
use crate::judge::claim::{Claim, Obstacle, Verdict};
use crate::judge::sizes::describe;
use crate::papers::{Paper, Standing};
use anyhow::Result;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Way {
    Table,
    Replay,
    Stated,
}

impl Way {
    pub const ALL: [Self; 3] = [Self::Table, Self::Replay, Self::Stated];

    pub fn name(self) -> &'static str {
        match self {
            Self::Table => "own table",
            Self::Replay => "replay",
            Self::Stated => "as stated",
        }
    }

    pub fn meaning(self) -> &'static str {
        match self {
            Self::Table => "The counts that the paper itself prints. Nothing is run.",
            Self::Replay => {
                "Our reconstruction of the program that the authors ran, including its faults. It is \
                 called identified if it gives counts that the paper prints, and assumed if no printed \
                 count can test it."
            }
            Self::Stated => {
                "The methods as the paper describes them, with correct line searches and correct test \
                 problems. This is what a user of the library gets."
            }
        }
    }

    /// Why a paper may not be judged in this way.
    pub fn absence(self) -> &'static str {
        if self == Self::Table { "no table printed" } else { "set-up unknown" }
    }

    pub fn claims_file(self) -> &'static str {
        match self {
            Self::Table => "table-claims.csv",
            Self::Replay => "replay-claims.csv",
            Self::Stated => "claims.csv",
        }
    }
}

#[derive(Deserialize, Serialize)]
pub struct Finding {
    pub table: Option<Claim>,
    pub replay: Option<Claim>,
    pub stated: Claim,
}

impl Finding {
    /// A claim is judged on all the sizes that were run. If the runs that were cut off could change
    /// its verdict, it is judged on the sizes that are exempt from the cap.
    pub fn all(paper: &Paper, evidence: &Evidence) -> Result<Vec<Self>> {
        let judge = Judge { paper, whole: &evidence.whole };
        let printed = paper.printed.map(|printed| printed.results(&evidence.whole));
        let table = printed.map(|results| judge.claims(&results?, None)).transpose()?;
        let all = judge.findings(evidence, &table, |results| results.restricted(|_| true))?;
        let exempt = judge.findings(evidence, &table, Results::exempt)?;
        let merge = |(all, exempt): (Self, Self)| Self {
            replay: all.replay.zip(exempt.replay).map(|(all, exempt)| widest(all, exempt)),
            stated: widest(all.stated, exempt.stated),
            table: all.table,
        };
        Ok(all.into_iter().zip(exempt).map(merge).collect())
    }

    pub fn get(&self, way: Way) -> Option<&Claim> {
        match way {
            Way::Table => self.table.as_ref(),
            Way::Replay => self.replay.as_ref(),
            Way::Stated => Some(&self.stated),
        }
    }
}

/// The claims of `findings` that were judged in this way.
pub fn judged(findings: &[Finding], way: Way) -> Vec<&Claim> {
    findings.iter().filter_map(|finding| finding.get(way)).collect()
}

/// The ways in which some claim was judged.
pub fn ways(findings: &[Finding]) -> Vec<Way> {
    Way::ALL.into_iter().filter(|&way| !judged(findings, way).is_empty()).collect()
}

struct Judge<'a> {
    paper: &'a Paper,
    whole: &'a Study,
}

impl Judge<'_> {
    /// Judges the claims on the runs that `select` keeps. `table` holds the verdicts on the paper's own
    /// table.
    fn findings(
        &self,
        evidence: &Evidence,
        table: &Option<Vec<Claim>>,
        select: fn(&Results) -> Results,
    ) -> Result<Vec<Finding>> {
        let claims = |rerun: &Rerun| self.claims(&select(&rerun.results), rerun.agreement.as_ref());
        let replay = evidence.replay.as_ref().map(claims).transpose()?;
        let assumed =
            self.paper.replay.iter().any(|replay| replay.standing != Standing::Identified);
        let finding = |stated: Claim| {
            let [table, replay] = [table, &replay].map(|claims| {
                claims.iter().flatten().find(|claim| claim.claim == stated.claim).cloned()
            });
            let replay =
                replay.map(|claim| if assumed { if_confirmed(claim, &stated) } else { claim });
            Finding { table, replay, stated }
        };
        Ok(claims(&evidence.stated)?.into_iter().map(finding).collect())
    }

    /// The claims about the groups in `results`, followed by the claims that our counts match the
    /// printed ones.
    fn claims(&self, results: &Results, agreement: Option<&Agreement>) -> Result<Vec<Claim>> {
        let (tables, mut claims) = (results.tables(), Vec::new());
        let mut add = |table: &Table, found: Vec<Claim>| {
            let whole = self.whole.groups.iter().find(|group| group.id == table.group.id);
            let sizes = describe(&table.group.instances, &whole.unwrap_or(table.group).instances);
            claims.extend(found.into_iter().map(|claim| Claim { sizes: sizes.clone(), ..claim }));
        };
        for (group, judge) in self.paper.claims {
            if let Some(table) = tables.iter().find(|table| table.group.id == *group) {
                add(table, judge(table)?);
            }
        }
        if let (Some(printed), Some(agreement)) = (&self.paper.printed, agreement) {
            for methods in printed.columns {
                add(&tables[0], vec![agreement.claim(&tables[0], printed.name, methods)?]);
            }
        }
        Ok(claims)
    }
}

/// The claim as judged on `all` sizes, or on the `exempt` sizes if the work cap prevents a verdict on
/// all. The choice does not depend on whether the claim is reproduced.
fn widest(all: Claim, exempt: Claim) -> Claim {
    match (all.obstacle, exempt.obstacle) {
        // The exempt sizes may lack a verdict for a reason that does not apply to the larger ones, such
        // as an empty list. So keep the claim on all sizes, and add that reason to it.
        (Some(Obstacle::Cap), None) if exempt.verdict == Verdict::CannotBeChecked => {
            all.noting(&format!("The uncapped sizes give no verdict either. {}", exempt.remark))
        }
        (Some(Obstacle::Cap), _) => exempt,
        _ => all,
    }
}

/// Withholds the verdict of an assumed replay unless the stated set-up gives the same one.
fn if_confirmed(assumed: Claim, stated: &Claim) -> Claim {
    let found = assumed.verdict;
    if !found.is_firm() || found == stated.verdict {
        return assumed;
    }
    let obstacle = stated.obstacle.or(Some(Obstacle::Assumption(found)));
    Claim { obstacle, ..assumed.found(Verdict::CannotBeChecked) }.noting(&format!(
        "It {} on the assumed set-up, but the stated one does not confirm that.",
        found.verb()
    ))
}

#[cfg(test)]
mod tests {
    use super::Verdict::*;
    use super::*;
    use crate::judge::rule::Rule;

    fn claim(verdict: Verdict) -> Claim {
        Claim::new(Rule::Rank, String::new(), "", String::new()).found(verdict)
    }

    #[test]
    fn an_assumed_replay_needs_the_stated_set_up_to_agree() {
        let verdict = |replay, stated| if_confirmed(claim(replay), &claim(stated)).verdict;
        assert_eq!(verdict(NotReproduced, NotReproduced), NotReproduced);
        assert_eq!(verdict(Reproduced, Inconclusive), CannotBeChecked);
        assert_eq!(verdict(Inconclusive, Reproduced), Inconclusive);
        // The two are then compared on the exempt sizes.
        let waiting = if_confirmed(claim(Reproduced), &claim(Reproduced).left_to_the_cap());
        assert_eq!((waiting.verdict, waiting.obstacle), (CannotBeChecked, Some(Obstacle::Cap)));
    }

    #[test]
    fn the_exempt_sizes_are_used_only_where_the_cap_is_in_the_way() {
        for exempt in [Reproduced, NotReproduced, Inconclusive] {
            for all in Verdict::ALL {
                assert_eq!(widest(claim(all), claim(exempt)).verdict, all);
            }
            assert_eq!(widest(claim(Reproduced).left_to_the_cap(), claim(exempt)).verdict, exempt);
        }
    }
}
