"""The option `workers`: a function like `map`, or a number of processes."""

import contextlib
import operator
import os
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

from ._functions import Function, Map

Workers = Map | int

# In a process of our own pool: the functions that it may be asked to call.
_functions: list[Function] = []


def read_workers(given: Any) -> Workers | None:
    """Validates the option. Returns None if the calls are to be made one at a time."""
    if given is None or callable(given):
        spread: Map | None = given
        return spread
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
def maps_of(workers: Workers, *functions: Function) -> Iterator[list[Map]]:
    """Yields a `map` for each of the functions. Each must be called only with its own function."""
    if not isinstance(workers, int):
        yield [workers for _ in functions]
        return
    from concurrent.futures import ProcessPoolExecutor

    # Each process gets the functions once, so that large `args` do not travel with every point.
    pool = ProcessPoolExecutor(workers, initializer=_keep, initargs=functions)

    def spread(index: int, _: Function, points: list[Any]) -> Iterable[Any]:
        return pool.map(partial(_call, index), points)

    try:
        yield [partial(spread, index) for index in range(len(functions))]
    finally:
        pool.shutdown(cancel_futures=True)


def _keep(*functions: Function) -> None:
    _functions[:] = functions


def _call(index: int, point: Any) -> Any:
    return _functions[index](point)
