"""What lies behind the object that an optimiser is given."""

from typing import Any

from ase import Atoms
from ase.constraints import MirrorForce, MirrorTorque
from ase.filters import OptimizableFilter
from ase.mep.dimer import MinModeAtoms
from ase.mep.neb import NEBOptimizable
from ase.optimize.optimize import OptimizableAtoms


def unwrapped(system: Any) -> Any:
    """The atoms, filter or band inside one of ASE's own `Optimizable`s, as `BasinHopping` passes."""
    if isinstance(system, OptimizableAtoms):
        return system.atoms
    if isinstance(system, OptimizableFilter):
        return system.filterobj
    return system.neb if isinstance(system, NEBOptimizable) else system


def images(optimizable: Any) -> list[Atoms]:
    """All the atoms, with those that a filter hides."""
    return [image for image in optimizable.iterimages() if isinstance(image, Atoms)]


def refuse_saddle_search(system: Any) -> None:
    """Raises TypeError if the forces have been turned so as to lead uphill."""
    if hasattr(system, "nimages") or isinstance(system, MinModeAtoms):
        raise TypeError(
            f"CGSolver minimises an energy, but the forces of a {type(system).__name__} are not "
            "the gradient of one; use ASE's FIRE, or its optimisers for NEB and the dimer"
        )
    for image in images(system.__ase_optimizable__()):
        for constraint in image.constraints:
            if isinstance(constraint, (MirrorForce, MirrorTorque)):
                raise TypeError(
                    f"CGSolver minimises an energy, but the forces under a "
                    f"{type(constraint).__name__} are not the gradient of one; use ASE's FIRE"
                )
