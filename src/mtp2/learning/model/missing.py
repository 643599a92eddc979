"""The E step for gaps: each row's missing cells, given its other cells and the model.

Let K = X - H H' be the precision, restricted to the missing cells of one row. Their mean solves a
system in K, by conjugate gradients on all rows at once. Their covariance is inv(K). Scale K so that
X has a unit diagonal, and let K = I - A:

    inv(K) = I + A + A inv(K) A.

The sparse part of I + A is summed exactly. The small rest is simulated, and joins the samples as
further rows, so the cost does not depend on how many patterns of gaps there are. That needs no root
of K, because inv(K) is the mean of inv((1 - u) K + u I)^2 over u from 0 to 1.
"""

from functools import cached_property

import numpy as np
import scipy.sparse as sp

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


class _Cells:
    """The set cells of a mask, sample by sample. Every sample has one."""

    def __init__(self, mask: np.ndarray) -> None:
        self.mask, self.counts = mask, mask.sum(axis=0)
        self.sample, self.variable = np.nonzero(mask.T)
        self.flat = self.variable * mask.shape[1] + self.sample
        self.places = np.zeros(mask.shape, np.int32)
        self.places.put(self.flat, np.arange(len(self.flat)))
        self._starts = np.cumsum(self.counts) - self.counts

    def dots(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return np.add.reduceat(a * b, self._starts)


class Gaps:
    """Variables are rows here. The unknowns of the systems are the gaps alone."""

    def __init__(self, Z: np.ndarray, shares: np.ndarray) -> None:
        """`shares` are the samples' weights, which sum to 1."""
        missing = np.isnan(Z)
        self._variables = np.flatnonzero(missing.any(axis=1))
        self._samples = np.flatnonzero(missing.any(axis=0))
        mask = missing[self._variables].take(self._samples, axis=1)
        self._cells, self._weighted_mask = _Cells(mask), mask * np.sqrt(shares[self._samples])
        in_table = self._variables[self._cells.variable], self._samples[self._cells.sample]
        self._gaps = np.ravel_multi_index(in_table, Z.shape)
        self._Z, self._filled, self._shares = Z, np.nan_to_num(np.ascontiguousarray(Z)), shares
        self.observed = len(Z) - missing.sum(axis=0)
        #: Of the variable with the most gaps.
        self.largest_share = float((mask @ shares[self._samples]).max())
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
            self._update(model, _Systems(model, self._variables, self._cells))
        return self._filled

    def _update(self, model: Parameters, systems: "_Systems") -> None:
        part, H, self._filled_by = self._filled.take(self._samples, 1), model.gaussian.H, model.X
        pull = model.matrix[self._variables] @ part - np.dot(H[self._variables], H.T @ part)
        move = systems.solve((-systems.scale * pull.take(self._cells.flat)).astype(np.float32))
        self._filled.put(self._gaps, self._filled.take(self._gaps) + systems.scale * move)
        self._filled -= (self._filled @ self._shares)[:, None]

    def expected(self, model: Parameters) -> tuple[np.ndarray, Symmetric]:
        """Y and a sparse matrix, such that Y Y' plus the matrix is the expected covariance."""
        (size, n), systems = self._filled.shape, _Systems(model, self._variables, self._cells)
        self._update(model, systems)
        rest = self._simulated(model, systems)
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

    @cached_property
    def _drawn(self) -> tuple[_Cells, np.ndarray]:
        """The gaps once for each draw, and random signs. A variable's signs are its own, wherever
        it stands in the table."""
        mask, wanted = self._cells.mask, np.ceil(_DRAWS_A_SHARE * self.largest_share)
        draws = int(np.clip(_DRAWN_CELLS // mask.size, 1, np.clip(wanted, 1, _MOST_DRAWS)))
        keys, width = fingerprints(self._Z[self._variables]), draws * mask.shape[1]
        bits = np.array([np.random.default_rng(key).integers(2, size=width) for key in keys], "i1")
        return self._cells if draws == 1 else _Cells(np.tile(mask, draws)), 2 * bits - 1

    def _simulated(self, model: Parameters, systems: "_Systems") -> np.ndarray:
        if not (model.n_factors or len(systems.X.pairs)):
            return self._weighted_mask[:, :0]
        cells, noise = self._drawn
        systems = systems if cells is self._cells else _Systems(model, self._variables, cells)
        draws = noise.shape[1] // len(self._samples)
        weights = np.tile(np.sqrt(self._shares[self._samples] / draws), draws)
        values = systems.drawn_rest(noise) * weights[cells.sample]
        # Of scattered gaps next to nothing is left, and it would double the width of Y.
        if np.bincount(cells.variable, values**2).max() * np.sqrt(len(self._shares)) <= _NEGLIGIBLE:
            return self._weighted_mask[:, :0]
        rest = np.zeros(noise.shape)
        rest.put(cells.flat, values * systems.scale)
        return rest


class _Systems:
    """The scaled K on some cells: one independent system for each sample. They are solved to three
    digits, so single precision is enough."""

    def __init__(self, model: Parameters, variables: np.ndarray, cells: _Cells) -> None:
        self.X = Symmetric.from_matrix(model.matrix[variables][:, variables])
        scale, size, self._cells = self.X.diagonal**-0.5, len(cells.sample), cells
        self.scale, (_, rows, cols) = scale[cells.variable], self.X.pattern
        sample, pair = np.nonzero((cells.mask[rows] & cells.mask[cols]).T)
        i, j = cells.places[rows[pair], sample], cells.places[cols[pair], sample]
        ties = self.X.scaled(scale).pairs.astype(np.float32)[pair]
        self._ties = [sp.coo_array((ties, ends), (size, size)) for ends in ((i, j), (j, i))]
        self._H = (model.gaussian.H[variables] * scale[:, None]).astype(np.float32)
        self._loadings = self._H.T.take(cells.variable, axis=1)

    def _times(self, v: np.ndarray) -> np.ndarray:
        product = v + self._ties[0] @ v + self._ties[1] @ v
        for h in self._loadings:
            product -= h * self._cells.dots(h, v).repeat(self._cells.counts)
        return product

    def solve(self, residual: np.ndarray, shift: np.ndarray | None = None) -> np.ndarray:
        """In K + shift I, by conjugate gradients. The right-hand side is used up."""
        solution, direction = np.zeros_like(residual), residual.copy()
        dots, counts = self._cells.dots, self._cells.counts
        size, goal = dots(residual, residual), _RESIDUAL**2 * counts
        for _ in range(_MOST_STEPS):
            if (size <= goal).all():
                break
            pushed = self._times(direction)
            if shift is not None:
                pushed += shift * direction
            # A system that single precision cannot tell from a singular one stays where it is.
            curvature = dots(direction, pushed)
            is_sound = curvature > _ROUNDING * dots(direction, direction)
            length = (is_sound * size / np.maximum(curvature, 1e-30)).repeat(counts)
            residual *= length > 0
            solution += length * direction
            residual -= length * pushed
            size, earlier = dots(residual, residual), size
            direction *= (size / np.maximum(earlier, 1e-30)).repeat(counts)
            direction += residual
        return solution

    def drawn_rest(self, noise: np.ndarray) -> np.ndarray:
        """Values of the cells, whose mean product within a sample is H H' + A inv(K) A."""
        # u is a square, so that the small values, which draw the softest modes, come up more often.
        root = (0.001 + 0.998 * (_GOLDEN * np.arange(noise.shape[1]) % 1)).astype(np.float32)
        u, flat, counts = root * root, self._cells.flat, self._cells.counts
        draw = self.solve(noise.take(flat).astype(np.float32), (u / (1 - u)).repeat(counts))
        draw *= (np.sqrt(2 * root) / (1 - u)).repeat(counts)
        rest = draw - self._times(draw)
        if self._H.size:
            left, sizes, _ = np.linalg.svd(self._H, full_matrices=False)
            rest += np.dot(left * sizes, np.roll(left.T @ noise, 1, axis=1)).take(flat)
        return rest
