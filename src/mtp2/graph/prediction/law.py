"""What one model says of rows that stand alone. Their columns are its variables, in their units."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy import special

from mtp2.gaussian.definite import Dense, Sparse
from mtp2.graph.covariance import DENSE_UP_TO, CovarianceModel, Margins
from mtp2.samples.rows import spans

from .student import Completed, Student, completed

_GIVEN_NOISE = 1e-6  # a given column is known to this share of its variance
DUPLICATE_NOISE = 1e-6  # and a gap, from its known duplicate, to this share of its deviation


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
        self._model, self.margins = model, margins
        given = np.arange(len(margins.mean) - len(model.source))
        self.source = np.r_[model.source, len(model.own) + given]
        self.scale = np.r_[model.scale, margins.given_std]
        self.tails = Student(*margins.tails)
        self.mean, self.varies = margins.mean, self.scale != 0
        #: For each modelled variable, the first column that stands for it.
        self.representatives = np.zeros(len(model.own) + len(given), int)
        for columns in (np.arange(len(self.source)), np.flatnonzero(self.varies)):
            self.representatives[self.source[columns[::-1]]] = columns[::-1]

    @cached_property
    def shape(self) -> Dense | Sparse:
        model, explained = self._model, self.margins.explained
        count = len(self.margins.given_std)
        X = sp.block_diag([model.precision, sp.eye_array(count) / _GIVEN_NOISE], format="csr")
        loadings = np.c_[np.pad(model.loadings, ((0, count), (0, 0))), explained]
        if X.shape[0] > DENSE_UP_TO and not model.own.any():
            return Sparse(sp.csr_array(X), loadings)
        C = np.linalg.inv(X.toarray()) + loadings @ loadings.T
        return Dense(C + np.diag(np.pad(model.own, (0, count))))

    def standardised(self, values: np.ndarray) -> np.ndarray:
        """Of centred columns, the modelled variables as rows."""
        scores = (values[:, self.varies] / self.scale[self.varies]).T
        source = self.source[self.varies]
        if np.array_equal(source, np.arange(len(self.shape.diagonal))):
            return np.ascontiguousarray(scores)
        Z = np.full((len(self.shape.diagonal), len(values)), np.nan)
        for j in range(len(source) - 1, -1, -1):  # a duplicate stands in where the first has a gap
            Z[source[j]] = np.where(np.isnan(scores[j]), Z[source[j]], scores[j])
        return Z

    def _parts(self, values: np.ndarray, in_full: bool) -> Iterator[tuple[slice, Completed]]:
        for span in spans(len(values), len(self.source) // 8):
            yield span, completed(self.shape, self.standardised(values[span] - self.mean), in_full)

    def fills(self, values: np.ndarray) -> np.ndarray:
        """The means of `guess` at the gaps, which are quicker without the deviations."""
        filled = np.empty(values.shape)
        for span, found in self._parts(values, False):
            filled[span] = self.mean + self.scale * found.Z[self.source].T
        return filled

    def guess(self, values: np.ndarray, tails: Student | None = None) -> Guess:
        """Each cell from the rest of its row, under the law's own `tails` by default."""
        mean, std = np.empty((2, *values.shape))
        for span, found in self._parts(values, True):
            is_lent = np.isnan(values[span]) & found.is_known[self.source].T
            errors, deviations = (
                part[self.source].T for part in (tails or self.tails).errors(found)
            )
            Z = found.Z[self.source].T - errors * ~is_lent
            mean[span] = self.mean + self.scale * Z
            std[span] = np.abs(self.scale) * deviations * np.where(is_lent, DUPLICATE_NOISE, 1)
        return Guess(mean, std)

    @cached_property
    def deviations(self) -> np.ndarray:
        """Of the columns."""
        return np.abs(self.scale) * np.sqrt(self.shape.variances())[self.source]

    def scores(self, values: np.ndarray) -> Scores:
        scores, log_det = np.empty((3, len(values))), self.shape.log_det()
        first = self.representatives[self.varies[self.representatives]]
        for span, found in self._parts(values, False):
            units = ~np.isnan(values[span, first]) @ np.log(np.abs(self.scale[first]))
            density = self.tails.log_density(found.distances, found.cells)
            density += (log_det - found.gap_log_dets) / 2 - units
            tail = self.tails.tail_probability(found.distances, found.cells)
            scores[:, span] = np.where(found.cells > 0, [density, tail, found.distances], np.nan)
        return Scores(*scores)

    def draws(self, n: int, rng: np.random.Generator) -> np.ndarray:
        margins, freedom = self.margins, self.tails.freedom
        Z = self.shape.draws(n, rng)
        if not margins.quantiles.size:
            return margins.mean + self.scale * Z[self.source].T
        Z /= np.sqrt(self.shape.variances()[:, None] * rng.chisquare(freedom, n) / freedom)
        return margins.at(special.stdtr(freedom, np.sign(self.scale) * Z[self.source].T))
