"""Constraints in SciPy's forms. Five variables take dense steps, and 300 the augmented Lagrangian."""

import pickle
import tracemalloc

import numpy as np
import pytest
import scipy.optimize
from scipy import sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint
from scipy.sparse.linalg import aslinearoperator

import cg_solver
from cg_solver import minimize

both_sizes = pytest.mark.parametrize("n", [5, 300])
UNIT_NORM = {"type": "eq", "fun": lambda x: x @ x - 1, "jac": lambda x: 2 * x}


def goal(n):
    return np.linspace(1, 2, n)


def distance(x):
    return (x - goal(x.size)) @ (x - goal(x.size)), 2 * (x - goal(x.size))


def rayleigh(x):
    """On the unit sphere its least value is 1, and so is the multiplier."""
    diagonal = np.r_[1, np.linspace(2, 30, x.size - 1)]
    return x @ (diagonal * x), 2 * diagonal * x


def on_sphere(n, **how):
    return minimize(rayleigh, np.ones(n), jac=True, constraints=UNIT_NORM, **how)


BALLS = {
    "dict": {"type": "ineq", "fun": lambda x: 1 - x @ x, "jac": lambda x: -2 * x},
    "args": {"type": "INEQ", "fun": lambda x, r: r - x @ x, "args": (1,)},
    "dense": NonlinearConstraint(lambda x: -x @ x, -1, np.inf, lambda x: [-2 * x]),
    "sparse": NonlinearConstraint(lambda x: -x @ x, -1, 0, lambda x: sparse.csc_array([-2 * x])),
    "product": NonlinearConstraint(
        lambda x: -x @ x, -1, 0, lambda x: aslinearoperator(-2 * x[None])
    ),
    "differences": NonlinearConstraint(lambda x: -x @ x, -1, np.inf, "3-point"),
}


@both_sizes
@pytest.mark.parametrize("form", BALLS)
def test_every_form_finds_the_nearest_point_of_a_ball(n, form):
    result = minimize(distance, np.zeros(n), jac=True, constraints=BALLS[form])
    length = np.linalg.norm(goal(n))
    assert result.success and result.maxcv <= 1e-8
    assert result.x == pytest.approx(goal(n) / length, abs=1e-6)
    assert result.multipliers == pytest.approx([length - 1], rel=1e-5)


@both_sizes
@pytest.mark.parametrize("matrix", [np.array, sparse.csr_array, sparse.coo_matrix])
def test_a_multiplier_is_the_rate_at_which_f_follows_its_limit(n, matrix):
    rows = matrix(np.array([np.ones(n), np.eye(n)[0], np.eye(n)[1]]))
    limits = LinearConstraint(rows, [-np.inf, 3, -50], [1, np.inf, 50])
    result = minimize(distance, np.zeros(n), jac=True, constraints=[limits])
    shift = (goal(n)[1:].sum() + 2) / (n - 1)
    assert result.success
    assert result.multipliers == pytest.approx([-2 * shift, 4 + 2 * shift, 0], abs=1e-5)


@pytest.mark.parametrize("method", [None, "SLSQP", "trust-constr", "CG", "BFGS", "L-BFGS-B"])
def test_problem_71_of_hock_and_schittkowski_with_no_derivatives(method):
    result = minimize(
        lambda x: x[0] * x[3] * x[:3].sum() + x[2],
        [1, 5, 5, 1],
        method=method,
        bounds=(1, 5),
        constraints=[
            NonlinearConstraint(np.prod, 25, np.inf),
            {"type": "eq", "fun": lambda x: x @ x - 40},
        ],
        options={"ftol": 1e-2, "xtol": 1e-2},
    )
    assert result.success and result.x[0] == 1
    assert result.x == pytest.approx([1, 4.7429994, 3.8211503, 1.3794082], abs=1e-6)


@both_sizes
def test_through_scipy(n):
    how = {"jac": True, "constraints": UNIT_NORM, "method": cg_solver.scipy_method}
    assert np.array_equal(scipy.optimize.minimize(rayleigh, np.ones(n), **how).x, on_sphere(n).x)


@both_sizes
@pytest.mark.parametrize("jac", [True, None])
@pytest.mark.parametrize(
    "f_unit, x_unit, c_unit", [(1e-12, 1, 1e9), (1e12, 1e-7, 1), (1, 1e7, 1e-12)]
)
def test_a_success_holds_in_any_units(n, jac, f_unit, x_unit, c_unit):
    def fun(z):
        f, g = rayleigh(z / x_unit)
        return (f_unit * f, f_unit * g / x_unit) if jac else f_unit * f

    norm = {"type": "eq", "fun": lambda z: c_unit * (z @ z / x_unit**2 - 1)}
    if jac:
        norm["jac"] = lambda z: 2 * c_unit * z / x_unit**2
    result = minimize(fun, np.full(n, x_unit), jac=jac, constraints=norm)
    assert result.success
    assert np.abs(result.x / x_unit) == pytest.approx(np.eye(n)[0], abs=1e-5)
    assert result.multipliers * c_unit / f_unit == pytest.approx([1], rel=1e-4)


@both_sizes
def test_redundant_constraints_are_solved(n):
    again = NonlinearConstraint(lambda x: [np.exp(x @ x), 3 * x @ x], [np.e, 3], [np.e, np.inf])
    always = {"type": "eq", "fun": lambda x: 0.0}
    constraints = [UNIT_NORM, UNIT_NORM, again, always]
    result = minimize(rayleigh, np.full(n, 1.2 / n**0.5), jac=True, constraints=constraints)
    assert result.success and result.fun == pytest.approx(1, abs=1e-7)


@both_sizes
def test_contradictions_end_soon_with_the_least_violation(n):
    total = LinearConstraint(np.ones((3, n)), [-np.inf, -np.inf, 10], [0, 0, np.inf])
    result = minimize(
        distance, np.ones(n), jac=True, constraints=[LinearConstraint(np.eye(n)[0], -9), total]
    )
    assert (result.success, result.status) == (False, 4)
    assert result.maxcv == pytest.approx(20 / 3) and result.nfev < 200
    assert "row 2 of constraints[1]" in result.message


@both_sizes
@pytest.mark.parametrize("bounds, offset, least", [(None, 2, 1), ((1, 2), 0, None)])
def test_a_sphere_that_cannot_be_reached(n, bounds, offset, least):
    sphere = {**UNIT_NORM, "fun": lambda x: x @ x - 1 + offset}
    result = minimize(distance, goal(n), jac=True, bounds=bounds, constraints=sphere)
    assert result.status == 4 and result.nfev < 400
    assert result.maxcv == pytest.approx(least or n - 1, rel=1e-6)


@both_sizes
def test_a_stationary_start_that_is_no_minimum_is_left(n):
    start = np.eye(n)[-1] if n < 100 else np.zeros(n)
    assert minimize(rayleigh, start, jac=True, constraints=UNIT_NORM).fun == pytest.approx(1)


@both_sizes
def test_no_lower_bound_is_no_success(n):
    level = LinearConstraint(np.eye(n)[0] - np.eye(n)[1], 0, 0)
    result = minimize(lambda x: (x.sum(), np.ones(n)), np.ones(n), jac=True, constraints=level)
    assert not result.success and "unbounded" in result.message


@both_sizes
def test_a_wrong_jacobian_is_no_success(n):
    wrong = {**UNIT_NORM, "jac": lambda x: -2 * x}
    result = minimize(distance, np.ones(n), jac=True, constraints=wrong)
    assert not result.success and "check_gradient" in result.message and result.nfev < 3000


@both_sizes
def test_no_call_leaves_the_bounds(n):
    def inside(function):
        return lambda x: function(x) if np.all(x >= 0) else pytest.fail(f"called at {x}")

    total = {"type": "eq", "fun": inside(lambda x: x.sum() - 1)}
    result = minimize(
        inside(lambda x: distance(x)[0]), -np.ones(n), bounds=(0, None), constraints=total
    )
    assert result.success
    assert result.x == pytest.approx(np.maximum(goal(n) + result.multipliers / 2, 0), abs=1e-6)


@both_sizes
@pytest.mark.parametrize("name, limit, count", [("maxiter", 3, "nit"), ("maxfun", 6, "nfev")])
def test_budgets(n, name, limit, count):
    result = on_sphere(n, options={name: limit})
    assert (result.status, result[count]) == (1, limit)
    assert (result.fun, result.maxcv) == (rayleigh(result.x)[0], abs(result.x @ result.x - 1))
    assert on_sphere(n, options={"max_time": 0}).nfev == 1


@both_sizes
def test_tolerances_of_ones_own_end_it_sooner(n):
    loose = on_sphere(n, options={"gtol": 1e-2, "constraint_tolerance": 1e-3})
    assert loose.success and loose.nfev < on_sphere(n).nfev and loose.maxcv <= 1e-3
    assert np.abs(loose.jac - 2 * loose.multipliers * loose.x).max() <= 1e-2
    tight = on_sphere(n, tol=1e-10)
    assert tight.success and np.abs(tight.jac - 2 * tight.multipliers * tight.x).max() <= 1e-10


@both_sizes
def test_callbacks_and_progress(n, capsys):
    seen = []

    def watch(intermediate_result):
        seen.append(intermediate_result)
        if len(seen) == 4:
            raise StopIteration

    result = on_sphere(n, callback=watch, options={"disp": True, "return_all": True})
    assert (result.status, result.nit, len(result.allvecs)) == (99, 4, 5)
    assert all((r.fun, r.maxcv) == (rayleigh(r.x)[0], abs(r.x @ r.x - 1)) for r in seen)
    assert "violation" in capsys.readouterr().out.splitlines()[0]
    assert on_sphere(n, method="trust-constr", callback=lambda x, state: state.nit == 2).nit == 2


@both_sizes
@pytest.mark.parametrize("part", ["fun", "jac"])
def test_an_exception_carries_the_best_point(n, part):
    calls = iter(range(8))

    def failing(x):
        return UNIT_NORM[part](x) if next(calls) < 7 else 1 / 0

    with pytest.raises(ZeroDivisionError) as caught:
        minimize(rayleigh, np.ones(n), jac=True, constraints={**UNIT_NORM, part: failing})
    best = caught.value.cg_solver_result
    assert best.fun == rayleigh(best.x)[0] and best.maxcv < n - 1 and not best.success


@both_sizes
def test_a_checkpoint_resumes_and_a_result_starts_warm(n, tmp_path):
    whole, saving = on_sphere(n), {"checkpoint": tmp_path / "run"}
    first = on_sphere(n, options={**saving, "maxiter": whole.nit // 2})
    resumed = on_sphere(n, options=saving)
    assert resumed.success and first.nfev < resumed.nfev <= 1.4 * whole.nfev
    with pytest.raises(ValueError, match="another start"):
        minimize(rayleigh, goal(n), jac=True, constraints=UNIT_NORM, options=saving)
    for fun, constraints in [
        (distance, UNIT_NORM),
        (rayleigh, [UNIT_NORM] * 2),
        (rayleigh, BALLS["dense"]),
    ]:
        with pytest.raises(ValueError, match="another problem"):
            minimize(fun, np.ones(n), jac=True, constraints=constraints, options=saving)
    warm = {"warm_start": pickle.loads(pickle.dumps(whole))}
    again = minimize(rayleigh, 1.001 * whole.x, jac=True, constraints=UNIT_NORM, options=warm)
    assert again.success and again.nfev < 0.7 * whole.nfev


def test_matrices_and_complex_states():
    columns = {"type": "eq", "fun": lambda x: x.sum(0) - 1}
    result = minimize(lambda x: (x * x).sum(), np.zeros((4, 2)), constraints=columns)
    assert result.x == pytest.approx(np.full((4, 2), 0.25))
    H = np.array([[2, 1j], [-1j, 2]])
    norm = {"type": "eq", "fun": lambda z: np.vdot(z, z) - 1, "jac": lambda z: 2 * z}
    result = minimize(
        lambda z: (np.vdot(z, H @ z), 2 * H @ z), [1, 0.5j], jac=True, constraints=norm
    )
    assert result.success and H @ result.x == pytest.approx(result.x, abs=1e-6)


def test_a_sparse_jacobian_is_never_made_dense():
    n = 20_000
    pairs = sparse.csr_array(sparse.kron(sparse.eye_array(n // 2), np.ones((1, 2)), format="csr"))
    circles = NonlinearConstraint(lambda x: pairs @ x**2, 1, 1, lambda x: pairs * (2 * x))
    tracemalloc.start()
    result = minimize(distance, np.ones(n), jac=True, constraints=circles)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.success and peak < 50 * 8 * n
    assert result.x == pytest.approx(goal(n) / np.sqrt(pairs @ goal(n) ** 2).repeat(2), abs=1e-6)


def test_a_start_outside_a_constraints_domain_fails_and_names_it():
    result = minimize(
        distance, [1, 1], jac=True, constraints=[UNIT_NORM, {"type": "eq", "fun": lambda x: np.nan}]
    )
    assert result.status == 2 and "constraints[1] is NaN" in result.message


@pytest.mark.parametrize(
    "constraint, error, words",
    [
        (LinearConstraint([1, 1], 0, 1, keep_feasible=True), ValueError, "keep_feasible"),
        (LinearConstraint([1, 1, 1], 0, 1), ValueError, r"shape \(1, 3\)"),
        (LinearConstraint([1, 1], 2, 1), ValueError, "limits 2.0 and 1.0"),
        (NonlinearConstraint(np.sin, [0, 0, 0], 1), ValueError, "3 elements for 2"),
        (
            NonlinearConstraint(lambda x: x[[0, 1, 1]], 0, 1, lambda x: np.ones((2, 3))),
            ValueError,
            r"\(3, 2\)",
        ),
        ({"type": "le", "fun": np.sum}, ValueError, "'eq' or 'ineq'"),
        ({"type": "eq"}, TypeError, "callable"),
        ({"type": "eq", "fun": lambda x: None}, TypeError, "real numbers"),
        ({**UNIT_NORM, "jac": "exact"}, ValueError, "2-point"),
        (scipy.optimize.Bounds(0, 1), TypeError, "`bounds`"),
        (np.sum, TypeError, "LinearConstraint"),
    ],
)
def test_bad_constraints_are_refused(constraint, error, words):
    with pytest.raises(error, match=words):
        minimize(distance, [1, 1], jac=True, constraints=constraint)
