"""The worker process of TAO. Usage: tao_worker.py <library built from bridge.rs>."""

import sys

import tao
from bridge import Request, objective, serve
from first_pass import Watched

PAIRS = {b"tao-bqnls": 11, b"tao-bqnls-100": 100}


def solve(request: Request) -> None:
    """Carries out `request`, whose limit on iterations is the budget of calls too."""
    watched = Watched(objective, request.bounds(), request.tolerance, request.iterations)
    tao.run(watched, request.point(), PAIRS[request.solver])
    if watched.point is not None:
        request.point()[:] = watched.point


if __name__ == "__main__":
    sys.exit(serve(solve))
