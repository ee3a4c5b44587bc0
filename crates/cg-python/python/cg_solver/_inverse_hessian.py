"""`hess_inv`: an operator, which on a small problem serves as an array too."""

import copy
from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from . import _native
from ._convert import Vector, real_array, vector

# Up to this many variables, the matrix is built when it is asked for. It then takes 128 MiB.
_SMALL = 4096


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


class InverseHessianOperator(_Operator):
    """A run's approximation of the inverse Hessian. Apply it to a flat vector with `@`.

    If the result is `checked`, it is the inverse of the measured Hessian. Otherwise it is only a
    quasi-Newton approximation, so use `covariance` for standard errors.
    """

    # The matrix `hess_inv0`. A result that was pickled by release 0.1.0 has none.
    _first: Vector | None = None

    def __init__(self, checkpoint: _native.Checkpoint | None, n: int, first: Vector | None) -> None:
        super().__init__(np.dtype(np.float64), (n, n))
        self._checkpoint, self._first = checkpoint, first

    def todense(self) -> Vector:
        """The n by n matrix."""
        if self._checkpoint is None:
            return np.eye(self.shape[0]) if self._first is None else self._first.copy()
        first = None if self._first is None else self._first.ravel()
        return self._checkpoint.inverse_hessian(first).reshape(self.shape)

    @cached_property
    def _matrix(self) -> Vector:
        matrix = InverseHessianOperator.todense(self)
        matrix.flags.writeable = False
        return matrix

    def _matvec(self, v: Any) -> Vector:
        flat = vector(v, "the vector", self.shape[:1])
        if self._first is not None:
            return self._matrix @ flat
        if self._checkpoint is None:
            return flat.copy()
        return self._checkpoint.inverse_hessian_times(flat)

    def _rmatvec(self, v: Any) -> Vector:
        return self._matvec(v)


class _Absent:
    """Hides an attribute that a class would inherit."""

    def __get__(self, instance: object, owner: type) -> NoReturn:
        raise AttributeError


class InverseHessian(InverseHessianOperator):
    """An inverse Hessian operator that can also be indexed and passed to NumPy, like an array.

    Operators and arrays give different meanings to `**`, and to `*` with an array. In those cases
    it behaves as an operator.
    """

    # NumPy's functions then take it as an array, while `array * self` is still left to this class.
    __array_ufunc__ = _Absent()
    __array_priority__ = 1.0

    _factor = 1.0

    def todense(self) -> Vector:
        matrix = super().todense()
        matrix *= self._factor
        return matrix

    def _matvec(self, v: Any) -> Vector:
        return self._factor * super()._matvec(v)

    def _transpose(self) -> "InverseHessian":
        return self

    _adjoint = _transpose

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return np.asarray(self[...], dtype)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, index: Any) -> Any:
        return self._factor * self._matrix[index]

    def __getattr__(self, name: str) -> Any:
        """The methods of an array, such as `diagonal` and `tolist`, act on a copy."""
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(f"hess_inv has no attribute {name!r}")
        return getattr(self[...], name)

    def __mul__(self, other: Any) -> Any:
        if not (np.isscalar(other) and np.isrealobj(other)):
            return self.dot(other)
        scaled = copy.copy(self)
        scaled._factor = self._factor * float(other)  # type: ignore[arg-type]
        return scaled

    def __rmul__(self, other: Any) -> Any:
        return self * other if np.isscalar(other) else self.__rmatmul__(other)

    def __rmatmul__(self, other: Any) -> Any:
        return np.transpose(self.dot(np.transpose(other)))

    def __truediv__(self, other: Any) -> Any:
        return self * (1 / other) if np.isscalar(other) else self[...] / other  # type: ignore[operator]

    def __neg__(self) -> Any:
        return self * -1

    def __add__(self, other: Any) -> Any:
        if isinstance(other, InverseHessian):
            return InverseHessian(None, len(self), self[...] + other[...])
        if isinstance(other, _Operator):
            return super().__add__(other)  # type: ignore[misc]
        return self[...] + other

    __radd__ = __add__

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other


def inverse_hessian(
    checkpoint: _native.Checkpoint | None, n: int, first: Vector | None
) -> InverseHessianOperator:
    """What the run has learnt, on top of the matrix `first` if it was given one."""
    return (InverseHessian if n <= _SMALL else InverseHessianOperator)(checkpoint, n, first)
