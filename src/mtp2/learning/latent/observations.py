"""What the tests rest on: treated samples or a ready matrix, and what each pair can tell."""

import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...linalg import Pattern
from ...samples.correlations import least_overlap
from ...samples.scatter import Scatter, diagonal, pair_products
from ...samples.treatments.columns import Treated
from ...samples.treatments.rounding import rounding_covariance, share_that_fits
from .gaps import Gaps
from .gaussian import Gaussian

# Deviations of a Gaussian pair's fourth moment that pass for chance.
_CHANCE = 2.0
_WILD_SCORE = 5.0  # deviations of a factor; one Gaussian row in two million is beyond


class Information(NamedTuple):
    """For each pair."""

    overlap: np.ndarray  # the share of rows that have both ends
    alone: np.ndarray  # for each end, the share that have it without the other
    rows: np.ndarray  # the independent Gaussian rows that those are worth; 0 if too few


class Observations:
    """`n` is the number of independent Gaussian rows that the whole table is worth.

    `noise` is the share of each variable's variance that rounding to a few levels added.
    """

    def __init__(self, S: Scatter, n: float, n_rows: int, noise: np.ndarray | None = None) -> None:
        self.size, self.n, self.n_rows, self._S = S.size, n, n_rows, S
        self.noise = np.zeros(S.size) if noise is None else noise
        self.gaps: Gaps | None = None

    def scatter(self, model: Gaussian) -> Scatter:
        return self._S

    def information(self, pattern: Pattern) -> Information:
        whole = np.ones(len(pattern.rows))
        return Information(whole, np.zeros((len(whole), 2)), self.n * whole)

    def e_step(self, model: Gaussian) -> tuple[Gaussian, Scatter]:
        """The scatter, and the model with factors that fit into it: S - B B' is semidefinite."""
        S = self.scatter(model)
        return model.with_best_factors(S, 1) if self.gaps and model.n_factors else model, S

    def worth(self, model: Gaussian) -> float:
        """The rows that a likelihood ratio is worth, once rounding has blurred them."""
        return self.n * float(np.mean((1 + self.noise * model.X.diagonal) ** -2))

    def flipped(self, signs: np.ndarray) -> "Observations":
        other = copy.copy(self)
        assert self._S.held is not None
        other._S = replace(self._S, held=self._S.held * signs * signs[:, None])
        return other


class SparseRows(Observations):
    """The correlations of sparse samples, with the samples for their fourth moments."""

    def __init__(self, R: np.ndarray, treated: Treated) -> None:
        assert treated.sparse
        self._source, self._active = treated.sparse, treated.active.astype(np.int32)
        super().__init__(
            Scatter.of_matrix(R, rank_resolution(treated.n)), treated.n, self._source.n_rows
        )

    def information(self, pattern: Pattern) -> Information:
        whole = Pattern(self._source.size, self._active[pattern.rows], self._active[pattern.cols])
        r, fourth = self._S.at(pattern)[pattern.size :], self._source.fourth_moments(whole)
        plain = super().information(pattern)
        return plain._replace(rows=plain.rows / _inflation(r, fourth, plain.rows))


def _inflation(r: np.ndarray, fourth: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """A pair whose large values coincide more than a Gaussian's has a noisier correlation."""
    return np.maximum(fourth / (1 + 2 * r * r) - _CHANCE * np.sqrt(8 / rows), 1.0)


def rank_resolution(n: float) -> float:
    """Half the least distance from 1 of a rank correlation on n rows: a ridge for chance ties."""
    return max(6 / n**3, 1e-9)


class ScoredRows(Observations):
    """Standardised scores, one variable a row, with NaN for gaps."""

    def __init__(
        self, Z: np.ndarray, weights: np.ndarray, n: float, noise: np.ndarray, seed: int, hold: bool
    ) -> None:
        self.Z, self.shares, self._hold, self._seed = Z, weights / weights.sum(), hold, seed
        self._ridge = diagonal(np.full(len(Z), rank_resolution(Z.shape[1])))
        self._rounding = rounding_covariance(Z, noise) if noise.any() else None
        has_gaps = bool(np.isnan(Z.sum()))
        known = np.nan_to_num(Z) if has_gaps else Z
        self._Y = known * np.sqrt(self.shares)
        S = Scatter.of_rows(self._Y, self._ridge)
        S = S if has_gaps else self._unrounded(S)
        super().__init__(S.formed() if hold and not has_gaps else S, n, Z.shape[1], noise)
        self.gaps = Gaps(Z, self.shares, seed) if has_gaps else None
        self._squares: np.ndarray | None = None

    def scatter(self, model: Gaussian) -> Scatter:
        if self.gaps is None:
            return self._S
        Y, extra = self.gaps.expected(model)
        extra.diagonal[:] += self._ridge.diagonal
        return self._unrounded(Scatter.of_rows(Y, extra))

    def _unrounded(self, S: Scatter) -> Scatter:
        if self._rounding is None:
            return S
        assert S.Y is not None
        held, noise = S.Y @ S.Y.T + S.extra.to_dense(), self._rounding.to_dense()
        return Scatter.of_matrix(held - share_that_fits(held, noise) * noise, 0.0)

    def information(self, pattern: Pattern) -> Information:
        size, length = pattern.size, self.Z.shape[1]
        overlap, alone = (
            self.gaps.overlap(pattern) if self.gaps else super().information(pattern)[:2]
        )
        if self._squares is None:
            self._squares = np.square(self._Y) / np.sqrt(self.shares)
        share = np.maximum(overlap, 1e-12)
        r = pair_products(self._Y, pattern)[size:] / share
        fourth = pair_products(self._squares, pattern)[size:] / share
        inflation = _inflation(r, fourth, share * self.n)
        enough = overlap * length >= least_overlap(length) - 1e-6
        return Information(overlap, alone, np.where(enough, self.n * overlap / inflation, 0.0))

    def flipped(self, signs: np.ndarray) -> "ScoredRows":
        Z = self.Z * signs[:, None]
        return ScoredRows(Z, self.shares, self.n, self.noise, self._seed, self._hold)

    def of_variables(self, kept: np.ndarray) -> "ScoredRows":
        return ScoredRows(
            self.Z[kept], self.shares, self.n, self.noise[kept], self._seed, self._hold
        )

    def distances(self, model: Gaussian) -> tuple[np.ndarray, np.ndarray]:
        """Each row's squared Mahalanobis distance on its observed cells, and their number.

        A few crashes among many variables become a factor, along which they count as one cell
        each. So a row that is far out on a factor gets the distance of a row that wild throughout.
        """
        Z = self.Z if self.gaps is None else self.gaps.completed(model)
        observed = np.full(Z.shape[1], self.size) if self.gaps is None else self.gaps.observed
        pulled = model.precision_times(Z)
        farthest = np.abs(model.B.T @ pulled).max(axis=0, initial=0.0) / _WILD_SCORE
        wild = observed * farthest**2 * (farthest > 1)
        return np.maximum(np.einsum("ij,ij->j", Z, pulled), wild), observed
