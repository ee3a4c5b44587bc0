//! The verdicts as plain text.

use super::finding::{Way, judged, ways};
use super::finished::{Finished, Shelf, finished};
use super::summary::HEADINGS;
use crate::judge::claim::{Claim, Verdict};
use crate::report::text::columns;

/// A line for each way.
pub fn tally(Finished { findings, .. }: &Finished) -> String {
    let line = |way: Way| {
        let claims = judged(findings, way);
        let counts = Verdict::ALL.map(|v| format!("{:>2} {}", v.count(claims.clone()), v.name()));
        format!("  {:<10} {}", way.name(), counts.join(", "))
    };
    ways(findings).into_iter().map(line).collect::<Vec<_>>().join("\n")
}

/// A paper's summary, and then every claim.
pub fn claims(Finished { summary, basis, findings, .. }: &Finished) -> String {
    let mut rows = vec![["CLAIM", "PAPER", "JUDGED", "VERDICT", "SIZES", "OURS"]];
    for finding in findings {
        let (mut subject, mut quoted) = (Some(finding.stated.claim.as_str()), "");
        for way in Way::ALL {
            let Some(Claim { paper, verdict, sizes, ours, .. }) = finding.get(way) else {
                continue;
            };
            let figure = if paper == quoted { "" } else { paper };
            rows.push([
                subject.take().unwrap_or(""),
                figure,
                way.name(),
                verdict.name(),
                sizes,
                ours,
            ]);
            quoted = paper;
        }
    }
    format!("\n{}\n\n{basis}\n\n{}", summary.lines().join("\n"), table(&rows))
}

/// Each paper's main claim. The page has the sizes.
pub fn overview(shelf: &Shelf) -> String {
    let mut rows = vec![HEADINGS];
    for (paper, Finished { summary, .. }) in finished(shelf) {
        let [table, replay, stated] = summary
            .verdicts
            .each_ref()
            .map(|brief| brief.as_ref().map_or("–", |brief| brief.verdict.name()));
        rows.push([
            paper.id,
            paper.headlines[0].claim,
            table,
            replay,
            stated,
            summary.duel.answer(),
        ]);
    }
    format!("\n{}", table(&rows))
}

fn table(rows: &[[&str; 6]]) -> String {
    columns(&rows.iter().map(|row| row.map(str::to_owned).to_vec()).collect::<Vec<_>>())
}
