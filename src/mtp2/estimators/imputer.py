"""The imputer on `learn`."""

from typing import Any, Self

import numpy as np
from sklearn.base import OneToOneFeatureMixin, TransformerMixin

from ..samples.objects import without_dates
from .learning import LearningEstimator


class MTP2Imputer(OneToOneFeatureMixin, TransformerMixin, LearningEstimator):
    """Fills each NaN from the known cells: `Graph.impute` as a transformer.

    Parameters
    ----------
    fdr, given, signs, negative, factors, memory, volatility, margins, row_scale, codes, filled,
    missing, background, forbidden, allowed, model, half_life, strict, solver, tol, max_iter,
    max_time, n_jobs, random_state
        As in `learn`. Only with `memory` other than "off" can the order of the rows matter: where
        they follow each other, a gap is then filled from earlier and later rows too.

    Attributes
    ----------
    graph_ : Graph
    location_ : ndarray of shape (p,)
    n_iter_, n_features_in_, feature_names_in_
        As in scikit-learn.

    Examples
    --------
    >>> from mtp2.datasets import make_market
    >>> returns, _, _ = make_market(24, 500, random_state=0)
    >>> bool(np.isnan(MTP2Imputer().fit_transform(returns)).any())
    False
    """

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        super().fit(X, y, sample_weight)
        assert self.graph_.covariance_model is not None
        self.graph_.covariance_model = self.graph_.covariance_model.resolved()
        return self

    def transform(self, X: Any) -> np.ndarray:
        """The rows of `X` with no gaps. A column that was empty in `fit` is filled with 0."""
        self._check_rows(X)
        filled = self.graph_.impute(self._as_learned(X))
        return filled if isinstance(filled, np.ndarray) else without_dates(filled, []).to_numpy()
