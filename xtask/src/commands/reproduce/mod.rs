//! `reproduce`: the five papers' experiments, and a verdict on each claim.

mod docs;
mod duel;
mod evidence;
mod featured;
mod finding;
mod finished;
mod index;
mod scope;
mod section;
mod summary;
mod terminal;

use crate::experiment::view::RUNS_FILE;
use crate::papers::{PAPERS, Paper};
use crate::report::html::PAGE_FILE;
use crate::report::manual::Manual;
use crate::report::output::Folder;
use crate::report::text::grouped;
use anyhow::{Result, ensure};
use evidence::Gatherer;
use finished::Finished;
use scope::{Scope, Selection};
use std::io::{self, Write};
use std::path::PathBuf;
use std::time::Instant;

#[derive(clap::Args)]
pub struct Args {
    /// Papers from `cargo xtask list papers`. The claims of a paper that is named here are also printed
    /// [default: all five]
    #[arg(value_name = "PAPER")]
    papers: Vec<String>,
    #[command(flatten)]
    selection: Selection,
    /// Reuse the runs that the folder already holds, and make only the missing ones. Do not use this
    /// after a method or a problem has changed
    #[arg(long)]
    resume: bool,
    /// The folder to write to [default: target/reproduce]
    #[arg(short, long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Also rewrite the verdicts in docs/reproduction.md and the profile in docs/images, from all five
    /// papers in the folder
    #[arg(long)]
    update_docs: bool,
}

pub fn run(args: &Args) -> Result<()> {
    args.papers.iter().try_for_each(|id| Paper::find(id).map(drop))?;
    let chosen =
        |paper: &&Paper| args.papers.is_empty() || args.papers.iter().any(|id| id == paper.id);
    let mut plans = Vec::new();
    for paper in PAPERS.into_iter().filter(chosen) {
        let scope = Scope::new(paper, &args.selection);
        let study = scope.narrow((paper.study)()?)?;
        ensure!(
            study.groups.iter().any(|group| !group.instances.is_empty()),
            "no instance of {} is left by {}; select more, or leave that paper out",
            paper.id,
            scope.flags()
        );
        plans.push((paper, scope));
    }
    let root = Folder::choose(args.out.as_deref(), "reproduce");
    for paper in PAPERS.into_iter().filter(|paper| args.update_docs && !chosen(paper)) {
        ensure!(
            Finished::load(&root, paper).is_some(),
            "--update-docs needs every paper, and the folder has no results for {}; run that too",
            paper.id
        );
    }
    let root = Folder::at(&root)?;
    root.check_free(PAGE_FILE)?;
    for (paper, ..) in &plans {
        root.child(paper.id)?.check_free(RUNS_FILE)?;
    }
    let manual = args.update_docs.then(|| Manual::open(docs::PAGE)).transpose()?;

    for (paper, scope) in &plans {
        let (clock, folder) = (Instant::now(), &root.child(paper.id)?);
        let evidence = Gatherer { paper, scope, folder, resume: args.resume }.gather()?;
        let finished = Finished::new(paper, scope, &evidence)?;
        // The page is rewritten after each paper, so that an interrupted run keeps what it finished.
        evidence.write(folder)?;
        finished.save(folder)?;
        root.write(PAGE_FILE, index::page(&Finished::load_all(&root)))?;
        if let Some(manual) = &manual {
            docs::draw(manual, paper, &evidence)?;
        }

        let (runs, seconds) = (grouped(evidence.runs().len()), clock.elapsed().as_secs_f64());
        say(&format!("{} ({runs} runs, {seconds:.1} s)", paper.id));
        say(&terminal::tally(&finished));
        if !args.papers.is_empty() {
            say(&terminal::claims(&finished));
        }
    }
    let shelf = Finished::load_all(&root);
    if let Some(mut manual) = manual {
        docs::fill(&mut manual, &shelf)?;
    }
    if args.papers.is_empty() {
        say(&terminal::overview(&shelf));
    }
    say(&format!("Report: {}", root.path(PAGE_FILE).display()));
    Ok(())
}

/// Ignores a closed output, so that the remaining papers are still run.
fn say(line: &str) {
    let _ = writeln!(io::stdout(), "{line}");
}
