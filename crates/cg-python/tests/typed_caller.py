"""mypy must accept this, with SciPy's stubs installed."""

from typing import Any

import scipy.optimize

import cg_solver

result = cg_solver.minimize(lambda x: (x @ x, 2 * x), [3.0], jac=True)
as_scipys: scipy.optimize.OptimizeResult = result
as_dict: dict[str, Any] = result
value: float = result.fun
result.note = result["message"]
