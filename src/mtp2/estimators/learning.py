"""What the estimators on `learn` share: its parameters, and the fit."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..graph.record import record_of
from ..inputs.choices import LearnParameters
from ..learning.learn import learn
from ..samples.objects import as_frame, without_dates
from .graph_estimator import GraphEstimator


class LearningEstimator(GraphEstimator, LearnParameters):
    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Fit to `X`, samples by variables, in time order if they have one.

        `sample_weight` has a weight for each row, and `y` is ignored.
        """
        self.graph_ = learn(X, sample_weight=sample_weight, **self.get_params(deep=False))
        self._match_columns(X, reset=True)
        self.location_ = np.nan_to_num(self.graph_.mean)
        self.n_iter_ = max(record_of(self.graph_).n_iter, 1)
        return self

    def _check_rows(self, X: Any) -> None:
        check_is_fitted(self, "graph_")
        if self.given is None:  # given columns may hold text
            self._rows_to_score(X)
        else:
            self._match_columns(X, reset=False)

    def _as_learned(self, X: Any) -> Any:
        """scikit-learn matches columns by position where the first table had no names."""
        is_named = isinstance(X := as_frame(X), pd.DataFrame)
        if is_named and not hasattr(self, "feature_names_in_"):
            X = without_dates(X, [])
            return X.set_axis(record_of(self.graph_).columns or self.graph_.names, axis=1)
        return X
