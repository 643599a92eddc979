"""Warnings about the data: pairs that barely overlap, and dependence that MTP2 rules out."""

import warnings
from statistics import NormalDist

import numpy as np
import scipy.sparse as sp

from ...errors import DataWarning, listing
from ...linalg import Pattern
from ...linalg.blas import row_products
from ...linalg.dense import cholesky, invert
from ...problem.blocks import spanning_forest
from ...problem.leaders import Leaders
from ...problem.screening import screen
from ...problem.target import Candidates, strips
from ..correlations import least_overlap
from ..moments import Moments

_FALSE_ALARMS = 1e-3  # for each of the two tests, over all pairs together
_PARTIALS_UP_TO = 1000


def check_assumptions(data: Moments, correlation: str) -> None:
    for message in (_thin_overlap(data), _negative_dependence(data, correlation)):
        if message:
            warnings.warn(message, DataWarning, stacklevel=3)


def _pair(data: Moments, i: int, j: int) -> str:
    names = data.labels()
    return f"{names[i]!r} and {names[j]!r}"


def _thin_overlap(data: Moments) -> str | None:
    if data.samples is None:
        return None
    n = data.samples.n_rows
    if np.sort(data.samples.observed)[:2].sum() - n >= least_overlap(n) or data.size < 2:
        return None
    seen = np.isfinite(data.samples.values.T).astype(float)
    count, examples = 0, []
    for start, stop in strips(data.size):
        thin = np.triu(row_products(seen[start:stop], seen[start:]) < least_overlap(n), 1)
        count += int(np.count_nonzero(thin))
        examples += (start + np.argwhere(thin)[:3]).tolist()
    if not count:
        return None
    return (
        f"{count:,} pair(s) overlap in fewer than {least_overlap(n)} rows and get no edge, such "
        f"as {'; '.join(_pair(data, i, j) for i, j in examples[:3])}."
    )


def _negative_dependence(data: Moments, correlation: str) -> str | None:
    if data.effective_samples is None or data.size < 2:
        return None
    # Heavy tails widen the noise of Pearson's correlation, and ranks lose a little efficiency.
    kurtosis = float(np.median(getattr(data.screener.source, "kurtosis", 3.0)))
    rows = data.effective_samples / (max(1, kurtosis / 3) if correlation == "pearson" else 1.2)
    critical = -NormalDist().inv_cdf(_FALSE_ALARMS / (data.size * (data.size - 1) / 2))
    suspect = rows > 4 and -data.screener.survey().lowest > _noise(critical, rows)
    if suspect and (message := _negative_correlations(data, critical, rows)):
        return message
    complete = data.samples is None or (data.samples.observed == data.n_samples).all()
    if complete and correlation == "pearson" and data.size <= _PARTIALS_UP_TO:
        return _negative_partials(data, critical, rows - data.size + 2)
    return None


def _noise(critical: float, rows: float | np.ndarray) -> np.ndarray:
    """The largest correlation that chance explains, by Fisher's transform."""
    return np.tanh(critical / np.sqrt(np.maximum(rows - 3, 1e-9)))


def _negative_correlations(data: Moments, critical: float, rows: float) -> str | None:
    size, source, ones = data.size, data.screener.source, np.ones(data.size)
    gaps = data.samples is not None and (data.samples.observed < data.samples.n_rows).any()
    seen = np.isfinite(data.samples.values.T).astype(float) if data.samples and gaps else None
    strongest, negative, count = Leaders(size, 8), Leaders(size, 8), 0
    for start, stop in strips(size):
        block = source.block(start, stop)
        share = (
            1.0 if seen is None else row_products(seen[start:stop], seen[start:]) / seen.shape[1]
        )
        noise = _noise(critical, rows * share)
        above, below = screen(block, start, noise, ones), screen(-block, start, noise, ones)
        for leaders, found in ((strongest, above), (strongest, below), (negative, below)):
            leaders.offer(found.pattern, found.pairs)
        count += len(below.pairs)
    if not count:
        return None
    pattern = strongest.pairs()[0].union(negative.pairs()[0])
    r = source.at(pattern)
    worst = _pair(data, pattern.rows[r.argmin()], pattern.cols[r.argmin()])
    message = (
        f"MTP2 does not fit: {count:,} pair(s) have a negative correlation beyond sampling noise, "
        f"down to {r.min():.2f} for {worst}. The graph shows positive dependence only."
    )
    if len(reversed_ := _reversed(pattern, r)):
        labels = data.labels()
        names = listing((labels[j] for j in reversed_), 20)
        message += f" The sign of {names} looks reversed: multiply by -1, and fit again."
    return message


def _reversed(pattern: Pattern, r: np.ndarray) -> np.ndarray:
    """The fewer variables whose flip makes the strongest tree positive, if that mends most."""
    from scipy.sparse.csgraph import connected_components

    size, rows, cols = pattern
    tree = spanning_forest(Candidates(pattern, np.abs(r))).pattern
    crossed = size * (Candidates(pattern, r).at(tree)[size:] < 0)
    # Each variable stands twice, as it is and flipped; a negative edge joins opposite copies.
    ends = (
        np.r_[tree.rows, tree.rows + size],
        np.r_[tree.cols + crossed, tree.cols + size - crossed],
    )
    cover = sp.coo_array((np.ones(len(ends[0])), ends), shape=(2 * size, 2 * size))
    labels = connected_components(cover, directed=False)[1]
    own, other = labels[:size], labels[size:]
    members = np.bincount(own, minlength=2 * size)
    flip = (members[own] < members[other]) | ((members[own] == members[other]) & (own > other))
    left = np.where(flip[rows] != flip[cols], -r, r)
    mended = np.minimum(left, 0).sum() > 0.25 * np.minimum(r, 0).sum()
    return np.flatnonzero(flip & mended)


def _negative_partials(data: Moments, critical: float, rows: float) -> str | None:
    if rows < 20:
        return None
    S = data.screener.source.block(0, data.size)
    np.fill_diagonal(S, 1.0)
    if cholesky(S) == -np.inf or S.diagonal().min() < 1e-6:  # collinear: partials mean nothing
        return None
    scale = invert(S).diagonal() ** -0.5
    partial = -np.triu(S * scale * scale[:, None], 1)
    if not (count := np.count_nonzero(-partial > _noise(critical, rows))):
        return None
    i, j = divmod(int(partial.argmin()), data.size)
    return (
        f"MTP2 does not fit in full: {count:,} pair(s) have a negative partial correlation beyond "
        f"sampling noise, down to {partial.min():.2f} for {_pair(data, i, j)}. The graph shows "
        "positive dependence only."
    )
