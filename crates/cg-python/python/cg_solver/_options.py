"""`method`, `tol` and `options`, checked and reduced to the solver's settings."""

import difflib
import functools
import math
import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from types import NoneType
from typing import Any

import numpy as np

from . import _native
from ._convert import Shape, Vector, real_array, scalar, vector
from ._functions import Function
from ._hessian import Hessian, Sparsity, read_sparsity
from ._learnt import read_earlier_run
from ._result import warn
from ._workers import Workers, read_workers

_METHODS = frozenset(_native.methods())

_USED = frozenset(
    {
        *("constraint_tolerance", "verbose"),
        *("c1", "c2", "disp", "eps", "finite_diff_rel_step", "ftol", "gtol", "iprint"),
        *("hess_inv0", "maxcor", "maxfun", "maxiter", "norm", "return_all", "tol", "xrtol"),
        *("direction", "learn_scaling", "max_step", "max_time", "memory", "memory_limit", "method"),
        *("precondition", "precondition_diagonal", "relative_gradient_tolerance"),
        *("checkpoint", "checkpoint_every", "warm_start", "until"),
        *("hess_sparsity", "resume", "workers"),
    }
)
# These options only tune SciPy's own algorithms, so ignoring them does not change the answer.
_KNOWN = _USED | {"maxls"}

# SciPy's methods for constraints are names of the default method. These options only tune theirs.
_FOR_CONSTRAINTS = ("slsqp", "trust-constr")
_TRUST_CONSTR = {
    *("barrier_tol", "factorization_method", "initial_barrier_parameter", "sparse_jacobian"),
    *("initial_barrier_tolerance", "initial_constr_penalty", "initial_tr_radius", "xtol"),
}
_KNOWN |= _TRUST_CONSTR

_DEFAULT_GTOL = 1e-6
_SAVE_EVERY = 60.0  # seconds
_SCIPY_PAIRS = 10
_SCIPY_C1 = 1e-4
_SCIPY_C2 = 0.4
_SCIPY_BFGS_C2 = 0.9
_MOST_PAIRS = 1000
_EVERY_ITERATION = 99  # of `iprint`


@dataclass(slots=True)
class Settings:
    """What `settings.rs` reads, and what stays in Python. None is the default."""

    # "lean", "costly", "dense" or the id of a published method.
    method: str
    memory: int | None
    memory_limit: int | None
    direction: Function | None
    wolfe: tuple[float, float] | None
    learn_scaling: bool | None
    precondition: Function | None
    # The matrix that `precondition` applies, if it was given as one.
    hess_inv0: Vector | None
    precondition_diagonal: Vector | None
    constraint_tolerance: float | None
    gtol: float | None
    relative_gradient_tolerance: float | None
    euclidean: bool
    ftol: float | None
    maxiter: int | None
    maxfun: int | None
    max_time: float | None
    max_step: float | None
    warm_start: _native.Checkpoint | None
    checkpoint: str | None
    checkpoint_every: float
    difference_step: float | None
    xrtol: float | None
    return_all: bool
    prints_summary: bool
    prints_progress: bool
    print_every: int | None
    # Whether the preconditioner is so well scaled that each line search starts with a step of 1.
    unit_steps: bool = False
    # Whether the run goes on from `warm_start` as from a checkpoint file.
    resumes: bool = False
    # Whether a later run is expected to resume this one.
    in_slices: bool = False
    # The `nfev` of a result that is resumed. Its checkpoint does not count a callback's calls.
    earlier_calls: int = 0
    workers: Workers | None = None
    # Whether a `Solver` drives the run. Once that has been pickled, `pause` holds its checkpoint
    # and the steps, calls and seconds that it had spent.
    is_told: bool = False
    pause: tuple[_native.Checkpoint, int, int, float] | None = None
    until: Function | None = None
    hess: Hessian | None = None
    hess_sparsity: Sparsity | None = None

    @property
    def takes_batches(self) -> bool:
        return self.is_told or self.workers is not None

    @property
    def has_hessian(self) -> bool:
        return self.hess is not None

    @property
    def has_own_test(self) -> bool:
        return self.until is not None

    @property
    def has_formula(self) -> bool:
        return self.direction is not None

    @property
    def preconditioned(self) -> bool:
        return self.precondition is not None


def read_settings(
    method: object, tol: object, options: Mapping[str, Any] | None, shape: Shape, differenced: bool
) -> Settings:
    """The settings for variables of this shape. `differenced` says that there is no gradient."""
    # The settings for no options are cached, since building them takes a tenth of a small solve.
    no_options = options is None or (type(options) is dict and not options)
    if no_options and isinstance(method, (str, NoneType)) and isinstance(tol, (float, NoneType)):
        return _plain_settings(method, tol)
    return _settings(method, _Options(options, tol), shape, differenced)


def for_constraints(settings: Settings) -> Settings:
    """Drops the tests on one step, which say nothing of a point that may break the constraints."""
    if settings.until is not None:
        raise ValueError(
            "`until` does not apply with constraints; give gtol and constraint_tolerance, "
            "or raise StopIteration in a callback"
        )
    return replace(settings, ftol=None, xrtol=None)


@functools.lru_cache
def _plain_settings(method: str | None, tol: float | None) -> Settings:
    return _settings(method, _Options(None, tol), (), differenced=False)


def _settings(method: object, given: "_Options", shape: Shape, differenced: bool) -> Settings:
    method, memory = _method(given.get("method") if method is None else method, given)
    gtol, euclidean = _gradient_test(given, math.prod(shape))
    given.refuse_several("precondition", "precondition_diagonal", "hess_inv0")
    for tolerance in ("gtol", "tol", "relative_gradient_tolerance"):
        given.refuse_several("until", tolerance)
    level, every = _print_level(given), given.number("checkpoint_every")
    diagonal, first = given.get("precondition_diagonal"), _hess_inv0(given, math.prod(shape))
    resumes = "resume" in given
    origin = "resume" if resumes else "warm_start"
    earlier = read_earlier_run(given.get(origin), origin)
    return Settings(
        method=method,
        memory=memory,
        memory_limit=_memory_limit(given, method),
        direction=given.function("direction"),
        wolfe=_wolfe(given, _SCIPY_BFGS_C2 if method == "dense" else _SCIPY_C2),
        learn_scaling=bool(given["learn_scaling"]) if "learn_scaling" in given else None,
        precondition=given.function("precondition") if first is None else _product_with(first),
        hess_inv0=first,
        precondition_diagonal=(
            None if diagonal is None else vector(diagonal, "precondition_diagonal", shape)
        ),
        constraint_tolerance=given.number("constraint_tolerance"),
        gtol=gtol,
        until=given.function("until"),
        hess_sparsity=read_sparsity(given.get("hess_sparsity"), math.prod(shape)),
        relative_gradient_tolerance=given.number("relative_gradient_tolerance"),
        euclidean=euclidean,
        ftol=None if given.is_negative("ftol") else given.tolerance("ftol"),
        maxiter=0 if given.is_negative("maxiter") else given.count("maxiter"),
        maxfun=given.count("maxfun"),
        max_time=given.number("max_time"),
        max_step=given.number("max_step"),
        warm_start=earlier,
        resumes=resumes,
        in_slices=resumes,
        earlier_calls=given["resume"].get("nfev", 0)
        if isinstance(given.get("resume"), dict)
        else 0,
        workers=read_workers(given.get("workers")),
        checkpoint=given.path("checkpoint"),
        checkpoint_every=_SAVE_EVERY if every is None else every,
        difference_step=_difference_step(given) if differenced else None,
        xrtol=given.tolerance("xrtol"),
        return_all=bool(given.get("return_all")),
        prints_summary=level is None or level >= 0,
        prints_progress=level is None or level > 0,
        print_every=level if level is None or level < _EVERY_ITERATION else 1,
    )


class _Options(dict[str, Any]):
    """A copy of the options, without those that are None."""

    def __init__(self, options: Mapping[str, Any] | None, tol: object) -> None:
        if tol is not None:
            self["tol"] = tol
        if options is None:
            return
        if not hasattr(options, "items"):
            raise TypeError(f"options must be a dict, but it is {options!r}")
        unknown = [_with_hint(str(name)) for name in options if name not in _KNOWN]
        if unknown:
            warn(f"Unknown solver options: {', '.join(unknown)}")
        self.update({name: value for name, value in options.items() if value is not None})

    def number(self, name: str) -> float | None:
        if name not in self:
            return None
        value = scalar(self[name], name)
        if not value >= 0:
            raise ValueError(f"{name} = {self[name]} is invalid: it must be at least 0")
        return value

    def is_negative(self, name: str) -> bool:
        return name in self and scalar(self[name], name) < 0

    def tolerance(self, name: str) -> float | None:
        """In SciPy a negative one is never met, and an infinite one always."""
        value = 0.0 if self.is_negative(name) else self.number(name)
        return None if value is None else min(value, sys.float_info.max)

    def count(self, name: str) -> int | None:
        value = self.number(name)
        return None if value is None else int(min(value, sys.maxsize))

    def function(self, name: str) -> Function | None:
        function: Function | None = self.get(name)
        if function is not None and not callable(function):
            raise TypeError(f"{name} must be callable, but it is of type {type(function).__name__}")
        return function

    def path(self, name: str) -> str | None:
        """Absolute, since an objective may change the working directory."""
        if name not in self:
            return None
        if not isinstance(self[name], (str, bytes, os.PathLike)):
            raise TypeError(f"{name} must be a path, but it is {self[name]!r}")
        return str(Path(os.fsdecode(self[name])).absolute())

    def refuse_several(self, *names: str) -> None:
        present = [name for name in names if name in self]
        if len(present) > 1:
            raise ValueError(f"the options {' and '.join(present)} exclude each other; give one")


def _with_hint(name: str) -> str:
    nearest = difflib.get_close_matches(name, _USED, n=1)
    return f"{name} (did you mean {nearest[0]}?)" if nearest else name


def _method(method: object, given: _Options) -> tuple[str, int | None]:
    """The method, and the number of pairs to keep if that is fixed."""
    if not isinstance(method, (str, NoneType)):
        raise TypeError(f"method must be a name, a function or None, but it is {method!r}")
    name = None if method is None else method.lower()
    name = None if name in _FOR_CONSTRAINTS else name
    if name == "bfgs" and given.pop("maxcor", None) is not None:
        warn("maxcor is ignored, since BFGS keeps a dense matrix and no pairs")
    given.refuse_several("memory", "maxcor", "direction")
    option = "maxcor" if "maxcor" in given else "memory"
    pairs = given.count(option)
    if pairs is not None and option == "maxcor":
        pairs = min(pairs, _MOST_PAIRS)
    if pairs is not None and pairs > _MOST_PAIRS:
        raise ValueError(f"{option} = {given[option]} is invalid: it must be at most {_MOST_PAIRS}")
    if name is None and pairs is None and "direction" not in given:
        return "costly", None
    if name is None or name == "cg":
        return "lean", pairs
    if name == "l-bfgs-b":
        return "lean", _SCIPY_PAIRS if pairs is None else pairs
    if name != "bfgs" and name not in _METHODS:
        raise ValueError(
            f"unknown method {method!r}; give None, 'CG', 'BFGS', 'L-BFGS-B', 'SLSQP', "
            "'trust-constr', or one of " + ", ".join(sorted(_METHODS))
        )
    if pairs is not None:
        raise ValueError(f"{option} does not apply to the method {name!r}; leave out one of them")
    return "dense" if name == "bfgs" else name, None


def _memory_limit(given: _Options, method: str) -> int | None:
    if "memory_limit" in given and method != "costly":
        warn("memory_limit is ignored, since only the default method's memory grows during a run")
    return given.count("memory_limit")


def _gradient_test(given: _Options, n: int) -> tuple[float | None, bool]:
    """The tolerance, and whether it is for the 2-norm and not the max norm.

    For any other norm, the test is converted to a stricter one on the 2-norm.
    """
    gtol = given.tolerance("gtol" if "gtol" in given else "tol")
    order = scalar(given.get("norm", math.inf), "norm")
    if math.isinf(order):
        return gtol, False
    if not order >= 1:
        raise ValueError(f"norm = {given['norm']} is invalid; give at least 1, or numpy.inf")
    if order < 2:
        gtol = (_DEFAULT_GTOL if gtol is None else gtol) / max(n, 1) ** (1 / order - 1 / 2)
    return gtol, True


def _print_level(given: _Options) -> int | None:
    """L-BFGS-B's `iprint`, which its `disp` overrides. None leaves the pace to `Progress`."""
    if given.get("verbose"):
        return 0 if given["verbose"] == 1 else None
    level = given.get("disp", given.get("iprint", -1))
    if "disp" in given and not level:
        return -1
    if "disp" in given and not (isinstance(level, (int, np.integer)) and level > 1):
        return None
    return int(scalar(level, "iprint"))


def _hess_inv0(given: _Options, n: int) -> Vector | None:
    """A copy, since the result keeps it."""
    if "hess_inv0" not in given:
        return None
    estimate = given["hess_inv0"]
    to_dense = getattr(estimate, "todense", None)
    matrix = real_array(to_dense() if to_dense else estimate, "hess_inv0")
    if matrix.shape != (n, n):
        raise ValueError(f"hess_inv0 has the shape {matrix.shape}, but it must have {(n, n)}")
    if not (np.allclose(matrix, matrix.T) and np.all(np.linalg.eigvalsh(matrix) > 0)):
        raise ValueError("hess_inv0 must be symmetric and positive definite")
    return matrix.copy()


def _product_with(matrix: Vector) -> Function:
    return lambda gradient: matrix @ gradient.ravel()


def _wolfe(given: _Options, usual_c2: float) -> tuple[float, float] | None:
    c1, c2 = given.number("c1"), given.number("c2")
    if c1 is None and c2 is None:
        return None
    return _SCIPY_C1 if c1 is None else c1, usual_c2 if c2 is None else c2


def _difference_step(given: _Options) -> float | None:
    name = "finite_diff_rel_step" if "finite_diff_rel_step" in given else "eps"
    if np.size(given.get(name, 0)) != 1:
        warn(f"{name} is ignored, since it must be one step for all variables")
        return None
    step = given.number(name)
    if step == 0:
        raise ValueError(f"{name} = 0 is invalid: it must be above 0")
    # This is only the initial step, so a value that is out of range can safely be clamped.
    return None if step is None else min(max(step, sys.float_info.epsilon), 1.0)
