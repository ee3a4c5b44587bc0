"""Ask and tell: the caller's own loop evaluates the objective, and the solver never calls it.

A *job* is a run of the compiled solver. Pickling *pauses* the run: it halts the job and keeps its
checkpoint, from which the next `tell` starts a new job.
"""

import copy
import reprlib
import time
import warnings
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._bounds import BoundsLike, read_start
from ._complex import ComplexVariables, is_complex
from ._convert import Vector
from ._functions import Objective
from ._hessian import with_hessian
from ._observer import Observer
from ._options import Settings, read_settings
from ._progress import print_summary
from ._requests import Kind
from ._result import OptimizeResult, OptimizeWarning, Status, warn
from ._solve import answers_besides_calls, attach_result, interrupted_result, result_of

# The flat points of one `ask`, and the values that were told for them.
Told = tuple[list[Vector], list[Any]]

_ONE_POINT = (Kind.VALUE, Kind.GRADIENT)
_MANY_POINTS = (Kind.VALUES, Kind.GRADIENTS)
# A job can give a checkpoint after at most this many calls. Until then, a pickle holds the points
# and values themselves.
_OPENING_CALLS = 5
# The version of the pickled state. Every later release must open all earlier versions.
_VERSION = 1
_UNFINISHED = "the run has not ended; this is its best point so far"


class Solver:
    """A minimisation in which you ask for points, evaluate them yourself, and tell their values.

    It asks for the points that `minimize` would evaluate, and gives the same result. It can be
    pickled or copied at any time, so the points may be evaluated by other programs, or days later.
    In a long run, pickling changes the later points a little.

    Parameters
    ----------
    x0, bounds, method, options
        As for `minimize`. The limits on steps, calls and time apply to the whole run, however
        often the solver is pickled.
    jac : bool, "2-point" or "3-point"
        True if you will tell the gradient with each value. Otherwise it takes finite differences.

    Examples
    --------
    >>> import cg_solver
    >>> solver = cg_solver.Solver([0, 0])
    >>> while not solver.done:
    ...     solver.tell([((x - 3) ** 2).sum() for x in solver.ask()])
    >>> solver.result.x.round(4)
    array([3., 3.])
    """

    _settings: Settings
    _observer: Observer
    # The points of the job's request, until `ask` has handed them out.
    _unseen: list[Vector] | None

    def __init__(
        self,
        x0: ArrayLike,
        jac: bool | str | None = False,
        bounds: BoundsLike | None = None,
        method: str | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        if callable(jac):
            raise TypeError(
                "jac is a function, but a Solver calls none; give jac=True, and tell it pairs of "
                "f and the gradient"
            )
        bounds = list(bounds) if isinstance(bounds, Iterator) else bounds
        self._read(x0, jac, bounds, method, options)
        if self._settings.workers is not None:
            warn("workers is not used by a Solver; evaluate the points of `ask` as you like")
        self._arguments = copy.deepcopy((x0, jac, bounds)), method, dict(options or {})
        self._calls = self._unused_calls = self._steps = 0
        self._began = time.monotonic()
        self._pause: tuple[_native.Checkpoint, int, int, float] | None = None
        # The points that wait for `tell` while the run is paused.
        self._pending: list[Vector] = []
        # What has been told since the job began, or None once it is sure to have a checkpoint.
        self._opening: list[Told] | None = []
        self._result: OptimizeResult | None = None
        self._begin([])

    @property
    def done(self) -> bool:
        """Whether the run has ended."""
        return self._job is None and not self._pending

    @property
    def result(self) -> OptimizeResult:
        """The result, as from `minimize`.

        Until the run is `done`, it holds the best point so far, with the status 99. Reading it
        early has the same effect on the later points as pickling the solver.
        """
        best = self._result if self.done else self._best_so_far()
        if best is None:
            raise RuntimeError("there is no result, since the run has no value of f at its start")
        return best

    def ask(self) -> list[NDArray[Any]]:
        """The points whose values the run needs next, as new arrays. It is empty once `done`.

        You may evaluate them in any order or in parallel. Asking again gives the same points until
        `tell` succeeds.
        """
        points, self._unseen = self._unseen or self._points(), None
        if self._complex is not None:
            return [self._complex.numbers(x) for x in points]
        shape = self._start.shape
        return points if len(shape) == 1 else [x.reshape(shape) for x in points]

    def tell(self, values: Iterable[Any]) -> None:
        """Gives the solver the value of f at each point from `ask`, in the same order.

        With jac=True, each item is a pair of f and the gradient. For a point outside the domain of
        f, tell NaN or infinity. A wrong count, type or shape raises an error, and leaves the solver
        unchanged.
        """
        answers = self._check(values)
        self._calls += len(answers)
        if self._job is None:
            self._begin([*(self._opening or ()), (self._pending, answers)])
        else:
            self._advance(self._job, answers)

    def __getstate__(self) -> dict[str, Any]:
        if self._job is not None:
            self._halt(self._job)
        arguments, method, options = self._arguments
        if self._pause is not None:
            options = {name: options[name] for name in options.keys() - {"resume", "warm_start"}}
        return {
            "version": _VERSION,
            "arguments": (arguments, method, options),
            "in_slices": self._settings.in_slices,
            "spent": (self._calls, self._unused_calls, self._steps, time.monotonic() - self._began),
            "pause": self._pause,
            "pending": self._pending,
            "opening": self._opening,
            "iterates": copy.deepcopy(self._observer.memory),
            "result": self._result,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] > _VERSION:
            raise ValueError("this Solver was pickled by a later release; upgrade cg-solver")
        self._arguments = arguments, method, options = state["arguments"]
        with warnings.catch_warnings():
            # The user has seen these when the solver was made.
            warnings.simplefilter("ignore", OptimizeWarning)
            self._read(*arguments, method=method, options=options)  # type: ignore[misc]
        self._settings = replace(self._settings, in_slices=state["in_slices"])
        self._calls, self._unused_calls, self._steps, seconds = state["spent"]
        self._began = time.monotonic() - seconds
        self._pause, self._pending, self._opening = (
            state["pause"],
            state["pending"],
            state["opening"],
        )
        self._observer.memory, self._result = state["iterates"], state["result"]
        self._count = len(self._pending)

    def __repr__(self) -> str:
        state = "done" if self.done else f"waiting for {self._count} value(s)"
        return f"<cg_solver.Solver, {state} after {self._calls} call(s)>"

    def _read(
        self,
        x0: ArrayLike,
        jac: bool | str | None,
        bounds: BoundsLike | None,
        method: str | None,
        options: Mapping[str, Any] | None,
    ) -> None:
        self._complex = ComplexVariables(x0, "x0", bounds) if is_complex(x0) else None
        if self._complex is not None:
            x0, options = self._complex.start, self._complex.options(options)
        start = read_start(x0, "x0", bounds)
        self._start = start = start._replace(x=start.x.copy())
        self._objective = objective = Objective(_never_called, jac, (), start.shape)
        settings = read_settings(method, None, options, start.shape, objective.differenced)
        if settings.hess_sparsity is not None:
            settings = with_hessian(settings, None, None, (), objective)
        # A budget too small for the first gradient is refused, except in a slice. Treat such a run
        # as a slice, so that it can spend its budget.
        samples = {"forward": 1, "central": 2}.get(objective.source, 0) * start.x.size
        is_short = settings.maxfun is not None and settings.maxfun <= samples
        self._settings = replace(settings, is_told=True, in_slices=settings.in_slices or is_short)
        self._observer = Observer(None, objective, start.x, settings)
        self._answers = answers_besides_calls(settings, start, self._observer)
        self._has_gradient = not objective.differenced
        self._job: _native.Job | None = None
        # The number of points in the job's request, and whether it is for a batch.
        self._count, self._is_batch = 0, False
        self._unseen = None

    def _check(self, values: Iterable[Any]) -> list[Any]:
        if self._job is None and not self._pending:
            raise RuntimeError("the run has ended, and needs no more values; read its `result`")
        try:
            given = values if type(values) is list else list(values)
        except TypeError:
            raise TypeError(
                f"`tell` takes a list with one value for each point, but got {reprlib.repr(values)}"
            ) from None
        if len(given) != self._count:
            raise ValueError(
                f"`tell` got {len(given)} value(s), but `ask` gave {self._count} point(s); "
                "give a list with one for each point, in their order"
            )
        if self._complex is not None and self._has_gradient:
            given = [self._complex.pair(pair) for pair in given]
        return self._objective.read_each(given, self._has_gradient)

    def _points(self) -> list[Vector]:
        if self._job is None or (request := self._job.request()) is None:
            return [x.copy() for x in self._pending]
        return request[1] if self._is_batch else [request[1]]

    def _begin(self, told: list[Told]) -> None:
        """Starts a job from the last pause, and answers it with what has been `told` since."""
        start, objective = self._start, self._objective
        settings = replace(self._settings, pause=self._pause) if self._pause else self._settings
        job = _native.solve(
            start.x, objective.source, start.bounds, settings, self._observer.is_needed
        )
        self._job, self._pending, self._opening, objective.calls = job, [], [], 0
        self._advance(job, None)
        queue = deque(told)
        while queue and self._job and np.array_equal(queue[0][0], self._points(), equal_nan=True):
            self._advance(job, queue.popleft()[1])
        # A run that has outgrown its journal goes on with slightly different points.
        unused = sum(len(answers) for _, answers in queue)
        self._unused_calls += unused
        if self._result is not None:
            self._result["nfev"] += unused

    def _advance(self, job: _native.Job, answers: list[Any] | None) -> None:
        """Answers the job's request, and runs it as far as its next call."""
        objective = self._objective
        try:
            if answers is not None:
                if self._opening is not None:
                    self._remember(answers)
                objective.calls += len(answers)
                job.answer(answers if self._is_batch else answers[0])
            while request := job.request():
                kind, argument = request
                if kind in _ONE_POINT:
                    self._unseen, self._count, self._is_batch = [argument], 1, False
                    return
                if kind in _MANY_POINTS:
                    self._unseen, self._count, self._is_batch = argument, len(argument), True
                    return
                job.answer(self._answers[kind](argument))
        except BaseException as error:
            self._finish(None)
            self._finish(
                interrupted_result(job, objective, self._start, self._settings, self._observer, [])
            )
            attach_result(error, self._result)
            raise
        self._finish(None)
        ending = job.report()
        self._finish(self._result_of(ending))
        for warning in ending["warnings"]:
            warn(warning)
        if self._result is not None and self._settings.prints_summary:
            print_summary(self._result)

    def _remember(self, answers: list[Any]) -> None:
        if self._objective.calls == 0:
            self._objective.first_value = answers[0][0] if self._has_gradient else answers[0]
        if self._opening is None or self._objective.calls >= _OPENING_CALLS:
            self._opening = None
        else:
            self._opening.append((self._points(), copy.deepcopy(answers)))

    def _finish(self, result: OptimizeResult | None) -> None:
        self._job = self._unseen = self._pause = self._opening = None
        self._pending, self._result = [], result and self._completed(result)

    def _completed(self, result: OptimizeResult) -> OptimizeResult:
        result["nfev"] += self._unused_calls
        if self._complex is not None:
            self._complex.make_complex(result)
        return result

    def _result_of(self, ending: "_native.Ending") -> OptimizeResult:
        return result_of(ending, self._objective, self._start, self._settings, self._observer, [])

    def _best_so_far(self) -> OptimizeResult | None:
        # A copy does the work, so that this solver keeps the points that wait for `tell`.
        twin = copy.copy(self)
        twin._begin(twin._opening or [])
        if twin._job is None:
            return twin._result
        if (ending := twin._halt(twin._job)) is None:
            return None
        best = twin._completed(twin._result_of(ending))
        best.update(message=_UNFINISHED, success=False, status=int(Status.STOPPED))
        return best

    def _halt(self, job: _native.Job) -> "_native.Ending | None":
        """Turns the job into a checkpoint, from which the next `tell` starts another."""
        self._pending, self._job, self._unseen = self._points(), None, None
        job.halt()
        ending: _native.Ending | None = job.report()
        if ending is not None and (saved := ending["checkpoint"]) is not None:
            self._steps += max(ending["iterations"] - ending["earlier_iterations"], 0)
            spent = self._calls + (0 if saved.has_journal() else len(self._pending))
            self._pause = saved, self._steps, spent, time.monotonic() - self._began
            self._opening = []
        elif ending is not None and self._opening is None:
            self._finish(self._result_of(ending))
            raise MemoryError(
                "there is no memory for a checkpoint, so the run has ended at its best point"
            )
        return ending


def _never_called(_: Vector) -> NoReturn:
    raise RuntimeError("a Solver has no function to call")
