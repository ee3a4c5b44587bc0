"""The option `workers`: a function like `map`, or a number of processes."""

import contextlib
import operator
import os
from collections.abc import Iterable, Iterator
from typing import Any

from ._convert import Vector
from ._functions import Function, Map, Objective

Workers = Map | int

# In a process of our own pool: the objective without its gradient, and with it.
_functions: list[Function] = []


def read_workers(given: Any) -> Workers | None:
    """None stands for one call at a time, in this process."""
    if given is None or callable(given):
        return given
    try:
        count = operator.index(given)
    except TypeError:
        raise TypeError(
            f"workers must be a number of processes or a function like `map`, but it is {given!r}"
        ) from None
    if count < 1 and count != -1:
        raise ValueError(f"workers = {count} is invalid; give at least 1, or -1 for every core")
    count = (os.cpu_count() or 1) if count == -1 else count
    return count if count > 1 else None


@contextlib.contextmanager
def maps_of(workers: Workers, objective: Objective) -> Iterator[tuple[Map, Map]]:
    """The maps for values alone, and for values with gradients."""
    if not isinstance(workers, int):
        yield workers, workers
        return
    from concurrent.futures import ProcessPoolExecutor

    # Each process gets the objective once, so that large `args` do not travel with every point.
    functions = (
        objective.for_workers(with_gradients=False),
        objective.for_workers(with_gradients=True),
    )
    pool = ProcessPoolExecutor(workers, initializer=_keep, initargs=functions)

    def values(_: Function, points: list[Vector]) -> Iterable[Any]:
        return pool.map(_value, points)

    def pairs(_: Function, points: list[Vector]) -> Iterable[Any]:
        return pool.map(_pair, points)

    try:
        yield values, pairs
    finally:
        pool.shutdown(cancel_futures=True)


def _keep(*functions: Function) -> None:
    _functions[:] = functions


def _value(x: Vector) -> Any:
    return _functions[0](x)


def _pair(x: Vector) -> Any:
    return _functions[1](x)
