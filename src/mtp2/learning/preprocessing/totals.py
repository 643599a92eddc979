"""Linear relations among the columns: a total beside its parts, and rows with a fixed total.

Given its total, each part is tied negatively to the others, so the total is set aside. Fixing the
total of all columns takes a common level out of each row. With any large level put back, the
columns are again the original ones plus a factor.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import qr

from ...graph.record import Treatment
from ...samples.correlations import standardised

_FEWEST_COLUMNS = 5  # with fewer, a level and a tree would have more parameters than there are
_SPARE_ROWS = 10  # beyond the columns, so that no relation is chance
_MOST_SPARE_ROWS = 2000
# A relation's variance, over that of the next direction. A mean rounded to two decimals is under
# it, and the directions of a smooth field follow each other more closely.
_EXACT = 1e-3
_NEAR_COPY = 0.98  # a point between two like neighbours, as on a wire, is their mean but no total
_FIXED_BELOW = (
    0.1  # of what independent columns would give; positively dependent ones have 1 or more
)
_LEVEL = 1.5  # in a typical column's spread, so that it outweighs what the total took


class FixedTotal(NamedTuple):
    spreads: np.ndarray  # of the columns, in the units in which they add up
    variance: float  # of the total, as a share of what independent columns would give

    def level(self) -> np.ndarray:
        """Its loadings on the standardised columns."""
        return _LEVEL / np.maximum(self.spreads / np.median(self.spreads), 0.1)

    def record(self, option: str) -> Treatment:
        text = (
            f"The rows have a fixed total: their sums vary {self.variance:.0%} as much as those of "
            "independent columns, which hides positive dependence. Tested the edges with a common "
            "level put back, as the first factor."
        )
        return Treatment(option, text, {"row_sum_variance": self.variance})


class Relations(NamedTuple):
    totals: dict[int, list[int]]  # the parts of each
    fixed: FixedTotal | None


def relations_in(values: np.ndarray) -> Relations:
    """Of columns that vary. With too few complete rows, only a fixed total in their own units."""
    complete = np.flatnonzero(~np.isnan(values.sum(axis=0)))
    rows = complete[:: len(complete) // (len(values) + _MOST_SPARE_ROWS) + 1]
    if len(rows) < 2 * _SPARE_ROWS or len(values) < 3:
        return Relations({}, None)
    Z, _, std = standardised(
        values if len(rows) == values.shape[1] else values[:, rows], np.ones(len(rows))
    )
    if len(rows) >= len(values) + _SPARE_ROWS and std.all():
        return relations_of(Z @ Z.T / len(rows), std, len(rows))
    spreads = std / max(std.max(), 1e-300)
    return Relations({}, _fixed(spreads, float(np.square(spreads @ Z).mean())))


def relations_of(R: np.ndarray, std: np.ndarray, n: float) -> Relations:
    """Of the correlations of n rows."""
    if len(R) < 3 or n < 2 * _SPARE_ROWS:
        return Relations({}, None)
    spreads = std / std.max()
    if (fixed := _fixed(spreads, float(spreads @ R @ spreads))) or n < len(R) + _SPARE_ROWS:
        return Relations({}, fixed)
    try:
        np.linalg.cholesky(R - _EXACT * np.eye(len(R)))
        return Relations({}, None)
    except np.linalg.LinAlgError:
        variances, directions = np.linalg.eigh(R)
    variances = np.maximum(variances, 1e-13 * len(R))
    gaps = np.flatnonzero((variances[:-1] < _EXACT * variances[1:]) & (variances[:-1] < _EXACT))
    if not len(gaps):
        return Relations({}, None)
    null = directions[:, : gaps[-1] + 1]
    along = null @ null.sum(axis=0)
    if along.min() > 0 and (fixed := _fixed(along, float(along @ R @ along))):
        return Relations({}, fixed)
    return Relations(_totals(R, null, std, variances[gaps[-1]] < _EXACT**3), None)


def _fixed(spreads: np.ndarray, variance: float) -> FixedTotal | None:
    share = max(variance, 0.0) / max(float(spreads @ spreads), 1e-300)
    is_fixed = len(spreads) >= _FEWEST_COLUMNS and spreads.all() and share < _FIXED_BELOW
    return FixedTotal(spreads, share) if is_fixed else None


def _totals(
    R: np.ndarray, null: np.ndarray, std: np.ndarray, is_exact: bool
) -> dict[int, list[int]]:
    """A total varies more than its parts, so it weighs most in a relation. Each part must count in
    the direction in which it correlates, unlike in a chance relation among like columns."""
    leading = qr(null.T, mode="r", pivoting=True)[1][: null.shape[1]]
    slopes = -np.linalg.solve(null[leading].T, null.T)
    slopes[:, leading] = 0.0
    found = {}
    for total, own in zip(leading.tolist(), slopes, strict=True):
        parts = np.flatnonzero(np.abs(own) > np.sqrt(_EXACT) * np.abs(own).max())
        shares = own[parts] * R[total, parts]
        is_sum = np.allclose(own[parts] * std[total] / std[parts], 1, atol=np.sqrt(_EXACT))
        is_sure = is_sum or (is_exact and len(parts) > 2)
        is_between = np.abs(R[total, parts]).max() > _NEAR_COPY and not is_sure
        if len(parts) > 1 and np.abs(shares).sum() < 1.1 and not is_between:
            found[total] = parts.tolist()
    return dict(sorted(found.items()))


def log_spreads(shares: np.ndarray, Z: np.ndarray) -> np.ndarray:
    """The spread of each column's logarithm, on which a level of shares is common to all.

    Zeros count as too small to see.
    """
    seen = shares > 0
    logs = np.log(shares, out=np.zeros(shares.shape), where=seen)
    return logs.std(axis=1, where=seen) / np.maximum(Z.std(axis=1, where=seen), 1e-12)
