"""Converts SciPy's forms of constraints to the one that the solver uses."""

import math
import reprlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from ._bounds import Start
from ._convert import Vector, real_array, vector
from ._functions import Function, _of_flat_point
from ._requests import Kind

# The rows, the columns and the values of a sparse matrix.
Coordinates = tuple[Vector, Vector, Vector]

_CURE = "give a dict, a LinearConstraint or a NonlinearConstraint, or a list of them"
_LIMITS = {"eq": (0.0, 0.0), "ineq": (0.0, math.inf)}
_DIFFERENCES = ("2-point", "3-point", "cs")


@dataclass(frozen=True)
class Constraint:
    """`lower <= c(x) <= upper`, where c is `fun` or the product with `matrix`."""

    name: str
    lower: Any
    upper: Any
    fun: Function | None = None
    jac: Function | None = None
    args: tuple[object, ...] = ()
    matrix: Any = None
    keep_feasible: Any = False


def read_constraints(given: object) -> list[Constraint]:
    """The constraints in the order given. None of their functions is called."""
    if given is None or (isinstance(given, (tuple, list, dict)) and not given):
        return []
    if isinstance(given, (Mapping, Constraint)) or hasattr(given, "lb"):
        return [_constraint(given, "the constraint")]
    if not isinstance(given, Iterable) or isinstance(given, str):
        raise TypeError(f"constraints = {reprlib.repr(given)} is invalid; {_CURE}")
    return [_constraint(item, f"constraints[{index}]") for index, item in enumerate(given)]


def _constraint(item: Any, name: str) -> Constraint:
    if isinstance(item, Constraint):
        return item
    if isinstance(item, Mapping):
        kind = item.get("type")
        if not isinstance(kind, str) or kind.lower() not in _LIMITS:
            raise ValueError(f"{name} has the type {kind!r}; give 'eq' or 'ineq'")
        args = item.get("args", ())
        extra = tuple(args) if isinstance(args, (tuple, list)) else (args,)
        limited = Constraint(name, *_LIMITS[kind.lower()], args=extra)
        return _nonlinear(limited, item.get("fun"), item.get("jac"))
    if not (hasattr(item, "lb") and (hasattr(item, "A") or hasattr(item, "fun"))):
        cure = "give it as `bounds`" if hasattr(item, "lb") else _CURE
        raise TypeError(f"{name} = {reprlib.repr(item)} is invalid; {cure}")
    keep = getattr(item, "keep_feasible", False)
    limited = Constraint(name, item.lb, item.ub, keep_feasible=keep)
    if hasattr(item, "A"):
        return replace(limited, matrix=item.A)
    return _nonlinear(limited, item.fun, getattr(item, "jac", None))


def _nonlinear(limited: Constraint, fun: object, jac: object) -> Constraint:
    if not callable(fun):
        raise TypeError(f"the `fun` of {limited.name} must be callable, but it is {fun!r}")
    if callable(jac):
        return replace(limited, fun=fun, jac=jac)
    if jac is None or jac is False or (isinstance(jac, str) and jac in _DIFFERENCES):
        return replace(limited, fun=fun)
    raise ValueError(
        f"the `jac` of {limited.name} is {reprlib.repr(jac)}; "
        "give a function, None, '2-point' or '3-point'"
    )


class Block:
    """One constraint on flat points. `constraints.rs` reads the public attributes."""

    def __init__(self, given: Constraint, start: Start) -> None:
        self.name = given.name
        self.form: Literal["dense", "sparse", "product", "none"] = "none"
        self.dense: Vector | None = None
        self.sparse: Coordinates | None = None
        # The function whose Jacobian is taken by differences, on flat points.
        self.differenced: Function | None = None
        self._n = start.x.size
        if given.fun is None:
            self._read_matrix(given.matrix)
        else:
            self._read_functions(given.fun, given, start)
        self.lower = self._side(given.lower, "lb")
        self.upper = self._side(given.upper, "ub")
        if np.any(np.asarray(given.keep_feasible, bool) & (self.lower < self.upper)):
            raise ValueError(
                f"{self.name} has keep_feasible=True, which is not supported: the functions are "
                "called at points that violate the constraints, and only `bounds` always hold. "
                "Give it as bounds, or drop keep_feasible and return NaN where a function is "
                "undefined"
            )

    def _read_matrix(self, given: Any) -> None:
        is_sparse = hasattr(given, "tocoo")
        matrix = given if is_sparse else np.atleast_2d(real_array(given, f"the A of {self.name}"))
        self.rows: int = matrix.shape[0] if matrix.ndim > 1 else 1
        if is_sparse:
            self.sparse = self._coordinates(matrix, "A")
        else:
            self.dense = self._elements(matrix, "A")

    def _read_functions(self, fun: Function, given: Constraint, start: Start) -> None:
        """Calls them at the start, to learn the number of rows and the Jacobian's form."""
        flat = _of_flat_point(fun, given.args, start.shape)
        self._fun = _Remembered(flat, start.x)
        self._what = f"the value of {self.name}"
        self.rows = real_array(self._fun.result, self._what, computed=True).size
        # Another constraint may write its values to the same array before these are read.
        self._fun.result = vector(self._fun.result, self._what, (self.rows,)).copy()
        if given.jac is None:
            self.differenced = flat
            return
        self._jac = _Remembered(_of_flat_point(given.jac, given.args, start.shape), start.x)
        first = self._jac.result
        if hasattr(first, "rmatvec"):
            self.form = "product"
            self._check_shape(first.shape, "Jacobian")
        elif hasattr(first, "tocoo"):
            self.form, self._jac.result = "sparse", first.copy()
        else:
            self.form, self._jac.result = "dense", self._elements(first, "Jacobian").copy()
            self._jac.result.shape = (self.rows, self._n)

    def _side(self, given: object, side: str) -> Vector:
        limits = real_array(given, f"the {side} of {self.name}").ravel()
        if limits.size not in (1, self.rows):
            raise ValueError(
                f"the {side} of {self.name} has {limits.size} elements for {self.rows} row(s); "
                "give one for each row, or one for all rows"
            )
        return limits

    def values(self, x: Vector) -> Vector:
        return self.read_values(self._fun.once(x))

    def read_values(self, returned: object) -> Vector:
        return vector(returned, self._what, (self.rows,))

    def jacobian(self, x: Vector) -> Vector | Coordinates:
        """In the form that it had at the start."""
        read = self._coordinates if self.form == "sparse" else self._elements
        return read(self._jac.once(x), "Jacobian")

    def product(self, x: Vector, weights: Vector) -> Vector:
        product = self._jac.again(x).rmatvec(weights)
        return vector(product, f"the product with the Jacobian of {self.name}", (self._n,))

    def _elements(self, matrix: Any, what: str) -> Vector:
        if hasattr(matrix, "toarray"):
            matrix = matrix.toarray()
        array = real_array(matrix, f"the {what} of {self.name}", computed=True)
        self._check_shape(array.shape, what)
        return array.ravel()

    def _coordinates(self, matrix: Any, what: str) -> Coordinates:
        if getattr(matrix, "format", None) == "csr" and matrix.shape == (self.rows, self._n):
            # `tocoo` checks its result, which takes longer than a small Jacobian does to compute.
            stored = matrix.indptr[-1]
            rows = np.repeat(np.arange(self.rows), np.diff(matrix.indptr))
            columns, values = matrix.indices[:stored], matrix.data[:stored]
        elif hasattr(matrix, "tocoo"):
            self._check_shape(matrix.shape, what)
            coo = matrix.reshape(self.rows, self._n).tocoo()
            rows, columns, values = coo.row, coo.col, coo.data
        else:
            dense = self._elements(matrix, what).reshape(self.rows, self._n)
            rows, columns = np.nonzero(dense)
            values = dense[rows, columns]
        values = real_array(values, f"the {what} of {self.name}", computed=True)
        return rows.astype(np.float64), columns.astype(np.float64), values

    def _check_shape(self, shape: tuple[int, ...], what: str) -> None:
        """Checks the shape and not only the size, in order to catch a transposed matrix."""
        has_rows = 1 in (self.rows, self._n) or 0 in shape or shape[:1] == (self.rows,)
        if math.prod(shape) != self.rows * self._n or not has_rows:
            raise ValueError(
                f"the {what} of {self.name} has the shape {shape}, but it must have "
                f"{(self.rows, self._n)}: a row for each value, and a column for each variable"
            )


class _Remembered:
    """A function with its result at one point, which spares a second call there."""

    def __init__(self, function: Function, x: Vector) -> None:
        self._function = function
        self._x: Vector | None = x
        self.result = function(x.copy())

    def once(self, x: Vector) -> Any:
        """Uses the kept result if it fits, and then drops it."""
        if self._x is None:
            return self._function(x)
        result = self.again(x)
        self._x = self.result = None
        return result

    def again(self, x: Vector) -> Any:
        """Keeps the latest result."""
        if self._x is None or not np.array_equal(x, self._x):
            self._x, self.result = x, self._function(x.copy())
        return self.result


def constraint_answers(blocks: list[Block]) -> dict[int, Function]:
    """What answers the solver's requests about the constraints."""
    return {
        Kind.CONSTRAINT: lambda asked: blocks[asked[0]].values(asked[1]),
        Kind.JACOBIAN: lambda asked: blocks[asked[0]].jacobian(asked[1]),
        Kind.JACOBIAN_PRODUCT: lambda asked: blocks[asked[0]].product(asked[1], asked[2]),
    }
