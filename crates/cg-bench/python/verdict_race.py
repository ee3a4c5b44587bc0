"""One solver on the deceptive problems. Usage: verdict_race.py <solver>.

It prints a list of the `Entry` of src/race.rs. The `value` is the excess of f over its minimum,
divided by the excess that is allowed.
"""

import json
import sys
import warnings
from typing import Any

import numpy as np

from fit_models import Fit
from fit_race import SOLVERS, Solver, attempt
from verdict_models import FAMILIES, VARIANTS, Case


def entry(solver: Solver, kind: str, case: Case, has_gradient: bool) -> dict[str, Any]:
    def spoilt(x: Any) -> Any:
        f, g = case.exact(x)
        return (case.spoil(x, f), g) if has_gradient else case.spoil(x, f)

    start = np.array(case.start, float)
    x, success, calls = attempt(solver, Fit(spoilt, start, has_gradient or None, case.bounds))
    excess = (case.exact(x)[0] - case.lowest) / case.close
    value = {"value": excess} if np.isfinite(excess) else {}
    return {"kind": kind, "n": len(start), "calls": calls, "success": success, **value}


def main() -> None:
    warnings.simplefilter("ignore")
    entries = [
        entry(SOLVERS[sys.argv[1]], name, draw(np.random.default_rng([0, k]), k), has_gradient)
        for name, draw in FAMILIES.items()
        for k in range(VARIANTS)
        for has_gradient in (True, False)
    ]
    print(json.dumps(entries))


if __name__ == "__main__":
    main()
