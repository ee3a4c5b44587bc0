"""Complex variables, as the real and imaginary parts that the solver sees."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._callback import takes_result
from ._constraints import Constraint
from ._convert import Vector, vector
from ._functions import Function, JacLike, unpack
from ._result import OptimizeResult


def is_complex(value: Any) -> bool:
    try:
        return np.asarray(value).dtype.kind == "c"
    except ValueError:
        # It is ragged, which the reader of real numbers reports.
        return False


class ComplexVariables:
    """Translates between a complex array and a flat one in which its two parts alternate."""

    def __init__(self, start: Any, name: str, bounds: object) -> None:
        if bounds is not None:
            raise ValueError(
                f"{name} is complex, and bounds do not apply to complex numbers; "
                "give the real and imaginary parts as real variables"
            )
        self._shape = np.shape(start) or (1,)
        self.start = self._parts(start, name)

    def objective(self, fun: Function, jac: JacLike) -> tuple[Function, JacLike]:
        """`fun` and `jac` as functions of the parts."""
        if not callable(fun):
            return fun, jac
        if callable(jac):
            return self._of_parts(fun), self._between_parts(jac, "the gradient")
        if not (isinstance(jac, (int, np.bool_)) and jac):
            return self._of_parts(fun), jac
        return partial(self._call_paired, fun), True

    def pair(self, returned: Any) -> tuple[object, Vector]:
        """A value and a complex gradient, as a value and the gradient's parts."""
        value, gradient = unpack(returned)
        return value, self._parts(gradient, "the gradient")

    def constraint(self, given: Constraint) -> Constraint:
        """A real function of the parts. Each row of its Jacobian is like the gradient."""
        if given.fun is None:
            raise ValueError(
                f"{given.name} is linear, and limits do not apply to its complex values; "
                "give a function that returns real values"
            )
        if (jac := given.jac) is None:
            return replace(given, fun=self._of_parts(given.fun))

        def of_parts(x: Vector, *args: object) -> Vector:
            rows = jac(self.numbers(x), *args)
            rows = rows.toarray() if hasattr(rows, "toarray") else rows
            return np.ascontiguousarray(rows, np.complex128).view(np.float64)

        return replace(given, fun=self._of_parts(given.fun), jac=of_parts)

    def callback(self, callback: Function | None) -> Function | None:
        if not callable(callback):
            return callback
        if not takes_result(callback):
            return self._of_parts(callback)

        def with_result(intermediate_result: OptimizeResult) -> object:
            intermediate_result["x"] = self.numbers(intermediate_result["x"])
            return callback(intermediate_result=intermediate_result)

        return with_result

    def options(self, options: Mapping[str, Any] | None) -> Mapping[str, Any] | None:
        if options is None or not hasattr(options, "items"):
            return options
        changed = dict(options.items())
        if callable(apply := changed.get("precondition")):
            changed["precondition"] = self._between_parts(apply, "what `precondition` returned")
        if (diagonal := changed.get("precondition_diagonal")) is not None:
            diagonal = vector(diagonal, "precondition_diagonal", self._shape)
            changed["precondition_diagonal"] = diagonal.repeat(2)
        if callable(test := changed.get("until")):
            changed["until"] = lambda x, f, g: test(self.numbers(x), f, self.numbers(g))
        return changed

    def result(self, solve: Callable[[], OptimizeResult]) -> OptimizeResult:
        """What `solve` returns, or attaches to an exception, with complex arrays."""
        try:
            result = solve()
        except BaseException as error:
            if (best := vars(error).get("cg_solver_result")) is not None:
                self.make_complex(best)
            raise
        self.make_complex(result)
        return result

    def make_complex(self, result: OptimizeResult) -> None:
        result.update(x=self.numbers(result["x"]), jac=self.numbers(result["jac"]))
        if "allvecs" in result:
            result["allvecs"] = [self.numbers(x) for x in result["allvecs"]]

    def numbers(self, parts: Vector) -> NDArray[np.complex128]:
        return np.ascontiguousarray(parts).view(np.complex128).reshape(self._shape)

    def _parts(self, numbers: Any, name: str) -> Vector:
        is_pair = is_complex(numbers)
        array = np.asanyarray(numbers) if is_pair else numbers
        real = vector(array.real if is_pair else array, name, self._shape)
        imaginary = vector(array.imag, name, self._shape) if is_pair else np.zeros_like(real)
        return np.stack([real, imaginary], axis=-1).ravel()

    # Unlike lambdas, these functions can be sent to the processes of `workers`.
    def _of_parts(self, function: Function) -> Function:
        return partial(self._call, function)

    def _between_parts(self, function: Function, name: str) -> Function:
        return partial(self._call_for_parts, function, name)

    def _call(self, function: Function, x: Vector, *args: object) -> Any:
        return function(self.numbers(x), *args)

    def _call_for_parts(self, function: Function, name: str, x: Vector, *args: object) -> Vector:
        return self._parts(self._call(function, x, *args), name)

    def _call_paired(self, fun: Function, x: Vector, *args: object) -> tuple[object, Vector]:
        return self.pair(self._call(fun, x, *args))
