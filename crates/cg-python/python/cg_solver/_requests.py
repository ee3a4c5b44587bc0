"""The loop in which the compiled solver asks, and Python answers."""

from collections.abc import Mapping
from typing import Final

from . import _native
from ._functions import BudgetSpent, Function


class Kind:
    """What a request asks for, as `request.rs` numbers them. An enum would slow every call."""

    # `constraints.rs` numbers these five.
    CONSTRAINT: Final = 20
    JACOBIAN: Final = 21
    JACOBIAN_PRODUCT: Final = 22
    CONSTRAINED_ITERATION: Final = 23
    SAMPLES: Final = 24

    VALUE: Final = 0
    GRADIENT: Final = 1
    PRECONDITION: Final = 2
    DIRECTION: Final = 3
    ITERATION: Final = 4
    WARNING: Final = 5
    UNTIL: Final = 6
    HESSIAN: Final = 7
    VALUES: Final = 8
    GRADIENTS: Final = 9


def answer_all(job: _native.Job, answers: Mapping[int, Function]) -> None:
    """Runs the job to its end, which an exception brings about at once."""
    try:
        while request := job.request():
            job.answer(answers[request[0]](request[1]))
    except BudgetSpent:
        pass
    finally:
        job.halt()
