"""Levels and autocorrelation, column by column. What is left is each row's own news."""

import math
from typing import NamedTuple

import numpy as np

from ..correlations import standardised
from ..rows import spans
from .margins import scores_alone
from .record import Treatment, counted, picture

FEWEST_ROWS = 20
_MOST_LAGS = 24  # a day of hours, or two years of months
_LEAST_EXPLAINED = 0.02  # less inflates the variance of a test by under 4%
_NEGLIGIBLE_LOSS = 0.1  # of a shock's variance, from lags that are missing
# n (1 - r) of a random walk stays under this 98 times in 100 (Dickey and Fuller).
_UNIT_ROOT = 18.0
_CLEARLY_ADDITIVE = 0.25  # in log likelihood a row: the changes are then 28% smaller as differences
_SORTED_NOISE = 0.4  # marks listed by a weighted total stay under this, and trends are above 1
_OVERDIFFERENCED = -0.4  # differences of noise around a slow mean have an autocorrelation of -0.5


class Filters(NamedTuple):
    weights: np.ndarray  # of lags 1, 2, ...; zero beyond a column's order
    orders: np.ndarray
    left: np.ndarray  # the share of variance that the filter leaves
    evidence: np.ndarray  # the fall in BIC


def autocorrelations(Z: np.ndarray, lags: int) -> np.ndarray:
    """Of centred columns, from lag 0."""
    p, n = Z.shape
    length = min(m << max(math.ceil(math.log2((n + lags) / m)), 0) for m in (4, 5, 6))
    out, fft = np.empty((p, lags + 1)), np.fft

    def sums(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Over the pairs of rows at each lag, in both orders."""
        spectrum = fft.rfft(first.astype(np.float32), length)
        other = spectrum if second is first else fft.rfft(second.astype(np.float32), length)
        power = spectrum.real * other.real + spectrum.imag * other.imag
        return fft.irfft(power, length)[:, : lags + 1].astype(float)

    for span in spans(p, n):
        seen = ~np.isnan(Z[span])
        known = np.where(seen, Z[span], 0)
        products = sums(known, known)
        if (holed := _run_share(seen) < 1 - 1.5 / np.maximum(seen.sum(axis=1), 1)).any():
            # Each lag has its own rows, so it is scaled by their variance.
            seen, squares = seen[holed], known[holed] ** 2
            pairs = sums(seen, seen)
            taper = np.maximum(1 - np.arange(lags + 1) / np.maximum(pairs[:, :1], 1), 0)
            products[holed] *= taper / np.maximum(sums(squares, seen), 1e-9) * (pairs > 7.5)
        out[span] = products / np.maximum(products[:, :1], 1e-30)
    return np.clip(out, -1.0, 1.0)


def _run_share(seen: np.ndarray) -> np.ndarray:
    """The share of each column's values that follow a value."""
    return (seen[:, 1:] & seen[:, :-1]).sum(axis=1) / np.maximum(seen.sum(axis=1), 1)


def lag_count(n: int) -> int:
    return int(np.clip(n // 10, 1, _MOST_LAGS))


def best_filters(r: np.ndarray, seen: np.ndarray) -> Filters:
    """Each column's autoregression of lowest BIC and order 1 or more, by Levinson's recursion.

    Only unbroken runs of values count as evidence for a further lag.
    """
    p, lags = len(r), r.shape[1] - 1
    weights, left, n = np.zeros((p, lags)), np.ones(p), np.maximum(seen.sum(axis=1), 2)
    run_share, evidence = _run_share(seen), np.zeros(p)
    best = Filters(weights.copy(), np.ones(p, int), left.copy(), np.full(p, -np.inf))
    for k in range(lags):
        explained = np.einsum("ij,ij->i", weights[:, :k], r[:, k:0:-1])
        partial = (r[:, k + 1] - explained) / left
        partial = np.where(np.abs(partial) < 0.999, partial, 0.0)  # gaps can leave r indefinite
        weights[:, :k] -= partial[:, None] * weights[:, :k][:, ::-1]
        weights[:, k], left = partial, left * (1 - partial**2)
        evidence = evidence - n * run_share ** (k + 1) * np.log1p(-(partial**2)) - np.log(n)
        better = evidence > best.evidence
        for kept, new in zip(best, (weights, np.full(p, k + 1), left, evidence), strict=True):
            kept[better] = new[better]
    return best


def remembering(filters: Filters) -> np.ndarray:
    """The columns whose memory is beyond chance, and large enough to matter."""
    matters = filters.left < 1 - _LEAST_EXPLAINED
    sure = matters & (filters.evidence > 2 * np.log(len(matters)) + 8)
    return matters & (filters.evidence > 0) if sure.mean() > 0.25 else sure


def inflation(r: np.ndarray, n: int) -> float:
    """Bartlett's factor, by which autocorrelation raises the variance of a typical correlation."""
    typical = r[:, 1:].mean(axis=0) + 1 / n  # a sample's are biased by about -1 / n
    beyond_chance = np.abs(typical) > 3 * np.sqrt(max(1 / len(r), 0.1) / n)
    return 1 + 2 * float((typical[beyond_chance] ** 2).sum())


def only_sorted(values: np.ndarray, Z: np.ndarray, observed: np.ndarray) -> bool:
    """Whether the rows are sorted by a column or by their total, and that explains all memory."""
    steps, total = np.diff(values, axis=1), np.nansum(values, axis=0)
    monotone = ~((steps > 0).any(axis=1) & (steps < 0).any(axis=1)) & (np.abs(steps) > 0).any(
        axis=1
    )
    keys = np.nan_to_num(Z[monotone & (observed > Z.shape[1] // 2)][:8])
    if not len(keys) and _is_in_order(total, steps):
        keys = scores_alone(total[None])
    if not keys.any():
        return False
    others = Z[~monotone]
    rest = others - np.nan_to_num(others) @ np.linalg.pinv(keys) @ keys
    if not len(rest):
        return False
    return bool(remembering(best_filters(autocorrelations(rest, 1), ~np.isnan(rest))).mean() < 0.2)


def _is_in_order(total: np.ndarray, steps: np.ndarray) -> bool:
    """Whether the total only rises or falls, or nearly so. A trend in time would leave its steps
    at least as noisy as the columns' steps together."""
    moves = np.diff(total)
    if (moves >= 0).all() or (moves <= 0).all():
        return True
    is_steady = moves @ moves < _SORTED_NOISE * np.nansum(steps**2)
    return bool(is_steady and abs(np.corrcoef(total, np.arange(len(total)))[0, 1]) > 0.9)


def differenced(
    values: np.ndarray, r: np.ndarray, observed: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Which columns are levels, which of those grow in proportion, and the changes of all those."""
    near_one = np.clip(1 - _UNIT_ROOT / np.maximum(observed, 1), 0.7, 0.97)
    levels = r > near_one
    if levels.mean() > 0.5:  # then the rest get the benefit of the doubt
        levels = r > np.maximum(1 - 2 * (1 - near_one), 0.4)
    part = values[levels]
    changes = np.diff(part, axis=1, prepend=np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(np.where((part <= 0).any(axis=1, keepdims=True), np.nan, part))
        growth = np.diff(logs, axis=1, prepend=np.nan)
        # Laplace's likelihood of either scale, with the logarithm's Jacobian. Doubt goes to logs.
        against = np.log(_mean(np.abs(growth)) / _mean(np.abs(changes))) + _mean(logs)
        proportional = against < 3 / observed[levels]
    if 2 * proportional.sum() > len(part):  # a table of prices gets one kind of return
        proportional = against < _CLEARLY_ADDITIVE
    changes[proportional] = growth[proportional]
    true = autocorrelations(scores_alone(changes), 1)[:, 1] > _OVERDIFFERENCED - 2 / np.sqrt(
        observed[levels]
    )
    levels[levels] = true
    return levels, proportional[true], changes[true]


def _mean(values: np.ndarray) -> np.ndarray:
    return np.nansum(values, axis=1) / (~np.isnan(values)).sum(axis=1)


def shocks(values: np.ndarray, Z: np.ndarray, filters: Filters) -> np.ndarray:
    """The residuals of autoregressions, on the values or on their scores.

    A linear process is most predictable on its own scale, so that picks between the two.
    """
    n = values.shape[1]
    plain = standardised(values, np.ones(n))[0]
    own = best_filters(autocorrelations(plain, filters.weights.shape[1]), ~np.isnan(plain))
    linear = (own.evidence > filters.evidence)[:, None]
    series, weights = np.where(linear, plain, Z), np.where(linear, own.weights, filters.weights)
    left = np.where(linear, own.left[:, None], filters.left[:, None])
    known, gaps = np.nan_to_num(series), np.isnan(series)
    lost = np.zeros(series.shape)
    for lag in np.flatnonzero(weights.any(axis=0)) + 1:
        weight = weights[:, lag - 1 : lag]
        series[:, lag:] -= weight * known[:, :-lag]
        lost[:, lag:] += weight**2 * gaps[:, :-lag]
        lost[:, :lag] += weight**2
    series[lost > _NEGLIGIBLE_LOSS * left] = np.nan
    return series


def levels_record(names: str, levels: int, proportional: int, r: np.ndarray) -> Treatment:
    kinds = {levels: "log differences", 0: "differences"}
    kind = kinds.get(proportional, f"differences (of logarithms for {proportional:,})")
    text = (
        f"{counted(levels, 'column')} like {names} wander like prices: their median "
        f"autocorrelation is {np.median(r):.3f}. Took their {kind}."
    )
    return Treatment("memory", text, {"level_columns": levels, "autocorrelation": np.median(r)})


def filters_record(
    names: str, filters: Filters, before: np.ndarray, after: np.ndarray
) -> Treatment:
    count, explained = len(filters.orders), float(np.median(1 - filters.left))
    text = (
        f"In {counted(count, 'column')} like {names}, earlier rows predict a median "
        f"{explained:.0%} of the variance. Kept the residuals of autoregressions on up to "
        f"{counted(int(filters.orders.max()), 'lag')}."
    )
    measurement = {"filtered_columns": count, "explained": explained}
    curves = {"before": np.median(before[:, 1:], axis=0), "after": np.median(after[:, 1:], axis=0)}
    drawn = picture("Lag", "Median autocorrelation", 1, **curves)
    return Treatment("memory", text, measurement | {"lags": filters.orders.max()}, drawn)
