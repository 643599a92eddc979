"""What one model says of rows that stand alone. Their columns are its variables, in their units."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy import special

from mtp2.graph.covariance import DENSE_UP_TO, CovarianceModel, Margins
from mtp2.samples.rows import spans

from .gaussians import Dense, Gaussian, Sparse
from .student import Completed, Student, completed

_GIVEN_NOISE = 1e-6  # a given column is known to this share of its variance
_DUPLICATE_NOISE = 1e-6  # and a gap, from its known duplicate, to this share of its deviation


class Guess(NamedTuple):
    """Of each cell, known or not, from other cells."""

    mean: np.ndarray
    std: np.ndarray


class Scores(NamedTuple):
    """Of each row. NaN if it is empty."""

    log_density: np.ndarray
    tail_probability: np.ndarray
    distance: np.ndarray  # Mahalanobis', squared


class RowLaw:
    """Its variables are the graph's nodes, and after them the given columns that are numbers."""

    def __init__(self, model: CovarianceModel, margins: Margins) -> None:
        self._model, self._margins = model, margins
        given = np.arange(len(margins.mean) - len(model.source))
        self._source = np.r_[model.source, len(model.own) + given]
        self._scale = np.r_[model.scale, margins.given_std]
        self._tails = Student(*margins.tails)
        self.varies = self._scale != 0

    @cached_property
    def _shape(self) -> Gaussian:
        model, explained = self._model, self._margins.explained
        count = len(self._margins.given_std)
        X = sp.block_diag([model.precision, sp.eye_array(count) / _GIVEN_NOISE], format="csr")
        loadings = np.c_[np.pad(model.loadings, ((0, count), (0, 0))), explained]
        if X.shape[0] > DENSE_UP_TO and not model.own.any():
            return Sparse(sp.csr_array(X), loadings)
        C = np.linalg.inv(X.toarray()) + loadings @ loadings.T
        return Dense(C + np.diag(np.pad(model.own, (0, count))))

    def _standardised(self, values: np.ndarray) -> np.ndarray:
        scores = ((values - self._margins.mean)[:, self.varies] / self._scale[self.varies]).T
        source = self._source[self.varies]
        if np.array_equal(source, np.arange(len(self._shape.diagonal))):
            return np.ascontiguousarray(scores)
        Z = np.full((len(self._shape.diagonal), len(values)), np.nan)
        for j in range(len(source) - 1, -1, -1):  # a duplicate stands in where the first has a gap
            Z[source[j]] = np.where(np.isnan(scores[j]), Z[source[j]], scores[j])
        return Z

    def _parts(self, values: np.ndarray, in_full: bool) -> Iterator[tuple[slice, Completed]]:
        for span in spans(len(values), len(self._source) // 8):
            yield span, completed(self._shape, self._standardised(values[span]), in_full)

    def fills(self, values: np.ndarray) -> np.ndarray:
        """The means of `guess` at the gaps, which are quicker without the deviations."""
        filled = np.empty(values.shape)
        for span, found in self._parts(values, False):
            filled[span] = self._margins.mean + self._scale * found.Z[self._source].T
        return filled

    def guess(self, values: np.ndarray) -> Guess:
        """Each cell from the rest of its row."""
        mean, std = np.empty((2, *values.shape))
        for span, found in self._parts(values, True):
            is_lent = np.isnan(values[span]) & found.is_known[self._source].T
            errors, deviations = (part[self._source].T for part in self._tails.errors(found))
            Z = found.Z[self._source].T - errors * ~is_lent
            mean[span] = self._margins.mean + self._scale * Z
            std[span] = np.abs(self._scale) * deviations * np.where(is_lent, _DUPLICATE_NOISE, 1)
        return Guess(mean, std)

    def scores(self, values: np.ndarray) -> Scores:
        scores, log_det = np.empty((3, len(values))), self._shape.log_det()
        varies = np.flatnonzero(self.varies)
        first = varies[np.unique(self._source[varies], return_index=True)[1]]
        for span, found in self._parts(values, False):
            units = ~np.isnan(values[span, first]) @ np.log(np.abs(self._scale[first]))
            density = self._tails.log_density(found.distances, found.cells)
            density += (log_det - found.gap_log_dets) / 2 - units
            tail = self._tails.tail_probability(found.distances, found.cells)
            scores[:, span] = np.where(found.cells > 0, [density, tail, found.distances], np.nan)
        return Scores(*scores)

    def draws(self, n: int, rng: np.random.Generator) -> np.ndarray:
        margins, freedom = self._margins, self._tails.freedom
        Z = self._shape.draws(n, rng)
        if not margins.quantiles.size:
            return margins.mean + self._scale * Z[self._source].T
        Z /= np.sqrt(self._shape.variances()[:, None] * rng.chisquare(freedom, n) / freedom)
        return margins.at(special.stdtr(freedom, np.sign(self._scale) * Z[self._source].T))
