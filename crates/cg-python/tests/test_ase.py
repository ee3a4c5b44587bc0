"""`CGSolver` as one of ASE's optimisers."""

import io
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from ase import Atoms
from ase.build import add_adsorbate, bulk, fcc111, molecule
from ase.calculators.emt import EMT
from ase.cluster import Icosahedron
from ase.constraints import FixAtoms, FixBondLengths, FixCom, FixedPlane
from ase.filters import Filter, FrechetCellFilter, StrainFilter, UnitCellFilter
from ase.io import read
from ase.mep import NEB
from ase.optimize import BFGS
from ase.optimize.optimize import RestartError
from numpy.testing import assert_allclose, assert_array_equal

from cg_solver.ase import CGSolver

# ASE's own code, under the newest NumPy and SciPy.
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:ase")


class Counted(EMT):
    """Counts its calls, and can add noise as of a loosely converged calculation."""

    def __init__(self, energy_noise=0.0, force_noise=0.0):
        super().__init__()
        self.calls, self.noise = 0, (energy_noise, force_noise)
        self.random = np.random.default_rng(0)

    def calculate(self, *args, **keywords):
        super().calculate(*args, **keywords)
        self.calls += 1
        energy = self.results["energy"] + self.random.normal(0, self.noise[0])
        forces = self.random.normal(self.results["forces"], self.noise[1])
        self.results.update(energy=energy, free_energy=energy, forces=forces)


def cluster(width=0.12, **noise):
    atoms = Icosahedron("Cu", 2)
    atoms.rattle(width, seed=3)
    atoms.calc = Counted(**noise)
    return atoms


def slab():
    atoms = fcc111("Au", (2, 2, 3), vacuum=6)
    add_adsorbate(atoms, "Cu", 2.4, "fcc")
    atoms.rattle(0.05, seed=1)
    atoms.calc = Counted()
    return atoms


def crystal():
    atoms = bulk("Cu", a=3.8, cubic=True)
    atoms.rattle(0.05, seed=1)
    atoms.calc = Counted()
    return atoms


def dimers():
    return Atoms(
        "Cu4", [(0, 0, 0), (2.5, 0, 0), (1.25, 2.25, 0), (1.25, 1, 2.25)], calculator=EMT()
    )


def largest_force(system):
    return np.linalg.norm(system.get_forces(), axis=1).max()


def constrained(constraint):
    atoms = slab()
    atoms.set_constraint(constraint)
    return atoms


SYSTEMS = {
    "cluster": cluster,
    "fixed base": lambda: constrained(FixAtoms(range(8))),
    "plane": lambda: constrained([FixAtoms(range(4)), FixedPlane(9, (0, 0, 1))]),
    "bond": lambda: constrained([FixAtoms(range(4)), FixBondLengths([(12, 8)])]),
    "filter": lambda: Filter(slab(), indices=[12, 9, 10]),
    "cell": lambda: FrechetCellFilter(crystal(), scalar_pressure=0.01),
    "one axis": lambda: UnitCellFilter(crystal(), mask=[0, 0, 1, 0, 0, 0]),
    "strain": lambda: StrainFilter(crystal()),
}


@pytest.mark.parametrize("precondition", [True, False])
@pytest.mark.parametrize("name", SYSTEMS)
def test_it_finds_the_minimum_of_bfgs_in_no_more_calls(name, precondition):
    ours, theirs = SYSTEMS[name](), SYSTEMS[name]()
    assert CGSolver(ours, logfile=None, precondition=precondition).run(fmax=1e-3, steps=200)
    assert BFGS(theirs, logfile=None).run(fmax=1e-3, steps=200)
    assert largest_force(ours) < 1e-3
    assert ours.get_potential_energy() == pytest.approx(theirs.get_potential_energy(), abs=1e-4)
    ours, theirs = getattr(ours, "atoms", ours), getattr(theirs, "atoms", theirs)
    assert_allclose(ours.cell.lengths(), theirs.cell.lengths(), atol=2e-3)
    assert_allclose(ours.get_all_distances(), theirs.get_all_distances(), atol=2e-2)
    # The promise is to need no more calls than ASE's own method, whose count is not ours to fix.
    assert not precondition or ours.calc.calls <= theirs.calc.calls


def test_what_is_fixed_or_masked_keeps_its_bits():
    atoms = SYSTEMS["fixed base"]()
    CGSolver(atoms, logfile=None).run()
    assert_array_equal(atoms.positions[:8], slab().positions[:8])
    system = SYSTEMS["one axis"]()
    CGSolver(system, logfile=None).run()
    assert_allclose(system.atoms.cell[:2], crystal().cell[:2], atol=1e-12)


@pytest.mark.parametrize("maxstep", [None, 0.03])
def test_each_step_is_one_call_one_line_one_frame_and_within_maxstep(tmp_path, maxstep):
    atoms, log, seen = cluster(0.3), io.StringIO(), []
    with CGSolver(atoms, logfile=log, trajectory=tmp_path / "a.traj", maxstep=maxstep) as solver:
        solver.attach(lambda: seen.append(atoms.get_potential_energy()))
        verdicts = list(solver.irun(fmax=0.01))
    frames = read(tmp_path / "a.traj", ":")
    assert verdicts == [False] * solver.nsteps + [True]
    assert atoms.calc.calls == len(frames) == len(log.getvalue().splitlines()) - 1 == len(verdicts)
    assert [frame.get_potential_energy() for frame in frames] == seen
    moves = np.linalg.norm(np.diff([frame.positions for frame in frames], axis=0), axis=2)
    assert 0.5 < moves.max() / (maxstep or 0.2) <= 1


def test_a_run_in_pieces_on_other_threads_is_the_same_run():
    whole, pieces = cluster(), cluster()
    CGSolver(whole, logfile=None).run(fmax=1e-3)
    solver = CGSolver(pieces, logfile=None)
    assert not solver.run(fmax=1e-3, steps=2) and solver.nsteps == 2
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(solver.run, fmax=0.05).result()
    assert solver.run(fmax=1e-3)
    assert_array_equal(pieces.positions, whole.positions)


def test_atoms_may_be_changed_between_runs():
    atoms = cluster()
    solver = CGSolver(atoms, logfile=None)
    solver.run(fmax=0.01)
    atoms.translate([5, 0, 0])
    atoms.rattle(0.1, seed=4)
    assert solver.run(fmax=0.01, steps=6)
    atoms.symbols[:] = "Ag"
    assert solver.run(fmax=0.01, steps=4)
    assert atoms.positions[:, 0].mean() == pytest.approx(5, abs=0.2)


@pytest.mark.parametrize("noise", [1e-4, 1e-2, 1.0])
def test_noise_in_the_energy_costs_few_calls(noise):
    clean, noisy = cluster(), cluster(energy_noise=noise, force_noise=1e-4)
    assert CGSolver(clean, logfile=None).run(fmax=2e-3)
    assert CGSolver(noisy, logfile=None).run(fmax=2e-3, steps=100)
    assert noisy.calc.calls <= clean.calc.calls + 2


@pytest.mark.parametrize(
    ("name", "precondition", "steps"), [("NH3", True, 14), ("H2O", True, 7), ("OH", False, 4)]
)
def test_a_soft_or_one_dimensional_molecule_wastes_no_calls(name, precondition, steps):
    """The work along a long bend is inexact, and interpolation along one bond leaves no gradient."""
    atoms = molecule(name, calculator=EMT(), constraint=FixCom())
    assert CGSolver(atoms, logfile=None, precondition=precondition).run(fmax=2e-3, steps=steps)


def test_an_fmax_below_the_noise_of_the_forces_ends_in_an_error_near_the_minimum():
    atoms = cluster(force_noise=1e-2)
    with pytest.raises(RuntimeError, match="noise"):
        CGSolver(atoms, logfile=None).run(fmax=1e-4, steps=1000)
    atoms.calc = EMT()
    assert largest_force(atoms) < 0.1


def test_a_failed_calculation_can_be_tried_again(monkeypatch):
    atoms = cluster()
    solver = CGSolver(atoms, logfile=None)
    solver.run(steps=2)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(atoms.calc, "calculate", lambda *_: 1 / 0)
        solver.run()
    assert solver.run(steps=4)


def test_atoms_without_neighbours_or_freedom():
    apart = Atoms("Cu2", [(0, 0, 0), (30, 0, 0)], calculator=EMT())
    for atoms in (apart, constrained(FixAtoms(range(13)))):
        before = atoms.get_positions()
        assert not CGSolver(atoms, logfile=None).run(fmax=0, steps=2)
        assert_array_equal(atoms.positions, before)


def test_an_observer_may_shift_the_atoms():
    still, shifted = cluster(), cluster()
    CGSolver(still, logfile=None).run(fmax=1e-3)
    solver = CGSolver(shifted, logfile=None)
    solver.attach(lambda: shifted.translate([1, 0, 0]))
    assert solver.run(fmax=1e-3, steps=still.calc.calls)


@pytest.mark.parametrize("start", ["the same script", "the last frame"])
@pytest.mark.parametrize("wrap", [lambda atoms: atoms, FrechetCellFilter], ids=["atoms", "cell"])
def test_a_run_that_is_restarted_every_four_steps_needs_few_more_steps(tmp_path, wrap, start):
    def build():
        atoms = slab()
        atoms.pbc = True
        return atoms

    whole = CGSolver(wrap(build()), logfile=None)
    whole.run(fmax=1e-3)
    files = {"restart": tmp_path / "a.checkpoint", "trajectory": tmp_path / "a.traj"}
    atoms, steps, converged = build(), 0, False
    while not converged:
        with CGSolver(wrap(atoms), logfile=None, **files) as solver:
            converged = solver.run(fmax=1e-3, steps=4)
        steps += solver.nsteps
        assert steps <= whole.nsteps
        atoms = build() if start == "the same script" else read(files["trajectory"])
        atoms.calc = EMT()


@pytest.mark.parametrize("start", ["the same script", "the last frame"])
@pytest.mark.parametrize("wrap", [FrechetCellFilter, UnitCellFilter])
@pytest.mark.parametrize("build", [crystal, slab])
def test_a_cell_that_is_relaxed_in_jobs_of_four_steps_needs_few_more_calls(
    tmp_path, build, wrap, start
):
    def periodic(atoms):
        atoms.pbc, atoms.calc = True, Counted()
        return atoms

    whole, atoms, calls, converged = periodic(build()), periodic(build()), 0, False
    assert CGSolver(wrap(whole), logfile=None).run(fmax=1e-3)
    while not converged:
        converged = CGSolver(wrap(atoms), logfile=None, restart=tmp_path / "a").run(1e-3, steps=4)
        calls += atoms.calc.calls
        assert calls <= whole.calc.calls + 2
        atoms = periodic(build() if start == "the same script" else atoms.copy())


def test_a_relaxation_holds_its_restart_file_while_it_runs(tmp_path):
    (path := tmp_path / "a").touch()
    first, second = (CGSolver(cluster(), logfile=None, restart=path) for _ in range(2))
    other_atoms = CGSolver(slab(), logfile=None, restart=path)
    for _ in first.irun(steps=2):
        with pytest.raises(BlockingIOError, match="another run is using it"):
            second.run()
    saved = path.read_bytes()
    with pytest.raises(RestartError, match="not from a relaxation of these atoms"):
        other_atoms.run()
    assert path.read_bytes() == saved
    second.step()
    assert path.read_bytes() != saved and second.run()
    assert list(tmp_path.iterdir()) == [path]


def test_a_restart_file_of_the_first_release_moves_the_atoms_and_saves_steps(tmp_path):
    """It was written by `CGSolver(dimers(), restart=...).run(steps=2)`, and must never be again."""
    shutil.copy(Path(__file__).with_name("relaxation-1.safetensors"), tmp_path / "a")
    atoms, cold = dimers(), CGSolver(dimers(), logfile=None)
    solver = CGSolver(atoms, logfile=None, restart=tmp_path / "a")
    assert atoms.get_potential_energy() < dimers().get_potential_energy() - 0.1
    assert cold.run(fmax=1e-3) and solver.run(fmax=1e-3, steps=cold.nsteps // 2)


def test_a_restart_file_moves_no_other_start_and_refuses_other_atoms(tmp_path):
    path = tmp_path / "a.checkpoint"
    CGSolver(cluster(), logfile=None, restart=path).run(steps=3)
    saved, atoms = path.read_bytes(), cluster(0.2)
    CGSolver(atoms, restart=path)
    assert_array_equal(atoms.positions, cluster(0.2).positions)
    atoms.symbols[0] = "Au"
    with pytest.raises(RestartError, match="not from a relaxation of these atoms"):
        CGSolver(atoms, restart=path)
    assert path.read_bytes() == saved
    BFGS(cluster(), logfile=None, restart=tmp_path / "a.json").run(steps=1)
    with pytest.raises(RestartError, match="not a cg-solver checkpoint"):
        CGSolver(cluster(), restart=tmp_path / "a.json")


def test_a_restart_file_that_cannot_be_written_is_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="could not be saved"):
        assert CGSolver(cluster(), logfile=None, restart=tmp_path / "none" / "a").run()


def test_neb_and_a_bad_maxstep_are_refused():
    with pytest.raises(TypeError, match="NEB.*FIRE"):
        CGSolver(NEB([slab(), slab(), slab()], method="improvedtangent"))
    with pytest.raises(ValueError, match="maxstep = 0"):
        CGSolver(cluster(), maxstep=0)
