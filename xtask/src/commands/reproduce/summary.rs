//! The summary of a paper. Every verdict in it is computed from the runs.

use super::duel::Duel;
use super::evidence::{Evidence, Rerun};
use super::finding::{Finding, Way};
use crate::judge::Cell;
use crate::judge::claim::{Claim, Miss, Obstacle, Verdict};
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
    /// One sentence for each headline claim.
    pub sentences: Vec<String>,
    /// How many cells of the printed table the replay and the stated set-up each match.
    pub fit: Option<String>,
    pub duel: Duel,
}

#[derive(Deserialize, Serialize)]
pub struct Brief {
    pub verdict: Verdict,
    pub miss: Option<Miss>,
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

    /// The whole summary, with one statement on each line.
    pub fn lines(&self) -> Vec<String> {
        let duel = format!(
            "On whether to prefer our default method, the answer is “{}”. {}",
            self.duel.answer(),
            self.duel.figures
        );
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
                format!("{} only on the assumed set-up; {}", found.verb(), claim.sizes)
            }
            (_, Some(reservation)) => format!("{reservation}; {}", claim.sizes),
            (_, None) => claim.sizes.clone(),
        };
        Brief { verdict: claim.verdict, miss: claim.miss(), note }
    };
    let (finding, sound) = (find(headline.claim)?, &find(headline.sound)?.stated);
    let assumed = paper.replay.iter().any(|replay| replay.standing != Standing::Identified);
    Ok([
        finding.table.as_ref().map(|claim| brief(claim, None)),
        finding.replay.as_ref().map(|claim| brief(claim, assumed.then_some("set-up assumed"))),
        Some(brief(sound, (headline.sound != headline.claim).then_some("all on one line search"))),
    ])
}

fn sentence(headline: &Headline, briefs: &[Option<Brief>; 3]) -> String {
    let clause = |(way, brief): (Way, &Option<Brief>)| {
        let Brief { verdict, miss, note } = brief.as_ref()?;
        let clause = match way {
            Way::Table => format!("{} on the paper's own table", verdict.verb()),
            Way::Replay => format!("{} on the replay ({note})", verdict.verb()),
            Way::Stated => format!("{} as stated ({note})", verdict.verb()),
        };
        Some(clause + &miss.map_or(String::new(), |m| format!(": the method does {}", m.name())))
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
        "The replay matches {} of the {} printed cells exactly, and the stated set-up matches {}.",
        count(replay, Cell::is_exact)?,
        count(replay, |_| true)?,
        count(stated, Cell::is_exact)?
    ))
}
