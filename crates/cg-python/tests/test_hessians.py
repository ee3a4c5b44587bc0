"""`hess`, `hessp` and `hess_sparsity`."""

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose
from safetensors.numpy import load_file
from scipy import sparse
from scipy.optimize import rosen, rosen_der, rosen_hess
from scipy.sparse.linalg import aslinearoperator, spsolve

from cg_solver import minimize, scipy_method

N = 1000
BENDS = sparse.diags([1.0, -2.0, 1.0], [0, 1, 2], (N - 2, N), format="csr")
HESSIAN = sparse.csr_matrix(sparse.eye(N) + 1e6 * BENDS.T @ BENDS)
DATA = np.sin(np.linspace(0, 9, N)) + np.random.default_rng(0).normal(size=N)
SMOOTH = spsolve(HESSIAN, DATA)


def smoother(x):
    bend, miss = BENDS @ x.ravel(), x.ravel() - DATA
    return miss @ miss / 2 + 5e5 * bend @ bend, (miss + 1e6 * (BENDS.T @ bend)).reshape(x.shape)


def solve(start=None, **more):
    return minimize(smoother, np.zeros(N) if start is None else start, jac=True, **more)


def assert_solved(result, most_calls):
    assert result.success
    assert result.nfev <= most_calls
    assert_allclose(result.x.ravel(), SMOOTH, atol=1e-5)


def test_the_default_finds_the_pattern_unless_it_is_told_not_to():
    assert_solved(solve(), 58)
    assert not solve(options={"hess_sparsity": False, "maxfun": 1000}).success


@pytest.mark.parametrize("method", [None, "CG", "L-BFGS-B"])
def test_the_pattern_is_sought_at_once(method):
    assert_solved(solve(method=method, options={"hess_sparsity": True}), 38)
    assert_solved(solve(method=method, hess="2-point"), 38)


@pytest.mark.parametrize(
    "form",
    [sparse.csr_matrix, sparse.coo_array, sparse.dia_array, sparse.tril, lambda h: h.toarray()],
)
def test_a_hessian_or_its_pattern_in_any_form(form):
    matrix = form(HESSIAN)
    result = solve(hess=lambda x: matrix)
    assert_solved(result, 14)
    assert result.nhev == 1
    assert_solved(solve(options={"hess_sparsity": matrix != 0}), 22)


def test_hess_gets_the_arguments_and_the_shape_of_x():
    def hess(x, scale):
        assert (x.shape, scale) == ((10, 100), 2.0)
        return HESSIAN

    assert_solved(
        minimize(lambda x, _: smoother(x), np.zeros((10, 100)), 2.0, jac=True, hess=hess), 14
    )


def test_a_small_dense_hessian_through_scipy_and_without_a_gradient():
    start = [-1.2, 1.0, -1.2]
    for jac in (rosen_der, None):
        result = scipy.optimize.minimize(
            rosen, start, jac=jac, hess=rosen_hess, method=scipy_method
        )
        assert result.success
        assert_allclose(result.x, 1, atol=1e-4)
    one = minimize(lambda x: np.cosh(x[0]), 3.0, jac=np.sinh, hess=lambda x: np.cosh(x[0]))
    assert_allclose(one.x, 0, atol=1e-6)


def test_bounds_agree_with_a_solver_of_least_squares():
    result = solve(bounds=[(0, 0.5)] * N)
    stacked = sparse.vstack([sparse.eye(N), 1e3 * BENDS]).toarray()
    held = (result.x == 0) | (result.x == 0.5)
    target = np.r_[DATA, np.zeros(N - 2)] - stacked[:, held] @ result.x[held]
    assert result.success
    assert result.nfev <= 58
    assert_allclose(result.x[~held], np.linalg.lstsq(stacked[:, ~held], target)[0], atol=1e-5)
    assert np.all(np.where(result.x == 0, result.jac, -result.jac)[held] > -1e-5)


def test_with_constraints_the_pattern_is_used_and_hess_is_not():
    row = np.eye(N)[N // 2]
    pin = scipy.optimize.LinearConstraint(row, 2, 2)
    response = spsolve(HESSIAN, row)
    exact = SMOOTH + response * (2 - SMOOTH @ row) / (response @ row)
    for how, most in [({"options": {"hess_sparsity": HESSIAN}}, 84), ({"hess": "2-point"}, 100)]:
        result = solve(constraints=pin, **how)
        assert result.success and result.nfev <= most
        assert_allclose(result.x, exact, atol=1e-5)
    with pytest.warns(scipy.optimize.OptimizeWarning, match="not used with constraints"):
        result = solve(constraints=pin, hess=pytest.fail, options={"maxfun": 1000})
    assert result.status == 1


def test_a_checkpoint_file_holds_the_pattern(tmp_path):
    whole = solve()
    options = {"checkpoint": tmp_path / "run"}
    solve(options={**options, "maxiter": whole.nit - 1})
    saved = {(int(i), int(j)) for i, j in load_file(tmp_path / "run")["hessian_pattern"]}
    assert saved == set(zip(*sparse.tril(HESSIAN, -1).nonzero(), strict=True))
    assert_solved(solve(options=options), whole.nfev)
    assert_solved(solve(options={"warm_start": whole}), 22)


@pytest.mark.parametrize(
    ("more", "error", "words"),
    [
        ({"hess": lambda x: np.eye(3)}, ValueError, r"`hess` returned has the shape \(3, 3\)"),
        ({"hess": lambda x: sparse.eye(N, N + 1)}, ValueError, r"must have \(1000, 1000\)"),
        ({"hess": lambda x: None}, TypeError, "must be made of real numbers"),
        ({"hess": HESSIAN}, TypeError, "hess must be a function"),
        ({"hess": lambda x: 1 / 0}, ZeroDivisionError, "division"),
        ({"options": {"hess_sparsity": np.ones(N)}}, ValueError, "hess_sparsity has the shape"),
        ({"options": {"hess_sparsity": "yes"}}, TypeError, "hess_sparsity must be made of"),
    ],
)
def test_bad_input_is_refused(more, error, words):
    with pytest.raises(error, match=words):
        solve(**more)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"hessp": pytest.fail}, "hessp is not used"),
        ({"hess": scipy.optimize.BFGS()}, "its own quasi-Newton updates"),
        ({"hess": lambda x: aslinearoperator(np.eye(2))}, "it returns an operator"),
        ({"hess": pytest.fail, "method": "BFGS"}, "hess is not used, since only the methods"),
        (
            {"hess": pytest.fail, "options": {"precondition": lambda g: g}},
            "a preconditioner was given",
        ),
        (
            {"options": {"hess_sparsity": True}, "jac": None},
            "hess_sparsity is not used, since the Hessian can",
        ),
    ],
)
def test_what_is_not_used_gets_a_warning(more, words):
    with pytest.warns(scipy.optimize.OptimizeWarning, match=words):
        result = minimize(rosen, [-1.2, 1], **{"jac": rosen_der, **more})
    assert_allclose(result.x, 1, atol=1e-4)
