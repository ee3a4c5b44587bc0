"""What goes beyond SciPy in `minimize`: methods, formulas, preconditioners and limits."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse.linalg
from numpy.testing import assert_allclose
from objectives import START, assert_identical, assert_solved, bowl, rosen_pair
from scipy.optimize import rosen_der

import cg_solver


def test_there_are_36_methods_and_they_differ():
    methods = cg_solver.methods()
    assert len(methods) == 36 and "Hager and Zhang (2005)" in methods["hz"]
    ends = {
        cg_solver.minimize(rosen_pair, START, jac=True, method=m, tol=1e-3).fun for m in methods
    }
    assert len(ends) >= 34


@pytest.mark.parametrize("bounds", [None, [(0, 0.5), *[(0, 9)] * 4]])
@pytest.mark.parametrize("method", cg_solver.methods())
def test_each_method_in_any_case(minimize, method, bounds):
    result = minimize(bowl(5)[0], np.zeros(5), jac=True, method=method.upper(), bounds=bounds)
    assert_solved(result, [0.5, 1, 1, 1, 1] if bounds else 1)


def test_l_bfgs_b_is_memory_and_the_others_differ(minimize):
    def solve(method=None, **options):
        x0 = np.linspace(-1, 0, 300)
        return minimize(rosen_pair, x0, jac=True, method=method, options={"maxiter": 40, **options})

    assert_identical(solve("cg"), solve(memory=0), status=1)
    assert_identical(solve("L-BFGS-B"), solve(memory=10), status=1)
    assert_identical(solve("l-bfgs-b", maxcor=3), solve(memory=3), status=1)
    assert_identical(solve(maxcor=3), solve(memory=3), status=1)
    assert len({solve("CG").fun, solve("BFGS").fun, solve(memory=3).fun, solve(memory=10).fun}) == 4


def test_bad_method(minimize):
    with pytest.raises(ValueError, match="'Nelder-Mead'.*'L-BFGS-B'.*hz"):
        minimize(rosen_pair, START, jac=True, method="Nelder-Mead")
    with pytest.raises(ValueError, match="memory does not apply"):
        minimize(rosen_pair, START, jac=True, method="hz", options={"memory": 3})
    with pytest.raises(TypeError, match="method must be a name"):
        minimize(rosen_pair, START, jac=True, method=3)


def test_bfgs_refuses_too_many_variables_and_says_what_to_use(minimize):
    with pytest.raises(ValueError, match='"BFGS".*method=None'):
        minimize(rosen_pair, np.zeros(1_000_000), jac=True, method="BFGS")


def test_a_method_of_ones_own_is_called_as_by_scipy():
    def method(fun, x0, *, jac, tol, step, **_):
        x = x0 - step * jac(x0)
        return cg_solver.OptimizeResult(x=x, fun=fun(x), tol=tol)

    call = {"jac": True, "method": method, "tol": 0.1, "options": {"step": 0.5}}
    result = cg_solver.minimize(lambda x: (x @ x, 2 * x), [3], **call)
    assert (result.fun, result.tol) == (0, 0.1)


def test_max_step(minimize):
    options = {"max_step": 0.05, "return_all": True}
    result = minimize(rosen_pair, START, jac=True, options=options)
    assert_solved(result)
    assert np.abs(np.diff(result.allvecs, axis=0)).max() <= 0.05 * (1 + 1e-12)


def test_max_time(minimize):
    result = minimize(rosen_pair, START, jac=True, options={"max_time": 0})
    assert (result.status, result.nfev) == (1, 1) and "max_time" in result.message


def test_relative_gradient_tolerance(minimize):
    def tiny(x):
        return tuple(1e-12 * part for part in rosen_pair(x))

    assert minimize(tiny, START, jac=True, tol=1e-6).nit == 0
    assert_solved(minimize(tiny, START, jac=True, options={"relative_gradient_tolerance": 1e-9}))


def test_learn_scaling(minimize):
    def calls(**options):
        result = minimize(bowl(300, 1e5)[0], np.zeros(300), jac=True, options=options)
        assert_solved(result)
        return result.nfev

    assert calls() == calls(learn_scaling=True) < 0.2 * calls(learn_scaling=False)


@pytest.mark.parametrize("bounds", [None, (0, 0.5)])
def test_exact_diagonal_solves_at_once(minimize, bounds):
    pair, diagonal = bowl(300, 1e6)
    options = {"precondition_diagonal": list(diagonal)}
    result = minimize(pair, np.zeros(300), jac=True, bounds=bounds, options=options)
    assert_solved(result, 0.5 if bounds else 1)
    assert result.nit <= (1 if bounds else 2)


def test_exact_preconditioner_solves_at_once(minimize):
    hessian = scipy.linalg.hilbert(6)
    inverse = scipy.sparse.linalg.aslinearoperator(scipy.linalg.invhilbert(6))

    def pair(x):
        gradient = hessian @ (x - 1)
        return 0.5 * gradient @ (x - 1), gradient

    result = minimize(pair, np.zeros(6), jac=True, options={"precondition": inverse})
    assert_solved(result)
    assert result.nit == 1


def test_bad_preconditioner(minimize):
    with pytest.raises(ValueError, match=r"diagonal\[1\] = -1"):
        minimize(rosen_pair, START, jac=True, options={"precondition_diagonal": [1, -1]})
    with pytest.raises(ValueError, match="`precondition` returned has 1 element"):
        minimize(rosen_pair, START, jac=True, options={"precondition": lambda g: g[1:]})
    result = minimize(rosen_pair, START, jac=True, options={"precondition": np.negative})
    assert result.status == 2 and "preconditioner" in result.message


@pytest.mark.parametrize(
    ("method", "formula"),
    [
        ("fr", lambda p: p.gg / p.g0g0),
        ("ttprp", lambda p: (-1, p.gy / p.g0g0, -p.gd / p.g0g0)),
    ],
)
def test_a_python_formula_retraces_the_compiled_one(minimize, method, formula):
    def path(method, **options):
        options.update(maxiter=10, return_all=True)
        return minimize(
            rosen_pair, [-1.2, 1, 0.3], jac=True, method=method, options=options
        ).allvecs

    # `hs` has the same search as both, and another formula.
    assert_allclose(path("hs", direction=formula), path(method), rtol=1e-9)
    assert not np.allclose(path("hs"), path(method))


def test_products_are_those_of_the_vectors():
    seen = []
    options = {"direction": lambda p: seen.append(p) or p.gy / p.dy, "return_all": True}
    result = cg_solver.minimize(rosen_pair, START, jac=True, method="hs", options=options)
    p, (x0, x) = seen[1], result.allvecs[1:3]
    g0, g, s = rosen_der(x0), rosen_der(x), x - x0
    vectors = {"g": g, "g0": g0, "y": g - g0, "s": s, "d": s / p.alpha}
    factors = {a + b: (vectors[a], vectors[b]) for a in vectors for b in vectors}
    names = [name for name in dir(p) if name in factors]
    assert len(names) == 12
    for name in names:
        assert getattr(p, name) == pytest.approx(np.dot(*factors[name]), rel=1e-8), name
    assert [p.steps_since_restart for p in seen[:2]] == [1, 2] and "gg: " in repr(p)


def test_a_formula_that_divides_by_zero_restarts():
    def solve(formula):
        return cg_solver.minimize(bowl(3)[0], np.zeros(3), jac=True, options={"direction": formula})

    assert_solved(solve(lambda p: p.gg / 0))
    assert_identical(solve(lambda p: p.gg / 0), solve(lambda p: np.nan))
    with pytest.raises(TypeError, match="`direction` returned.*None"):
        solve(lambda p: None)
    with pytest.raises(ValueError, match="2 element"):
        solve(lambda p: (-1, 0))


def test_max_time_holds_within_the_first_gradient(minimize):
    result = minimize(lambda x: x @ x, np.ones(100), options={"max_time": 0})
    assert (result.status, result.nfev, result.fun) == (1, 1, 100) and "max_time" in result.message


def test_an_underdetermined_fit_is_the_shortest_without_the_learnt_scaling(minimize):
    random = np.random.default_rng(0)
    design, data = random.normal(size=(10, 30)) * np.geomspace(1, 30, 30), random.normal(size=10)

    def misfit(x):
        residual = design @ x - data
        return residual @ residual / 2, design.T @ residual

    result = minimize(misfit, np.zeros(30), jac=True, options={"learn_scaling": False})
    assert np.allclose(result.x, np.linalg.pinv(design) @ data, atol=1e-6)


def test_a_formula_sees_the_values_at_both_ends_of_the_step():
    problem, seen = cg_solver.Problem("tridia", 20), []

    def noting(p):
        seen.append((p.f0, p.f))
        return p.gy / p.dy

    options = {"direction": noting, "return_all": True, "maxiter": 6}
    result = cg_solver.minimize(
        problem.fun_and_jac, problem.x0, jac=True, method="hs", options=options
    )
    values = [problem.fun(x) for x in result.allvecs]
    assert seen == [(values[k], values[k + 1]) for k in range(5)]
