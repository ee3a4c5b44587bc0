//! How our runs compare with a printed table, cell by cell.

use super::claim::{Claim, Verdict};
use super::printed::{Printed, Row};
use super::rule::{CELL_QUORUM, CELL_TOLERANCE, NUDGES, Rule};
use crate::experiment::{Contender, IterationLimit, Journal, Mark, Record, Results, Study, Table};
use anyhow::Result;
use cg_testfns::Problem;
use rayon::prelude::*;

/// The rows of a printed table that were run, each with one cell for each method.
pub struct Agreement {
    pub rows: Vec<(Row, Vec<Cell>)>,
}

/// One method on one instance. A failure has no counts.
pub struct Cell {
    pub printed: Option<Vec<usize>>,
    pub ours: Option<Vec<usize>>,
    pub stability: Stability,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stability {
    Stable,
    /// The counts change when the start is moved by a few rounding errors.
    Unstable,
    /// The work cap ended the run.
    Capped,
    /// Both runs fail, or the method is unidentified.
    NotJudged,
}

impl Cell {
    /// Whether both runs succeeded with the same counts.
    pub fn is_exact(&self) -> bool {
        self.printed.is_some() && self.printed == self.ours
    }

    pub fn is_stable(&self) -> bool {
        self.stability == Stability::Stable
    }

    pub fn is_stable_and_close(&self) -> bool {
        let (Some(printed), Some(ours)) = (&self.printed, &self.ours) else { return false };
        self.is_stable() && printed.iter().zip(ours).all(|(&a, &b)| a.abs_diff(b) <= leeway(a))
    }
}

/// How far a count may lie from a printed one.
fn leeway(printed: usize) -> usize {
    ((CELL_TOLERANCE * printed as f64) as usize).max(1)
}

impl Agreement {
    /// Compares the first group of `results` with `printed`. `journal` holds the runs from starts that
    /// were moved by a few rounding errors.
    pub fn new(printed: &Printed, results: &Results, journal: &Journal) -> Result<Self> {
        let table = &results.tables()[0];
        let checker = Checker { printed, study: &results.study, journal };
        let mut rows = Vec::new();
        for row in printed.rows()? {
            rows.extend(table.place(&row.problem).map(|instance| (row, instance)));
        }
        let beside = |(row, instance): (Row, usize)| {
            let cell = |(k, method): (usize, &Contender)| {
                checker.cell(method, &row.problem, table.runs[k][instance], row.counts(k))
            };
            let cells = table.group.methods.par_iter().enumerate().map(cell);
            let cells = cells.collect::<Result<_>>()?;
            Ok((row, cells))
        };
        Ok(Self { rows: rows.into_par_iter().map(beside).collect::<Result<_>>()? })
    }

    /// How many cells in the columns of `methods` pass `test`.
    pub fn count(&self, methods: &[usize], test: impl Fn(&Cell) -> bool) -> usize {
        let cells = self.rows.iter().flat_map(|(_, cells)| methods.iter().map(|&k| &cells[k]));
        cells.filter(|cell| test(cell)).count()
    }

    /// The claim that our counts for `methods` match those of the printed table `name`, on the
    /// instances of `table`.
    pub fn claim(&self, table: &Table, name: &str, methods: &[&str]) -> Result<Claim> {
        let methods = methods.iter().map(|id| table.position(id)).collect::<Result<Vec<_>>>()?;
        let count = |test: fn(&Cell) -> bool| {
            let rows = self.rows.iter().filter(|(row, _)| table.place(&row.problem).is_some());
            rows.flat_map(|(_, cells)| methods.iter().filter(|&&k| test(&cells[k]))).count()
        };
        let (stable, close) = (count(Cell::is_stable), count(Cell::is_stable_and_close));
        let (cells, exact) = (self.count(&methods, |_| true), self.count(&methods, Cell::is_exact));
        let mut ours = format!("{exact} exact");
        if stable > 0 {
            let place = if count(|_| true) < cells { " in all; on these sizes" } else { ";" };
            ours += &format!("{place} {close} of the {stable} stable cells are close");
        }
        let text = match methods.len() == table.runs.len() {
            true => format!("The counts in {name}"),
            false => format!("The counts of {} in {name}", table.names(&methods)),
        };
        let claim = Claim::new(Rule::Table, text, &format!("{cells} cells"), ours);

        let capped = count(|cell| cell.stability == Stability::Capped);
        let quorum = CELL_QUORUM * (stable + capped) as f64;
        let claim = match [close, close + capped].map(|close| close as f64 >= quorum) {
            _ if stable == 0 => claim.withheld("No cell is stable."),
            [false, true] => claim.left_to_the_cap(),
            [holds, _] => claim.found(Verdict::of(holds)),
        };
        Ok(table.vetted(claim, &methods))
    }
}

struct Checker<'a> {
    printed: &'a Printed,
    study: &'a Study,
    journal: &'a Journal,
}

impl Checker<'_> {
    fn cell(
        &self,
        method: &Contender,
        problem: &Problem,
        run: &Record,
        printed: Option<Vec<usize>>,
    ) -> Result<Cell> {
        let ours = self.counts(run);
        // A run from a moved start needs no more iterations than our run took, or than a count that is
        // close to the printed one.
        let reach = match (&ours, &printed) {
            (Some(_), _) => Some(run.iterations),
            (None, Some(counts)) => Some(counts[0] + leeway(counts[0])),
            (None, None) => None,
        };
        let stability = match reach {
            _ if method.unidentified => Stability::NotJudged,
            _ if run.is(Mark::Capped) => Stability::Capped,
            None => Stability::NotJudged,
            Some(reach) => self.stability(method, problem, &ours, reach)?,
        };
        Ok(Cell { printed, ours, stability })
    }

    fn stability(
        &self,
        method: &Contender,
        problem: &Problem,
        ours: &Option<Vec<usize>>,
        reach: usize,
    ) -> Result<Stability> {
        let mut study = Study { groups: Vec::new(), ..*self.study };
        study.stop.iterations =
            IterationLimit::Fixed(reach.min(study.stop.most_iterations(problem)));
        for units in NUDGES {
            // Equal elements stay equal, as they do under any program's rounding.
            let nudged =
                |x: f64| x + f64::from(units) * f64::EPSILON * if x == 0.0 { 1.0 } else { x };
            let measure = || {
                study.measure(method, problem, problem.start().into_iter().map(nudged).collect())
            };
            let name = format!("{}/nudged-{units}", method.id);
            let run = self.journal.run(problem, &name, &study.stop, measure)?;
            if run.is(Mark::Capped) {
                return Ok(Stability::Capped);
            } else if self.counts(&run) != *ours {
                return Ok(Stability::Unstable);
            }
        }
        Ok(Stability::Stable)
    }

    fn counts(&self, run: &Record) -> Option<Vec<usize>> {
        self.printed.costs.iter().map(|&cost| Some(run.cost(cost)? as usize)).collect()
    }
}
