"""The pairs worth testing: the ties so far, and those that the model explains worst.

Two cheap scores bracket the test of a pair: the correlation of one end's residual with the other
end, and with the other end's residual. With no ties they are one score.
"""

import numpy as np
import scipy.sparse as sp

from ... import progress
from ...linalg import Pattern, Symmetric
from ...linalg.symmetric import pair_keys
from ...parallel import each, worker_count
from ...samples.scatter import Filtered, Scatter
from ..inputs.pairs import Permitted

PER_NODE = 3  # candidates by each of two scores, in each round; `benchmarks.ablation` varies it
_ALL_UP_TO = 64  # pairs a node, up to which a list of allowed pairs is tested whole
_HEIGHT, _GROUP = 256, 64


def nearest_pairs(
    S: Scatter, permitted: Permitted, count: int | None = None, n_jobs: int | None = None
) -> Pattern:
    """Each variable's largest correlations, of either sign."""
    return candidates(S, Symmetric.identity(S.size), permitted, True, count or 2 * PER_NODE, n_jobs)


def candidates(
    left: Scatter,
    X: Symmetric,
    permitted: Permitted,
    either_sign: bool,
    count: int | None = None,
    n_jobs: int | None = None,
) -> Pattern:
    """Every round screens all pairs. Reusing an earlier screen would change borderline edges."""
    size = left.size
    if permitted.allowed is not None and permitted.count(size) <= _ALL_UP_TO * size:
        return permitted.listed(size)
    A = sp.csr_array(sp.diags_array(X.diagonal**-0.5) @ X.to_sparse())
    scorer = _Scorer(left, A, permitted, either_sign, min(count or PER_NODE, size))
    workers = 1 if left.Y is None else worker_count(n_jobs)
    parts = np.array_split(np.arange(size), min(4 * workers - 3, size))
    partners = np.concatenate([*each(scorer.best, zip(parts), n_jobs)])
    nodes, ranks = np.nonzero(partners >= 0)
    keys = np.unique(pair_keys(size, nodes, partners[nodes, ranks]))
    return Pattern.from_keys(size, keys).union(permitted.within(X.pattern))


class _Scorer:
    def __init__(
        self, left: Scatter, A: sp.csr_array, permitted: Permitted, either_sign: bool, count: int
    ) -> None:
        self._filtered, self._permitted = Filtered(left, A), permitted
        self._either_sign, self._count = either_sign, count
        self._A, variances = self._filtered.A, left.at(Symmetric.identity(left.size).pattern)
        self._spread = (variances[:, None] ** -0.5).astype(self._A.dtype)

    def best(self, nodes: np.ndarray) -> np.ndarray:
        size, found = len(self._spread), []
        for part in np.array_split(nodes, -(-len(nodes) // _HEIGHT)):
            progress.report("screening pairs", int(part[0]), size)
            columns, own = self._filtered.columns(part), self._A[part].tocoo()
            scores = [self._A @ columns] if self._A.nnz > size else []
            columns *= self._spread
            for score in [*scores, columns]:
                if self._either_sign:
                    np.abs(score, out=score)
                score[own.col, own.row] = -np.inf
                self._permitted.blank_out(score.T, part)
            found.append(np.hstack([_largest(s, self._count) for s in [*scores, columns]]))
        return np.concatenate(found)


def _largest(scores: np.ndarray, count: int) -> np.ndarray:
    """For each column, the rows of its largest positive entries, or -1.

    They lie in the groups of rows with the largest maxima, which are far quicker to find.
    """
    size, width = scores.shape
    group = int(np.clip(np.sqrt(size / count) / 2, 1, _GROUP))
    whole, columns = size - size % group, np.arange(width)[:, None]
    peaks = np.ascontiguousarray(scores[:whole].reshape(-1, group, width).max(axis=1).T)
    best = np.argpartition(peaks, -count, axis=1)[:, -count:]
    rows = (group * best[:, :, None] + np.arange(group)).reshape(width, -1)
    rows = np.c_[rows, np.tile(np.arange(whole, size), (width, 1))]
    rows = rows[columns, np.argpartition(scores[rows, columns], -count, axis=1)[:, -count:]]
    return np.where(scores[rows, columns] > 0, rows, -1)
