"""`covariance` and a measured `hess_inv`, against statsmodels and closed forms."""

import pickle

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal

import cg_solver


def regression(name):
    """A model on raw columns, as statsmodels ships them."""
    kind, data = {
        "logit": (sm.Logit, sm.datasets.spector),
        "probit": (sm.Probit, sm.datasets.spector),
        "affairs": (sm.Logit, sm.datasets.fair),
        "poisson": (sm.Poisson, sm.datasets.cpunish),
    }[name]
    loaded = data.load()
    outcome = np.asarray(loaded.endog, float)
    columns = sm.add_constant(np.asarray(loaded.exog, float))
    return kind(outcome if kind is sm.Poisson else 1.0 * (outcome > 0), columns)


@pytest.mark.parametrize("has_gradient", [True, False])
@pytest.mark.parametrize("name", ["logit", "probit", "affairs", "poisson"])
def test_it_agrees_with_statsmodels(name, has_gradient):
    model = regression(name)
    exact = model.fit(disp=False, maxiter=100)
    fun, jac = (lambda w: -model.loglike(w)), (lambda w: -model.score(w)) if has_gradient else None
    found = cg_solver.covariance(fun, exact.params, jac=jac)
    assert found.reliable and found.undetermined == found.on_bounds == []
    assert_allclose(found.errors, exact.bse, rtol=2e-3)
    scale = np.outer(exact.bse, exact.bse)
    for correlation in (found.matrix / scale, found.correlation):
        assert_allclose(correlation, exact.cov_params() / scale, atol=4e-3)

    from_the_answer = cg_solver.minimize(fun, exact.params, jac=jac)
    assert from_the_answer.checked
    assert_allclose(np.sqrt(np.diag(from_the_answer.hess_inv)), exact.bse, rtol=0.01)


def test_longleys_collinear_columns():
    data = sm.datasets.longley.load()
    columns, y = sm.add_constant(np.asarray(data.exog)), np.asarray(data.endog)
    exact = sm.OLS(y, columns).fit()
    found = cg_solver.covariance(
        lambda w, y: np.sum((columns @ w - y) ** 2), exact.params, (y,), errordef=exact.scale
    )
    assert_allclose(found.errors, exact.bse, rtol=2e-3)


def test_it_names_the_variables_and_prints_a_table():
    calls = []

    def fun(x):
        calls.append(x.copy())
        a, b, c, d = x.ravel()
        return (a + b) ** 2 + c + d**2 / 8, [[2 * (a + b)] * 2, [1, d / 4]]

    bounds = [(None, None), (None, None), (0, 1), (-9, 9)]
    found = cg_solver.covariance(fun, [[1, -1], [0, 0]], jac=True, bounds=bounds)
    assert (found.undetermined, found.on_bounds, found.nfev) == ([0, 1], [2], len(calls))
    assert_allclose(found.errors, [[np.inf, np.inf], [0, 2]], rtol=1e-4)
    assert min(x[1, 0] for x in calls) == 0
    lines = str(found).splitlines()
    assert "undetermined" in lines[1] and "bound" in lines[3] and "2.000e0" in lines[4]
    assert_array_equal(pickle.loads(pickle.dumps(found)).matrix, found.matrix)


def test_a_saddle_raises():
    with pytest.raises(ValueError, match="not a minimum"):
        cg_solver.covariance(lambda x: x[0] ** 2 - x[1] ** 2, [0, 0])


def test_noise_is_reported():
    rng = np.random.default_rng(0)
    with pytest.warns(cg_solver.OptimizeWarning, match="too noisy"):
        found = cg_solver.covariance(lambda x: np.cosh(x).sum() + 0.05 * rng.normal(), [0, 0])
    assert not found.reliable and found.uncertainty > 0.01 and "too noisy" in str(found)


@pytest.mark.parametrize(
    ("n", "errordef", "words"), [(10**6, 0.5, "too large"), (2, -1, "errordef = -1")]
)
def test_bad_input_is_refused_before_any_call(n, errordef, words):
    with pytest.raises(ValueError, match=words):
        cg_solver.covariance(pytest.fail, np.zeros(n), errordef=errordef)


def test_an_exception_ends_it_at_once():
    values = iter([0.0, 1e-9, 1e-9])
    with pytest.raises(StopIteration):
        cg_solver.covariance(lambda x: next(values), np.ones(300))
