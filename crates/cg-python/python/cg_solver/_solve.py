"""One run of the compiled solver, from checked arguments to a result."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from . import _learnt, _native
from ._bounds import Start
from ._constraints import Block, Constraint, constraint_answers
from ._functions import Function, Objective, formula, preconditioner, stop_test
from ._observer import Observer
from ._options import Settings
from ._requests import Kind, answer_all
from ._result import OptimizeResult, Status, warn
from ._samples import sampler
from ._workers import Workers, maps_of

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
    answers = answers_besides_calls(settings, start, observer)
    answers |= {Kind.VALUE: objective.value, Kind.GRADIENT: objective.value_and_gradient}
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
            if settings.workers is None:
                answer_all(job, answers)
            elif blocks:
                with sampler(settings.workers, objective, blocks) as answers[Kind.SAMPLES]:
                    answer_all(job, answers)
            else:
                _answer_with_workers(job, answers, settings.workers, objective)
        except BaseException:
            result = interrupted_result(job, objective, start, settings, observer, blocks)
            raise
        ending = job.report()
        result = result_of(ending, objective, start, settings, observer, blocks)
        for warning in ending["warnings"]:
            warn(warning)
    except BaseException as error:
        attach_result(error, result)
        raise
    return result


def answers_besides_calls(
    settings: Settings, start: Start, observer: Observer
) -> dict[int, Function]:
    """How to answer each request that is not for a call of the objective."""
    answers: dict[int, Function] = {Kind.ITERATION: observer.show, Kind.WARNING: warn}
    if settings.precondition is not None:
        answers[Kind.PRECONDITION] = preconditioner(settings.precondition, start.shape)
    if settings.direction is not None:
        answers[Kind.DIRECTION] = formula(settings.direction)
    if settings.until is not None:
        answers[Kind.UNTIL] = stop_test(settings.until, start.shape)
    if settings.hess is not None:
        answers[Kind.HESSIAN] = settings.hess
    return answers


def _answer_with_workers(
    job: _native.Job, answers: dict[int, Function], workers: Workers, objective: Objective
) -> None:
    functions = (objective.for_workers(with_gradients) for with_gradients in (False, True))
    with maps_of(workers, *functions) as (values, pairs):
        answers[Kind.VALUES] = partial(objective.call_each, values, with_gradients=False)
        answers[Kind.GRADIENTS] = partial(objective.call_each, pairs, with_gradients=True)
        answer_all(job, answers)


def attach_result(error: BaseException, result: OptimizeResult | None) -> None:
    # Not `setattr`, which a frozen class refuses.
    vars(error)["cg_solver_result"] = result


def interrupted_result(
    job: _native.Job,
    objective: Objective,
    start: Start,
    settings: Settings,
    observer: Observer,
    blocks: list[Block],
) -> OptimizeResult | None:
    """Ends a job after the user's code has raised. Returns its best point, if it has one."""
    job.halt()
    ending = job.report()
    if ending is None or ending["best"] is None:
        return None
    result = result_of(ending, objective, start, settings, observer, blocks)
    message = "; ".join([_INTERRUPTED, *ending["warnings"]])
    result.update(message=message, success=False, status=int(Status.STOPPED))
    return result


def result_of(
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
        nfev=max(settings.earlier_calls, ending["earlier_calls"]) + objective.calls,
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
