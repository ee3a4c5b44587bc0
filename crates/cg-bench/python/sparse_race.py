"""One solver's progress on the sparse models. Usage: sparse_race.py <solver> [<model>...].

It prints a list of the `Entry` of src/race.rs, with null where the solver does not enter.
"""

import json
import sys
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import scipy.optimize

from first_pass import Ended
from sparse_models import MODELS, Model

BUDGET = 10_000
# A Newton method is ended after these seconds, or this many calls without a lower f.
MOST_SECONDS, MOST_IDLE = 4, 30
# Our own solver runs these at ten times the size too.
GROWN = ("rubber_beam", "smooth_rates")
# These have many local minima, so each run is compared with its own lowest f.
MANY_MINIMA = ("soft_discs",)


class Recorded:
    """A model's objective, which records each feasible call that lowers the best f."""

    def __init__(self, model: Model, is_newton: bool) -> None:
        self.model, self.is_newton = model, is_newton
        self.calls, self.began = 0, time.process_time()
        self.records: list[tuple[int, float, float]] = []

    def __call__(self, x: Any) -> tuple[float, Any]:
        is_idle = self.calls > MOST_IDLE + (self.records[-1][0] if self.records else 0)
        if self.calls == BUDGET or (self.is_newton and (is_idle or self.seconds() > MOST_SECONDS)):
            raise Ended
        f, g = self.model.fun(x)
        self.calls += 1
        box = self.model.box
        if f < self.lowest() and (box is None or np.all((box[0] <= x) & (x <= box[1]))):
            self.records.append((self.calls, self.seconds(), float(f)))
        return f, g

    def seconds(self) -> float:
        return time.process_time() - self.began

    def lowest(self) -> float:
        return self.records[-1][2] if self.records else np.inf

    def walled(self, x: Any) -> tuple[float, Any]:
        """Replaces NaN by a large value, for a solver that would otherwise stop."""
        f, g = self(x)
        return (f, g) if np.isfinite(f) else (1e10, np.zeros(len(x)))


def through(minimize: Any, fun: Any, model: Model, **more: Any) -> None:
    """Calls a function with SciPy's signature, with its own test off."""
    bounds = scipy.optimize.Bounds(*model.box) if model.box else None
    start = np.clip(model.start, *model.box) if model.box else model.start
    minimize(fun, start, jac=True, bounds=bounds, tol=0, **more)


def ours(knows: str, objective: Recorded) -> None:
    # The interpreter that has PETSc need not have our package, nor the other way round.
    import cg_solver

    model = objective.model
    sparsity = {"none": False, "pattern": model.pattern}.get(knows)
    hess = model.hess if knows == "hessian" else None
    through(cg_solver.minimize, objective, model, hess=hess, options={"hess_sparsity": sparsity})


def theirs(method: str, objective: Recorded) -> None:
    hess = None if method == "L-BFGS-B" else objective.model.hess
    more = {"method": method, "hess": hess, "options": {"maxiter": BUDGET}}
    through(scipy.optimize.minimize, objective.walled, objective.model, **more)


def tao_newton(kind: str, objective: Recorded) -> None:
    """With a Cholesky factor as the preconditioner, which is its best case."""
    from petsc4py import PETSc
    from scipy import sparse

    model, options = objective.model, PETSc.Options()
    options["tao_bnk_pc_type"] = "cholesky"
    options["tao_bnk_pc_factor_mat_ordering_type"] = "nd"
    options["tao_bnk_pc_factor_shift_type"] = "positive_definite"

    def vector(elements: Any) -> Any:
        return PETSc.Vec().createWithArray(np.array(elements, float))

    def evaluate(_: Any, x: Any, g: Any) -> float:
        f, g.array[:] = objective.walled(x.array_r)
        return f

    def compressed(matrix: Any) -> tuple[Any, Any, Any]:
        rows = sparse.csr_array(matrix).sorted_indices()
        return rows.indptr.astype(PETSc.IntType), rows.indices.astype(PETSc.IntType), rows.data

    def assemble(_: Any, x: Any, matrix: Any, __: Any) -> None:
        assert model.hess
        matrix.zeroEntries()
        matrix.setValuesCSR(*compressed(model.hess(x.array_r)))
        matrix.assemble()

    tao = PETSc.TAO().create(PETSc.COMM_SELF)
    tao.setType(kind)
    tao.setObjectiveGradient(evaluate, None)
    csr = compressed(model.pattern)
    tao.setHessian(assemble, PETSc.Mat().createAIJ(model.pattern.shape, csr=csr))
    if model.box:
        tao.setVariableBounds(*map(vector, model.box))
    tao.setTolerances(0, 0, 0)
    tao.setMaximumIterations(BUDGET)
    tao.setFromOptions()
    # PETSc may turn the objective's exception into one of its own.
    with suppress(PETSc.Error):
        tao.solve(vector(model.start))


# Each with what it needs of a model.
SOLVERS: dict[str, tuple[Callable[[Recorded], None], str]] = {
    "none": (partial(ours, "none"), "fun"),
    "found": (partial(ours, "nothing"), "fun"),
    "pattern": (partial(ours, "pattern"), "pattern"),
    "hessian": (partial(ours, "hessian"), "hess"),
    "scipy-l-bfgs-b": (partial(theirs, "L-BFGS-B"), "fun"),
    "scipy-trust-constr": (partial(theirs, "trust-constr"), "hess"),
    "scipy-newton-cg": (partial(theirs, "Newton-CG"), "hess"),
    "tao-bnls": (partial(tao_newton, "bnls"), "hess"),
    "tao-bntr": (partial(tao_newton, "bntr"), "hess"),
}


def entry(solver: str, name: str, size: int) -> dict[str, Any] | None:
    (solve, needs), model = SOLVERS[solver], MODELS[name](np.random.default_rng(0), size)
    sits_out = (size > 1 and solver != "found") or (solver == "scipy-newton-cg" and model.box)
    if sits_out or getattr(model, needs) is None:
        return None
    objective = Recorded(model, is_newton=needs == "hess")
    with suppress(Ended):
        solve(objective)
    # The last record says where the run ended.
    end = objective.calls, objective.seconds(), objective.lowest()
    return {
        "kind": name if size == 1 else f"{name}, ten times the size",
        "n": model.start.size,
        "calls": objective.calls,
        "success": objective.calls < BUDGET,
        "lowest": objective.lowest() if name in MANY_MINIMA else None,
        "records": [*objective.records, end] if objective.records else [],
    }


def main() -> None:
    solver, *chosen = sys.argv[1:]
    warnings.simplefilter("ignore")
    instances = [(name, 1) for name in MODELS] + [(name, 10) for name in GROWN]
    print(json.dumps([entry(solver, *it) for it in instances if not chosen or it[0] in chosen]))


if __name__ == "__main__":
    main()
