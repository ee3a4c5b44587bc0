"""SciPy's two kinds of callback."""

import inspect
import sys
from collections.abc import Callable, ItemsView, Iterator, ValuesView
from dataclasses import dataclass
from typing import Any

from ._convert import Vector
from ._functions import BudgetSpent, Function, Objective
from ._result import OptimizeResult


def read_callback(
    callback: Function, objective: Objective
) -> Callable[[Vector, float, bool, dict[str, float]], object]:
    """`callback` as a function of x, f, whether that f is an estimate, and further fields."""
    if not callable(callback):
        raise TypeError(f"callback must be callable, but it is {callback!r}")
    if not takes_result(callback):
        return lambda x, _value, _estimated, _fields: callback(x)

    def with_result(x: Vector, value: float, estimated: bool, fields: dict[str, float]) -> object:
        # SciPy's callbacks take `fun` to be f(x) exactly.
        if estimated:
            unread = _UnreadValue(objective, x.flatten(), value)
            return callback(intermediate_result=_LazyResult(x=x, fun=unread))
        return callback(intermediate_result=OptimizeResult(x=x, fun=value, **fields))

    return with_result


def of_trust_constr(callback: Function | None) -> Function | None:
    """trust-constr's own kind, `callback(x, state)`, as the usual kind. It returns True to stop."""
    if not callable(callback) or takes_result(callback):
        return callback
    try:
        inspect.signature(callback).bind(None, None)
    except (TypeError, ValueError, NameError):
        return callback

    def with_state(intermediate_result: OptimizeResult) -> None:
        if callback(intermediate_result["x"], intermediate_result):
            raise StopIteration

    return with_state


def takes_result(callback: Function) -> bool:
    try:
        if sys.version_info >= (3, 14):
            from annotationlib import Format

            # An annotation may name what only a type checker imports.
            signature = inspect.signature(callback, annotation_format=Format.STRING)
        else:
            signature = inspect.signature(callback)
    except (TypeError, ValueError):
        # Some builtins have no signature.
        return False
    return list(signature.parameters) == ["intermediate_result"]


@dataclass
class _UnreadValue:
    objective: Objective
    x: Vector
    estimate: float

    def read(self) -> float:
        try:
            return self.objective.value(self.x.copy())
        except BudgetSpent:
            return self.estimate


class _LazyResult(OptimizeResult):
    """A result whose `fun` costs a call when it is first read, by whatever way."""

    def __getitem__(self, name: str) -> Any:
        value = super().__getitem__(name)
        if isinstance(value, _UnreadValue):
            value = self[name] = value.read()
        return value

    def __iter__(self) -> Iterator[str]:
        # Without this, `dict(result)` and `**result` would go round `__getitem__`.
        return super().__iter__()

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        return OptimizeResult, (dict(self),)

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401

    def pop(self, name: str, *default: Any) -> Any:
        self.get(name)
        return super().pop(name, *default)

    def items(self) -> Any:
        return ItemsView(self)

    def values(self) -> Any:
        return ValuesView(self)
