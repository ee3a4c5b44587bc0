//! The list of solvers. An adapter is the code that runs one solver on a job. Those of the Rust and C
//! solvers are in this module, and the others are in the `python` folder.

mod argmin;
mod basin;
mod c_interface;
pub(crate) mod cg_descent;
pub(crate) mod library;

use crate::job::{Job, Solve};
use crate::report::Group;

pub(crate) const DEFAULT: &str = "default";
pub(crate) const MEMORY_11: &str = "memory-11";
pub(crate) const COSTLY: &str = "costly-objective";
pub(crate) const FULL_MEMORY: &str = "full-memory";
/// The default, through the C interface.
pub(crate) const FROM_C: &str = "default-from-c";
/// The default, with the learnt scaling off.
pub(crate) const UNSCALED: &str = "default-unscaled";
pub(crate) const CG_DESCENT_0: &str = "cg_descent-memory-0";
pub(crate) const CG_DESCENT_11: &str = "cg_descent-memory-11";
pub(crate) const SCIPY_L_BFGS_B: &str = "scipy-l-bfgs-b";
pub(crate) const BASIN_L_BFGS: &str = "basin-l-bfgs";
pub(crate) const TAO: &str = "tao-bqnls";

/// The number of pairs (s, y) that each peer's L-BFGS keeps.
pub(crate) const PAIRS: usize = 11;

pub(crate) struct Peer {
    pub id: &'static str,
    pub name: &'static str,
    /// The options that its adapter sets, in words.
    pub settings: &'static str,
    suites: &'static [Suite],
    family: Family,
    adapter: Adapter,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Suite {
    Unconstrained,
    Bounded,
}

#[derive(Clone, Copy, PartialEq)]
enum Family {
    ConjugateGradients,
    LimitedMemory,
}

#[derive(Clone, Copy)]
enum Adapter {
    Rust(fn(&Job) -> anyhow::Result<Solve>),
    C(fn(&Job) -> anyhow::Result<Solve>),
    /// In `python/scipy_worker.py`.
    Scipy,
    /// In `python/tao_worker.py`.
    Tao,
}

/// What a solver needs in order to run.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Host {
    Rust,
    C,
    Scipy,
    Tao,
}

pub(crate) const PEERS: &[Peer] = &[
    Peer {
        id: CG_DESCENT_0,
        name: "CG_DESCENT",
        settings: "Version 6.8, `memory = 0`, other parameters at their defaults; value-only, \
            gradient-only and combined calls",
        suites: &[Suite::Unconstrained],
        family: Family::ConjugateGradients,
        adapter: Adapter::C(cg_descent::with_memory::<0>),
    },
    Peer {
        id: CG_DESCENT_11,
        name: "CG_DESCENT, memory 11",
        settings: "The same with its default, `memory = 11`",
        suites: &[Suite::Unconstrained],
        family: Family::LimitedMemory,
        adapter: Adapter::C(cg_descent::with_memory::<11>),
    },
    Peer {
        id: "scipy-cg",
        name: "SciPy CG",
        settings: "SciPy 1.17.1, `norm = inf`, combined calls",
        suites: &[Suite::Unconstrained],
        family: Family::ConjugateGradients,
        adapter: Adapter::Scipy,
    },
    Peer {
        id: SCIPY_L_BFGS_B,
        name: "SciPy L-BFGS-B",
        settings: "SciPy 1.17.1, `maxcor = 11`, `ftol = 0`, `maxls = 100`, combined calls",
        suites: &[Suite::Unconstrained, Suite::Bounded],
        family: Family::LimitedMemory,
        adapter: Adapter::Scipy,
    },
    Peer {
        id: "argmin-cg",
        name: "argmin CG",
        settings: argmin::CG_SETTINGS,
        suites: &[Suite::Unconstrained],
        family: Family::ConjugateGradients,
        adapter: Adapter::Rust(argmin::cg),
    },
    Peer {
        id: "argmin-l-bfgs",
        name: "argmin L-BFGS",
        settings: argmin::L_BFGS_SETTINGS,
        suites: &[Suite::Unconstrained],
        family: Family::LimitedMemory,
        adapter: Adapter::Rust(argmin::l_bfgs),
    },
    Peer {
        id: "basin-cg",
        name: "basin CG",
        settings: basin::CG_SETTINGS,
        suites: &[Suite::Unconstrained],
        family: Family::ConjugateGradients,
        adapter: Adapter::Rust(basin::cg),
    },
    Peer {
        id: BASIN_L_BFGS,
        name: "basin L-BFGS",
        settings: basin::L_BFGS_SETTINGS,
        suites: &[Suite::Unconstrained],
        family: Family::LimitedMemory,
        adapter: Adapter::Rust(basin::l_bfgs),
    },
    Peer {
        id: "basin-l-bfgs-b",
        name: "basin L-BFGS-B",
        settings: basin::L_BFGS_B_SETTINGS,
        suites: &[Suite::Bounded],
        family: Family::LimitedMemory,
        adapter: Adapter::Rust(basin::l_bfgs_b::<PAIRS>),
    },
    Peer {
        id: "basin-l-bfgs-b-5",
        name: "basin L-BFGS-B, 5 pairs",
        settings: "The same with 5 pairs, which trades calls for time",
        suites: &[Suite::Bounded],
        family: Family::LimitedMemory,
        adapter: Adapter::Rust(basin::l_bfgs_b::<5>),
    },
    Peer {
        id: TAO,
        name: "TAO bqnls",
        settings: "PETSc 3.26, 11 pairs, of which none is rejected for low curvature. It gets a large value in place \
            of NaN, its own stop tests are off, and it is restarted up to ten times. It is stopped at the first \
            call that meets the tolerance, and is not timed",
        suites: &[Suite::Unconstrained, Suite::Bounded],
        family: Family::LimitedMemory,
        adapter: Adapter::Tao,
    },
];

fn peer(solver: &str) -> Option<&'static Peer> {
    PEERS.iter().find(|peer| peer.id == solver)
}

pub(crate) fn is_peer(solver: &str) -> bool {
    peer(solver).is_some()
}

/// `None` for one of our own solvers.
pub(crate) fn settings(solver: &str) -> Option<&'static str> {
    peer(solver).map(|peer| peer.settings)
}

/// TAO's adapter tests every call in Python, which makes its times meaningless.
pub(crate) fn is_timed(solver: &str) -> bool {
    host(solver) != Host::Tao
}

pub(crate) fn peers(suite: Suite) -> impl Iterator<Item = &'static str> {
    PEERS.iter().map(|peer| peer.id).filter(move |id| enters(id, suite))
}

/// Whether the solver can run the problems of `suite`.
pub(crate) fn enters(solver: &str, suite: Suite) -> bool {
    let takes_bounds = solver != FROM_C;
    peer(solver)
        .map_or(takes_bounds || suite != Suite::Bounded, |peer| peer.suites.contains(&suite))
}

pub(crate) fn host(solver: &str) -> Host {
    match peer(solver).map(|peer| peer.adapter) {
        None | Some(Adapter::Rust(_)) => Host::Rust,
        Some(Adapter::C(_)) => Host::C,
        Some(Adapter::Scipy) => Host::Scipy,
        Some(Adapter::Tao) => Host::Tao,
    }
}

/// The name in tables and plots.
pub(crate) fn name(solver: &str) -> String {
    match (peer(solver), library::pairs(solver), solver) {
        (Some(peer), _, _) => peer.name.to_owned(),
        (_, Some(pairs), _) => format!("Default, {pairs} pairs"),
        (_, _, DEFAULT) => "Default".to_owned(),
        (_, _, COSTLY) => "Costly objective".to_owned(),
        (_, _, FULL_MEMORY) => "Full memory".to_owned(),
        (_, _, FROM_C) => "Default, from C".to_owned(),
        (_, _, UNSCALED) => "Default, scaling off".to_owned(),
        _ => format!("Method {solver}"),
    }
}

/// Splits the timed `solvers` by whether they keep many pairs, so that no plot has too many curves.
pub(crate) fn profile_groups(solvers: &[String]) -> Vec<Group> {
    let keeps_pairs = |[id, _]: &[String; 2]| {
        let ours = library::pairs(id).is_some() || [COSTLY, FULL_MEMORY].contains(&id.as_str());
        peer(id).map_or(ours, |peer| peer.family == Family::LimitedMemory)
    };
    let (with, without): (Vec<_>, Vec<_>) = solvers
        .iter()
        .filter(|id| is_timed(id))
        .map(|id| [id.clone(), name(id)])
        .partition(keeps_pairs);
    let groups = [("conjugate gradients", without), ("limited memory", with)];
    let groups = groups.map(|(title, solvers)| Group { title: title.to_owned(), solvers });
    groups.into_iter().filter(|group| !group.solvers.is_empty()).collect()
}

/// The solver that `job` names, unless it runs from Python.
pub fn rust_solver(job: &Job) -> anyhow::Result<Solve> {
    match peer(&job.solver).map(|peer| peer.adapter) {
        Some(Adapter::Rust(adapter) | Adapter::C(adapter)) => adapter(job),
        Some(Adapter::Scipy | Adapter::Tao) => {
            anyhow::bail!("`{}` needs a Python worker", job.solver)
        }
        None if job.solver == FROM_C => c_interface::default(job),
        None => library::solver(job),
    }
}

/// The elements of a contiguous array. The adapters create no other kind.
fn elements(array: &ndarray::Array1<f64>) -> &[f64] {
    array.as_slice().expect("the array is contiguous")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::instance::{Form, Instance};
    use crate::job::Attempt;

    fn each_rust_solver(suite: Suite, job: impl Fn(&str) -> Job, check: impl Fn(&Attempt) -> bool) {
        let ours = [DEFAULT, MEMORY_11, COSTLY, FULL_MEMORY, "dk", UNSCALED, FROM_C];
        for id in ours
            .into_iter()
            .filter(|id| enters(id, suite))
            .chain(peers(suite))
            .filter(|id| host(id) == Host::Rust)
        {
            let job = job(id);
            let attempt = job.run(&mut rust_solver(&job).unwrap()).unwrap();
            assert!(check(&attempt), "{id}: {attempt:?}");
        }
    }

    #[test]
    fn every_adapter_solves_rosenbrock_in_few_calls() {
        each_rust_solver(
            Suite::Unconstrained,
            |id| Job::to_solution(id, &Instance::rosenbrock()),
            |attempt| attempt.solved && attempt.value < Some(1e-10) && attempt.counts.calls < 500,
        );
    }

    #[test]
    fn every_adapter_with_bounds_finds_the_minimum_that_scipy_does() {
        each_rust_solver(
            Suite::Bounded,
            |id| Job::to_solution(id, &Instance::new("gulf", 3, Form::Bounded(None))),
            |attempt| {
                attempt.solved && attempt.value.is_some_and(|f| (f - 6.783_857_976_5).abs() < 1e-8)
            },
        );
    }

    #[test]
    fn every_adapter_obeys_the_iteration_limit_and_times_its_objective() {
        each_rust_solver(
            Suite::Unconstrained,
            |id| Job::of_iterations(id, &Instance::new("tridia", 100, Form::Standard), 7),
            |attempt| {
                attempt.iterations == 7
                    && attempt.objective_seconds > 0.0
                    && attempt.outside_seconds() > 0.0
            },
        );
    }
}
