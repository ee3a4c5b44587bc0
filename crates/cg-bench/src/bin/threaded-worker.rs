//! The worker process, built with cg-solver's `rayon` feature.

fn main() -> anyhow::Result<()> {
    cg_bench::serve(cg_bench::rust_solver)
}
