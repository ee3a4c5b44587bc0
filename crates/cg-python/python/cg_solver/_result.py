"""The result and the warning: SciPy's own classes if it is installed, since callers test for them."""

import sys
import warnings
from enum import IntEnum
from types import FrameType
from typing import TYPE_CHECKING, Any


class Status(IntEnum):
    """SciPy's `status`, as `ending.rs` numbers it."""

    SUCCESS = 0
    BUDGET = 1
    NO_PROGRESS = 2
    INFEASIBLE = 4
    STOPPED = 99


if TYPE_CHECKING:
    import scipy.optimize

    # SciPy's stubs make its result a read-only mapping, but it is a dict too.
    class _Base(dict[str, Any], scipy.optimize.OptimizeResult[Any]): ...
else:
    _Base = dict


class OptimizeResult(_Base):
    """A dict whose keys are also attributes. `minimize` lists them."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(f"the result has no {name!r}; it has {', '.join(self)}")
        return self[name]

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value

    def __delattr__(self, name: str) -> None:
        getattr(self, name)
        del self[name]

    def __dir__(self) -> list[str]:
        return list(self)

    def __repr__(self) -> str:
        return "\n".join(f"{name:>8}: {value}" for name, value in self.items())


class OptimizeWarning(UserWarning):
    """An option was ignored, or something failed that did not end the run."""


if not TYPE_CHECKING:
    try:
        from scipy.optimize import OptimizeResult, OptimizeWarning  # noqa: F401
    except ImportError:
        pass


def warn(message: str) -> None:
    """Warns at the user's own line, however deep in this package and SciPy the cause lies."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ("cg_solver", "scipy"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, OptimizeWarning, stacklevel=level)
