//! Project commands: `cargo xtask --help` lists them.

mod candidates;
mod commands;
mod experiment;
mod faulty;
mod judge;
mod papers;
mod publication;
mod report;

use clap::Parser;
use std::io::{self, IsTerminal};
use std::process::ExitCode;
use tracing_subscriber::EnvFilter;

/// Experiments with nonlinear conjugate gradient methods.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Command {
    /// Run the papers' experiments, and judge each of their claims
    Reproduce(commands::reproduce::Args),
    /// Rank any methods on any problems
    Compare(commands::compare::Args),
    /// Draw the figures and tables of `compare` again, from its runs.csv
    Redraw(commands::redraw::Args),
    /// Run one method on one problem, and print its iterations
    Solve(commands::solve::Args),
    /// Show the methods, problems and papers
    List(commands::list::Args),
    /// Benchmark the solver against CG_DESCENT, SciPy and other solvers
    Bench(commands::bench::Args),
    /// Run the solver on 1, 2 and 3 MPI ranks, with and without faults
    MpiTest(commands::mpi_test::Args),
}

fn main() -> ExitCode {
    let command = Command::parse();
    tracing_subscriber::fmt()
        .with_env_filter(EnvFilter::from_default_env())
        .with_writer(io::stderr)
        .with_ansi(io::stderr().is_terminal())
        .without_time()
        .init();
    let result = match command {
        Command::Reproduce(args) => commands::reproduce::run(&args),
        Command::Compare(args) => commands::compare::run(&args),
        Command::Redraw(args) => commands::redraw::run(&args),
        Command::Solve(args) => commands::solve::run(&args),
        Command::List(args) => commands::list::run(&args),
        Command::Bench(args) => commands::bench::run(&args),
        Command::MpiTest(args) => commands::mpi_test::run(&args),
    };
    match result {
        Err(error) if !is_closed_pipe(&error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}

/// Whether the error is only that a reader such as `head` has closed the output.
fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}
