"""Warm-started fits over a grid of alphas."""

import numbers
from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import progress, stopping
from ..errors import InputError, require_count
from ..solvers.driver import SETTLED, Outcome
from ..solving import warn_about
from .fitter import Fitter


def alpha_grid(fitter: Fitter, alphas: Any) -> np.ndarray:
    """In decreasing order."""
    if isinstance(alphas, numbers.Integral):
        require_count("alphas", alphas, 2)
        # An adaptive alpha cuts at about the square of a weight, the others at the weight.
        power = 1.0 if fitter.options.penalty == "adaptive" else 0.5
        noise = 0.5 / (fitter.moments.effective_samples or 1e4) ** power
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
    """The penalised fits, before any refit. A request to stop ends the walk early."""
    start = None
    for done, alpha in enumerate(grid):
        with progress.within(f"alpha {done + 1} of {len(grid)}"):
            outcome = fitter.select(float(alpha), start)
        start = outcome.X
        yield outcome
        if stopping.requested():
            return


def warn_about_worst(fitter: Fitter, grid: np.ndarray, outcomes: list[Outcome]) -> None:
    """One warning for a path: about its first fit that did not converge, or met the floor."""
    ranks = [(o.status not in SETTLED) + (o.status != "converged") for o in outcomes]
    worst = int(np.argmax(ranks))
    what = f"The fit at alpha {grid[worst]:.3g} (one of {ranks.count(ranks[worst])} such)"
    warn_about(outcomes[worst], fitter.settings, fitter.moments.names, what)
