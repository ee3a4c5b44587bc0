"""One run of the solver on atoms, taken a force call at a time."""

import dataclasses
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .. import _native
from .._convert import Vector
from .._options import read_settings
from .._requests import Kind
from ._surface import Surface


class Learnt(NamedTuple):
    """What the solver knew after an iteration, and its last call, which need not be the best."""

    checkpoint: _native.Checkpoint
    x: Vector
    gradient: Vector
    value: float


class Descent:
    """It starts from where the atoms are, and has no test of convergence: that is ASE's."""

    def __init__(
        self,
        surface: Surface,
        inverse: Callable[[Vector], Vector] | None,
        maxstep: float,
        learnt: Learnt | None,
        learns_scaling: bool,
    ) -> None:
        self.surface = surface
        # What was known after the last iteration.
        self.learnt = learnt
        self._inverse = inverse
        self.maxstep = maxstep
        options = {
            # This makes the solver evaluate an interpolated gradient that is only rounding error.
            "relative_gradient_tolerance": 1e-12,
            # The solver limits each coordinate, and ASE each atom.
            "max_step": maxstep / math.sqrt(3),
            "precondition": inverse,
            "learn_scaling": learns_scaling,
            "warm_start": learnt and learnt.checkpoint,
        }
        settings = read_settings(None, None, options, surface.x.shape, differenced=False)
        # Resuming keeps the last search line too, and saves the calls that test a warm start.
        resumes = learnt is not None and surface.has_gradient_like(learnt.gradient)
        first = surface.value_and_gradient()
        if learnt is not None and resumes:
            surface.take_as(learnt.x, learnt.value)
            best = learnt.checkpoint
            first = (
                best.value(),
                first[1] if np.array_equal(best.x(), learnt.x) else best.gradient(),
            )
        settings = dataclasses.replace(settings, unit_steps=inverse is not None, resumes=resumes)
        self._job = _native.solve(surface.x, "paired", None, settings, observed=True)
        self._next = self._answer(first)

    def step(self) -> bool:
        """Makes one force call, or returns False if the solver can get no further from here."""
        # Unless this step is completed, there is no next.
        x, self._next = self._next, None
        # After a failed search the solver may go back to an earlier point.
        if x is None or self.surface.largest(x - self.surface.x) > self.maxstep:
            return False
        self.surface.move_to(x)
        self._next = self._answer(self.surface.value_and_gradient())
        return True

    def _answer(self, value_and_gradient: tuple[float, Vector]) -> Vector | None:
        """Tells the solver of the point that it asked for, and returns the next."""
        job = self._job
        job.answer(value_and_gradient)
        while request := job.request():
            kind, argument = request
            if kind == Kind.GRADIENT:
                return np.asarray(argument)
            if kind == Kind.PRECONDITION and self._inverse is not None:
                job.answer(self._inverse(argument))
            else:
                value, gradient = self.surface.value_and_gradient()
                if (checkpoint := job.checkpoint()) and math.isfinite(value):
                    self.learnt = Learnt(checkpoint, self.surface.x, gradient, value)
                job.answer(False)
        # This raises if the solver refused to start.
        job.report()
        return None
