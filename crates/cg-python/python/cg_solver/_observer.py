"""All that happens after an iteration: the callback, the progress, `return_all` and `xrtol`."""

import numpy as np

from ._callback import read_callback
from ._convert import Vector
from ._functions import Function, Objective
from ._options import Settings
from ._progress import Progress
from ._result import OptimizeResult

# A new flat x, the iteration's number, f, the gradient's norm, and whether those two are estimates.
Iteration = tuple[Vector, int, float, float, bool]
# The iterates, if they are wanted, and the last one.
Memory = tuple[list[Vector] | None, Vector]

_SHORT_STEP = "the last step was no longer than xrtol allows; the gradient does not meet gtol"


class Observer:
    def __init__(
        self, callback: Function | None, objective: Objective, start: Vector, settings: Settings
    ) -> None:
        self._objective = objective
        self._callback = None if callback is None else read_callback(callback, objective)
        self._progress = Progress(settings.print_every) if settings.prints_progress else None
        self._history = [start.reshape(objective.shape).copy()] if settings.return_all else None
        self._xrtol = settings.xrtol
        self._previous = start
        self._step_was_short = False

    @property
    def is_needed(self) -> bool:
        return bool(self._callback or self._progress or self._history or self._xrtol)

    @property
    def memory(self) -> Memory:
        """What it has kept of the iterations so far."""
        return self._history, self._previous

    @memory.setter
    def memory(self, memory: Memory) -> None:
        self._history, self._previous = memory

    def show(self, iteration: Iteration, violation: float | None = None) -> bool:
        """Returns whether to stop. There is a `violation` if there are constraints."""
        x, number, value, norm, estimated = iteration
        is_short = self._is_short_step(x)
        if len(self._objective.shape) > 1:
            x = x.reshape(self._objective.shape)
        if self._history is not None:
            self._history.append(x.copy())
        if self._progress is not None:
            self._progress.show(number, self._objective.calls, value, norm, estimated, violation)
        if self._callback is not None:
            try:
                fields = {} if violation is None else {"maxcv": violation, "nit": number}
                self._callback(x, value, estimated, fields)
            except StopIteration:
                return True
        self._step_was_short = is_short
        return is_short

    def complete(self, result: OptimizeResult) -> None:
        if self._history is not None:
            result["allvecs"] = self._history
        if self._step_was_short:
            result.update(message=_SHORT_STEP, success=True, status=0)

    def _is_short_step(self, x: Vector) -> bool:
        if not self._xrtol:
            return False
        length, self._previous = np.linalg.norm(x - self._previous), x.copy()
        return bool(length <= self._xrtol * (self._xrtol + np.linalg.norm(x)))
