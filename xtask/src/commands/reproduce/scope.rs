//! How much of a paper's experiment is run, and how the report says so.

use crate::experiment::{Mark, Record, Study, WorkCap};
use crate::papers::{Paper, Shortcut};
use crate::report::text::grouped;
use anyhow::Result;
use cg_testfns::Problem;

#[derive(Clone, clap::Args)]
pub struct Selection {
    /// Run every size with no cap on the work. That can take hours
    #[arg(long)]
    full: bool,
    /// Run only the instances with at most N variables, for a quick look
    #[arg(long, value_name = "N")]
    max_n: Option<usize>,
    /// Leave out these problems, at every size. The report says so
    #[arg(long, value_name = "PROBLEM", value_delimiter = ',', value_parser = problem_id)]
    skip: Vec<&'static str>,
}

fn problem_id(name: &str) -> Result<&'static str, cg_testfns::Error> {
    Ok(cg_testfns::Definition::find(name)?.id())
}

pub struct Scope {
    selection: Selection,
    shortcut: Shortcut,
}

impl Scope {
    pub fn new(paper: &Paper, selection: &Selection) -> Self {
        let shortcut = if selection.full { Shortcut::None } else { paper.shortcut };
        Self { selection: selection.clone(), shortcut }
    }

    /// The flags that select it.
    pub fn flags(&self) -> String {
        let Selection { full, max_n, skip } = &self.selection;
        let flags = [
            full.then(|| "--full".to_owned()),
            max_n.map(|limit| format!("--max-n {limit}")),
            (!skip.is_empty()).then(|| format!("--skip {}", skip.join(","))),
        ];
        flags.into_iter().flatten().collect::<Vec<_>>().join(" ")
    }

    pub fn narrow(&self, mut study: Study) -> Result<Study> {
        if let Shortcut::Cap(cap) = self.shortcut {
            study.stop.cap = Some(cap);
            // Capped runs seldom decide a ranking, so only the first group keeps them. That group needs
            // them for the comparison with the printed table.
            for group in &mut study.groups[1..] {
                group.instances.retain(|p| study.stop.affordable_calls(p).is_none());
            }
        }
        for group in &mut study.groups {
            if let Shortcut::ScaleDown(n) = self.shortcut {
                group.instances = scaled_down(&group.instances, n)?;
            }
            group.instances.retain(|p| {
                !self.selection.skip.contains(&p.id())
                    && self.selection.max_n.is_none_or(|limit| p.n() <= limit)
            });
        }
        Ok(study)
    }

    /// The instances that the verdicts were reached on, in a few sentences.
    pub fn basis(&self, paper: &Paper, runs: &[&Record]) -> String {
        let mut basis = paper.basis.to_owned();
        if let Some(limit) = self.selection.max_n {
            basis += &format!(
                " This run took only those with n ≤ {}, and its verdicts hold for them alone.",
                grouped(limit)
            );
        }
        if !self.selection.skip.is_empty() {
            basis += &format!(" This run left out {}.", self.selection.skip.join(" and "));
        }
        if let Shortcut::ScaleDown(n) = self.shortcut {
            basis +=
                &format!(" The large ones were scaled down to n = {n}, so that none needed a cap.");
        }
        if capped(runs) > 0 {
            let (capped, all) = (grouped(capped(runs)), grouped(runs.len()));
            basis += &format!(" A work cap cut off {capped} of {all} runs.");
        }
        basis
    }

    /// Describes how this run was reduced from the whole experiment.
    pub fn describe(&self, runs: &[&Record]) -> String {
        let mut sentences = Vec::new();
        if let Some(limit) = self.selection.max_n {
            sentences
                .push(format!("`--max-n` left out every instance with n > {}.", grouped(limit)));
        }
        if !self.selection.skip.is_empty() {
            sentences.push(format!("`--skip` left out {}.", self.selection.skip.join(" and ")));
        }
        match self.shortcut {
            Shortcut::None => {}
            Shortcut::Cap(WorkCap { exempt, work }) => sentences.push(format!(
                "Sizes up to n = {} are exempt from the work cap. Larger ones are run only for the first \
                 group of methods, with at most {}/n calls of the objective. That limit cut off {} of \
                 the {} runs. For chebyquad, n²/16 takes the place of n. `--full` runs everything with \
                 no cap.",
                grouped(exempt),
                grouped(work),
                grouped(capped(runs)),
                grouped(runs.len())
            )),
            Shortcut::ScaleDown(n) => sentences.push(format!(
                "Every problem with more than {n} variables is run at n = {n} instead, with no cap. The \
                 sizes under “Assumed or left out” are those of `--full`."
            )),
        }
        if sentences.is_empty() {
            "The whole experiment was run, with no cap.".to_owned()
        } else {
            sentences.join(" ")
        }
    }
}

/// Reduces each instance to about `n` variables. Instances that become equal are kept once.
fn scaled_down(instances: &[Problem], n: usize) -> Result<Vec<Problem>> {
    let scaled = |p: &Problem| Problem::new(p.id(), p.n().min(p.definition().sizes().nearest(n)));
    let mut instances = instances.iter().map(scaled).collect::<Result<Vec<_>, _>>()?;
    instances.dedup_by_key(|p| (p.id(), p.n()));
    Ok(instances)
}

fn capped(runs: &[&Record]) -> usize {
    runs.iter().filter(|run| run.is(Mark::Capped)).count()
}
