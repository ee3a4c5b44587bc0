//! Runs saved as they finish, so that a long experiment can be resumed or judged again.

use super::{Instance, Mark, Record, Stop};
use anyhow::{Context, Result};
use std::collections::HashMap;
use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

/// A run that was cut off is saved as `method@calls`, since it can be reused only under the same cap.
const CAP: char = '@';

/// The saved runs of one study. The default journal is empty, and saves nothing.
#[derive(Default)]
pub struct Journal {
    known: HashMap<(&'static str, usize, String), Record>,
    file: Option<(PathBuf, Mutex<File>)>,
}

impl Journal {
    /// An empty journal, in place of any at `path`.
    pub fn create(path: &Path) -> Result<Self> {
        Self::appending(path, File::create(path))
    }

    /// The journal at `path`, with what it holds. A line that cannot be read is a run to make again.
    pub fn resume(path: &Path) -> Result<Self> {
        let mut journal =
            Self::appending(path, File::options().create(true).append(true).open(path))?;
        let text = fs::read(path).with_context(|| format!("cannot read `{}`", path.display()))?;
        let whole = text.iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1);
        if whole < text.len() {
            File::options().write(true).open(path)?.set_len(whole as u64)?;
        }
        let mut lines = csv::ReaderBuilder::new();
        let mut lines = lines.has_headers(false).flexible(true).from_reader(&text[..whole]);
        let names_its_cap = |run: &Record| !run.is(Mark::Capped) || run.method.contains(CAP);
        journal.adopt(lines.deserialize().flatten().filter(names_its_cap));
        Ok(journal)
    }

    /// Adds runs that were made elsewhere, without the mark that compares a run with its rivals.
    pub fn adopt(&mut self, runs: impl IntoIterator<Item = Record>) {
        for mut run in runs {
            run.marks.retain(|&mark| mark != Mark::HigherMinimum);
            self.known.insert((run.id, run.n, run.method.clone()), run);
        }
    }

    /// The known run of `method` on `problem`, or else the one that `measure` makes.
    pub fn run(
        &self,
        problem: &impl Instance,
        method: &str,
        stop: &Stop,
        measure: impl FnOnce() -> Result<Record>,
    ) -> Result<Record> {
        let named = |run, method: &str| Record { method: method.to_owned(), ..run };
        let cut_off = format!("{method}{CAP}{}", stop.most_calls(problem).unwrap_or(0));
        let known = |name: &str| self.known.get(&(problem.id(), problem.n(), name.to_owned()));
        if let Some(run) = known(method).or_else(|| known(&cut_off)) {
            return Ok(named(run.clone(), method));
        }
        let run = named(measure()?, method);
        if let Some((path, file)) = &self.file {
            let name = if run.is(Mark::Capped) { &cut_off } else { method };
            let mut line = csv::WriterBuilder::new().has_headers(false).from_writer(Vec::new());
            line.serialize(named(run.clone(), name))?;
            let mut file = file.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
            file.write_all(&line.into_inner()?).with_context(|| cannot_write(path))?;
        }
        Ok(run)
    }

    fn appending(path: &Path, file: std::io::Result<File>) -> Result<Self> {
        let file = Mutex::new(file.with_context(|| cannot_write(path))?);
        Ok(Self { file: Some((path.to_owned(), file)), ..Self::default() })
    }
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write `{}`", path.display())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::experiment::{IterationLimit, WorkCap};
    use cg_solver::{Norm, Status};
    use cg_testfns::Problem;

    /// The run of `method` under a cap of `work`. If it has to be made, it has `nf` and `marks`.
    fn run(journal: &Journal, method: &str, work: usize, nf: usize, marks: &[Mark]) -> Record {
        let (status, marks) = (Some(Status::NoProgress), marks.to_vec());
        let made = Record { id: "wood", n: 4, nf, status, marks, f: f64::NAN, ..Record::default() };
        let stop = Stop::gradient(Norm::Max, IterationLimit::Fixed(9));
        let stop = Stop { cap: Some(WorkCap { exempt: 0, work }), ..stop };
        journal.run(&Problem::new("wood", 4).unwrap(), method, &stop, || Ok(made)).unwrap()
    }

    #[test]
    fn only_whole_lines_are_kept() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("runs");
        let first = Journal::create(&path).unwrap();
        run(&first, "whole", 40, 1, &[Mark::SmallChange, Mark::FlatTail]);
        run(&first, "torn", 40, 1, &[Mark::FlatTail]);
        let text = fs::read_to_string(&path).unwrap();
        fs::write(&path, text.strip_suffix("flat-tail\n").unwrap()).unwrap();

        for nf in [2, 3] {
            let journal = Journal::resume(&path).unwrap();
            let [whole, torn] = ["whole", "torn"].map(|m| run(&journal, m, 80, nf, &[]));
            assert_eq!([whole.nf, torn.nf], [1, 2]);
            assert_eq!((whole.status, whole.marks.len()), (Some(Status::NoProgress), 2));
        }
        assert_eq!(run(&Journal::create(&path).unwrap(), "whole", 40, 4, &[]).nf, 4);
    }

    #[test]
    fn a_run_that_was_cut_off_is_kept_only_for_the_same_cap() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("runs");
        run(&Journal::create(&path).unwrap(), "hz", 40, 1, &[Mark::Capped]);
        let journal = Journal::resume(&path).unwrap();
        let [same, higher] = [40, 80].map(|work| run(&journal, "hz", work, 2, &[]));
        assert_eq!((same.nf, same.method.as_str(), higher.nf), (1, "hz", 2));
    }
}
