"""What a lagged edge has to stand out from.

Noise in a measurement, and causes that were not measured, let any variable that is like a target or
like its source predict it a little. So the null is measured on those, as for the same moment.
"""

import numpy as np

from ...significance import STRONGEST_SHARE, settled_spread, spread_of
from .search import LaggedSearch

_PARTNERS = 3  # of a target, and of its strongest source
_MOST_TARGETS = 128  # that the null is measured on


def against_empirical_null(search: LaggedSearch, switch: str) -> tuple[np.ndarray, float]:
    """The statistics, and the null's spread. It leaves the search settled against them.

    Each is divided by the spread, or by less where the target has no far stronger source.
    """
    strengths = np.abs(search.z) * search.is_edge
    needed = STRONGEST_SHARE * strengths.max(axis=1, keepdims=True) / search.threshold
    if switch == "off" or needed.max() <= 1:
        return search.z, 1.0
    targets = np.unique(np.linspace(0, search.size - 1, _MOST_TARGETS).astype(int))
    sources, lags = _suspects(search, targets, strengths[targets])
    search.offer(targets, sources, lags)
    is_suspect = np.zeros(search.is_cross.shape, bool)
    is_suspect[targets] = search.regressors.among(targets, sources, lags) & search.is_cross[targets]

    def left_at(spread: float) -> float:
        search.settle(np.clip(needed, 1.0, spread))
        z, count = search.fits.z[is_suspect & ~search.is_edge], search.is_edge[targets].sum()
        return spread_of(z, int(count), switch == "on")

    spread = settled_spread(left_at)
    return search.z / np.clip(needed, 1.0, spread), spread


def _suspects(
    search: LaggedSearch, targets: np.ndarray, strengths: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The variables whose shocks are most like a target's or its source's, at that source's lag."""
    strongest, has_source = (targets, strengths.argmax(axis=1)), strengths.any(axis=1)
    source = np.where(has_source, search.regressors.sources[strongest], targets)
    barred, found = search.ruled_out(targets), []
    rows = np.arange(len(targets))[:, None]
    barred[rows[:, 0], source] = True
    for like in (targets, source):
        alike = np.abs(search.own_shocks[like] @ search.own_shocks.T) * ~barred
        best = np.argsort(-alike, axis=1)[:, :_PARTNERS]
        found.append(np.where(barred[rows, best], -1, best))
        barred[rows, best] = True
    lags = np.where(has_source, search.regressors.lags[strongest], 1)
    return np.hstack(found), np.repeat(lags[:, None], 2 * found[0].shape[1], axis=1)
