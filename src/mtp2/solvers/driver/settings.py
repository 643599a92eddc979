"""The method and limits of one solve, with its clock."""

import math
import numbers
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from ... import stopping
from ...errors import InputError, described
from ...parallel import worker_count
from ...result import Progress
from .. import find_solver
from ..base import Solver


@dataclass(frozen=True)
class Settings:
    solver: str | Solver = "auto"
    tol: float = 1e-8
    max_iter: int | None = None
    max_time: float | None = None
    callback: Callable[[Progress], object] | None = None
    n_jobs: int | None = None
    began: float = field(default_factory=time.perf_counter)
    # Workers on other machines share only the wall clock.
    began_on_wall: float = field(default_factory=time.time)

    def __post_init__(self) -> None:
        self.method()
        worker_count(self.n_jobs)
        if not (isinstance(self.tol, numbers.Real) and 0 < self.tol < 1):
            raise InputError(
                f"tol is {described(self.tol)}. Use a number between 0 and 1, such as 1e-8."
            )
        limit: object = self.max_iter
        if limit is not None and not (isinstance(limit, numbers.Integral) and int(limit) >= 0):
            raise InputError(
                f"max_iter is {described(limit)}. Use a whole number from 0 up, or None."
            )
        limit = self.max_time
        if limit is not None and not (isinstance(limit, numbers.Real) and float(limit) >= 0):
            raise InputError(f"max_time is {described(limit)}. Use seconds from 0 up, or None.")
        if self.callback is not None and not callable(self.callback):
            raise InputError("callback is not callable. Give a function of one argument, or None.")

    def method(self) -> Solver:
        return self.solver if callable(self.solver) else find_solver(self.solver)

    def elapsed(self) -> float:
        return time.perf_counter() - self.began

    @property
    def deadline(self) -> float:
        return math.inf if self.max_time is None else self.began_on_wall + self.max_time

    def must_stop(self) -> str | None:
        """The status to stop with, for work between solves."""
        if stopping.requested():
            return "stopped"
        return "max_time" if time.time() >= self.deadline else None
