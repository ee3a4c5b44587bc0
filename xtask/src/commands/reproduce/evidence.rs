//! All the runs that one paper is judged on, and their files.

use super::scope::Scope;
use crate::experiment::view::RUNS_FILE;
use crate::experiment::{Contender, Group, Journal, Record, Results, Study};
use crate::judge::Agreement;
use crate::papers::{Paper, Replay};
use crate::report::output::Folder;
use anyhow::Result;

/// The prefix of the replay's files.
pub const REPLAY: &str = "replay-";
/// The prefix of the file that holds our default method's runs.
pub const DEFAULT: &str = "default-";

pub struct Evidence {
    /// The stated experiment, with every instance that this run may have left out.
    pub whole: Study,
    pub stated: Rerun,
    pub replay: Option<Rerun>,
    /// Our default method, on the first group's instances.
    pub default: Results,
}

/// The results of the experiment, either as stated or as replayed.
pub struct Rerun {
    pub results: Results,
    /// The comparison with the printed table, if the paper has one.
    pub agreement: Option<Agreement>,
}

/// Makes a paper's runs, and keeps them in its folder's `journal`.
pub struct Gatherer<'a> {
    pub paper: &'a Paper,
    pub scope: &'a Scope,
    pub folder: &'a Folder,
    /// Whether to reuse the runs that are already in the journal.
    pub resume: bool,
}

impl Gatherer<'_> {
    pub fn gather(&self) -> Result<Evidence> {
        let whole = (self.paper.study)()?;
        let study = self.scope.narrow(whole.clone())?;
        let stated = self.compared("stated", self.run("stated", &study, Vec::new())?)?;
        let replay = self.paper.replay.as_ref().map(|replay| self.replay(replay, &stated.results));
        let replay = replay.transpose()?;

        let methods = vec![Contender::find("default")?];
        let groups = vec![Group { methods, ..study.groups[0].clone() }];
        let default = self.run("default", &Study { groups, ..study }, Vec::new())?;
        Ok(Evidence { whole, stated, replay, default })
    }

    fn replay(&self, replay: &Replay, stated: &Results) -> Result<Rerun> {
        let unchanged =
            stated.records.iter().filter(|run| replay.unchanged.contains(&&*run.method));
        let study = self.scope.narrow((replay.study)()?)?;
        let mut results = self.run("replay", &study, unchanged.cloned().collect())?;
        if let Some(review) = replay.review {
            results.records.chunk_by_mut(|a, b| (a.id, a.n) == (b.id, b.n)).for_each(review);
        }
        self.compared("replay", results)
    }

    fn run(&self, name: &str, study: &Study, made: Vec<Record>) -> Result<Results> {
        let mut journal = self.journal(name)?;
        journal.adopt(made);
        study.resume(&format!("{} {name}", self.paper.id), &journal)
    }

    fn compared(&self, name: &str, results: Results) -> Result<Rerun> {
        let compare =
            |printed| Agreement::new(printed, &results, &self.journal(&format!("{name}-nudged"))?);
        let agreement = self.paper.printed.as_ref().map(compare).transpose()?;
        Ok(Rerun { results, agreement })
    }

    fn journal(&self, name: &str) -> Result<Journal> {
        let path = self.folder.child("journal")?.path(name);
        if self.resume { Journal::resume(&path) } else { Journal::create(&path) }
    }
}

impl Evidence {
    /// The runs that verdicts rest on.
    pub fn runs(&self) -> Vec<&Record> {
        [&self.stated]
            .into_iter()
            .chain(&self.replay)
            .flat_map(|way| &way.results.records)
            .collect()
    }

    pub fn write(&self, folder: &Folder) -> Result<()> {
        self.stated.results.write(folder)?;
        if let Some(replay) = &self.replay {
            replay.results.write_as(folder, REPLAY)?;
        }
        folder.write_csv(&format!("{DEFAULT}{RUNS_FILE}"), &self.default.records)
    }
}
