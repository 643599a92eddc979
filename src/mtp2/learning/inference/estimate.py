"""From the ties found to the certified matrix, with the evidence for each pair."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from ...linalg import Pattern, Symmetric
from ...problem.top_k import TopK
from ...significance import CONFIDENCE
from ...solvers.driver import Outcome
from ..model.likelihood import OnPattern, Ties, certified_mle
from ..model.observations import Observations
from ..model.parameters import Parameters
from .empirical_null import widest
from .evidence import Evidence

_POWER = 0.8
# Beyond the pairs with a q-value under 1, this many of the likeliest are listed: in all, and at
# each node.
_LISTED, _NEAR_MISSES = 20_000, 3


class Estimate(NamedTuple):
    outcome: Outcome  # on the correlation scale of what the factors leave
    edge_tests: pd.DataFrame  # i, j, q_value, n_rows, the intervals and swap_probability
    pairs: pd.DataFrame  # i, j and the columns of `Graph.pairs`; the likeliest first
    negative: pd.DataFrame  # the same for the negative ties that passed
    lost: pd.DataFrame  # and for the positive ones that passed, but have no weight in the matrix
    detectable: float
    mtp2_p_value: float | None


def solve_on(evidence: Evidence, edges: Ties, kind: str) -> Outcome:
    model, search, level = evidence.model, evidence.search, evidence.search.observations.level
    taken = level[:, None] if kind == "laplacian" and level is not None else model.B
    start = model.X if kind == "mtp2" else None
    outcome = certified_mle(evidence.S.less(taken), edges, search.settings, start, kind)[0]
    if evidence.stopped_by and outcome.status == "converged":
        return outcome._replace(status=evidence.stopped_by)
    return outcome


def estimate(evidence: Evidence, outcome: Outcome, fdr: float) -> Estimate:
    """Every edge of the outcome must be among the pairs that were tested."""
    pairs = _ranked_pairs(evidence, outcome.X, fdr)
    passed = (evidence.z * (evidence.q <= fdr))[pairs.index]
    pairs = pairs.reset_index(drop=True)
    negative, displaced = pairs[passed < 0], pairs[(passed > 0) & ~pairs["is_edge"]]
    tests, detectable = _edge_tests(evidence, outcome.X), _detectable(evidence, fdr)
    return Estimate(outcome, tests, pairs, negative, displaced, detectable, _mtp2_p_value(evidence))


def _ranked_pairs(evidence: Evidence, X: Symmetric, fdr: float) -> pd.DataFrame:
    """The index is their place in the evidence.

    The pairs that pass come first, by q-value. A pair that failed has often lost to a lookalike,
    which its test cannot show and its plain correlation can. So those follow by the sum of both.
    """
    pattern, model, q = evidence.pairs, evidence.model, evidence.q
    rows, is_edge = np.maximum(evidence.information.rows, 1), pattern.is_in(X.pattern)
    left = OnPattern(evidence.S.less(model.B)).at(pattern)
    promise = np.abs(np.tanh(evidence.plain_z / np.sqrt(rows)) + left) * (evidence.plain_z != 0)
    passes = q <= fdr
    order = np.lexsort((-np.where(passes, np.abs(evidence.z), promise), np.where(passes, q, 1.0)))
    (top := TopK(pattern.size, _NEAR_MISSES)).offer(pattern, promise * ~passes)
    is_listed = (q < 1) | is_edge | pattern.is_in(top.pairs()[0])
    is_listed[order[:_LISTED]] = True
    partial = np.tanh(evidence.plain_z / np.sqrt(evidence.gain * rows))
    in_model = model.X.partial_correlations(pattern)
    partial = np.where(passes & (in_model * partial > 0), in_model, partial)
    partial[is_edge] = X.partial_correlations()
    columns = {
        "i": pattern.rows.astype(int),
        "j": pattern.cols.astype(int),
        "partial_correlation": partial,
        "q_value": q,
        "is_edge": is_edge,
        "swap_probability": _probability(evidence.swap_odds),
    }
    return pd.DataFrame(columns).take(order[is_listed[order]])


def _edge_tests(evidence: Evidence, X: Symmetric) -> pd.DataFrame:
    """A weight's standard error has a term in rho^2, which makes it exact for a lone pair."""
    at, (_, rows, cols) = evidence.pairs.is_in(X.pattern), X.pattern
    diagonals, information = X.diagonal[rows] * X.diagonal[cols], evidence.information
    squared, observations = X.pairs**2 / diagonals, evidence.search.observations
    variance = diagonals * (1 / evidence.gain[at] + squared * (2 + squared))
    margin = ndtri(0.5 + CONFIDENCE / 2) * np.sqrt(
        variance / np.maximum(information.rows[at] - 3, 1)
    )
    margin *= evidence.widths[at]
    low, high = -X.pairs - margin, margin - X.pairs
    table = pd.DataFrame({"i": rows.astype(int), "j": cols.astype(int), "q_value": evidence.q[at]})
    table["weight_low"] = np.where(X.pairs < 0, np.maximum(low, 0), low)
    table["weight_high"] = np.where(X.pairs > 0, np.minimum(high, 0), high)
    table["n_rows"] = np.rint(information.overlap[at] * observations.n_rows).astype(int)
    r = np.clip(X.partial_correlations(), 1e-12 - 1, 1 - 1e-12)
    variance = fisher_variance(
        evidence.model, observations, X.pattern, r, information.rows[at], evidence.gain[at]
    )
    margin = ndtri(0.5 + CONFIDENCE / 2) * np.sqrt(variance) * evidence.widths[at]
    low, high = np.tanh(np.arctanh(r) - margin), np.tanh(np.arctanh(r) + margin)
    table["partial_correlation_low"] = np.where(r > 0, np.maximum(low, 0), low)
    table["partial_correlation_high"] = np.where(r < 0, np.minimum(high, 0), high)
    table["swap_probability"] = _probability(evidence.swap_odds[at])
    return table


def _probability(odds: np.ndarray) -> np.ndarray:
    return odds / (1 + odds)


def fisher_variance(
    model: Parameters,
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


def _detectable(evidence: Evidence, fdr: float) -> float:
    """The partial correlation with which a typical pair is found at least four times in five,
    even where the null is at its widest."""
    rule, spread, rows = evidence.search.rule, evidence.spread, evidence.information.rows
    count = np.count_nonzero((evidence.q <= fdr) & (evidence.z * rule.turns(evidence.pairs) > 0))
    z = widest(spread) * rule.threshold(int(count) + 1, fdr) + spread * ndtri(_POWER)
    if (effects := evidence.typical) is not None:
        threshold = rule.threshold(int(count) + 1, fdr)
        z = max(
            z, threshold * effects.widths(ndtr(threshold)) + ndtri(_POWER) * effects.widths(_POWER)
        )
    held = evidence.model.n_factors + np.median(evidence.model.X.pattern.degrees())
    n = np.median(rows) if len(rows) else evidence.search.observations.n
    return float(np.tanh(z / np.sqrt(max(n - 3 - held, 1e-9))))


def _mtp2_p_value(evidence: Evidence) -> float | None:
    """Bonferroni's, over all permitted pairs. Under MTP2 no correlation is negative, whichever
    variables are held fixed, so each test is valid even where an edge was missed. Those variables
    were chosen on the same rows, for which the p-value is doubled, like those of the edges."""
    rule, lowest = evidence.search.rule, evidence.lowest_z
    if not rule.seeks_negative:
        return None
    return float(min(2 * max(rule.n_pairs, 1) * ndtr(lowest), 1.0)) if lowest < 0 else 1.0
