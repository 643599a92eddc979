"""A cause that is not among the variables, and moves most of them.

A large first principal component is not enough, since a sparse graph can have one too. But there a
variable's few neighbours predict it as well as they do with the component. So a few variables are
regressed on their best predictors, with the component and without it.
"""

import math

import numpy as np

from ...detectors.strongest_ties import evenly_spaced
from ...linalg import Pattern
from ...linalg.blas import row_products
from ...samples.rows import spans
from .excerpt import Excerpt, tamed
from .use import LEARN, Use

_FEWEST_COLUMNS, _FEWEST_ROWS = 12, 100
_LEAST_SHARE = 0.25  # of the variance
_MOST_COLUMNS, _PROBES, _RELATED, _MOST_PREDICTORS = 256, 24, 12, 24
_MOST_GAPS = 0.02  # of a row; more would blur the neighbours, which mimics a factor
# The mean fall in the extended BIC. In simulations with no factor, smooth fields stayed under 6,
# and small dense graphs, whose first eigenvalue is under 30, stayed under 20.
_CRITICAL, _CRITICAL_IF_SMALL, _SMALL_EIGENVALUE = 7.0, 22.0, 35.0


def dominant_factor(excerpt: Excerpt, use: Use, inflation: float) -> str | None:
    size = excerpt.samples.size
    if size < _FEWEST_COLUMNS or len(excerpt.rows) < _FEWEST_ROWS:
        return None
    Z = _unit_rows(excerpt.scores)
    if _first_component(row_products(Z, Z))[0] < _LEAST_SHARE:
        return None
    columns = evenly_spaced(size, _MOST_COLUMNS)
    broad, probes = len(columns), evenly_spaced(len(columns), _PROBES)
    if broad < size:  # then the probes' neighbours are still to be found
        own = columns[probes]
        near = _related(excerpt, own, Z) if use.allowed is None else _nearby(use.allowed, own)
        columns = np.r_[columns, np.setdiff1d(near, columns)]
    scores = excerpt.scores_of(columns)
    scores = scores[:, np.isnan(scores).mean(axis=0) <= _MOST_GAPS]
    if (n := scores.shape[1] / inflation) < _FEWEST_ROWS:
        return None
    Z = _unit_rows(scores)
    R = row_products(Z, Z)
    share, loadings = _first_component(R[:broad, :broad])
    loadings, price = np.r_[loadings, np.zeros(len(R) - broad)], 2 * math.log(len(R)) + 3
    gains = []
    for probe in probes:
        others = loadings * (np.arange(len(R)) != probe)
        component = np.einsum("ij,j->i", R, others)
        component /= math.sqrt(max(others @ component, 1e-300))
        without, beside = (
            _score(R, probe, first, n, price) for first in (0 * component, component)
        )
        gains.append(without - beside)
    critical = _CRITICAL_IF_SMALL if share * broad < _SMALL_EIGENVALUE else _CRITICAL
    if share < _LEAST_SHARE or np.mean(gains) < critical:
        return None
    return (
        f"One common factor, like a market, has {share:.0%} of the variance, and predicts a "
        "typical column better than a few neighbours do. Many edges only stand in for it. "
        f"{LEARN} separates it from the graph."
    )


def _unit_rows(scores: np.ndarray) -> np.ndarray:
    Z = tamed(scores)
    Z[np.isnan(Z)] = 0.0
    Z /= np.maximum(np.sqrt(np.einsum("ij,ij->i", Z, Z)), 1e-300)[:, None]
    return Z


def _first_component(R: np.ndarray) -> tuple[float, np.ndarray]:
    """Its share and loadings. A dominant one takes few power steps."""
    loadings = np.ones(len(R))
    for _ in range(10):
        loadings = np.einsum("ij,j->i", R, loadings) / max(float(np.linalg.norm(loadings)), 1e-300)
    return float(np.linalg.norm(loadings)) / len(R), loadings


def _related(excerpt: Excerpt, probes: np.ndarray, Z: np.ndarray) -> np.ndarray:
    """The columns most correlated with each probe, as it is and less the component of Z."""
    component = _unit_rows(np.einsum("i,ij->j", _first_component(row_products(Z, Z))[1], Z)[None])
    plain = _unit_rows(excerpt.scores_of(probes))
    both = np.vstack([plain, plain - row_products(plain, component) * component])
    columns = np.arange(excerpt.samples.size)
    parts = (excerpt.scores_of(columns[span]) for span in spans(len(columns), Z.shape[1]))
    strengths = np.hstack([row_products(both, _unit_rows(part)) for part in parts])
    return np.argpartition(-strengths, _RELATED, axis=1)[:, :_RELATED]


def _nearby(allowed: Pattern, probes: np.ndarray) -> np.ndarray:
    """The columns within two allowed steps, the nearer first."""
    _, rows, cols = allowed
    found = probes
    for _ in range(2):
        is_found = np.zeros(allowed.size, bool)
        is_found[found] = True
        found = np.r_[found, np.setdiff1d(np.r_[cols[is_found[rows]], rows[is_found[cols]]], found)]
    return found[: 2 * _PROBES * _RELATED]


def _score(R: np.ndarray, probe: int, first: np.ndarray, n: float, price: float) -> float:
    """The extended BIC of a forward regression. `first` is a free predictor's correlations."""
    basis = np.zeros((_MOST_PREDICTORS + 1, len(R)))
    basis[0], variances, beside = first, R.diagonal() - first**2, R[probe] - first[probe] * first
    for count in range(_MOST_PREDICTORS + 1):
        left = max(variances[probe], 1e-9)
        explained = beside**2 / np.maximum(variances, 1e-9) / left
        explained[probe] = explained[variances < 1e-9] = 0.0
        best = int(explained.argmax())
        if count == _MOST_PREDICTORS or explained[best] < 1 - math.exp(-price / n):
            break
        step = basis[count + 1] = (R[best] - basis[:, best] @ basis) / math.sqrt(variances[best])
        variances, beside = variances - step**2, beside - step[probe] * step
    return n * math.log(left) + count * price
