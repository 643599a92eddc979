"""The pairs worth testing: the ties so far, and those that the model explains worst."""

import numpy as np
import scipy.sparse as sp

from ... import progress
from ...linalg import Pattern, Symmetric
from ...linalg.symmetric import pair_keys
from ...problem.target import strips
from ...samples.scatter import Filtered, Scatter
from ..inputs.pairs import Permitted

PER_NODE = 5  # candidates by each of two scores, in each round; `benchmarks.ablation` varies it
_ALL_UP_TO = 64  # pairs a node, up to which a list of allowed pairs is tested whole


def nearest_pairs(S: Scatter, permitted: Permitted, count: int | None = None) -> Pattern:
    """Each variable's largest correlations, of either sign."""
    return candidates(S, Symmetric.identity(S.size), permitted, True, count or 2 * PER_NODE)


def candidates(
    left: Scatter, X: Symmetric, permitted: Permitted, either_sign: bool, count: int | None = None
) -> Pattern:
    """Two cheap scores bracket the test of a pair: the correlation of one end's residual with the
    other end, and with the other end's residual. With no ties they are one score."""
    size, count = left.size, min(count or PER_NODE, left.size)
    if permitted.allowed is not None and permitted.count(size) <= _ALL_UP_TO * size:
        return permitted.listed(size)
    matrix, root = X.to_sparse(), X.diagonal**-0.5
    A = sp.csr_array(sp.diags_array(root) @ matrix)
    filtered = Filtered(left, A)
    narrow = A.astype(filtered.dtype)
    spread = (left.at(Symmetric.identity(size).pattern) ** -0.5).astype(np.float32)
    keys = [permitted.within(X.pattern).keys()]
    for start, stop in strips(size):
        progress.report("screening pairs", start, size)
        strip, own = filtered.strip(start, stop), matrix[start:stop].tocoo()
        scores = [np.ascontiguousarray((narrow @ strip.T).T)] if len(X.pairs) else []
        for score in [*scores, strip * spread]:
            if either_sign:
                np.abs(score, out=score)
            score[own.row, own.col] = -np.inf
            permitted.blank_out(score, start)
            best = np.argpartition(score, -count, axis=1)[:, -count:]
            rows, ranks = np.nonzero(np.take_along_axis(score, best, axis=1) > 0)
            keys.append(pair_keys(size, rows + start, best[rows, ranks]))
    return Pattern.from_keys(size, np.unique(np.concatenate(keys)))
