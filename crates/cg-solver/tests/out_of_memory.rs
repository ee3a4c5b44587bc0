//! Every allocation that grows with n fails cleanly. Each case runs in a child process under a limit
//! on its address space, so that no machine is asked for memory that it might pretend to have.
#![cfg(target_os = "linux")]

use cg_solver::{Bounds, Differences, Error, Minimizer, OutOfMemory, Status, Vector};
use std::process::Command;

const LIMIT_KIB: usize = 600_000;
/// A sweep fills the memory some twenty times.
const SWEEP_LIMIT_KIB: usize = LIMIT_KIB / 10;
const CASE: &str = "CG_SOLVER_OUT_OF_MEMORY_CASE";

/// The length at which that many vectors of `f64` fill the limit.
fn filling(vectors: f64) -> usize {
    (LIMIT_KIB as f64 * 1024.0 / 8.0 / vectors) as usize
}

fn slope(_: &[f64], g: &mut [f64]) -> f64 {
    g.fill(1.0);
    0.0
}

fn refused<T>(result: Result<T, Error>) -> bool {
    matches!(result, Err(Error::OutOfMemory(_)))
}

/// It holds six vectors.
fn lean() -> Minimizer {
    Minimizer::named("dk").unwrap()
}

type Case = (&'static str, fn() -> bool);

/// A vector type of the user's own, whose `zeros_like` cannot fail.
struct Own(Vec<f64>);

impl Vector for Own {
    type Scalar = f64;
    type View = Self;

    fn elements(&self) -> &[f64] {
        &self.0
    }

    fn elements_mut(&mut self) -> &mut [f64] {
        &mut self.0
    }

    fn zeros_like(&self) -> Self {
        Self(vec![0.0; self.0.len()])
    }
}

/// Whether `attempt` is refused at some sizes and not at others, with no abort between. Its sizes close
/// in on the limit from both sides, down to one element, and then cross it in even steps.
fn sweeps(attempt: impl Fn(Vec<f64>) -> Result<(), Error>) -> bool {
    let fits = |n| match attempt(vec![0.0; n]) {
        Err(Error::OutOfMemory(_)) => false,
        result => result.map(|()| true).unwrap(),
    };
    let (mut fitting, mut refused) = (1000, filling(4.0) * SWEEP_LIMIT_KIB / LIMIT_KIB);
    let brackets = fits(fitting) && !fits(refused);
    while refused - fitting > 1 {
        let n = fitting.midpoint(refused);
        *(if fits(n) { &mut fitting } else { &mut refused }) = n;
    }
    (0..8).for_each(|step| _ = fits(fitting - fitting / 50 + step * (fitting / 200)));
    brackets
}

const SWEEPS: [Case; 9] = [
    ("sweep start", || sweeps(|x| Minimizer::new().start(x, slope).map(drop))),
    ("sweep pairs", || sweeps(|x| Minimizer::new().memory(30).workspace(&x).map(drop))),
    ("sweep costly", || sweeps(|x| Minimizer::new().costly_objective().workspace(&x).map(drop))),
    ("sweep dense", || {
        let full = Minimizer::new().full_memory();
        sweeps(|x| full.workspace(&vec![0.0; 2 * x.len().isqrt()]).map(drop))
    }),
    ("sweep own type", || sweeps(|x| lean().workspace(&Own(x)).map(drop))),
    ("sweep bounds", || {
        sweeps(|x| {
            let single = vec![0.0_f32; x.len()];
            lean().bounds(Bounds::new(x, vec![1.0; single.len()])?).workspace(&single).map(drop)
        })
    }),
    ("sweep diagonal", || {
        sweeps(|x| {
            let diagonal = vec![1.0; x.len()];
            lean().start(x, slope)?.precondition_diagonal(&diagonal).map(drop)
        })
    }),
    ("sweep closure", || {
        sweeps(|x| {
            let run = lean().start(x, slope)?.precondition(|g, out| out.copy_from_slice(g));
            let starved = run.stop().status == Status::OutOfMemory;
            if starved {
                OutOfMemory::check::<f64>(1, usize::MAX).map_err(Error::from)
            } else {
                Ok(())
            }
        })
    }),
    ("sweep differences", || {
        // A budget that is too small for a gradient is refused only once all is allocated.
        let brief = Minimizer::new().max_evaluations(1);
        sweeps(|x| match brief.minimize_by_differences(x, Differences::Forward, |_| 0.0) {
            Err(Error::InvalidParameter(_)) => Ok(()),
            result => result.map(drop),
        })
    }),
];

const CASES: [Case; 7] = [
    ("minimize", || refused(Minimizer::new().minimize(vec![0.0; filling(5.0)], slope))),
    ("memory", || refused(Minimizer::new().memory(1000).minimize(vec![0.0; 100_000], slope))),
    ("workspace", || refused(Minimizer::new().workspace(&vec![0.0; filling(1.8)]))),
    ("differences", || {
        let start = vec![0.0; filling(1.8)];
        refused(Minimizer::new().minimize_by_differences(start, Differences::Central, |_| 0.0))
    }),
    ("precondition", || {
        let run = lean().start(vec![0.0; filling(7.8)], slope).unwrap();
        let out = run.precondition(|g, out| out.copy_from_slice(g)).finish();
        out.status == Status::OutOfMemory && out.gradient[0] == 1.0
    }),
    ("diagonal", || {
        let diagonal = vec![1.0; filling(7.9)];
        let run = lean().start(vec![0.0; diagonal.len()], slope).unwrap();
        refused(run.precondition_diagonal(&diagonal))
    }),
    ("bounds", || {
        let n = filling(6.0);
        let bounds = Bounds::new(vec![0.0; n], vec![1.0; n]).unwrap();
        refused(lean().bounds(bounds).workspace(&vec![0.0_f32; n]))
    }),
];

#[test]
fn what_does_not_fit_is_refused() {
    if let Ok(name) = std::env::var(CASE) {
        let (_, case) = CASES.iter().chain(&SWEEPS).find(|case| case.0 == name).unwrap();
        return assert!(case());
    }
    for (name, _) in CASES.into_iter().chain(SWEEPS) {
        let limit = if name.starts_with("sweep") { SWEEP_LIMIT_KIB } else { LIMIT_KIB };
        let child = Command::new("sh")
            .args(["-c", &format!("ulimit -v {limit} && exec \"$0\" --nocapture")])
            .arg(std::env::current_exe().unwrap())
            // Threads and their arenas take address space too.
            .envs([(CASE, name), ("MALLOC_ARENA_MAX", "1"), ("RAYON_NUM_THREADS", "1")])
            .output()
            .unwrap();
        let said = String::from_utf8_lossy(&child.stdout) + String::from_utf8_lossy(&child.stderr);
        assert!(child.status.success() && said.contains("1 passed"), "{name}: {said}");
    }
}
