"""What a run has learnt: as `hess_inv`, and as a warm start."""

import os

from . import _native
from ._convert import Vector
from ._inverse_hessian import InverseHessian, inverse_hessian
from ._result import OptimizeResult

# A result that was pickled by release 0.1.0 looks for `InverseHessian` in this module.
__all__ = ["InverseHessian", "attach", "keep", "read_earlier_run"]

_ATTRIBUTE = "_checkpoint"


def attach(
    result: OptimizeResult, checkpoint: _native.Checkpoint | None, dense: bool, first: Vector | None
) -> list[str]:
    """Gives the result its `hess_inv`, which starts from the matrix `first`. Returns any warning."""
    result["hess_inv"] = inverse = inverse_hessian(checkpoint, result["x"].size, first)
    keep(result, checkpoint)
    try:
        if dense:
            result["hess_inv"] = inverse.todense()
    except MemoryError:
        return ["hess_inv is a LinearOperator, since there is no memory for it as an array"]
    return []


def keep(result: OptimizeResult, checkpoint: _native.Checkpoint | None) -> None:
    """Puts the checkpoint beside the fields and not among them. It is copied and pickled with them."""
    vars(result)[_ATTRIBUTE] = checkpoint


def read_earlier_run(given: object, option: str) -> _native.Checkpoint | None:
    """What an earlier result has learnt, or what a checkpoint file holds."""
    if given is None or isinstance(given, _native.Checkpoint):
        return given
    if isinstance(given, (str, bytes, os.PathLike)):
        return _native.Checkpoint.load(os.fsdecode(given))
    if not hasattr(given, _ATTRIBUTE):
        raise TypeError(
            f"{option} is a {type(given).__name__} with no checkpoint; give a result of "
            "cg_solver, or the path of a checkpoint"
        )
    checkpoint: _native.Checkpoint | None = getattr(given, _ATTRIBUTE)
    return checkpoint
