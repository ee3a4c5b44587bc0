"""The restart file: a checkpoint, with a note of the atoms that it is for, and their geometry."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext
from pathlib import Path
from typing import Any

import numpy as np
from ase.constraints import FixScaledParametricRelations
from ase.optimize.optimize import RestartError
from ase.parallel import broadcast

from .. import _native
from .._convert import Vector
from .._result import warn
from ._descent import Learnt
from ._system import images


class RestartFile:
    """Under MPI every rank reads it, and the first holds and writes it."""

    def __init__(self, path: str | os.PathLike[str], optimizable: Any, comm: Any) -> None:
        self._path = str(Path(path).absolute())
        self._optimizable, self._comm = optimizable, comm
        self._held: _native.HeldPath | None = None
        self._images = images(optimizable)
        self._kind = _digest([optimizable.ndofs()], *(image.numbers for image in self._images))
        self._start = _digest(self._geometry())

    def read(self) -> Learnt | None:
        """Atoms that stand where those of the saved run began are moved to where it got."""
        saved = self._load()
        if saved is None:
            return None
        start, attachment, n = saved.note().partition(" ")[2], saved.attachment(), saved.x().size
        if attachment.size == 0:
            # A file of release 0.1.0 knows only the optimiser's variables and the cell.
            if start == _digest(self._optimizable.get_x(), *(image.cell for image in self._images)):
                self._optimizable.set_x(saved.x())
            return Learnt(saved, saved.x(), saved.gradient(), saved.value())
        x, gradient, value, geometry = np.split(attachment, [n, 2 * n, 2 * n + 1])
        if start == self._start:
            constraints = (each for image in self._images for each in image.constraints)
            # This one keeps count of the atoms that it has wrapped into the cell, so it must see the move.
            if any(isinstance(each, FixScaledParametricRelations) for each in constraints):
                self._optimizable.set_x(x)
            self._restore(geometry)
        return Learnt(saved, x, gradient, float(value[0]))

    @contextmanager
    def held(self) -> Iterator[None]:
        """Keeps other runs from the path. It raises if one is there, or has left a file there."""
        takes, refusal = self._held is None and self._comm.rank == 0, None
        try:
            if takes:
                try:
                    self._held = _native.HeldPath(self._path)
                    self._load()
                except (BlockingIOError, RestartError) as error:
                    refusal = error
                except OSError:
                    # Each attempt to write warns of it.
                    pass
            if refusal := broadcast(refusal, comm=self._comm):
                raise refusal
            yield
        finally:
            if takes and self._held is not None:
                self._held.close()
                self._held = None

    def write(self, learnt: Learnt) -> None:
        """Saves the current atoms. A failure only warns, so that it does not end a long run."""
        if self._comm.rank != 0:
            return
        attachment = np.concatenate([learnt.x, learnt.gradient, [learnt.value], self._geometry()])
        try:
            holding = (
                nullcontext(self._held) if self._held else closing(_native.HeldPath(self._path))
            )
            with holding as path:
                path.save(learnt.checkpoint, f"{self._kind} {self._start}", attachment)
        except OSError as error:
            warn(f"the run could not be saved: {error}")

    def _load(self) -> _native.Checkpoint | None:
        if not os.path.exists(self._path) or os.path.getsize(self._path) == 0:
            return None
        try:
            learnt = _native.Checkpoint.load(self._path)
        except ValueError as error:
            raise RestartError(str(error)) from None
        if learnt.note().partition(" ")[0] != self._kind:
            raise RestartError(
                f"{self._path} is not from a relaxation of these atoms and variables; choose "
                "another path, or remove it"
            )
        return learnt

    def _geometry(self) -> Vector:
        """A filter's variables leave out the atoms that it hides, and a constraint may move those."""
        rows = (np.vstack([image.cell, image.positions]).ravel() for image in self._images)
        return np.concatenate([self._optimizable.get_x(), *rows], dtype=np.float64)

    def _restore(self, geometry: Vector) -> None:
        """The constraints are set aside: the geometry meets them, but they can fail on so long a move."""
        sizes = [self._optimizable.ndofs(), *(3 * (3 + len(image)) for image in self._images)]
        x, *parts = np.split(geometry, np.cumsum(sizes)[:-1])
        constraints = [image.constraints for image in self._images]
        try:
            for image in self._images:
                image.set_constraint()
            self._optimizable.set_x(x)
            for image, part in zip(self._images, parts):
                image.cell, image.positions = np.split(part.reshape(-1, 3), [3])
        finally:
            for image, own in zip(self._images, constraints):
                image.set_constraint(own)


def _digest(*arrays: Any) -> str:
    numbers = np.concatenate([np.ravel(array) for array in arrays]).astype("<f8")
    return hashlib.sha256(numbers.tobytes()).hexdigest()
