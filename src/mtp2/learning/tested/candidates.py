"""The pairs worth testing: the edges so far, and those that the model explains worst."""

import numpy as np
import scipy.sparse as sp

from ... import progress
from ...linalg import Pattern, Symmetric
from ...linalg.symmetric import pair_keys
from ...problem.target import strips
from ...samples.scatter import Filtered, Scatter
from ..pairs import Permitted

PER_NODE = 5  # by each of two scores, in each round
_ALL_UP_TO = 12  # pairs a node, up to which every permitted pair is tested
_LISTED = 64  # the same where the pairs are given as a list, which spares a pass over all others


def candidates(
    left: Scatter, X: Symmetric, permitted: Permitted, per_node: int = PER_NODE
) -> Pattern:
    """Two cheap scores bracket the test of a pair: the correlation of one end's residual with the
    other end, and with the other end's residual."""
    count = per_node * (1 if len(X.pairs) else 2)
    return _best_pairs(left, X, permitted, count, either_sign=False)


def strongest(S: Scatter, permitted: Permitted) -> Pattern:
    """Each variable's largest correlations, of either sign."""
    return _best_pairs(S, Symmetric.identity(S.size), permitted, 2 * PER_NODE, either_sign=True)


def _best_pairs(
    left: Scatter, X: Symmetric, permitted: Permitted, count: int, either_sign: bool
) -> Pattern:
    size, total = left.size, permitted.count(left.size)
    if total <= _ALL_UP_TO * size or (permitted.allowed is not None and total <= _LISTED * size):
        return permitted.listed(size)
    matrix, root = X.to_sparse(), X.diagonal**-0.5
    A = sp.csr_array(sp.diags_array(root) @ matrix)
    filtered, narrow = Filtered(left, A), A.astype(np.float32)
    spread = (left.at(Symmetric.identity(size).pattern) ** -0.5).astype(np.float32)
    keys = [permitted.within(X.pattern).keys()]
    for start, stop in strips(size):
        progress.report("screening pairs", start, size)
        strip, own = filtered.strip(start, stop), matrix[start:stop].tocoo()
        scores = [np.ascontiguousarray((narrow @ strip.T).T)] if len(X.pairs) else []
        for score in [*scores, (np.abs(strip) if either_sign else strip) * spread]:
            score[own.row, own.col] = -np.inf
            permitted.blank_out(score, start)
            best = np.argpartition(score, -count, axis=1)[:, -count:]
            rows, ranks = np.nonzero(np.take_along_axis(score, best, axis=1) > 0)
            keys.append(pair_keys(size, rows + start, best[rows, ranks]))
    return Pattern.from_keys(size, np.unique(np.concatenate(keys)))
