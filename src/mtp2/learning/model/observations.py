"""What the tests rest on: treated samples or a ready matrix, and what each pair can tell."""

import copy
from functools import cached_property, reduce
from typing import NamedTuple, Self

import numpy as np

from ...detectors.autocorrelation import Autocorrelations
from ...linalg import Pattern
from ...samples.correlations import least_overlap
from ...samples.rows import spans
from ...samples.scatter import Scatter, diagonal, is_worth_holding
from ..population import Subjects
from ..preprocessing.rounding import Rounding, rounding_of
from ..preprocessing.treated import Scored, Summarised
from .missing import Gaps
from .parameters import Parameters

_CHANCE = 2.0  # standard errors of a Gaussian pair's fourth moment
_ROWS_AT_ONCE = 10_000  # in a sum of products, so that a tall table is not copied


class Information(NamedTuple):
    """For each pair."""

    overlap: np.ndarray  # the share of rows that have both ends
    alone: np.ndarray  # for each end, the share that have it without the other
    rows: np.ndarray  # the independent Gaussian rows that those are worth; 0 if too few


class Observations:
    """`n` is the number of independent Gaussian rows that a typical complete pair is worth.

    `noise` is the share of each variable's variance that rounding to a few levels added. `level`
    is the loading of a common level, which is put back where a fixed total took it out.
    """

    size: int
    n: float
    n_rows: int
    noise: np.ndarray
    level: np.ndarray | None
    gaps: Gaps | None = None
    units: Subjects | None = None  # of the tests, unless the rows are
    polychoric_share = 0.0  # of the noise of rounding, which is taken off

    def scatter(self, model: Parameters) -> Scatter:
        """With the gaps filled by the model."""
        raise NotImplementedError

    def information(self, pattern: Pattern) -> Information:
        raise NotImplementedError

    def flipped(self, signs: np.ndarray) -> Self:
        """A new one, which has filled no gap yet."""
        raise NotImplementedError

    def recounted(self, model: Parameters) -> Self:
        """With the rows counted by the autocorrelations of this model's residuals."""
        return self

    def slower(self, pattern: Pattern) -> np.ndarray | float:
        """For each end, by how much more Bartlett's formula inflates the variance if its residual
        is set against the whole of the other end, and not against that end's residual."""
        return 1.0

    def clarity(self, model: Parameters) -> float:
        """The share of a likelihood ratio that is left once rounding has blurred the rows."""
        return float(np.mean((1 + self.noise * model.X.diagonal) ** -2))


class MomentsOnly(Observations):
    """Of a ready matrix, or of samples that stay sparse."""

    def __init__(self, source: Summarised) -> None:
        self._source, self.size, self.level = source, len(source.R), source.level
        self.n, self.n_rows, self.noise = source.n, source.n_rows, source.noise
        self.polychoric_share = source.polychoric_share
        self._S = _with_level(Scatter.of_matrix(source.R, _ridge(source.n)), self.level)

    def without_level(self) -> "MomentsOnly":
        return MomentsOnly(self._source._replace(level=None))

    def scatter(self, model: Parameters) -> Scatter:
        return self._S

    def information(self, pattern: Pattern) -> Information:
        whole, fourth_moments = np.ones(len(pattern.rows)), self._source.fourth_moments
        rows = self.n * whole
        if fourth_moments:
            r = self._source.R[pattern.rows, pattern.cols]
            rows /= _kurtosis_inflation(r, fourth_moments(pattern), rows)
        return Information(whole, np.zeros((len(whole), 2)), rows)

    def flipped(self, signs: np.ndarray) -> Self:
        level = None if self.level is None else self.level * signs
        return type(self)(
            self._source._replace(R=self._source.R * signs * signs[:, None], level=level)
        )


class ScoredRows(Observations):
    """Standardised scores. Unless `hold` is false, their products are formed once for all pairs."""

    def __init__(self, rows: Scored, hold: bool) -> None:
        self.rows, self._hold, self.level = rows, hold, rows.level
        self.size, self.n_rows = rows.Z.shape
        self.units = rows.subjects if rows.subjects and rows.subjects.are_units else None
        self.shares = rows.weights / rows.weights.sum()
        self.n = rows.n / (rows.autocorrelations.typical() if rows.autocorrelations else 1.0)
        # The autocorrelations of the residuals, and of what the factors leave: at first the same.
        self._residuals = self._left = rows.autocorrelations
        self._ridge = diagonal(np.full(self.size, _ridge(self.n_rows)))
        if np.isnan(rows.Z.sum()):
            self.gaps = Gaps(rows.Z, self.shares)

    @cached_property
    def _rounding(self) -> Rounding | None:
        return rounding_of(self.rows.Z, self.rows.tie_loss)

    @cached_property
    def noise(self) -> np.ndarray:  # type: ignore[override]
        return np.zeros(self.size) if self._rounding is None else self._rounding.variances

    @property
    def polychoric_share(self) -> float:  # type: ignore[override]
        return float(self.noise.sum() / max(self.rows.tie_loss.sum(), 1e-300))

    @cached_property
    def _products(self) -> Scatter:
        return self._moments(1, self._hold)

    @cached_property
    def _fourth_moments(self) -> Scatter:
        return self._moments(2, self._hold and self.size < self.n_rows)

    def _moments(self, power: int, hold: bool) -> Scatter:
        """Of the scores to this power, with the gaps at zero."""

        def weighted(span: slice) -> np.ndarray:
            Z = self.rows.Z[:, span] if self.gaps is None else np.nan_to_num(self.rows.Z[:, span])
            Y = Z**power
            Y *= np.sqrt(self.shares[span])
            return Y

        if not (hold and is_worth_holding(self.size, self.n_rows)):
            return Scatter.of_rows(weighted(slice(None)), self._ridge)
        stretches = map(weighted, spans(self.n_rows, 1, _ROWS_AT_ONCE))
        return Scatter.of_matrix(reduce(np.add, (Y @ Y.T for Y in stretches)), _ridge(self.n_rows))

    @cached_property
    def _complete(self) -> Scatter:
        return self._corrected(self._products)

    def scatter(self, model: Parameters) -> Scatter:
        if self.gaps is None:
            return self._complete
        Y, extra = self.gaps.expected(model)
        extra.diagonal[:] += self._ridge.diagonal
        return self._corrected(Scatter.of_rows(Y, extra))

    def _corrected(self, S: Scatter) -> Scatter:
        if self._rounding is not None:
            S = Scatter.of_matrix(self._rounding.taken_from(S.to_dense()), 0.0)
        return _with_level(S, self.level)

    def information(self, pattern: Pattern) -> Information:
        overlap, alone = np.ones(len(pattern.rows)), np.zeros((len(pattern.rows), 2))
        if self.gaps:
            overlap, alone = self.gaps.overlap(pattern)
        share = np.maximum(overlap, 1e-12)
        r, fourth = (
            S.at(pattern)[self.size :] / share for S in (self._products, self._fourth_moments)
        )
        rows = self.rows.n * share
        if self._residuals:
            rows /= self._residuals.inflation(pattern)
        rows /= _kurtosis_inflation(r, fourth, rows)
        enough = overlap * self.n_rows >= least_overlap(self.n_rows) - 1e-6
        return Information(overlap, alone, np.where(enough, rows, 0.0))

    def flipped(self, signs: np.ndarray) -> Self:
        level = None if self.level is None else self.level * signs
        return self.with_rows(self.rows._replace(Z=self.rows.Z * signs[:, None], level=level))

    def recounted(self, model: Parameters) -> Self:
        """A season or a trend that the neighbours and factors take out costs no rows."""
        if self.rows.autocorrelations is None:
            return self
        (Z, residuals, _), counted = self.residuals(model), self._sharing_products()
        own, gaps = self.rows.autocorrelations, np.isnan(self.rows.Z) if self.gaps else None

        def of(values: np.ndarray) -> Autocorrelations:
            known = values if gaps is None else np.where(gaps, np.nan, values)
            return Autocorrelations.of(known, own.timeline)

        counted._left = of(Z - np.dot(model.B, model.B.T @ residuals)) if model.n_factors else own
        counted._residuals = of(residuals)
        counted.n = self.rows.n / counted._residuals.typical()
        return counted

    def _sharing_products(self) -> Self:
        _ = self._products, self._fourth_moments
        return copy.copy(self)

    def slower(self, pattern: Pattern) -> np.ndarray | float:
        if self._residuals is None or self._left is None:
            return 1.0
        crossed = self._residuals.inflation_against(self._left, pattern)
        return crossed / self._residuals.inflation(pattern)[:, None]

    def of_some(self, Z: np.ndarray) -> Self:
        """Like rows, which may be fewer."""
        is_whole = Z.shape == self.rows.Z.shape
        weights = self.rows.weights if is_whole else np.ones(Z.shape[1])
        return self.with_rows(self.rows._replace(Z=Z, weights=weights))

    def with_rows(self, rows: Scored) -> Self:
        return type(self)(rows, self._hold)

    def residuals(self, model: Parameters) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The completed rows, the precision times them, and each row's observed cells."""
        Z, observed = self._completed(model)
        return Z, model.gaussian.times(Z), observed

    def distances(self, model: Parameters) -> tuple[np.ndarray, np.ndarray]:
        """Each row's squared Mahalanobis distance, and its observed cells."""
        Z, observed = self._completed(model)
        parts = (Z[:, span] for span in spans(self.n_rows, self.size))
        squares = [np.einsum("ij,ij->j", part, model.gaussian.times(part)) for part in parts]
        return np.concatenate(squares), observed

    def _completed(self, model: Parameters) -> tuple[np.ndarray, np.ndarray]:
        if self.gaps is None:
            return self.rows.Z, np.full(self.n_rows, self.size)
        return self.gaps.completed(model), self.gaps.observed


def _kurtosis_inflation(r: np.ndarray, fourth: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """A pair whose large values coincide more than a Gaussian's has a noisier correlation."""
    return np.maximum(fourth / (1 + 2 * r * r) - _CHANCE * np.sqrt(8 / rows), 1.0)


def _ridge(n: float) -> float:
    """Half the least distance from 1 of a rank correlation on n rows: a ridge for chance ties."""
    return max(6 / n**3, 1e-9)


def _with_level(S: Scatter, level: np.ndarray | None) -> Scatter:
    return S if level is None else S.plus(level)
