//! The processor and the memory of the machine that runs the benchmark.

use crate::table::{self, Table};
use sysinfo::{CpuRefreshKind, System};

const GIGABYTE: f64 = 1e9;

/// What a piece of work allocated on the calling thread.
#[derive(Clone, Copy, Debug)]
pub struct Allocations {
    /// The number of allocations.
    pub count: u64,
    /// The most memory that it held at one time.
    pub peak_bytes: u64,
}

/// Runs a piece of work, and counts its allocations. The program supplies this function, so that the
/// workers, which link this library too, keep the system's allocator.
pub type CountAllocations = fn(&mut dyn FnMut()) -> Allocations;

/// Returns a note that size `n` is skipped, if `vectors` of that length would not fit in memory.
pub fn lacks_room(what: &str, vectors: usize, n: usize) -> Option<String> {
    let mut system = System::new();
    system.refresh_memory();
    let in_container =
        system.cgroup_limits().map(|limit| limit.total_memory.saturating_sub(limit.rss));
    let free = system.available_memory().min(in_container.unwrap_or(u64::MAX)) as f64 / GIGABYTE;
    let needed = 8.0 * vectors as f64 * n as f64 / GIGABYTE;
    (needed > 0.8 * free).then(|| {
        let n = table::size(n);
        format!("Skipped {what} at n = {n}: it needs {needed:.1} GB, which is over 80% of the free {free:.1} GB.")
    })
}

pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

pub fn table() -> Table {
    let mut system = System::new();
    system.refresh_memory();
    system.refresh_cpu_list(CpuRefreshKind::nothing());
    let processor = system.cpus().first().map_or("unknown", |cpu| cpu.brand().trim());
    let set = format!("{:?}", cg_core::internal::InstructionSet::widest());
    let mut table = Table::new(
        "machine",
        "Machine",
        &["Processor", "Cores", "Vector instructions", "Memory", "System"],
    );
    table.push([
        processor.to_owned(),
        cores().to_string(),
        set.split('(').next().unwrap_or_default().to_uppercase(),
        format!("{:.0} GB", system.total_memory() as f64 / GIGABYTE),
        format!("{} {}", std::env::consts::OS, std::env::consts::ARCH),
    ]);
    table
}
