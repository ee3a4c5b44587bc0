"""Ask and tell, and `resume`."""

import copy
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from objectives import START, Recorded, assert_identical, assert_solved, rosen_pair
from scipy.optimize import rosen

import cg_solver


def pickled(solver):
    return pickle.loads(pickle.dumps(solver))


def drive(solver, fun, between=lambda solver: solver):
    """Does `between` both before and after each ask. Returns the result and the calls."""
    calls = 0
    while not solver.done:
        solver = between(solver)
        points = solver.ask()
        solver = between(solver)
        solver.tell(fun(x) for x in points)
        calls += len(points)
    return between(solver).result, calls


def string(x):
    """A string under a load, which takes about as many steps as it has points."""
    rise = np.diff(x, prepend=0, append=0)
    return 0.5 * rise @ rise - x[0], -np.diff(rise) - (np.arange(x.size) == 0)


@pytest.mark.parametrize("between", [lambda solver: solver, pickled, copy.deepcopy])
@pytest.mark.parametrize(("fun", "jac"), [(rosen, False), (rosen, "3-point"), (rosen_pair, True)])
@pytest.mark.parametrize(
    "call",
    [
        {},
        {"method": "BFGS", "bounds": [(-2, 0.8), (None, None)]},
        {"method": "hz", "options": {"maxiter": 7}},
        {"options": {"maxfun": 31}},
        {"options": {"precondition_diagonal": [900, 200], "return_all": True}},
    ],
)
def test_it_is_the_run_of_minimize(between, fun, jac, call):
    result, calls = drive(cg_solver.Solver(START, jac=jac, **call), fun, between)
    expected = cg_solver.minimize(fun, START, jac=jac, **call)
    has_budget = call.get("options", {}).keys() & {"maxiter", "maxfun"}
    assert_identical(result, expected, status=1 if has_budget else 0)
    assert (calls, result.message, result.checked) == (
        expected.nfev,
        expected.message,
        expected.checked,
    )
    assert_array_equal(result.get("allvecs"), expected.get("allvecs"))


@pytest.mark.parametrize("start", [np.zeros((2, 3)), np.array([0j, 1j]), 2.0])
def test_the_points_are_shaped_like_x0(start):
    def pair(x):
        return np.sum(np.abs(x - 3) ** 2), 2 * (x - 3)

    result, _ = drive(cg_solver.Solver(start, jac=True), pair, pickled)
    assert_identical(result, cg_solver.minimize(pair, start, jac=True))


def test_the_pickle_of_a_long_run_stops_growing():
    sizes, start = [], np.zeros(1000)

    def now_and_then(solver):
        sizes.append(0)
        if len(sizes) % 25 == 0:
            sizes[-1] = len(stored := pickle.dumps(solver))
            return pickle.loads(stored)
        return solver

    result, calls = drive(cg_solver.Solver(start, True, method="CG"), string, now_and_then)
    assert_solved(result, np.linspace(1, 0, 1002)[1:-1], atol=1e-3)
    assert (
        900 < calls == result.nfev <= 1.03 * cg_solver.minimize(string, start, (), "CG", True).nfev
    )
    assert max(sizes[len(sizes) // 2 :]) <= 1.1 * max(sizes[: len(sizes) // 2]) < 300 * start.nbytes


def test_a_budget_holds_over_all_pickles():
    solver = cg_solver.Solver(np.zeros(1000), True, method="CG", options={"maxfun": 300})
    result, calls = drive(solver, string, pickled)
    assert result.status == 1 and calls == result.nfev == 300


@pytest.mark.parametrize(("fun", "jac"), [(rosen, False), (rosen_pair, True)])
def test_a_wrong_tell_changes_nothing(fun, jac):
    solver = cg_solver.Solver(START, jac)
    while not solver.done:
        points = solver.ask()
        right = [fun(x) for x in points]
        last = (
            [(1.0, [1.0] * 3), 1.0, ("f", [1.0] * 2)]
            if jac
            else [[1.0, 2.0], None, (1.0, [1.0] * 2)]
        )
        for wrong in (right[1:], right * 2, 1.0, *([*right[:-1], item] for item in last)):
            with pytest.raises((ValueError, TypeError)):
                solver.tell(wrong)
        points[0][:] = np.nan
        assert [fun(x)[0] if jac else fun(x) for x in solver.ask()] == [
            r[0] if jac else r for r in right
        ]
        solver.tell(right)
    assert_identical(solver.result, cg_solver.minimize(fun, START, jac=jac))
    assert solver.ask() == []
    with pytest.raises(RuntimeError, match="the run has ended"):
        solver.tell([1.0])


def test_the_best_point_can_be_read_at_any_time():
    solver, values = cg_solver.Solver(START), []
    with pytest.raises(RuntimeError, match="no result"):
        _ = solver.result
    while not solver.done:
        solver.tell([rosen(x) for x in solver.ask()])
        best = solver.result
        assert best.fun == rosen(best.x) and best.status == (0 if solver.done else 99)
        values.append(best.fun)
    assert values == sorted(values, reverse=True)
    assert_identical(solver.result, cg_solver.minimize(rosen, START))


def test_bad_arguments_and_a_bad_start():
    with pytest.raises(TypeError, match="give jac=True"):
        cg_solver.Solver(START, jac=rosen)
    with pytest.raises(ValueError, match="max_step"):
        cg_solver.Solver(START, options={"max_step": 0})
    result, calls = drive(cg_solver.Solver(START), lambda x: np.nan)
    assert (result.status, calls) == (2, 1) and "start" in result.message
    result, calls = drive(cg_solver.Solver(np.zeros(8), options={"maxfun": 3}), rosen, pickled)
    assert (result.status, result.fun, calls) == (1, 7.0, 3)


def test_an_exception_in_an_option_ends_the_run_at_its_best_point():
    apply = Recorded(lambda g: g, error=KeyError("lost"), at=6)
    solver = cg_solver.Solver(START, True, options={"precondition": apply})
    with pytest.raises(KeyError) as caught:
        drive(solver, rosen_pair)
    assert solver.done and solver.result is caught.value.cg_solver_result
    assert solver.result.fun < rosen(START)


def test_a_solver_shares_its_checkpoint_file_with_its_pickles_and_with_minimize(tmp_path):
    options = {"checkpoint": tmp_path / "run", "maxfun": 40}
    stopped, _ = drive(cg_solver.Solver(START, options=options), rosen, pickled)
    assert (stopped.status, stopped.nfev) == (1, 40)
    result = cg_solver.minimize(rosen, START, options=options | {"maxfun": None})
    expected = cg_solver.minimize(rosen, START)
    assert_array_equal(result.x, expected.x)
    assert result.nfev == expected.nfev + 1


def test_an_earlier_pickle_opens_and_finishes():
    """It was made within a gradient of Rosenbrock's function, and must never be written again."""
    solver = pickle.loads(Path(__file__).with_name("solver-1.pickle").read_bytes())
    assert_solved(drive(solver, rosen)[0])


@pytest.mark.parametrize(("fun", "jac"), [(rosen, False), (rosen_pair, True)])
@pytest.mark.parametrize("maxfun", [5, 10, 23])
def test_resuming_again_and_again_ends_as_the_unbroken_run(minimize, fun, jac, maxfun):
    recorded, result, slices = Recorded(fun), None, 0
    while result is None or result.status == 1:
        options = {"maxfun": maxfun, "resume": pickled(result)}
        result, slices = minimize(recorded, np.zeros(8), jac=jac, options=options), slices + 1
        assert result.nfev == recorded.calls <= slices * maxfun < 1000
    unbroken = minimize(fun, np.zeros(8), jac=jac)
    assert_solved(result)
    assert result.checked and result.nfev - slices <= 1.05 * unbroken.nfev


def test_one_stop_makes_no_false_success():
    """A quadratic in calendar years, with a valley so narrow that it looks like the minimum."""
    j = np.arange(31.0)
    matrix, y = np.vander(1990 + j, 3), (j - 12) ** 2 / 2 + np.sin(j**2)

    def squares(w):
        residual = matrix @ w - y
        return residual @ residual, 2 * matrix.T @ residual

    stopped = cg_solver.minimize(squares, np.zeros(3), jac=True, options={"maxfun": 10})
    result = cg_solver.minimize(squares, np.zeros(3), jac=True, options={"resume": stopped})
    assert not stopped.success and result.success
    assert result.fun == pytest.approx(15.14137, rel=1e-6)


def test_resume_refuses_what_is_not_of_this_problem():
    stopped = cg_solver.minimize(rosen, START, options={"maxiter": 3})
    with pytest.raises(ValueError, match="another problem"):
        cg_solver.minimize(lambda x: 2 * rosen(x), START, options={"resume": stopped})
    with pytest.raises(TypeError, match="resume is a dict"):
        cg_solver.minimize(rosen, START, options={"resume": dict(stopped)})
