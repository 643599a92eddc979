"""A sweep as a list of small tasks, which any number of threads take in order.

A batch of columns is solved in shares, reconciled, and written in shares. A task waits for all
tasks of earlier phases. A phase lasts microseconds, so the threads meet at two counters and not in
Python. A thread that never comes is not waited for, and the result is the same.
"""

import itertools
import time
from concurrent.futures import Executor
from typing import Any

import numpy as np
from numba.core import types
from numba.extending import intrinsic

from ...linalg.compiled import kernel, pointer
from .kernels import State, commit, reconcile, solve_columns

_SOLVE, _RECONCILE, _COMMIT, _WHOLE = range(4)  # a lone column is solved and written in one task
KIND, START, STOP, LOW, HIGH, AFTER = range(6)  # of a task: its batch, its share, and its phase
_TAKEN, _DONE, _END = 0, 16, 32  # the counters, a cache line or two apart
_SPINS = 200_000  # about 0.1 ms, after which a thread lets others have its core


def tasks_in_turn(size: int) -> np.ndarray:
    column = np.arange(size)
    return np.column_stack([np.full(size, _WHOLE), column, column + 1, column, column + 1, column])


def tasks_in_batches(batches: list[tuple[int, int]], threads: int) -> np.ndarray:
    tasks: list[tuple[int, ...]] = []
    for start, stop in batches:
        for kind, low, high, shares in (
            (_SOLVE, start, stop, 2 * threads - 1),
            (_RECONCILE, start, stop, 1),
            (_COMMIT, 0, batches[-1][1], threads),
        ):
            cuts = sorted({low + (high - low) * n // shares for n in range(shares + 1)})
            tasks += [(kind, start, stop, *share, len(tasks)) for share in itertools.pairwise(cuts)]
    return np.array(tasks)


def run_tasks(
    tasks: np.ndarray,
    span: range,
    given: tuple[Any, ...],
    systems: np.ndarray,
    pool: Executor | None,
) -> tuple[int, int]:
    """The worst status, and the task to go on from. `given` is the state, omega and the slack."""
    counters, statuses = np.zeros(_END + 1, np.int64), np.zeros(len(tasks), np.int64)
    counters[_TAKEN], counters[_DONE], counters[_END] = span.start, span.start, span.stop

    def work(system: np.ndarray) -> None:
        held = -1
        while (held := _take_tasks(*given, system, tasks, counters, statuses, held)) >= 0:
            time.sleep(0)

    helpers = [pool.submit(work, system) for system in systems[1:]] if pool else []
    try:
        work(systems[0])
    except BaseException:
        counters[_END] = 0  # or the helpers would wait for this thread's task
        raise
    for helper in helpers:
        if not helper.cancel():
            helper.result()
    failed = statuses.nonzero()[0]
    return (statuses[failed].max(), tasks[failed[0], AFTER]) if len(failed) else (0, span.stop)


def _add_one(_: Any, counter: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        one = context.get_constant(types.int64, 1)
        return builder.atomic_rmw("add", arguments[0], one, "acq_rel")

    return types.int64(counter), generate


def _read(_: Any, counter: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(arguments[0], "acquire", 8)

    return types.int64(counter), generate


_count: Any = intrinsic(_add_one)  # returns what it was
_latest: Any = intrinsic(_read)


@kernel
def _take_tasks(
    state: State,
    omega: float,
    slack: float,
    system: np.ndarray,
    tasks: np.ndarray,
    counters: np.ndarray,
    statuses: np.ndarray,
    held: int,
) -> int:
    """Returns -1 at the end, or else the task that it holds and has long waited to begin."""
    taken, done, end = pointer(counters, _TAKEN), pointer(counters, _DONE), pointer(counters, _END)
    at, spins = held if held >= 0 else _count(taken), 0
    while at < _latest(end) and spins < _SPINS:
        task, status = pointer(tasks, at * tasks.shape[1]), 0
        spins += 1
        if _latest(done) < task[AFTER] or at >= _latest(end):
            continue
        start, stop, low, high = task[START], task[STOP], task[LOW], task[HIGH]
        if task[KIND] == _RECONCILE:
            reconcile(state, omega, start, stop)
        elif task[KIND] != _COMMIT:
            status = solve_columns(state, system, omega, slack, start, low, high)
            low, high = 0, len(state.W)
        if task[KIND] >= _COMMIT and not status:
            commit(state.W, state.fresh, start, stop, low, high)
        if status:
            statuses[at] = status
            while tasks[at, KIND] == _SOLVE:  # the rest of the batch is solved, and no more
                at += 1
            end[0] = at
        _count(done)
        at, spins = _count(taken), 0
    return at if at < _latest(end) else -1
