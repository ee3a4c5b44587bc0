//! `bench`: runs the `cg-bench` crate, which holds the peers, and draws its results.

use crate::report::html::{self, PAGE_FILE, gallery, prose};
use crate::report::manual::Manual;
use crate::report::output::{Folder, cargo};
use crate::report::plot::Figure;
use crate::report::profile::Profile;
use anyhow::{Context, Result, ensure};
use maud::html;
use serde::Deserialize;
use std::fs;
use std::io::{self, Write};
use std::path::PathBuf;

const RUNS_FILE: &str = "runs.csv";
const REPORT_FILE: &str = "report.json";

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    selection: selection::Selection,
    /// The folder to write to [default: target/bench]
    #[arg(short, long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Also rewrite the sections' figures in docs/performance.md and the README, and the plot in docs/images
    #[arg(long, conflicts_with_all = ["solvers", "problems", "sizes", "suite_size", "frequency"])]
    update_docs: bool,
}

// The two programs share their options as source, so that xtask need not build the peers.
#[path = "../../../crates/cg-bench/src/selection.rs"]
mod selection;

/// What `cg-bench` leaves in [`REPORT_FILE`].
#[derive(Deserialize)]
struct Report {
    tables: Vec<Table>,
    /// Solvers that are profiled against each other, under a name.
    leagues: Vec<(String, Vec<Member>)>,
    /// Why peers were left out.
    excuses: Vec<String>,
    /// Why sections have no tables.
    failures: Vec<String>,
}

#[derive(Deserialize)]
struct Member {
    id: String,
    name: String,
}

#[derive(Deserialize)]
struct Table {
    key: String,
    title: String,
    head: Vec<String>,
    rows: Vec<Vec<String>>,
    notes: Vec<String>,
    docs_only: bool,
}

#[derive(Deserialize)]
struct Run {
    solver: String,
    solved: u8,
    calls: f64,
    /// Absent for a solver that is not timed, which is in no league.
    seconds: Option<f64>,
}

pub fn run(args: &Args) -> Result<()> {
    let folder = Folder::prepare(args.out.as_deref(), "bench")?;
    [RUNS_FILE, REPORT_FILE, PAGE_FILE].into_iter().try_for_each(|name| folder.check_free(name))?;
    let open = || anyhow::Ok([Manual::open("performance.md")?, Manual::readme()?]);
    args.update_docs.then(open).transpose()?;

    let status = cargo()
        .args(["run", "--release", "--package", "cg-bench", "--"])
        .arg(folder.path(""))
        .arg(serde_json::to_string(&args.selection)?)
        .status()
        .context("cannot start cargo")?;
    ensure!(status.success(), "the benchmark did not finish");

    let report: Report = serde_json::from_slice(&fs::read(folder.path(REPORT_FILE))?)?;
    let runs: Vec<Run> = match report.leagues.is_empty() {
        true => Vec::new(),
        false => csv::Reader::from_path(folder.path(RUNS_FILE))?
            .deserialize()
            .collect::<Result<_, _>>()?,
    };
    let time = report.profiles(&runs, "Time", |run| run.seconds);
    let calls = report.profiles(&runs, "Calls", |run| Some(run.calls));
    folder.write(PAGE_FILE, report.page(time.iter().chain(&calls)))?;

    writeln!(io::stdout(), "Report: {}", folder.path(PAGE_FILE).display())?;

    if args.update_docs {
        ensure!(report.excuses.is_empty(), "the docs are unchanged. {}", report.excuses.join(" "));
        // They are read again, since they may have been edited during the run.
        let mut pages = open()?;
        for table in &report.tables {
            pages.iter_mut().try_for_each(|page| page.fill(&table.key, &table.markdown()))?;
        }
        if !time.is_empty() {
            pages[0].draw("time.svg", &Figure::sheet("Time to solution", &time))?;
        }
    }
    ensure!(report.failures.is_empty(), "{}", report.failures.join(" "));
    Ok(())
}

impl Report {
    fn profiles(&self, runs: &[Run], name: &str, cost: fn(&Run) -> Option<f64>) -> Vec<Figure> {
        let costs = |solver: &Member| {
            let own = runs.iter().filter(|run| run.solver == solver.id);
            own.map(|run| cost(run).filter(|_| run.solved == 1)).collect()
        };
        let panels = |(league, solvers): &(String, Vec<Member>)| {
            let costs: Vec<_> = solvers.iter().map(costs).collect();
            let names: Vec<_> = solvers.iter().map(|solver| &solver.name).collect();
            Profile::new(&costs, 1e-9).panels(&format!("{name}: {league}"), &names)
        };
        self.leagues.iter().flat_map(panels).collect()
    }

    fn page<'a>(&self, profiles: impl IntoIterator<Item = &'a Figure>) -> String {
        let body = html! {
            p.lead {
                "Every solver ran on the same objectives, starts, tolerance and budget. They took \
                 turns, and the fastest repeat of each counts. Compare times only within this page."
            }
            @for excuse in self.excuses.iter().chain(&self.failures) { p { (excuse) } }
            @if !self.leagues.is_empty() {
                p {
                    "A profile shows the share of instances that a solver solves within τ times the cost of \
                     the cheapest in its panel. Every run is in " a href=(RUNS_FILE) { (RUNS_FILE) } "."
                }
                (gallery(profiles))
            }
            @for table in self.tables.iter().filter(|table| !table.docs_only) {
                h3 { (prose(&table.title)) }
                @if table.rows.is_empty() { p.soft { "None." } } @else {
                    (html::table(&table.head, table.rows.iter().map(|row| row.iter().map(|cell| prose(cell)).collect())))
                }
                @for note in &table.notes { p.soft { (prose(note)) } }
            }
        };
        html::page("cg-solver beside its peers", body)
    }
}

impl Table {
    /// One with no head is only its notes.
    fn markdown(&self) -> String {
        let line = |cells: &Vec<String>| format!("| {} |\n", cells.join(" | "));
        let title = if self.title.is_empty() { String::new() } else { format!("{}:", self.title) };
        let grid = match (&self.head[..], &self.rows[..]) {
            ([], _) => String::new(),
            (_, []) => "None.".to_owned(),
            (head, rows) => {
                let rule = format!("{}|\n", "|---".repeat(head.len()));
                [line(&self.head), rule].into_iter().chain(rows.iter().map(line)).collect()
            }
        };
        format!("{title}\n\n{}\n\n{}", grid.trim_end(), self.notes.join("\n"))
    }
}
