"""What both estimators offer once they are fitted."""

import math
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted, validate_data

from ..errors import InputError
from ..learning.inputs import Table
from ..learning.options import Options
from ..learning.penalised.selection import Criterion
from ..learning.pipeline import Fit, penalised_graph, prepared
from ..linalg import Plan
from ..linalg.laplacian import pseudo_log_det
from ..linalg.memory import require_dense
from ..samples.objects import as_frame, numbers_of, without_dates
from ..samples.rows import Samples, spans, without_gaps

if TYPE_CHECKING:
    import networkx
    import pygsp

_DENSE = ("covariance_", "precision_")


class BaseMTP2(BaseEstimator):
    missing: str
    covariance: str | None

    def _wanted_alpha(self) -> float | Criterion:
        raise NotImplementedError

    def _keep(self, fit: Fit) -> None:
        """Store what only one of the estimators has."""

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Fit to samples by variables, as an array or a DataFrame. `y` is ignored."""
        options, alpha = Options.of(self), self._wanted_alpha()
        table = Table(X, sample_weight)
        fitter = prepared(table, options)
        fit = penalised_graph(fitter, alpha)
        if table.notes:
            fit.graph.summary["notes"] = table.notes
        self._match_columns(X, reset=True)
        self.location_ = np.nan_to_num(fitter.moments.mean)
        self.result_ = fitter.result(fit.outcome)
        self.graph_ = fit.graph
        self.n_iter_ = max(fit.outcome.n_iter, 1)
        self._X, self._is_laplacian = fit.outcome.X, fitter.is_laplacian
        self._units = np.ones(fitter.moments.size) if fitter.is_laplacian else fitter.moments.std
        self._dense: dict[str, np.ndarray] = {}
        self._keep(fit)
        return self

    @property
    def precision_(self) -> np.ndarray:
        if "precision" not in self._room_for_dense():
            self._dense["precision"] = self.result_.precision.toarray()
        return self._dense["precision"]

    @property
    def covariance_(self) -> np.ndarray:
        if "covariance" not in self._room_for_dense():
            self._dense["covariance"] = self.graph_.covariance()
        return self._dense["covariance"]

    def _room_for_dense(self) -> dict[str, np.ndarray]:
        check_is_fitted(self, "result_")
        require_dense(len(self.location_), 1, "A dense matrix", "Use the sparse result_.precision.")
        return self._dense

    def __dir__(self) -> list[str]:
        # Notebooks and scikit-learn's display read every listed attribute, and would build these.
        large = len(self.__dict__.get("location_", ())) > 2000
        return [name for name in super().__dir__() if not (large and name in _DENSE)]

    def get_precision(self) -> np.ndarray:
        return self.precision_

    def mahalanobis(self, X: Any) -> np.ndarray:
        """Each row's squared Mahalanobis distance; NaN for one with a gap, where allowed."""
        check_is_fitted(self, "result_")
        values = numbers_of(X).values
        self._match_columns(X, reset=False)
        n, p = values.shape
        if self.missing == "raise":
            without_gaps(Samples(values, self.graph_.names, np.ones(n)), "raise")
        distances = np.empty(n)
        for span in spans(n, p):
            rows = values[span] if isinstance(values, np.ndarray) else values[span].toarray()
            scores = (rows - self.location_) / self._units
            if self._is_laplacian:  # which ignores a row's level, but its rounding would not
                scores -= scores.mean(axis=1, keepdims=True)
            distances[span] = np.einsum("ij,ij->i", scores @ self.graph_.precision, scores)
        return distances

    def score(self, X: Any, y: Any = None) -> float:
        """The mean Gaussian log-likelihood of the rows that have no gap.

        For a Laplacian it is that of each row less its own mean, in p - 1 dimensions.
        """
        distances = self.mahalanobis(X)
        if np.isnan(distances).all():
            raise InputError("X has no row without a gap. Score complete rows.")
        if self._is_laplacian:
            log_det = pseudo_log_det(self._X)
        else:
            log_det = Plan(self._X.pattern).factor().factorise(self._X.values)
            log_det -= 2 * float(np.log(self._units).sum())
        constant = (len(self.location_) - self._is_laplacian) * math.log(2 * math.pi)
        return (log_det - float(np.nanmean(distances)) - constant) / 2

    def to_frame(self) -> pandas.DataFrame:
        """The edges, strongest first. Weights are on the scale of `graph_`."""
        check_is_fitted(self, "result_")
        return self.graph_.to_frame()

    def to_networkx(self) -> "networkx.Graph":
        """The graph, keyed by name."""
        check_is_fitted(self, "result_")
        return self.graph_.to_networkx()

    def to_pygsp(self) -> "pygsp.graphs.Graph":
        """The graph, with the names in `signals["name"]`. Needs the extra `pygsp`."""
        check_is_fitted(self, "result_")
        return self.graph_.to_pygsp()

    def _match_columns(self, X: Any, reset: bool) -> None:
        if isinstance(X := as_frame(X), pandas.DataFrame):
            X = without_dates(X, [])
        try:
            validate_data(self, X, reset=reset, skip_check_array=True)
        except (TypeError, ValueError) as error:
            raise InputError(str(error)) from None

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.missing != "raise"
        tags.input_tags.sparse = self.covariance is None
        return tags
