//! Sets up the peers, and sends each job to a worker that has its solver.

use crate::instance::Instance;
use crate::job::{Attempt, Job};
use crate::reuse::{Reuse, Slot};
use crate::set_up;
use crate::solvers::{self, Host, cg_descent};
use crate::worker::{self, Worker};
use anyhow::{Context, bail};
use indicatif::ProgressBar;
use rayon::prelude::*;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::Duration;

const NEEDS_PYTHON: &str = "Set PYTHON to a Python 3.11 or later that has venv and pip";
const NEEDS_PETSC: &str = "Set PETSC_PYTHON to a Python that has petsc4py and SciPy";
const NEEDS_IPOPT: &str = "Set IPOPT_PYTHON to a Python that has cyipopt and SciPy";
const NEEDS_C: &str =
    "It needs pip, to fetch its source, and a C compiler, which you can name in CC";

/// What a script needs of its interpreter.
#[derive(Clone, Copy, PartialEq)]
pub enum Python {
    /// The peers that pip installs.
    Peers,
    /// Those, and our package from this checkout.
    Package,
    Petsc,
    Ipopt,
}

/// Something that is set up when it is first needed. If that fails, it holds the message.
type Part<T> = OnceLock<Result<T, String>>;

/// An interpreter, and then its arguments.
type CommandLine = [PathBuf; 3];

/// Everything that the solvers need in order to run.
#[derive(Default)]
pub struct Team {
    reuse: Reuse,
    /// The program of the Rust and C solvers.
    native_worker: PathBuf,
    cg_descent: Part<PathBuf>,
    peers: Part<PathBuf>,
    package: Part<PathBuf>,
    petsc: Part<PathBuf>,
    ipopt: Part<PathBuf>,
    scipy_worker: Part<CommandLine>,
    tao_worker: Part<CommandLine>,
}

impl Team {
    pub fn new(reuse: Reuse) -> anyhow::Result<Self> {
        Ok(Self { reuse, native_worker: set_up::worker()?, ..Self::default() })
    }

    pub fn reuse(&self) -> &Reuse {
        &self.reuse
    }

    /// Those of `solvers` that can run.
    pub fn available(&self, mut solvers: Vec<String>) -> Vec<String> {
        solvers.retain(|solver| {
            let (part, python, script) = match solvers::host(solver) {
                Host::Rust => return true,
                Host::C => {
                    return ready(&self.cg_descent, "CG_DESCENT", NEEDS_C, set_up::cg_descent)
                        .is_some();
                }
                Host::Scipy => (&self.scipy_worker, Python::Peers, "scipy_worker.py"),
                Host::Tao => (&self.tao_worker, Python::Petsc, "tao_worker.py"),
            };
            self.interpreter(python).is_some_and(|interpreter| {
                let set_up = || checked_worker(interpreter, script, solver);
                ready(part, &solvers::name(solver), "It needs a standard CPython", set_up).is_some()
            })
        });
        solvers
    }

    pub fn interpreter(&self, python: Python) -> Option<&Path> {
        let interpreter = match python {
            Python::Peers => ready(&self.peers, "SciPy", NEEDS_PYTHON, set_up::virtual_environment),
            Python::Package => {
                ready(&self.package, "The Python package", NEEDS_PYTHON, set_up::python_package)
            }
            Python::Petsc => ready(&self.petsc, "TAO", NEEDS_PETSC, set_up::petsc_python),
            Python::Ipopt => ready(&self.ipopt, "IPOPT", NEEDS_IPOPT, set_up::ipopt_python),
        };
        interpreter.map(PathBuf::as_path)
    }

    /// A message for each peer that could not be set up.
    pub fn omissions(&self) -> Vec<String> {
        fn failure<T>(part: &Part<T>) -> Option<String> {
            part.get()?.as_ref().err().cloned()
        }
        let files =
            [&self.cg_descent, &self.peers, &self.package, &self.petsc, &self.ipopt].map(failure);
        let workers = [&self.scipy_worker, &self.tao_worker].map(failure);
        files.into_iter().chain(workers).flatten().collect()
    }

    /// Runs the jobs in turn, `rounds` times, and keeps the fastest attempt at each. `again` says
    /// whether an attempt is worth a further round, given how many it has had.
    pub fn take_turns(
        &self,
        jobs: &[Job],
        rounds: usize,
        again: impl Fn(&Attempt, usize) -> bool,
    ) -> anyhow::Result<Vec<Attempt>> {
        let progress = ProgressBar::new(jobs.len().saturating_mul(rounds) as u64);
        let (mut crew, mut best) = (self.crew(), Vec::<Attempt>::new());
        for round in 0..rounds {
            for (i, job) in jobs.iter().enumerate() {
                if round == 0 {
                    // A cached failure can be reused, since no figure uses its time.
                    best.push(self.run_or_recall(&mut crew, job, |old| !old.solved)?);
                } else if best[i].fault.is_none() && again(&best[i], round) {
                    best[i].keep_faster(crew.run(job)?);
                }
                progress.inc(1);
            }
        }
        progress.finish_and_clear();
        Ok(best)
    }

    /// Runs each job once, using all the cores. The counts are exact, but the times are unreliable.
    pub fn count(&self, jobs: &[Job]) -> anyhow::Result<Vec<Attempt>> {
        let progress = ProgressBar::new(jobs.len() as u64);
        // Each thread keeps its workers, because starting Python takes longer than most jobs.
        let crews: Vec<_> =
            (0..rayon::current_num_threads()).map(|_| Mutex::new(self.crew())).collect();
        let run = |job: &Job| {
            let crew = &crews[rayon::current_thread_index().unwrap_or(0)];
            let mut crew = crew.lock().unwrap_or_else(PoisonError::into_inner);
            let once = Job { repeat_for: Duration::ZERO, ..job.clone() };
            self.run_or_recall(&mut crew, &once, |_| true).inspect(|_| progress.inc(1))
        };
        let attempts = jobs.par_iter().with_max_len(1).map(run).collect();
        progress.finish_and_clear();
        attempts
    }

    fn crew(&self) -> Crew {
        let mut native = Command::new(&self.native_worker);
        if let Some(Ok(library)) = self.cg_descent.get() {
            native.env(cg_descent::LIBRARY_VARIABLE, library);
        }
        let python = |part: &Part<CommandLine>| Some(python_worker(part.get()?.as_ref().ok()?));
        Crew {
            native: Worker::new(worker::at_its_fastest(native)),
            scipy: python(&self.scipy_worker),
            tao: python(&self.tao_worker),
        }
    }

    fn run_or_recall(
        &self,
        crew: &mut Crew,
        job: &Job,
        is_reusable: impl Fn(&Attempt) -> bool,
    ) -> anyhow::Result<Attempt> {
        let Some(slot) = self.slot(job)? else { return crew.run(job) };
        if let Some(old) = slot.recall().filter(is_reusable) {
            return Ok(old);
        }
        let attempt = crew.run(job)?;
        // A timeout is not cached, since other load on the machine may have caused it.
        if attempt.seconds < time_limit(job).as_secs_f64() && attempt.counts.calls > 0 {
            slot.keep(&attempt)?;
        }
        Ok(attempt)
    }

    /// Only a peer's run to a solution is cached. Its key includes f and the norm of the gradient at
    /// the start, so that a change to the objective is noticed.
    fn slot(&self, job: &Job) -> anyhow::Result<Option<Slot>> {
        let Some(settings) = solvers::settings(&job.solver).filter(|_| !job.time_objective) else {
            return Ok(None);
        };
        self.reuse.slot(|| {
            let task = job.instance.set_up()?;
            let problem = (&job.instance, task.judge(&task.start), job.tolerance, job.iterations);
            Ok((&job.solver, settings, format!("{problem:?}")))
        })
    }
}

/// The workers of one core.
struct Crew {
    native: Worker,
    scipy: Option<Worker>,
    tao: Option<Worker>,
}

impl Crew {
    fn run(&mut self, job: &Job) -> anyhow::Result<Attempt> {
        let worker = match solvers::host(&job.solver) {
            Host::Rust | Host::C => Some(&mut self.native),
            Host::Scipy => self.scipy.as_mut(),
            Host::Tao => self.tao.as_mut(),
        };
        worker.with_context(|| format!("`{}` is not set up", job.solver))?.run(job, time_limit(job))
    }
}

/// How long a job may take before its solver counts as hung. No normal run comes close to it.
pub fn time_limit(job: &Job) -> Duration {
    Duration::from_secs(120 + job.instance.n as u64 / 10_000)
}

fn ready<'a, T>(
    part: &'a Part<T>,
    name: &str,
    cure: &str,
    set_up: impl FnOnce() -> anyhow::Result<T>,
) -> Option<&'a T> {
    let explain = |error| format!("{name} is left out: {error:#}. {cure}.");
    let set_up = || set_up().map_err(explain).inspect_err(|message| eprintln!("{message}"));
    part.get_or_init(set_up).as_ref().ok()
}

fn python_worker([interpreter, arguments @ ..]: &CommandLine) -> Worker {
    let mut command = Command::new(interpreter);
    command.args(arguments);
    Worker::new(worker::at_its_fastest(command))
}

/// Tries the worker on an easy problem. A broken one would otherwise look like a solver that always fails.
fn checked_worker(interpreter: &Path, script: &str, solver: &str) -> anyhow::Result<CommandLine> {
    let line = [interpreter.to_owned(), set_up::python_file(script), set_up::python_bridge()?];
    let job = Job::to_solution(solver, &Instance::rosenbrock());
    let attempt = python_worker(&line).run(&job, time_limit(&job))?;
    if !attempt.solved {
        let fault = attempt.fault.as_deref().unwrap_or("Rosenbrock's function is not solved");
        bail!("its worker failed its check: {fault}");
    }
    Ok(line)
}
