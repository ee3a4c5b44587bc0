//! The benchmark's options. `cargo xtask bench` parses them from its command line, and passes them to
//! `cg-bench` as JSON. Both programs compile this file.

use serde::{Deserialize, Serialize};
use std::num::{NonZeroU32, NonZeroUsize};
use std::path::PathBuf;

/// What to measure.
#[derive(Debug, clap::Args, Deserialize, Serialize)]
pub struct Selection {
    /// Run only these sections
    #[arg(long, value_delimiter = ',', value_name = "SECTIONS")]
    pub(crate) only: Vec<Section>,
    /// Run only these solvers: the id of a peer, `default`, `default-unscaled`, `costly-objective`, `full-memory`, `memory-M`, or the id of any named method
    #[arg(long, value_delimiter = ',')]
    pub(crate) solvers: Vec<String>,
    /// Run only these problems of the suites. The first is also used for overhead, scaling and threads
    #[arg(long, value_delimiter = ',')]
    pub(crate) problems: Vec<String>,
    /// The values of n for the sections overhead, scaling, threads, python and checkpoint, such as 1e4,250000
    #[arg(long, value_delimiter = ',', value_parser = size)]
    pub(crate) sizes: Vec<usize>,
    /// Run the suite's large problems at the nearest size to N that each allows [default: 1200]
    #[arg(long, value_name = "N", value_parser = size)]
    pub(crate) suite_size: Option<usize>,
    /// Perturb element i of the suite's second start by sin(K·i), for another set of starts
    #[arg(long, default_value = "1", value_name = "K")]
    pub(crate) frequency: NonZeroU32,
    /// How many times each timed run is repeated. The fastest repeat counts
    #[arg(long, default_value = "5")]
    pub(crate) rounds: NonZeroUsize,
    /// Also list the calls and time of every instance
    #[arg(long)]
    pub(crate) each: bool,
    /// Cache the peers' results in this folder, and reuse those that it has. Empty it after changing the machine or a peer's adapter
    #[arg(long, value_name = "DIR", value_parser = |path: &str| std::path::absolute(path))]
    pub(crate) reuse: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum, Deserialize, Serialize)]
pub(crate) enum Section {
    /// Calls and time to solve the 135 standard test problems, each from two starting points
    Suite,
    /// Calls on the same problems at other sizes and from other starting points, as a check on tuning
    OtherSizes,
    /// Calls on the same problems when the variables are badly scaled
    Units,
    /// Calls and time to solve the 63 problems with bounds
    Bounds,
    /// The time that each solver spends outside the objective, and what bounds add to it
    #[value(alias = "bounds-cost")]
    Overhead,
    /// Time, memory and allocations as n grows from 1e3 to 1e7
    Scaling,
    /// The speed-up from the `rayon` feature on two threads
    Threads,
    /// The time of the Python package and of SciPy's L-BFGS-B, on cheap NumPy objectives
    Python,
    /// Calls on regressions, tomography, molecules and a neural network
    Workloads,
    /// Calls and time on meshes, chains and networks, which have sparse Hessians
    Sparse,
    /// Small fits with default options, compared with SciPy and MINUIT
    Fits,
    /// How often a wrong answer is reported as a success, and what our check of a minimum costs
    Verdicts,
    /// The accuracy of standard errors, compared with MINUIT's HESSE
    ErrorBars,
    /// Problems with constraints, compared with SLSQP, trust-constr and IPOPT
    Constraints,
    /// Force evaluations to relax atomic structures, compared with ASE's optimisers
    Ase,
    /// Calls after a run is resumed or starts warm, and the time to save a checkpoint
    Checkpoint,
    /// The time of a first build of the README's example, and of the same program written with argmin
    Build,
}

fn size(text: &str) -> Result<usize, &'static str> {
    let n = text.parse::<f64>().ok().filter(|n| (1.0..=1e12).contains(n) && n.fract() == 0.0);
    n.map(|n| n as usize).ok_or("expected a whole number from 1 to 1e12, such as 1e6")
}
