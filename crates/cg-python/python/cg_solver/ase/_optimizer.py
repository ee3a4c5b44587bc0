"""The solver behind ASE's `Optimizer`."""

import math
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from ase.optimize.optimize import DEFAULT_MAX_STEPS, Optimizer

from ._constraints import Effect, Projection
from ._descent import Descent, Learnt
from ._restart import RestartFile
from ._stiffness import inverse_stiffness
from ._surface import Surface
from ._system import images, refuse_saddle_search, unwrapped

_PATIENCE = 50  # steps


class CGSolver(Optimizer):
    """An ASE optimiser that relaxes atoms in few force calls. Each step makes exactly one.

    Parameters
    ----------
    atoms : Atoms or Filter
        What to relax, with its constraints. A search for a saddle point, such as NEB or
        `MirrorForce`, is refused.
    restart : str or Path, optional
        A checkpoint file, which is saved after each iteration and read if it exists. No other run
        can use it during `run` or `irun`.
    logfile, trajectory, append_trajectory
        These, and any further keywords, are as for ASE's own optimisers.
    maxstep : float, optional
        The furthest that an atom moves in one step; 0.2 Å by default.
    precondition : bool
        Whether to precondition with a spring model of the bonds. It is on by default. Turn it off
        if the forces are very cheap to compute.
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
        refuse_saddle_search(unwrapped(atoms))
        self.maxstep = self.defaults["maxstep"] if maxstep is None else maxstep
        self._check_maxstep()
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
        path = self.restart
        self._file = None if path is None else RestartFile(path, self.optimizable, self.comm)
        self._descent: Descent | None = None
        self._learnt: Learnt | None = None
        # That of the constraints when the last step ended.
        self._effect: Effect | None = None
        self._record = _Record()

    def read(self) -> None:
        self.initialize()
        if self._file is not None:
            self._learnt = self._file.read()

    def run(self, fmax: float = 0.05, steps: int = DEFAULT_MAX_STEPS) -> Any:  # type: ignore[override]
        """Steps until no force is above `fmax`, and returns whether that was reached in `steps`."""
        with self._holding_the_file():
            return super().run(fmax, steps)  # type: ignore[no-untyped-call]

    def irun(self, fmax: float = 0.05, steps: int = DEFAULT_MAX_STEPS) -> Iterator[bool]:  # type: ignore[override]
        """As `run`, but it yields whether the forces have converged, at first and after each step."""
        verdicts = super().irun(fmax, steps)  # type: ignore[no-untyped-call]

        def while_holding() -> Iterator[bool]:
            with self._holding_the_file():
                yield from verdicts

        return while_holding()

    def step(self) -> None:
        """Moves the atoms once, and leaves them where the forces were computed."""
        refuse_saddle_search(unwrapped(self.atoms))
        effect = Effect(images(self.optimizable))
        is_new = self._effect is None or not effect.equals(self._effect)
        if is_new and self._effect is not None:
            # The stored curvature comes from moves that the new constraints may forbid.
            self._descent = self._learnt = None
        if is_new and not effect.are_met:
            # The jump onto the constraints shows no curvature, so it is a separate step.
            self.optimizable.set_x(self.optimizable.get_x())
            self.optimizable.get_gradient()
        else:
            self._descend()
        self._effect = Effect(images(self.optimizable))

    def _descend(self) -> None:
        descent = self._descent
        if descent is None or descent.maxstep != self.maxstep or not descent.surface.refresh():
            self._record = _Record()
            descent = self._start(self._learnt)
        elif not descent.step():
            descent = self._start(None)
        if descent.learnt is not self._learnt:
            self._learnt = descent.learnt
            if self._file and self._learnt:
                self._file.write(self._learnt)
        self._record.check(descent.surface)

    def _start(self, learnt: Learnt | None) -> Descent:
        """Takes the first step of a new descent."""
        self._check_maxstep()
        inverse = inverse_stiffness(unwrapped(self.atoms)) if self._preconditions else None
        # Scaling each coordinate separately would make the steps violate such constraints.
        scales = not any(Projection(image) for image in images(self.optimizable))
        self._descent = Descent(Surface(self.optimizable), inverse, self.maxstep, learnt, scales)
        self._descent.step()
        return self._descent

    def _check_maxstep(self) -> None:
        if not self.maxstep > 0:
            raise ValueError(f"maxstep = {self.maxstep} is invalid: it must be above 0")

    def _holding_the_file(self) -> AbstractContextManager[None]:
        return nullcontext() if self._file is None else self._file.held()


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
                f"{_PATIENCE} steps: the forces are dominated by noise, are not finite, or are "
                "not the gradient of an energy. Tighten the calculator's convergence, or raise fmax"
            )
