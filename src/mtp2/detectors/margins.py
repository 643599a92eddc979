"""Normal scores of ranks, which settle skew, wild cells, ratings and counts at once."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ..samples.correlations import standardised
from ..samples.rows import counts_of, for_spans
from .outliers import Bulk

_FEWEST_ROWS = 8  # below this no test of normality has power
#: A column whose ties cost more than this share of its variance counts as having few levels.
COARSE = 0.01


class Standardised(NamedTuple):
    Z: np.ndarray  # with mean 0 and variance 1
    tie_loss: np.ndarray  # the share of each variable's variance that ties took
    misfit: np.ndarray  # 1 - the squared correlation of its sorted values with normal quantiles
    wild: np.ndarray  # its cells far outside the bulk
    observed: np.ndarray


def normal_scores(values: np.ndarray) -> Standardised:
    """Tied values share the mean of their scores, which is the level's mean under a Gaussian."""
    p, n = values.shape
    scores = Standardised(
        np.empty((p, n)), np.empty(p), np.empty(p), np.empty(p, int), np.empty(p, int)
    )

    def work(span: slice) -> None:
        for whole, part in zip(scores, _scores(values[span]), strict=True):
            whole[span] = part

    for_spans(values.shape, work)
    return scores


def scores_alone(values: np.ndarray) -> np.ndarray:
    scores = np.empty(values.shape)
    for_spans(values.shape, lambda span: np.copyto(scores[span], _ranked(values[span])[0]))
    return scores


@lru_cache(maxsize=1)
def _quantiles(n: int, lengths: tuple[int, ...]) -> np.ndarray:
    """Blom's, with a variance of 1, for each of these numbers of values. Zeros follow up to n."""
    ranks, sizes = np.arange(1, n + 1), np.array(lengths)[:, None]
    quantiles = ndtri(np.where(ranks <= sizes, (ranks - 0.375) / (sizes + 0.25), 0.5))
    return quantiles / np.sqrt(
        np.maximum(_squares(quantiles)[:, None], 1e-300) / np.maximum(sizes, 1)
    )


def _ranked(values: np.ndarray) -> tuple[np.ndarray, ...]:
    """The scores and the variance that ties left them. Then, in order, the values and quantiles."""
    p, n = values.shape
    order = np.argsort(np.fmin(values, np.inf), axis=1)  # a NaN would lose the vectorised sort
    order += n * np.arange(p)[:, None]
    ordered = np.ascontiguousarray(values).ravel().take(order)
    observed = n - counts_of(np.isnan(ordered))
    lengths, which = np.unique(observed, return_inverse=True)
    tied = untied = _quantiles(n, tuple(lengths.tolist()))[which]
    repeats = np.c_[np.zeros(p, bool), ordered[:, 1:] == ordered[:, :-1]]
    kept = (observed - counts_of(repeats) > 1).astype(float)
    if repeats.any() or lengths[0] < n:
        tied, cells = untied.copy(), np.flatnonzero(repeats | np.roll(repeats, -1, axis=1))
        starts = np.flatnonzero(~repeats.ravel()[cells])
        runs = np.diff(starts, append=len(cells))
        tied.ravel()[cells] = np.repeat(np.add.reduceat(untied.ravel()[cells], starts) / runs, runs)
        kept *= _squares(tied) / np.maximum(observed, 1)
        tied *= np.where(kept > 0, np.maximum(kept, 1e-300) ** -0.5, 0.0)[:, None]
        tied[np.isnan(ordered)] = np.nan
    Z = np.empty((p, n))
    Z.ravel()[order] = tied
    return Z, kept, ordered, untied, observed


def _scores(values: np.ndarray) -> Standardised:
    Z, kept, ordered, untied, observed = _ranked(values)
    plain = standardised(ordered, np.ones(Z.shape[1]))[0]
    plain[np.isnan(plain)] = 0.0
    fit = np.einsum("ij,ij->i", plain, untied) / np.maximum(observed, 1)
    bulk = Bulk.of_sorted(plain, observed)
    far = (np.abs(plain - bulk.middle) > bulk.reach()) & ~np.isnan(ordered)
    return Standardised(Z, 1 - kept, np.maximum(1 - fit**2, 1e-300), counts_of(far), observed)


def _squares(rows: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", rows, rows)


def non_normality(scores: Standardised) -> np.ndarray:
    """Shapiro and Francia's statistic of each column as a z, by Royston's approximation."""
    u = np.log(np.clip(scores.observed, 5, None))
    mean, spread = 1.0521 * (np.log(u) - u) - 1.2725, 1.0308 - 0.26758 * (np.log(u) + 2 / u)
    return (np.log(scores.misfit) - mean) / spread * (scores.observed >= _FEWEST_ROWS)
