//! Verdicts from runs: each kind of claim is a method of [`Table`]. Methods are given by their ids.

mod cells;
pub mod claim;
mod margin;
pub mod printed;
mod ranks;
pub mod rule;
pub mod sizes;
#[cfg(test)]
mod tests;
mod totals;

pub use cells::{Agreement, Cell, Stability};
pub use margin::Margin;

use crate::experiment::Table;
use cg_testfns::Problem;
use claim::Claim;

impl Table<'_> {
    /// Withholds the verdict of `claim` if there are no instances, or if one of the `named` methods is
    /// unidentified.
    fn vetted(&self, claim: Claim, named: &[usize]) -> Claim {
        let guessed = named.iter().copied().filter(|&k| self.group.methods[k].unidentified);
        let guessed: Vec<_> = guessed.collect();
        if self.group.instances.is_empty() {
            Claim { ours: "no runs".to_owned(), ..claim }.withheld("No instance was selected.")
        } else if guessed.is_empty() {
            claim
        } else {
            claim.withheld(&format!("We could not identify the paper's {}.", self.names(&guessed)))
        }
    }

    /// Where `problem` is among the instances.
    fn place(&self, problem: &Problem) -> Option<usize> {
        self.group.instances.iter().position(|p| (p.id(), p.n()) == (problem.id(), problem.n()))
    }

    fn names(&self, methods: &[usize]) -> String {
        methods.iter().map(|&k| self.label(k)).collect::<Vec<_>>().join(" and ")
    }
}
