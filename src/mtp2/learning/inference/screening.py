"""Each variable's best partners among all others, a strip of variables at a time.

Let A be the rows of a precision matrix, scaled so that they turn the variables into standardised
residuals. Two cheap scores bracket the test of a pair: the correlation of one end's residual with
the other end, in A S, and with the other end's residual, in A S A'. With no ties they are one.
They serve to screen, never to decide, so a few digits are enough unless large entries of A cancel.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ... import progress
from ...inputs.pairs import Permitted
from ...linalg import Symmetric
from ...linalg.rough_products import RoughRows
from ...parallel import each, in_threads, worker_count
from ...problem.top_k import top_rows
from ...samples.scatter import Scatter

_HEIGHT = 256
_SPARE = 2  # more partners, in case rough products have put some in the wrong order
_CANCELS_FROM = 50.0  # its square times the rounding of single precision is a small correlation


class Quota(NamedTuple):
    per_score: int
    either_sign: bool
    above: float = 0.0


def best_partners(
    S: Scatter, X: Symmetric, permitted: Permitted, wanted: Quota, n_jobs: int | None = None
) -> np.ndarray:
    """A row for each variable, with -1 for none. Its ties in X are left out."""
    screen = _Screen(S, X, permitted, wanted)
    workers = 1 if S.Y is None else worker_count(n_jobs)
    parts = np.array_split(np.arange(S.size), min(4 * workers - 3, S.size))
    return np.concatenate([*each(screen.best, zip(parts), n_jobs)])


class _Screen:
    def __init__(self, S: Scatter, X: Symmetric, permitted: Permitted, wanted: Quota) -> None:
        A = sp.csr_array(sp.diags_array(X.diagonal**-0.5) @ X.to_sparse())
        kind = np.float32 if abs(A).max() < _CANCELS_FROM else np.float64
        self._A, self._rest = A.astype(kind), (A @ S.extra.to_sparse()).astype(kind)
        self._permitted, self._wanted, self._n_factors = permitted, wanted, S.B.shape[1]
        spreads = S.diagonal() ** -0.5
        self._to_score = [sp.diags_array(spreads, format="csr", dtype=kind)]
        self._to_score += [self._A] if len(X.pairs) else []
        self._held = self._rough = None
        if S.held is not None:
            self._held, self._B = S.held.astype(kind, copy=False), S.B.astype(kind)
        else:
            assert S.Y is not None
            self._Y = np.concatenate([S.Y, S.B], axis=1, dtype=kind)
            self._rough = RoughRows.of(self._Y) if kind == np.float32 else None

    def best(self, nodes: np.ndarray) -> np.ndarray:
        strips, found = np.split(nodes, range(_HEIGHT, len(nodes), _HEIGHT)), []
        for strip, partners in zip(strips, in_threads(self._best_of, strips), strict=True):
            progress.report("screening pairs", int(strip[0]), self._A.shape[0])
            found.append(partners)
        return np.concatenate(found)

    def _best_of(self, nodes: np.ndarray) -> np.ndarray:
        A, rest, ruled_out = self._A[nodes], self._rest[nodes], self._permitted.ruled_out(nodes)
        ruled_out[A.tocoo().coords] = True
        count, either_sign, above = self._wanted

        def best_in(columns: np.ndarray, count: int) -> list[np.ndarray]:
            columns, cells = np.ascontiguousarray(columns), rest.tocoo()
            columns[cells.col, cells.row] += cells.data
            wanted = count, either_sign, above
            return [top_rows(M, columns, ruled_out, *wanted) for M in self._to_score]

        if self._held is not None:
            columns = np.ascontiguousarray((A @ self._held).T)
            for own, filtered in zip(self._B.T, (A @ self._B).T, strict=True):
                columns -= np.outer(own, filtered)
            return np.hstack(best_in(columns, count))
        residuals = A @ self._Y
        residuals[:, residuals.shape[1] - self._n_factors :] *= -1
        if self._rough is None:
            return np.hstack(best_in(self._Y @ residuals.T, count))
        rough = self._rough.times(RoughRows.of(residuals, self._rough))
        found = zip(best_in(rough, count + _SPARE), self._to_score, strict=True)
        return np.hstack([self._ranked_again(*each_score, residuals, rest) for each_score in found])

    def _ranked_again(
        self, partners: np.ndarray, M: sp.csr_array, residuals: np.ndarray, rest: sp.csr_array
    ) -> np.ndarray:
        """In single precision, so that the graph does not depend on how the products were made."""
        (count, either_sign, above), (height, kept) = self._wanted, partners.shape
        theirs = M[partners.ravel()]
        scores = np.einsum("ikn,in->ik", (theirs @ self._Y).reshape(height, kept, -1), residuals)
        owners = np.repeat(np.arange(height * kept) // kept, np.diff(theirs.indptr))
        added = np.add.reduceat(theirs.data * rest[owners, theirs.indices], theirs.indptr[:-1])
        scores += added.reshape(-1, kept)
        scores = np.where(partners < 0, -np.inf, np.abs(scores) if either_sign else scores)
        order = np.argsort(-scores, axis=1)[:, :count]
        return np.take_along_axis(np.where(scores > above, partners, -1), order, axis=1)
