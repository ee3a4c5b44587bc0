"""The result's fields and statuses, pickling, and life without SciPy."""

import copy
import inspect
import multiprocessing
import pickle
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_array_equal
from objectives import START, assert_identical, assert_solved, rosen_pair
from scipy.optimize import rosen, rosen_der

import cg_solver
from cg_solver._learnt import InverseHessian

FIELDS = {
    "x": np.ndarray,
    "fun": float,
    "jac": np.ndarray,
    "nit": int,
    "nfev": int,
    "njev": int,
    "status": int,
    "success": bool,
    "checked": bool,
    "message": str,
    "hess_inv": InverseHessian,
}
ENDINGS = {
    "converged": (0, {}),
    "all fixed": (0, {"bounds": [(2, 2)]}),
    "budget": (1, {"options": {"maxiter": 2}}),
    "wrong gradient": (2, {"jac": lambda x: -rosen_der(x)}),
    "unbounded": (2, {"fun": np.sum, "jac": np.ones_like}),
    "NaN in x0": (2, {"x0": [np.nan, 1]}),
    "NaN in x0, in a box": (2, {"x0": [np.nan, 1], "bounds": [(0, 1)]}),
    "NaN value": (2, {"fun": lambda x: np.nan, "jac": np.zeros_like}),
    "NaN value, no jac": (2, {"fun": lambda x: np.nan, "jac": None}),
    "infinite value": (2, {"fun": lambda x: np.inf, "jac": np.zeros_like}),
    "NaN gradient": (2, {"jac": lambda x: x * np.nan}),
}


@pytest.mark.parametrize("ending", ENDINGS)
def test_every_ending_has_every_field(minimize, ending):
    status, changes = ENDINGS[ending]
    call = {"fun": rosen, "x0": START, "jac": rosen_der, **changes}
    result = minimize(**call)
    assert {name: type(value) for name, value in result.items()} == FIELDS
    assert (result.status, result.success) == (status, status == 0)
    assert result.x.shape == result.jac.shape == (2,)
    assert_array_equal(result.fun, call["fun"](result.x))


def test_the_limit_of_precision_is_a_success_that_says_so(minimize):
    problem = cg_solver.Problem("bard")
    result = minimize(problem.fun_and_jac, problem.x0, jac=True, tol=0)
    assert result.success and result.status == 0 and "precision" in result.message
    assert result.fun == pytest.approx(8.21487e-3, rel=1e-5) and result.jac.any()


def test_a_minimum_in_single_precision_or_at_a_kink_is_a_success_that_says_so(minimize):
    single = minimize(lambda x: np.float32(1 + rosen(x)), START)
    assert_solved(single, atol=1e-2)
    kinked = minimize(lambda x: (np.abs(x - 1).sum(), np.where(x < 1, -1, 1)), START, jac=True)
    assert_solved(kinked)
    assert "precision" in single.message and "kink" in kinked.message


def test_no_variables(minimize):
    result = minimize(lambda x: (4.0, x), [], jac=True)
    assert result.success and result.fun == 4 and result.x.shape == (0,)


def test_result_is_scipys_mapping_with_settable_attributes(minimize):
    result = minimize(rosen_pair, START, jac=True)
    assert isinstance(result, scipy.optimize.OptimizeResult)
    result.x = 5
    assert result["x"] == 5 and "njev" in result and not hasattr(result, "allvecs")


def test_return_all(minimize):
    seen = []
    options = {"return_all": True}
    result = minimize(rosen, START, bounds=[(-1, 2)], callback=seen.append, options=options)
    assert_array_equal(result.allvecs, [(-1, 1), *seen])
    assert result.success and len(result.allvecs) == result.nit + 1


def test_result_survives_pickle_and_deepcopy(minimize):
    result = minimize(rosen_pair, START, jac=True)
    for twin in (pickle.loads(pickle.dumps(result)), copy.deepcopy(result)):
        assert_identical(twin, result)
        assert type(twin) is type(result) and twin.x is not result.x


def test_the_method_and_a_problem_go_to_a_process_pool():
    problem = cg_solver.Problem("rosenbrock")
    call = {"fun": problem.fun, "x0": START, "jac": problem.jac, "method": cg_solver.scipy_method}
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        result = pool.submit(scipy.optimize.minimize, **call).result()
    assert_solved(result)
    assert_identical(result, cg_solver.minimize(**call))


def test_the_signature_is_scipys():
    def parameters(function):
        return [
            (p.name, p.kind, p.default) for p in inspect.signature(function).parameters.values()
        ]

    assert parameters(cg_solver.minimize) == parameters(scipy.optimize.minimize)


WITHOUT_SCIPY = """
import copy, pickle, sys, warnings
sys.modules["scipy"] = None
import cg_solver
with warnings.catch_warnings(record=True) as caught:
    result = cg_solver.minimize(lambda x: (x @ x, 2 * x), [3], jac=True, options={"typo": 1})
assert [warning.category for warning in caught] == [cg_solver.OptimizeWarning]
result.note = 7
for twin in (pickle.loads(pickle.dumps(result)), copy.deepcopy(result)):
    assert twin.success and twin["note"] == 7 and "nfev" in dir(twin) and "nit: " in repr(twin)
assert (twin.hess_inv @ [2.0])[0] == (twin.hess_inv @ [[2.0]])[0, 0] == 2 * twin.hess_inv.todense()
del result.note
assert not hasattr(result, "note") and type(result).__module__.startswith("cg_solver")
"""


def test_scipy_is_not_needed():
    subprocess.run([sys.executable, "-c", WITHOUT_SCIPY], check=True)
