//! The time of a first build of the README's example, and of the same program written with argmin.

use crate::set_up;
use crate::table::{Table, figure, optional, ratio};
use crate::targets::Targets;
use anyhow::Context;
use std::fs;
use std::path::Path;
use std::time::Instant;

const ARGMIN_PROGRAM: &str = include_str!("../../programs/argmin.rs");
/// Only the features that the program needs are on.
const ARGMIN_DEPENDENCIES: &str = r#"
argmin = { version = "=0.11.0", default-features = false }
argmin-math = { version = "=0.5.1", default-features = false, features = ["ndarray_v0_16-nolinalg"] }
ndarray = "0.16"
"#;

struct Build {
    cpu_seconds: Option<f64>,
    seconds: f64,
    crates: usize,
}

pub fn run() -> anyhow::Result<Vec<Table>> {
    let root = set_up::workspace();
    let readme = fs::read_to_string(root.join("README.md"))?;
    let example = first_rust_block(&readme).context("the README has no Rust example")?;
    let solver = serde_json::to_string(&root.join("crates/cg-solver"))?;
    let ours = build_cold(example, &format!("cg-solver = {{ path = {solver} }}"))?;
    let theirs = build_cold(ARGMIN_PROGRAM, ARGMIN_DEPENDENCIES)?;

    let head = ["Program", "CPU seconds", "Seconds", "Crates"];
    let mut table = Table::new(
        "build",
        "A release build from an empty target folder, without the time to download",
        &head,
    );
    for (name, build) in
        [("The README's example", &ours), ("The same program with argmin and ndarray", &theirs)]
    {
        let times = [optional(build.cpu_seconds), figure(build.seconds)];
        table.push([name.to_owned()].into_iter().chain(times).chain([build.crates.to_string()]));
    }
    let measured = ratio(ours.cpu_seconds, theirs.cpu_seconds);
    let mut targets = Targets::new("a cold build");
    targets.at_most("CPU time ÷ argmin's", measured, 1.5);
    Ok(vec![table, targets.table()])
}

fn first_rust_block(markdown: &str) -> Option<&str> {
    let (_, block) = markdown.split_once("```rust")?.1.split_once('\n')?;
    Some(block.split_once("```")?.0)
}

/// Builds the program in a new folder, with the workspace's versions and toolchain, and runs it.
fn build_cold(program: &str, dependencies: &str) -> anyhow::Result<Build> {
    let folder = tempfile::tempdir()?;
    let path = |file: &str| folder.path().join(file);
    let manifest = format!(
        "[package]\nname = \"user\"\nedition = \"2024\"\n[workspace]\n[dependencies]\n{dependencies}"
    );
    fs::create_dir(path("src"))?;
    fs::write(path("src/main.rs"), program)?;
    fs::write(path("Cargo.toml"), manifest)?;
    for file in ["Cargo.lock", "rust-toolchain.toml"] {
        fs::copy(set_up::workspace().join(file), path(file))?;
    }
    cargo(folder.path(), &["fetch"])?;

    let (cpu_before, began) = (children_cpu_seconds(), Instant::now());
    let log = cargo(folder.path(), &["build", "--release", "--message-format=json"])?;
    let seconds = began.elapsed().as_secs_f64();
    let cpu_seconds = children_cpu_seconds().zip(cpu_before).map(|(after, before)| after - before);
    cargo(folder.path(), &["run", "--release"])?;

    let messages =
        log.lines().filter_map(|line| serde_json::from_str::<serde_json::Value>(line).ok());
    let packages = messages.filter_map(|message| Some(message["package_id"].as_str()?.to_owned()));
    let crates = packages.collect::<std::collections::HashSet<_>>().len().saturating_sub(1);
    Ok(Build { cpu_seconds, seconds, crates })
}

fn cargo(folder: &Path, arguments: &[&str]) -> anyhow::Result<String> {
    let mut cargo = set_up::cargo();
    // A shared target folder or a compiler's cache would make the build warm.
    cargo.env("CARGO_TARGET_DIR", folder.join("target")).env("RUSTC_WRAPPER", "");
    set_up::output(cargo.args(arguments).arg("--quiet").current_dir(folder))
}

/// The CPU time of all the finished descendants of this process.
#[cfg(unix)]
fn children_cpu_seconds() -> Option<f64> {
    use nix::sys::resource::{UsageWho, getrusage};
    use nix::sys::time::TimeValLike;
    let usage = getrusage(UsageWho::RUSAGE_CHILDREN).ok()?;
    Some((usage.user_time() + usage.system_time()).num_microseconds() as f64 / 1e6)
}

#[cfg(not(unix))]
fn children_cpu_seconds() -> Option<f64> {
    None
}
