"""One run of the compiled solver, from checked arguments to a result."""

from collections.abc import Sequence

import numpy as np

from . import _learnt, _native
from ._bounds import Start
from ._constraints import Block, Constraint, constraint_answers
from ._functions import Function, Objective, formula, preconditioner, stop_test
from ._observer import Observer
from ._options import Settings
from ._requests import Kind, answer_all
from ._result import OptimizeResult, Status, warn

_INTERRUPTED = "an exception ended the run; this is the best point before it"


def solve(
    objective: Objective,
    start: Start,
    settings: Settings,
    callback: Function | None,
    constraints: Sequence[Constraint] = (),
) -> OptimizeResult:
    """Whatever this raises carries the best point so far."""
    observer = Observer(callback, objective, start.x, settings)
    answers: dict[int, Function] = {
        Kind.VALUE: objective.value,
        Kind.GRADIENT: objective.value_and_gradient,
        Kind.ITERATION: observer.show,
        Kind.WARNING: warn,
    }
    if settings.precondition is not None:
        answers[Kind.PRECONDITION] = preconditioner(settings.precondition, start.shape)
    if settings.direction is not None:
        answers[Kind.DIRECTION] = formula(settings.direction)
    if settings.until is not None:
        answers[Kind.UNTIL] = stop_test(settings.until, start.shape)
    if settings.hess is not None:
        answers[Kind.HESSIAN] = settings.hess
    if settings.maxfun is not None:
        objective.budget = settings.maxfun

    arguments = (start.x, objective.source, start.bounds, settings, observer.is_needed)
    blocks: list[Block] = []
    result = None
    try:
        if constraints:
            blocks = [Block(constraint, start) for constraint in constraints]
            answers |= constraint_answers(blocks)
            answers[Kind.CONSTRAINED_ITERATION] = lambda step: observer.show(*step)
        job = _native.solve_constrained(*arguments, blocks) if blocks else _native.solve(*arguments)
        try:
            answer_all(job, answers)
        except BaseException:
            ending = job.report()
            if ending is not None and ending["best"] is not None:
                result = _result(ending, objective, start, settings, observer, blocks)
                message = "; ".join([_INTERRUPTED, *ending["warnings"]])
                result.update(message=message, success=False, status=int(Status.STOPPED))
            raise
        ending = job.report()
        result = _result(ending, objective, start, settings, observer, blocks)
        for warning in ending["warnings"]:
            warn(warning)
    except BaseException as error:
        # Not `setattr`, which a frozen class refuses.
        vars(error)["cg_solver_result"] = result
        raise
    return result


def _result(
    ending: "_native.Ending",
    objective: Objective,
    start: Start,
    settings: Settings,
    observer: Observer,
    blocks: list[Block],
) -> OptimizeResult:
    if ending["best"] is not None:
        x, value, gradient = ending["best"]
    else:
        x, value, gradient = start.x.copy(), objective.first_value, np.full(start.x.size, np.nan)
        if ending["status"] == Status.BUDGET and objective.calls == 0:
            value = objective.value(x.copy())
    if objective.differenced and start.fixed is not None:
        gradient[start.fixed] = np.nan
    if len(start.shape) > 1:
        x, gradient = x.reshape(start.shape), gradient.reshape(start.shape)
    result = OptimizeResult(
        message=ending["message"],
        success=ending["status"] == Status.SUCCESS,
        status=ending["status"],
        checked=ending["checked"],
        fun=float(value),
        x=x,
        nit=ending["iterations"],
        jac=gradient,
        nfev=ending["earlier_calls"] + objective.calls,
        njev=ending["gradients"],
    )
    if blocks:
        unknown = np.full(sum(block.rows for block in blocks), np.nan), np.nan
        result["multipliers"], result["maxcv"] = ending["constraints"] or unknown
        _learnt.keep(result, ending["checkpoint"])
        observer.complete(result)
        return result
    if settings.hess is not None:
        result["nhev"] = settings.hess.calls
    dense = settings.method == "dense"
    ending["warnings"] += _learnt.attach(result, ending["checkpoint"], dense, settings.hess_inv0)
    observer.complete(result)
    return result
