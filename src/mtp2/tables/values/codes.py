"""Finding numbers that stand for a missing value, such as -99, 999, or 9 on a short scale.

A code lies at the edge of its column, and has a gap between it and the other values. One that
repeats and lies far out may have any digits. For the customary numbers less will do.
Were the values that reach into a gap of g steps real, each would land on
its far end with a chance of about 1/g, so each cell adds log g to the evidence. The evidence for
one code is summed over the columns, less the cost of having picked those columns out of all.
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mtp2.errors import DataWarning

Floats = NDArray[np.float64]

# In natural logarithms. Set on simulated counts, pixels and heavy tails, like those of
# tests/tables/test_codes.py, so that about one clean table in 500 raises a suspicion.
SUSPICIOUS = 7.0
UNMISTAKABLE = 13.0
MOST_SCALE_POINTS = 11
_FEWEST_REPEATS = 5


def _customary() -> Floats:
    nines = [10.0**digits - less for digits in range(2, 10) for less in (1, 2, 3)]
    repeated = [float(digit * count) for digit in "678" for count in range(2, 7)]
    fractions = [99.9, 99.99, 999.9, 999.99, 9999.9, 9999.99, 99999.9, 99999.99]
    # The fill values of NetCDF and of climate models, and the largest single-precision number.
    fills = [1e20, 1e30, 1e34, 1e36, 9.96921e36, 9.969209968386869e36, 3.4028234663852886e38]
    sizes = np.array([7, 8, 9, *nines, *repeated, *fractions, *fills])
    codes = np.concatenate([sizes, -sizes, [-1, -2, -3, -4, -5, -6, -999.25, -32768]])
    # A code may have been stored in single precision.
    return np.union1d(codes, codes[(codes % 1 != 0) | (np.abs(codes) > 1e19)].astype(np.float32))


CUSTOMARY = _customary()


class MissingCodeWarning(DataWarning):
    """A value that looks like a code for "missing" was left in the data."""


class Code(NamedTuple):
    """`count` cells of `column` hold `value`. If `unmistakable`, it cannot be a measurement."""

    column: int
    value: float
    count: int  # type: ignore[assignment]
    unmistakable: bool


@dataclass
class _Suspect:
    column: int
    value: float
    count: int
    edge: float  # the nearest value that is no code
    steps: float  # the gap, in steps of the column's resolution
    is_far: bool  # the gap is as wide as all other values, or crosses zero
    ends_scale: bool  # the other values are a short scale whose last point is in common use
    is_alone: bool  # the column has too few other values to be evidence by itself


def missing_codes(values: np.ndarray) -> list[Code]:
    """The likely codes for "missing" in samples by variables. NaN is ignored."""
    if not values.size:
        return []
    return codes_at_edges(values, np.fmin.reduce(values), np.fmax.reduce(values))


def codes_at_edges(values: np.ndarray, lowest: np.ndarray, highest: np.ndarray) -> list[Code]:
    """`missing_codes`, for a caller that has each column's extremes already."""
    found: list[Code] = []
    for sign, extremes in ((-1.0, lowest.astype(float)), (1.0, highest.astype(float))):
        nearest = CUSTOMARY[np.searchsorted(CUSTOMARY[:-1], extremes)]
        by_value: dict[float, list[_Suspect]] = defaultdict(list)
        for column in np.flatnonzero((nearest == extremes) & (sign * extremes > 0)).tolist():
            for suspect in _suspects(values[:, column].astype(float), column, sign):
                by_value[suspect.value].append(suspect)
        is_plain = np.ones(len(extremes), bool)
        is_plain[[suspect.column for group in by_value.values() for suspect in group]] = False
        evidence = {
            value: _evidence(group, sign * extremes[is_plain], len(extremes))
            for value, group in by_value.items()
        }
        for value, group in by_value.items():
            for suspect in group:
                # 98 is as sure as the 99 beside it.
                weight = max(
                    evidence[other]
                    for other, peers in by_value.items()
                    if other == value
                    or (
                        evidence[other] >= SUSPICIOUS
                        and abs(other - value) <= 2
                        and any(peer.column == suspect.column for peer in peers)
                    )
                )
                if weight >= SUSPICIOUS:
                    is_clear = suspect.is_far or (suspect.ends_scale and len(group) > 2)
                    is_sure = bool(is_clear and weight >= UNMISTAKABLE)
                    found.append(Code(suspect.column, value, suspect.count, is_sure))
        taken = {code.column for code in found if code.value == extremes[code.column]}
        others = _far_and_repeated(values, sign, extremes, (highest if sign < 0 else lowest))
        found += [code for code in others if code.column not in taken]
    return sorted(found)


def _far_and_repeated(
    values: np.ndarray, sign: float, extremes: Floats, opposite: np.ndarray
) -> list[Code]:
    """Whatever its digits: a value that repeats, further from its column's other values than they
    are from each other. In runs, as from an outage, or in most columns, it is unmistakable.

    Zero and one are left alone: many measurements rest there.
    """
    at_edge = values == extremes.astype(values.dtype)
    counts = np.count_nonzero(at_edge, axis=0)
    _, same = np.unique(extremes, return_inverse=True)
    repeats = np.bincount(same, counts)[same]
    nearest = np.fmax if sign > 0 else np.fmin
    edge = sign * nearest.reduce(values, dtype=float, initial=np.nan, where=~at_edge)
    # Below measurements that are never negative, a smaller gap is as telling.
    crosses_zero = (sign < 0) & (extremes <= -7) & (edge <= 0)
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        gap, spread = sign * extremes - edge, edge - sign * opposite
        width = np.where(spread > 0, gap / spread, 0)
    is_apart = (width > np.where(crosses_zero, 0.25, 1)) & (repeats >= _FEWEST_REPEATS)
    found = []
    for value in set(extremes[is_apart].tolist()) - {0, 1}:
        own = np.flatnonzero(extremes == value)
        far = [j for j in own[is_apart[own]] if _is_far(sign * values[:, j], width[j])]
        if (count := counts[far].sum()) < _FEWEST_REPEATS:
            continue
        # In one column alone, it may be the top of a long tail.
        if len(far) == 1 and not (crosses_zero[far[0]] or (width[far[0]] > 10 and value % 1 == 0)):
            continue
        in_runs = (at_edge[1:, far] & at_edge[:-1, far]).sum() > count / 2
        is_sure = len(far) > 1 and (in_runs or len(far) > max(2, len(extremes) / 2))
        # Once it is known, a smaller gap will do in another column.
        kept = own[width[own] > 0.02].tolist()
        found += [Code(j, value, int(counts[j]), bool(is_sure)) for j in kept]
    return found


def _is_far(cells: Floats, gap_over_spread: float) -> bool:
    """A short scale must be in full use and leave a wider gap, for rare counts make gaps too."""
    counts = np.unique(cells[~np.isnan(cells)], return_counts=True)[1]
    if len(counts) > MOST_SCALE_POINTS + 2:
        return True
    return bool(gap_over_spread > 3 and np.count_nonzero(counts[:-1] >= _FEWEST_REPEATS) > 2)


def _suspects(cells: Floats, column: int, sign: float) -> list[_Suspect]:
    """The customary numbers at one end of a column that stand apart from its other values."""
    levels, counts = np.unique(sign * cells[np.isfinite(cells)], return_counts=True)
    is_customary = np.isin(sign * levels[-8:], CUSTOMARY) & (levels[-8:] > 0)
    depth = int(np.append(is_customary[::-1], False).argmin())
    for kept in range(len(levels) - depth, len(levels)):
        rest, first = levels[:kept], levels[kept]
        is_alone, is_short = kept < 2, first < 10
        if is_alone and (is_short or (kept and rest[0] == 0) or (not kept and first < 99)):
            continue
        edge = rest[-1] if kept else 0.0
        gap, spread = first - edge, edge - rest[0] if kept else 0.0
        is_whole = bool((rest % 1 == 0).all())
        step = 1.0 if is_alone else float(np.diff(rest).min())
        if is_whole and (kept > MOST_SCALE_POINTS or gap > 10 * spread):
            step = 1.0
        is_scale = is_whole and step == 1 and spread < min(kept + (kept > 3), MOST_SCALE_POINTS)
        crosses_zero = sign < 0 and edge <= 0
        if is_short:
            is_mirrored = levels[-1] == -levels[0]
            is_common = counts[kept:].sum() > 0.4 * counts.sum()
            if is_mirrored or is_common or not (is_scale or (crosses_zero and first > 6)):
                continue
        # A tail that thins out makes gaps of its own, and may end at a ceiling like 99.
        tail = 0.0 if is_scale or is_alone else edge - rest[-min(kept, 5)]
        is_wide = gap >= max(0.25 * spread, 2 * tail) or crosses_zero or sign * first < -99.5
        if gap < 2 * step or not is_wide:
            continue
        ends_scale = is_scale and kept > 1 and counts[kept - 1] >= max(3, 0.02 * counts.sum())
        return [
            _Suspect(
                column,
                float(sign * level),
                int(count),
                float(edge),
                float(gap / (min(step, 0.01) if level % 1 else step)),
                bool(gap >= spread or (crosses_zero and not is_short)),
                bool(ends_scale),
                is_alone,
            )
            for level, count in zip(levels[kept:], counts[kept:], strict=True)
        ]
    return []


def _evidence(group: list[_Suspect], others: Floats, width: int) -> float:
    """`others` are the extremes, on the code's side, of the columns that have no suspect."""
    size, total = abs(group[0].value), 0.0
    reached = np.count_nonzero(others == size)
    for suspect in group:
        is_ceiling = size > 10 and reached > (len(group) / 2 if suspect.is_far else 0)
        if is_ceiling or (suspect.is_alone and suspect.value > 0):
            continue
        # Where other columns end all over the gap and beyond, as counts do, it is no surprise.
        rivals = others[(others > suspect.edge) & (others <= 3 * size)]
        is_usual = len(np.unique(rivals)) > 2 or reached > len(group)
        cells = float(suspect.count)
        if is_usual and size < 10:
            cells = (cells - 1) / 2
        elif suspect.ends_scale:
            # The answers that pile up at the scale's end count too, the more the fewer rivals.
            cells += 1 if is_usual else 3 if len(rivals) else 6
        elif suspect.is_far and (suspect.value < 0 or not len(rivals)):
            cells += 1
        # The cost: about the logarithm of the number of ways to pick these columns, for each.
        total += cells * np.log(suspect.steps) - np.log(width / len(group)) - (len(group) > 1)
    return total
