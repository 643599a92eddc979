"""Dependence that MTP2 rules out: negative correlations and partial correlations."""

from functools import partial
from statistics import NormalDist

import numpy as np

from ...errors import listing
from ...linalg import Pattern
from ...linalg.blas import row_products
from ...linalg.dense import cholesky, invert
from ...problem.screening import screen
from ...problem.target import strips
from ...problem.top_k import TopK
from ...samples.cleaning import among
from ...samples.moments import Moments, correlations_of
from ...samples.signs import reversed_variables
from ...significance import FALSE_ALARMS
from .overlap import common_rows, named_pair
from .use import Use

_PARTIALS_UP_TO = 1000
_RANK_INFLATION = 1.2
_RANKED_PAIRS = 32


def negative_dependence(data: Moments, use: Use, inflation: float, is_wild: bool) -> str | None:
    """`inflation` is the factor by which memory raises the variance of a correlation.

    Where the data `is_wild`, a few rows can make any correlation, so the ranks must agree.
    """
    if data.effective_samples is None or not (n_pairs := use.n_pairs(data.size)):
        return None
    # Heavy tails widen the noise of Pearson's correlation, and ranks lose a little efficiency.
    kurtosis = float(np.median(getattr(data.screener.source, "kurtosis", 3.0)))
    inflation *= max(1, kurtosis / 3) if use.correlation == "pearson" else _RANK_INFLATION
    rows = data.effective_samples / inflation
    critical = -NormalDist().inv_cdf(FALSE_ALARMS / n_pairs)
    if rows <= 4:
        return None
    if use.allowed is not None or -data.screener.survey().lowest > _noise(critical, rows):
        only = use.allowed
        clear = _clear if only is None else partial(_clear_among, only)
        pattern, count = clear(data, critical, rows)
        if count and (not is_wild or _ranks_agree(data, pattern, critical)):
            return _negative_correlations(data, pattern, count)
    if use.allowed is not None or is_wild:
        return None
    complete = data.samples is None or (data.samples.observed == data.n_samples).all()
    if complete and use.correlation == "pearson" and data.size <= _PARTIALS_UP_TO:
        return _negative_partials(data, critical, rows - data.size + 2)
    return None


def _noise(critical: float, rows: float | np.ndarray) -> np.ndarray:
    """The largest correlation that chance explains, by Fisher's transform."""
    return np.tanh(critical / np.sqrt(np.maximum(rows - 3, 1e-9)))


def _clear_among(
    pairs: Pattern, data: Moments, critical: float, rows: float
) -> tuple[Pattern, int]:
    """The pairs whose correlation is beyond noise, and how many of them are negative."""
    share = 1.0 if data.samples is None else common_rows(data.samples, pairs) / data.samples.n_rows
    r = data.screener.source.at(pairs)
    clear = np.abs(r) > _noise(critical, rows * share)
    return pairs.subset(clear), int(np.count_nonzero(r[clear] < 0))


def _clear(data: Moments, critical: float, rows: float) -> tuple[Pattern, int]:
    """The same over all pairs, of which only each variable's strongest are listed."""
    size, source, ones = data.size, data.screener.source, np.ones(data.size)
    gaps = data.samples is not None and (data.samples.observed < data.samples.n_rows).any()
    seen = np.isfinite(data.samples.values.T).astype(float) if data.samples and gaps else None
    strongest, negative, count = TopK(size, 8), TopK(size, 8), 0
    for start, stop in strips(size):
        block = source.block(start, stop)
        share = (
            1.0 if seen is None else row_products(seen[start:stop], seen[start:]) / seen.shape[1]
        )
        noise = _noise(critical, rows * share)
        above, below = screen(block, start, noise, ones), screen(-block, start, noise, ones)
        for top, found in ((strongest, above), (strongest, below), (negative, below)):
            top.offer(found.pattern, found.pairs)
        count += len(below.pairs)
    return strongest.pairs()[0].union(negative.pairs()[0]), count


def _ranks_agree(data: Moments, pattern: Pattern, critical: float) -> bool:
    """Whether one of the most negative of these pairs is clearly negative in its ranks too."""
    samples, r = data.rows("A test on ranks"), data.screener.source.at(pattern)
    _, first, second = pattern.subset(np.argsort(r)[:_RANKED_PAIRS])
    involved = np.zeros(data.size, bool)
    involved[first] = involved[second] = True
    pairs = among(Pattern(data.size, first, second), np.flatnonzero(involved))
    part = samples.columns(involved)
    rows = part.effective_rows / _RANK_INFLATION * common_rows(part, pairs) / part.n_rows
    return bool((-correlations_of(part, "spearman").at(pairs) > _noise(critical, rows)).any())


def _negative_correlations(data: Moments, pattern: Pattern, count: int) -> str:
    r = data.screener.source.at(pattern)
    worst = named_pair(data, pattern.rows[r.argmin()], pattern.cols[r.argmin()])
    message = (
        f"MTP2 does not fit: {count:,} pair(s) have a negative correlation beyond sampling noise, "
        f"down to {r.min():.2f} for {worst}. The graph shows positive dependence only."
    )
    signs, are_the_cause = reversed_variables(pattern, r)
    if are_the_cause:
        labels = data.labels()
        names = listing((labels[j] for j in np.flatnonzero(signs < 0)), 20)
        message += (
            f" The sign of {names} looks reversed: multiply by -1 and fit again, or use "
            "mtp2.learn with signs='auto' (command: mtp2 learn --signs auto)."
        )
    return message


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
        f"sampling noise, down to {partial.min():.2f} for {named_pair(data, i, j)}. The graph "
        "shows positive dependence only."
    )
