//! `compare`: any methods on any problems.

use super::options::{self, Options};
use crate::experiment::view::{RUNS_FILE, glossary};
use crate::experiment::{Contender, Cost, Counting, Group, Instance, Record, Study, Table};
use crate::publication::{self, Runs};
use crate::report::html::{self, definitions, folded};
use crate::report::output::Folder;
use crate::report::text::{columns, grouped};
use anyhow::{Result, bail};
use cg_core::UnknownName;
use cg_solver::methods::methods;
use cg_testfns::{BoundedProblem, Collection, Definition, Error, Problem, catalogue};
use maud::{Markup, html};
use std::collections::HashSet;
use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::path::PathBuf;

/// The cost that orders the methods.
const RANKED_BY: Cost = Cost::Values;

#[derive(clap::Args)]
pub struct Args {
    /// Methods from `cargo xtask list methods`, with any parameters as in `dl:t=0.5`; `all` is the 36
    /// named ones. The figures for a paper highlight the first
    #[arg(short, long, value_delimiter = ',', num_args = 1.., default_value = "default,memory-11,hz,prp+")]
    methods: Vec<String>,
    /// Problems as ID or ID:N, collections (mgh, andrei, cutest, jiang, other), or `all`
    #[arg(short, long, value_delimiter = ',', num_args = 1.., default_value = "all")]
    problems: Vec<String>,
    /// The numbers of variables. Each problem of a collection takes its nearest allowed size [default:
    /// 300]
    #[arg(short, long, visible_aliases = ["size", "sizes"], value_delimiter = ',', num_args = 1..)]
    n: Vec<NonZeroUsize>,
    #[command(flatten)]
    options: Options,
    /// The folder to write to [default: target/compare]
    #[arg(short, long, value_name = "DIR")]
    out: Option<PathBuf>,
}

pub fn run(args: &Args) -> Result<()> {
    match args.options.bounded {
        true => compare(args, args.methods()?, args.instances(select_bounded)?),
        false => compare(args, args.methods()?, args.instances(select)?),
    }
}

fn compare(args: &Args, methods: Vec<Contender>, instances: Vec<impl Instance>) -> Result<()> {
    let group = Group { id: "profile", title: "Profiles", methods, instances, costs: Cost::ALL };
    let (stop, start) = (args.options.stop(), args.options.start);
    let study = Study { stop, counting: Counting::Plain, start, groups: vec![group] };
    study.check()?;
    let folder = Folder::prepare(args.out.as_deref(), "compare")?;
    [RUNS_FILE, html::PAGE_FILE].into_iter().try_for_each(|name| folder.check_free(name))?;

    let results = study.run("compare")?;
    results.write(&folder)?;
    let table = &results.tables()[0];
    let ranking = table.profile(RANKED_BY).ranking();
    folder.write(html::PAGE_FILE, page(args, &study, table, &ranking))?;
    publication::write(&Runs::read(&folder.path(RUNS_FILE), &["all".to_owned()])?, &folder)?;

    let (headings, mut rows) = table.summary(&ranking);
    rows.insert(0, headings);
    Ok(writeln!(
        io::stdout(),
        "{}\n{}\nReport: {}",
        columns(&rows),
        publication::listing(&folder),
        folder.path(html::PAGE_FILE).display()
    )?)
}

impl Args {
    fn methods(&self) -> Result<Vec<Contender>> {
        let ids = self.methods.iter().flat_map(|name| match name.as_str() {
            "all" => methods().iter().map(|method| method.id()).collect(),
            id => vec![id],
        });
        let mut seen = HashSet::new();
        ids.filter(|&id| seen.insert(id)).map(|id| self.options.method(id)).collect()
    }

    fn instances<P: Instance>(
        &self,
        select: fn(&str, Option<usize>) -> Result<Vec<P>>,
    ) -> Result<Vec<P>> {
        let mut instances = Vec::new();
        for entry in &self.problems {
            let (name, sizes) = match entry.split_once(':') {
                None if self.n.is_empty() => (entry.as_str(), vec![None]),
                None => (entry.as_str(), self.n.iter().map(|n| Some(n.get())).collect()),
                Some((name, n)) => match n.parse::<NonZeroUsize>() {
                    Ok(n) => (name, vec![Some(n.get())]),
                    Err(_) => bail!(
                        "the size in `{entry}` must be a whole number above 0, as in `{name}:1200`"
                    ),
                },
            };
            for n in sizes {
                instances.extend(select(name, n)?);
            }
        }
        let mut seen = HashSet::new();
        instances.retain(|problem| seen.insert((problem.id(), problem.n())));
        Ok(instances)
    }
}

/// One problem at exactly size `n`, or a collection as near to it as each problem allows.
fn select(name: &str, n: Option<usize>) -> Result<Vec<Problem>> {
    let members: Vec<&Definition> = match (name.parse::<Collection>(), Definition::find(name)) {
        _ if name == "all" => catalogue().collect(),
        (Ok(collection), _) => collection.problems().collect(),
        (_, Err(Error::UnknownId(unknown))) if BoundedProblem::ids().all(|id| id != name) => {
            let others = Collection::ALL.iter().map(|collection| collection.id()).chain(["all"]);
            let nearest =
                UnknownName::new("problem", name, others.chain([unknown.nearest.as_str()]));
            return Err(nearest.into());
        }
        _ => return Ok(vec![options::problem(name, n)?]),
    };
    members
        .iter()
        .map(|entry| options::problem(entry.id(), n.map(|n| entry.sizes().nearest(n))))
        .collect()
}

fn select_bounded(name: &str, n: Option<usize>) -> Result<Vec<BoundedProblem>> {
    let ids = if name == "all" { BoundedProblem::ids().collect() } else { vec![name] };
    ids.into_iter().map(|id| options::bounded_problem(id, n)).collect()
}

fn page<P: Instance>(args: &Args, study: &Study<P>, table: &Table<P>, ranking: &[usize]) -> String {
    let plural =
        |count, noun| format!("{} {noun}{}", grouped(count), if count == 1 { "" } else { "s" });
    let title = format!(
        "{} on {}",
        plural(ranking.len(), "method"),
        plural(table.group.instances.len(), "instance")
    );
    let set_up = [
        (
            "problems",
            format!(
                "`{}`{}, from the {} start.",
                args.problems.join("`, `"),
                if args.options.bounded { ", with bounds and a projected gradient" } else { "" },
                format!("{:?}", study.start).to_lowercase()
            ),
        ),
        ("solved", study.stop.to_string()),
        (
            "line search",
            format!("{} {}", args.options.describe_search(), args.options.describe_recovery()),
        ),
        ("counts", study.counting.meaning().to_owned()),
    ];
    let body = html! {
        (definitions(set_up))
        p { "Every run is in " a href=(RUNS_FILE) { (RUNS_FILE) } ". Methods are listed by their score in " (RANKED_BY.name()) "." }
        h2 { (table.group.title) }
        (table.html(ranking))
        (folded("Calls on each instance", by_instance(table, ranking)))
        h2 { "How to read this page" }
        (glossary())
    };
    html::page(&title, body)
}

fn by_instance(table: &Table<impl Instance>, ranking: &[usize]) -> Markup {
    let labels = ranking.iter().map(|&method| table.label(method));
    let headings: Vec<&str> = ["problem", "n"].into_iter().chain(labels).collect();
    let rows = table.group.instances.iter().enumerate().map(|(k, problem)| {
        let runs: Vec<&Record> = ranking.iter().map(|&method| table.runs[method][k]).collect();
        let least = runs.iter().filter(|run| run.solved).map(|run| run.nf).min();
        let cells = runs.iter().map(|run| {
            html! {
                @if !run.solved { span.soft { "fails" } }
                @else if Some(run.nf) == least { mark { (run.nf) } }
                @else { (run.nf) }
                @if !run.marks.is_empty() { "*" }
            }
        });
        [html! { (problem.id()) }, html! { (problem.n()) }].into_iter().chain(cells).collect()
    });
    html! {
        p.soft { "The fewest are in " mark { "bold" } ". A run with * has a mark in " (RUNS_FILE) "." }
        (html::table(&headings, rows))
    }
}
