//! A solve with constraints.

use crate::callbacks::{Caller, Iteration, Stop};
use crate::handle::{Results, Solver};
use crate::hessian::Knowledge;
use crate::objective::Point;
use crate::options::{Options, Preconditioning};
use crate::pointers::c_string;
use crate::status::{Status, Verdict};
use cg_constraints::{Error, Problem, Solution};
use std::ops::ControlFlow;

pub(crate) fn minimize<'a>(
    options: &'a Options,
    start: Point,
    mut problem: Problem<'a, Stop>,
    caller: &'a Caller,
) -> Result<Solution<Stop>, Verdict> {
    if let Some((Some(_), _)) = options.stop_test {
        return Err(Verdict::invalid(
            "a stop test does not apply with constraints; remove it, and set tolerances or an observer",
        ));
    }
    for block in &options.constraints {
        let block = block.as_ref().map_err(Clone::clone)?;
        block.check(start.len())?;
        problem = problem.subject_to(block.constraint(caller));
    }
    if let Some(tolerance) = options.constraint_tolerance {
        problem = problem.constraint_tolerance(tolerance);
    }
    if let Some(Knowledge::Elements { function: Some(_), .. }) = options.hessian {
        return Err(Verdict::invalid(
            "a Hessian function cannot be used with constraints, since it leaves out their \
             curvature; give cgs_set_hessian a null function, so that only the pattern is used",
        ));
    }
    problem = match options.preconditioning {
        Some(Preconditioning::Diagonal(ref diagonal)) => {
            problem.precondition_diagonal(diagonal.to_vec())
        }
        Some(Preconditioning::Callback(Some(apply), data)) => {
            problem.precondition(move |g, out| {
                // SAFETY: g and out have the length that the function is told.
                caller.call("preconditioner", || unsafe {
                    apply(g.len(), g.as_ptr(), out.as_mut_ptr(), data)
                })
            })
        }
        _ => problem,
    };
    if let Some((Some(observer), data)) = options.observer {
        problem = problem.observe(move |step, x| {
            let cg_constraints::Iteration {
                number,
                evaluations,
                value,
                gradient_norm,
                violation,
                ..
            } = *step;
            let shown = Iteration {
                number,
                evaluations,
                value,
                gradient_norm,
                step: f64::NAN,
                estimated: false,
                violation,
            };
            // SAFETY: x has the length that the observer is told.
            let called =
                caller.call("observer", || unsafe { observer(&shown, x.len(), x.as_ptr(), data) });
            called.map_or(ControlFlow::Break(()), ControlFlow::Continue)
        });
    }
    let minimizer = options.minimizer_for(start.len())?;
    problem.minimize(&minimizer, start).map_err(|error| match error {
        Error::Solver(error) => error.into(),
        Error::NonFiniteStart { .. } => Verdict::new(Status::CgsBadStart, error),
        Error::OtherProblem { .. } => Verdict::new(Status::CgsBadCheckpoint, error),
        _ => Verdict::invalid(error),
    })
}

/// Hands the results to the handle.
pub(crate) fn record(
    handle: &mut Solver,
    solution: Solution<Stop>,
    keeps_checkpoint: bool,
    caller: &Caller,
) -> Verdict {
    use cg_constraints::Status::*;
    let status = match solution.status {
        Converged => Status::CgsConverged,
        Infeasible => Status::CgsInfeasible,
        MaxIterations => Status::CgsMaxIterations,
        MaxEvaluations => Status::CgsMaxEvaluations,
        MaxTime => Status::CgsMaxTime,
        InconsistentGradient => Status::CgsInconsistentGradient,
        Unbounded => Status::CgsUnbounded,
        BadPreconditioner => Status::CgsBadPreconditioner,
        // x has moved, so even a lack of memory has a positive status.
        _ => Status::CgsNoProgress,
    };
    let verdict = match caller.check() {
        Ok(()) => Verdict::new(status, &solution),
        Err(stop) => Verdict::new(Status::CgsStopped, stop),
    };
    if let Some(checkpoint) = solution.checkpoint().filter(|_| keeps_checkpoint) {
        *handle.checkpoint() = Some(checkpoint.clone());
    }
    handle.results = Some(Results {
        is_minimum: solution.converged(),
        checked: false,
        save_error: solution.save_error().map(|error| c_string(&error.to_string())),
        value: solution.value,
        gradient: solution.gradient,
        gradient_norm: solution.gradient_norm,
        iterations: solution.iterations,
        evaluations: solution.evaluations,
        multipliers: solution.multipliers,
        violation: solution.violation,
    });
    verdict
}
