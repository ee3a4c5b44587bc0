"""SciPy's older functions, which statsmodels and much other code call."""

import math
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._bounds import BoundsLike
from ._convert import Vector, real_array
from ._functions import Function
from ._minimize import minimize
from ._progress import print_summary
from ._result import OptimizeResult, Status, warn

_ROOT_EPSILON = math.sqrt(sys.float_info.epsilon)
_GTOL = 1e-5
_FACTR = 1e7
_NOT_FINITE = 3


def fmin_l_bfgs_b(
    func: Function,
    x0: ArrayLike,
    fprime: Function | None = None,
    args: object = (),
    approx_grad: int = 0,
    bounds: BoundsLike | None = None,
    m: int = 10,
    factr: float = _FACTR,
    pgtol: float = _GTOL,
    epsilon: ArrayLike | None = 1e-8,
    iprint: int = -1,
    maxfun: int = 15000,
    maxiter: int | None = 15000,
    disp: int | None = None,
    callback: Function | None = None,
    maxls: int = 20,
) -> tuple[Vector, float, dict[str, Any]]:
    """`minimize` with "L-BFGS-B", called as `scipy.optimize.fmin_l_bfgs_b`.

    `func` returns f and the gradient, unless you give `fprime` or set `approx_grad`. The result is
    x, f, and a dict with `grad`, `task`, `funcalls`, `nit` and `warnflag`. `warnflag` is 0 for
    success, 1 if `maxiter` or `maxfun` was reached, and 2 for any other ending.

    >>> import cg_solver
    >>> x, f, info = cg_solver.fmin_l_bfgs_b(lambda x: (x @ x, 2 * x), [3], bounds=[(1, 9)])
    >>> x, f, info["warnflag"]
    (array([1.]), 1.0, 0)
    """
    options = {
        "maxcor": m,
        "ftol": None if factr == _FACTR else factr * sys.float_info.epsilon,
        **_if_changed({"gtol": pgtol}, {"gtol": _GTOL}),
        "iprint": iprint,
        "disp": disp,
        "maxfun": maxfun,
        "maxiter": maxiter,
        "maxls": maxls,
        **_if_changed({"eps": epsilon}, {"eps": 1e-8}),
    }
    jac = None if approx_grad else True if fprime is None else fprime
    result = _minimize(func, x0, args, "L-BFGS-B", jac, bounds, callback, options)
    info = {
        "grad": result.jac,
        "task": result.message,
        "funcalls": result.nfev,
        "nit": result.nit,
        "warnflag": _flag(result),
    }
    return result.x, result.fun, info


def fmin_cg(
    f: Function,
    x0: ArrayLike,
    fprime: Function | None = None,
    args: object = (),
    gtol: float = _GTOL,
    norm: float = math.inf,
    epsilon: ArrayLike | None = _ROOT_EPSILON,
    maxiter: int | None = None,
    full_output: int = 0,
    disp: int = 1,
    retall: int = 0,
    callback: Function | None = None,
    c1: float = 1e-4,
    c2: float = 0.4,
) -> Any:
    """`minimize` with "CG", called as `scipy.optimize.fmin_cg`.

    It returns x, or ``(x, f, func_calls, grad_calls, warnflag)`` if `full_output` is set. `retall`
    appends the list of iterates. `warnflag` is 0 for success, 1 if `maxiter` was reached, 2 if no
    further progress was possible, and 3 if x, f or the gradient is not finite at the start. `disp`
    prints a summary, and warns if the run failed.

    >>> import cg_solver
    >>> cg_solver.fmin_cg(lambda x: (x[0] - 2) ** 2, [0], disp=False).round(4)
    array([2.])
    """
    options = {
        **_if_changed({"gtol": gtol}, {"gtol": _GTOL}),
        "norm": norm,
        "maxiter": maxiter,
        "return_all": retall,
        **_if_changed({"eps": epsilon}, {"eps": _ROOT_EPSILON}),
        **_if_changed({"c1": c1, "c2": c2}, {"c1": 1e-4, "c2": 0.4}),
    }
    result = _minimize(f, x0, args, "CG", fprime, None, callback, options)
    return _returns(result, ("fun", "nfev", "njev"), full_output, disp)


def fmin_bfgs(
    f: Function,
    x0: ArrayLike,
    fprime: Function | None = None,
    args: object = (),
    gtol: float = _GTOL,
    norm: float = math.inf,
    epsilon: ArrayLike | None = _ROOT_EPSILON,
    maxiter: int | None = None,
    full_output: int = 0,
    disp: int = 1,
    retall: int = 0,
    callback: Function | None = None,
    xrtol: float = 0,
    c1: float = 1e-4,
    c2: float = 0.9,
    hess_inv0: ArrayLike | None = None,
) -> Any:
    """`minimize` with "BFGS", called as `scipy.optimize.fmin_bfgs`.

    It returns x, or with `full_output` ``(x, f, gradient, hess_inv, func_calls, grad_calls,
    warnflag)``. `retall`, `warnflag` and `disp` are as in `fmin_cg`.

    >>> import cg_solver
    >>> cg_solver.fmin_bfgs(lambda x: (x[0] - 2) ** 2, [0], disp=False).round(4)
    array([2.])
    """
    options = {
        **_if_changed({"gtol": gtol}, {"gtol": _GTOL}),
        "norm": norm,
        "maxiter": maxiter,
        "return_all": retall,
        "xrtol": xrtol,
        "hess_inv0": hess_inv0,
        **_if_changed({"eps": epsilon}, {"eps": _ROOT_EPSILON}),
        **_if_changed({"c1": c1, "c2": c2}, {"c1": 1e-4, "c2": 0.9}),
    }
    result = _minimize(f, x0, args, "BFGS", fprime, None, callback, options)
    return _returns(result, ("fun", "jac", "hess_inv", "nfev", "njev"), full_output, disp)


def _if_changed(given: dict[str, Any], defaults: Mapping[str, float]) -> dict[str, Any]:
    """Ignores options left at SciPy's defaults, which are tuned for SciPy's own algorithms."""
    same = all(np.array_equal(given[name], default) for name, default in defaults.items())
    return {} if same else given


def _minimize(
    fun: Function,
    x0: ArrayLike,
    args: object,
    method: str,
    jac: Function | bool | None,
    bounds: BoundsLike | None,
    callback: Function | None,
    options: Mapping[str, Any],
) -> OptimizeResult:
    """Unlike SciPy's `minimize`, these functions flatten the start and unpack any iterable `args`."""
    extra = tuple(args) if np.iterable(args) else args
    start = real_array(x0, "x0").ravel()
    return minimize(
        fun, start, extra, method, jac, bounds=bounds, callback=callback, options=options
    )


def _flag(result: OptimizeResult) -> int:
    return int(min(result.status, Status.NO_PROGRESS))


def _returns(result: OptimizeResult, fields: tuple[str, ...], full_output: int, disp: int) -> Any:
    if disp:
        print_summary(result)
        if not result.success:
            warn(result.message)
    finite = math.isfinite(result.fun) and np.isfinite(result.jac).all()
    values = [result.x]
    if full_output:
        values += [*(result[name] for name in fields), _flag(result) if finite else _NOT_FINITE]
    if "allvecs" in result:
        values.append(result.allvecs)
    return result.x if len(values) == 1 else tuple(values)
