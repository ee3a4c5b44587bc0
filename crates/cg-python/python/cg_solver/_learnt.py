"""What a run has learnt: as `hess_inv`, and as a warm start."""

import os
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _native
from ._convert import Vector, real_array, vector
from ._result import OptimizeResult

_ATTRIBUTE = "_checkpoint"


class _Operator:
    """As much of SciPy's `LinearOperator` as is needed where there is no SciPy."""

    def __init__(self, dtype: Any, shape: tuple[int, int]) -> None:
        self.dtype, self.shape = dtype, shape

    def _matvec(self, v: Any) -> Vector:
        raise NotImplementedError

    def dot(self, v: Any) -> Vector:
        given = real_array(v, "the vector")
        if given.ndim == 2:
            return np.column_stack([self._matvec(column) for column in given.T])
        return self._matvec(given)

    matvec = matmat = __matmul__ = __call__ = dot


if not TYPE_CHECKING:
    try:
        from scipy.sparse.linalg import LinearOperator as _Operator
    except ImportError:
        pass


class InverseHessian(_Operator):
    """A run's rough estimate of the inverse Hessian, which acts on flat vectors by `@`."""

    def __init__(self, checkpoint: _native.Checkpoint | None, n: int) -> None:
        super().__init__(np.dtype(np.float64), (n, n))
        self._checkpoint = checkpoint

    def todense(self) -> Vector:
        """The n by n matrix."""
        if self._checkpoint is None:
            return np.eye(self.shape[0])
        return self._checkpoint.inverse_hessian().reshape(self.shape)

    def _matvec(self, v: Any) -> Vector:
        flat = vector(v, "the vector", self.shape[:1])
        if self._checkpoint is None:
            return flat.copy()
        return self._checkpoint.inverse_hessian_times(flat)

    _rmatvec = _matvec


def attach(result: OptimizeResult, checkpoint: _native.Checkpoint | None, dense: bool) -> None:
    """Gives the result its `hess_inv`, which is the identity if nothing was learnt."""
    inverse = InverseHessian(checkpoint, result["x"].size)
    result["hess_inv"] = inverse.todense() if dense else inverse
    # Beside the fields and not among them, but copied and pickled with them.
    vars(result)[_ATTRIBUTE] = checkpoint


def read_warm_start(given: object) -> _native.Checkpoint | None:
    """What an earlier result has learnt, or what a checkpoint file holds."""
    if given is None or isinstance(given, _native.Checkpoint):
        return given
    if isinstance(given, (str, bytes, os.PathLike)):
        return _native.Checkpoint.load(os.fsdecode(given))
    if not hasattr(given, _ATTRIBUTE):
        raise TypeError(
            f"warm_start is a {type(given).__name__} that holds nothing learnt; give a result of "
            "cg_solver, or the path of a checkpoint"
        )
    checkpoint: _native.Checkpoint | None = getattr(given, _ATTRIBUTE)
    return checkpoint
