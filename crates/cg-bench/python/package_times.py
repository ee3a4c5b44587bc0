"""Times the Python package beside SciPy. Usage: package_times.py <rounds> <n>...

It prints one line of JSON, which src/sections/python.rs reads.
"""

import json
import math
import sys
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import cg_solver
import numpy as np
import scipy.optimize

from package_objectives import OBJECTIVES, Objective, Vector

# SciPy's own default, which it can reach on more problems than a tighter one.
TOLERANCE = 1e-5
# A round repeats a brief solve for this many seconds.
LEAST_ROUND = 0.01
# A solver is not run again once its rounds have taken this many seconds.
ENOUGH = 0.5


def scipy_solver(pairs: int) -> Callable[..., Any]:
    """With `ftol` off, so that it stops on the same test as ours."""
    options = {"gtol": TOLERANCE, "ftol": 0, "maxcor": pairs}
    return partial(scipy.optimize.minimize, method="L-BFGS-B", options=options)


SOLVERS: dict[str, Callable[..., Any]] = {
    "scipy_10": scipy_solver(10),
    "scipy_5": scipy_solver(5),
    "costly": partial(cg_solver.minimize, tol=TOLERANCE),
    "lean": partial(cg_solver.minimize, method="CG", tol=TOLERANCE),
    "through_scipy": partial(scipy.optimize.minimize, method=cg_solver.scipy_method, tol=TOLERANCE),
    "memory_10": partial(cg_solver.minimize, method="L-BFGS-B", tol=TOLERANCE),
}


@dataclass
class Timing:
    """The fastest of a solver's runs on one instance."""

    seconds: float = math.inf
    calls: int = 0
    solved: bool = False


def pairs_of(objective: Objective) -> list[tuple[float, float]]:
    """The bounds as pairs. SciPy uses this form itself, and it is our slowest to convert."""
    return list(zip(objective.lower.tolist(), objective.upper.tolist(), strict=True))


def is_solved(objective: Objective, bounded: bool, x: Vector) -> bool:
    """L-BFGS-B's test, on a gradient of our own evaluation."""
    step = -objective.fun(x)[1]
    if bounded:
        step = np.clip(step, objective.lower - x, objective.upper - x)
    return bool(np.abs(step).max() <= TOLERANCE)


def take_turns(objective: Objective, bounded: bool, rounds: int) -> dict[str, Timing]:
    """Times the whole call of each solver."""
    bounds = pairs_of(objective) if bounded else None
    timings = {name: Timing() for name in SOLVERS}
    for done in range(rounds):
        for name, timing in timings.items():
            if done > 0 and done * timing.seconds >= ENOUGH:
                continue
            spent = 0.0
            while spent < LEAST_ROUND:
                began = time.perf_counter()
                result = SOLVERS[name](objective.fun, objective.start, jac=True, bounds=bounds)
                seconds = time.perf_counter() - began
                timing.seconds, spent = min(timing.seconds, seconds), spent + seconds
            timing.calls, timing.solved = result.nfev, is_solved(objective, bounded, result.x)
    return timings


def arrays_alive(bounded: bool) -> int:
    """The most arrays of length n at one time, counting the x and the gradient of the objective."""
    objective = OBJECTIVES["membrane"](100_000)
    bounds = pairs_of(objective) if bounded else None
    weights, start = np.linspace(1, 9, len(objective.start)), objective.start + 1

    def fun(x: Vector) -> tuple[float, Vector]:
        gradient = weights * x
        return float(0.5 * (gradient @ x)), gradient

    tracemalloc.start()
    cg_solver.minimize(fun, start, jac=True, bounds=bounds)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return round(peak / start.nbytes)


def main() -> None:
    """Measures every objective at every size, without and with bounds."""
    rounds, *sizes = map(int, sys.argv[1:])
    rows = []
    for n in sizes:
        for bounded in (False, True):
            for name, build in OBJECTIVES.items():
                timings = take_turns(build(n), bounded, 2 * rounds)
                row = {"objective": name, "n": n, "bounded": bounded}
                rows.append(row | {solver: asdict(timing) for solver, timing in timings.items()})
    print(json.dumps({"rows": rows, "arrays": [arrays_alive(False), arrays_alive(True)]}))


if __name__ == "__main__":
    main()
