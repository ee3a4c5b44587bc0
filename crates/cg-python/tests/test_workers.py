"""`workers` spreads the calls, and changes nothing else."""

import multiprocessing
import os
from concurrent.futures import ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool

import numpy as np
import pytest
from objectives import Recorded, assert_identical, assert_solved, rosen_pair
from scipy.optimize import rosen, rosen_der

import cg_solver

START = np.zeros(8)


def shifted(x, shift):
    return rosen(x.ravel() - shift)


def of_complex(z):
    return np.sum(np.abs(z - (1 + 2j)) ** 4 + np.abs(z - (1 + 2j)) ** 2)


def fails_in_a_worker(x, parent, how):
    if os.getpid() != parent and x[0] > 0.5:
        if how == "exits":
            os._exit(1)
        raise ArithmeticError("the mesh is tangled")
    return rosen(x)


class Counting:
    def __init__(self):
        self.sizes = []

    def __call__(self, function, points):
        self.sizes.append(len(points))
        # Last first, as a pool might.
        return reversed([function(x) for x in reversed(points)])


@pytest.mark.parametrize("method", [None, "CG", "BFGS", "prp+"])
@pytest.mark.parametrize(
    ("fun", "jac"), [(rosen, None), (rosen, "3-point"), (rosen, rosen_der), (rosen_pair, True)]
)
@pytest.mark.parametrize("maxfun", [None, 100])
def test_the_bits_and_the_counts_are_those_of_the_serial_run(minimize, method, fun, jac, maxfun):
    call = {"jac": jac, "method": method, "bounds": [(-2, 0.9)] * 8}
    recorded = Recorded(fun)
    result = minimize(recorded, START, options={"workers": Counting(), "maxfun": maxfun}, **call)
    # Only the default methods with a gradient finish within 100 calls.
    status = 1 if maxfun and (jac in (None, "3-point") or method == "prp+") else 0
    assert_identical(result, minimize(fun, START, options={"maxfun": maxfun}, **call), status)
    assert recorded.calls == result.nfev


def test_eight_workers_need_under_a_third_of_the_rounds():
    workers = Counting()
    result = cg_solver.minimize(rosen, START, options={"workers": workers})
    rounds = result.nfev - sum(workers.sizes) + sum(-(-size // 8) for size in workers.sizes)
    assert_solved(result)
    assert rounds <= 0.267 * result.nfev
    # The check of the minimum hands over all the pairs of variables at once.
    assert max(workers.sizes) > 28


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize(
    ("fun", "start", "args"), [(shifted, np.zeros((2, 2)), (0.5,)), (of_complex, [0j, 1j], ())]
)
def test_processes_and_threads(fun, start, args):
    expected = cg_solver.minimize(fun, start, args)
    with multiprocessing.Pool(2) as pool, ThreadPoolExecutor(2) as threads:
        for workers in (pool.map, threads.map, 2, -1, 1):
            result = cg_solver.minimize(fun, start, args, options={"workers": workers})
            assert_identical(result, expected)
    assert not multiprocessing.active_children()


def test_a_gradient_may_be_written_into_the_same_array_each_time():
    kept = np.empty(8)

    def pair(x):
        kept[:] = rosen_der(x)
        return rosen(x), kept

    result = cg_solver.minimize(pair, START, jac=True, options={"workers": map})
    assert_identical(result, cg_solver.minimize(rosen_pair, START, jac=True))


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize(
    ("how", "error"), [("raises", ArithmeticError), ("exits", BrokenProcessPool)]
)
def test_a_failure_in_a_worker_keeps_the_best_point(how, error):
    with pytest.raises(error) as caught:
        cg_solver.minimize(fails_in_a_worker, START, (os.getpid(), how), options={"workers": 2})
    best = caught.value.cg_solver_result
    assert best.fun == rosen(best.x) < rosen(START) and not best.success
    assert_solved(cg_solver.minimize(rosen, START, options={"resume": best}))


@pytest.mark.parametrize(
    ("workers", "error", "words"),
    [
        (0, ValueError, "workers = 0 is invalid"),
        (2.5, TypeError, "workers must be a number of processes"),
        (lambda f, points: [], ValueError, r"returned 0 result\(s\) for 8 points"),
    ],
)
def test_bad_workers_are_named(workers, error, words):
    with pytest.raises(error, match=words):
        cg_solver.minimize(rosen, START, options={"workers": workers})
