//! Runs several solvers on several instances, and saves the results as CSV.

use crate::instance::Instance;
use crate::job::{Attempt, Job};
use crate::solvers;
use crate::team::Team;
use anyhow::Context;
use std::path::Path;

/// A run is not repeated once its repeats have taken this many seconds.
const ENOUGH: f64 = 0.05;

#[derive(Clone)]
pub struct Run {
    pub instance: Instance,
    pub solver: String,
    pub attempt: Attempt,
}

/// One run of each solver on each instance, ordered by instance.
pub struct Runs {
    pub solvers: Vec<String>,
    pub all: Vec<Run>,
}

impl Runs {
    /// The solvers take turns on one core. A failed run is not repeated, since no figure uses its time.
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

    /// Runs on all cores, so only the counts of calls are meaningful.
    pub fn counted(
        team: &Team,
        solvers: &[String],
        instances: &[Instance],
    ) -> anyhow::Result<Self> {
        Self::made_by(solvers, instances, |jobs| team.count(jobs))
    }

    fn made_by(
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

    /// The runs of the solvers whose times can be compared.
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
