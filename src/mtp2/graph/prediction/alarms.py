"""Episodes in which a variable leaves the limits of its control charts.

A fault in one variable makes its neighbours look wrong too. So the strongest episode at each time
is taken out, and the others must show without it.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .limits import BRIEF, LONG, charts, run_lengths

_MOST_ROUNDS = 12  # after which a fault is the whole plant's, and all its episodes are kept
_LONGEST_SPIKE = 3  # rows
_STEADY = 0.7  # of a root mean square: a mean this large is a shift, and not more noise


class Departures(NamedTuple):
    """In deviations, and 0 at a gap. Variables are rows here."""

    residuals: np.ndarray  # from what the rest of the row predicts
    scores: np.ndarray  # from the mean
    surprises: np.ndarray  # from what the rows before predict too
    shares: np.ndarray  # a residual's deviation, over its variable's


class Episode(NamedTuple):
    variable: int
    start: int
    stop: int  # the row after its last
    kind: str
    size: float


def episodes(
    known: np.ndarray, judge: Callable[[np.ndarray], Departures], limits: np.ndarray
) -> list[Episode]:
    """`known` are rows in their order. `limits` has for each variable those of the charts, that of
    repeats and that of surprises."""
    known, found = known.copy(), []
    frozen = list(_frozen(known, limits[:, -2]))
    residuals = judge(known).residuals if frozen else known
    for variable, start, stop in frozen:
        size = _root_mean_square(residuals[variable, start:stop])
        found.append(Episode(variable, start, stop, "frozen", size))
        known[start:stop, variable] = np.nan
    for left in range(_MOST_ROUNDS, 0, -1):
        is_taken, count = np.zeros(len(known), bool), len(found)
        for _, episode, (low, high) in sorted(_candidates(judge(known), limits), reverse=True):
            if left == 1 or not is_taken[low:high].any():
                is_taken[max(low - BRIEF, 0) : high + BRIEF] = True
                known[episode.start : episode.stop, episode.variable] = np.nan
                found.append(episode)
        if len(found) == count:
            break
    return sorted(_joined(found), key=lambda episode: (episode.start, -abs(episode.size)))


def _frozen(known: np.ndarray, limits: np.ndarray) -> Iterator[tuple[int, int, int]]:
    lengths = run_lengths((known[1:] == known[:-1]).T)
    is_last = np.pad(lengths[:, 1:] == 0, ((0, 0), (0, 1)), constant_values=True)[
        :, : len(known) - 1
    ]
    for variable, at in zip(*np.nonzero(is_last & (lengths > limits[:, None])), strict=True):
        yield int(variable), int(at + 2 - lengths[variable, at]), int(at + 2)


def _candidates(
    found: Departures, limits: np.ndarray
) -> Iterator[tuple[float, Episode, tuple[int, int]]]:
    """With the strength of each, and the rows whose charts show it."""
    is_over = [
        chart > limit[:, None] for chart, limit in zip(charts(*found[:2]), limits.T, strict=False)
    ]
    is_out, is_sudden = np.any(is_over, axis=0), np.abs(found.surprises) > limits[:, -1:]
    for variable in np.flatnonzero((is_out | is_sudden).any(axis=1)).tolist():
        residuals, scores, surprises, shares = (part[variable] for part in found)
        lasts = np.any([own[variable] for own in is_over[2:]], axis=0)
        at = np.flatnonzero(is_out[variable] | is_sudden[variable])
        for rows in np.split(
            at, np.flatnonzero(np.diff(at) > np.where(lasts[at[1:]], LONG, BRIEF // 2)) + 1
        ):
            low, high = int(rows[0]), int(rows[-1]) + 1
            is_own = not any(is_over[k][variable, low:high].any() for k in (0, 2, 3, 5))
            if is_out[variable, low:high].any():
                values = scores if is_own else residuals
                start, stop = _trimmed(values, low, high, LONG // 2 * bool(lasts[low:high].any()))
            elif abs(residuals[low]) < abs(residuals[max(low - 1, 0)]) / 2:  # a jump back to normal
                values, start, stop = -surprises[1 : low + 1], low - 1, low
            else:
                values, start, stop = surprises[: low + 1], low, _end_of_jump(residuals, low)
            size = _size(values[start:stop])
            is_shift = _is_steady(values[start:stop]) and (
                values is not residuals or _has_moved(scores, residuals * shares, start, stop)
            )
            kind = "shift" if is_shift else "broken relation"
            kind = "spike" if stop - start <= _LONGEST_SPIKE else kind
            strength = np.maximum(residuals[low:high] ** 2, surprises[low:high] ** 2).sum()
            yield float(strength), Episode(variable, start, stop, kind, size), (low, high)


def _root_mean_square(values: np.ndarray) -> float:
    return float(np.sqrt(np.square(values).mean()))


def _is_steady(values: np.ndarray) -> bool:
    return bool(abs(values.mean()) >= _STEADY * _root_mean_square(values))


def _has_moved(scores: np.ndarray, errors: np.ndarray, start: int, stop: int) -> bool:
    """Whether the variable itself made at least half of its error, and not the others: as seen from
    its mean, or from the rows before."""
    if not start:
        return True
    before, first = slice(max(start - BRIEF, 0), start), slice(start, min(start + BRIEF, stop))
    jumps = [own[first].mean() - own[before].mean() for own in (scores, errors)]
    means = [own[start:stop].mean() for own in (scores, errors)]
    return any(moved * error > error**2 / 2 for moved, error in (jumps, means))


def _size(values: np.ndarray) -> float:
    return float(values.mean()) if _is_steady(values) else _root_mean_square(values)


def _trimmed(values: np.ndarray, low: int, high: int, blur: int) -> tuple[int, int]:
    """Moving means blur an episode's ends. These are the rows that most exceed half of its size,
    which for a spike is that of its own rows, and not of those that the means spread it over."""
    own, first = np.abs(values[low:high]), max(low - blur, 0)
    has_peak = own.max() ** 2 > (own**2).sum() / 4
    typical = np.average(own, weights=own**2 + 1e-300) if has_peak else own.mean()
    sums = np.r_[0, np.cumsum(np.abs(values[first : high + blur]) - typical / 2)]
    stop = int(np.argmax((sums - np.minimum.accumulate(sums))[1:])) + 1
    return first + int(np.argmin(sums[:stop])), first + stop


def _end_of_jump(residuals: np.ndarray, start: int) -> int:
    """Where half of it has gone."""
    moved = residuals[start:] - residuals[max(start - 1, 0)]
    return start + int(np.argmin(np.r_[True, moved[1:] * moved[0] > moved[0] ** 2 / 2, False]))


def _joined(found: list[Episode]) -> list[Episode]:
    """Those of one variable that nearly touch, as the longer of them."""
    joined: list[Episode] = []
    for episode in sorted(found):
        last = joined[-1] if joined else None
        if (
            last
            and last.variable == episode.variable
            and episode.start <= last.stop + _LONGEST_SPIKE
        ):
            longer = max(last, episode, key=lambda own: own.stop - own.start)
            stop = max(last.stop, episode.stop)
            is_spike = longer.kind == "spike" and stop - last.start <= _LONGEST_SPIKE
            kind = "shift" if longer.kind == "spike" and not is_spike else longer.kind
            joined[-1] = longer._replace(start=last.start, stop=stop, kind=kind)
        else:
            joined.append(episode)
    return joined
