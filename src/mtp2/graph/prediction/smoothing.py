"""Each cell from the rest of its row, and from its own column in the rows before and after it.

One model guesses each cell's level from its row, and another its change. What the row leaves
unexplained is taken for an autoregression of order one. The two guesses' variances give its
persistence: 0 leaves the guess of the level, and 1 is a Brownian bridge along the guessed changes.
"""

import numpy as np

from mtp2.samples.rows import spans

from .law import Guess

_TINY = 1e-200  # the variance of a constant
_ROUNDING = 1e-9  # of a deviation
_ARRAYS = 16  # that are held at once
_LARGE = 3.0  # deviations: the usual limit of a control chart
_CHANCE = 2.0  # standard errors of a sign test


def smoothed(known: np.ndarray, level: Guess, change: Guess, runs: list[np.ndarray]) -> Guess:
    """`runs` are rows in time order. A guess that says nothing has an infinite deviation."""
    order, lengths = np.concatenate(runs), [len(run) for run in runs]
    starts, found = np.cumsum(lengths) - lengths, np.empty((2, *known.shape))
    for span in spans(known.shape[1], _ARRAYS * len(known)):
        columns = [part[order, span].T for part in (known, *level, *change)]
        # A column with no value in a run is left to its rows, which may be separate scenarios.
        has_value = np.logical_or.reduceat(~np.isnan(columns[0]), starts, axis=1)
        follows = np.repeat(has_value, lengths, axis=1)
        follows[:, starts] = False
        guess = _along_one_line(*(part.ravel() for part in (follows, *columns)))
        found[:, order, span] = np.reshape(guess, (2, *follows.shape)).swapaxes(1, 2)
    return Guess(*found)


def is_closer(known: np.ndarray, guess: Guess, other: Guess, runs: list[np.ndarray]) -> bool:
    """Whether `guess` is nearer than `other` to clearly most of the cells that can tell.

    Those have a known cell in the last row that is not empty. Scenarios that each shock another
    column have none.
    """
    order, is_known = np.concatenate(runs), ~np.isnan(known)
    order = order[is_known.any(axis=1)[order]]
    gains = np.abs(other.mean - known) - np.abs(guess.mean - known)
    gains = np.sign(gains * (np.abs(gains) > _ROUNDING * other.std))[order[1:]]
    gains = gains[is_known[order[1:]] & is_known[order[:-1]]]
    return bool(gains.sum() > _CHANCE * np.sqrt(np.count_nonzero(gains)))


def spikes(residuals: np.ndarray, runs: list[np.ndarray]) -> np.ndarray:
    """In each row, the largest of the large residuals that also top those before and after them."""
    peaks = np.nan_to_num(np.abs(residuals))
    for run in runs:
        sizes = np.pad(peaks[run], ((1, 1), (0, 0)))
        peaks[run] *= sizes[1:-1] >= np.maximum(sizes[:-2], sizes[2:])
    return (peaks > _LARGE) & (peaks == peaks.max(axis=1, keepdims=True))


def _along_one_line(
    follows: np.ndarray,
    known: np.ndarray,
    level: np.ndarray,
    level_std: np.ndarray,
    change: np.ndarray,
    change_std: np.ndarray,
) -> Guess:
    """All runs of all columns, end to end. A trust is the inverse of a variance."""
    level_variance, change_variance = level_std**2 + _TINY, change_std**2 + _TINY
    if_unrelated = level_variance + np.roll(level_variance, 1)  # the variance of a change
    persists = follows & (change_variance < if_unrelated)
    persistence = 1 - np.divide(change_variance, if_unrelated, np.ones(len(known)), where=persists)
    # An autoregression's log density, written as one square for each level and each change.
    share = 2 * persistence / (1 + persistence)
    level_trust = (1 - (share + np.roll(share, -1)) / 2) / level_variance
    own, change_trust = (known, level, level_trust), share / change_variance
    before, before_trust = _from_earlier_cells(*own, change, change_trust)
    backwards = *own, -np.roll(change, -1), np.roll(change_trust, -1)
    after, after_trust = (part[::-1] for part in _from_earlier_cells(*(a[::-1] for a in backwards)))
    trust = level_trust + before_trust + after_trust
    trust[trust == 0] = np.nan
    mean = level + before_trust / trust * (before - level) + after_trust / trust * (after - level)
    return Guess(mean, trust**-0.5)


def _from_earlier_cells(
    known: np.ndarray,
    level: np.ndarray,
    level_trust: np.ndarray,
    change: np.ndarray,
    change_trust: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Kalman's prediction of each cell, and its trust. It steps through all gaps at once."""
    mean, trust = np.nan_to_num(np.roll(known, 1)) + change, change_trust.copy()
    leads_on = np.isnan(known) & (np.roll(change_trust, -1) > 0)
    at = np.flatnonzero(leads_on & ~np.roll(leads_on, 1))
    while len(at):
        total = trust[at] + level_trust[at]
        gain = trust[at] / np.maximum(total, _TINY)
        mean[at + 1] = level[at] + gain * (mean[at] - level[at]) + change[at + 1]
        trust[at + 1] *= total / (total + trust[at + 1])
        at = at[leads_on[at + 1]] + 1
    return mean, trust
