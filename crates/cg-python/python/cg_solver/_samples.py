"""The option `workers` with constraints: the samples of finite differences, many at a time.

One worker calls all the differenced functions at a point, so that they can share a simulation.
"""

import contextlib
import copy
import pickle
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ._constraints import Block
from ._convert import Vector
from ._functions import Function, Objective, spread_over
from ._workers import Workers, maps_of

# Stands for the objective among the indices of the constraints.
_OBJECTIVE = -1


@contextlib.contextmanager
def sampler(workers: Workers, objective: Objective, blocks: list[Block]) -> Iterator[Function]:
    """Yields a function that evaluates a batch of samples on the workers."""
    sent = {k: block.differenced for k, block in enumerate(blocks) if block.differenced is not None}
    own = {_OBJECTIVE: objective.for_workers(with_gradients=False)} if objective.differenced else {}
    # A constraint that cannot be pickled is called in this process, unless the workers need no
    # pickle. If the objective cannot be pickled either, assume that they need none.
    if sent and not _shares_memory(workers) and _can_pickle(own):
        sent = {k: function for k, function in sent.items() if _can_pickle(function)}
    sent |= own
    call_sent = partial(_call_each, sent)

    def sample(asked: tuple[list[Vector], bool, list[int]]) -> Vector:
        points, wants_objective, indices = asked
        remote = [k for k in [_OBJECTIVE] * wants_objective + indices if k in sent]
        objective.charge(len(points) * wants_objective)
        tasks = [(x, remote) for x in points]
        returned = spread_over(spread, call_sent, tasks) if remote else [{}] * len(points)
        values = []
        for x, results in zip(points, returned, strict=True):
            if wants_objective:
                values.append(objective.read_each([results[_OBJECTIVE]], with_gradients=False))
            for k in indices:
                block = blocks[k]
                rows = block.read_values(results[k]) if k in sent else block.values(x.copy())
                values.append(rows.tolist())
        return np.concatenate(values)

    with maps_of(workers, call_sent) as (spread,):
        yield sample


def _call_each(functions: dict[int, Function], task: tuple[Vector, list[int]]) -> dict[int, Any]:
    x, indices = task
    # A function may change its x, and may fill the same array at its next call.
    return {k: copy.deepcopy(functions[k](x.copy())) for k in indices}


def _shares_memory(workers: Workers) -> bool:
    """Whether the workers are known to get their functions without a pickle."""
    import multiprocessing.pool
    from concurrent.futures import ThreadPoolExecutor

    if isinstance(workers, int):
        chosen = multiprocessing.get_start_method(allow_none=True)
        return (chosen or multiprocessing.get_all_start_methods()[0]) == "fork"
    threads = (ThreadPoolExecutor, multiprocessing.pool.ThreadPool)
    return workers is map or isinstance(getattr(workers, "__self__", None), threads)


def _can_pickle(functions: object) -> bool:
    try:
        pickle.dumps(functions)
    except (pickle.PicklingError, AttributeError, TypeError, ValueError, RuntimeError):
        return False
    return True
