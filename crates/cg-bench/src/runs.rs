//! Runs of several solvers on several instances: making them, saving them and reading records.

use crate::instance::{Form, Instance, Perturbation};
use crate::job::{Attempt, Job};
use crate::solvers;
use crate::team::Team;
use anyhow::Context;
use serde::Deserialize;
use std::path::Path;

/// A run is not repeated once it has had this many seconds.
const ENOUGH: f64 = 0.05;

#[derive(Clone)]
pub struct Run {
    pub instance: Instance,
    pub solver: String,
    pub attempt: Attempt,
}

/// Instance by instance, one run of each solver.
pub struct Runs {
    pub solvers: Vec<String>,
    pub all: Vec<Run>,
}

impl Runs {
    /// The solvers take turns on one core. The time of a failure enters no ratio, so it is not repeated.
    pub fn timed(
        team: &Team,
        solvers: &[String],
        instances: &[Instance],
        rounds: usize,
    ) -> anyhow::Result<Self> {
        let again =
            |best: &Attempt, done: usize| best.solved && best.seconds * (done as f64) < ENOUGH;
        Self::made_by(solvers, instances, |jobs| {
            let is_timed = |job: &Job| solvers::is_timed(&job.solver);
            let (timed, others): (Vec<_>, Vec<_>) = jobs.iter().cloned().partition(is_timed);
            let mut timed = team.take_turns(&timed, rounds, again)?.into_iter();
            let mut others = team.count(&others)?.into_iter();
            let next = |job| if is_timed(job) { timed.next() } else { others.next() };
            Ok(jobs.iter().filter_map(next).collect())
        })
    }

    /// For their counts alone.
    pub fn counted(
        team: &Team,
        solvers: &[String],
        instances: &[Instance],
    ) -> anyhow::Result<Self> {
        Self::made_by(solvers, instances, |jobs| team.count(jobs))
    }

    pub fn made_by(
        solvers: &[String],
        instances: &[Instance],
        run: impl FnOnce(&[Job]) -> anyhow::Result<Vec<Attempt>>,
    ) -> anyhow::Result<Self> {
        let mut jobs = Vec::new();
        for instance in instances {
            instance.set_up()?;
            jobs.extend(solvers.iter().map(|solver| Job::to_solution(solver, instance)));
        }
        let attempts = run(&jobs)?;
        let of = |(Job { instance, solver, .. }, attempt)| Run { instance, solver, attempt };
        Ok(Self {
            solvers: solvers.to_vec(),
            all: jobs.into_iter().zip(attempts).map(of).collect(),
        })
    }

    /// The runs of the solvers whose times mean something.
    pub fn with_times(&self) -> Self {
        Self {
            solvers: self.solvers.iter().filter(|id| solvers::is_timed(id)).cloned().collect(),
            all: self.all.iter().filter(|run| solvers::is_timed(&run.solver)).cloned().collect(),
        }
    }

    pub fn save(&self, file: &Path) -> anyhow::Result<()> {
        let write = || -> csv::Result<()> {
            let mut writer = csv::Writer::from_path(file)?;
            writer.write_record("id n start solver solved calls nf ng seconds f".split(' '))?;
            for Run { instance: Instance { id, n, form }, solver, attempt } in &self.all {
                let &Attempt { solved, counts, seconds, value, .. } = attempt;
                let seconds = solvers::is_timed(solver).then_some(seconds);
                let ending = (u8::from(solved), counts.calls, counts.nf, counts.ng, seconds, value);
                writer.serialize((id, n, form.name(), solver, ending))?;
            }
            Ok(writer.flush()?)
        };
        write().with_context(|| format!("cannot write {}", file.display()))
    }
}

/// A count that was recorded earlier, in a file that the repository keeps.
#[derive(Deserialize)]
pub struct Record {
    pub id: String,
    pub n: usize,
    /// Absent in the bounded suite, which has one.
    start: Option<RecordedStart>,
    pub solver: String,
    solved: u8,
    calls: usize,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum RecordedStart {
    Standard,
    Perturbed,
}

impl Record {
    pub fn read(text: &str) -> csv::Result<Vec<Self>> {
        csv::Reader::from_reader(text.as_bytes()).deserialize().collect()
    }

    pub fn instance(&self) -> Instance {
        let form = match self.start {
            Some(RecordedStart::Standard) => Form::Standard,
            Some(RecordedStart::Perturbed) => Form::Perturbed(Perturbation::Wave(1)),
            None => Form::Bounded(None),
        };
        Instance::new(&self.id, self.n, form)
    }

    /// `None` for a failure.
    pub fn calls(&self) -> Option<usize> {
        (self.solved == 1).then_some(self.calls)
    }
}
