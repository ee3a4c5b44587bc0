//! Runs the benchmark. The arguments are the output folder and a [`cg_bench::Selection`] as JSON.
//!
//! Only this program names `allocation_counter`, which replaces the global allocator wherever it is
//! linked. In a worker, that would slow down the peers that allocate in every iteration.

use cg_bench::Allocations;
use std::path::Path;

fn main() -> anyhow::Result<()> {
    let [_, out, selection] = &std::env::args_os().collect::<Vec<_>>()[..] else {
        anyhow::bail!("run this program through `cargo xtask bench`");
    };
    let selection = serde_json::from_slice(selection.as_encoded_bytes())?;
    cg_bench::run(&selection, Path::new(out), |work| {
        let used = allocation_counter::measure(work);
        Allocations { count: used.count_total, peak_bytes: used.bytes_max }
    })
}
