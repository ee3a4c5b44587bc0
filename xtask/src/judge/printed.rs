//! A paper's own table of results.

use crate::experiment::{Contender, Cost, Group, Record, Results, Study, Table};
use anyhow::Result;
use cg_testfns::{Definition, Problem};

/// Printed times have two decimals.
const TIMER_RESOLUTION: f64 = 0.01;

/// A printed table. Its methods and instances are those of the first group of the paper's study.
#[derive(Clone, Copy)]
pub struct Printed {
    /// What the paper calls the table.
    pub name: &'static str,
    /// The columns are id, name and n, and then `costs` for each method in the group's order. The
    /// methods' seconds, and then their final gradients, may follow.
    pub csv: &'static str,
    /// Iterations come first.
    pub costs: &'static [Cost],
    /// The methods, in sets whose columns are judged together.
    pub columns: &'static [&'static [&'static str]],
}

/// One instance.
pub struct Row {
    /// The problem's name in the paper.
    pub name: String,
    pub n: usize,
    pub problem: Problem,
    /// What is printed of each method's run.
    pub runs: Vec<Record>,
    costs: &'static [Cost],
}

impl Row {
    /// `None` where the method failed.
    pub fn counts(&self, method: usize) -> Option<Vec<usize>> {
        self.costs.iter().map(|&cost| Some(self.runs[method].cost(cost)? as usize)).collect()
    }
}

impl Printed {
    pub fn rows(&self) -> Result<Vec<Row>> {
        type Line = (String, String, usize, Vec<Option<f64>>);
        let (methods, costs) = (self.columns.concat(), self.costs);
        let row = |line: csv::Result<Line>| {
            let (id, name, n, figures) = line?;
            // Arzuka et al. give n = 863 to sums over pairs.
            let problem = Problem::new(&id, Definition::find(&id)?.sizes().nearest(n))?;
            let (counts, details) = figures.split_at(methods.len() * costs.len());
            let detail = |k: usize| details.get(k).copied().flatten().unwrap_or(f64::NAN);
            let run = |(k, counts): (usize, &[Option<f64>])| {
                let count = |cost| costs.iter().position(|&c| c == cost).and_then(|c| counts[c]);
                Record {
                    id: problem.id(),
                    n: problem.n(),
                    method: methods[k].to_owned(),
                    solved: counts[0].is_some(),
                    iterations: count(Cost::Iterations).unwrap_or(0.0) as usize,
                    nf: count(Cost::Values).unwrap_or(0.0) as usize,
                    seconds: detail(k).max(TIMER_RESOLUTION),
                    gradient_norm: detail(methods.len() + k),
                    ..Record::default()
                }
            };
            let runs = counts.chunks(costs.len()).enumerate().map(run).collect();
            Ok(Row { name, n, problem, runs, costs })
        };
        csv::Reader::from_reader(self.csv.as_bytes()).deserialize().map(row).collect()
    }

    pub fn instances(&self) -> Result<Vec<Problem>> {
        Ok(self.rows()?.into_iter().map(|row| row.problem).collect())
    }

    /// What is printed of each method's solved runs, on the instances that `table` has.
    pub fn solved_in(&self, table: &Table) -> Result<Vec<Vec<Record>>> {
        let mut rows = self.rows()?;
        rows.retain(|row| table.place(&row.problem).is_some());
        let column = |k: usize| rows.iter().map(move |row| row.runs[k].clone());
        Ok((0..table.runs.len()).map(|k| column(k).filter(|run| run.solved).collect()).collect())
    }

    /// The whole table, as if it were a run of the first group of `study`.
    pub fn results(&self, study: &Study) -> Result<Results> {
        let ours = &study.groups[0];
        let theirs = |method: &Contender| Contender { unidentified: false, ..method.clone() };
        let methods = ours.methods.iter().map(theirs).collect();
        let group = Group { methods, instances: self.instances()?, ..*ours };
        let records = self.rows()?.into_iter().flat_map(|row| row.runs).collect();
        Ok(Results::new(Study { groups: vec![group], ..*study }, records))
    }
}
