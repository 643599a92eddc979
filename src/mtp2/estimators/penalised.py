"""What the two estimators on `fit` share."""

import math
from dataclasses import fields
from typing import Any, Self

import numpy as np
import scipy.sparse as sp

from ..errors import InputError
from ..fitting.pipeline import Fit, penalised_graph, prepared
from ..fitting.selection import Criterion
from ..graph.record import record_of
from ..inputs.options import FitOptions, FitParameters
from ..inputs.table import Dataset
from ..linalg import Plan, Symmetric
from ..linalg.laplacian import pieces, pseudo_log_det
from ..samples.rows import spans
from .graph_estimator import DenseMatrices


class PenalisedEstimator(DenseMatrices, FitParameters):
    def _wanted_alpha(self) -> float | Criterion:
        raise NotImplementedError

    def _keep(self, fit: Fit) -> None:
        """Store what only one of the estimators has."""

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Fit to `X`, samples by variables, as an array or a DataFrame.

        `sample_weight` has a weight for each row, and `y` is ignored.
        """
        options = FitOptions(**{own.name: getattr(self, own.name) for own in fields(FitOptions)})
        alpha = self._wanted_alpha()
        table = Dataset(X, sample_weight)
        fitter = prepared(table, options)
        fit = penalised_graph(fitter, alpha)
        if table.notes:
            record_of(fit.graph).notes = table.notes
        self._match_columns(X, reset=True)
        self.location_ = np.nan_to_num(fitter.moments.mean)
        self.result_ = fitter.result(fit.outcome)
        self.graph_ = fit.graph
        self.n_iter_ = max(fit.outcome.n_iter, 1)
        self._X, self._is_laplacian = fit.outcome.X, fitter.is_laplacian
        self._units = np.ones(fitter.moments.size) if fitter.is_laplacian else fitter.moments.std
        if self._is_laplacian:
            self._pieces = _piece_levels(fit.outcome.X)
            self._variance = float(np.mean(fitter.moments.std**2))
        self._dense = {}
        self._keep(fit)
        return self

    def _precision(self) -> np.ndarray:
        return self.result_.precision.toarray()

    def mahalanobis(self, X: Any) -> np.ndarray:
        """Squared Mahalanobis distances of the rows of `X`; NaN with a gap, where allowed."""
        values = self._rows_to_score(X)
        n, p = values.shape
        distances = np.empty(n)
        for span in spans(n, p):
            rows = values[span] if isinstance(values, np.ndarray) else values[span].toarray()
            scores = (rows - self.location_) / self._units
            if self._is_laplacian:  # which ignores a row's level, but its rounding would not
                scores -= scores.mean(axis=1, keepdims=True)
            distances[span] = np.einsum("ij,ij->i", scores @ self.graph_.precision, scores)
            if self._is_laplacian:
                distances[span] += np.square(scores @ self._pieces).sum(axis=1) / self._variance
        return distances

    def score(self, X: Any, y: Any = None) -> float:
        """The mean Gaussian log-likelihood of the rows of `X` that have no gap. `y` is ignored.

        For a Laplacian it is that of each row less its own mean, in p - 1 dimensions. The
        levels of its connected pieces are independent, with the variance of an average column.
        """
        distances = self.mahalanobis(X)
        if np.isnan(distances).all():
            raise InputError("X has no row without a gap. Score complete rows.")
        if self._is_laplacian:
            log_det = pseudo_log_det(self._X)
            log_det -= (self._pieces.shape[1] - 1) * math.log(self._variance)
        else:
            log_det = Plan(self._X.pattern).factor().factorise(self._X.values)
            log_det -= 2 * float(np.log(self._units).sum())
        constant = (len(self.location_) - self._is_laplacian) * math.log(2 * math.pi)
        return (log_det - float(np.nanmean(distances)) - constant) / 2


def _piece_levels(L: Symmetric) -> sp.csr_array:
    """Orthonormal columns, each constant on a connected piece."""
    labels = pieces(L.support().pattern)[1]
    return sp.csr_array((np.bincount(labels)[labels] ** -0.5, (np.arange(len(labels)), labels)))
