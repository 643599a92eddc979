"""The covariance estimator on `learn`."""

from typing import Any, Self

import numpy as np

from mtp2.errors import warn

from ..errors import InputError, listing
from ..gaussian.singular import distances_of, whitening
from ..graph.prediction.predictor import Predictor
from ..linalg.memory import require_dense
from .graph_estimator import DenseMatrices
from .learning import LearningEstimator


class MTP2LearnedCovariance(LearningEstimator, DenseMatrices):
    """The covariance of `learn`: a tested graph and unseen factors, from rows that may have gaps.

    Parameters
    ----------
    fdr, given, signs, negative, factors, memory, volatility, margins, row_scale, codes, filled,
    missing, background, forbidden, allowed, model, half_life, strict, solver, tol, max_iter,
    max_time, n_jobs, random_state
        As in `learn`.

    Attributes
    ----------
    covariance_ : ndarray of shape (p, p)
        In the units of the data, for all columns but the given ones, with what those explain. For
        levels such as prices it is that of their changes, like `location_`, with a warning.
    precision_ : ndarray of shape (p, p)
        Its inverse, which is dense. With constant or duplicated columns, its pseudo-inverse.
    location_ : ndarray of shape (p,)
    graph_ : Graph
        The edges, the treatments and the certificate.
    n_iter_, n_features_in_, feature_names_in_
        As in scikit-learn.

    Examples
    --------
    >>> from mtp2.datasets import make_market
    >>> returns, _, _ = make_market(24, 500, random_state=0)
    >>> model = MTP2LearnedCovariance().fit(returns)
    >>> bool(returns.isna().any(axis=None)), model.covariance_.shape
    (True, (24, 24))
    """

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        super().fit(X, y, sample_weight)
        assert self.graph_.covariance_model is not None
        self._rows, self._dense = self.graph_.covariance_model.resolved(), {}
        assert self._rows.margins is not None
        names = np.array(self.graph_.names)
        if len(levels := names[self._rows.margins.kinds[: len(names)] > 0]):
            warn(
                f"{listing(levels.tolist(), 3)} wander like prices, so location_, covariance_ and "
                "score are those of their changes. To model them as given, pass memory='off'."
            )
        return self

    def _covariance(self) -> np.ndarray:
        return self.graph_.covariance(include_given=self.given is not None)

    def _precision(self) -> np.ndarray:
        require_dense(len(self.location_), 4, "A dense inverse", "Use the sparse graph_.precision.")
        W = whitening(self.covariance_)[0]
        return W.T @ W

    def mahalanobis(self, X: Any) -> np.ndarray:
        """Squared Mahalanobis distances of the rows of `X`, over their known cells; NaN if none."""
        return self._distances(X)[0]

    def score(self, X: Any, y: Any = None) -> float:
        """The mean Gaussian log-likelihood of the rows of `X`, each over the cells that it has.

        A Laplacian's pseudo-inverse is no density, so then it is that of the model of the rows.
        `y` is ignored.
        """
        distances, constants = self._distances(X)
        if np.isnan(distances).all():
            raise InputError("X has no value to score. Give rows that are not empty.")
        return -float(np.nanmean(distances + constants)) / 2

    def _distances(self, X: Any) -> tuple[np.ndarray, np.ndarray]:
        self._check_rows(X)
        rows = Predictor(self.graph_).modelled(self._as_learned(X))[1]
        C = self._rows.dense(False, True) if self.model == "laplacian" else self.covariance_
        return distances_of(rows - self.location_, C)
