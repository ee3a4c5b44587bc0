"""`hess_inv`, warm starts and checkpoint files."""

import copy
import os
import pickle
import shutil

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse.linalg
from numpy.testing import assert_allclose, assert_array_equal
from objectives import START, Recorded, assert_identical, assert_solved, chain, rosen_pair
from safetensors.numpy import load_file

import cg_solver

METHODS = [None, "CG", "L-BFGS-B", "BFGS"]
ZEROS = np.zeros(120)


@pytest.mark.parametrize("method", [None, "L-BFGS-B", "BFGS"])
def test_hess_inv_of_a_small_quadratic_is_the_inverse(minimize, method):
    hessian = np.array([[4.0, 1, 0], [1, 3, -1], [0, -1, 2]])
    call = {"jac": True, "method": method, "tol": 1e-10}
    inverse = minimize(lambda x: (x @ hessian @ x / 2, hessian @ x), [1, 2, 4], **call).hess_inv
    if method == "BFGS":
        assert type(inverse) is np.ndarray
    else:
        assert isinstance(inverse, scipy.sparse.linalg.LinearOperator)
        assert_allclose(inverse.T @ np.eye(3), inverse.todense(), atol=1e-12)
    # Self-scaling enlarges what the dense matrix learnt first.
    assert_allclose(np.linalg.eigvals(inverse @ hessian), 1, atol=0.7 if method == "BFGS" else 0.05)
    assert (inverse @ np.array([1, 0, 0])).shape == (3,)


@pytest.mark.parametrize("method", [None, "BFGS"])
def test_a_warm_start_saves_calls_however_it_is_handed_over(minimize, method, tmp_path):
    def solve(shift, x0, **options):
        return minimize(lambda x: chain(x - shift), x0, jac=True, method=method, options=options)

    first, shift = solve(0, ZEROS, checkpoint=tmp_path / "first"), 0.2
    warm = solve(shift, first.x, warm_start=first)
    assert_solved(warm, 1 + shift, atol=1e-3)
    assert warm.nfev < 0.227 * solve(shift, first.x).nfev
    for twin in (pickle.loads(pickle.dumps(first)), copy.deepcopy(first), tmp_path / "first"):
        assert_identical(solve(shift, first.x, warm_start=twin), warm)


def test_bad_warm_starts(minimize, tmp_path):
    def solve(given):
        return minimize(rosen_pair, START, jac=True, options={"warm_start": given})

    with pytest.raises(ValueError, match="n = 120"):
        solve(minimize(chain, ZEROS, jac=True))
    with pytest.raises(TypeError, match="with no checkpoint"):
        solve(cg_solver.OptimizeResult(x=START))
    with pytest.raises(FileNotFoundError):
        solve(tmp_path / "none")
    assert_identical(solve(minimize(rosen_pair, [np.nan, 1], jac=True)), solve(None))


@pytest.mark.parametrize("by", ["maxfun", "exception"])
@pytest.mark.parametrize("method", METHODS)
def test_the_same_call_goes_on_from_its_file(minimize, method, by, tmp_path):
    options = {"checkpoint": tmp_path / "run", "maxfun": 25 if by == "maxfun" else None}
    # No search for a sparse Hessian fits into so few calls. test_hessians.py resumes such a run.
    plain = {"hess_sparsity": False}
    whole, calls, result = minimize(chain, ZEROS, jac=True, method=method, options=plain), 0, None
    options.update(plain)
    while result is None or not result.success:
        fun = Recorded(chain, KeyboardInterrupt(), at=26)
        try:
            result = minimize(fun, ZEROS, jac=True, method=method, options=options)
        except KeyboardInterrupt as interrupt:
            result = interrupt.cg_solver_result
        calls += fun.calls
        assert result.nfev == calls <= 1.1 * whole.nfev
    assert calls > 50
    assert_solved(result, atol=1e-3)


def test_a_run_by_differences_and_of_any_shape_resumes(tmp_path):
    fun = Recorded(lambda x: chain(x.ravel())[0])
    options = {"checkpoint": os.fsencode(tmp_path / "run"), "maxiter": 2}
    first = cg_solver.minimize(fun, np.zeros((3, 4)), options=options)
    second = cg_solver.minimize(fun, np.zeros((3, 4)), options={**options, "maxiter": None})
    assert_solved(second)
    assert (first.nit, second.nfev, second.x.shape) == (2, fun.calls, (3, 4))


@pytest.mark.parametrize(("every", "saves"), [(0, True), (None, False), (np.inf, False)])
def test_when_it_saves_and_that_numpy_reads_the_file(tmp_path, every, saves):
    path, values = tmp_path / "run", set()

    def look(_):
        if path.exists():
            values.add(chain(load_file(path)["x"])[0])

    options = {"checkpoint": path, "checkpoint_every": every, "maxiter": 9}
    result = cg_solver.minimize(chain, ZEROS, jac=True, callback=look, options=options)
    assert (len(values) > 5) if saves else (len(values) <= 1)
    assert_array_equal(load_file(path)["x"], result.x)


def test_a_file_of_another_problem_or_a_damaged_one_is_refused_and_kept(minimize, tmp_path):
    path = tmp_path / "run"
    minimize(chain, ZEROS, jac=True, options={"checkpoint": path, "maxiter": 3})
    good = path.read_bytes()
    for contents, fun, x0, words in [
        (good, chain, ZEROS[1:], "another problem, with n"),
        (good, rosen_pair, ZEROS, "another problem, with f"),
        (good[:-9], chain, ZEROS, "cut short"),
        (b"notes of a whole year", chain, ZEROS, "not a cg-solver checkpoint"),
    ]:
        path.write_bytes(contents)
        with pytest.raises(ValueError, match=words):
            minimize(fun, x0, jac=True, options={"checkpoint": path})
        assert path.read_bytes() == contents


def test_a_bad_path_is_refused_at_the_start(minimize, tmp_path):
    with pytest.raises(FileNotFoundError, match="none"):
        minimize(chain, ZEROS, jac=True, options={"checkpoint": tmp_path / "none" / "run"})
    with pytest.raises(TypeError, match="checkpoint must be a path"):
        minimize(chain, ZEROS, jac=True, options={"checkpoint": True})


def test_a_failure_to_save_is_told_at_once_and_costs_nothing(minimize, tmp_path):
    folder, told = tmp_path / "folder", []
    folder.mkdir()
    options = {"checkpoint": folder / "run", "checkpoint_every": 0}

    def callback(_):
        shutil.rmtree(folder, ignore_errors=True)
        told.append(len(caught))

    with pytest.warns(cg_solver.OptimizeWarning, match="could not be saved") as caught:
        result = minimize(chain, ZEROS, jac=True, callback=callback, options=options)
    assert told[:3] == [0, 1, 1] and "not saved" in result.message
    assert_identical(result, minimize(chain, ZEROS, jac=True))


def test_a_second_run_on_the_same_path_is_refused(minimize, tmp_path):
    options = {"checkpoint": tmp_path / "run", "maxiter": 3}

    def meanwhile(_):
        with pytest.raises(BlockingIOError, match="another run is using it"):
            minimize(chain, ZEROS[:7], jac=True, options=options)

    assert minimize(chain, ZEROS, jac=True, callback=meanwhile, options=options).nit == 3
    assert minimize(chain, ZEROS, jac=True, options=options).nit == 6


def test_a_loop_of_starts_is_refused_and_not_answered_from_the_file(tmp_path):
    local = {"method": cg_solver.scipy_method, "options": {"checkpoint": tmp_path / "run"}}
    with pytest.raises(ValueError, match="finished from another start"):
        scipy.optimize.basinhopping(lambda x: (x[0] ** 2 - 4) ** 2, [3], minimizer_kwargs=local)


def test_a_budget_below_one_gradient_returns_the_saved_point(tmp_path):
    def solve(**options):
        options["checkpoint"] = tmp_path / "run"
        return cg_solver.minimize(lambda x: chain(x)[0], np.zeros(6), options=options)

    first, second = solve(maxiter=3), solve(maxfun=5)
    assert_array_equal(second.x, first.x)
    assert (second.fun, second.status, second.nfev) == (first.fun, 1, first.nfev + 5)


@pytest.mark.skipif(os.name == "nt", reason="Windows does not remove a working directory")
def test_an_absolute_path_needs_no_working_directory(tmp_path, monkeypatch):
    (gone := tmp_path / "gone").mkdir()
    monkeypatch.chdir(gone)
    gone.rmdir()
    assert_solved(
        cg_solver.minimize(rosen_pair, START, jac=True, options={"checkpoint": tmp_path / "a"})
    )
