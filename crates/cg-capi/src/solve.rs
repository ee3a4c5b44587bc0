//! The functions that call the objective.

use crate::callbacks::{Caller, Function, Objective, Stop};
use crate::constrained;
use crate::handle::{Results, Solver};
use crate::objective::{Point, ValuesOnly, WithGradient};
use crate::options::{Options, Preconditioning};
use crate::pointers::{self, c_string};
use crate::status::{Status, Verdict, guard};
use cg_constraints::{Problem, Solution};
use cg_solver::{Checkpoint, CheckpointError, Differenced, Error, Outcome, Run};
use std::ffi::c_void;
use std::fmt::Display;

/// Minimises `objective`, starting from the n elements of x. `data` is passed to `objective`.
/// Unless the status is negative, x is overwritten by the point that converged, or otherwise by the
/// best point that was evaluated.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cgs_minimize(
    solver: *mut Solver,
    n: usize,
    x: *mut f64,
    objective: Objective,
    data: *mut c_void,
) -> Status {
    let work = |options: &Options, start, caller: &Caller| {
        // SAFETY: the header's rule for pointers.
        let evaluate = unsafe { evaluator(objective, data, caller) }?;
        if !options.constraints.is_empty() {
            return Solved::within_constraints(options, start, Problem::new(evaluate), caller);
        }
        minimize(options, start, WithGradient(evaluate), caller).map(Solved::Free)
    };
    // SAFETY: likewise.
    unsafe { solve(solver, n, x, work) }
}

/// Like cgs_minimize, but computes the gradient by finite differences. Every call of `function`
/// counts as an evaluation.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cgs_minimize_by_differences(
    solver: *mut Solver,
    n: usize,
    x: *mut f64,
    function: Function,
    data: *mut c_void,
) -> Status {
    let work = |options: &Options, start, caller: &Caller| {
        let function = function.ok_or_else(|| Verdict::null("function"))?;
        // SAFETY: x has the length that the function is told.
        let value = |x: &[f64]| caller.value(|f| unsafe { function(x.len(), x.as_ptr(), f, data) });
        if !options.constraints.is_empty() {
            return Solved::within_constraints(
                options,
                start,
                Problem::by_differences(value),
                caller,
            );
        }
        let differences = Differenced::new(&start, options.differences, ValuesOnly(value))?;
        minimize(options, start, differences, caller).map(Solved::Free)
    };
    // SAFETY: the header's rule for pointers.
    unsafe { solve(solver, n, x, work) }
}

/// Checks the gradient at x against finite differences of f, without leaving the handle's bounds.
/// Returns CGS_OK if they agree, CGS_INCONSISTENT_GRADIENT if they do not, or CGS_NO_PROGRESS if f
/// is too noisy to tell. cgs_message gives a report with the worst elements. Even a million
/// variables take only a few hundred evaluations.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cgs_check_gradient(
    solver: *mut Solver,
    n: usize,
    x: *const f64,
    objective: Objective,
    data: *mut c_void,
) -> Status {
    // SAFETY: the header's rule for pointers. The handle is not borrowed while callbacks run.
    let Some(options) = unsafe { solver.as_ref() }.map(Solver::options) else {
        return Status::CgsInvalidArgument;
    };
    let (Ok(verdict) | Err(verdict)) = guard(|| {
        let caller = Caller::default();
        // SAFETY: the header's rule for pointers.
        let (x, evaluate) =
            unsafe { (pointers::read("x", n, x)?, evaluator(objective, data, &caller)?) };
        let objective = |x: &[f64], g: &mut [f64]| evaluate(x, g).unwrap_or(f64::NAN);
        let report = options?.minimizer().check_gradient(x, objective);
        caller.check().map_err(Error::Objective)?;
        let report = report?;
        let status = match report.verdict {
            _ if report.passed() => Status::OK,
            cg_solver::Verdict::Inconclusive => Status::CgsNoProgress,
            _ => Status::CgsInconsistentGradient,
        };
        Ok(Verdict::new(status, report))
    });
    // SAFETY: as above, and no callback has freed it.
    unsafe { &mut *solver }.announce(&verdict)
}

type Value = Result<f64, Stop>;

/// The objective as a closure, which takes slices of equal length.
pub(crate) unsafe fn evaluator(
    objective: Objective,
    data: *mut c_void,
    caller: &Caller,
) -> Result<impl Fn(&[f64], &mut [f64]) -> Value, Verdict> {
    let objective = objective.ok_or_else(|| Verdict::null("objective"))?;
    Ok(move |x: &[f64], g: &mut [f64]| {
        // SAFETY: x and g have the length that the objective is told.
        caller.value(|f| unsafe { objective(x.len(), x.as_ptr(), f, g.as_mut_ptr(), data) })
    })
}

pub(crate) struct Ending<E = Stop> {
    pub outcome: Outcome<Point, E>,
    /// Present if the handle is to keep it.
    pub checkpoint: Option<Result<Checkpoint, Error>>,
}

impl<E> Ending<E> {
    /// A lack of memory is an error in C, even after the start.
    pub fn unless_out_of_memory(self) -> Result<Self, Verdict> {
        match self.outcome.status {
            status @ cg_solver::Status::OutOfMemory => {
                Err(Verdict::new(Status::CgsOutOfMemory, status))
            }
            _ => Ok(self),
        }
    }
}

pub(crate) enum Solved {
    Free(Ending),
    /// With whether the handle is to keep its checkpoint.
    Constrained(Solution<Stop>, bool),
}

impl Solved {
    pub fn within_constraints<'a>(
        options: &'a Options,
        start: Point,
        problem: Problem<'a, Stop>,
        caller: &'a Caller,
    ) -> Result<Self, Verdict> {
        let solution = constrained::minimize(options, start, problem, caller)?;
        Ok(Self::Constrained(solution, options.keeps_checkpoint))
    }

    fn x(&self) -> &[f64] {
        match self {
            Self::Free(ending) => &ending.outcome.x,
            Self::Constrained(solution, _) => &solution.x,
        }
    }
}

/// Does `work` on a copy of x, and hands its ending to x and the handle.
pub(crate) unsafe fn solve(
    solver: *mut Solver,
    n: usize,
    x: *mut f64,
    work: impl FnOnce(&Options, Point, &Caller) -> Result<Solved, Verdict>,
) -> Status {
    // SAFETY: the header's rule for pointers. The handle is not borrowed while callbacks run.
    let Some(handle) = (unsafe { solver.as_mut() }) else { return Status::CgsInvalidArgument };
    handle.clear();
    let (options, caller) = (handle.options(), Caller::default());
    let ending = guard(|| {
        // SAFETY: the header's rule for pointers.
        let ending = work(&options?, unsafe { pointers::read("x", n, x) }?, &caller)?;
        // SAFETY: likewise.
        unsafe { pointers::write("x", n, x, ending.x()) }.map(|()| ending)
    });
    // SAFETY: as above, and no callback has freed it.
    let handle = unsafe { &mut *solver };
    let verdict = match ending {
        Ok(Solved::Free(ending)) => record(handle, ending, &caller),
        Ok(Solved::Constrained(solution, keeps)) => {
            constrained::record(handle, solution, keeps, &caller)
        }
        Err(refusal) => refusal,
    };
    handle.announce(&verdict)
}

pub(crate) fn record<E: Display>(
    handle: &mut Solver,
    ending: Ending<E>,
    caller: &Caller,
) -> Verdict {
    let Ending { mut outcome, checkpoint } = ending;
    outcome.evaluations -= caller.skipped();
    let verdict = match caller.check() {
        Err(stop) if !outcome.converged() => Verdict::new(Status::CgsStopped, stop),
        _ => Verdict::new(Status::of(&outcome), &outcome),
    };
    let mut save_error = outcome.save_error().cloned();
    match checkpoint {
        Some(Ok(checkpoint)) => *handle.checkpoint() = Some(checkpoint),
        Some(Err(Error::Checkpoint { cause: CheckpointError::NothingLearnt, .. })) | None => {}
        Some(Err(error)) => save_error = save_error.or(Some(error)),
    }
    let is_minimum = outcome.is_minimum() && verdict.status != Status::CgsStopped;
    let checked = is_minimum && outcome.checked();
    let Outcome { value, gradient, gradient_norm, iterations, evaluations, .. } = outcome;
    let save_error = save_error.map(|error| c_string(&error.to_string()));
    handle.results = Some(Results {
        value,
        gradient,
        gradient_norm,
        iterations,
        evaluations,
        multipliers: Vec::new(),
        violation: 0.0,
        is_minimum,
        checked,
        save_error,
    });
    verdict
}

pub(crate) fn minimize<O: cg_solver::Objective<Point, Error = Stop>>(
    options: &Options,
    start: Point,
    objective: O,
    caller: &Caller,
) -> Result<Ending, Verdict> {
    let mut run = options.minimizer_for(start.len())?.start_objective(start, objective)?;
    #[cfg(feature = "sparse")]
    if let Some(hessian) = options.hessian.as_ref().and_then(|known| known.function(caller))
        && options.preconditioning.is_none()
    {
        return drive(run.hessian(hessian)?, options, caller);
    }
    if let Some(Preconditioning::Diagonal(diagonal)) = &options.preconditioning {
        run = run.precondition_diagonal(diagonal)?;
    }
    let Some(Preconditioning::Callback(Some(apply), data)) = options.preconditioning else {
        return drive(run, options, caller);
    };
    let precondition = |g: &[f64], out: &mut [f64]| {
        // SAFETY: g and out have the length that the function is told.
        let call = || unsafe { apply(g.len(), g.as_ptr(), out.as_mut_ptr(), data) };
        if caller.call("preconditioner", call).is_err() {
            out.fill(f64::NAN);
        }
    };
    drive(run.precondition(precondition), options, caller)
}

fn drive(
    mut run: Run<
        Point,
        impl cg_solver::Objective<Point, Error = Stop>,
        impl FnMut(&[f64], &mut [f64]),
    >,
    options: &Options,
    caller: &Caller,
) -> Result<Ending, Verdict> {
    let step = |run: &mut Run<_, _, _>| match options.stop_test {
        Some((Some(test), data)) => run.step_until(|x: &[f64], f, g: &[f64]| {
            // SAFETY: x and g have the length that the test is told.
            caller.check().is_ok() && unsafe { test(x.len(), x.as_ptr(), f, g.as_ptr(), data) } != 0
        }),
        _ => run.step(),
    };
    while let Some(iteration) = step(&mut run) {
        let Some((Some(observer), data)) = options.observer else { continue };
        let x = run.x();
        // SAFETY: x has the length that the observer is told.
        let call = || unsafe { observer(&iteration.into(), x.len(), x.as_ptr(), data) };
        if caller.call("observer", call).is_err() {
            break;
        }
    }
    let checkpoint = options.keeps_checkpoint.then(|| run.checkpoint());
    Ending { outcome: run.stop(), checkpoint }.unless_out_of_memory()
}
