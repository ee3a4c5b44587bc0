"""One solver on the problems with constraints. Usage: constraint_race.py <solver>.

It prints a list of the `Entry` of src/race.rs. A call is a new x at which anything is evaluated.
There is a `value` only if x is feasible to 1e-5. It is the excess of f over the least value,
relative to max(1, |f|), where that is known, and otherwise f itself.
"""

import json
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.optimize
from scipy import sparse

from constraint_models import LARGE, Problem, simplex, sphere
from hock_schittkowski import PUBLISHED

MOST_SECONDS = 20
FEASIBLE = 1e-5


def ours(*problem: Any, **rest: Any) -> Any:
    import cg_solver

    return cg_solver.minimize(*problem, **rest)


def scipys(method: str) -> Callable[..., Any]:
    settings = {"method": method, "tol": 1e-9, "options": {"maxiter": 5000}}
    return lambda *problem, **rest: scipy.optimize.minimize(*problem, **rest, **settings)


def ipopt(fun: Any, x0: Any, jac: bool, bounds: Any, constraints: list[Any]) -> Any:
    """Through IPOPT's own interface, which spares the conversions of `minimize_ipopt`."""
    import cyipopt

    first = [part.jac(x0) for part in constraints]
    is_sparse = sparse.issparse(first[0])
    counts = [matrix.shape[0] for matrix in first]
    places = sparse.vstack(first).tocoo().coords if is_sparse else None

    class Callbacks:
        def objective(self, x: Any) -> Any:
            return fun(x)[0]

        def gradient(self, x: Any) -> Any:
            return fun(x)[1]

        def constraints(self, x: Any) -> Any:
            return np.concatenate([part.fun(x) for part in constraints])

        def jacobian(self, x: Any) -> Any:
            return np.concatenate(
                [part.jac(x).data if is_sparse else part.jac(x).ravel() for part in constraints]
            )

        def jacobianstructure(self) -> Any:
            return places or np.indices((sum(counts), len(x0))).reshape(2, -1)

    upper = np.repeat([part.ub for part in constraints], counts)
    problem = cyipopt.Problem(
        len(x0), len(upper), Callbacks(), bounds.lb, bounds.ub, np.zeros(len(upper)), upper
    )
    for option in [("print_level", 0), ("sb", "yes"), ("max_iter", 5000)]:
        problem.add_option(*option)
    x, report = problem.solve(x0)
    return scipy.optimize.OptimizeResult(x=x, success=report["status"] in (0, 1))


SOLVERS = {
    "ours": ours,
    "slsqp": scipys("SLSQP"),
    "trust-constr": scipys("trust-constr"),
    "ipopt": ipopt,
}


def entry(
    solver: str, kind: str, problem: Problem, rng: np.random.Generator | None = None
) -> dict[str, Any]:
    """With `rng`, f, each variable and each row are given in random units."""
    n, m = len(problem.x0), len(problem.evaluate(problem.x0)[2])
    calls, latest = 0, (np.empty(0), problem.evaluate(problem.x0))
    f_unit: Any = 1.0
    x_unit = c_unit = f_unit
    if rng:
        f_unit, x_unit, c_unit = (10 ** rng.uniform(-4, 4, size) for size in (None, n, m))

    def at(x: Any) -> Any:
        nonlocal calls, latest
        if not np.array_equal(x, latest[0]):
            if time.process_time() > began + MOST_SECONDS:
                raise TimeoutError
            f, g, c, A = problem.evaluate(x / x_unit if rng else x)
            if rng:
                f, g, c, A = (
                    f_unit * f,
                    f_unit * g / x_unit,
                    c_unit * c,
                    c_unit[:, None] * A / x_unit,
                )
            calls, latest = calls + 1, (x.copy(), (f, g, c, A))
        return latest[1]

    def part(rows: slice, upper: float) -> Any:
        def jac(x: Any) -> Any:
            A = at(x)[3] if rows == slice(0, m) else at(x)[3][rows]
            return A.toarray() if solver == "slsqp" and sparse.issparse(A) else A

        return scipy.optimize.NonlinearConstraint(lambda x: at(x)[2][rows], 0, upper, jac)

    kinds = [(slice(0, problem.equalities), 0.0), (slice(problem.equalities, m), np.inf)]
    constraints = [part(rows, upper) for rows, upper in kinds if rows.start < rows.stop]
    bounds = scipy.optimize.Bounds(*(np.broadcast_to(side, n) * x_unit for side in problem.box))
    began = time.process_time()
    try:
        result = SOLVERS[solver](
            lambda x: at(x)[:2],
            problem.x0 * x_unit,
            jac=True,
            bounds=bounds,
            constraints=constraints,
        )
    except (TimeoutError, ValueError):
        result = None
    report: dict[str, Any] = {
        "kind": kind,
        "n": n,
        "calls": calls,
        "success": False,
        "seconds": time.process_time() - began,
    }
    if result is None:
        return report
    f, _, c, _ = problem.evaluate(result.x / x_unit)
    if np.isfinite(f) and np.all(c >= -FEASIBLE) and np.all(c[: problem.equalities] <= FEASIBLE):
        lowest = problem.lowest
        report["value"] = f if lowest is None else (f - lowest) / max(1, abs(lowest))
    return {**report, "success": bool(result.success)}


def main() -> None:
    warnings.simplefilter("ignore")
    solver, rng = sys.argv[1], np.random.default_rng
    entries = [entry(solver, "published", problem) for problem in PUBLISHED.values()]
    entries += [
        entry(solver, "units", problem, rng(k)) for k, problem in enumerate(PUBLISHED.values())
    ]
    entries += [entry(solver, model.__name__, model(rng(0))) for model in LARGE]
    growing = [(model, n) for model in (sphere, simplex) for n in (1000, 1_000_000)]
    alone = [
        entry(solver, m.__name__, m(rng(0), n)) if solver == "ours" else None for m, n in growing
    ]
    print(json.dumps([*entries, *alone]))


if __name__ == "__main__":
    main()
