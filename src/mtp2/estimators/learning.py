"""What the estimators on `learn` share: its parameters, and the fit."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..graph.record import record_of
from ..learning.learn import learn
from ..samples.objects import as_frame, without_dates
from .graph_estimator import GraphEstimator


class LearningEstimator(GraphEstimator):
    def __init__(
        self,
        fdr: float = 0.05,
        *,
        given: Any = None,
        signs: Any = "keep",
        negative: str = "report",
        factors: int | str = "auto",
        memory: bool | str = "auto",
        volatility: bool | str = "auto",
        margins: bool | str = "auto",
        row_scale: bool | str = "auto",
        codes: bool | str = "auto",
        filled: bool | str = "auto",
        missing: str = "auto",
        background: bool | str = "auto",
        forbidden: Any = None,
        allowed: Any = None,
        model: str = "mtp2",
        half_life: Any = None,
        strict: bool = False,
        solver: str = "auto",
        tol: float = 1e-8,
        max_iter: int | None = None,
        max_time: float | None = None,
        n_jobs: int | None = None,
        random_state: Any = 0,
    ) -> None:
        self.fdr = fdr
        self.given = given
        self.signs = signs
        self.negative = negative
        self.factors = factors
        self.memory = memory
        self.volatility = volatility
        self.margins = margins
        self.row_scale = row_scale
        self.codes = codes
        self.filled = filled
        self.missing = missing
        self.background = background
        self.forbidden = forbidden
        self.allowed = allowed
        self.model = model
        self.half_life = half_life
        self.strict = strict
        self.solver = solver
        self.tol = tol
        self.max_iter = max_iter
        self.max_time = max_time
        self.n_jobs = n_jobs
        self.random_state = random_state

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
