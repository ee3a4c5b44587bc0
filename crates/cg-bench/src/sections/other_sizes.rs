//! The suite at sizes and from starts on which nothing was tuned.

use super::instances;
use super::suite::{ratio_by_start, solved_by_start};
use crate::results::{CALLS, WEIGHTED};
use crate::runs::Runs;
use crate::selection::Selection;
use crate::solvers::{
    CG_DESCENT_0, CG_DESCENT_11, COSTLY, DEFAULT, FULL_MEMORY, MEMORY_11, Suite, name,
};
use crate::table::Table;
use crate::team::Team;

/// Each n, with the K of its perturbation, and any further solvers that are quick enough at that size.
const VARIANTS: [(usize, u32, &[&str]); 2] = [(300, 3, &[COSTLY, FULL_MEMORY]), (3000, 2, &[])];

pub fn run(selection: &Selection, team: &Team) -> anyhow::Result<Vec<Table>> {
    let mut table =
        Table::new("other-sizes", "", &["n", "K", "Solver", "Solved", "Calls", "nf + 2ng"]);
    for (n, frequency, further) in VARIANTS {
        let usual = [&[DEFAULT, MEMORY_11], further, &[CG_DESCENT_0, CG_DESCENT_11]].concat();
        let solvers = selection.field_of(team, &usual, Suite::Unconstrained);
        let runs =
            Runs::counted(team, &solvers, &instances::suite(selection, Some(n), frequency)?)?;
        let base = runs.base(CG_DESCENT_0);
        table.title = format!(
            "Results from the standard start / from one perturbed by sin(K·i). Costs are relative to {}",
            name(base)
        );
        for solver in &solvers {
            let ratios = [CALLS, WEIGHTED].map(|cost| ratio_by_start(&runs, [solver, base], cost));
            let heading = [
                n.to_string(),
                frequency.to_string(),
                name(solver),
                solved_by_start(&runs, solver),
            ];
            table.push(heading.into_iter().chain(ratios));
        }
    }
    Ok(vec![table])
}
