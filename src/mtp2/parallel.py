"""Independent tasks through joblib, and threads for kernels that share one matrix."""

import functools
import numbers
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import copy_context
from typing import Any, TypeVar

from .errors import InputError, described

Value = TypeVar("Value")


def worker_count(n_jobs: int | None) -> int:
    """How many workers `n_jobs` means under the active joblib backend."""
    if n_jobs is not None and (not isinstance(n_jobs, numbers.Integral) or n_jobs == 0):
        raise InputError(
            f"n_jobs is {described(n_jobs)}. Use a positive whole number, or -1 for all cores."
        )
    if n_jobs is None and "joblib" not in sys.modules:  # so no backend has been chosen
        return 1
    import joblib

    return int(joblib.effective_n_jobs(n_jobs))


def each(
    function: Callable[..., Value],
    tasks: Iterable[Sequence[Any]],
    n_jobs: int | None,
    prefer: str = "threads",
) -> Generator[Value, None, None]:
    """function(*task) for each task, in order."""
    tasks = list(tasks)
    if len(tasks) < 2 or worker_count(n_jobs) == 1:
        yield from (function(*task) for task in tasks)
        return
    import joblib

    try:
        run = joblib.Parallel(n_jobs=n_jobs, prefer=prefer, return_as="generator")
    except ValueError:  # the multiprocessing backend returns all results at once
        run = joblib.Parallel(n_jobs=n_jobs, prefer=prefer)
    with _shared_blas.among(worker_count(n_jobs)):
        yield from run(joblib.delayed(function)(*task) for task in tasks)


def in_threads(function: Callable[[Any], Value], items: Sequence[Any]) -> Iterator[Value]:
    """function(item) for each item, in order, on the threads that BLAS would have used.

    They work in the caller's context, and only a little ahead, so that results do not pile up.
    """
    if len(items) < 2 or (threads := thread_count()) == 1:
        yield from map(function, items)
        return
    from concurrent.futures import ThreadPoolExecutor

    pool, ahead = ThreadPoolExecutor(threads), deque[Any]()
    try:
        with _shared_blas.among(threads):
            for item in items:
                ahead.append(pool.submit(copy_context().run, function, item))
                if len(ahead) > 4 * threads:
                    yield ahead.popleft().result()
            while ahead:
                yield ahead.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


class _SharedBlas:
    """Threads share the BLAS pool, so each gets its part. Processes are limited by joblib.

    The limit is the whole process's. Of calls that overlap, the first sets it and the last lifts
    it: each restoring what it found would leave another's limit in place.
    """

    def __init__(self) -> None:
        self._lock, self._users = threading.RLock(), 0
        self._limit: Any = None
        self.share: int | None = None  # of threads, while a limit is set

    @contextmanager
    def among(self, workers: int) -> Iterator[None]:
        with self._lock:
            if not self._users:
                self.share = max(1, thread_count() // workers)
                self._limit = _blas().limit(limits=self.share)
                _let_any_thread_set_limits()
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._limit.restore_original_limits()
                    self.share = None
                    _let_any_thread_set_limits()


def _let_any_thread_set_limits() -> None:
    """threadpoolctl 3.8 ignores all threads but the one that set a limit, until that leaves a
    block."""
    with _blas().limit(limits=None):
        return


_shared_blas = _SharedBlas()


def one_blas_thread(is_wanted: bool) -> AbstractContextManager[None]:
    """For small products in turn with small solves: NumPy's and SciPy's threads would only spin."""
    return _shared_blas.among(sys.maxsize) if is_wanted else nullcontext()


def thread_count() -> int:
    """The threads that BLAS may use now. mtp2's own threads follow the same limit."""
    if pools := _blas().lib_controllers:
        return int(min(pool.num_threads for pool in pools))
    return _shared_blas.share or _unseen_blas_threads()


def _unseen_blas_threads() -> int:
    """threadpoolctl cannot ask Apple's Accelerate. Users and joblib limit it by these variables."""
    import joblib

    limits = (os.environ.get(name, "") for name in ("VECLIB_MAXIMUM_THREADS", "OMP_NUM_THREADS"))
    asked = next((int(limit) for limit in limits if limit.isdecimal() and int(limit)), sys.maxsize)
    return min(asked, joblib.cpu_count())


@functools.cache
def _blas() -> Any:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    pools = ThreadpoolController().select(user_api="blas")
    # Some packages, such as SCS, bring a BLAS of their own that is built without threads.
    pools.lib_controllers = [
        pool for pool in pools.lib_controllers if getattr(pool, "threading_layer", "") != "disabled"
    ]
    return pools
