"""The user's functions in SciPy's forms, as the answers to the solver's requests."""

import functools
import math
import reprlib
import sys
from collections.abc import Callable, Iterable
from typing import Any, Literal

import numpy as np

from ._convert import Shape, Vector, real_array, scalar, vector

Function = Callable[..., Any]
JacLike = Function | bool | str | None
# Gives what a function returns for each of many points, in their order.
Map = Callable[[Function, list[Vector]], Iterable[Any]]
Source = Literal["paired", "separate", "forward", "central"]

_DIFFERENCES: dict[str, Source] = {"2-point": "forward", "3-point": "central", "cs": "central"}
_VALUE = "the value of `fun`"
_PAIR = "with jac=True, `fun` must return the pair (value, gradient)"


class BudgetSpent(Exception):
    """One more call would exceed `maxfun`."""


class Objective:
    """Calls `fun` and `jac` at flat points, checks what they return, and counts the calls."""

    __slots__ = ("_fun", "_jac", "budget", "calls", "first_value", "shape", "source")

    def __init__(self, fun: Function, jac: JacLike, args: object, shape: Shape) -> None:
        if not callable(fun):
            raise TypeError(f"fun must be callable, but it is {fun!r}")
        extra = args if isinstance(args, tuple) else (args,)
        self._fun = _of_flat_point(fun, extra, shape)
        self._jac = _of_flat_point(jac, extra, shape) if callable(jac) else None
        self.source = _source(jac)
        self.shape = shape
        # The solver keeps to `maxfun` too, but does not see the calls made for a callback.
        self.budget = sys.maxsize
        self.calls = 0
        self.first_value = math.nan

    @property
    def differenced(self) -> bool:
        return self.source not in ("paired", "separate")

    def value(self, x: Vector) -> float:
        """f alone."""
        return self._call(x)[0]

    def value_and_gradient(self, x: Vector) -> tuple[float, Vector]:
        """f and the user's own gradient."""
        if self._jac is None:
            value, gradient = self._call(x)
        else:
            value, gradient = self._call(x.copy())[0], self._jac(x)
        return value, vector(gradient, "the gradient", self.shape)

    def call_each(self, spread: Map, points: list[Vector], with_gradients: bool) -> list[Any]:
        """What `value`, or else `value_and_gradient`, would give at each point."""
        self.charge(len(points))
        returned = spread_over(spread, self.for_workers(with_gradients), points)
        return self.read_each(returned, with_gradients)

    def charge(self, calls: int) -> None:
        """Counts calls that workers are about to make."""
        if self.calls + calls > self.budget:
            raise BudgetSpent
        self.calls += calls

    def for_workers(self, with_gradients: bool) -> Function:
        """A function of a flat point. It can be pickled if the user's functions can."""
        return functools.partial(_call_both, self._fun, self._jac) if with_gradients else self._fun

    def read_each(self, returned: Iterable[Any], with_gradients: bool) -> list[Any]:
        """Checks and converts values, or else pairs of a value and a gradient."""
        if not with_gradients:
            return [f if isinstance(f, float) else scalar(f, _VALUE) for f in returned]
        pairs = (
            pair if type(pair) is tuple and len(pair) == 2 else unpack(pair) for pair in returned
        )
        return [(scalar(f, _VALUE), vector(g, "the gradient", self.shape)) for f, g in pairs]

    def _call(self, x: Vector) -> tuple[float, object]:
        if self.calls >= self.budget:
            raise BudgetSpent
        self.calls += 1
        value, gradient = self._fun(x), None
        if self.source == "paired":
            value, gradient = value if type(value) is tuple and len(value) == 2 else unpack(value)
        if not isinstance(value, float):
            value = scalar(value, _VALUE)
        if self.calls == 1:
            self.first_value = value
        return value, gradient


def spread_over(spread: Map, function: Function, points: list[Any]) -> list[Any]:
    """Calls the user's map, and checks that it returns one result for each point."""
    returned = list(spread(function, points))
    if len(returned) != len(points):
        raise ValueError(
            f"`workers` returned {len(returned)} result(s) for {len(points)} points; "
            "it must return one for each point, in their order, as `map` does"
        )
    return returned


def preconditioner(apply: Function, shape: Shape) -> Callable[[Vector], Vector]:
    """The option `precondition`, on flat vectors."""
    flat = _of_flat_point(apply, (), shape)
    return lambda gradient: vector(flat(gradient), "what `precondition` returned", shape)


def formula(direction: Function) -> Callable[[object], tuple[float, ...]]:
    """The option `direction`, as a function that always returns (a, b, c)."""

    def coefficients(products: object) -> tuple[float, ...]:
        try:
            terms = direction(products)
        except (ZeroDivisionError, OverflowError):
            # Python raises these where IEEE arithmetic gives infinity or NaN.
            terms = math.nan
        if isinstance(terms, (tuple, list)):
            return tuple(vector(terms, "the (a, b, c) that `direction` returned", (3,)))
        return -1.0, scalar(terms, "the beta that `direction` returned"), 0.0

    return coefficients


def stop_test(until: Function, shape: Shape) -> Callable[[tuple[Vector, float, Vector]], bool]:
    """The option `until`, on a flat point, its value and its flat gradient."""

    def passes(point: tuple[Vector, float, Vector]) -> bool:
        x, value, gradient = point
        answer = until(x.reshape(shape), value, gradient.reshape(shape))
        verdict = np.asarray(answer)
        if verdict.dtype.kind != "b" or verdict.size != 1:
            raise TypeError(
                f"`until` must return True or False, but it returned {reprlib.repr(answer)}"
            )
        return bool(verdict)

    return passes


def without_scipys_cache(fun: Any, jac: JacLike) -> tuple[Function, JacLike]:
    """Undoes what SciPy does for `jac=True`, which costs three copies of x at every point."""
    cached = type(fun).__name__ == "MemoizeJac" and jac == getattr(fun, "derivative", None)
    return (fun.fun, True) if cached and hasattr(fun, "fun") else (fun, jac)


def _source(jac: JacLike) -> Source:
    if callable(jac):
        return "separate"
    if jac is None or isinstance(jac, (int, np.bool_)):
        return "paired" if jac else "forward"
    if isinstance(jac, str) and jac in _DIFFERENCES:
        return _DIFFERENCES[jac]
    raise ValueError(
        f"jac = {jac!r} is invalid; give a function, True, None, '2-point' or '3-point'"
    )


def _of_flat_point(function: Function, extra: tuple[object, ...], shape: Shape) -> Function:
    if len(shape) > 1:
        return functools.partial(_call_reshaped, function, extra, shape)
    return functools.partial(_call_with, function, extra) if extra else function


# These stand in for lambdas, which cannot be sent to another process.
def _call_reshaped(function: Function, extra: tuple[object, ...], shape: Shape, x: Vector) -> Any:
    return function(x.reshape(shape), *extra)


def _call_with(function: Function, extra: tuple[object, ...], x: Vector) -> Any:
    return function(x, *extra)


def _call_both(fun: Function, jac: Function | None, x: Vector) -> tuple[Any, Any]:
    value, gradient = unpack(fun(x)) if jac is None else (fun(x.copy()), jac(x))
    # The function may fill the same array at its next call.
    return value, real_array(gradient, "the gradient", computed=True).copy()


def unpack(pair: Any) -> tuple[Any, Any]:
    try:
        items = len(pair)
    except TypeError:
        raise TypeError(f"{_PAIR}, but it returned one {type(pair).__name__}") from None
    if items < 2:
        raise ValueError(f"{_PAIR}, but it returned {items} item(s)")
    return pair[0], pair[1]
