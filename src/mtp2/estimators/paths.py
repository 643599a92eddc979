"""Warm-started fits over a grid of alphas."""

import numbers
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import progress
from ..errors import InputError
from ..result import Result
from ..solvers.driver import SETTLED, Outcome
from ..solving import as_result, warn_about
from .data import prepare
from .diagnostics import diagnose
from .fitter import Fitter, settings_of
from .options import Options, require_count


@dataclass(frozen=True, eq=False)
class Path:
    """Fits from the largest alpha to the smallest.

    Attributes
    ----------
    alphas, n_edges : ndarray
    results : tuple of Result
        Each with its certificate, in the units of the data.
    """

    alphas: np.ndarray
    n_edges: np.ndarray
    results: tuple[Result, ...] = field(repr=False)


def path(X: Any, alphas: Any = 20, *, sample_weight: Any = None, **parameters: Any) -> Path:
    """Fit `MTP2Covariance` at many alphas, each from the fit before it.

    Parameters
    ----------
    X : array or DataFrame of shape (n_samples, n_variables)
    alphas : int or sequence, default 20
        The alphas, or how many to space between the empty graph and the level of sampling noise.
    sample_weight : array of shape (n_samples,), optional
    **parameters
        Those of `MTP2Covariance`, such as `penalty`. `max_time` is for the whole path.
    """
    options = Options.from_keywords(parameters)
    settings = settings_of(options)
    fitter = Fitter(prepare(X, options, sample_weight), options, settings)
    grid, outcomes, results = alpha_grid(fitter, alphas), [], []
    for outcome in walk(fitter, grid):
        outcomes.append(fitter.refitted(outcome) if options.refit else outcome)
        results.append(as_result(outcomes[-1], settings, 1 / fitter.data.std))
    diagnose(fitter.data, options)
    warn_about_worst(fitter, grid, outcomes)
    return Path(grid, np.array([len(outcome.X.pairs) for outcome in outcomes]), tuple(results))


def alpha_grid(fitter: Fitter, alphas: Any) -> np.ndarray:
    """In decreasing order."""
    if isinstance(alphas, numbers.Integral):
        require_count("alphas", alphas, 2)
        # An adaptive alpha cuts at about the square of a weight, the others at the weight.
        power = 1.0 if fitter.options.penalty == "adaptive" else 0.5
        noise = 0.5 / (fitter.data.effective_samples or 1e4) ** power
        largest = fitter.largest_alpha() or 10 * noise
        return np.geomspace(largest, min(noise, largest / 10), int(alphas))
    try:
        grid = np.asarray(alphas, dtype=float)
    except (TypeError, ValueError):
        grid = np.empty(0)
    if grid.ndim != 1 or not len(grid) or not (np.isfinite(grid) & (grid >= 0)).all():
        raise InputError(f"alphas is {alphas!r}. Use a count, or a list of numbers from 0 up.")
    return np.unique(grid)[::-1]


def walk(fitter: Fitter, grid: np.ndarray) -> Iterator[Outcome]:
    """The penalised fits, before any refit."""
    start = None
    for done, alpha in enumerate(grid):
        with progress.within(f"alpha {done + 1} of {len(grid)}"):
            outcome = fitter.select(float(alpha), start)
        start = outcome.X
        yield outcome


def warn_about_worst(fitter: Fitter, grid: np.ndarray, outcomes: list[Outcome]) -> None:
    """One warning for a path: about its first fit that did not converge, or met the floor."""
    ranks = [(o.status not in SETTLED) + (o.status != "converged") for o in outcomes]
    worst = int(np.argmax(ranks))
    what = f"The fit at alpha {grid[worst]:.3g} (one of {ranks.count(ranks[worst])} such)"
    warn_about(outcomes[worst], fitter.settings, fitter.data.names, what)
