"""SciPy's older functions, beside SciPy's own and under statsmodels."""

import inspect

import numpy as np
import pytest
import scipy.optimize
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from objectives import START, Recorded, rosen_pair
from scipy.optimize import rosen, rosen_der

import cg_solver

NAMES = ["fmin_l_bfgs_b", "fmin_cg", "fmin_bfgs"]
UNBOUNDED = [cg_solver.fmin_cg, cg_solver.fmin_bfgs]


@pytest.mark.parametrize("name", NAMES)
def test_the_signature_is_scipys(name):
    def parameters(module):
        # SciPy 1.18 has dropped these two from `fmin_l_bfgs_b`, but callers still give them.
        dropped = ("iprint", "disp") if name == "fmin_l_bfgs_b" else ()
        given = inspect.signature(getattr(module, name)).parameters.values()
        return [(p.name, p.default) for p in given if p.name not in dropped]

    assert parameters(cg_solver) == parameters(scipy.optimize)


@pytest.mark.parametrize(
    "call",
    [
        {"func": lambda x, a: (a * rosen(x), a * rosen_der(x))},
        {"func": lambda x, a: a * rosen(x), "fprime": lambda x, a: a * rosen_der(x)},
        {"func": lambda x, a: a * rosen(x), "approx_grad": True},
    ],
)
def test_l_bfgs_b_returns_what_scipy_does(call):
    call = {**call, "x0": [START], "args": (2,), "bounds": [(None, 0.5), (None, None)]}
    theirs = scipy.optimize.fmin_l_bfgs_b(**call)
    func = Recorded(call.pop("func"))
    x, value, info = cg_solver.fmin_l_bfgs_b(func, **call)
    assert_allclose([*x, value], [*theirs[0], theirs[1]], atol=1e-4)
    assert_allclose(info["grad"], theirs[2]["grad"], atol=1e-2)
    assert list(info) == list(theirs[2])
    assert (info["warnflag"], info["funcalls"]) == (0, func.calls)


def test_l_bfgs_b_takes_its_limits():
    def info(**keywords):
        return cg_solver.fmin_l_bfgs_b(rosen_pair, np.zeros(20), **keywords)[2]

    assert (info(maxiter=3)["warnflag"], info(maxiter=3)["nit"]) == (1, 3)
    assert (info(maxfun=7)["warnflag"], info(maxfun=7)["funcalls"]) == (1, 7)
    assert info(callback=Recorded(len, StopIteration, at=2))["warnflag"] == 2
    assert "ftol" in info(factr=1e12)["task"]
    assert np.abs(info(factr=0, pgtol=1e-9)["grad"]).max() <= 1e-9
    assert info(m=1)["funcalls"] != info()["funcalls"]


@pytest.mark.parametrize("retall", [False, True])
@pytest.mark.parametrize("full_output", [False, True])
@pytest.mark.parametrize("fprime", [rosen_der, None])
@pytest.mark.parametrize("name", ["fmin_cg", "fmin_bfgs"])
def test_the_others_return_what_scipy_does(name, fprime, full_output, retall):
    def returned(module):
        call = {"full_output": full_output, "retall": retall, "disp": False}
        values = getattr(module, name)(rosen, START, fprime, **call)
        return values if isinstance(values, tuple) else (values,)

    def forms(values):
        return [list if isinstance(value, list) else np.shape(value) for value in values]

    ours = returned(cg_solver)
    assert forms(ours) == forms(returned(scipy.optimize))
    assert_allclose(ours[0], 1, atol=1e-4)
    if full_output:
        assert ours[1] == rosen(ours[0]) and ours[-1 - retall] == 0
    if retall:
        assert_array_equal(ours[-1][0], START)


@pytest.mark.parametrize("fmin", UNBOUNDED)
def test_flags_and_words_of_failure(fmin, capsys):
    with pytest.warns(cg_solver.OptimizeWarning, match="maxiter"):
        assert fmin(rosen, START, rosen_der, maxiter=2, full_output=True)[-1] == 1
    assert "2 iterations" in capsys.readouterr().out
    quiet = {"full_output": True, "disp": False}
    assert fmin(rosen, START, lambda x: -rosen_der(x), **quiet)[-1] == 2
    assert fmin(lambda x: np.nan, START, rosen_der, **quiet)[-1] == 3
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize(("fmin", "method"), list(zip(UNBOUNDED, ["CG", "BFGS"])))
def test_scipys_default_constants_leave_the_method_as_it_is(fmin, method):
    result = cg_solver.minimize(rosen, START, method=method)
    assert result.success
    assert_array_equal(fmin(rosen, START, disp=False), result.x)
    assert not np.array_equal(fmin(rosen, START, disp=False, c2=0.1), result.x)


def test_bfgs_takes_a_first_inverse_hessian_and_xrtol():
    hessian = scipy.linalg.hilbert(5)
    calls = Recorded(len)
    x = cg_solver.fmin_bfgs(
        lambda x: 0.5 * x @ hessian @ x,
        np.ones(5),
        hessian.dot,
        hess_inv0=scipy.linalg.invhilbert(5),
        callback=calls,
        disp=False,
    )
    assert np.abs(x).max() < 1e-6 and calls.calls == 1
    with pytest.raises(ValueError, match="positive definite"):
        cg_solver.fmin_bfgs(rosen, START, hess_inv0=-np.eye(2))
    first = cg_solver.minimize(rosen, START, jac=rosen_der)
    options = {"hess_inv0": first.hess_inv}
    near = cg_solver.minimize(rosen, [1.001, 1], jac=rosen_der, tol=1e-6, options=options)
    assert near.success and near.nit <= 3

    call = {"gtol": 0, "xrtol": 1e-3, "full_output": True, "retall": True, "disp": False}
    *_, flag, path = cg_solver.fmin_bfgs(rosen, START, rosen_der, **call)
    lengths = np.linalg.norm(np.diff(path, axis=0), axis=1) / np.linalg.norm(path[1:], axis=1)
    assert flag == 0 and lengths[-1] <= 1.01e-3 and lengths[:-1].min() > 1e-3


@pytest.fixture
def in_scipys_place(monkeypatch):
    """The names of those that were called."""
    called = []
    for name in NAMES:

        def ours(*args, name=name, **keywords):
            called.append(name)
            return getattr(cg_solver, name)(*args, **keywords)

        monkeypatch.setattr(scipy.optimize, name, ours)
    return called


@pytest.mark.parametrize(("method", "name"), list(zip(["lbfgs", "cg", "bfgs"], NAMES)))
@pytest.mark.parametrize(("model", "data"), [(sm.Logit, "spector"), (sm.Poisson, "randhie")])
def test_statsmodels_fit(in_scipys_place, model, data, method, name):
    table = getattr(sm.datasets, data).load()
    model = model(table.endog, sm.add_constant(table.exog))
    newton = model.fit(disp=False)
    ours = model.fit(method=method, maxiter=200, disp=False)
    assert in_scipys_place == [name] and ours.mle_retvals["converged"]
    assert_allclose(ours.llf, newton.llf, rtol=1e-6)
    assert np.all(np.abs(ours.params - newton.params) < 0.1 * newton.bse)


def test_statsmodels_fit_by_differences(in_scipys_place, monkeypatch):
    sunspots = sm.datasets.sunspots.load().endog.to_numpy()
    model = sm.tsa.SARIMAX(sunspots, order=(2, 0, 1), trend="c")
    ours = model.fit(disp=False)
    assert in_scipys_place == ["fmin_l_bfgs_b"] and ours.mle_retvals["converged"]
    monkeypatch.undo()
    assert ours.llf > model.fit(disp=False).llf - 1e-3


@pytest.mark.parametrize("args", [np.array([3.0, 4.0]), [3.0, 4.0], range(3, 5)])
@pytest.mark.parametrize("name", ["fmin_bfgs", "fmin_cg", "fmin_l_bfgs_b"])
def test_any_sequence_of_args_is_unpacked_as_by_scipy(name, args):
    def distance(x, *centre):
        return sum(np.sum((x[i] - c) ** 2) for i, c in enumerate(centre))

    bounded = name == "fmin_l_bfgs_b"
    keywords = {"approx_grad": True} if bounded else {"disp": False}
    for module in (scipy.optimize, cg_solver):
        found = getattr(module, name)(distance, [-1.2, 1.0], args=args, **keywords)
        assert np.allclose(found[0] if bounded else found, [3, 4], atol=1e-4)
