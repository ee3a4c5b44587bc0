//! The parts of the manual that are generated from a run.

use super::evidence::Evidence;
use super::featured;
use super::finding::{judged, ways};
use super::finished::{Shelf, finished};
use super::index::heading;
use super::summary::{Brief, HEADINGS};
use crate::judge::claim::Verdict;
use crate::judge::rule::{Rule, principles};
use crate::papers::Paper;
use crate::report::manual::Manual;
use crate::report::plot::Figure;
use anyhow::Result;

pub const PAGE: &str = "reproduction.md";

/// Draws the manual's profiles, if they are this paper's.
pub fn draw(manual: &Manual, paper: &Paper, evidence: &Evidence) -> Result<()> {
    match &featured::profiles(paper, evidence)[..] {
        [] => Ok(()),
        panels => manual.draw("profile.svg", &Figure::sheet(featured::CAPTION, panels)),
    }
}

pub fn fill(manual: &mut Manual, shelf: &Shelf) -> Result<()> {
    manual.fill("overview", &overview(shelf))?;
    manual.fill("default", &duels(shelf))?;
    manual.fill("verdicts", &tallies(shelf))?;
    manual.fill("rules", &rules())
}

fn overview(shelf: &Shelf) -> String {
    let noted = |text: &str, note: &str| format!("{text}<br><sub>{note}</sub>");
    let rows = finished(shelf).map(|(paper, finished)| {
        let (verdicts, duel) = (&finished.summary.verdicts, &finished.summary.duel);
        let cell = |brief: &Option<Brief>| match brief {
            Some(Brief { verdict, miss, note }) => noted(&verdict.with_miss(*miss), note),
            None => "–".to_owned(),
        };
        let subject = [paper.authors, paper.headlines[0].claim].map(str::to_owned);
        [&subject[..], &verdicts.each_ref().map(cell), &[noted(duel.answer(), &duel.sizes)]]
            .concat()
    });
    table(&HEADINGS, rows)
}

fn duels(shelf: &Shelf) -> String {
    let rows = finished(shelf).map(|(paper, finished)| {
        vec![format!("`{}`", paper.id), finished.summary.duel.figures.clone()]
    });
    table(&["Paper", "Its method against our default"], rows)
}

/// The number of claims with each verdict, and the instances that they were judged on.
fn tallies(shelf: &Shelf) -> String {
    let rows = finished(shelf).flat_map(|(paper, finished)| {
        ways(&finished.findings).into_iter().map(|way| {
            let counts = Verdict::ALL.map(|v| v.count(judged(&finished.findings, way)).to_string());
            [&[format!("`{}`", paper.id), heading(paper, way)][..], &counts].concat()
        })
    });
    let headings =
        ["Paper", "Judged", "Reproduced", "Not reproduced", "Inconclusive", "Cannot be checked"];
    let mut text = table(&headings, rows) + "\n";
    for (paper, finished) in finished(shelf) {
        let command = format!("{} {}", paper.id, finished.flags);
        let fit = finished.summary.fit.as_deref().unwrap_or_default();
        text += format!("- `{}`: {} {fit}", command.trim(), finished.basis).trim_end();
        text += "\n";
    }
    text
}

fn rules() -> String {
    let rows = Rule::ALL.map(|rule| vec![rule.name(), rule.statement()]);
    let table = table(&["Rule", "The claim is reproduced if this holds"], rows);
    format!("- {}\n\n{table}", principles().join("\n- "))
}

fn table(headings: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let head = format!("| {} |\n{}|\n", headings.join(" | "), "|---".repeat(headings.len()));
    rows.into_iter().fold(head, |text, row| text + "| " + &row.join(" | ") + " |\n")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::report::output::workspace_root;
    use std::fs;

    #[test]
    fn the_manual_states_the_rules_in_force() {
        let page = fs::read_to_string(workspace_root().join("docs").join(PAGE)).unwrap();
        for rule in Rule::ALL.map(Rule::statement).into_iter().chain(principles()) {
            assert!(page.contains(&rule), "run `cargo xtask reproduce --update-docs`");
        }
    }
}
