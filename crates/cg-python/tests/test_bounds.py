"""The forms of bounds, and that no call leaves them."""

import copy

import numpy as np
import pytest
import scipy.optimize
from numpy import inf, nan
from numpy.testing import assert_allclose, assert_array_equal
from objectives import START, Recorded, assert_identical, assert_solved, rosen_pair
from scipy.optimize import Bounds, rosen, rosen_der

import cg_solver

LEFT_OF_HALF = [
    [(None, 0.5), (None, None)],
    ((-inf, 0.5), [-inf, inf]),
    [(None, np.array([0.5])), (np.float32(-inf), None)],
    np.array([[-inf, 0.5], [-inf, inf]]),
    np.array([[-inf, -inf], [0.5, inf]]).T,
    np.array([[None, 0.5], [None, None]]),
    Bounds([-inf, -inf], [0.5, inf]),
    Bounds(ub=[0.5, inf]),
    Bounds([None, None], [0.5, None]),
]


@pytest.mark.parametrize("bounds", LEFT_OF_HALF)
def test_forms_of_bounds(minimize, bounds):
    before = copy.deepcopy(bounds)
    result = minimize(rosen_pair, START, jac=True, bounds=bounds)
    assert_solved(result, (0.5, 0.25), atol=1e-7)
    assert result.x[0] == 0.5
    assert_array_equal(result.jac, rosen_der(result.x))
    assert repr(bounds) == repr(before)


@pytest.mark.parametrize("n", [2, 3])
@pytest.mark.parametrize("bounds", [[(2, 5)], (2, 5), np.array([2, 5]), Bounds(2, 5)])
def test_one_pair_stands_for_all(minimize, bounds, n):
    before = repr(bounds)
    result = minimize(rosen_pair, np.zeros(n), jac=True, bounds=bounds)
    each = zip([2] * n, [5] * n)
    assert_identical(result, minimize(rosen_pair, np.zeros(n), jac=True, bounds=each))
    assert result.success and result.x.min() == 2 and repr(bounds) == before


@pytest.mark.parametrize(
    ("bounds", "words"),
    [
        ([(0, 1)] * 3, "3 bounds for 2 variables"),
        ([], "0 bounds for 2 variables"),
        (Bounds([0, 0, 0], 1), "3 bounds for 2 variables"),
        ([(0, 1), (0, 1, 2)], r"bounds\[1\] = \(0, 1, 2\)"),
        (np.zeros((2, 3)), r"bounds\[0\]"),
        ([(0, 1), (2, 1)], "index 1 are lower = 2.0, upper = 1.0"),
        ([(None, 1), (nan, None)], "index 1 are lower = NaN"),
        (Bounds(0, [1, nan]), "index 1.*upper = NaN"),
        ([(inf, None)], "lower = inf"),
    ],
)
def test_bad_bounds_are_refused_before_any_call(minimize, bounds, words):
    fun = Recorded(rosen_pair)
    with pytest.raises(ValueError, match=words):
        minimize(fun, START, jac=True, bounds=bounds)
    assert fun.calls == 0


@pytest.mark.parametrize(
    "bounds",
    [
        {0: (1, 2), 1: (2, 4)},
        {(1, 2), (2, 4)},
        scipy.optimize.LinearConstraint([[1, 1], [1, -1]], [0, 0], [1, 1]),
        scipy.optimize.NonlinearConstraint(np.square, 1, 4),
    ],
)
def test_what_only_looks_like_bounds_is_refused(minimize, bounds):
    with pytest.raises(TypeError, match=r"give \(lower, upper\)"):
        minimize(rosen_pair, START, jac=True, bounds=bounds)


def test_a_pair_needs_an_order(minimize):
    with pytest.raises(ValueError, match=r"bounds\[0\].*not a pair"):
        minimize(rosen_pair, START, jac=True, bounds=[{0: 5, 1: 9}, {0, 1}])


@pytest.mark.parametrize("jac", [None, "2-point", "3-point"])
def test_differences_stay_in_the_box(minimize, jac):
    fun = Recorded(lambda x: (1 - x[0]) ** 1.5 - x[0] + x[1] ** 1.5 + x[1])
    assert_solved(minimize(fun, [0.5, 3], jac=jac, bounds=[(0, 1)]), (1, 0), atol=0)
    assert np.min(fun.points) >= 0 and np.max(fun.points) <= 1


@pytest.mark.parametrize("jac", [rosen_der, None])
def test_fixed_variables(minimize, jac):
    result = minimize(rosen, START, jac=jac, bounds=[(0.5, 0.5), (None, None)])
    assert_solved(result, (0.5, 0.25))
    assert_allclose(result.jac, [-1 if jac else nan, 0], atol=1e-3)
    assert np.isnan(minimize(rosen, START, jac=jac, bounds=(2, 2)).jac).all() == (jac is None)
    result = minimize(rosen, START, jac=jac, bounds=[(1, 1), (3, 3)])
    assert_solved(result, (1, 3), atol=0)
    assert (result.fun, result.nit, result.nfev) == (400, 0, 1)


@pytest.mark.parametrize("method", ["CG", "L-BFGS-B"])
@pytest.mark.parametrize("name", ["torsion", "svm-dual", "logistic"])
def test_the_minimum_is_that_of_l_bfgs_b(name, method):
    problem = cg_solver.Problem(name, bounded=True)
    call = {"fun": problem.fun_and_jac, "x0": problem.x0, "jac": True, "bounds": problem.bounds}
    theirs = scipy.optimize.minimize(**call, method="L-BFGS-B", tol=1e-13)
    ours = cg_solver.minimize(**call, method=method)
    assert ours.success
    assert_allclose(ours.fun, theirs.fun, rtol=1e-6)
