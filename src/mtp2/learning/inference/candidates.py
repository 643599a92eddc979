"""The pairs worth testing: the ties so far, and those that the model explains worst.

Two cheap scores bracket the test of a pair: the correlation of one end's residual with the other
end, and with the other end's residual. With no ties they are one score. A variable's scores take a
pass over all others, so where S is not held they are only renewed once they have changed.
"""

from typing import NamedTuple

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
_RENEWED_FROM = 0.3  # the relative change of a variable's scores
_PROBES = 32  # which measure that change to within an eighth
_HEIGHT, _GROUP = 256, 64


class Screen(NamedTuple):
    partners: np.ndarray  # each variable's best, and -1 where it has too few
    either_sign: np.ndarray  # whether negative scores counted for it
    sketch: np.ndarray  # its scores at that time, times the probes
    probes: np.ndarray
    permitted: Permitted

    def pairs(self) -> Pattern:
        nodes, ranks = np.nonzero(self.partners >= 0)
        size = len(self.partners)
        return Pattern.from_keys(
            size, np.unique(pair_keys(size, nodes, self.partners[nodes, ranks]))
        )


class Screens:
    """It remembers the last screen for each number of factors."""

    def __init__(self, n_jobs: int | None = None) -> None:
        self._n_jobs = n_jobs
        self._last: dict[tuple[bool, int, int], Screen] = {}

    def candidates(
        self, left: Scatter, X: Symmetric, permitted: Permitted, either_sign: bool, count: int
    ) -> Pattern:
        size, is_tied, n_factors = left.size, len(X.pairs) > 0, left.B.shape[1]
        if permitted.allowed is not None and permitted.count(size) <= _ALL_UP_TO * size:
            return permitted.listed(size)
        A = sp.csr_array(sp.diags_array(X.diagonal**-0.5) @ X.to_sparse())
        count, stale = min(count, size), np.arange(size)
        screen = self._last.get((is_tied, count, n_factors))
        screen = screen or self._last.get((is_tied, count, n_factors - 1))
        if left.Y is None or not screen or screen.permitted is not permitted:
            screen = _blank(left, count * (1 + is_tied), permitted)
        partners, signs, sketch = (part.copy() for part in screen[:3])
        screen = screen._replace(partners=partners, either_sign=signs, sketch=sketch)
        if left.Y is not None:
            sketch = _sketch(left, X, A, screen.probes)
            moved = np.linalg.norm(sketch - screen.sketch, axis=1)
            has_moved = moved >= _RENEWED_FROM * np.linalg.norm(sketch, axis=1)
            stale = np.flatnonzero(has_moved | (screen.either_sign < either_sign))
            screen.sketch[stale], screen.either_sign[stale] = sketch[stale], either_sign
            self._last[is_tied, count, n_factors] = screen
        if len(stale):
            scorer = _Scorer(left, A, permitted, either_sign, count)
            n_jobs = None if left.Y is None else self._n_jobs
            parts = np.array_split(stale, min(4 * worker_count(n_jobs) - 3, len(stale)))
            screen.partners[stale] = np.concatenate([*each(scorer.best, zip(parts), n_jobs)])
        return screen.pairs().union(permitted.within(X.pattern))


def nearest_pairs(
    S: Scatter, permitted: Permitted, count: int | None = None, screens: Screens | None = None
) -> Pattern:
    """Each variable's largest correlations, of either sign."""
    X = Symmetric.identity(S.size)
    return (screens or Screens()).candidates(S, X, permitted, True, count or 2 * PER_NODE)


def candidates(
    left: Scatter,
    X: Symmetric,
    permitted: Permitted,
    either_sign: bool,
    screens: Screens | None = None,
) -> Pattern:
    return (screens or Screens()).candidates(left, X, permitted, either_sign, PER_NODE)


def _blank(left: Scatter, width: int, permitted: Permitted) -> Screen:
    """Its probes follow the variables, whatever their order."""
    size, probes = left.size, np.empty((left.size, 0))
    if left.Y is not None:
        ranks = np.argsort(np.argsort(left.times(np.ones((size, 1)))[:, 0]))
        probes = np.random.default_rng(0).standard_normal((size, _PROBES))[ranks]
    partners, sketch = np.full((size, width), -1, np.int32), np.zeros(probes.shape, np.float32)
    return Screen(partners, np.zeros(size, bool), sketch, probes, permitted)


def _sketch(left: Scatter, X: Symmetric, A: sp.csr_array, probes: np.ndarray) -> np.ndarray:
    """A S times the probes, without its diagonal, which is no score."""
    S = Symmetric(X.pattern, left.at(X.pattern)).to_sparse()
    return A @ left.times(probes) - A.multiply(S).sum(axis=1)[:, None] * probes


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
