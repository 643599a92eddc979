"""From the edges found to the certified matrix, with the evidence for each edge."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ...linalg import Pattern, Symmetric
from ...linalg.symmetric import look_up
from ...samples.scatter import Scatter
from ...solvers.driver import Outcome
from ..latent.gaussian import Gaussian, solve_on
from .rivals import swap_chances, with_swaps
from .search import Found, Search

_CONFIDENCE = 0.95
_POWER = 0.8
_MOST_EM_STEPS = 25
_SETTLED_BELOW = 0.1  # standard errors


class Finished(NamedTuple):
    outcome: Outcome  # on the correlation scale of what the factors leave
    model: Gaussian
    S: Scatter
    tests: pd.DataFrame  # i, j, q_value, weight_low, weight_high, n_rows
    detectable: float


def finished(search: Search, found: Found, kind: str, needed: Pattern | None = None) -> Finished:
    """`needed` pairs may be edges whatever their evidence, because they connect a cluster."""
    model, S = found.model, found.S
    if (model.n_factors or search.observations.gaps) and not search.must_stop():
        model, S = search.observations.e_step(model)
        model, S, _ = search.settled(model, S, found.edges, _MOST_EM_STEPS, _SETTLED_BELOW)
    left, size, keys = S.less(model.B), S.size, found.edges.keys()
    chances = swap_chances(search, found)

    def q_values(passed: np.ndarray) -> np.ndarray:
        q, z = np.ones(len(keys)), found.z[passed]
        q[passed] = with_swaps(
            search.rule.q_values(found.edges.subset(passed), z), z, chances[passed]
        )
        return q

    passed = q_values(np.ones(len(keys), bool)) <= search.rule.fdr
    while True:
        edges = found.edges.subset(passed)
        pairs = edges if needed is None else edges.union(needed)
        start = model.X if kind == "mtp2" else None
        outcome, scale = solve_on(left, pairs, search.settings, start, kind)
        # An edge that the fit leaves at zero lowers the count on which the others' q-values rest.
        passed &= found.edges.is_in(outcome.X.pattern)
        q = q_values(passed)
        if (q[passed] <= search.rule.fdr).all():
            break
        passed &= q <= search.rule.fdr
    if found.is_cut_short and outcome.status == "converged":
        outcome = outcome._replace(status=search.must_stop() or "stopped")
    if kind == "mtp2":
        model = replace(model, X=outcome.X.scaled(scale))
    X = outcome.X

    def on_edges(values: np.ndarray, otherwise: float) -> np.ndarray:
        known = Symmetric(found.edges, np.r_[np.zeros(size), values - otherwise])
        return known.on(X.pattern)[size:] + otherwise

    information = search.observations.information(X.pattern)
    margin = ndtri(0.5 + _CONFIDENCE / 2) * _errors(X, on_edges(found.gain, 1.0), information.rows)
    tests = pd.DataFrame({"i": X.pattern.rows.astype(int), "j": X.pattern.cols.astype(int)})
    tests["q_value"] = look_up(keys, q, X.pattern.keys(), 1.0)
    tests["weight_low"], tests["weight_high"] = np.maximum(-X.pairs - margin, 0), margin - X.pairs
    tests["n_rows"] = np.rint(information.overlap * search.observations.n_rows).astype(int)
    return Finished(outcome, model, S, tests, _detectable(search, len(X.pairs)))


def _errors(X: Symmetric, gain: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The standard error of each weight. The term in rho^2 makes it exact for a lone pair."""
    diagonals = X.diagonal[X.pattern.rows] * X.diagonal[X.pattern.cols]
    squared = X.pairs**2 / diagonals
    return np.sqrt(diagonals * (1 / gain + squared * (2 + squared)) / np.maximum(rows - 3, 1))


def _detectable(search: Search, count: int) -> float:
    """The partial correlation that a complete pair needs, to be found four times in five."""
    z = search.rule.threshold(count + 1) * np.sqrt(1 + search.caution.background) + ndtri(_POWER)
    return float(np.tanh(z / np.sqrt(max(search.observations.n - 3, 1e-9))))
