"""The restart file: a checkpoint, with a note of the atoms that it is for."""

import hashlib
import os
from typing import Any

import numpy as np
from ase import Atoms
from ase.optimize.optimize import RestartError

from .. import _native
from .._result import warn


class RestartFile:
    def __init__(self, path: str | os.PathLike[str], optimizable: Any) -> None:
        self._path = os.path.join(os.getcwd(), path)
        self._optimizable = optimizable
        start = optimizable.get_x()
        images = [image for image in optimizable.iterimages() if isinstance(image, Atoms)]
        self._kind = _digest([start.size], *(image.numbers for image in images))
        self._start = _digest(start, *(image.cell for image in images))

    def read(self) -> _native.Checkpoint:
        """Atoms that stand where those of the saved run began are moved to where it got."""
        try:
            learnt = _native.Checkpoint.load(self._path)
        except ValueError as error:
            raise RestartError(str(error)) from None
        kind, _, start = learnt.note().partition(" ")
        if kind != self._kind:
            raise RestartError(
                f"{self._path} is not from a relaxation of these atoms and variables; choose "
                "another path, or remove it"
            )
        if start == self._start:
            self._optimizable.set_x(learnt.x())
        return learnt

    def write(self, learnt: _native.Checkpoint) -> None:
        """A failure is not worth the hours that the run has taken."""
        try:
            learnt.save(self._path, f"{self._kind} {self._start}")
        except OSError as error:
            warn(f"the run could not be saved: {error}")


def _digest(*arrays: Any) -> str:
    numbers = np.concatenate([np.ravel(array) for array in arrays]).astype("<f8")
    return hashlib.sha256(numbers.tobytes()).hexdigest()
