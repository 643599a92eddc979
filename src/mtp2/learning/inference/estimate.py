"""From the ties found to the certified matrix, with the evidence for each pair."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from ...linalg import Pattern, Symmetric
from ...problem.top_k import TopK
from ...solvers.driver import Outcome
from ..model.gaussian import Gaussian
from ..model.likelihood import Ties, certified_mle
from ..model.observations import Observations
from .evidence import Evidence
from .search import Search

_CONFIDENCE = 0.95
_POWER = 0.8
_NEAR_MISSES = 3  # that are listed for each node
_FAILED = 1.1  # times the rate: the least q-value of a pair that is no tie, even when it is rounded


class Estimate(NamedTuple):
    outcome: Outcome  # on the correlation scale of what the factors leave
    edge_tests: pd.DataFrame  # i, j, q_value, n_rows and the intervals
    pairs: pd.DataFrame  # i, j, partial_correlation, q_value, is_edge; the likeliest first
    negative: pd.DataFrame  # the same for the negative ties that passed
    detectable: float
    mtp2_p_value: float | None


def solve_on(search: Search, evidence: Evidence, edges: Ties, kind: str) -> Outcome:
    model, level = evidence.model, search.observations.level
    taken = level[:, None] if kind == "laplacian" and level is not None else model.B
    start = model.X if kind == "mtp2" else None
    outcome = certified_mle(evidence.S.less(taken), edges, search.settings, start, kind)[0]
    if evidence.stopped_by and outcome.status == "converged":
        return outcome._replace(status=evidence.stopped_by)
    return outcome


def estimate(search: Search, evidence: Evidence, outcome: Outcome) -> Estimate:
    """Every edge of the outcome must be among the pairs that were tested."""
    pairs = _ranked_pairs(search, evidence, outcome.X)
    q = pairs["q_value"][pairs["is_edge"]].sort_index().to_numpy()
    negative = pairs[(evidence.is_tie & (evidence.z < 0))[pairs.index]]
    return Estimate(
        outcome,
        _edge_tests(search, evidence, outcome.X, q),
        pairs.reset_index(drop=True),
        negative.reset_index(drop=True),
        _detectable(search, len(outcome.X.pairs)),
        _mtp2_p_value(search, evidence),
    )


def _ranked_pairs(search: Search, evidence: Evidence, X: Symmetric) -> pd.DataFrame:
    """The ties, and each node's likeliest other pairs. The index is their place in the evidence.

    A tie that a rival could replace is kept, as one of the two is needed. Its q-value is at least
    the chance of that swap, up to the rate at which all ties passed.
    """
    pattern, is_tie, fdr = evidence.pairs, evidence.is_tie, search.rule.fdr
    chance, q = (
        evidence.swap_odds / (1 + evidence.swap_odds),
        search.rule.q_values(pattern, evidence.z),
    )
    as_rival = np.where(chance > fdr, 1 - chance, 1.0)
    q = np.where(is_tie, np.clip(chance, np.minimum(q, fdr), fdr), np.minimum(q, as_rival))
    q[~is_tie] = np.maximum(q[~is_tie], np.nextafter(fdr, 1))
    order = np.lexsort((-np.abs(evidence.plain_z), -np.abs(evidence.z), q))
    q[~is_tie] = np.maximum(q[~is_tie], min(_FAILED * fdr, 1.0))  # which would blur that order
    top, is_edge = TopK(pattern.size, _NEAR_MISSES), pattern.is_in(X.pattern)
    top.offer(pattern, np.where(is_tie | (evidence.plain_z == 0), 0.0, len(q) - np.argsort(order)))
    is_listed = is_tie | is_edge | pattern.is_in(top.pairs()[0])
    partial = np.tanh(
        evidence.plain_z / np.sqrt(evidence.gain * np.maximum(evidence.information.rows, 1))
    )
    partial = np.where(is_tie, evidence.model.X.partial_correlations(pattern), partial)
    partial[is_edge] = X.partial_correlations()
    columns = {
        "i": pattern.rows.astype(int),
        "j": pattern.cols.astype(int),
        "partial_correlation": partial,
    }
    return pd.DataFrame(columns | {"q_value": q, "is_edge": is_edge}).take(order[is_listed[order]])


def _edge_tests(search: Search, evidence: Evidence, X: Symmetric, q: np.ndarray) -> pd.DataFrame:
    """A weight's standard error has a term in rho^2, which makes it exact for a lone pair."""
    at, (_, rows, cols) = evidence.pairs.is_in(X.pattern), X.pattern
    diagonals, information = X.diagonal[rows] * X.diagonal[cols], evidence.information
    squared = X.pairs**2 / diagonals
    variance = diagonals * (1 / evidence.gain[at] + squared * (2 + squared))
    margin = ndtri(0.5 + _CONFIDENCE / 2) * np.sqrt(
        variance / np.maximum(information.rows[at] - 3, 1)
    )
    low, high = -X.pairs - margin, margin - X.pairs
    table = pd.DataFrame({"i": rows.astype(int), "j": cols.astype(int), "q_value": q})
    table["weight_low"] = np.where(X.pairs < 0, np.maximum(low, 0), low)
    table["weight_high"] = np.where(X.pairs > 0, np.minimum(high, 0), high)
    table["n_rows"] = np.rint(information.overlap[at] * search.observations.n_rows).astype(int)
    r = np.clip(X.partial_correlations(), 1e-12 - 1, 1 - 1e-12)
    variance = fisher_variance(
        evidence.model, search.observations, X.pattern, r, information.rows[at], evidence.gain[at]
    )
    margin = ndtri(0.5 + _CONFIDENCE / 2) * np.sqrt(variance)
    low, high = np.tanh(np.arctanh(r) - margin), np.tanh(np.arctanh(r) + margin)
    table["partial_correlation_low"] = np.where(r > 0, np.maximum(low, 0), low)
    table["partial_correlation_high"] = np.where(r < 0, np.minimum(high, 0), high)
    return table


def fisher_variance(
    model: Gaussian,
    observations: Observations,
    pairs: Pattern,
    partial: np.ndarray,
    rows: np.ndarray,
    gain: np.ndarray,
) -> np.ndarray:
    """Of Fisher's transform of these partial correlations. Infinite where there is no test."""
    free = rows - 3 - model.n_factors
    variance = np.where(free >= 1, 1 / np.maximum(free, 1), np.inf)
    # A sparse graph knows a pair `gain` times as well as a full one, but not its diagonals.
    variance *= (1 + partial**2 * (gain - 1)) / gain
    # Rounding to a few levels adds noise to each end's residual, which the fit has taken out.
    blur = 1 + model.matrix.power(2) @ observations.noise / model.X.diagonal
    return variance * blur[pairs.rows] * blur[pairs.cols]


def _detectable(search: Search, count: int) -> float:
    """The partial correlation that a complete pair needs, to be found four times in five."""
    z = search.rule.threshold(count + 1) + ndtri(_POWER)
    return float(np.tanh(z / np.sqrt(max(search.observations.n - 3, 1e-9))))


def _mtp2_p_value(search: Search, evidence: Evidence) -> float | None:
    """Bonferroni's, over all permitted pairs. Under MTP2 no correlation is negative, whichever
    variables are held fixed, so each test is valid even where an edge was missed. Those variables
    were chosen on the same rows, for which the p-value is doubled, like those of the edges."""
    if not search.seeks_negative:
        return None
    lowest = evidence.lowest_z
    return float(min(2 * max(search.rule.n_pairs, 1) * ndtr(lowest), 1.0)) if lowest < 0 else 1.0
