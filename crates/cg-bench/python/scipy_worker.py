"""The worker process of SciPy's solvers. Usage: scipy_worker.py <library built from bridge.rs>."""

import sys
import time
import timeit
from functools import partial

import numpy as np
import scipy.optimize

from bridge import Request, objective, serve

METHODS: dict[bytes, tuple[str, dict[str, float]]] = {
    b"scipy-cg": ("CG", {"norm": np.inf}),
    # The library enforces the budget, so `maxfun` only has to be out of the way.
    b"scipy-l-bfgs-b": ("L-BFGS-B", {"maxcor": 11, "ftol": 0, "maxls": 100, "maxfun": 10**6}),
}


def crossing_seconds() -> float:
    """The time of a call from Python into the library, which does no work outside a solve."""
    x, calls = np.zeros(2), 200
    return min(timeit.repeat(lambda: objective(x), number=calls, repeat=20)) / calls


def solve(request: Request, crossing: float) -> None:
    """Carries out `request`. The time of the calls from Python into Rust is subtracted."""
    method, settings = METHODS[request.solver]
    options = {"gtol": request.tolerance, "maxiter": request.iterations, **settings}
    start, limits = request.point().copy(), request.bounds()
    bounds = scipy.optimize.Bounds(*limits) if limits else None
    began = time.perf_counter()
    result = scipy.optimize.minimize(
        objective, start, method=method, jac=True, bounds=bounds, options=options
    )
    request.seconds = time.perf_counter() - began - crossing * result.nfev
    request.iterations = result.nit
    request.point()[:] = result.x


if __name__ == "__main__":
    sys.exit(serve(partial(solve, crossing=crossing_seconds())))
