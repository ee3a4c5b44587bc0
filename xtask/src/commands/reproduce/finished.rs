//! The saved results of a paper that has been judged.

use super::evidence::Evidence;
use super::finding::{Finding, judged, ways};
use super::scope::Scope;
use super::summary::Summary;
use super::{featured, section};
use crate::judge::claim::{Claim, Verdict};
use crate::judge::rule::Rule;
use crate::papers::{PAPERS, Paper};
use crate::report::output::Folder;
use anyhow::Result;
use serde::{Deserialize, Serialize};
use std::fs;
use std::path::Path;

/// This one file holds all that the page needs of a paper, so the page never mixes two runs.
const SAVED_FILE: &str = "report.json";

#[derive(Deserialize, Serialize)]
pub struct Finished {
    pub findings: Vec<Finding>,
    pub summary: Summary,
    /// The instances that the verdicts were reached on, in words.
    pub basis: String,
    /// The flags that it was run with.
    pub flags: String,
    /// Its profiles for the top of the page, as SVG.
    pub featured: Vec<String>,
    /// The paper's part of the page, as HTML.
    pub section: String,
}

/// Every paper, with its results if it has any.
pub type Shelf = [(&'static Paper, Option<Finished>); PAPERS.len()];

impl Finished {
    pub fn new(paper: &Paper, scope: &Scope, evidence: &Evidence) -> Result<Self> {
        let findings = Finding::all(paper, evidence)?;
        Ok(Self {
            summary: Summary::new(paper, evidence, &findings)?,
            findings,
            basis: scope.basis(paper, &evidence.runs()),
            flags: scope.flags(),
            featured: featured::profiles(paper, evidence).iter().map(|plot| plot.svg().0).collect(),
            section: section::html(paper, scope, evidence).0,
        })
    }

    pub fn save(&self, folder: &Folder) -> Result<()> {
        for way in ways(&self.findings) {
            folder.write_csv(
                way.claims_file(),
                judged(&self.findings, way).into_iter().map(Line::of),
            )?;
        }
        folder.write(SAVED_FILE, serde_json::to_string(self)?)
    }

    /// A paper whose file is missing or unreadable counts as not run.
    pub fn load(root: &Path, paper: &Paper) -> Option<Self> {
        serde_json::from_slice(&fs::read(root.join(paper.id).join(SAVED_FILE)).ok()?).ok()
    }

    pub fn load_all(root: &Folder) -> Shelf {
        PAPERS.map(|paper| (paper, Self::load(&root.path(""), paper)))
    }
}

/// One line of `claims.csv`.
#[derive(Serialize)]
struct Line<'a> {
    claim: &'a str,
    paper: &'a str,
    ours: &'a str,
    verdict: Verdict,
    rule: Rule,
    remark: String,
}

impl<'a> Line<'a> {
    fn of(judged: &'a Claim) -> Self {
        let Claim { claim, paper, ours, verdict, rule, remark, sizes, .. } = judged;
        let miss =
            judged.miss().map_or(String::new(), |m| format!(" The method does {}.", m.name()));
        let remark = format!("Judged on {sizes}.{miss} {remark}").trim_end().to_owned();
        Self { claim, paper, ours, verdict: *verdict, rule: *rule, remark }
    }
}

pub fn finished(shelf: &Shelf) -> impl Iterator<Item = (&Paper, &Finished)> + Clone {
    shelf.iter().filter_map(|(paper, finished)| Some((*paper, finished.as_ref()?)))
}
