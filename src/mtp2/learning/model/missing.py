"""The E step for gaps: each row's missing cells, given its other cells and the model.

Let K = X - H H' be the precision, restricted to the missing cells of one row. Their mean solves a
system in K, by conjugate gradients on all rows at once. Their covariance is inv(K). Scale K so that
X has a unit diagonal, and let K = I - A:

    inv(K) = I + A + A inv(K) A.

The sparse part of I + A is summed exactly. The small rest is simulated, and joins the samples as
further rows, so the cost does not depend on how many patterns of gaps there are. That needs no root
of K, because inv(K) is the mean of inv((1 - u) K + u I)^2 over u from 0 to 1.
"""

from typing import Any

import numpy as np

from ...linalg import Pattern, Symmetric
from ...samples.cleaning import among
from ...samples.scatter import pair_products
from ..preprocessing.fingerprints import fingerprints
from .parameters import Parameters

_RESIDUAL = 2e-3  # of a row's system, relative to a cell's conditional deviation
_NEGLIGIBLE = 0.1  # of a conditional variance, in units of 1 / sqrt(n)
_MOST_STEPS = 200
_ROUNDING = 1e-6
_DRAWN_CELLS = 200_000  # small tables get more draws, up to this many cells
_MOST_DRAWS = 20
_DRAWS_A_SHARE = 100  # with which their noise is a tenth of that of the samples
_GOLDEN = (5**0.5 - 1) / 2  # its multiples fill the unit interval evenly


class Gaps:
    """Variables are rows here, and only the variables and samples that have a gap are solved."""

    def __init__(self, Z: np.ndarray, shares: np.ndarray) -> None:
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
        self._Z, self._filled, self._shares = Z, np.nan_to_num(Z), shares
        self._weighted_mask = self._mask * np.sqrt(shares[self._samples])
        self.observed = len(Z) - missing.sum(axis=0)
        #: Of the variable with the most gaps.
        self.largest_share = float((self._mask @ shares[self._samples]).max())
        self._noise: np.ndarray | None = None
        self._filled_by: Symmetric | None = None

    def overlap(self, pattern: Pattern) -> tuple[np.ndarray, np.ndarray]:
        """The share of the samples that have both ends of each pair, and each end alone."""
        size, rows, cols = pattern
        lost, both = np.zeros(size), np.zeros(len(rows))
        products = pair_products(self._weighted_mask, among(pattern, self._variables))
        lost[self._variables] = products[: len(self._variables)]
        both[(lost[rows] > 0) & (lost[cols] > 0)] = products[len(self._variables) :]
        alone = np.c_[lost[cols] - both, lost[rows] - both]
        return np.clip(1 - lost[rows] - lost[cols] + both, 0.0, 1.0), np.maximum(alone, 0.0)

    def completed(self, model: Parameters) -> np.ndarray:
        """The centred samples, with each gap at its conditional mean."""
        if model.X is not self._filled_by:  # else only its factors have moved, by one step
            self._update(model, _Systems(model, self._variables))
        return self._filled

    def _update(self, model: Parameters, systems: "_Systems") -> None:
        part, H, self._filled_by = self._filled[:, self._span], model.gaussian.H, model.X
        pull = model.matrix[self._variables] @ part - H[self._variables] @ (H.T @ part)
        scaled = (-systems.scale * pull).astype(np.float32) * self._mask
        self._filled[self._cells] += systems.scale * systems.solve(scaled, self._mask)
        self._filled -= (self._filled @ self._shares)[:, None]

    def expected(self, model: Parameters) -> tuple[np.ndarray, Symmetric]:
        """Y and a sparse matrix, such that Y Y' plus the matrix is the expected covariance."""
        (size, n), systems = self._filled.shape, _Systems(model, self._variables)
        self._update(model, systems)
        is_tied = model.n_factors or len(systems.X.pairs)
        rest = self._simulated(systems) if is_tied else self._mask[:, :0]
        # Of scattered gaps next to nothing is left, and it would double the width of Y.
        largest = (np.square(rest).sum(axis=1) * systems.X.diagonal).max()
        rest = rest if largest * np.sqrt(n) > _NEGLIGIBLE else rest[:, :0]
        Y = np.zeros((size, n + rest.shape[1]))
        np.multiply(self._filled, np.sqrt(self._shares), out=Y[:, :n])
        Y[self._variables, n:] = rest
        _, rows, cols = pattern = systems.X.pattern
        both, inverse = pair_products(self._weighted_mask, pattern), 1 / systems.X.diagonal
        variances = np.zeros(size)
        variances[self._variables] = both[: len(inverse)] * inverse
        pairs = -both[len(inverse) :] * systems.X.pairs * inverse[rows] * inverse[cols]
        ends = self._variables[rows].astype(np.int32), self._variables[cols].astype(np.int32)
        return Y, Symmetric(Pattern(size, *ends), np.concatenate([variances, pairs]))

    def _simulated(self, systems: "_Systems") -> np.ndarray:
        wanted = min(np.ceil(_DRAWS_A_SHARE * self.largest_share), _MOST_DRAWS)
        draws = int(np.clip(_DRAWN_CELLS // self._mask.size, 1, max(wanted, 1)))
        mask = np.tile(self._mask, draws)
        if self._noise is None:  # a column's noise is its own, wherever it stands in the table
            keys = fingerprints(self._Z[self._variables])
            bits = [np.random.default_rng(key).integers(2, size=mask.shape[1]) for key in keys]
            self._noise = 2 * np.array(bits, np.int8) - 1
        weights = np.tile(self._weighted_mask / np.sqrt(draws), draws)
        return systems.drawn_rest(self._noise.astype(np.float32), mask) * systems.scale * weights


class _Systems:
    """The scaled K on the cells of a mask: one independent system for each of its columns."""

    def __init__(self, model: Parameters, variables: np.ndarray) -> None:
        self.X = Symmetric.from_matrix(model.matrix[variables][:, variables])
        self.scale = self.X.diagonal[:, None] ** -0.5
        self._matrix = self.X.scaled(self.scale[:, 0]).to_sparse().astype(np.float32)
        self._H = (model.gaussian.H[variables] * self.scale).astype(np.float32)

    def _times(self, V: np.ndarray, mask: np.ndarray) -> np.ndarray:
        product = self._matrix @ V
        if self._H.size:
            product -= self._H @ (self._H.T @ V)
        product *= mask
        return product

    def solve(self, residual: np.ndarray, mask: np.ndarray, shift: Any = None) -> np.ndarray:
        """In K + shift I, by conjugate gradients. The right-hand sides are used up."""
        solution, direction = np.zeros_like(residual), residual.copy()
        size, goal = _dots(residual, residual), _RESIDUAL**2 * mask.sum(axis=0)
        for _ in range(_MOST_STEPS):
            if (size <= goal).all():
                break
            pushed = self._times(direction, mask)
            if shift is not None:
                pushed += shift * direction
            # A system that single precision cannot tell from a singular one stays where it is.
            curvature = _dots(direction, pushed)
            is_sound = curvature > _ROUNDING * _dots(direction, direction)
            length = is_sound * size / np.maximum(curvature, 1e-30)
            residual *= is_sound
            solution += length * direction
            residual -= length * pushed
            size, earlier = _dots(residual, residual), size
            direction *= size / np.maximum(earlier, 1e-30)
            direction += residual
        return solution

    def drawn_rest(self, noise: np.ndarray, mask: np.ndarray) -> np.ndarray:
        """Columns whose mean product is H H' + A inv(K) A, once they are masked."""
        # u is a square, so that the small values, which draw the softest modes, come up more often.
        root = (0.001 + 0.998 * (_GOLDEN * np.arange(mask.shape[1]) % 1)).astype(np.float32)
        u = root * root
        draw = self.solve(noise * mask, mask, u / (1 - u)) * (np.sqrt(2 * root) / (1 - u))
        rest = draw - self._times(draw, mask)
        if self._H.size:
            left, sizes, _ = np.linalg.svd(self._H, full_matrices=False)
            rest += (left * sizes) @ np.roll(left.T @ noise, 1, axis=1)
        return rest


def _dots(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->j", a, b)
