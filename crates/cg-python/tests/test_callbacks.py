"""Both kinds of callback, and StopIteration."""

import copy
import inspect
import pickle
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from objectives import START, Recorded, assert_identical, assert_solved, chain, rosen_pair
from scipy.optimize import rosen

import cg_solver


def test_callback_gets_a_fresh_x_at_each_iteration_and_its_answer_is_ignored(minimize):
    seen = []

    def callback(xk):
        seen.append(xk.copy())
        xk[:] = np.nan
        return True

    result = minimize(rosen_pair, START, jac=True, callback=callback)
    assert_identical(result, minimize(rosen_pair, START, jac=True))
    assert len(seen) == result.nit > 10
    assert_array_equal(seen[-1], result.x)


def test_callback_can_be_a_builtin(minimize):
    kept = []
    result = minimize(rosen_pair, START, jac=True, callback=kept.append)
    assert len({x.tobytes() for x in kept}) == result.nit
    with pytest.raises(ValueError):
        inspect.signature(max)
    assert_solved(minimize(rosen_pair, START, jac=True, callback=max))


def test_intermediate_result_is_passed_by_keyword_with_fixed_variables_in_place(minimize):
    seen = []

    def callback(*, intermediate_result):
        seen.append(intermediate_result)

    bounds = [(None, None), (0.5, 0.5), (None, None)]
    result = minimize(rosen_pair, [-1.2, 1, 3], jac=True, bounds=bounds, callback=callback)
    assert len({step.x.tobytes() for step in seen}) == result.nit > 2
    assert all(step.x.shape == (3,) and step.x[1] == 0.5 for step in seen)
    assert all(step.fun == rosen(step.x) for step in seen)


def test_intermediate_result_must_be_the_only_parameter(minimize):
    seen = []
    minimize(
        rosen_pair,
        START,
        jac=True,
        callback=lambda intermediate_result, _=0: seen.append(intermediate_result),
    )
    assert isinstance(seen[0], np.ndarray)


@pytest.mark.parametrize("maxfun", [None, *range(5, 10)])
def test_intermediate_value_is_evaluated_where_the_solver_interpolates(minimize, maxfun):
    fun, exact = Recorded(chain), []

    def callback(intermediate_result):
        exact.append(intermediate_result.fun == chain(intermediate_result.x)[0])

    options = {"maxfun": maxfun}
    result = minimize(fun, np.zeros(200), jac=True, callback=callback, options=options)
    assert result.nfev == fun.calls and len(exact) == result.nit
    if maxfun is None:
        alone = minimize(chain, np.zeros(200), jac=True)
        assert all(exact) and result.nfev > alone.nfev
        assert_array_equal(result.x, alone.x)
    else:
        assert all(exact[:-1]) and fun.calls <= maxfun and result.status == 1


@pytest.mark.parametrize("jac", [True, None])
@pytest.mark.parametrize("method", [None, "nglycg2"])
@pytest.mark.parametrize(("pair", "start"), [(rosen_pair, START), (chain, np.zeros(120))])
def test_stop_iteration_returns_that_iterate_or_a_better_point(minimize, pair, start, method, jac):
    steps = 5
    callback = Recorded(lambda x: None, StopIteration, at=steps)
    fun = Recorded(pair if jac else lambda x: pair(x)[0])
    result = minimize(fun, start, jac=jac, method=method, callback=callback)
    assert (result.success, result.status, result.nit) == (False, 99, steps)
    assert result.message == "`callback` raised `StopIteration`."
    assert result.fun <= pair(callback.points[-1])[0]
    value, gradient = pair(result.x)
    assert result.fun == value and result.nfev == fun.calls
    np.testing.assert_allclose(result.jac, gradient, rtol=0, atol=0 if jac else 1e-2)


def test_stop_iteration_at_any_step_returns_the_best_point():
    problem = cg_solver.Problem("powell-singular")
    for steps in range(1, 15):
        fun, callback = Recorded(problem.fun_and_jac), Recorded(len, StopIteration, at=steps)
        result = cg_solver.minimize(fun, problem.x0, jac=True, method="L-BFGS-B", callback=callback)
        assert (result.status, result.nit) == (99, steps)
        assert result.fun == problem.fun(result.x) == min(map(problem.fun, fun.points))


READINGS = {
    "attribute": lambda step: step.fun,
    "get": lambda step: step.get("fun"),
    "pop": lambda step: step.pop("fun"),
    "dict": lambda step: {**step}["fun"],
    "items": lambda step: dict(step.items())["fun"],
    "values": lambda step: list(step.values())[1],
    "copy": lambda step: step.copy()["fun"],
    "deepcopy": lambda step: copy.deepcopy(step).fun,
    "pickle": lambda step: pickle.loads(pickle.dumps(step)).fun,
}


@pytest.mark.parametrize("reading", READINGS)
def test_an_estimated_fun_costs_a_call_only_when_it_is_read(reading):
    fun, steps = Recorded(chain), []
    result = cg_solver.minimize(
        fun,
        np.zeros(50),
        jac=True,
        callback=lambda intermediate_result: steps.append(intermediate_result),
    )
    assert fun.calls == cg_solver.minimize(chain, np.zeros(50), jac=True).nfev
    exact = [chain(step.x)[0] for step in steps]
    assert all(step.fun is step.fun for step in steps[::2]) and "fun: " in repr(steps[3])
    assert [READINGS[reading](step) for step in steps] == exact
    assert result.nfev < fun.calls <= result.nfev + result.nit


@pytest.mark.skipif(sys.version_info < (3, 14), reason="annotations are evaluated at once")
def test_annotations_are_not_evaluated():
    seen = []

    def callback(intermediate_result: OnlyForTypeCheckers):  # noqa: F821
        seen.append(intermediate_result.fun)

    assert cg_solver.minimize(rosen_pair, START, jac=True, callback=callback).nit == len(seen)
    assert seen[-1] < 1e-8
