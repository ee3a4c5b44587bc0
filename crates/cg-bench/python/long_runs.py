"""Times the package's default on problems where a large memory would save no calls.

It prints one line of JSON, which src/sections/python.rs reads.
"""

import json
import time
from collections.abc import Callable
from typing import Any

import cg_solver
import numpy as np
import scipy.optimize

from package_objectives import Vector

# Both objectives are sparse, and a factor of their Hessian would end the runs too soon.
ONLY_PAIRS = {"hess_sparsity": False}


def seconds_and_calls(solve: Callable[[], int]) -> tuple[float, int]:
    """The faster of two runs."""
    timings = []
    for _ in range(2):
        began = time.process_time()
        calls = solve()
        timings.append((time.process_time() - began, calls))
    return min(timings)


def call_over_scipys(n: int, calls: int) -> float:
    """The time of a call, in a run on a smoother that is too stiff to be solved in that many."""
    counts = np.random.default_rng(0).poisson(np.exp(1 + np.sin(np.linspace(0, 12, n))))

    def fun(z: Vector) -> tuple[float, Vector]:
        bend, rate = np.diff(z, 2), np.exp(z)
        value = np.sum(rate - counts * z) + 5e6 * bend @ bend
        return float(value), rate - counts + 1e7 * np.convolve(bend, [1, -2, 1])

    def per_call(minimize: Callable[..., Any], method: str | None, more: dict[str, Any]) -> float:
        options = {"maxfun": calls, "gtol": 0} | more
        seconds, made = seconds_and_calls(
            lambda: minimize(fun, np.zeros(n), jac=True, method=method, options=options).nfev
        )
        return seconds / made

    ours = per_call(cg_solver.minimize, None, ONLY_PAIRS)
    return ours / per_call(scipy.optimize.minimize, "L-BFGS-B", {"ftol": 0})


def warm_over_cold(n: int, runs: int) -> list[float]:
    """The time and the calls of a chain of smoothers with a rising penalty."""
    weights, data = np.geomspace(1, 100, n), np.random.default_rng(0).normal(size=n)

    def fun(x: Vector, penalty: float) -> tuple[float, Vector]:
        steps, gradient = np.diff(x), weights * (x - data)
        value = (x - data) @ gradient / 2 + penalty * steps @ steps / 2
        return float(value), gradient - penalty * np.diff(steps, prepend=0, append=0)

    def chain(is_warm: bool) -> int:
        x, result, calls = np.zeros(n), None, 0
        for penalty in np.geomspace(1, 10, runs):
            options = {"gtol": 1e-6, "warm_start": result if is_warm else None} | ONLY_PAIRS
            result = cg_solver.minimize(fun, x, (penalty,), jac=True, options=options)
            x, calls = result.x, calls + result.nfev
        return calls

    warm, cold = seconds_and_calls(lambda: chain(True)), seconds_and_calls(lambda: chain(False))
    return [warm[0] / cold[0], warm[1] / cold[1]]


if __name__ == "__main__":
    print(json.dumps([call_over_scipys(5000, 8000), *warm_over_cold(20_000, 60)]))
