"""One solver's calls on the workloads. Usage: workload_race.py <solver> [<kind>...].

It prints a list of the `Entry` of src/race.rs, with null where the solver does not enter.
"""

import json
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import scipy.optimize

from first_pass import Ended, Watched
from workloads import KINDS, Workload

SEEDS, BUDGET = 4, 3000
# A workload with no tolerance is judged by the lowest f in this many calls.
FIXED_CALLS = 2000
# An iteration of SciPy's BFGS multiplies n-by-n matrices.
LARGEST_FOR_SCIPY_BFGS = 200
# Without these, L-BFGS-B stops short of the tolerance.
TO_THE_END: dict[str, Any] = {"ftol": 0, "maxls": 50}


def through(minimize: Any, method: str | None, fun: Any, start: Any, box: Any, **more: Any) -> None:
    """Calls a function with SciPy's signature, with its own test off."""
    bounds = scipy.optimize.Bounds(*box) if box else None
    options = {"gtol": 0, "maxiter": BUDGET, **more}
    with suppress(Ended):
        minimize(fun, start, jac=True, bounds=bounds, method=method, options=options)


def ours(method: str | None, objective: Watched, start: Any) -> None:
    # The interpreter that has PETSc need not have our package, nor the other way round.
    import cg_solver

    through(cg_solver.minimize, method, objective, start, objective.box)


def plain_scipy(method: str, objective: Watched, start: Any, **more: Any) -> None:
    through(scipy.optimize.minimize, method, objective, start, objective.box, **more)


def tuned_l_bfgs_b(objective: Watched, start: Any) -> None:
    options = {"maxcor": 100, **TO_THE_END}
    through(scipy.optimize.minimize, "L-BFGS-B", objective.walled, start, objective.box, **options)


def bqnls(pairs: int, objective: Watched, start: Any) -> None:
    import tao

    tao.run(objective, start, pairs)


SOLVERS: dict[str, Callable[[Watched, Any], None]] = {
    "costly-objective": partial(ours, None),
    "default": partial(ours, "CG"),
    "full-memory": partial(ours, "BFGS"),
    "scipy-l-bfgs-b": partial(plain_scipy, "L-BFGS-B", **TO_THE_END),
    "scipy-l-bfgs-b-100": tuned_l_bfgs_b,
    "scipy-bfgs": partial(plain_scipy, "BFGS"),
    "tao-bqnls": partial(bqnls, 11),
    "tao-bqnls-100": partial(bqnls, 100),
}


def entry(solver: str, kind: str, work: Workload) -> dict[str, Any] | None:
    """A run that ends short of the tolerance costs the whole budget."""
    if solver == "scipy-bfgs" and (work.box or work.start.size > LARGEST_FOR_SCIPY_BFGS):
        return None
    budget = BUDGET if work.tolerance else FIXED_CALLS
    watched = Watched(work.fun, work.box, work.tolerance or 0.0, budget)
    SOLVERS[solver](watched, work.start)
    return {
        "kind": kind,
        "n": work.start.size,
        "tolerance": work.tolerance,
        "calls": watched.calls if watched.passed else budget,
        "success": watched.passed,
        "value": watched.lowest,
    }


def main() -> None:
    solver, *chosen = sys.argv[1:]
    warnings.simplefilter("ignore")
    entries = [
        entry(solver, kind, KINDS[kind](np.random.default_rng(seed)))
        for kind in chosen or KINDS
        for seed in range(SEEDS)
    ]
    print(json.dumps(entries))


if __name__ == "__main__":
    main()
