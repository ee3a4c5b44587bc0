"""The loop in which the compiled solver asks, and Python answers."""

from collections.abc import Mapping
from enum import IntEnum

from . import _native
from ._functions import BudgetSpent, Function


class Kind(IntEnum):
    """What a request asks for, as `request.rs` numbers them."""

    VALUE = 0
    GRADIENT = 1
    PRECONDITION = 2
    DIRECTION = 3
    ITERATION = 4
    WARNING = 5


def answer_all(job: _native.Job, answers: Mapping[int, Function]) -> None:
    """Runs the job to its end, which an exception brings about at once."""
    try:
        while request := job.request():
            job.answer(answers[request[0]](request[1]))
    except BudgetSpent:
        pass
    finally:
        job.halt()
