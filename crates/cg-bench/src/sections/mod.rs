//! The sections of the benchmark. Each measures one thing, and returns its tables.

mod ase;
mod bounds;
mod build;
mod checkpoint;
mod constraints;
mod endings;
mod error_bars;
mod fits;
mod instances;
mod other_sizes;
mod overhead;
mod python;
mod scaling;
mod sparse;
mod suite;
mod threads;
mod units;
mod verdicts;
mod workloads;

use crate::instance::{Form, Instance, Perturbation};
use crate::machine::CountAllocations;
use crate::report::{Chapter, REPORT_FILE, Report};
use crate::reuse::Reuse;
use crate::selection::{Section, Selection};
use crate::solvers::{self, DEFAULT, MEMORY_11, PEERS, Suite, library};
use crate::table::Table;
use crate::team::Team;
use crate::{headline, machine, set_up};
use anyhow::Context;
use cg_testfns::{BoundedProblem, Definition};
use clap::ValueEnum;
use std::fs;
use std::io::{self, Write};
use std::path::Path;
use std::time::Instant;

/// Runs the chosen sections, prints their tables, and saves them as JSON in the folder `out`. If a
/// section fails, the report says so and the other sections still run.
pub fn run(selection: &Selection, out: &Path, count: CountAllocations) -> anyhow::Result<()> {
    check_names(selection)?;
    let team = Team::new(Reuse::in_folder(selection.reuse.as_deref())?)?;
    let (mut chapters, mut profiles, mut failures) = (Vec::new(), Vec::new(), Vec::new());
    let chosen = |section: &&Section| selection.only.is_empty() || selection.only.contains(section);
    for section in Section::value_variants().iter().filter(chosen) {
        let option = section.to_possible_value().context("a section has no name")?;
        let name = option.get_name();
        let began = Instant::now();
        let tables = match section {
            Section::Suite => {
                let ours = [DEFAULT, MEMORY_11];
                let solvers = selection.field(&team, &ours, Suite::Unconstrained);
                suite::run(selection, &solvers, &team, out)
                    .inspect(|_| profiles = solvers::profile_groups(&solvers))
            }
            Section::OtherSizes => other_sizes::run(selection, &team),
            Section::Units => units::run(selection, &team, out),
            Section::Bounds => bounds::run(selection, &team, out),
            Section::Overhead => overhead::run(selection, &team),
            Section::Scaling => scaling::run(selection, count),
            Section::Threads => threads::run(selection),
            Section::Python => python::run(selection, &team),
            Section::Workloads => workloads::run(&team),
            Section::Sparse => sparse::run(&team),
            Section::Fits => fits::run(&team),
            Section::Verdicts => verdicts::run(selection, &team),
            Section::ErrorBars => error_bars::run(&team),
            Section::Constraints => constraints::run(&team),
            Section::Ase => ase::run(&team),
            Section::Checkpoint => checkpoint::run(selection, &team, count),
            Section::Build => build::run(),
        };
        let tables = tables.unwrap_or_else(|error| {
            let message = format!("The section {name} failed: {error:#}.");
            eprintln!("{message}");
            failures.push(message);
            Vec::new()
        });
        let mut shown = tables.iter().filter(|table| !table.docs_only);
        shown.try_for_each(|table| writeln!(io::stdout(), "{table}"))?;
        eprintln!("The section {name} took {:.0?}.\n", began.elapsed());
        let introduction = option.get_help().map(|help| format!("{help}.")).unwrap_or_default();
        chapters.push(Chapter { title: format!("Section `{name}`"), introduction, tables });
    }
    let headline = headline::gather(chapters.iter_mut().map(|chapter| &mut chapter.tables));
    chapters.push(Chapter {
        title: "Settings".to_owned(),
        introduction: "How the peers were configured, and the machine that ran the benchmark."
            .to_owned(),
        tables: vec![settings(), machine::table()],
    });
    let report = Report { headline, chapters, profiles, omissions: team.omissions(), failures };
    let file = out.join(REPORT_FILE);
    fs::write(&file, serde_json::to_vec(&report)?)
        .with_context(|| format!("cannot write {}", file.display()))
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

    /// The chosen solvers, or by default `ours` and every peer, without those that cannot run `suite`.
    fn field(&self, team: &Team, ours: &[&'static str], suite: Suite) -> Vec<String> {
        let usual: Vec<&str> = ours.iter().copied().chain(solvers::peers(suite)).collect();
        self.field_of(team, &usual, suite)
    }

    /// The chosen solvers, or by default the `usual` ones, without those that cannot run `suite`.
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

    /// A shared machine can be slow for several seconds, so short runs are repeated more often.
    fn rounds_at(&self, n: usize) -> usize {
        self.rounds.get().saturating_mul(if n <= 100_000 { 4 } else { 1 })
    }

    /// The problem on which iterations are timed. It is cheap, and too ill-conditioned to be solved
    /// during the timing. Its Hessian's diagonal is nearly constant, so the default does not scale it.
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
