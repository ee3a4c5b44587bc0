"""SciPy's options, tolerances and budgets."""

from itertools import count, pairwise

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_array_equal
from objectives import START, Recorded, assert_identical, assert_solved, chain, rosen_pair
from scipy.optimize import rosen, rosen_der

import cg_solver

CG = {
    "gtol": 1e-5,
    "norm": np.inf,
    "eps": 1.5e-8,
    "maxiter": None,
    "disp": False,
    "return_all": False,
    "finite_diff_rel_step": None,
    "c1": 1e-4,
    "c2": 0.4,
    "workers": map,
}
L_BFGS_B = {
    "maxcor": 10,
    "ftol": 2.2e-9,
    "gtol": 1e-5,
    "eps": 1e-8,
    "maxfun": 15000,
    "maxiter": 1e3,
    "iprint": -1,
    "disp": None,
    "maxls": 20,
    "finite_diff_rel_step": None,
    "workers": None,
}


@pytest.mark.parametrize("jac", [rosen_der, None])
@pytest.mark.parametrize(("method", "options"), [("CG", CG), ("L-BFGS-B", L_BFGS_B)])
def test_scipys_options_pass_in_silence(minimize, capsys, method, options, jac):
    assert_solved(minimize(rosen, START, jac=jac, method=method, options=options), atol=1e-3)
    assert capsys.readouterr() == ("", "")


def test_unknown_option_warns_at_the_callers_line():
    for minimize in (cg_solver.minimize, scipy.optimize.minimize):
        with pytest.warns(scipy.optimize.OptimizeWarning, match="max_iter.*maxiter") as caught:
            result = minimize(rosen, START, method=cg_solver.scipy_method, options={"max_iter": 1})
        assert_solved(result)
        assert caught[0].filename == __file__


def test_a_step_for_each_variable_is_ignored_with_a_warning(minimize):
    with pytest.warns(cg_solver.OptimizeWarning, match="eps is ignored"):
        assert_identical(minimize(rosen, START, options={"eps": [1, 1]}), minimize(rosen, START))


@pytest.mark.parametrize(
    "options",
    [
        *({name: -1} for name in ("maxfun", "max_time", "maxcor", "norm")),
        *({name: np.nan} for name in ("gtol", "maxiter", "max_time", "max_step", "c1", "eps")),
        *({name: 0} for name in ("maxfun", "max_step", "eps", "norm")),
        *({name: np.inf} for name in ("memory", "relative_gradient_tolerance")),
        {"c2": 1.5},
        {"memory": 3, "maxcor": 4},
        {"memory": 3, "direction": abs},
        {"precondition_diagonal": [1, 2, 3]},
        {"precondition": abs, "precondition_diagonal": [1, 2]},
    ],
    ids=str,
)
def test_bad_option_is_named(minimize, options):
    with pytest.raises(ValueError, match=rf"\b{next(iter(options))}\b"):
        minimize(rosen, START, options=options)


@pytest.mark.parametrize(
    ("given", "meaning"),
    [
        ({"gtol": -1}, {"gtol": 0}),
        ({"gtol": np.inf}, {"gtol": 1e9}),
        ({"ftol": -1}, {}),
        ({"ftol": np.inf}, {"ftol": 1e9}),
        ({"maxiter": -1}, {"maxiter": 0}),
        ({"eps": 5}, {"eps": 1}),
        ({"maxcor": 2000}, {"maxcor": 1000}),
        ({"norm": -np.inf}, {}),
    ],
    ids=str,
)
def test_extremes_that_scipy_takes(minimize, given, meaning):
    result, expected = (minimize(rosen, START, options=options) for options in (given, meaning))
    assert_identical(result, expected, status=1 if meaning == {"maxiter": 0} else 0)


@pytest.mark.parametrize("norm", [1, 1.5, 3])
def test_success_in_any_norm_is_true(minimize, norm):
    result = minimize(chain, np.zeros(200), jac=True, options={"gtol": 1e-2, "norm": norm})
    assert result.success and 1e-4 < np.linalg.norm(result.jac, norm) <= 1e-2


def test_a_budget_too_small_for_one_gradient_leaves_the_start(minimize):
    result = minimize(rosen, np.zeros(9), options={"maxfun": 3})
    assert (result.status, result.fun) == (1, 8) and "maxfun" in result.message
    assert result.nfev == 1


def test_limits_may_be_infinite(minimize):
    options = dict.fromkeys(["maxiter", "maxfun", "max_time", "max_step"], np.inf)
    assert_solved(minimize(rosen_pair, START, jac=True, options=options))


def test_tol_sets_gtol_unless_that_is_given(minimize):
    def solve(tol, options):
        before = dict(options)
        result = minimize(chain, np.zeros(200), jac=True, tol=tol, options=options)
        assert options == before
        return result

    loose, tight = solve(None, {"gtol": 0.1}), solve(None, {"gtol": 1e-10})
    assert np.abs(tight.jac).max() <= 1e-10
    assert 1e-3 < np.abs(loose.jac).max() <= 0.1
    assert_identical(solve(0.1, {}), loose)
    assert_identical(solve(0.1, {"gtol": 1e-10}), tight)


def test_norm(minimize):
    def iterations(norm):
        options = {"gtol": 2, "norm": norm}
        return minimize(lambda x: (x @ x / 2, x), np.ones(9), jac=True, options=options).nit

    assert iterations(np.inf) == 0 < iterations(2)


def test_ftol_ends_the_run_at_the_first_small_change_as_a_success(minimize):
    options = {"ftol": 1e-3, "return_all": True, "hess_sparsity": False}
    result = minimize(chain, np.zeros(200), jac=True, options=options)
    assert result.success and result.status == 0 and "ftol" in result.message
    f = np.array([chain(x)[0] for x in result.allvecs])
    changes = (f[:-1] - f[1:]) / np.maximum(1, np.maximum(f[:-1], f[1:]))
    assert changes[-1] <= 1e-3 < changes[:-1].min()


def test_c1_and_c2_choose_a_strong_wolfe_search(minimize):
    options = {"c1": 1e-3, "c2": 0.01, "return_all": True, "maxiter": 10}
    points = minimize(rosen_pair, START, jac=True, method="prp+", options=options).allvecs
    assert len(points) == 11
    for old, new in pairwise(points):
        assert abs(rosen_der(new) @ (new - old)) <= 0.01 * abs(rosen_der(old) @ (new - old))


def test_maxiter(minimize):
    result = minimize(rosen_pair, START, jac=True, options={"maxiter": 0})
    assert (result.nit, result.nfev, result.status, result.success) == (0, 1, 1, False)
    assert_array_equal(result.x, START)
    result = minimize(rosen_pair, START, jac=True, options={"maxiter": 3.0})
    assert (result.nit, result.status) == (3, 1) and "maxiter" in result.message


@pytest.mark.parametrize("maxfun", [5, 6, 23])
@pytest.mark.parametrize("jac", [rosen_der, None, "3-point"])
def test_maxfun(minimize, jac, maxfun):
    fun = Recorded(rosen)
    result = minimize(fun, START, jac=jac, options={"maxfun": maxfun})
    assert result.nfev == fun.calls <= maxfun
    assert result.status == 1 and "maxfun" in result.message


@pytest.mark.parametrize("options", [{"disp": True}, {"iprint": 0}])
def test_disp_prints_a_summary(minimize, capsys, options):
    result = minimize(rosen_pair, START, jac=True, options=options)
    printed = capsys.readouterr().out
    assert result.message in printed and f"{result.nit} iterations" in printed


@pytest.mark.parametrize(
    ("options", "shown"),
    [
        ({"iprint": 0}, []),
        ({"iprint": 1}, range(1, 31)),
        ({"iprint": 101}, range(1, 31)),
        ({"iprint": 7}, [7, 14, 21, 28]),
        ({"iprint": -1, "disp": 15}, [15, 30]),
        ({"disp": True}, [*range(1, 11), 20, 30]),
    ],
)
def test_progress_is_printed_as_it_goes_and_costs_no_call(capsys, monkeypatch, options, shown):
    monkeypatch.setattr("time.monotonic", lambda: 0.0)
    lines = []
    call = {"fun": chain, "x0": np.zeros(200), "jac": True, "method": "CG"}
    result = cg_solver.minimize(
        **call,
        callback=lambda x: lines.extend(capsys.readouterr().out.splitlines()),
        options={"maxiter": 30, **options},
    )
    assert [int(line.split()[0]) for line in lines[1:]] == list(shown)
    assert_identical(result, cg_solver.minimize(**call, options={"maxiter": 30}), status=1)


def test_disp_shows_every_slow_iteration(capsys, monkeypatch):
    monkeypatch.setattr("time.monotonic", count(step=60).__next__)
    options = {"maxiter": 30, "disp": True}
    cg_solver.minimize(chain, np.zeros(200), jac=True, method="CG", options=options)
    assert len(capsys.readouterr().out.splitlines()) == 1 + 30 + 2


def test_empty_constraints_are_ignored(minimize):
    result = minimize(rosen_pair, START, jac=True)
    assert_identical(result, minimize(rosen_pair, START, jac=True, constraints=[]))
    assert_identical(result, minimize(rosen_pair, START, jac=True, constraints={}))


def test_maxcor_with_bfgs_is_only_a_warning(minimize):
    with pytest.warns(cg_solver.OptimizeWarning, match="maxcor is ignored"):
        result = minimize(rosen_pair, START, jac=True, method="BFGS", options={"maxcor": 5})
    assert_identical(result, minimize(rosen_pair, START, jac=True, method="BFGS"))
