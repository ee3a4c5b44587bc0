"""Converts SciPy's forms of bounds to the one that the solver uses."""

import reprlib
from collections.abc import Iterable, Iterator, Mapping
from collections.abc import Set as AbstractSet
from math import inf, prod
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._convert import Shape, Vector, real_array, scalar, vector


class HasEnds(Protocol):
    """Such as `scipy.optimize.Bounds`."""

    @property
    def lb(self) -> Any: ...
    @property
    def ub(self) -> Any: ...


BoundsLike = HasEnds | Iterable[Any]


_CURE = "give (lower, upper) for each variable, one such pair for all, or a Bounds"


class Start(NamedTuple):
    """A flat point within the bounds, and the solver's copy of those."""

    x: Vector
    shape: Shape
    bounds: _native.Bounds | None = None
    # The variables whose two bounds are equal.
    fixed: NDArray[np.intp] | None = None


def read_start(x: object, name: str, bounds: BoundsLike | None) -> Start:
    """The point within the bounds that is nearest to `x`."""
    given = real_array(x, name)
    shape = given.shape or (1,)
    if bounds is None:
        return Start(given.ravel(), shape)
    lower, upper = (_flat(side, shape) for side in _sides(bounds))
    if lower.size != upper.size:
        lower, upper = np.broadcast_to(lower, given.size), np.broadcast_to(upper, given.size)
    fixed = np.flatnonzero(lower == upper)
    if fixed.size == lower.size:
        fixed = np.arange(given.size)
    box, start = _native.Bounds(lower, upper), given.flatten()
    np.maximum(start, lower, out=start)
    return Start(np.minimum(start, upper, out=start), shape, box, fixed)


def _sides(bounds: Any) -> tuple[Vector, Vector]:
    if hasattr(bounds, "A") and hasattr(bounds, "lb") or hasattr(bounds, "fun"):
        raise TypeError(f"a {type(bounds).__name__} does not bound the variables; {_CURE}")
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        return _side(bounds.lb, -inf), _side(bounds.ub, inf)
    pairs = _pairs(bounds)
    return pairs[..., 0], pairs[..., 1]


def _flat(side: Vector, shape: Shape) -> Vector:
    """One element for all variables, or one for each."""
    size = prod(shape)
    if side.size == 1 or side.shape == (size,):
        return side.reshape(-1)
    if side.size == size:
        return vector(side, "each side of the bounds", shape)
    try:
        return np.broadcast_to(side, shape).ravel()
    except ValueError:
        raise ValueError(f"there are {side.size} bounds for {size} variables; {_CURE}") from None


def _side(given: object, no_bound: float) -> Vector:
    """The `lb` or `ub` of a Bounds."""
    ends = np.asarray(given)
    if ends.dtype.kind == "O":
        numbers = (_end(end, no_bound) for end in ends.flat)
        return np.fromiter(numbers, np.float64, ends.size).reshape(ends.shape)
    return real_array(given, "the bounds")


def _pairs(bounds: object) -> Vector:
    """An array whose last axis holds the pairs."""
    rows: Any = np.asarray(bounds) if hasattr(bounds, "__array__") else bounds
    if not isinstance(rows, Iterable) or getattr(rows, "ndim", 1) == 0 or _has_no_order(rows):
        raise TypeError(f"bounds = {reprlib.repr(bounds)} is invalid; {_CURE}")
    if isinstance(rows, np.ndarray) and rows.dtype.kind != "O" and rows.shape[-1] == 2:
        return real_array(bounds, "the bounds")
    if not isinstance(rows, (list, tuple)):
        rows = list(rows)
    if len(rows) == 2 and all(end is None or np.isscalar(end) for end in rows):
        rows = [rows]
    return np.fromiter(_ends(rows), np.float64, 2 * len(rows)).reshape(-1, 2)


def _has_no_order(items: object) -> bool:
    """Such a collection gives its keys, or its members in any order."""
    return isinstance(items, (Mapping, AbstractSet))


def _ends(rows: Iterable[Any]) -> Iterator[float]:
    for index, row in enumerate(rows):
        try:
            if type(row) is not tuple and _has_no_order(row):
                raise TypeError
            lower, upper = row
        except (TypeError, ValueError):
            raise ValueError(
                f"bounds[{index}] = {reprlib.repr(row)} is not a pair; {_CURE}"
            ) from None
        yield _end(lower, -inf)
        yield _end(upper, inf)


def _end(end: object, no_bound: float) -> float:
    if isinstance(end, (float, int)):
        return end
    return no_bound if end is None else scalar(end, "a bound")
