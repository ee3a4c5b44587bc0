"""`hess`, `hessp` and the option `hess_sparsity`, in the forms that the compiled solver reads."""

import dataclasses
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ._convert import Shape, Vector, real_array
from ._functions import Function, Objective
from ._result import warn

if TYPE_CHECKING:
    from ._options import Settings

# Whether to seek the pattern; or the number of variables, and each element's row and column.
Sparsity = bool | tuple[int, Vector, Vector]

_DIFFERENCES = ("2-point", "3-point", "cs")


class Hessian:
    """Calls `hess` at flat points, checks what it returns, and counts the calls."""

    def __init__(self, hess: Function, args: object, shape: Shape) -> None:
        self._hess, self._shape = hess, shape
        self._args = args if isinstance(args, tuple) else (args,)
        self.calls = 0

    def __call__(self, x: Vector) -> tuple[Vector, Vector, Vector]:
        """The rows, the columns and the values of the elements."""
        self.calls += 1
        matrix = self._hess(x.reshape(self._shape), *self._args)
        if hasattr(matrix, "matvec") and not hasattr(matrix, "tocoo"):
            if self.calls == 1:
                warn("hess is not used, since it returns an operator and the solver needs a matrix")
            # The solver ignores a matrix that is not finite.
            return np.zeros(1), np.zeros(1), np.full(1, np.nan)
        if np.shape(matrix) == 2 * self._shape and len(self._shape) > 1:
            matrix = np.reshape(matrix, (x.size, x.size))
        return _elements(matrix, "what `hess` returned", x.size)


def read_sparsity(given: object, n: int) -> Sparsity | None:
    """The option `hess_sparsity`. A stored element of a sparse matrix counts even if it is 0."""
    if given is None or isinstance(given, (bool, np.bool_)):
        return None if given is None else bool(given)
    rows, columns, _ = _elements(given, "hess_sparsity", n)
    return n, rows, columns


def with_hessian(
    settings: "Settings", hess: object, hessp: object, args: object, objective: Objective
) -> "Settings":
    """The settings with `hess`, and without whatever the run cannot use. That gets a warning."""
    sparsity, function = settings.hess_sparsity, None
    if callable(hess):
        function = Hessian(hess, args, objective.shape)
    elif isinstance(hess, str) and hess in _DIFFERENCES:
        sparsity = True if sparsity is None else sparsity
    elif hasattr(hess, "get_matrix"):
        warn("hess is not used, since the solver makes its own quasi-Newton updates")
    elif hess is not None:
        raise TypeError(
            "hess must be a function of x, '2-point' or None, but it is of type "
            f"{type(hess).__name__}; for a constant matrix, give `lambda x, *args: matrix`"
        )
    if hessp is not None:
        cure = "; give `hess`, or the option `hess_sparsity`" if function is None else ""
        warn(f"hessp is not used, since the solver needs a matrix to factor{cure}")

    if function is not None and sparsity is not False:
        sparsity = None
    if (function or sparsity) and (obstacle := _obstacle(settings, function, objective)):
        warn(f"{'hess_sparsity' if hess is None else 'hess'} is not used, since {obstacle}")
        function, sparsity = None, False
    return dataclasses.replace(settings, hess=function, hess_sparsity=sparsity)


def with_pattern_only(
    settings: "Settings", hess: object, hessp: object, objective: Objective
) -> "Settings":
    """The settings of a run with constraints, which can use the Hessian's pattern but not `hess`."""
    if callable(hess) or hessp is not None:
        warn(
            "hess and hessp are not used with constraints, since they leave out the constraints' "
            "curvature; for a large sparse problem, give the option `hess_sparsity`"
        )
    settings = with_hessian(settings, hess if isinstance(hess, str) else None, None, (), objective)
    return dataclasses.replace(settings, hess_sparsity=settings.hess_sparsity or False)


def _obstacle(settings: "Settings", function: Hessian | None, objective: Objective) -> str | None:
    if settings.method not in ("costly", "lean") or settings.has_formula:
        return "only the methods None, 'CG' and 'L-BFGS-B' take a Hessian"
    if settings.preconditioned or settings.precondition_diagonal is not None:
        return "a preconditioner was given"
    if function is None and objective.differenced:
        return "the Hessian can be estimated only from a gradient; give `jac`"
    return None


def _elements(matrix: Any, name: str, n: int) -> tuple[Vector, Vector, Vector]:
    is_sparse = hasattr(matrix, "tocoo")
    if not is_sparse:
        matrix = real_array(matrix, name)
        matrix = matrix.reshape(1, 1) if n == math.prod(matrix.shape) == 1 else matrix
    if matrix.shape != (n, n):
        raise ValueError(
            f"{name} has the shape {matrix.shape}, but it must have {(n, n)}: "
            "a row and a column for each variable"
        )
    if is_sparse:
        stored = matrix.tocoo()
        rows, columns, values = stored.row, stored.col, real_array(stored.data, name)
    else:
        rows, columns = np.nonzero(matrix)
        values = matrix[rows, columns]
    return rows.astype(float), columns.astype(float), np.ascontiguousarray(values, float)
