"""Fits on other rows of the same data: folds, subsamples and the bootstrap."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from .. import progress, stopping
from ..errors import InputError, require_count, warn
from ..inputs.options import FitOptions
from ..inputs.pairs import Permitted
from ..inputs.seeds import generator
from ..linalg import Pattern, Symmetric
from ..linalg.symmetric import look_up
from ..samples.blocks import circular_resample
from ..samples.moments import moments_of
from ..samples.rows import Samples
from ..solvers.driver import SETTLED, Outcome
from ..solving import warn_not_converged
from ..workers import until_stopped
from .fitter import Fitter, settings_of

Value = TypeVar("Value")


class _Whole(NamedTuple):
    """What a worker needs to fit some of the rows."""

    samples: Samples
    options: FitOptions
    permitted: Permitted
    deadline: float


@dataclass(frozen=True)
class Resamples:
    """The bootstrap's arguments."""

    count: int
    block: int | None = None
    random_state: Any = 0
    confidence: float = 0.95

    def __post_init__(self) -> None:
        if self.block is not None:
            require_count("block", self.block, 1)
        if not (isinstance(self.confidence, float) and 0 < self.confidence < 1):
            raise InputError(f"confidence is {self.confidence!r}. Use a number between 0 and 1.")

    def require_room(self, n: int) -> None:
        if self.block and 2 * self.block > n:
            raise InputError(
                f"block is {self.block:,}, but {n:,} rows hold under two such blocks. "
                "Use shorter ones."
            )

    def draws(self, n: int) -> Iterator[np.ndarray]:
        rng = generator(self.random_state)
        return (circular_resample(n, self.block or 1, rng) for _ in range(self.count))


def on_rows(
    fitter: Fitter,
    what: str,
    work: Callable[..., tuple[Value, list[Outcome]]],
    jobs: Iterable[Sequence[Any]],
) -> list[Value]:
    """For each job (rows, *arguments), the value of work(a fitter of those rows, *arguments).

    After a request to stop, only those of the jobs that had finished.
    """
    samples = fitter.moments.rows(f"Fitting each {what}")
    options = replace(fitter.options, n_jobs=1, forbidden=None, allowed=None)
    whole = _Whole(samples, options, fitter.permitted, fitter.settings.deadline)
    tasks = [(whole, work, *job) for job in jobs]
    values, unfinished = [], 0
    results = until_stopped(_on_rows, tasks, fitter.options.n_jobs)
    for done in range(len(tasks)):
        with progress.within(f"{what} {done + 1} of {len(tasks)}"):
            progress.report("fitting")
            result = None if stopping.requested() else next(results, None)
        if result is None or stopping.requested():
            results.close()
            warn_not_converged(f"Stopped after {done} of {len(tasks)} {what}s.")
            break
        values.append(result[0])
        unfinished += not result[1]
    if unfinished:
        warn_not_converged(
            f"The fits of {unfinished} of {len(tasks)} {what}s did not converge. "
            "Raise max_iter or max_time."
        )
    return values


def _on_rows(
    whole: _Whole,
    work: Callable[..., tuple[Value, list[Outcome]]],
    rows: np.ndarray,
    *arguments: Any,
) -> tuple[Value, bool]:
    options = whole.options
    if options.max_time is not None:
        options = replace(options, max_time=max(whole.deadline - time.time(), 0.0))
    moments = moments_of(whole.samples.resampled(rows), options.correlation, 1, resampled=True)
    fitter = Fitter(moments, options, settings_of(options), whole.permitted)
    value, outcomes = work(fitter, *arguments)
    return value, all(outcome.status in SETTLED for outcome in outcomes)


def edge_stability(
    fitter: Fitter, alpha: float, X: Symmetric, plan: Resamples
) -> tuple[pd.DataFrame, int]:
    """`i`, `j`, `frequency`, `weight_low` and `weight_high`, for the edges of X among others.

    With them comes the number of resamples, which is under the plan's after a request to stop.
    """
    draws = plan.draws(fitter.moments.rows("The bootstrap").n_rows)
    fits = on_rows(fitter, "resample", _refit, [(rows, alpha) for rows in draws])
    count, tails = len(fits), [0.5 - plan.confidence / 2, 0.5 + plan.confidence / 2]
    if flat := sum(constant for _, constant in fits):
        effect = "counted as noise" if fitter.is_laplacian else "had no edges"
        warn(f"In {flat} of {count} resamples a column was constant. It {effect} there.")
    own_keys = [fit.pattern.keys() for fit, _ in fits]
    keys = np.unique(np.concatenate([X.pattern.keys(), *own_keys]))
    columns = np.full((3, len(keys)), np.nan)
    step = max(1, 4_000_000 // max(count, 1))
    for start in range(0, len(keys) if fits else 0, step):
        part = slice(start, start + step)
        own = zip(own_keys, fits, strict=True)
        weights = np.array([look_up(at, -fit.pairs, keys[part]) for at, (fit, _) in own])
        columns[0, part] = (weights != 0).mean(axis=0)
        columns[1:, part] = np.quantile(weights, tails, axis=0)
    _, i, j = Pattern.from_keys(X.pattern.size, keys)
    frequency, low, high = columns
    table = {"i": i, "j": j, "frequency": frequency, "weight_low": low, "weight_high": high}
    return pd.DataFrame(table), count


def _refit(fitter: Fitter, alpha: float) -> tuple[tuple[Symmetric, bool], list[Outcome]]:
    outcome = fitter.for_search().fit(alpha)
    return (outcome.X, bool(fitter.moments.rows("").constant.any())), [outcome]
