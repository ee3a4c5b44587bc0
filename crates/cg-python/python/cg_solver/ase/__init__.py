"""An optimiser for the Atomic Simulation Environment. It needs the extra `cg-solver[ase]`."""

from ._optimizer import CGSolver

__all__ = ["CGSolver"]
