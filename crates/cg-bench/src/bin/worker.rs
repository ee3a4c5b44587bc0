//! The worker process in which the Rust and C solvers run.

fn main() -> anyhow::Result<()> {
    cg_bench::serve(cg_bench::rust_solver)
}
