"""One solver on the everyday fits, with no options. Usage: fit_race.py <solver> [<model>...].

It prints a list of the `Entry` of src/race.rs.
"""

import json
import sys
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import iminuit
import numpy as np
import scipy.optimize

from fit_models import MODELS, Fit

SEEDS, BUDGET = 8, 60_000

Ending = tuple[Any, bool]
Solver = Callable[[Any, Fit], Ending]


def through(minimize: Any, fun: Any, fit: Fit) -> Ending:
    """Calls a function with SciPy's signature."""
    result = minimize(fun, fit.start, jac=fit.jac, bounds=fit.bounds)
    return result.x, bool(result.success)


def ours(fun: Any, fit: Fit) -> Ending:
    import cg_solver

    return through(cg_solver.minimize, fun, fit)


def migrad(strategy: int, tolerance: float, fun: Any, fit: Fit) -> Ending:
    """MINUIT asks for f and the gradient apart, so a function that gives both is called once."""
    last: dict[bytes, Any] = {}

    def both(x: Any) -> Any:
        if x.tobytes() not in last:
            last.clear()
            last[x.tobytes()] = fun(x)
        return last[x.tobytes()]

    combined = (lambda x: both(x)[0]), (lambda x: both(x)[1])
    value, gradient = combined if fit.jac is True else (fun, fit.jac)
    minuit = iminuit.Minuit(value, np.array(fit.start, float), grad=gradient)
    minuit.strategy, minuit.tol = strategy, tolerance
    if fit.bounds:
        minuit.limits = fit.bounds
    minuit.migrad()
    return np.array(minuit.values), minuit.valid


SOLVERS: dict[str, Solver] = {
    "ours": ours,
    "scipy": partial(through, partial(scipy.optimize.minimize, method="L-BFGS-B")),
    # Of strategies 0 to 2 and tolerances from 0.1 to 1e-5, this gives the most correct successes.
    "minuit": partial(migrad, 0, 1e-3),
}


def attempt(solver: Solver, fit: Fit) -> tuple[Any, bool, int]:
    """x, success and calls. A run that raises, or reaches the budget, fails at its start."""
    calls = 0

    def counted(x: Any) -> Any:
        nonlocal calls
        calls += 1
        if calls >= BUDGET:
            raise TimeoutError
        return fit.fun(x)

    try:
        x, success = solver(counted, fit)
    except (TimeoutError, ArithmeticError, np.linalg.LinAlgError):
        x, success = fit.start, False
    return x, success, calls


def entry(solver: str, model: str, fit: Fit) -> dict[str, Any]:
    x, success, calls = attempt(SOLVERS[solver], fit)
    polished = scipy.optimize.minimize(
        fit.value, x, method="Nelder-Mead", bounds=fit.bounds, options={"maxfev": 400}
    )
    values = {"value": fit.value(x), "lowest": min(fit.lowest, fit.value(x), polished.fun)}
    finite = {name: value for name, value in values.items() if np.isfinite(value)}
    return {"kind": model, "n": len(fit.start), "calls": calls, "success": success, **finite}


def main() -> None:
    solver, *chosen = sys.argv[1:]
    warnings.simplefilter("ignore")
    entries = [
        entry(solver, model, MODELS[model](np.random.default_rng(seed)))
        for model in chosen or MODELS
        for seed in range(SEEDS)
    ]
    print(json.dumps(entries))


if __name__ == "__main__":
    main()
