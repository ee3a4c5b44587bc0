//! `bench`: runs the `cg-bench` crate, and writes its results as an HTML page and into the manual.

use crate::report::html::{self, PAGE_FILE, gallery, prose};
use crate::report::manual::Manual;
use crate::report::output::{Folder, cargo, workspace_root};
use crate::report::plot::Figure;
use crate::report::profile::{Profile, SCORE_RANGE};
use anyhow::{Context, Result, ensure};
use maud::{Markup, html};
use report::{Group, REPORT_FILE, RUNS_FILE, Report, Table};
use serde::Deserialize;
use std::fs;
use std::io::{self, Write};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    selection: selection::Selection,
    /// The folder to write to [default: target/bench]
    #[arg(short, long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Also write the results of the sections that ran into docs/performance.md, the README and docs/images
    #[arg(long, conflicts_with_all = ["solvers", "problems", "sizes", "suite_size", "frequency"])]
    update_docs: bool,
}

// These files are shared as source, because a dependency on cg-bench would build all the peers.
#[path = "../../../crates/cg-bench/src/report.rs"]
mod report;
#[path = "../../../crates/cg-bench/src/selection.rs"]
mod selection;

/// One line of [`RUNS_FILE`].
#[derive(Deserialize)]
struct Run {
    solver: String,
    solved: u8,
    calls: f64,
    /// `None` for a solver that is not timed. No profile shows such a solver.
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
    let runs: Vec<Run> = match report.profiles.is_empty() {
        true => Vec::new(),
        false => csv::Reader::from_path(folder.path(RUNS_FILE))?
            .deserialize()
            .collect::<Result<_, _>>()?,
    };
    let time = report.draw_profiles(&runs, "Time", |run| run.seconds);
    let calls = report.draw_profiles(&runs, "Calls", |run| Some(run.calls));
    folder.write(PAGE_FILE, report.page(time.iter().chain(&calls)))?;

    writeln!(io::stdout(), "Report: {}", folder.path(PAGE_FILE).display())?;

    if args.update_docs {
        ensure!(
            report.omissions.is_empty(),
            "the docs were not updated, because a peer is missing. {}",
            report.omissions.join(" ")
        );
        // They are read again, since they may have been edited during the run.
        let mut pages = open()?;
        for table in report.chapters.iter().flat_map(|chapter| &chapter.tables) {
            pages[0].fill(&table.key, &table.markdown())?;
        }
        let readme = fs::read_to_string(workspace_root().join("README.md"))?;
        pages[1].fill(&report.headline.key, &report.headline.completed_from(&readme).markdown())?;
        if !time.is_empty() {
            pages[0].draw("time.svg", &Figure::sheet("Time to solution", &time))?;
        }
    }
    ensure!(report.failures.is_empty(), "{}", report.failures.join(" "));
    Ok(())
}

impl Report {
    fn draw_profiles(
        &self,
        runs: &[Run],
        name: &str,
        cost: fn(&Run) -> Option<f64>,
    ) -> Vec<Figure> {
        let costs = |[id, _]: &[String; 2]| {
            let own = runs.iter().filter(|run| run.solver == *id);
            own.map(|run| cost(run).filter(|_| run.solved == 1)).collect()
        };
        let panels = |Group { title, solvers }: &Group| {
            let costs: Vec<_> = solvers.iter().map(costs).collect();
            let names: Vec<_> = solvers.iter().map(|[_, name]| name).collect();
            Profile::new(&costs, 1e-9).panels(&format!("{name}: {title}"), &names)
        };
        self.profiles.iter().flat_map(panels).collect()
    }

    fn page<'a>(&self, profiles: impl IntoIterator<Item = &'a Figure>) -> String {
        let headline = self.headline.completed_from("");
        let body = html! {
            p.lead {
                "This page compares cg-solver with other solvers, which it calls peers. In each table, \
                 all solvers had the same objectives and starting points. Times depend on the machine, so \
                 compare them only within this page."
            }
            p {
                (prose("A call is one evaluation of the objective, n is the number of variables, and means are \
                    geometric. An instance is a problem with a size and a starting point. “Default” is \
                    `Minimizer::new()`, “Costly objective” adds `.costly_objective()`, and “11 pairs” adds \
                    `.memory(11)`. A target is a figure that this project aims for. `docs/performance.md` \
                    describes the problems and the method."))
            }
            @for message in self.omissions.iter().chain(&self.failures) { p { (message) } }
            @if !headline.rows.is_empty() {
                h2 { "Summary" }
                (headline.html())
            }
            @if !self.profiles.is_empty() {
                h2 { "Performance profiles on the standard test problems" }
                p {
                    "For each factor τ, a curve shows the share of instances on which a solver's cost is at \
                     most τ times the lowest cost of any solver in the same plot. Higher is better. The score \
                     is the mean height of the curve from τ = 1 to " (SCORE_RANGE) ", on the logarithmic axis. "
                    a href=(RUNS_FILE) { (RUNS_FILE) } " lists every run."
                }
                (gallery(profiles))
            }
            @for chapter in &self.chapters {
                h2 { (prose(&chapter.title)) }
                p { (prose(&chapter.introduction)) }
                @for table in chapter.tables.iter().filter(|table| !table.docs_only) { (table.html()) }
            }
        };
        html::page("Benchmark of cg-solver", body)
    }
}

impl Table {
    /// Replaces each row that has only its first cell by the row of `markdown` that begins with the
    /// same cell. If there is none, the row is dropped.
    fn completed_from(&self, markdown: &str) -> Self {
        let complete = |row: &Vec<String>| {
            let [label] = &row[..] else { return Some(row.clone()) };
            let line = markdown.lines().find(|line| line.starts_with(&format!("| {label} |")))?;
            Some(
                line.trim()
                    .trim_matches('|')
                    .split('|')
                    .map(|cell| cell.trim().to_owned())
                    .collect(),
            )
        };
        Self { rows: self.rows.iter().filter_map(complete).collect(), ..self.clone() }
    }

    fn html(&self) -> Markup {
        let cells = |row: &Vec<String>| row.iter().map(|cell| prose(cell)).collect::<Vec<_>>();
        html! {
            @if !self.title.is_empty() { h3 { (prose(&self.title)) } }
            @if !self.rows.is_empty() {
                (html::table(&cells(&self.head), self.rows.iter().map(cells)))
            } @else if !self.head.is_empty() {
                p.soft { "None." }
            }
            // A note may be a Markdown list, with one item on each line.
            @for line in self.notes.iter().flat_map(|note| note.lines()) {
                p.soft { (prose(line.trim_start_matches("- "))) }
            }
        }
    }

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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rows_of_sections_that_did_not_run_are_kept() {
        let table = |rows: &[&[&str]]| Table {
            head: vec!["Measure".to_owned(), "Value".to_owned()],
            rows: rows.iter().map(|row| row.iter().map(ToString::to_string).collect()).collect(),
            ..Table::default()
        };
        let readme = table(&[&["calls, large", "1"], &["calls", "2"], &["time", "3"]]).markdown();
        let new = table(&[&["calls"], &["never measured"], &["time", "4"]]);
        assert_eq!(new.completed_from(&readme).rows, [["calls", "2"], ["time", "4"]]);
    }
}
