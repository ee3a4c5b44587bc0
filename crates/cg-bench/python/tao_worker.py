"""The worker process of TAO. Usage: tao_worker.py <library built from bridge.rs>."""

import sys

import tao
from bridge import Request, objective, serve
from first_pass import Watched

# On a sample of the suites, 100 pairs saved 5% of the calls in units and cost 20% under bounds.
PAIRS = 11


def solve(request: Request) -> None:
    """Carries out `request`, whose limit on iterations is the budget of calls too."""
    watched = Watched(objective, request.bounds(), request.tolerance, request.iterations)
    tao.run(watched, request.point(), PAIRS)
    if watched.point is not None:
        request.point()[:] = watched.point


if __name__ == "__main__":
    sys.exit(serve(solve))
