//! `mpi-test`: the `mpi_check` example on real MPICH ranks, over loopback.

use crate::report::output::cargo;
use anyhow::{Context, Result, bail, ensure};
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

const INSTALL: &str = "mpi-test needs MPICH, libclang and pkg-config; on Debian or Ubuntu, run \
                       `apt-get install mpich libmpich-dev libclang-dev pkg-config`";

#[derive(clap::Args)]
pub struct Args {
    /// Seconds that each launch may take before its ranks are killed
    #[arg(long, default_value_t = 900, value_parser = clap::value_parser!(u32).range(1..))]
    timeout: u32,
}

pub fn run(args: &Args) -> Result<()> {
    // Debian gives MPICH's launcher a name of its own, since `mpiexec` may be Open MPI's.
    let launcher = ["mpiexec.mpich", "mpiexec.hydra"]
        .into_iter()
        .find(|launcher| succeeds(launcher, &["--version"]))
        .filter(|_| succeeds("pkg-config", &["--exists", "mpich"]))
        .context(INSTALL)?;
    let example = build()?;
    for ranks in ["1", "2", "3"] {
        println!("{ranks} rank(s)");
        let mut launch = Command::new(launcher)
            .env("UCX_TLS", "self,sm")
            .args(["-launcher", "fork", "-hosts", "127.0.0.1", "-iface", "lo", "-n", ranks])
            .arg(&example)
            .arg(ranks)
            .stdin(Stdio::null())
            .spawn()
            .with_context(|| format!("cannot start {launcher}"))?;
        let Some(status) = wait(&mut launch, Duration::from_secs(args.timeout.into()))? else {
            stop(&mut launch)?;
            bail!(
                "{ranks} rank(s) were killed after {} s: they are deadlocked, or the machine is so \
                 busy that --timeout must be raised",
                args.timeout
            );
        };
        ensure!(status.success(), "the check failed on {ranks} rank(s) ({status})");
    }
    Ok(())
}

fn succeeds(program: &str, arguments: &[&str]) -> bool {
    Command::new(program).args(arguments).output().is_ok_and(|output| output.status.success())
}

/// Builds the example, and returns its path.
fn build() -> Result<PathBuf> {
    let output = cargo()
        .env("MPI_PKG_CONFIG", "mpich")
        .args([
            "build",
            "--package",
            "cg-solver",
            "--features",
            "mpi,checkpoint-file,sparse",
            "--example",
            "mpi_check",
        ])
        .arg("--message-format=json-render-diagnostics")
        .stderr(Stdio::inherit())
        .output()
        .context("cannot start cargo")?;
    ensure!(output.status.success(), "the example did not build; {INSTALL}");
    serde_json::Deserializer::from_slice(&output.stdout)
        .into_iter::<serde_json::Value>()
        .filter_map(|message| message.ok()?["executable"].as_str().map(PathBuf::from))
        .last()
        .context("cargo named no executable")
}

/// `None` if the child is still running after `limit`.
fn wait(child: &mut Child, limit: Duration) -> Result<Option<ExitStatus>> {
    let start = Instant::now();
    loop {
        let status = child.try_wait()?;
        if status.is_some() || start.elapsed() >= limit {
            return Ok(status);
        }
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// Kills the launcher. Its proxy process then kills the ranks.
fn stop(launcher: &mut Child) -> Result<()> {
    launcher.kill()?;
    launcher.wait()?;
    Ok(())
}
