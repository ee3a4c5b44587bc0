"""One source of standard errors, on fits with a closed form. Usage: error_bar_race.py <source>.

It prints a list of the `Entry` of src/race.rs. The `value` is the largest relative error among the
standard errors, and `success` is whether the source vouches for them.
"""

import json
import sys
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import iminuit
import numpy as np

from error_bar_models import MODELS, Fit

SEEDS = 25

# The errors, whether the source reports them as valid, and the calls that they took.
Found = tuple[Any, bool, int]


def covariance(has_gradient: bool, fit: Fit) -> Found:
    import cg_solver

    found = cg_solver.covariance(fit.fun, fit.x, jac=fit.jac if has_gradient else None)
    return found.errors, found.reliable, found.nfev


def hess_inv(fit: Fit) -> Found:
    """The run starts at the answer, so its curvature comes only from the check of a minimum."""
    import cg_solver

    result = cg_solver.minimize(fit.fun, fit.x)
    return np.sqrt(np.diag(result.hess_inv)), result.checked, result.nfev


def hesse(fit: Fit) -> Found:
    """MIGRAD first finds the steps for HESSE, and its calls are not counted.

    Of strategies 0 to 2, this one is right most often.
    """
    minuit = iminuit.Minuit(fit.fun, fit.x)
    minuit.errordef, minuit.strategy = 0.5, 1
    before = minuit.migrad().nfcn
    minuit.hesse()
    return np.array(minuit.errors), minuit.accurate, minuit.nfcn - before


SOURCES: dict[str, Callable[[Fit], Found]] = {
    "ours": partial(covariance, False),
    "gradient": partial(covariance, True),
    "hess_inv": hess_inv,
    "minuit": hesse,
}


def entry(source: str, kind: str, fit: Fit) -> dict[str, Any]:
    try:
        errors, success, calls = SOURCES[source](fit)
    except ValueError:
        errors, success, calls = np.nan, False, 1
    miss = np.max(np.abs(errors / fit.errors - 1))
    value = {"value": miss} if np.isfinite(miss) else {}
    return {"kind": kind, "n": len(fit.x), "calls": calls, "success": bool(success), **value}


def main() -> None:
    warnings.simplefilter("ignore")
    entries = [
        entry(sys.argv[1], name, draw(np.random.default_rng(seed)))
        for name, draw in MODELS.items()
        for seed in range(SEEDS)
    ]
    print(json.dumps(entries))


if __name__ == "__main__":
    main()
