"""Ends a run at its first call that passes the test, whatever the solver's own stop rules are."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

Objective = Callable[[Any], tuple[float, Any]]
Box = tuple[Any, Any]


class Ended(Exception):
    """The test was passed, or the calls ran out."""


@dataclass
class Watched:
    """An objective that raises `Ended`. The test is on the max norm of the projected gradient."""

    objective: Objective
    box: Box | None
    tolerance: float
    budget: int
    calls: int = field(default=0, init=False)
    passed: bool = field(default=False, init=False)
    lowest: float = field(default=np.inf, init=False)
    # The point that passed, or else the lowest.
    point: Any = field(default=None, init=False)

    def __call__(self, x: Any) -> tuple[float, Any]:
        f, g = self.objective(x)
        step = np.clip(-g, self.box[0] - x, self.box[1] - x) if self.box else g
        self.calls += 1
        self.passed = bool(np.isfinite(f) and np.abs(step).max() <= self.tolerance)
        if self.passed or f < self.lowest:
            self.lowest, self.point = min(f, self.lowest), x.copy()
        if self.ended():
            raise Ended
        return f, g

    def ended(self) -> bool:
        return self.passed or self.calls >= self.budget

    def walled(self, x: Any) -> tuple[float, Any]:
        """Replaces NaN by a large constant f, for a solver that would otherwise stop."""
        f, g = self(x)
        return (f, g) if np.isfinite(f) else (self.lowest + 1 + abs(self.lowest), np.zeros(len(x)))
