"""The scikit-learn estimator on `learn`."""

from typing import Any, Self

import numpy as np

from ..errors import InputError
from ..learning.learn import learn
from ..linalg.memory import require_dense
from .dense_gaussian import distances_of, whitening
from .graph_estimator import GraphEstimator


class MTP2LearnedCovariance(GraphEstimator):
    """The covariance of `learn`: a tested graph and unseen factors, from rows that may have gaps.

    Parameters
    ----------
    fdr, signs, factors, memory, margins, row_scale, codes, missing, background, forbidden,
    allowed, model, strict, solver, tol, max_iter, max_time, n_jobs, random_state
        As in `learn`.

    Attributes
    ----------
    covariance_ : ndarray of shape (p, p)
        `graph_.covariance()`, in the units of the data. Where a column has memory it is that of
        the shocks, so pass returns, not prices, if you will call `score`.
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

    def __init__(
        self,
        fdr: float = 0.05,
        *,
        signs: Any = "keep",
        factors: int | str = "auto",
        memory: bool | str = "auto",
        margins: bool | str = "auto",
        row_scale: bool | str = "auto",
        codes: bool | str = "auto",
        missing: str = "auto",
        background: bool | str = "auto",
        forbidden: Any = None,
        allowed: Any = None,
        model: str = "mtp2",
        strict: bool = False,
        solver: str = "auto",
        tol: float = 1e-8,
        max_iter: int | None = None,
        max_time: float | None = None,
        n_jobs: int | None = None,
        random_state: Any = 0,
    ) -> None:
        self.fdr = fdr
        self.signs = signs
        self.factors = factors
        self.memory = memory
        self.margins = margins
        self.row_scale = row_scale
        self.codes = codes
        self.missing = missing
        self.background = background
        self.forbidden = forbidden
        self.allowed = allowed
        self.model = model
        self.strict = strict
        self.solver = solver
        self.tol = tol
        self.max_iter = max_iter
        self.max_time = max_time
        self.n_jobs = n_jobs
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Fit to samples by variables, in time order if they have one. `y` is ignored."""
        self.graph_ = learn(X, sample_weight=sample_weight, **self.get_params(deep=False))
        self._match_columns(X, reset=True)
        self.location_ = np.nan_to_num(self.graph_.mean)
        self.n_iter_ = max(self.graph_.summary["n_iter"], 1)
        self._dense = {}
        return self

    def _precision(self) -> np.ndarray:
        require_dense(len(self.location_), 4, "A dense inverse", "Use the sparse graph_.precision.")
        W = whitening(self.covariance_)[0]
        return W.T @ W

    def mahalanobis(self, X: Any) -> np.ndarray:
        """Each row's squared Mahalanobis distance, over the cells that it has; NaN if none."""
        return self._distances(X)[0]

    def score(self, X: Any, y: Any = None) -> float:
        """The mean Gaussian log-likelihood of the rows, each over the cells that it has."""
        distances, constants = self._distances(X)
        if np.isnan(distances).all():
            raise InputError("X has no value to score. Give rows that are not empty.")
        return -float(np.nanmean(distances + constants)) / 2

    def _distances(self, X: Any) -> tuple[np.ndarray, np.ndarray]:
        values = self._rows_to_score(X)
        rows = values if isinstance(values, np.ndarray) else values.toarray()
        return distances_of(rows - self.location_, self.covariance_)
