//! What to measure. `cargo xtask bench` parses this from its command line and hands it over as JSON.

use serde::{Deserialize, Serialize};
use std::num::{NonZeroU32, NonZeroUsize};
use std::path::PathBuf;

/// The choices of one benchmark.
#[derive(Debug, clap::Args, Deserialize, Serialize)]
pub struct Selection {
    /// Run only these sections
    #[arg(long, value_delimiter = ',', value_name = "SECTIONS")]
    pub(crate) only: Vec<Section>,
    /// Run only these solvers: peers, `default`, `default-unscaled`, `costly-objective`, `full-memory`, `memory-M`, or the id of any named method
    #[arg(long, value_delimiter = ',')]
    pub(crate) solvers: Vec<String>,
    /// Run only these problems of the suites. The first is also used for overhead, scaling and threads
    #[arg(long, value_delimiter = ',')]
    pub(crate) problems: Vec<String>,
    /// The values of n for bounds-cost, overhead, tridiagonal, products, scaling, threads, python and checkpoint, such as 1e4,250000
    #[arg(long, value_delimiter = ',', value_parser = size)]
    pub(crate) sizes: Vec<usize>,
    /// Run the suite's large problems at the legal size nearest N [default: 1200]
    #[arg(long, value_name = "N", value_parser = size)]
    pub(crate) suite_size: Option<usize>,
    /// Perturb element i of the suite's second start by sin(K·i), for another set of starts
    #[arg(long, default_value = "1", value_name = "K")]
    pub(crate) frequency: NonZeroU32,
    /// How often the solvers take turns. The fastest time of each counts
    #[arg(long, default_value = "5")]
    pub(crate) rounds: NonZeroUsize,
    /// Also list the calls and time of every instance
    #[arg(long)]
    pub(crate) each: bool,
    /// Keep the peers' counts of calls in this folder, and reuse those that it has. Empty it after changing a peer's adapter
    #[arg(long, value_name = "DIR", value_parser = |path: &str| std::path::absolute(path))]
    pub(crate) reuse: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum, Deserialize, Serialize)]
pub(crate) enum Section {
    /// Time to solution on the 270 runs of the suite
    Suite,
    /// Calls on the suite at other sizes, and from other starts
    OtherSizes,
    /// Calls on the suite with each variable in a unit of its own
    Units,
    /// Calls and time to solution on the 63 problems with bounds
    Bounds,
    /// What bounds add to the time outside the objective, and to the memory
    BoundsCost,
    /// Time outside the objective, against the peers and plain streaming loops
    Overhead,
    /// A short solve of a plain quadratic, set-up included, against CG_DESCENT
    Tridiagonal,
    /// The fused products pass against a plain loop
    Products,
    /// A whole solve at n = 2
    Small,
    /// Time, memory and allocations from n = 1e3 to 1e7
    Scaling,
    /// The gain from the `rayon` feature on two threads
    Threads,
    /// The Python package against SciPy's L-BFGS-B, on NumPy objectives
    Python,
    /// Calls on regressions, tomography, molecules and a network
    Workloads,
    /// Meshes, chains and networks, with their sparse Hessians found, measured or given
    Sparse,
    /// Small fits with no options, against SciPy and MINUIT
    Fits,
    /// False successes with no options, against SciPy and MINUIT, and the cost of the check
    Verdicts,
    /// Standard errors against closed forms, beside MINUIT's HESSE
    ErrorBars,
    /// Problems with constraints, against SLSQP, trust-constr and IPOPT
    Constraints,
    /// Force calls to relax atoms, against ASE's optimisers
    Ase,
    /// Calls after a resume or a warm start, and the time to save
    Checkpoint,
    /// A cold build of the README's example, against one on argmin
    Build,
}

fn size(text: &str) -> Result<usize, &'static str> {
    let n = text.parse::<f64>().ok().filter(|n| (1.0..=1e12).contains(n) && n.fract() == 0.0);
    n.map(|n| n as usize).ok_or("expected a whole number from 1 to 1e12, such as 1e6")
}
