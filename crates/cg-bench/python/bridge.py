"""The Python side of bridge.rs, whose library a worker is given as its one argument.

The library reads the jobs, evaluates, counts and judges.
"""

import ctypes
import sys
import traceback
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

Vector = np.ndarray[tuple[int], np.dtype[np.float64]]

# PyDLL keeps the interpreter's lock during a call, which makes the call cheaper.
LIBRARY = ctypes.PyDLL(sys.argv[1])
EVALUATE = LIBRARY.evaluate
EVALUATE.argtypes = [ctypes.py_object, ctypes.py_object]
EVALUATE.restype = ctypes.c_double

DOUBLES = ctypes.POINTER(ctypes.c_double)


class Request(ctypes.Structure):
    """The `Request` of bridge.rs."""

    _fields_ = (
        ("solver", ctypes.c_char_p),
        ("n", ctypes.c_size_t),
        ("x", DOUBLES),
        ("lower", DOUBLES),
        ("upper", DOUBLES),
        ("tolerance", ctypes.c_double),
        ("iterations", ctypes.c_size_t),
        ("seconds", ctypes.c_double),
    )

    def point(self) -> Vector:
        """The start, which the solver overwrites with its solution."""
        return self._vector(self.x)

    def bounds(self) -> tuple[Vector, Vector] | None:
        """Copies of the lower and the upper bounds."""
        if not self.lower:
            return None
        return self._vector(self.lower).copy(), self._vector(self.upper).copy()

    def _vector(self, elements: Any) -> Vector:
        return np.ctypeslib.as_array(elements, (self.n,))


def objective(x: Vector) -> tuple[float, Vector]:
    """f and a new gradient, since SciPy keeps those that it is given."""
    g = np.empty(len(x))
    return EVALUATE(g, x), g


def serve(solve: Callable[[Request], None]) -> int:
    """Serves jobs until standard input closes, and returns the exit code."""
    sample = np.zeros(1)
    data = ctypes.c_void_p.from_address(id(sample) + 2 * ctypes.sizeof(ctypes.c_size_t))
    if data.value != sample.ctypes.data:
        sys.exit("this Python lays out its objects unusually; use a standard build of CPython")
    warnings.simplefilter("ignore")

    def attempt(request: Any) -> bool:
        try:
            solve(request.contents)
        except Exception:  # noqa: BLE001 (whatever a peer raises is its failure on this job)
            traceback.print_exc(limit=-1)
            return False
        return True

    python_solve = ctypes.PYFUNCTYPE(ctypes.c_bool, ctypes.POINTER(Request))
    return int(LIBRARY.serve_jobs(python_solve(attempt)))
