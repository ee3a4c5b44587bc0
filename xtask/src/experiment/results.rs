//! The records of a study, arranged by group.

use super::{Cost, Group, Instance, Mark, Record, Study};
use crate::report::profile::Profile;
use anyhow::{Context, Result};
use cg_testfns::Problem;
use std::collections::{HashMap, HashSet};

pub struct Results<P = Problem> {
    pub study: Study<P>,
    pub records: Vec<Record>,
}

/// One group's records.
pub struct Table<'a, P = Problem> {
    pub group: &'a Group<P>,
    /// By method and then instance.
    pub runs: Vec<Vec<&'a Record>>,
}

impl<P: Instance> Results<P> {
    /// `records` must hold every run of `study`.
    pub fn new(study: Study<P>, mut records: Vec<Record>) -> Self {
        mark_higher_minima(&mut records);
        Self { study, records }
    }

    /// The runs on the instances that pass `keep`.
    pub fn restricted(&self, keep: impl Fn(&P) -> bool) -> Self {
        let mut study = self.study.clone();
        study.groups.iter_mut().for_each(|group| group.instances.retain(&keep));
        let instances = study.groups.iter().flat_map(|group| &group.instances);
        let kept: HashSet<_> = instances.map(|p| (p.id(), p.n())).collect();
        let records = self.records.iter().filter(|run| kept.contains(&(run.id, run.n)));
        Self { records: records.cloned().collect(), study }
    }

    /// The runs on the sizes that are exempt from the work cap.
    pub fn exempt(&self) -> Self {
        self.restricted(|problem| self.study.stop.affordable_calls(problem).is_none())
    }

    /// One table for each group, in order.
    pub fn tables<'a>(&'a self) -> Vec<Table<'a, P>> {
        let index: HashMap<_, _> =
            self.records.iter().map(|run| ((run.id, run.n, run.method.as_str()), run)).collect();
        let table = |group: &'a Group<P>| {
            let runs = group.methods.iter().map(|method| {
                group
                    .instances
                    .iter()
                    .map(|p| index[&(p.id(), p.n(), method.id.as_str())])
                    .collect()
            });
            Table { group, runs: runs.collect() }
        };
        self.study.groups.iter().map(table).collect()
    }
}

impl<P> Table<'_, P> {
    pub fn profile(&self, cost: Cost) -> Profile {
        let costs = self.runs.iter().map(|runs| runs.iter().map(|run| run.cost(cost)).collect());
        Profile::new(&costs.collect::<Vec<_>>(), cost.floor())
    }

    pub fn position(&self, id: &str) -> Result<usize> {
        let position = self.group.methods.iter().position(|method| method.id == id);
        position.with_context(|| format!("`{id}` is not in the group `{}`", self.group.id))
    }

    pub fn label(&self, method: usize) -> &str {
        &self.group.methods[method].label
    }

    /// How many of a method's runs pass `test`.
    pub fn count(&self, method: usize, test: impl Fn(&Record) -> bool) -> usize {
        self.runs[method].iter().filter(|run| test(run)).count()
    }

    /// Whether the work cap cut off any run.
    pub fn is_cut(&self) -> bool {
        self.runs.iter().flatten().any(|run| run.is(Mark::Capped))
    }

    /// The share of a method's iterations that were restarts, over all its runs.
    pub fn restart_share(&self, method: usize) -> f64 {
        let total = |of: fn(&&Record) -> usize| self.runs[method].iter().map(of).sum::<usize>();
        total(|run| run.restarts) as f64 / total(|run| run.iterations).max(1) as f64
    }
}

fn mark_higher_minima(records: &mut [Record]) {
    let mut least = HashMap::new();
    for run in records.iter().filter(|run| run.solved) {
        let f: &mut f64 = least.entry((run.id, run.n)).or_insert(run.f);
        *f = f.min(run.f);
    }
    for run in records.iter_mut().filter(|run| run.solved) {
        if run.ends_above(least[&(run.id, run.n)]) {
            run.marks.push(Mark::HigherMinimum);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_clearly_higher_solution_of_the_same_instance_is_marked() {
        let run = |n, solved, f| Record { id: "wood", n, solved, f, ..Record::default() };
        let mut runs = [
            run(4, true, 0.0),
            run(4, true, 1e-4),
            run(4, true, 3.9),
            run(4, false, -9.0),
            run(8, true, 7.0),
        ];
        mark_higher_minima(&mut runs);
        assert_eq!(runs.map(|run| run.is(Mark::HigherMinimum)), [false, false, true, false, false]);
    }
}
