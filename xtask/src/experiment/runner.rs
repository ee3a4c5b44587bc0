//! Runs a study on all cores.

use super::{Contender, Instance, Journal, Record, Results, Study};
use anyhow::{Context, Result};
use indicatif::{ProgressBar, ProgressStyle};
use rayon::prelude::*;
use std::cmp::Reverse;
use std::collections::HashSet;

impl<P: Instance> Study<P> {
    /// Refuses an invalid option, or a size that a method has no room for, without running anything.
    pub fn check(&self) -> Result<()> {
        for group in &self.groups {
            let Some(largest) = group.instances.iter().max_by_key(|p| p.n()) else { continue };
            let point = vec![0.0; largest.n()];
            for method in &group.methods {
                let workspace = largest.minimizer(method, &self.stop)?.workspace(&point);
                drop(workspace.with_context(|| format!("cannot run `{}`", method.id))?);
            }
        }
        Ok(())
    }

    /// Makes every run. A terminal shows a progress bar called `name`.
    pub fn run(&self, name: &str) -> Result<Results<P>> {
        self.resume(name, &Journal::default())
    }

    /// Makes the runs that are not yet in `journal`.
    pub fn resume(&self, name: &str, journal: &Journal) -> Result<Results<P>> {
        let mut jobs: Vec<_> = self.jobs().into_iter().enumerate().collect();
        // The most expensive runs go first, so that no core is left with a long run at the end.
        jobs.sort_by_key(|(_, (problem, _))| Reverse(problem.work_per_call()));

        let style =
            ProgressStyle::with_template("{prefix:<20} {wide_bar} {pos}/{len} runs, {elapsed}")?;
        let bar =
            ProgressBar::new(jobs.len() as u64).with_style(style).with_prefix(name.to_owned());
        let measure = |(place, (problem, method)): (usize, (&P, &Contender))| {
            let measure = || self.measure(method, problem, problem.starting_point(self.start));
            let record = journal.run(problem, &method.id, &self.stop, measure);
            bar.inc(1);
            Ok((place, record?))
        };
        let records: Result<Vec<(usize, Record)>> =
            jobs.into_iter().par_bridge().map(measure).collect();
        bar.finish_and_clear();

        let mut records = records?;
        records.sort_by_key(|(place, _)| *place);
        Ok(Results::new(self.clone(), records.into_iter().map(|(_, record)| record).collect()))
    }

    /// Lists each run once, in the order in which the study declares them.
    fn jobs(&self) -> Vec<(&P, &Contender)> {
        let mut seen = HashSet::new();
        let pairs = self.groups.iter().flat_map(|group| {
            group.instances.iter().flat_map(|p| group.methods.iter().map(move |method| (p, method)))
        });
        pairs
            .filter(|(problem, method)| seen.insert((problem.id(), problem.n(), &method.id)))
            .collect()
    }
}
