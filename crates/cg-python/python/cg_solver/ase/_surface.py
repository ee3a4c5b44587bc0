"""What an ASE `Optimizable` can tell, as a smooth function and its gradient."""

import math
from collections import deque
from typing import Any, NamedTuple

import numpy as np

from .._convert import Vector, scalar, vector

# The energy has proved precise if, in one of the latest moves, it agreed with the work of the forces
# this many times better than it does now.
_LATEST, _BETTER = 8, 300
# No constraint corrects a move by more Å than this.
_LONGEST_CORRECTION = 1.0


class Sample(NamedTuple):
    """What is known at one position."""

    position: Vector
    energy: float
    gradient: Vector


class Surface:
    """The energy as the solver sees it, from one position on.

    Constraints and observers may leave the atoms elsewhere than the solver asked. So each move is
    made from where they are, and the solver's x is the sum of the moves that it asked for.
    """

    def __init__(self, optimizable: Any) -> None:
        self._optimizable = optimizable
        self.sample = self._finite = self._measure()
        self.x = self.sample.position
        self._value = self.sample.energy
        self._has_overshot = False
        self._mismatches: deque[float] = deque(maxlen=_LATEST)

    def refresh(self) -> bool:
        """Takes the atoms as they now are. Returns whether the forces are much as they were left."""
        left, self.sample = self.sample, self._measure()
        if _is_finite(self.sample):
            self._finite = self.sample
        return self.has_gradient_like(left.gradient)

    def has_gradient_like(self, gradient: Vector) -> bool:
        return not np.linalg.norm(self.sample.gradient - gradient) > np.linalg.norm(gradient) / 2

    def take_as(self, x: Vector, value: float) -> None:
        """Makes the present position the solver's `x`, with this value. Only changes matter to it."""
        self.x, self._value = x, value

    def move_to(self, x: Vector) -> None:
        """Makes one force call."""
        asked = x - self.x
        self._optimizable.set_x(self.sample.position + asked)
        self.x, self.sample = x, self._measure()
        if _is_finite(self.sample):
            step = self.sample.position - self._finite.position
            # A constraint may wrap an atom back into the cell, which is no move.
            is_wrapped = self.largest(step - asked) > _LONGEST_CORRECTION
            self._value += self._change(self._finite, self.sample, asked if is_wrapped else step)
            self._finite = self.sample

    def largest(self, vectors: Vector) -> float:
        """The norm in which ASE measures forces and steps: the largest on one atom."""
        return float(self._optimizable.gradient_norm(vectors))

    def value_and_gradient(self) -> tuple[float, Vector]:
        return self._value if _is_finite(self.sample) else math.nan, self.sample.gradient

    def _change(self, old: Sample, new: Sample, step: Vector) -> float:
        """The change in energy if it agrees with the work of the forces, or else that work.

        Near a minimum the energy changes with the square of the step, so noise hides its decrease
        long before it hides the forces. The usual margin is the largest mismatch of a cubic with no
        inflection on the step. A wider margin applies if the energy has proved precise, on a trial
        that overshoots and on the way back. The work is inexact there, and its error would give the
        line search two different values for one point.
        """
        before, after = float(old.gradient @ step), float(new.gradient @ step)
        work, measured = (before + after) / 2, new.energy - old.energy
        mismatch = abs(measured - work)
        is_precise = any(_BETTER * earlier < mismatch for earlier in self._mismatches)
        self._mismatches.append(mismatch)
        is_detour, self._has_overshot = self._has_overshot or work > 0, work > 0
        margin = abs(before) + abs(after) if is_precise and is_detour else abs(after - before) / 6
        return measured if mismatch <= margin else work

    def _measure(self) -> Sample:
        # Forces first: a calculator that is asked for the energy may compute only that.
        position = np.array(self._optimizable.get_x(), float)
        gradient = vector(self._optimizable.get_gradient(), "the forces", position.shape).copy()
        return Sample(position, scalar(self._optimizable.get_value(), "the energy"), gradient)


def _is_finite(sample: Sample) -> bool:
    return math.isfinite(sample.energy) and bool(np.isfinite(sample.gradient).all())
