"""The control charts behind alarms, and their limits from held-out spells of the learned rows.

Variables are rows here. A residual is a cell less what the rest of its row predicts, and a score is
the cell less its mean. Both are in deviations.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri, stdtrit

from .student import Completed

BRIEF, LONG = 8, 40  # rows of a moving mean
_ROWS_AN_ALARM = 100_000  # for each chart of all variables, if it were Gaussian
# For each chart: its spread under white noise, and how far its limit is at least beyond its largest
# held-out value. A drift may go on for as long again.
_WHITE, _BEYOND = (1, 1, BRIEF**-0.5, LONG**-0.5, LONG**-0.5, 1), (1.5, 1.5, 2, 2, 2, 1.5)
_ROWS_A_FREEDOM = 4  # allows for autocorrelation
_TAIL = 0.99  # the quantile at which a chart's tail is compared with a Gaussian's
_LONGER, _FEWEST_REPEATS = 3, 5  # than the longest run of one value, for a frozen sensor; rows


def moving_mean(values: np.ndarray, width: int) -> np.ndarray:
    """Centred. Beyond the ends the values count as 0."""
    sums = np.pad(values, ((0, 0), (width // 2 + 1, (width - 1) // 2))).cumsum(axis=1)
    return (sums[:, width:] - sums[:, :-width]) / width


def charts(residuals: np.ndarray, scores: np.ndarray) -> Iterator[np.ndarray]:
    """In the order of the limits. Gaps must be 0."""
    yield np.abs(residuals)
    yield np.abs(scores)
    yield np.abs(moving_mean(residuals, BRIEF))
    yield np.abs(drift := moving_mean(residuals, LONG))
    yield np.abs(moving_mean(scores, LONG))
    yield np.sqrt(np.maximum(moving_mean(np.square(residuals), LONG) - drift**2, 0))


def limits_of(rows: Completed, size: int, n: float) -> np.ndarray:
    """A row for each of `size` variables. Those beyond the rows' own get the median limits. The law
    rests on `n` rows, whose own errors widen the limits as in Student's t.

    A variable that drifted in the held-out spells gets wide limits on its means. A few rows can
    look calm by chance, so none gets narrower ones than the typical variable, or than white noise.
    """
    assert rows.variances is not None
    residuals, scores = rows.pulled * np.sqrt(rows.variances), rows.Z
    z = -stdtrit(max(n / _ROWS_A_FREEDOM, 10), 0.5 / _ROWS_AN_ALARM / max(size, 1))
    seen = np.maximum(rows.is_known.mean(axis=1), 0.1)
    own, limits = charts(residuals * rows.is_known, scores * rows.is_known), list[np.ndarray]()
    for chart, white, beyond in zip(own, _WHITE, _BEYOND, strict=True):
        tail = np.quantile(chart, _TAIL, axis=1) / ndtri(0.5 + _TAIL / 2)
        spread = np.maximum(np.sqrt(np.square(chart).mean(axis=1) / seen), tail)
        typical = np.sqrt(np.mean(np.minimum(spread, 3 * np.median(spread)) ** 2))
        # A moving mean near an end of the spells is partly of zeros.
        inside = max(1 - 1 / (4 * white**2 * chart.shape[1]), 0.25)
        spread = np.maximum(np.maximum(spread, typical) / np.sqrt(inside), white)
        # The last chart is a deviation, which scatters around 1.
        times = z if len(limits) < len(_WHITE) - 1 else 1 + z / np.sqrt(2 * BRIEF)
        limits.append(np.maximum(times * spread, beyond * chart.max(axis=1) / np.sqrt(seen)))
    found = np.transpose(limits)
    return np.r_[found, np.tile(np.median(found, axis=0), (size - len(found), 1))]


def run_lengths(is_true: np.ndarray) -> np.ndarray:
    """Of the true values that end at each place."""
    places = np.arange(1, is_true.shape[1] + 1, dtype=np.int32)
    return places - np.maximum.accumulate(places * ~is_true, axis=1)


def longest_repeats(repeats: np.ndarray) -> np.ndarray:
    """The limit on how often in a row each variable may repeat its value. The two longest runs that
    were learned from may have been outages."""
    chance = (repeats.sum(axis=1) + 1) / (repeats.shape[1] + 2)
    by_chance = np.log(_ROWS_AN_ALARM * max(len(repeats), 1)) / -np.log(chance)
    lengths = run_lengths(np.pad(repeats, ((0, 0), (3, 1))))
    usual = np.partition(lengths[:, :-1] * (lengths[:, 1:] == 0), -3, axis=1)[:, -3]
    return np.maximum(np.maximum(_LONGER * usual, by_chance), _FEWEST_REPEATS)
