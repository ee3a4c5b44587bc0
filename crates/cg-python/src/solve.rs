//! One run of the solver, from Python.

use crate::arrays::Elements;
use crate::checkpoint::Checkpoint;
use crate::coroutine::{Caller, Halt};
use crate::ending::Ending;
use crate::heap::Headroom;
use crate::job::{Job, Report};
use crate::objective::{Function, Functions, Source, objective};
use crate::request::{BetweenSteps, Request};
use crate::settings::{Bounds, Settings};
use cg_core::internal::zeros;
use cg_solver::{CheckpointError, Error, Iteration, Objective, Run};
use pyo3::prelude::*;

/// Starts to minimise. `observed` asks for a request after each iteration.
#[pyfunction]
pub fn solve(
    start: Elements,
    source: Source,
    bounds: Option<&Bounds>,
    settings: Settings,
    observed: bool,
) -> PyResult<Job> {
    let bounds = bounds.map(|bounds| bounds.0.clone());
    Job::start(move |caller| {
        let functions = &Functions::new(caller);
        let solve = Solve { caller, functions, settings, observed };
        solve.run(start.0, source, bounds).map(Report::Solve)
    })
}

struct Solve<'a> {
    caller: Caller,
    functions: &'a Functions,
    settings: Settings,
    observed: bool,
}

type PythonObjective<'f> = dyn Objective<Vec<f64>, Error = Halt> + 'f;
type PythonRun<'a, 'f, P> = Run<Vec<f64>, &'a mut PythonObjective<'f>, P>;

/// A run's ending. If it was stopped at an interpolated iterate that may be lower than the best
/// point, also that iterate.
type Driven = (Ending, Option<Vec<f64>>);

impl Solve<'_> {
    fn run(
        mut self,
        start: Vec<f64>,
        source: Source,
        bounds: Option<cg_solver::Bounds>,
    ) -> Result<Ending, Error<Halt>> {
        let minimizer = self.settings.minimizer(bounds, self.caller).map_err(Error::widen)?;
        let Settings { takes_batches, difference_step, .. } = self.settings;
        let function = Function { functions: self.functions, source, takes_batches };
        let mut objective = objective(function, &start, difference_step).map_err(Error::widen)?;
        let (mut ending, promising) = match minimizer.start_objective(start, &mut *objective) {
            Ok(run) => self.precondition_and_drive(run).map_err(Error::widen)?,
            Err(error) => return Ending::of_failed_start(error),
        };
        if let Some(x) = promising
            && let Ok(mut gradient) = zeros(x.len())
            && let Ok(value) = objective.evaluate(&x, &mut gradient)
        {
            ending.offer(x, value, gradient);
        }
        Ok(ending)
    }

    fn precondition_and_drive(
        &mut self,
        mut run: Run<Vec<f64>, &mut PythonObjective>,
    ) -> Result<Driven, Error> {
        if let Some(diagonal) = self.settings.precondition_diagonal.take() {
            run = run.precondition_diagonal(&diagonal.0)?;
        }
        if self.settings.has_hessian {
            run.use_hessian_of_objective()?;
        }
        if !self.settings.preconditioned {
            return Ok(self.drive(run));
        }
        let caller = self.caller;
        Ok(self.drive(run.precondition(|vector: &[f64], product: &mut [f64]| {
            if caller.ask(Request::Precondition { vector, product }).is_err() {
                product.fill(f64::NAN);
            }
        })))
    }

    fn drive(&self, mut run: PythonRun<impl FnMut(&[f64], &mut [f64])>) -> Driven {
        let _headroom = Headroom::for_temporaries(run.x().len());
        let mut warned = false;
        while let Some(iteration) = self.step(&mut run) {
            // Warn now, because a job that is killed would never see a warning at the end.
            if !warned && let Some(error) = run.save_error() {
                warned = true;
                if self.caller.ask(Request::Warning { message: unsaved(error) }).is_err() {
                    break;
                }
            }
            let mut stop = false;
            let request = Request::Iteration { iteration, run: &mut run, stop: &mut stop };
            if self.observed && self.caller.ask(request).is_err() {
                break;
            }
            if stop {
                let estimate = iteration.estimated.then(|| try_copy(run.x())).flatten();
                let ending = self.end(run).stopped();
                let promising = estimate.filter(|_| ending.would_take(iteration.value));
                return (ending, promising);
            }
        }
        (self.end(run), None)
    }

    fn step(&self, run: &mut PythonRun<impl FnMut(&[f64], &mut [f64])>) -> Option<Iteration> {
        if !self.settings.has_own_test {
            return run.step();
        }
        run.step_until(|x, value, gradient| {
            let mut passes = false;
            // Unanswered, it does not pass, and the run ends at its next request.
            let _ = self.caller.ask(Request::Until { x, value, gradient, passes: &mut passes });
            passes
        })
    }

    fn end(&self, mut run: PythonRun<impl FnMut(&[f64], &mut [f64])>) -> Ending {
        let (learnt, earlier) = (run.checkpoint(), run.earlier_counts());
        let out = run.stop();
        let unsaved = out.save_error().map(unsaved);
        let mut ending = Ending::of_run(out, self.settings.has_own_test);
        ending.warnings.extend(unsaved);
        match learnt {
            Ok(learnt) => ending.checkpoint = Some(Checkpoint(learnt)),
            Err(Error::Checkpoint { cause: CheckpointError::NothingLearnt, .. }) => {}
            Err(error) => ending.warnings.push(format!("hess_inv is only the identity: {error}")),
        }
        [ending.earlier_iterations, ending.earlier_calls] = earlier;
        ending
    }
}

fn try_copy(x: &[f64]) -> Option<Vec<f64>> {
    let mut copy = zeros(x.len()).ok()?;
    copy.copy_from_slice(x);
    Some(copy)
}

pub fn unsaved(error: &Error) -> String {
    format!("the run could not be saved: {error}")
}

impl<P: FnMut(&[f64], &mut [f64])> BetweenSteps for PythonRun<'_, '_, P> {
    fn x(&mut self) -> &[f64] {
        Run::x(self).as_slice()
    }

    fn checkpoint(&mut self) -> Result<cg_solver::Checkpoint, Error> {
        Run::checkpoint(self)
    }
}
