//! A solve or a check in progress, which Python drives by answering its requests.

use crate::check::Findings;
use crate::checkpoint::Checkpoint;
use crate::coroutine::{Answered, Caller, Halt, Task};
use crate::covariance::Measured;
use crate::ending::Ending;
use crate::errors::{refusal, without_panic};
use crate::request::{Question, Request};
use cg_solver::Error;
use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::prelude::*;

/// What a job leaves behind.
#[derive(IntoPyObject)]
pub enum Report {
    /// Why the constraints or their checkpoint are invalid. It is raised, and never handed over.
    Refusal(String),
    Solve(Ending),
    Check(Findings),
    Covariance(Measured),
}

type Done = Result<Report, Error<Halt>>;

/// A job that waits for an answer, or has ended.
#[pyclass(module = "cg_solver._native")]
pub struct Job {
    task: Task<Done>,
    done: Option<Done>,
}

impl Job {
    /// Runs `work` as far as its first request.
    pub fn start(work: impl FnOnce(Caller) -> Done + Send + 'static) -> PyResult<Self> {
        let task = Task::new(work)
            .map_err(|error| PyMemoryError::new_err(format!("no stack for the solver: {error}")))?;
        let mut job = Self { task, done: None };
        job.resume(Ok(()))?;
        Ok(job)
    }

    fn resume(&mut self, answered: Answered) -> PyResult<()> {
        if let Some(done) = without_panic(|| self.task.resume(answered))? {
            self.done = Some(done);
        }
        Ok(())
    }
}

#[pymethods]
impl Job {
    /// The kind and the argument of the request that waits, or None if the job has ended.
    fn request<'py>(&mut self, py: Python<'py>) -> PyResult<Option<Question<'py>>> {
        self.task.with_request(|request| request.question(py)).transpose()
    }

    /// Answers the request, and runs to the next.
    fn answer(&mut self, answer: &Bound<PyAny>) -> PyResult<()> {
        self.task.with_request(|request| request.fill(answer)).transpose()?;
        self.resume(Ok(()))
    }

    /// What the run has learnt, if it waits between two steps.
    fn checkpoint(&mut self) -> PyResult<Option<Checkpoint>> {
        let learnt = self.task.with_request(|request| match request {
            Request::Iteration { run, .. } => Some(run.checkpoint().map(Checkpoint)),
            _ => None,
        });
        learnt.flatten().transpose().map_err(refusal)
    }

    /// Refuses every request from here on, which ends the job.
    fn halt(&mut self) -> PyResult<()> {
        while !self.task.is_done() {
            self.resume(Err(Halt))?;
        }
        Ok(())
    }

    /// Hands over the report, or None if the job was halted before it had anything to report.
    fn report(&mut self) -> PyResult<Option<Report>> {
        match self.done.take() {
            None | Some(Err(Error::Objective(Halt))) => Ok(None),
            Some(Ok(Report::Refusal(message))) => Err(PyValueError::new_err(message)),
            Some(done) => done.map(Some).map_err(refusal),
        }
    }
}
