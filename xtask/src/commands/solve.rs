//! `solve`: one method on one problem, step by step.

use super::options::{self, Options};
use crate::experiment::Instance;
use crate::report::output::Folder;
use crate::report::plot::{Axis, Figure, Plot, Series};
use anyhow::{Context, Result, ensure};
use cg_solver::{Iteration, Trace};
use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
#[command(
    after_help = "RUST_LOG=trace shows each trial of the line search, and RUST_LOG=debug each step."
)]
pub struct Args {
    /// A problem from `cargo xtask list problems`
    problem: String,
    /// The number of variables [default: the legal size nearest 300]
    #[arg(short, long, visible_alias = "size")]
    n: Option<usize>,
    /// A method from `cargo xtask list methods`, with any parameters as in `dl:t=0.5`
    #[arg(short, long, default_value = "default")]
    method: String,
    #[command(flatten)]
    options: Options,
    /// Print only every Kth iteration, and the last
    #[arg(long, default_value = "1", value_name = "K")]
    every: NonZeroUsize,
    /// Plot the convergence as SVG [default: target/solve/PROBLEM.svg]
    #[arg(long, value_name = "FILE")]
    plot: Option<Option<PathBuf>>,
}

pub fn run(args: &Args) -> Result<()> {
    match args.options.bounded {
        true => solve(args, options::bounded_problem(&args.problem, args.n)?),
        false => solve(args, options::problem(&args.problem, args.n)?),
    }
}

fn solve(args: &Args, problem: impl Instance) -> Result<()> {
    let (method, stop) = (args.options.method(&args.method)?, args.options.stop());
    let plot =
        args.plot.as_ref().map(|file| plot_file(file.as_deref(), problem.id())).transpose()?;

    let start = problem.starting_point(args.options.start);
    let mut gradient = vec![0.0; problem.n()];
    let at_start = (problem.judge(&method, &start, &mut gradient), stop.norm_of(&gradient));
    let mut run = problem.minimizer(&method, &stop)?.start_objective(start, problem.clone())?;
    let trace = run.trace(usize::MAX);
    let outcome = run.stop();

    let title = format!("{}, n = {}", problem.id(), problem.n());
    // The plot is written first, so that it is not lost if the reader of the table closes the pipe.
    if let Some((folder, name)) = &plot {
        folder.write(name, convergence(&title, &method.label, at_start, &trace).svg().0)?;
    }
    let shown =
        |step: &&Iteration| step.number % args.every == 0 || step.number == outcome.iterations;
    let table: Trace = trace.iterations().iter().filter(shown).copied().collect();
    let mut out = io::stdout().lock();
    writeln!(
        out,
        "{} on {title}, from f = {:.6e}, |g| = {:.6e}\n",
        method.id, at_start.0, at_start.1
    )?;
    write!(out, "{table}")?;
    if table.iterations().iter().any(|step| step.estimated) {
        writeln!(out, "~ f and g were interpolated, not evaluated")?;
    }
    writeln!(out, "\n{outcome}")?;
    if outcome.recoveries > 0 {
        let times = outcome.recoveries;
        writeln!(out, "Recovery was used {times} time(s); --no-recovery turns it off.")?;
    }
    if let Some((folder, name)) = &plot {
        writeln!(out, "Plot: {}", folder.path(name).display())?;
    }
    Ok(())
}

fn plot_file(chosen: Option<&Path>, id: &str) -> Result<(Folder, String)> {
    let Some(path) = chosen else {
        return Ok((Folder::prepare(None, "solve")?, format!("{id}.svg")));
    };
    let is_svg = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("svg"));
    ensure!(is_svg, "the plot is SVG, so `{}` must end in .svg", path.display());
    let path = std::path::absolute(path)?;
    let name = path
        .file_name()
        .and_then(|name| name.to_str())
        .context("the plot's name is not Unicode")?;
    let folder = Folder::at(path.parent().unwrap_or(&path))?;
    folder.check_free(name)?;
    Ok((folder, name.to_owned()))
}

/// The gradient's norm, and the height of f above its least value, at each iteration.
fn convergence(title: &str, label: &str, start: (f64, f64), trace: &Trace) -> Figure {
    let steps = trace.iterations().iter().map(|step| (step.value, step.gradient_norm));
    let (values, norms): (Vec<f64>, Vec<f64>) = [start].into_iter().chain(steps).unzip();
    let least = values.iter().copied().fold(f64::INFINITY, f64::min);
    let panel = |quantity: &str, heights: Vec<f64>| {
        let x = Axis::count("iteration", trace.iterations().len() as f64);
        let y = Axis::decades(quantity, heights.iter().copied());
        let points =
            heights.into_iter().enumerate().map(|(k, height)| (k as f64, height)).collect();
        let series = Series { label: label.to_owned(), figures: Vec::new(), points };
        Plot::new(title.to_owned(), x, y, vec![series]).draw()
    };
    let excess = values.iter().map(|value| value - least).collect();
    Figure::sheet(title, &[panel("gradient norm", norms), panel("f − least f", excess)])
}
