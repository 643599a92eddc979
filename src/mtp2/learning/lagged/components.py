"""Common components, such as a market, a season or a trend.

Unless their lags are held fixed, other variables' lags stand in for them. But variables that only
follow each other have strong components too, and holding those fixed would take their edges.
"""

import numpy as np

from .search import LaggedSearch, Problem, unit_rows

# `benchmarks.lagged` varies these. A component is strong with this share of the variance beyond
# chance, and must gain this many parameters more than its price.
STRONG_SHARE, LEAST_WIN = 0.05, 10.0
_VARIABLES_FOR_ONE = 4  # among fewer, a component is the sources themselves


def with_components(problem: Problem, lags: int, count: int | None) -> LaggedSearch:
    """The search beside `count` components. By default those are the strong ones, if the shocks
    share them or the extended BIC clearly favours them."""
    Z = problem.Z
    most = len(Z) // _VARIABLES_FOR_ONE if count is None else min(count, len(Z) - 1)
    loadings = _principal_directions(Z, min(most, int(1 / STRONG_SHARE)))
    loadings = loadings[_are_strong(loadings, Z)] if count is None else loadings
    held = LaggedSearch(problem, loadings, lags).run()
    if count is not None or not len(loadings) or _are_strong(loadings, problem.own_residuals).any():
        return held
    free = LaggedSearch(problem, loadings[:0], lags).run()
    in_both = ~np.isnan(held.fits.residuals + free.fits.residuals)
    margin = LEAST_WIN * np.log(held.rows)
    return held if _criterion(held, in_both) + margin < _criterion(free, in_both) else free


def _principal_directions(Z: np.ndarray, count: int) -> np.ndarray:
    """By a few steps of subspace iteration, which are plenty for a strong one."""
    if not count:
        return np.empty((0, len(Z)))
    known = np.nan_to_num(Z).astype(np.float32)
    image = np.random.default_rng(0).standard_normal((count + 4, Z.shape[1]), np.float32)
    for _ in range(4):
        directions = np.linalg.qr(known @ image.T)[0].T
        image = directions @ known
    return (np.linalg.eigh(image @ image.T)[1].T @ directions)[::-1][:count].astype(float)


def _are_strong(loadings: np.ndarray, Z: np.ndarray) -> np.ndarray:
    rows = max(int((~np.isnan(Z).all(axis=0)).sum()), 1)
    by_chance = (len(Z) ** -0.5 + rows**-0.5) ** 2  # Marchenko and Pastur's edge
    return np.square(loadings @ unit_rows(Z)).sum(axis=1) / len(Z) > STRONG_SHARE + by_chance


def _criterion(search: LaggedSearch, cells: np.ndarray) -> float:
    """The extended BIC on these cells. A lag of a component pays no more than it gains."""
    rows, (sources, lags, _, _) = cells.sum(axis=1), search.regressors
    squares = np.where(cells, search.fits.residuals**2, 0) @ search.weights
    partial = search.fits.partial[:, (sources[0] >= search.size) & (lags[0] > 0)]
    gains = -rows @ np.log1p(-np.minimum(partial**2, 1 - 1e-12))
    paid = np.minimum(gains, search.size * np.log(search.rows)).sum()
    return float(rows @ np.log(squares + 1e-300) + search.is_edge.sum() * search.price + paid)
