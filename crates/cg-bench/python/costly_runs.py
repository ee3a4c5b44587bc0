"""Measures what serves an objective that takes minutes: workers, slices, and ask and tell.

It prints one line of JSON, which src/sections/checkpoint/costly.rs reads.
"""

import json
import math
import tempfile
import time
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import cg_solver
import numpy as np
from scipy.optimize import rosen, rosen_der
from scipy.special import expit

from package_objectives import Vector

Pair = Callable[[Vector], tuple[float, Vector]]

VARIABLES = WORKERS = 8
SLICES = (5, 10, 23)
MOST_SLICES = 2000
NOISE = 1e-7


def fits() -> Iterator[tuple[Pair, Vector]]:
    """Fits of eight variables, each with its start."""
    rng, t = np.random.default_rng(0), np.linspace(0, 10, 200)
    yield (lambda x: (rosen(x), rosen_der(x))), np.zeros(VARIABLES)

    features = rng.normal(size=(300, VARIABLES)) * np.geomspace(0.1, 10, VARIABLES)
    labels = rng.random(300) < expit(features @ np.geomspace(5, 0.05, VARIABLES))

    def logistic(w: Vector) -> tuple[float, Vector]:
        z = features @ w
        return np.logaddexp(0, z).sum() - labels @ z, features.T @ (expit(z) - labels)

    yield logistic, np.zeros(VARIABLES)

    def spectrum(p: Vector) -> tuple[Vector, Vector]:
        """Two peaks on a sloping line, and the Jacobian."""
        columns, curve = [np.ones_like(t), t], p[0] + p[1] * t
        for height, centre, width in p[2:].reshape(2, 3):
            u = (t - centre) / width
            peak = np.exp(-(u**2) / 2)
            columns += [peak, height * peak * u / width, height * peak * u**2 / width]
            curve = curve + height * peak
        return curve, np.array(columns)

    data = spectrum(np.array([1, 0.2, 5, 3, 0.6, 3, 7, 1]))[0] + rng.normal(0, 0.1, t.size)

    def squares(p: Vector) -> tuple[float, Vector]:
        curve, jacobian = spectrum(p)
        return np.sum((curve - data) ** 2), 2 * jacobian @ (curve - data)

    yield squares, np.array([0, 0, 4, 3.3, 1, 4, 6.5, 1])


SPOILERS: dict[str, Callable[[float, Vector], float]] = {
    "exact": lambda f, x: f,
    "single precision": lambda f, x: float(np.float32(f)),
    # It is a function of x, so that the sliced run and the unbroken one can meet the same noise.
    "noise": lambda f, x: f + NOISE * (zlib.crc32(x.tobytes()) / 2**31 - 1),
}


def objective(pair: Pair, has_gradient: bool, kind: str, x: Vector) -> Any:
    value, gradient = pair(x)
    value = SPOILERS[kind](value, x)
    return (value, gradient) if has_gradient else value


def rounds_over_calls(pair: Pair, start: Vector) -> float:
    saved = 0

    def workers(function: Any, points: list[Vector]) -> Any:
        nonlocal saved
        saved += len(points) - math.ceil(len(points) / WORKERS)
        return map(function, points)

    calls: int = cg_solver.minimize(lambda x: pair(x)[0], start, options={"workers": workers}).nfev
    return 1 - saved / calls


def in_slices(solve: Callable[..., Any], calls: int, has_file: bool) -> tuple[Any, int]:
    """The last result, and its calls apart from one in each resumed slice."""
    result = None
    with tempfile.TemporaryDirectory() as folder:
        for resumed in range(MOST_SLICES):
            keeping = {"checkpoint": Path(folder, "run")} if has_file else {"resume": result}
            result = solve(options={"maxfun": calls} | keeping)
            if result.status != 1:
                return result, result.nfev - resumed
    return None, MOST_SLICES * calls


def slices(has_gradient: bool, kind: str, has_file: bool) -> dict[str, Any]:
    ratios, as_unbroken = [], 0
    for pair, start in fits():
        fun = partial(objective, pair, has_gradient, kind)
        solve = partial(cg_solver.minimize, fun, start, jac=has_gradient)
        unbroken = solve()
        close = {"exact": 1e-9, "single precision": 1e-5, "noise": 100 * NOISE}[kind]
        for calls in SLICES:
            result, made = in_slices(solve, calls, has_file)
            ratios.append(made / unbroken.nfev)
            if result is not None and result.status == unbroken.status:
                gap = pair(result.x)[0] - pair(unbroken.x)[0]
                as_unbroken += bool(abs(gap) <= close * max(1, abs(unbroken.fun)))
    row = {"has_gradient": has_gradient, "kind": kind, "has_file": has_file}
    return row | {"ratios": ratios, "as_unbroken": as_unbroken}


def told_over_called_back(n: int, has_gradient: bool) -> float:
    """The time of `Solver` over that of `minimize`, on an objective of a few NumPy operations."""
    weights, start = np.geomspace(1, 100, n), np.linspace(-1, 1, n)

    def fun(x: Vector) -> Any:
        bend = np.diff(x, prepend=0, append=0)
        value = weights @ (x - 1) ** 2 + 20 * bend @ bend
        return (value, 2 * weights * (x - 1) - 40 * np.diff(bend)) if has_gradient else value

    def told() -> None:
        solver = cg_solver.Solver(start, jac=has_gradient)
        while not solver.done:
            solver.tell([fun(x) for x in solver.ask()])

    def seconds(solve: Callable[[], Any]) -> float:
        began = time.process_time()
        solve()
        return time.process_time() - began

    called_back = partial(cg_solver.minimize, fun, start, jac=has_gradient)
    times = [(seconds(told), seconds(called_back)) for _ in range(3 + 5000 // max(n, 100))]
    return min(told for told, _ in times) / min(called for _, called in times)


def main() -> None:
    cases = [(10, False), (10, True), (1000, True), (100_000, True)]
    measured = {
        "rounds": [rounds_over_calls(*fit) for fit in fits()],
        "slices": [
            slices(has_gradient, kind, has_file)
            for has_gradient in (True, False)
            for kind in SPOILERS
            for has_file in (True, False)
        ],
        "times": [(*case, told_over_called_back(*case)) for case in cases],
    }
    print(json.dumps(measured))


if __name__ == "__main__":
    main()
