"""Rows with a fixed total: shares, counts per million, or values less their row's mean.

Fixing the total takes a common level out of each row, and so makes all pairs negatively dependent.
With any large level put back, the columns are again the original ones plus a factor.
"""

from typing import NamedTuple

import numpy as np

from ..correlations import standardised
from ..scatter import HELD_UP_TO
from .record import Treatment

# Under this no factor is sought. Above `HELD_UP_TO`, a total ties each pair too little to matter.
FEWEST_COLUMNS = 8
_FEWEST_ROWS = 20
MOST_TIE_LOSS = 0.1  # with more zeros than that, simulated counts gained false edges
_FIXED_BELOW = 0.1  # positively dependent columns have 1 or more
_LEVEL = 1.5  # in a typical column's spread, so that it outweighs what the total took


class Totals(NamedTuple):
    variance: float  # as a share of what independent columns would give
    are_shares: bool


def fixed_totals(values: np.ndarray) -> Totals | None:
    p, n = values.shape
    if not FEWEST_COLUMNS <= p <= HELD_UP_TO or n < _FEWEST_ROWS:
        return None
    totals = values.sum(axis=0)
    if np.isnan(totals).any():
        return None
    variance = float(totals.var() / max(values.var(axis=1).sum(), 1e-300))
    return Totals(variance, bool(values.min() >= 0)) if variance < _FIXED_BELOW else None


def log_spreads(shares: np.ndarray, Z: np.ndarray) -> np.ndarray:
    """The spread of each column's logarithm. Zeros count as too small to see."""
    seen = shares > 0
    logs = np.log(shares, out=np.zeros(shares.shape), where=seen)
    return logs.std(axis=1, where=seen) / np.maximum(Z.std(axis=1, where=seen), 1e-12)


def with_a_level(Z: np.ndarray, spreads: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Standardised again. `spreads` are the columns' on the scale where the level was common."""
    p, n = Z.shape
    level, root = np.random.default_rng(0).standard_normal((n,)), np.sqrt(weights)
    if n > 2 * p:  # then it can be uncorrelated with every column, and adds no noise
        known = np.vstack([np.nan_to_num(Z), np.ones(n)])
        level -= np.linalg.lstsq((known * root).T, level * root)[0] @ known
    relative = np.maximum(spreads / max(float(np.median(spreads)), 1e-300), 0.1)
    return standardised(Z + np.outer(_LEVEL / relative, level / level.std()), weights)[0]


def totals_record(totals: Totals) -> Treatment:
    text = (
        f"The rows have a fixed total: their sums vary {totals.variance:.0%} as much as those of "
        "independent columns, which hides positive dependence. Put a common level back into each "
        "row. It is the first factor."
    )
    return Treatment("factors", text, {"row_sum_variance": totals.variance})
