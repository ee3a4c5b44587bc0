"""`CGSolver` under each of ASE's constraints and filters."""

import ase.constraints
import ase.filters
import numpy as np
import pytest
from ase import constraints as c
from ase.build import bulk, molecule
from ase.calculators.emt import EMT
from ase.cluster import Icosahedron
from ase.optimize import BFGS
from ase.optimize.basin import BasinHopping
from numpy.testing import assert_allclose, assert_array_equal

from cg_solver.ase import CGSolver

# ASE's own code, under the newest NumPy, SciPy and spglib. ExpCellFilter is deprecated itself.
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


def under(atoms, *constraints):
    atoms.set_constraint(list(constraints))
    atoms.calc = EMT()
    return atoms


def alloy(*constraints):
    """Its masses differ sevenfold, and some constraints weigh the atoms by them."""
    atoms = Icosahedron("Cu", 2)
    atoms.symbols[[0, 3, 5]], atoms.symbols[[1, 7]] = "Au", "Al"
    atoms.rattle(0.1, seed=2)
    return under(atoms, *constraints)


def crystal(*constraints, width=0.05):
    atoms = bulk("Cu", a=3.8, cubic=True)
    atoms.symbols[0] = "Au"
    atoms.rattle(width, seed=1)
    return under(atoms, *constraints)


def vacancy():
    atoms = bulk("Cu", a=3.75, cubic=True).repeat((2, 2, 1))
    atoms.symbols[1] = "Au"
    del atoms[0]
    return under(atoms, c.FixSymmetry(atoms))


def triatomic():
    atoms = alloy(c.FixLinearTriatomic([(1, 0, 4)]))
    atoms.positions[0] = atoms.positions[[1, 4]].mean(axis=0)
    return atoms


def related(kind, atoms, coordinates):
    """Five parameters move all the atoms."""
    jacobian = np.random.default_rng(0).normal(size=(coordinates.size, 5))
    return under(atoms, kind(range(len(atoms)), jacobian, coordinates.ravel()))


def scaled_relations(shift):
    atoms = crystal()
    atoms.translate(shift)
    atoms.wrap()
    return related(c.FixScaledParametricRelations, atoms, atoms.get_scaled_positions())


RELAXED = {
    "ExternalForce": [lambda: alloy(c.ExternalForce(1, 5, 0.3))],
    "FixAtoms": [
        lambda: alloy(c.FixAtoms([1, 2, 5])),
        lambda: alloy(c.FixAtoms([0, 2]), c.FixedPlane([1, 5], (1, 1, 0)), c.FixBondLength(3, 7)),
    ],
    "FixBondLength": [lambda: alloy(c.FixBondLength(0, 1))],
    "FixBondLengths": [
        lambda: alloy(c.FixBondLengths([(0, 1), (1, 5), (2, 7)])),
        lambda: alloy(c.FixBondLengths([(0, 1)], bondlengths=[2.9])),
    ],
    "FixCartesian": [lambda: alloy(c.FixCartesian([0, 1, 2, 3], (True, False, True)))],
    "FixCartesianParametricRelations": [
        lambda: related(c.FixCartesianParametricRelations, alloy(), alloy().positions)
    ],
    "FixCom": [
        lambda: alloy(c.FixCom()),
        lambda: under(molecule("OH"), c.FixCom()),
        lambda: under(molecule("CO"), c.FixCom()),
        lambda: ase.filters.FrechetCellFilter(crystal(c.FixCom())),
    ],
    "FixInternals": [
        lambda: alloy(c.FixInternals(bonds=[[None, [0, 1]]], angles_deg=[[None, [2, 0, 5]]])),
        lambda: alloy(c.FixInternals(bonds=[[3.2, [1, 5]]])),
        lambda: alloy(c.FixInternals(angles_deg=[[70, [1, 0, 5]]])),
    ],
    "FixLinearTriatomic": [triatomic],
    "FixScaled": [lambda: crystal(c.FixScaled([0, 1], (True, False, True)))],
    "FixScaledParametricRelations": [lambda: scaled_relations(0.9), lambda: scaled_relations(0)],
    "FixSubsetCom": [lambda: alloy(c.FixSubsetCom([0, 1, 2]))],
    "FixSymmetry": [vacancy, lambda: ase.filters.FrechetCellFilter(vacancy())],
    "FixedLine": [lambda: alloy(c.FixedLine([0, 2], (1, 1, 0)))],
    "FixedMode": [lambda: alloy(c.FixedMode(np.random.default_rng(0).normal(size=(13, 3))))],
    "FixedPlane": [lambda: alloy(c.FixedPlane([1, 2, 5], (1, 1, 0)))],
    "Hookean": [lambda: alloy(c.Hookean(0, 5, k=2, rt=2.0))],
    "Filter": [lambda: ase.filters.Filter(alloy(), indices=[0, 1, 5, 7])],
    "StrainFilter": [lambda: ase.filters.StrainFilter(crystal())],
    "UnitCellFilter": [lambda: ase.filters.UnitCellFilter(crystal())],
    "FrechetCellFilter": [lambda: ase.filters.FrechetCellFilter(crystal())],
    "ExpCellFilter": [lambda: ase.filters.ExpCellFilter(crystal())],
}
REFUSED = {"MirrorForce": c.MirrorForce(1, 5), "MirrorTorque": c.MirrorTorque(1, 0, 5, 7)}
# Two base classes and a function.
ABSTRACT = {"FixConstraint", "FixParametricRelations", "constrained_indices"}


@pytest.mark.parametrize("name", sorted({*c.__all__, *ase.filters.__all__} - ABSTRACT))
def test_each_relaxes_as_under_bfgs_or_is_refused_at_once(name):
    if name in REFUSED:
        for system in (alloy(REFUSED[name]), ase.filters.Filter(alloy(REFUSED[name]), [1, 5])):
            with pytest.raises(TypeError, match=f"{name}.*FIRE"):
                CGSolver(system)
        return
    for build in RELAXED[name]:
        theirs = BFGS(build(), logfile=None)
        assert theirs.run(fmax=2e-3, steps=300)
        for precondition in (True, False):
            ours = CGSolver(build(), logfile=None, precondition=precondition)
            assert ours.run(fmax=2e-3, steps=theirs.nsteps if precondition else 300)
            energies = [solver.optimizable.get_value() for solver in (ours, theirs)]
            assert energies[0] == pytest.approx(energies[1], abs=1e-4)


def test_constraints_and_maxstep_may_change_between_runs():
    atoms = alloy(c.FixAtoms([1, 2, 5]))
    solver = CGSolver(atoms, logfile=None)
    solver.run(steps=2)
    atoms.constraints[0].index = np.array([3])
    solver.maxstep, before = 1e-3, atoms.get_positions()
    solver.run(steps=1)
    moves = np.linalg.norm(atoms.positions - before, axis=1)
    assert moves.max() <= 1e-3 and moves[3] == 0 and moves[[1, 2, 5]].min() > 0
    solver.maxstep = 0.2
    assert solver.run(fmax=0.01, steps=12)

    for target, steps in [(3.0, 27), (3.2, 5)]:
        atoms.set_constraint(c.FixInternals(bonds=[[target, [1, 5]]]))
        solver.step()
        assert solver.run(fmax=0.01, steps=steps)
        assert atoms.get_distance(1, 5) == pytest.approx(target)

    atoms.set_constraint(REFUSED["MirrorForce"])
    with pytest.raises(TypeError, match="MirrorForce"):
        solver.step()


def test_maxstep_alone_may_change_between_runs():
    atoms = alloy()
    solver = CGSolver(atoms, logfile=None)
    for maxstep in (0.01, 0.1, 0.001):
        solver.maxstep, before = maxstep, atoms.get_positions()
        solver.run(steps=1)
        assert 0.5 < np.linalg.norm(atoms.positions - before, axis=1).max() / maxstep <= 1
    solver.maxstep = -1
    with pytest.raises(ValueError, match="maxstep = -1"):
        solver.run()


def test_the_optimizable_that_basin_hopping_passes_keeps_its_springs():
    for build in (alloy, RELAXED["FrechetCellFilter"][0]):
        plain, wrapped = build(), build()
        CGSolver(plain, logfile=None).run(steps=3)
        CGSolver(wrapped.__ase_optimizable__(), logfile=None).run(steps=3)
        assert_array_equal(wrapped.get_positions(), plain.get_positions())
    silent = dict.fromkeys(
        ["logfile", "trajectory", "optimizer_logfile", "local_minima_trajectory"]
    )
    hopping = BasinHopping(alloy(), optimizer=CGSolver, **silent)
    assert hopping.get_minimum()[0] < alloy().get_potential_energy() - 1


RESTARTED = {
    "a bond that turns": lambda: alloy(c.FixBondLengths([(0, 1), (1, 5)])),
    "a hidden atom on a bond": lambda: ase.filters.Filter(alloy(c.FixBondLength(0, 1)), [1, 5]),
    "atoms that are wrapped": lambda: scaled_relations(0),
    "a strain": RELAXED["StrainFilter"][0],
    "a cell": lambda: ase.filters.FrechetCellFilter(crystal(c.FixAtoms([0]))),
}


@pytest.mark.parametrize("name", RESTARTED)
def test_a_restart_restores_the_geometry_of_all_the_atoms(tmp_path, name):
    first, second = RESTARTED[name](), RESTARTED[name]()
    assert CGSolver(first, logfile=None, restart=tmp_path / "run").run(fmax=0.01, steps=200)
    solver = CGSolver(second, logfile=None, restart=tmp_path / "run")
    assert_allclose(second.get_positions(), first.get_positions(), atol=1e-12)
    first, second = getattr(first, "atoms", first), getattr(second, "atoms", second)
    assert_array_equal(second.positions, first.positions)
    assert_array_equal(second.cell, first.cell)
    assert len(second.constraints) == len(first.constraints) and solver.run(fmax=0.01, steps=0)
    solver.step()
    assert second.get_potential_energy() == pytest.approx(first.get_potential_energy(), abs=0.01)


def test_a_restart_moves_nothing_if_a_hidden_atom_stands_elsewhere(tmp_path):
    CGSolver(ase.filters.Filter(alloy(), [1]), logfile=None, restart=tmp_path / "run").run(0.01)
    other = alloy()
    other.positions[4] += 0.1
    before = other.get_positions()
    CGSolver(ase.filters.Filter(other, [1]), restart=tmp_path / "run")
    assert_array_equal(other.positions, before)
