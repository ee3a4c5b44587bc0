//! Sets up the peers, and sends each job to a worker that has its solver.

use crate::instance::Instance;
use crate::job::{Attempt, Job};
use crate::reuse::{Reuse, Slot};
use crate::solvers::{self, Host, cg_descent};
use crate::worker::{self, Worker};
use crate::{cores, set_up};
use anyhow::{Context, bail};
use indicatif::ProgressBar;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;
use std::time::Duration;

const NEEDS_PYTHON: &str = "It needs Python 3.11 or later, which PYTHON names, with venv and pip";
const NEEDS_PETSC: &str = "It needs a Python with petsc4py and SciPy, which PETSC_PYTHON names";
const NEEDS_IPOPT: &str = "It needs a Python with cyipopt and SciPy, which IPOPT_PYTHON names";
const NEEDS_C: &str = "It needs a C compiler, which CC names, and pip to fetch its source";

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

/// It is set up when it is first needed, and holds an excuse if that failed.
type Part<T> = OnceLock<Result<T, String>>;

/// An interpreter, and then its arguments.
type CommandLine = [PathBuf; 3];

#[derive(Default)]
pub struct Team {
    reuse: Reuse,
    cg_descent: Part<PathBuf>,
    peers: Part<PathBuf>,
    package: Part<PathBuf>,
    petsc: Part<PathBuf>,
    ipopt: Part<PathBuf>,
    scipy_worker: Part<CommandLine>,
    tao_worker: Part<CommandLine>,
}

impl Team {
    pub fn new(reuse: Reuse) -> Self {
        Self { reuse, ..Self::default() }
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

    /// Why peers were left out.
    pub fn excuses(&self) -> Vec<String> {
        fn excuse<T>(part: &Part<T>) -> Option<String> {
            part.get()?.as_ref().err().cloned()
        }
        let files =
            [&self.cg_descent, &self.peers, &self.package, &self.petsc, &self.ipopt].map(excuse);
        let workers = [&self.scipy_worker, &self.tao_worker].map(excuse);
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
        let (mut crew, mut best) = (self.crew()?, Vec::<Attempt>::new());
        for round in 0..rounds {
            for (i, job) in jobs.iter().enumerate() {
                if round == 0 {
                    // The time of a failure enters no ratio.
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

    /// Runs each job once, on all the cores. The counts are those of any run; the times are rough.
    pub fn count(&self, jobs: &[Job]) -> anyhow::Result<Vec<Attempt>> {
        let run = |crew: &mut Crew, job: &Job| {
            self.run_or_recall(crew, &Job { repeat_for: Duration::ZERO, ..job.clone() }, |_| true)
        };
        cores::map(jobs, || self.crew(), run)
    }

    /// The worker of the Rust and C solvers.
    pub fn native_worker(&self) -> anyhow::Result<Command> {
        let mut command = set_up::rust_worker()?;
        if let Some(Ok(library)) = self.cg_descent.get() {
            command.env(cg_descent::LIBRARY_VARIABLE, library);
        }
        Ok(command)
    }

    fn crew(&self) -> anyhow::Result<Crew> {
        let python = |part: &Part<CommandLine>| Some(python_worker(part.get()?.as_ref().ok()?));
        Ok(Crew {
            native: Worker::new(worker::at_its_fastest(self.native_worker()?)),
            scipy: python(&self.scipy_worker),
            tao: python(&self.tao_worker),
        })
    }

    fn run_or_recall(
        &self,
        crew: &mut Crew,
        job: &Job,
        serves: impl Fn(&Attempt) -> bool,
    ) -> anyhow::Result<Attempt> {
        let Some(slot) = self.slot(job)? else { return crew.run(job) };
        if let Some(old) = slot.recall().filter(serves) {
            return Ok(old);
        }
        let attempt = crew.run(job)?;
        // A hang may be the machine's fault.
        if attempt.seconds < patience(job).as_secs_f64() && attempt.counts.calls > 0 {
            slot.keep(&attempt)?;
        }
        Ok(attempt)
    }

    /// Only a peer's run to a solution has one. f and |g| at the start stand for the objective.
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
        worker.with_context(|| format!("`{}` is not set up", job.solver))?.run(job, patience(job))
    }
}

/// How long a job may take before its solver counts as hung: far beyond any honest run.
pub fn patience(job: &Job) -> Duration {
    Duration::from_secs(120 + job.instance.n as u64 / 10_000)
}

fn ready<'a, T>(
    part: &'a Part<T>,
    name: &str,
    cure: &str,
    set_up: impl FnOnce() -> anyhow::Result<T>,
) -> Option<&'a T> {
    let excuse = |error| format!("{name} is left out: {error:#}. {cure}.");
    let set_up = || set_up().map_err(excuse).inspect_err(|excuse| eprintln!("{excuse}"));
    part.get_or_init(set_up).as_ref().ok()
}

fn python_worker([interpreter, arguments @ ..]: &CommandLine) -> Worker {
    let mut command = Command::new(interpreter);
    command.args(arguments);
    Worker::new(worker::at_its_fastest(command))
}

/// A worker that cannot start would otherwise pass for a solver that fails everywhere.
fn checked_worker(interpreter: &Path, script: &str, solver: &str) -> anyhow::Result<CommandLine> {
    let line = [interpreter.to_owned(), set_up::python_file(script), set_up::python_bridge()?];
    let job = Job::to_solution(solver, &Instance::rosenbrock());
    let attempt = python_worker(&line).run(&job, patience(&job))?;
    if !attempt.solved {
        let fault = attempt.fault.as_deref().unwrap_or("Rosenbrock's function is not solved");
        bail!("its worker failed its check: {fault}");
    }
    Ok(line)
}
