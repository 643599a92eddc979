"""Choosing alpha: by EBIC, by cross-validation, or by stability (StARS)."""

import math
import numbers
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import progress, stopping
from ..errors import InputError, require_choice, require_number, warn
from ..inputs.options import CRITERIA, EBIC_GAMMA
from ..samples.moments import correlations_of
from ..samples.rows import FEWEST_ROWS, Samples
from ..solvers.driver import SETTLED, Outcome
from .fitter import Fitter
from .grid import alpha_grid, walk, warn_about_worst
from .resampling import generator, on_rows

_REFINEMENTS = 2
# The path has turned after two rises, to above the lowest score by the price of this share of its
# edges and of a few more. The dips of real and simulated paths were shallower.
_RISE, _FEW_EDGES = 0.05, 5
_SUBSAMPLES = 20
_MOST_INSTABILITY = 0.05  # Liu, Roeder and Wasserman's


@dataclass(frozen=True)
class Criterion:
    name: str = "ebic"
    alphas: Any = 20
    gamma: float = EBIC_GAMMA
    cv: Any = 5
    random_state: Any = 0

    def __post_init__(self) -> None:
        require_choice("criterion", self.name, CRITERIA)
        require_number("gamma", self.gamma)


class Choice(NamedTuple):
    alpha: float
    outcome: Outcome
    scores: pd.DataFrame | None  # alpha, n_edges, score; None if the choice was stopped


def choose(fitter: Fitter, criterion: Criterion) -> Choice:
    if criterion.name != "ebic":
        fitter.moments.rows(f"Criterion {criterion.name!r}")
    elif fitter.moments.effective_samples is None:
        raise InputError("EBIC needs the matrix's sample size. Give n_samples (--n-samples).")
    grid = alpha_grid(fitter, criterion.alphas)
    is_automatic = isinstance(criterion.alphas, numbers.Integral)
    search = fitter.for_search() if is_automatic else fitter
    if criterion.name == "ebic":
        grid, fits, scores = _ebic_path(search, criterion, grid, is_automatic)
    else:
        fits = list(walk(search, grid))
    if criterion.name == "cv" and not stopping.requested():
        scores = _held_out_losses(fitter, criterion.cv, grid)
    elif criterion.name == "stars" and not stopping.requested():
        scores = _instabilities(fitter, criterion.random_state, grid)
    if stopping.requested():
        return _best_so_far(fitter, criterion, grid, fits)
    best = int(scores.argmin())
    if fitter.is_laplacian:  # one graph can span many alphas, and the smallest shrinks it least
        best = int(np.flatnonzero(scores == scores[best])[-1])
    if criterion.name == "stars":
        best = max(int((np.maximum.accumulate(scores) <= _MOST_INSTABILITY).sum()) - 1, 0)
    if search.is_rough:
        fits[best] = fitter.select(float(grid[best]))
    if any(fit.status not in SETTLED for fit in fits):
        warn_about_worst(fitter, grid, fits)
    elif len(grid) > 1 and fitter.moments.size > 1:
        _warn_at_end(grid, best, fits[best])
    outcome = fitter.refitted(fits[best]) if fitter.options.refit else fits[best]
    for unfinished in (fit for fit in fits if fit.status not in SETTLED):
        outcome = outcome._replace(status=unfinished.status)  # the choice itself is in doubt
    table = {"alpha": grid, "n_edges": [len(fit.X.pairs) for fit in fits], "score": scores}
    return Choice(float(grid[best]), outcome, pd.DataFrame(table))


def _best_so_far(
    fitter: Fitter, criterion: Criterion, grid: np.ndarray, fits: list[Outcome]
) -> Choice:
    """After a request to stop: by EBIC without the refits, which needs no further solve."""
    if len(fits) == 1 and fitter.is_piloted:  # the first fit is empty, and the work is the pilot's
        return Choice(0.0, fitter.pilot._replace(status="stopped"), None)
    n, price = fitter.moments.effective_samples or 0.0, _edge_price(fitter, criterion)
    data = fitter.moments.screener.source, fitter.moments.std
    scores = [n * fitter.model.loss(fit.X, *data) + price * len(fit.X.pairs) for fit in fits]
    best = int(np.argmin(scores))
    if math.isnan(fits[best].certificate.kkt):  # a rough fit, which this only certifies
        fits[best] = fitter.select(float(grid[best]), fits[best].X)
    return Choice(float(grid[best]), fits[best]._replace(status="stopped"), None)


def _edge_price(fitter: Fitter, criterion: Criterion) -> float:
    n = fitter.moments.effective_samples or 1.0
    return math.log(n) + 4 * criterion.gamma * math.log(fitter.moments.size)


def _warn_at_end(grid: np.ndarray, best: int, fit: Outcome) -> None:
    if best == len(grid) - 1 and grid[best] > 0:
        advice = "the smallest. Try smaller alphas, or alpha 0"
    elif best == 0:
        advice = "the largest. " + (
            "Try larger alphas" if len(fit.X.pairs) else "No edge stands out"
        )
    else:
        return
    message = f"The best alpha, {grid[best]:.3g}, is at the end of the grid: {advice}."
    warn(message)


def _ebic_path(
    fitter: Fitter, criterion: Criterion, grid: np.ndarray, is_automatic: bool
) -> tuple[np.ndarray, list[Outcome], np.ndarray]:
    """An automatic grid ends once the score has turned, and gets more points around the best."""
    n, price = fitter.moments.effective_samples or 0.0, _edge_price(fitter, criterion)
    scores: dict[float, float] = {}
    fit_at: dict[float, Outcome] = {}

    def add(alpha: float, fit: Outcome) -> None:
        fit_at[alpha] = fit
        if not stopping.requested():
            with progress.within(f"scoring alpha {alpha:.3g}"):
                refit = fitter.refitted(fit)
            score = n * fitter.objective(refit) + price * len(fit.X.pairs)
            # Equal graphs score equally but for rounding, which must not choose among them.
            twins = (a for a in scores if np.array_equal(_keys(fit_at[a]), _keys(fit)))
            scores[alpha] = scores.get(next(twins, np.nan), score)
            if refit.status not in SETTLED:
                fit_at[alpha] = fit._replace(status=refit.status)

    for alpha, fit in zip(grid.tolist(), walk(fitter, grid), strict=False):
        add(alpha, fit)
        if is_automatic and len(scores) > 3:
            (*_, first, second, third), best = scores.values(), min(scores, key=scores.__getitem__)
            rise = price * (_RISE * len(fit_at[best].X.pairs) + _FEW_EDGES)
            if first < second < third > scores[best] + rise:
                break
    for _ in range(_REFINEMENTS * is_automatic):
        if stopping.requested():
            break
        order = sorted(scores, reverse=True)
        at = int(np.argmin([scores[alpha] for alpha in order]))
        for neighbour in order[max(at - 1, 0) : at] + order[at + 1 : at + 2]:
            between = math.sqrt(neighbour * order[at])
            add(between, fitter.select(between, fit_at[order[at]].X))
    order = sorted(fit_at, reverse=True)
    found = np.array([scores.get(alpha, np.nan) for alpha in order])
    return np.array(order), [fit_at[alpha] for alpha in order], found


def _keys(fit: Outcome) -> np.ndarray:
    return fit.X.pattern.keys()


def _folds(cv: Any, samples: Samples) -> list[tuple[np.ndarray, ...]]:
    """A number splits the rows that count. Other folds refer to the rows that were passed in."""
    from sklearn.model_selection import check_cv

    counted = samples.counted
    if counted is None or cv is None or isinstance(cv, numbers.Integral):
        counted = np.ones(samples.n_rows, bool)
    place = np.where(counted, np.cumsum(counted) - 1, -1)
    try:
        folds = [[place[rows] for rows in fold] for fold in check_cv(cv).split(place)]
    except (ValueError, IndexError) as error:
        raise InputError(f"cv is {cv!r:.80}: {error}") from None
    return [tuple(rows[rows >= 0] for rows in fold) for fold in folds]


def _held_out_losses(fitter: Fitter, cv: Any, grid: np.ndarray) -> np.ndarray:
    samples = fitter.moments.rows("Cross-validation")
    folds = _folds(cv, samples)
    if min(len(rows) for fold in folds for rows in fold) < FEWEST_ROWS:
        raise InputError(f"A fold has under {FEWEST_ROWS} rows. Use fewer folds, or EBIC.")
    jobs = [(train, samples.rows(test), grid) for train, test in folds]
    return np.mean(on_rows(fitter, "fold", _losses, jobs) or [grid * np.nan], axis=0)


def _losses(fitter: Fitter, test: Samples, grid: np.ndarray) -> tuple[list[float], list[Outcome]]:
    held_out = correlations_of(test, fitter.options.correlation)
    fits = [fitter.refitted(fit) if fitter.options.refit else fit for fit in walk(fitter, grid)]
    return [fitter.model.loss(fit.X, held_out, held_out.std) for fit in fits], fits


def _instabilities(fitter: Fitter, random_state: Any, grid: np.ndarray) -> np.ndarray:
    """The mean, over the allowed pairs, of the chance that two subsamples disagree about it."""
    n, size, rng = fitter.moments.rows("StARS").n_rows, fitter.moments.size, generator(random_state)
    rows = max(FEWEST_ROWS, int(min(10 * math.sqrt(n), 0.8 * n)))
    jobs = [(np.sort(rng.choice(n, rows, replace=False)), grid) for _ in range(_SUBSAMPLES)]
    allowed, scores = fitter.permitted.allowed, []
    n_pairs = size * (size - 1) / 2 if allowed is None else len(allowed.rows)
    for supports in zip(*on_rows(fitter, "subsample", _supports, jobs), strict=True):
        share = np.unique(np.concatenate(supports), return_counts=True)[1] / _SUBSAMPLES
        scores.append(2 * (share * (1 - share)).sum() / max(n_pairs, 1))
    return np.array(scores)


def _supports(fitter: Fitter, grid: np.ndarray) -> tuple[list[np.ndarray], list[Outcome]]:
    fits = list(walk(fitter.for_search(), grid))
    return [fit.X.pattern.keys() for fit in fits], fits
