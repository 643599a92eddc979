"""Correlations of sparse samples, which stay sparse."""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from ..errors import InputError
from ..linalg import Pattern
from .correlations import gaussian_equivalent, ranks_of, standardised
from .rows import Samples, spans


def zero_preserving(samples: Samples, scores: Callable[[np.ndarray], np.ndarray]) -> sp.csr_array:
    """Each variable's scores, one variable a row, less the score of its zeros."""
    parts = []
    for _, chunk in samples.chunks():
        scored, zero = scores(chunk), chunk == 0
        level = scored[np.arange(len(chunk)), zero.argmax(axis=1)] * zero.any(axis=1)
        parts.append(sp.csr_array(scored - level[:, None]))
    return sp.vstack(parts, format="csr")


class SparseCorrelations:
    """Products of the stored entries, less the products of the means."""

    def __init__(
        self,
        samples: Samples,
        kind: str,
        ceiling: float = 1.0,
        transform: Callable[[np.ndarray], np.ndarray] | None = None,
    ) -> None:
        if kind == "kendall":
            raise InputError("Kendall correlations need dense samples. Use 'spearman'.")
        self.size, self._kind, self._ceiling = samples.size, kind, ceiling
        weights, self.mean, self.std = samples.weights, *np.empty((2, self.size))
        for span, chunk in samples.chunks():
            _, self.mean[span], self.std[span] = standardised(chunk, weights)

        def scores(chunk: np.ndarray) -> np.ndarray:
            values = chunk if kind == "pearson" else ranks_of(chunk, weights)[2]
            return standardised(transform(values) if transform else values, weights)[0]

        shares, scored = weights / weights.sum(), zero_preserving(samples, scores)
        scored = sp.diags_array(1.0 - samples.constant) @ scored
        self.n_rows, self._scored, self._shares = samples.n_rows, sp.csr_array(scored), shares
        self._centres = scored @ shares
        self._Z = sp.csr_array(scored @ sp.diags_array(np.sqrt(shares)))
        self._by_row = sp.csr_array(self._Z.T)

    def block(self, start: int, stop: int) -> np.ndarray:
        block = (self._Z[start:stop] @ self._by_row)[:, start:].toarray()
        block -= np.outer(self._centres[start:stop], self._centres[start:])
        block[:, : stop - start] = np.triu(block[:, : stop - start], 1)
        return self._finished(block)

    def at(self, pattern: Pattern) -> np.ndarray:
        _, rows, cols = pattern
        return self._finished(
            _products(self._Z, pattern) - self._centres[rows] * self._centres[cols]
        )

    def fourth_moments(self, pattern: Pattern) -> np.ndarray:
        """The mean of z_i^2 z_j^2, from the squares less their value at zero, which are sparse."""
        _, rows, cols = pattern
        at_zero = self._centres**2
        squares = self._scored.power(2) - sp.diags_array(2 * self._centres) @ self._scored
        squares = sp.csr_array(squares @ sp.diags_array(np.sqrt(self._shares)))
        return _products(squares, pattern) + 1 - (1 - at_zero[rows]) * (1 - at_zero[cols])

    def _finished(self, r: np.ndarray) -> np.ndarray:
        # Subtracting the means' product rounds, so a duplicate can fall just short of 1.
        r = np.where(r > 1 - 1e-12, 1.0, gaussian_equivalent(r, self._kind))
        return np.minimum(r, self._ceiling)


def _products(Z: sp.csr_array, pattern: Pattern) -> np.ndarray:
    size, rows, cols = pattern
    out = np.empty(len(rows))
    for span in spans(len(rows), Z.nnz // size):
        out[span] = Z[rows[span]].multiply(Z[cols[span]]).sum(axis=1)
    return out
