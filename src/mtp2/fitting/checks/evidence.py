"""Edges that chance explains, because the rows are few."""

import numpy as np
from scipy.special import ndtr, ndtri

from ...samples.moments import Moments
from .overlap import common_rows
from .use import LEARN, Use

_RATE = 0.2  # of false discoveries. It is lenient, so an edge that fails has little support
_FEWEST_EDGES = 5
_LARGE_BY_CHANCE = 0.2  # where chance gives less, the rows are not few: the penalty is small
_WIDE_FROM = 100  # variables


def too_few_rows(data: Moments, use: Use) -> str | None:
    n, edges = data.effective_samples, use.edges
    if n is None or edges is None or (count := len(edges.rows)) < _FEWEST_EDGES:
        return None
    # The MLE selects nothing, and has weak edges at any n. It misleads where the table is wide.
    if not use.is_penalised and data.size < max(n, _WIDE_FROM):
        return None
    n_pairs = use.n_pairs(data.size)
    by_chance = float(np.tanh(-ndtri(1 / n_pairs) / np.sqrt(max(n - 3, 1e-9))))
    if by_chance < _LARGE_BY_CHANCE:
        return None
    share = 1.0 if data.samples is None else common_rows(data.samples, edges) / data.samples.n_rows
    r = data.screener.source.at(edges)
    r = np.clip(np.abs(r) if use.allows_negative else r, 0, 1 - 1e-12)
    p_values = np.sort(ndtr(-np.arctanh(r) * np.sqrt(np.maximum(n * share - 3, 0))))
    # Benjamini and Hochberg's rule over all pairs, of which the edges are the strongest.
    passing = np.flatnonzero(p_values <= _RATE * np.arange(1, count + 1) / n_pairs)
    within = count - int(passing.max(initial=-1)) - 1
    if within <= (0.5 if use.is_penalised else 0.9) * count:
        return None
    return (
        f"{n:,.0f} rows are too few for these {count:,} edges: among {n_pairs:,} pairs chance "
        f"alone gives correlations of about {by_chance:.2f}, and {within:,} of the edges do not "
        f"stand out from it. {LEARN} keeps only the edges that the rows support."
    )
