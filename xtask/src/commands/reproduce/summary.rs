//! What is said of a paper in brief. Every word of judgement comes from the runs.

use super::duel::Duel;
use super::evidence::{Evidence, Rerun};
use super::finding::{Finding, Way};
use crate::judge::Cell;
use crate::judge::claim::{Claim, Obstacle, Verdict};
use crate::papers::{Headline, Paper, Standing};
use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

/// The columns of the table that opens every report.
pub const HEADINGS: [&str; 6] =
    ["Paper", "Main claim", "Own table", "Replay", "As stated", "Prefer our default?"];

#[derive(Deserialize, Serialize)]
pub struct Summary {
    /// The main claim, judged in each of [`Way::ALL`].
    pub verdicts: [Option<Brief>; 3],
    /// One for each headline.
    pub sentences: Vec<String>,
    /// How much of the printed table each way explains.
    pub fit: Option<String>,
    pub duel: Duel,
}

#[derive(Deserialize, Serialize)]
pub struct Brief {
    pub verdict: Verdict,
    /// The sizes that it holds for, and any other reservation.
    pub note: String,
}

impl Summary {
    pub fn new(paper: &Paper, evidence: &Evidence, findings: &[Finding]) -> Result<Self> {
        let briefs = |headline| briefs(paper, headline, findings);
        let sentence = |headline| Ok(sentence(headline, &briefs(headline)?));
        Ok(Self {
            verdicts: briefs(&paper.headlines[0])?,
            sentences: paper.headlines.iter().map(sentence).collect::<Result<_>>()?,
            fit: fit(evidence),
            duel: Duel::new(paper, evidence)?,
        })
    }

    /// All of it, a point to a line.
    pub fn lines(&self) -> Vec<String> {
        let duel = format!("Prefer our default: {}. {}", self.duel.answer(), self.duel.figures);
        self.sentences.iter().chain(&self.fit).cloned().chain([duel]).collect()
    }
}

fn briefs(paper: &Paper, headline: &Headline, findings: &[Finding]) -> Result<[Option<Brief>; 3]> {
    let find = |text: &str| {
        let found = findings.iter().find(|finding| finding.stated.claim == text);
        found.with_context(|| format!("{} has no claim “{text}”", paper.id))
    };
    let brief = |claim: &Claim, reservation: Option<&str>| {
        let note = match (claim.obstacle, reservation) {
            (Some(Obstacle::Assumption(found)), _) => {
                format!("{} only as assumed; {}", found.verb(), claim.sizes)
            }
            (_, Some(reservation)) => format!("{reservation}; {}", claim.sizes),
            (_, None) => claim.sizes.clone(),
        };
        Brief { verdict: claim.verdict, note }
    };
    let (finding, sound) = (find(headline.claim)?, &find(headline.sound)?.stated);
    let assumed = paper.replay.iter().any(|replay| replay.standing != Standing::Identified);
    Ok([
        finding.table.as_ref().map(|claim| brief(claim, None)),
        finding.replay.as_ref().map(|claim| brief(claim, assumed.then_some("assumed"))),
        Some(brief(sound, (headline.sound != headline.claim).then_some("on one search"))),
    ])
}

fn sentence(headline: &Headline, briefs: &[Option<Brief>; 3]) -> String {
    let clause = |(way, brief): (Way, &Option<Brief>)| {
        let Brief { verdict, note } = brief.as_ref()?;
        Some(match way {
            Way::Table => format!("{} on the paper's own table", verdict.verb()),
            Way::Replay => format!("{} on the replay ({note})", verdict.verb()),
            Way::Stated => format!("{} as stated ({note})", verdict.verb()),
        })
    };
    let clauses: Vec<_> = Way::ALL.into_iter().zip(briefs).filter_map(clause).collect();
    format!("“{}” {}.", headline.claim, clauses.join(". It "))
}

fn fit(evidence: &Evidence) -> Option<String> {
    let count = |rerun: &Rerun, test: fn(&Cell) -> bool| {
        let cells = rerun.agreement.as_ref()?.rows.iter().flat_map(|(_, cells)| cells);
        Some(cells.filter(|cell| test(cell)).count())
    };
    let (replay, stated) = (evidence.replay.as_ref()?, &evidence.stated);
    Some(format!(
        "The replay gives {} of {} printed cells exactly, and the stated set-up {}.",
        count(replay, Cell::is_exact)?,
        count(replay, |_| true)?,
        count(stated, Cell::is_exact)?
    ))
}
