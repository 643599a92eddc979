"""Each subject's partial correlations, to first order around the pooled model.

Regress one end of a pair on its partners. A row moves the slope by its residual, times what the
other partners leave of the far end. The two ends are combined as in the test of a pair. So no model
is fitted to a subject, and a few rows are enough. In a complete graph this is 2K - KSK, with K the
pooled precision and S the subject's covariance.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ...linalg import Pattern
from ...parallel import in_threads
from ...samples.rows import spans
from ...samples.scatter import Scatter
from ..model.observations import Observations, ScoredRows
from ..model.parameters import Parameters
from ..population import Influences
from .neighbourhoods import Neighbourhoods

_CELLS = 400_000  # of a batch, which then stays in the cache
_LEAST_RATIO = 1.001  # at 1 the weights of the two ends would be 0 / 0


class OfPairs(NamedTuple):
    influences: Influences
    variance: np.ndarray  # that the rows leave in the pooled partial correlation


def influences_on(
    observations: Observations, model: Parameters, left: Scatter | None, pairs: Pattern
) -> OfPairs:
    """`left` is what the model's factors leave. Without it the estimates are those of the complete
    graph, which are noisier but do not rest on the other edges being right."""
    assert isinstance(observations, ScoredRows)
    assert observations.rows.subjects
    subjects, shares = observations.rows.subjects, observations.shares
    (Z, U, _), seen = observations.residuals(model), ~np.isnan(observations.rows.Z)
    Z, U = Z - model.B @ (model.B.T @ U), U * seen
    U *= np.sqrt((seen @ shares) / np.maximum(np.square(U) @ shares, 1e-300))[:, None]
    Z, U = ((part * np.sqrt(shares)).astype(np.float32) for part in (Z, U))
    r, squares = model.X.partial_correlations(pairs), subjects.sums(U * U)
    if left is None:
        Z, (duals, a) = U, _whole_residuals(pairs, r)
    else:
        duals, a = _far_ends(model, left, pairs, r)
    weights = (a - 1) / (a - 1).sum(axis=0)
    lean = (r * (weights[0] - weights[1]) / 2)[:, None]  # from slopes to a partial correlation

    def work(span: slice) -> np.ndarray:
        ends, both = (pairs.rows[span], pairs.cols[span]), None
        if observations.gaps:
            both = seen[ends[0]] & seen[ends[1]]
        sums = np.zeros((2, len(ends[0]), len(subjects.starts)))
        for end, dual, weight, sign in zip(ends, duals, weights, (-1, 1), strict=True):
            own = U[end] if both is None else U[end] * both
            sums[0] += weight[span, None] * subjects.sums(own * (dual[span] @ Z))
            sums[0] += sign * lean[span] * (squares[end] if both is None else subjects.sums(own**2))
        sums[1] = subjects.sums(shares if both is None else both * shares)
        return sums

    batches = [*spans(len(r), len(shares), _CELLS)] or [slice(0)]
    gain = (a.sum(axis=0) - 2) / (1 - 1 / a.prod(axis=0))
    variance = np.maximum(1 - r * r, 1e-6) ** 2 * (1 + r * r * (gain - 1)) / gain
    variance /= np.maximum(observations.information(pairs).rows, 1)
    return OfPairs(Influences.of(*np.concatenate([*in_threads(work, batches)], axis=1)), variance)


def _whole_residuals(pairs: Pattern, r: np.ndarray) -> tuple[list[sp.csr_array], np.ndarray]:
    """As `_far_ends`, but the weights are on the residuals."""
    ends, each = np.c_[pairs.rows, pairs.cols].ravel(), 2 * np.arange(len(r) + 1)
    weights = np.c_[r, np.ones(len(r))].astype(np.float32)
    both = (own.ravel() for own in (weights, weights[:, ::-1]))
    duals = [sp.csr_array((own, ends, each), (len(r), pairs.size)) for own in both]
    return duals, np.full((2, len(r)), _LEAST_RATIO)


def _far_ends(
    model: Parameters, left: Scatter, pairs: Pattern, r: np.ndarray
) -> tuple[list[sp.csr_array], np.ndarray]:
    """For each end of each pair, the weights that give the far end's part in the slope. And the
    far end's variance beside the other partners, over that which a complete graph would leave."""
    size, pattern = pairs.size, pairs.union(model.X.pattern)
    at = np.searchsorted(pattern.keys(), pairs.keys())
    around = Neighbourhoods(pattern, np.abs(model.X.partial_correlations(pattern)))
    first = np.cumsum(around.widths) - around.widths  # each node's rows, the first of them empty
    entries, variances = [np.empty((3, 0))], np.full(around.widths.sum(), np.inf)
    for members, S in around.blocks(left):
        inverse = np.linalg.inv(S[:, 1:, 1:] + 1e-9 * np.eye(S.shape[1] - 1))
        rows = first[members[:, :1]] + np.arange(1, S.shape[1])
        scale = model.X.diagonal[members[:, 1:]]
        variances[rows] = inverse.diagonal(0, 1, 2) / scale
        cells = rows[:, :, None], members[:, None, 1:], inverse / np.sqrt(scale)[:, :, None]
        entries.append(np.reshape(np.broadcast_arrays(*cells), (3, -1)))
    row, column, values = np.concatenate(entries, axis=1)
    shape = len(variances), size
    duals = sp.csr_array((values.astype(np.float32), (row.astype(int), column.astype(int))), shape)
    places = (first[around.node[at]] + around.slot[at]).T
    return [duals[own] for own in places], np.maximum((1 - r * r) / variances[places], _LEAST_RATIO)
