"""PETSc TAO's bqnls: L-BFGS with bounds, on a diagonal that it learns."""

from contextlib import suppress
from typing import Any

from petsc4py import PETSc

from first_pass import Ended, Watched

RESTARTS = 10
# TAO rejects pairs below these thresholds. On a badly scaled problem that is every pair.
LEAST_CURVATURE = {"tol": 1e-300, "eps": 1e-300}


def run(objective: Watched, start: Any, pairs: int) -> None:
    """Runs until the objective ends it. If TAO gives up, it starts again from the lowest point."""
    options = PETSc.Options()
    for name, value in {"hist_size": pairs, **LEAST_CURVATURE}.items():
        options[f"tao_bqnls_mat_lmvm_{name}"] = value
    for _ in range(1 + RESTARTS):
        # PETSc may turn the objective's exception into one of its own.
        with suppress(Ended, PETSc.Error):
            solve(objective, start if objective.point is None else objective.point)
        if objective.ended():
            return


def solve(objective: Watched, start: Any) -> None:
    """One solve, with TAO's own tests off."""

    def vector(elements: Any) -> Any:
        made = PETSc.Vec().createSeq(len(start))
        made.array[:] = elements
        return made

    def evaluate(_: Any, x: Any, g: Any) -> float:
        f, g.array[:] = objective.walled(x.array_r)
        return f

    tao = PETSc.TAO().create(PETSc.COMM_SELF)
    tao.setType("bqnls")
    tao.setObjectiveGradient(evaluate, None)
    if objective.box:
        tao.setVariableBounds(*map(vector, objective.box))
    tao.setTolerances(0, 0, 0)
    tao.setMaximumIterations(objective.budget)
    tao.setFromOptions()
    try:
        tao.solve(vector(start))
    finally:
        tao.destroy()
