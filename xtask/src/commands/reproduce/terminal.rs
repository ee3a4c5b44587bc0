//! The verdicts as plain text.

use super::finding::{Way, judged, ways};
use super::finished::{Finished, Shelf, finished};
use super::summary::HEADINGS;
use crate::judge::claim::{Claim, Verdict};
use crate::report::text::columns;

/// The number of claims with each verdict, on one line for each [`Way`].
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
    let mut rows = vec![["CLAIM", "PAPER", "JUDGED", "VERDICT", "SIZES", "OURS"].map(String::from)];
    for finding in findings {
        let (mut subject, mut quoted) = (Some(finding.stated.claim.as_str()), "");
        for way in Way::ALL {
            let Some(claim @ Claim { paper, verdict, sizes, ours, .. }) = finding.get(way) else {
                continue;
            };
            let figure = if paper == quoted { "" } else { paper };
            let (subject, verdict) =
                (subject.take().unwrap_or(""), verdict.with_miss(claim.miss()));
            rows.push([subject, figure, way.name(), &verdict, sizes, ours].map(String::from));
            quoted = paper;
        }
    }
    format!("\n{}\n\n{basis}\n\n{}", summary.lines().join("\n"), table(&rows))
}

/// Each paper's main claim. The page has the sizes.
pub fn overview(shelf: &Shelf) -> String {
    let mut rows = vec![HEADINGS.map(String::from)];
    for (paper, Finished { summary, .. }) in finished(shelf) {
        let [table, replay, stated] = summary
            .verdicts
            .each_ref()
            .map(|brief| brief.as_ref().map_or("–".into(), |b| b.verdict.with_miss(b.miss)));
        let (claim, answer) = (paper.headlines[0].claim, summary.duel.answer());
        rows.push([paper.id, claim, &table, &replay, &stated, answer].map(String::from));
    }
    format!("\n{}", table(&rows))
}

fn table(rows: &[[String; 6]]) -> String {
    columns(&rows.iter().map(|row| row.to_vec()).collect::<Vec<_>>())
}
