"""What an ASE `Optimizable` can tell, as a smooth function and its gradient."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._convert import Vector, scalar, vector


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

    def refresh(self) -> bool:
        """Takes the atoms as they now are. Returns whether the forces are much as they were left."""
        left, self.sample = self.sample, self._measure()
        if _is_finite(self.sample):
            self._finite = self.sample
        change = np.linalg.norm(self.sample.gradient - left.gradient)
        return not change > np.linalg.norm(left.gradient) / 2

    def move_to(self, x: Vector) -> None:
        """Makes one force call."""
        self._optimizable.set_x(self.sample.position + (x - self.x))
        self.x, self.sample = x, self._measure()
        if _is_finite(self.sample):
            self._value += _change(self._finite, self.sample)
            self._finite = self.sample

    def largest(self, vectors: Vector) -> float:
        """The norm in which ASE measures forces and steps: the largest on one atom."""
        return float(self._optimizable.gradient_norm(vectors))

    def value_and_gradient(self) -> tuple[float, Vector]:
        return self._value if _is_finite(self.sample) else math.nan, self.sample.gradient

    def _measure(self) -> Sample:
        # Forces first: a calculator that is asked for the energy may compute only that.
        position = np.array(self._optimizable.get_x(), float)
        gradient = vector(self._optimizable.get_gradient(), "the forces", position.shape).copy()
        return Sample(position, scalar(self._optimizable.get_value(), "the energy"), gradient)


def _is_finite(sample: Sample) -> bool:
    return math.isfinite(sample.energy) and bool(np.isfinite(sample.gradient).all())


def _change(old: Sample, new: Sample) -> float:
    """The change in energy if the forces bear it out, and else the work that they did.

    The energy changes with the square of a step, so its noise hides a fall long before the noise of
    the forces does. A cubic with no inflection on the step stays within the margin here.
    """
    step = new.position - old.position
    before, after = float(old.gradient @ step), float(new.gradient @ step)
    work, measured = (before + after) / 2, new.energy - old.energy
    return measured if abs(measured - work) <= abs(after - before) / 6 else work
