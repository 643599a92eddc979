"""The E step for gaps: each row's missing cells, given its other cells and the model.

Let K = X - H H' be the precision, restricted to the missing cells of one row. Their mean solves a
system in K, by conjugate gradients on all rows at once. Their covariance is inv(K). With
K = D - A and D the diagonal of X,

    inv(K) = inv(D) + inv(D) A inv(D) + inv(D) A inv(K) A inv(D).

The sparse part of the first two terms is summed exactly. The small rest is drawn, and joins the
samples as further rows. So the cost does not depend on how many patterns of gaps there are.
"""

from typing import Any

import numpy as np

from ...linalg import Pattern, Plan, Symmetric
from ...linalg.roots import sparse_root
from ...samples.cleaning import among
from ...samples.scatter import pair_products
from .gaussian import Gaussian

_RESIDUAL = 2e-3  # of a row's system, relative to a cell's conditional deviation
_MOST_STEPS = 200
_DRAWN_CELLS = 200_000  # small tables get more draws, up to this many cells
_MOST_DRAWS = 20
_EXACT_FLOPS = 3e9  # about the cost of a few E steps on a table that reaches it


class Gaps:
    """Variables are rows here, and only the variables and samples that have a gap are solved."""

    def __init__(self, Z: np.ndarray, shares: np.ndarray, seed: int) -> None:
        """`shares` are the samples' weights, which sum to 1."""
        missing = np.isnan(Z)
        self._variables = np.flatnonzero(missing.any(axis=1))
        self._samples = np.flatnonzero(missing.any(axis=0))
        first, last = self._samples[[0, -1]].tolist()
        self._span: slice | np.ndarray = self._samples
        self._cells: tuple[Any, ...] = np.ix_(self._variables, self._samples)
        if last - first + 1 == len(self._samples):  # as with late starts; a slice is no copy
            self._span = slice(first, last + 1)
            self._cells = self._variables, self._span
        # The systems are solved to three digits, so single precision is enough for them.
        self._mask = missing[self._cells].astype(np.float32)
        self._filled, self._shares, self._seed = np.nan_to_num(Z), shares, seed
        self._weighted_mask = self._mask * np.sqrt(shares[self._samples])
        self.observed = len(Z) - missing.sum(axis=0)

    def overlap(self, pattern: Pattern) -> tuple[np.ndarray, np.ndarray]:
        """The share of the samples that have both ends of each pair, and each end alone."""
        size, rows, cols = pattern
        lost, both = np.zeros(size), np.zeros(len(rows))
        products = pair_products(self._weighted_mask, among(pattern, self._variables))
        lost[self._variables] = products[: len(self._variables)]
        both[(lost[rows] > 0) & (lost[cols] > 0)] = products[len(self._variables) :]
        alone = np.c_[lost[cols] - both, lost[rows] - both]
        return np.clip(1 - lost[rows] - lost[cols] + both, 0.0, 1.0), np.maximum(alone, 0.0)

    def completed(self, model: Gaussian) -> np.ndarray:
        """The centred samples, with each gap at its conditional mean."""
        self._update(model, _Missing(model, self._variables, self._mask))
        return self._filled

    def _update(self, model: Gaussian, system: "_Missing") -> None:
        part, H = self._filled[:, self._span], model.H
        pull = model.matrix[self._variables] @ part - H[self._variables] @ (H.T @ part)
        self._filled[self._cells] += system.solve(-pull.astype(np.float32) * self._mask)
        self._filled -= (self._filled @ self._shares)[:, None]

    def loss(self, model: Gaussian) -> float | None:
        """As `Gaussian.loss`, of the observed cells alone. None where that would take long."""
        kinds, which = np.unique(np.packbits(self._mask.T > 0, axis=1), axis=0, return_inverse=True)
        m = len(self._variables)
        if len(kinds) * m**3 > _EXACT_FLOPS:
            return None
        masks = np.unpackbits(kinds, axis=1, count=m) > 0
        shares, H = (
            np.bincount(which.ravel(), self._shares[self._samples]),
            model.H[self._variables],
        )
        K = model.matrix[self._variables][:, self._variables].toarray() - H @ H.T
        counts, hidden = masks.sum(axis=1), 0.0
        for count in np.unique(counts):
            cells = np.nonzero(masks[counts == count])[1].reshape(-1, count)
            log_dets = np.linalg.slogdet(K[cells[:, :, None], cells[:, None, :]])[1]
            hidden += float(shares[counts == count] @ log_dets)
        Z = self.completed(model)
        return float(_dots(Z, model.precision_times(Z)) @ self._shares) - model.log_det + hidden

    def expected(self, model: Gaussian) -> tuple[np.ndarray, Symmetric]:
        """Y and a sparse matrix, such that Y Y' plus the matrix is the expected covariance."""
        size, n = self._filled.shape
        system, rng = (
            _Missing(model, self._variables, self._mask),
            np.random.default_rng(self._seed),
        )
        draws = int(np.clip(_DRAWN_CELLS // self._mask.size, 1, _MOST_DRAWS))
        draws *= bool(model.n_factors or len(system.X.pairs))
        width = len(self._samples)
        Y = np.zeros((size, n + draws * width))
        self._update(model, system)
        np.multiply(self._filled, np.sqrt(self._shares), out=Y[:, :n])
        if draws:
            weights = self._weighted_mask
            if draws > 1:
                system = _Missing(model, self._variables, np.tile(self._mask, draws))
                weights = np.tile(weights / np.sqrt(draws), draws)
            Y[self._variables, n:] = system.drawn_rest(rng) * weights
        _, rows, cols = pattern = system.X.pattern
        both, inverse = pair_products(self._weighted_mask, pattern), 1 / system.X.diagonal
        variances = np.zeros(size)
        variances[self._variables] = both[: len(inverse)] * inverse
        pairs = -both[len(inverse) :] * system.X.pairs * inverse[rows] * inverse[cols]
        ends = self._variables[rows].astype(np.int32), self._variables[cols].astype(np.int32)
        return Y, Symmetric(Pattern(size, *ends), np.concatenate([variances, pairs]))


class _Missing:
    """K on the cells of a mask: one independent system for each of its columns."""

    def __init__(self, model: Gaussian, variables: np.ndarray, mask: np.ndarray) -> None:
        matrix = model.matrix[variables][:, variables]
        self.X, self._exact_H, self._mask = Symmetric.from_matrix(matrix), model.H[variables], mask
        self._matrix, self._H = matrix.astype(np.float32), self._exact_H.astype(np.float32)
        self._inverse = (1 / self.X.diagonal[:, None]).astype(np.float32)

    def _times(self, V: np.ndarray) -> np.ndarray:
        product = self._matrix @ V
        if self._H.size:
            product -= self._H @ (self._H.T @ V)
        product *= self._mask
        return product

    def solve(self, residual: np.ndarray) -> np.ndarray:
        solution, direction = np.zeros_like(residual), residual * self._inverse
        size, goal = _dots(residual, direction), _RESIDUAL**2 * self._mask.sum(axis=0)
        for _ in range(_MOST_STEPS):
            if (size <= goal).all():
                break
            pushed = self._times(direction)
            length = size / np.maximum(_dots(direction, pushed), 1e-30)
            solution += length * direction
            residual -= length * pushed
            scaled = residual * self._inverse
            size, earlier = _dots(residual, scaled), size
            direction *= size / np.maximum(earlier, 1e-30)
            direction += scaled
        return solution

    def drawn_rest(self, rng: np.random.Generator) -> np.ndarray:
        """A draw with covariance inv(D) (H H' + A inv(K) A) inv(D), before masking."""
        noise = self.solve(self._draw(rng) * self._mask)
        rest = noise - self._inverse * self._times(noise)
        factors = rng.standard_normal((self._H.shape[1], self._mask.shape[1]), np.float32)
        return rest + self._inverse * (self._H @ factors)

    def _draw(self, rng: np.random.Generator) -> np.ndarray:
        """Columns with covariance K: those with covariance X, shrunk along the factors."""
        factor = Plan(self.X.pattern).factor()
        factor.factorise(self.X.values)
        root = sparse_root(self.X, factor.solve(np.ones(len(self._H))))
        noise = rng.standard_normal((root.shape[1], self._mask.shape[1]), np.float32)
        draw = root.astype(np.float32) @ noise
        if not self._H.size:
            return draw
        P = np.column_stack([factor.solve(np.ascontiguousarray(h)) for h in self._exact_H.T])
        taken, turn = np.linalg.eigh(self._exact_H.T @ P)
        shrink = (turn / (1 + np.sqrt(np.maximum(1 - taken, 0)))) @ turn.T
        return draw - self._H @ ((shrink @ P.T).astype(np.float32) @ draw)


def _dots(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->j", a, b)
