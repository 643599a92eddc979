"""Fits on other rows of the same data: folds, subsamples and the bootstrap."""

import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from .. import progress
from ..errors import DataWarning, InputError
from ..linalg import Pattern, Symmetric
from ..linalg.symmetric import look_up
from ..parallel import each
from ..problem.arguments import penalty_number
from ..solvers.driver import SETTLED, Outcome
from ..solving import warn_about, warn_not_converged
from .data import from_samples, prepare
from .fitter import Fitter, settings_of
from .options import Options, require_count
from .samples import Samples

Value = TypeVar("Value")


def generator(random_state: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(random_state)
    except (TypeError, ValueError):
        raise InputError(f"The seed is {random_state!r}. Use a whole number from 0 up.") from None


def on_rows(
    fitter: Fitter,
    what: str,
    work: Callable[..., tuple[Value, list[Outcome]]],
    jobs: Iterable[Sequence[Any]],
) -> list[Value]:
    """For each job (rows, *arguments), the value of work(a fitter of those rows, *arguments)."""
    samples = fitter.data.rows(f"Fitting each {what}")
    options, deadline = replace(fitter.options, n_jobs=1), fitter.settings.deadline
    tasks = [(samples, options, deadline, work, *job) for job in jobs]
    values, unfinished = [], 0
    results = each(_on_rows, tasks, fitter.options.n_jobs, prefer="processes")
    for done in range(len(tasks)):
        with progress.within(f"{what} {done + 1} of {len(tasks)}"):
            progress.report("fitting")
            value, settled = next(results)
        values.append(value)
        unfinished += not settled
    if unfinished:
        warn_not_converged(
            f"The fits of {unfinished} of {len(tasks)} {what}s did not converge. "
            "Raise max_iter or max_time."
        )
    return values


def _on_rows(
    samples: Samples, options: Options, deadline: float,
    work: Callable[..., tuple[Value, list[Outcome]]], rows: np.ndarray, *arguments: Any,
) -> tuple[Value, bool]:  # fmt: skip
    if options.max_time is not None:
        options = replace(options, max_time=max(deadline - time.time(), 0.0))
    data = from_samples(samples.rows(rows), options, resampled=True)
    value, outcomes = work(Fitter(data, options, settings_of(options)), *arguments)
    return value, all(outcome.status in SETTLED for outcome in outcomes)


def bootstrap(
    X: Any,
    n_resamples: int = 100,
    *,
    alpha: float = 0.0,
    confidence: float = 0.95,
    random_state: Any = 0,
    sample_weight: Any = None,
    **parameters: Any,
) -> pd.DataFrame:
    """How often each edge is selected when the rows are resampled, and an interval for its weight.

    Parameters
    ----------
    X : array or DataFrame of shape (n_samples, n_variables)
    n_resamples : int, default 100
    alpha, **parameters
        Those of `MTP2Covariance`. `n_jobs` spreads the resamples.
    confidence : float, default 0.95
        The share of the resamples' weights inside the interval.
    random_state : int, Generator or None, default 0
    sample_weight : array of shape (n_samples,), optional

    Returns
    -------
    DataFrame
        `source`, `target`, `weight` (in the fit of all rows), `frequency`, `weight_low` and
        `weight_high` for each pair that any fit selected, the most frequent first. Weights are
        -X_ij on the correlation scale.
    """
    options, alpha = Options.from_keywords(parameters), penalty_number(alpha)
    require_count("n_resamples", n_resamples, 2)
    if not (isinstance(confidence, float) and 0 < confidence < 1):
        raise InputError(f"confidence is {confidence!r}. Use a number between 0 and 1.")
    settings = settings_of(options)
    fitter = Fitter(prepare(X, options, sample_weight), options, settings)
    outcome = fitter.fit(alpha)
    warn_about(outcome, settings, fitter.data.names)
    table = edge_stability(fitter, alpha, outcome.X, n_resamples, random_state, confidence)
    i, j, names = table.pop("i"), table.pop("j"), np.array(fitter.data.labels(), dtype=object)
    pattern = Pattern(len(names), i.to_numpy(), j.to_numpy())
    first = {"source": names[i], "target": names[j]}
    first["weight"] = np.abs(outcome.X.on(pattern)[len(names) :])
    table = pd.concat([pd.DataFrame(first), table], axis=1)
    return table.sort_values(["frequency", "weight"], ascending=False, ignore_index=True)


def edge_stability(
    fitter: Fitter, alpha: float, X: Symmetric, count: int, seed: Any, confidence: float = 0.95
) -> pd.DataFrame:
    """`i`, `j`, `frequency`, `weight_low` and `weight_high`, for the edges of X among others."""
    n, rng = len(fitter.data.rows("The bootstrap").values), generator(seed)
    fits = on_rows(
        fitter, "resample", _refit, [(rng.integers(n, size=n), alpha) for _ in range(count)]
    )
    if flat := sum(constant for _, constant in fits):
        warnings.warn(
            f"In {flat} of {count} resamples a column was constant. It had no edges there.",
            DataWarning,
            stacklevel=2,
        )
    own_keys = [fit.pattern.keys() for fit, _ in fits]
    keys = np.unique(np.concatenate([X.pattern.keys(), *own_keys]))
    columns = np.empty((3, len(keys)))
    step = max(1, 4_000_000 // count)
    for start in range(0, len(keys), step):
        part = slice(start, start + step)
        weights = np.array(
            [
                look_up(own, -fit.pairs, keys[part])
                for own, (fit, _) in zip(own_keys, fits, strict=True)
            ]
        )
        columns[0, part] = (weights > 0).mean(axis=0)
        columns[1:, part] = np.quantile(
            weights, [0.5 - confidence / 2, 0.5 + confidence / 2], axis=0
        )
    _, i, j = Pattern.from_keys(X.pattern.size, keys)
    frequency, low, high = columns
    return pd.DataFrame(
        {"i": i, "j": j, "frequency": frequency, "weight_low": low, "weight_high": high}
    )


def _refit(fitter: Fitter, alpha: float) -> tuple[tuple[Symmetric, bool], list[Outcome]]:
    outcome = fitter.fit(alpha)
    return (outcome.X, bool(fitter.data.rows("").constant.any())), [outcome]
