"""Counts the force calls with which one optimiser relaxes atoms. Usage: ase_race.py <solver>

It prints one line of JSON: an entry for each structure, seed and fmax.
"""

# mypy: allow-untyped-calls

import contextlib
import json
import sys
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import ase.optimize
import numpy as np
from ase import Atoms
from ase.build import add_adsorbate, bulk, fcc100, fcc111, molecule
from ase.calculators.emt import EMT
from ase.calculators.lj import LennardJones
from ase.cluster import Icosahedron, Octahedron
from ase.constraints import FixAtoms
from ase.filters import FrechetCellFilter
from ase.optimize.precon import PreconLBFGS

TOLERANCES = (0.05, 0.01, 0.001)
SEEDS = (1, 2)
BUDGET = 1000


def rattled(atoms: Atoms, seed: int, width: float) -> Atoms:
    atoms.rattle(width, seed=seed)
    atoms.calc = EMT()
    return atoms


def metal_cluster(seed: int) -> Any:
    return rattled(Octahedron("Cu", 4, cutoff=1), seed, 0.1)


def alloy_cluster(seed: int) -> Any:
    atoms = Icosahedron("Ag", 3)
    atoms.symbols[np.random.default_rng(seed).permutation(len(atoms))[:20]] = "Pt"
    return rattled(atoms, seed, 0.08)


def lennard_jones_cluster(seed: int) -> Any:
    atoms = rattled(Icosahedron("Ar", 3, latticeconstant=1.56), seed, 0.04)
    atoms.calc = LennardJones(rc=4, smooth=True)
    return atoms


def with_fixed_base(slab: Atoms, seed: int) -> Atoms:
    slab.set_constraint(FixAtoms(mask=slab.get_tags() >= 3))
    return rattled(slab, seed, 0.05)


def atom_on_slab(seed: int) -> Any:
    slab = fcc100("Al", (3, 3, 4), vacuum=8)
    add_adsorbate(slab, "Au", 2.0, "hollow")
    return with_fixed_base(slab, seed)


def molecule_on_slab(seed: int) -> Any:
    slab = fcc111("Pt", (3, 3, 3), vacuum=8)
    add_adsorbate(slab, molecule("CO"), 1.9, "fcc", mol_index=1)
    return with_fixed_base(slab, seed)


def vacancy(seed: int) -> Any:
    atoms = bulk("Ni", cubic=True).repeat((3, 2, 2))
    del atoms[0]
    return rattled(atoms, seed, 0.05)


def strained_cell(seed: int) -> Any:
    atoms = bulk("Cu", a=3.75, cubic=True).repeat(2)
    atoms.symbols[::4] = "Au"
    strain = np.random.default_rng(seed).uniform(-0.03, 0.03, (3, 3))
    atoms.set_cell(atoms.cell @ (np.eye(3) + strain), scale_atoms=True)
    return FrechetCellFilter(rattled(atoms, seed, 0.05))


KINDS: dict[str, Callable[[int], Any]] = {
    "metal cluster": metal_cluster,
    "alloy cluster": alloy_cluster,
    "Lennard-Jones cluster": lennard_jones_cluster,
    "atom on a slab": atom_on_slab,
    "molecule on a slab": molecule_on_slab,
    "vacancy": vacancy,
    "strained cell": strained_cell,
}


def settings_of(solver: str) -> list[Callable[..., Any]]:
    """The ways to set up a solver. Each entry records the best of them."""
    if solver == "CGSolver":
        from cg_solver.ase import CGSolver

        return [CGSolver]
    if solver == "PreconLBFGS":
        # By default it drops its preconditioner below 100 atoms.
        return [PreconLBFGS, partial(PreconLBFGS, precon="Exp")]
    return [getattr(ase.optimize, solver)]


def relax(optimizer: Callable[..., Any], system: Any) -> dict[float, int]:
    """The calls up to the step that first meets each tolerance. One run serves every fmax."""
    calculator = getattr(system, "atoms", system).calc
    calculate, calls, reached = calculator.calculate, 0, dict[float, int]()

    def counted(atoms: Atoms, properties: list[str], changes: list[str]) -> None:
        nonlocal calls
        # Asking for another property at the same positions does not count as a call.
        calls += bool(changes)
        if calls > BUDGET:
            raise RuntimeError("the budget is spent")
        calculate(atoms, properties, changes)

    def look() -> None:
        largest = np.linalg.norm(system.get_forces(), axis=1).max()
        for tolerance in TOLERANCES:
            if largest < tolerance:
                reached.setdefault(tolerance, calls)

    calculator.calculate = counted
    with contextlib.suppress(RuntimeError), optimizer(system, logfile=None) as run:
        run.attach(look)
        run.run(fmax=min(TOLERANCES), steps=BUDGET)
    return reached


def main() -> None:
    """Relaxes every structure."""
    warnings.simplefilter("ignore")
    settings, rows = settings_of(sys.argv[1]), []
    # Some of ASE's optimisers print as they go.
    with contextlib.redirect_stdout(sys.stderr):
        for kind, build in KINDS.items():
            for seed in SEEDS:
                runs = [relax(optimizer, build(seed)) for optimizer in settings]
                structure = {"kind": kind, "n": 3 * len(build(seed))}
                for tolerance in TOLERANCES:
                    calls = [run[tolerance] for run in runs if tolerance in run]
                    result = {"calls": min(calls, default=BUDGET), "success": bool(calls)}
                    rows.append(structure | {"tolerance": tolerance} | result)
    print(json.dumps(rows))


if __name__ == "__main__":
    main()
