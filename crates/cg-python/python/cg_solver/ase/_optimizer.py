"""The solver behind ASE's `Optimizer`."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from ase.mep.dimer import MinModeAtoms
from ase.optimize.optimize import Optimizer

from .. import _native
from ._descent import Descent
from ._restart import RestartFile
from ._stiffness import inverse_stiffness
from ._surface import Surface

_PATIENCE = 50  # steps


class CGSolver(Optimizer):
    """Relaxes atoms in few force calls. Each step makes exactly one.

    Parameters
    ----------
    atoms : Atoms or Filter
        What to relax, with its constraints. A search for a saddle point, such as NEB, is refused.
    restart : str or Path, optional
        A checkpoint file, which is saved after each iteration and read if it exists.
    logfile, trajectory, append_trajectory
        As for any of ASE's optimisers, like the further keywords.
    maxstep : float, optional
        The furthest that an atom moves in one step; 0.2 Å by default.
    precondition : bool
        Whether to start from a model of the bonds. Turn it off if forces cost next to nothing.
    """

    def __init__(
        self,
        atoms: Any,
        restart: str | Path | None = None,
        logfile: IO[str] | str | Path | None = "-",
        trajectory: Any = None,
        append_trajectory: bool = False,
        maxstep: float | None = None,
        *,
        precondition: bool = True,
        **kwargs: Any,
    ) -> None:
        if hasattr(atoms, "nimages") or isinstance(atoms, MinModeAtoms):
            raise TypeError(
                f"CGSolver minimises an energy, but the forces of a {type(atoms).__name__} are the "
                "gradient of none; use ASE's FIRE, or its optimisers for NEB and the dimer"
            )
        self.maxstep = self.defaults["maxstep"] if maxstep is None else maxstep
        if not self.maxstep > 0:
            raise ValueError(f"maxstep = {maxstep} is invalid: it must be above 0")
        self._preconditions = precondition
        super().__init__(
            atoms,
            restart=restart,
            logfile=logfile,
            trajectory=trajectory,
            append_trajectory=append_trajectory,
            **kwargs,
        )

    def initialize(self) -> None:
        self._file = None if self.restart is None else RestartFile(self.restart, self.optimizable)
        self._descent: Descent | None = None
        self._learnt: _native.Checkpoint | None = None
        self._record = _Record()

    def read(self) -> None:
        self.initialize()
        if self._file is not None:
            self._learnt = self._file.read()

    def step(self) -> None:
        """Moves the atoms once, and leaves them where the forces were computed."""
        descent = self._descent
        if descent is None or not descent.surface.refresh():
            self._record = _Record()
            descent = self._start(self._learnt)
        elif not descent.step():
            descent = self._start(None)
        if descent.learnt is not self._learnt:
            self._learnt = descent.learnt
            if self._file and self._learnt and self.comm.rank == 0:
                self._file.write(self._learnt)
        self._record.check(descent.surface)

    def _start(self, learnt: _native.Checkpoint | None) -> Descent:
        """Takes the first step of a new descent."""
        inverse = inverse_stiffness(self.atoms) if self._preconditions else None
        self._descent = Descent(Surface(self.optimizable), inverse, self.maxstep, learnt)
        self._descent.step()
        return self._descent


@dataclass
class _Record:
    """The lowest force and energy so far, and the steps since either fell."""

    force: float = math.inf
    energy: float = math.inf
    age: int = 0

    def check(self, surface: Surface) -> None:
        force, energy = surface.largest(surface.sample.gradient), surface.sample.energy
        self.age = 0 if force < self.force or energy < self.energy else self.age + 1
        self.force, self.energy = min(self.force, force), min(self.energy, energy)
        if self.age >= _PATIENCE:
            self.age = 0
            raise RuntimeError(
                f"neither the energy nor the largest force, at best {self.force:.2g}, has fallen in "
                f"{_PATIENCE} steps: the forces are noise, or not finite, or the gradient of no "
                "energy. Tighten the calculator's convergence, or raise fmax"
            )
