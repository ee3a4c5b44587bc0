//! The parts of the benchmark. Each measures one thing and returns its tables.

mod ase;
mod bounds;
mod bounds_cost;
mod build;
mod checkpoint;
mod constraints;
mod endings;
mod error_bars;
mod fits;
mod instances;
mod other_sizes;
mod overhead;
mod products;
mod python;
mod scaling;
mod small;
mod sparse;
mod suite;
mod threads;
mod tridiagonal;
mod units;
mod verdicts;
mod workloads;

use crate::instance::{Form, Instance, Perturbation};
use crate::reuse::Reuse;
use crate::selection::{Section, Selection};
use crate::solvers::{self, DEFAULT, MEMORY_11, PEERS, Suite, library};
use crate::table::Table;
use crate::team::Team;
use crate::{machine, set_up};
use anyhow::Context;
use cg_testfns::{BoundedProblem, Definition};
use clap::ValueEnum;
use std::fs;
use std::io::{self, Write};
use std::path::Path;
use std::time::Instant;

/// Runs the chosen sections, prints their tables and saves them in `out`, as `report.json`. A section
/// that fails is listed there, so that the others' work is kept.
pub fn run(selection: &Selection, out: &Path) -> anyhow::Result<()> {
    check_names(selection)?;
    let team = Team::new(Reuse::in_folder(selection.reuse.as_deref())?);
    let (mut tables, mut leagues, mut failures) = (Vec::new(), Vec::new(), Vec::new());
    let chosen = |section: &&Section| selection.only.is_empty() || selection.only.contains(section);
    for section in Section::value_variants().iter().filter(chosen) {
        let began = Instant::now();
        let new = match section {
            Section::Suite => {
                let ours = [DEFAULT, MEMORY_11];
                let solvers = selection.field(&team, &ours, Suite::Unconstrained);
                suite::run(selection, &solvers, &team, out)
                    .inspect(|_| leagues = solvers::leagues(&solvers))
            }
            Section::OtherSizes => other_sizes::run(selection, &team),
            Section::Units => units::run(selection, &team, out),
            Section::Bounds => bounds::run(selection, &team, out),
            Section::BoundsCost => bounds_cost::run(selection, &team),
            Section::Overhead => overhead::run(selection, &team),
            Section::Tridiagonal => tridiagonal::run(selection, &team),
            Section::Products => Ok(products::run(selection)),
            Section::Small => small::run(selection, &team),
            Section::Scaling => scaling::run(selection),
            Section::Threads => threads::run(selection),
            Section::Python => python::run(selection, &team),
            Section::Workloads => workloads::run(&team),
            Section::Sparse => sparse::run(&team),
            Section::Fits => fits::run(&team),
            Section::Verdicts => verdicts::run(selection, &team),
            Section::ErrorBars => error_bars::run(&team),
            Section::Constraints => constraints::run(&team),
            Section::Ase => ase::run(&team),
            Section::Checkpoint => checkpoint::run(selection),
            Section::Build => build::run(),
        };
        let new = new.unwrap_or_else(|error| {
            failures.push(format!("{section:?} failed: {error:#}."));
            eprintln!("{section:?} failed: {error:#}.");
            Vec::new()
        });
        let mut shown = new.iter().filter(|table| !table.docs_only);
        shown.try_for_each(|table| writeln!(io::stdout(), "{table}"))?;
        eprintln!("{section:?} took {:.0?}.\n", began.elapsed());
        tables.extend(new);
    }
    tables.extend([settings(), machine::table()]);
    let report = serde_json::json!({
        "tables": tables, "leagues": leagues, "excuses": team.excuses(), "failures": failures
    });
    let file = out.join("report.json");
    fs::write(&file, report.to_string()).with_context(|| format!("cannot write {}", file.display()))
}

fn check_names(selection: &Selection) -> anyhow::Result<()> {
    for solver in selection.solvers.iter().filter(|solver| !solvers::is_peer(solver)) {
        let _ = library::minimizer(solver).with_context(|| {
            let peers = PEERS.iter().map(|peer| peer.id).collect::<Vec<_>>().join(", ");
            format!(
                "no solver `{solver}`: use default, costly-objective, full-memory, memory-M, a named method, or one of {peers}"
            )
        })?;
    }
    for id in &selection.problems {
        if BoundedProblem::ids().all(|bounded| bounded != id) {
            Definition::find(id)?;
        }
    }
    Ok(())
}

fn settings() -> Table {
    let mut table = Table::new("settings", "The peers' settings", &["Solver", "Id", "Settings"]);
    for peer in PEERS {
        table.push([peer.name.to_owned(), format!("`{}`", peer.id), peer.settings.to_owned()]);
    }
    table.notes.push(format!("CG_DESCENT is compiled with `{}`.", set_up::CG_DESCENT_FLAGS));
    table
}

impl Selection {
    fn solvers_or(&self, usual: &[&str]) -> Vec<String> {
        let mut chosen = self.solvers.clone();
        if chosen.is_empty() {
            chosen.extend(usual.iter().map(ToString::to_string));
        }
        let mut seen = std::collections::HashSet::new();
        chosen.retain(|solver| seen.insert(solver.clone()));
        chosen
    }

    /// The chosen solvers, or else `ours` and every peer, as far as they can run on `suite`.
    fn field(&self, team: &Team, ours: &[&'static str], suite: Suite) -> Vec<String> {
        let usual: Vec<&str> = ours.iter().copied().chain(solvers::peers(suite)).collect();
        self.field_of(team, &usual, suite)
    }

    /// The same without bounds, for a section that measures only time.
    fn timed_field(&self, team: &Team, ours: &[&'static str]) -> Vec<String> {
        let peers = solvers::peers(Suite::Unconstrained);
        let mut field = self.solvers_or(&ours.iter().copied().chain(peers).collect::<Vec<_>>());
        field.retain(|id| solvers::enters(id, Suite::Unconstrained) && solvers::is_timed(id));
        team.available(field)
    }

    /// The chosen solvers, or else the `usual` ones, as far as they can run on `suite`.
    fn field_of(&self, team: &Team, usual: &[&str], suite: Suite) -> Vec<String> {
        let mut field = self.solvers_or(usual);
        field.retain(|solver| solvers::enters(solver, suite));
        team.available(field)
    }

    /// The chosen solvers that are this project's own.
    fn own_solvers(&self, usual: &[&str]) -> Vec<String> {
        self.solvers_or(usual).into_iter().filter(|solver| !solvers::is_peer(solver)).collect()
    }

    fn sizes_or<'a>(&'a self, usual: &'a [usize]) -> &'a [usize] {
        if self.sizes.is_empty() { usual } else { &self.sizes }
    }

    fn includes(&self, id: &str) -> bool {
        self.problems.is_empty() || self.problems.iter().any(|chosen| chosen == id)
    }

    /// Whether the suites are those for which the targets were set.
    fn has_whole_suites(&self) -> bool {
        self.problems.is_empty() && self.suite_size.is_none() && self.frequency.get() == 1
    }

    /// A shared machine has slow spells of some seconds, so brief runs get more rounds to outlast one.
    fn rounds_at(&self, n: usize) -> usize {
        self.rounds.get().saturating_mul(if n <= 100_000 { 4 } else { 1 })
    }

    /// The problem on which iterations are timed. It is cheap, and too ill-conditioned to be solved
    /// in them. Its Hessian's diagonal is even, so a learnt scaling stays idle unless it is in units.
    fn timing_problem(&self) -> &str {
        self.problems.first().map_or("dixon3dq-cutest", String::as_str)
    }

    fn timing_instance(
        &self,
        n: usize,
        form: fn(Perturbation) -> Form,
    ) -> anyhow::Result<Instance> {
        cg_testfns::Problem::new(self.timing_problem(), n)?;
        Ok(Instance::new(self.timing_problem(), n, form(Perturbation::Noise)))
    }
}
