//! A race compares solvers on objectives that are written in Python. Each run of the race's script
//! applies one solver to all the instances.

use crate::table::geometric_mean;
use crate::team::{Python, Team};
use crate::{set_up, worker};
use anyhow::{Context, ensure};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::fs;
use std::ops::Range;

#[derive(Clone, Copy)]
pub struct Contestant {
    /// The script's argument.
    pub id: &'static str,
    pub name: &'static str,
    pub python: Python,
}

impl Contestant {
    pub fn is_peer(&self) -> bool {
        self.python != Python::Package
    }
}

/// One run, as a script prints it.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Entry {
    /// The model or family of problems. The script lists the runs of one kind consecutively.
    pub kind: String,
    pub n: usize,
    pub tolerance: Option<f64>,
    pub calls: usize,
    pub success: bool,
    /// The CPU time, if the race measures it.
    pub seconds: Option<f64>,
    /// f at the answer, if it is finite.
    pub value: Option<f64>,
    /// The lowest f that was found by this run, or by a further search that starts from its answer.
    pub lowest: Option<f64>,
    /// For each call that lowered the best f: its number, the CPU seconds so far, and f. Most races omit it.
    #[serde(default)]
    pub records: Vec<(usize, f64, f64)>,
}

/// For each contestant that could run, its entry on each instance, or `None` where it did not take part.
pub struct Race(pub Vec<(Contestant, Vec<Option<Entry>>)>);

impl Race {
    /// `sources` are the script, and the modules beside it that it imports. Returns `None` if our
    /// own package cannot be installed.
    pub fn run(
        team: &Team,
        sources: &[&str],
        contestants: &[Contestant],
    ) -> anyhow::Result<Option<Self>> {
        if team.interpreter(Python::Package).is_none() {
            return Ok(None);
        }
        let can_run = |one: &Contestant| Some((*one, team.interpreter(one.python)?));
        let field: Vec<_> = contestants.iter().filter_map(can_run).collect();
        let run = |(one, interpreter): &(Contestant, &std::path::Path)| -> anyhow::Result<_> {
            let texts = sources.iter().chain(&["requirements.txt"]);
            let texts = texts.map(|file| fs::read(set_up::python_file(file)));
            let slot = team.reuse().slot(|| Ok((one.id, texts.collect::<Result<Vec<_>, _>>()?)))?;
            let slot = slot.filter(|_| one.is_peer());
            if let Some(entries) = slot.as_ref().and_then(|slot| slot.recall()) {
                return Ok((*one, entries));
            }
            let mut script = std::process::Command::new(interpreter);
            worker::keep_to_one_thread(script.arg(set_up::python_file(sources[0])).arg(one.id));
            let printed = set_up::output(&mut script)?;
            // Earlier lines are the solver's own output.
            let entries: Vec<_> = serde_json::from_str(printed.lines().last().unwrap_or(""))
                .with_context(|| format!("{script:?} did not print its runs"))?;
            slot.iter().try_for_each(|slot| slot.keep(&entries))?;
            Ok((*one, entries))
        };
        let all = field.par_iter().with_max_len(1).map(run).collect::<anyhow::Result<Vec<_>>>()?;
        let alike = all.iter().all(|(_, entries)| entries.len() == all[0].1.len());
        ensure!(alike, "the solvers of {} ran different numbers of instances", sources[0]);
        Ok(Some(Self(all)))
    }

    pub fn contestants(&self) -> impl Iterator<Item = &Contestant> {
        self.0.iter().map(|(one, _)| one)
    }

    pub fn instances(&self) -> Range<usize> {
        0..self.0.first().map_or(0, |(_, entries)| entries.len())
    }

    pub fn entry(&self, solver: &str, instance: usize) -> Option<&Entry> {
        self.0.iter().find(|(one, _)| one.id == solver)?.1[instance].as_ref()
    }

    /// The entries of every solver that ran an instance.
    pub fn entries(&self, instance: usize) -> impl Iterator<Item = &Entry> {
        self.0.iter().filter_map(move |(_, entries)| entries[instance].as_ref())
    }

    /// The instances of each kind, with an entry that describes it.
    pub fn kinds(&self) -> Vec<(&Entry, Vec<usize>)> {
        let mut kinds = Vec::<(&Entry, Vec<usize>)>::new();
        for instance in self.instances() {
            let Some(entry) = self.entries(instance).next() else { continue };
            match kinds.last_mut() {
                Some((last, instances)) if last.kind == entry.kind => instances.push(instance),
                _ => kinds.push((entry, vec![instance])),
            }
        }
        kinds
    }

    /// The geometric mean, over `instances`, of the fewest calls that any of `solvers` makes.
    pub fn mean_calls(&self, solvers: &[&str], instances: &[usize]) -> Option<f64> {
        let fewest =
            |&i: &usize| solvers.iter().filter_map(|id| Some(self.entry(id, i)?.calls)).min();
        let calls: Option<Vec<_>> = instances.iter().map(fewest).collect();
        geometric_mean(calls?.into_iter().map(|calls| calls as f64))
    }

    /// The mean ratio of the calls of `ours` to the fewest that any of `rivals` makes on each instance.
    pub fn ratio(&self, ours: &str, rivals: &[&str], instances: &[usize]) -> Option<f64> {
        Some(self.mean_calls(&[ours], instances)? / self.mean_calls(rivals, instances)?)
    }

    pub fn rivals(&self) -> impl Iterator<Item = &Contestant> {
        self.contestants().filter(|one| one.is_peer())
    }

    /// The ids of the [`Self::rivals`].
    pub fn peers(&self) -> Vec<&'static str> {
        self.rivals().map(|one| one.id).collect()
    }
}

#[cfg(test)]
pub mod tests {
    use super::*;

    /// The first solver is ours.
    pub fn race(runs: &[(&'static str, &[Option<Entry>])]) -> Race {
        let of = |(k, &(id, entries)): (usize, &(&'static str, &[Option<Entry>]))| {
            let python = if k == 0 { Python::Package } else { Python::Peers };
            (Contestant { id, name: id, python }, entries.to_vec())
        };
        Race(runs.iter().enumerate().map(of).collect())
    }

    #[test]
    fn the_best_rival_is_chosen_on_each_instance() {
        let run = |kind: &str, calls| Some(Entry { kind: kind.into(), calls, ..Entry::default() });
        let race = race(&[
            ("ours", &[run("a", 1), run("a", 4), run("b", 9)]),
            ("one", &[run("a", 2), run("a", 50), None]),
            ("other", &[run("a", 50), run("a", 32), run("b", 3)]),
        ]);
        let kinds: Vec<_> = race.kinds().into_iter().map(|(_, instances)| instances).collect();
        assert_eq!(kinds, [vec![0, 1], vec![2]]);
        let ratio = |rivals, kind| crate::table::optional(race.ratio("ours", rivals, kind));
        let peers = race.peers();
        assert_eq!([ratio(&peers, &kinds[0]), ratio(&peers, &kinds[1])], ["0.250", "3.00"]);
        assert_eq!(ratio(&["one"], &kinds[1]), "–");
    }
}
