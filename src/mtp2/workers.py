"""Long runs of like tasks in other processes, which a request to stop may cut short."""

import warnings
from collections.abc import Callable, Generator, Iterable, Sequence
from typing import Any, TypeVar

from . import stopping
from .parallel import each

Value = TypeVar("Value")


def until_stopped(
    work: Callable[..., Value], tasks: Iterable[Sequence[Any]], n_jobs: int | None
) -> Generator[Value, None, None]:
    """work(*task) for each task, in order. The last value may be of work that was cut short."""
    results = each(work, tasks, n_jobs, prefer="processes")
    try:
        for result in results:
            yield result
            if stopping.requested():
                return
    except (Exception, KeyboardInterrupt):
        if not stopping.requested():  # otherwise the same Ctrl-C has ended a worker process
            raise
    finally:
        with warnings.catch_warnings(action="ignore"):  # joblib's, about cancelled tasks
            results.close()
