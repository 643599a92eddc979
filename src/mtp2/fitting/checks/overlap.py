"""Pairs that have too few rows in common."""

import numpy as np

from ...linalg import Pattern
from ...linalg.blas import row_products
from ...problem.target import strips
from ...samples.correlations import least_overlap
from ...samples.moments import Moments
from ...samples.rows import Samples, spans
from .use import Use


def named_pair(data: Moments, i: int, j: int) -> str:
    names = data.labels()
    return f"{names[i]!r} and {names[j]!r}"


def common_rows(samples: Samples, pairs: Pattern) -> np.ndarray:
    counts = np.full(len(pairs.rows), samples.n_rows)
    if samples.has_gaps:
        seen = np.ascontiguousarray(np.packbits(np.isfinite(samples.values), axis=0).T)
        for span in spans(len(counts), seen.shape[1]):
            both = seen[pairs.rows[span]] & seen[pairs.cols[span]]
            counts[span] = np.bitwise_count(both).sum(axis=1)
    return counts


def thin_overlap(data: Moments, use: Use) -> str | None:
    if (samples := data.samples) is None:
        return None
    least = least_overlap(samples.n_rows)
    if np.sort(samples.observed)[:2].sum() - samples.n_rows >= least:
        return None
    if use.allowed is None:
        count, examples = _thin_pairs(samples, least)
    else:
        _, rows, cols = use.allowed.subset(common_rows(samples, use.allowed) < least)
        count, examples = len(rows), np.c_[rows[:3], cols[:3]].tolist()
    if not count:
        return None
    effect = "count as uncorrelated" if use.is_laplacian else "get no edge"
    return (
        f"{count:,} pair(s) overlap in fewer than {least} rows and {effect}, such "
        f"as {'; '.join(named_pair(data, i, j) for i, j in examples[:3])}."
    )


def _thin_pairs(samples: Samples, least: int) -> tuple[int, list[list[int]]]:
    seen = np.isfinite(samples.values.T).astype(float)
    count, examples = 0, []
    for start, stop in strips(samples.size):
        thin = np.triu(row_products(seen[start:stop], seen[start:]) < least, 1)
        count += int(np.count_nonzero(thin))
        examples += (start + np.argwhere(thin)[:3]).tolist()
    return count, examples
