"""What every estimator offers once it is fitted."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted, validate_data

from ..errors import InputError
from ..graph import Graph
from ..linalg.memory import require_dense
from ..samples.objects import Values, as_frame, numbers_of, without_dates
from ..samples.rows import Samples, without_gaps

if TYPE_CHECKING:
    import networkx
    import pygsp

_DENSE = ("covariance_", "precision_")


class GraphEstimator(BaseEstimator):
    missing: str
    graph_: Graph
    location_: np.ndarray

    def to_frame(self) -> pandas.DataFrame:
        """The edges, strongest first. Weights are on the scale of `graph_`."""
        check_is_fitted(self, "graph_")
        return self.graph_.to_frame()

    def to_networkx(self) -> "networkx.Graph":
        """The graph, keyed by name."""
        check_is_fitted(self, "graph_")
        return self.graph_.to_networkx()

    def to_pygsp(self) -> "pygsp.graphs.Graph":
        """The graph, with the names in `signals["name"]`. Needs the extra `pygsp`."""
        check_is_fitted(self, "graph_")
        return self.graph_.to_pygsp()

    def _rows_to_score(self, X: Any) -> Values:
        check_is_fitted(self, "graph_")
        values = numbers_of(X).values
        self._match_columns(X, reset=False)
        if self.missing == "raise":
            without_gaps(Samples(values, self.graph_.names, np.ones(values.shape[0])), "raise")
        return values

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
        tags.input_tags.sparse = getattr(self, "covariance", None) is None
        return tags


class DenseMatrices(GraphEstimator):
    _dense: dict[str, np.ndarray]  # built on first use

    def _covariance(self) -> np.ndarray:
        return self.graph_.covariance()

    def _precision(self) -> np.ndarray:
        raise NotImplementedError

    @property
    def precision_(self) -> np.ndarray:
        if "precision" not in self._room_for_dense():
            self._dense["precision"] = self._precision()
        return self._dense["precision"]

    @property
    def covariance_(self) -> np.ndarray:
        if "covariance" not in self._room_for_dense():
            self._dense["covariance"] = self._covariance()
        return self._dense["covariance"]

    def _room_for_dense(self) -> dict[str, np.ndarray]:
        check_is_fitted(self, "graph_")
        require_dense(len(self.location_), 1, "A dense matrix", "Use the sparse graph_.precision.")
        return self._dense

    def __dir__(self) -> list[str]:
        # Notebooks and scikit-learn's display read every listed attribute, and would build these.
        large = len(self.__dict__.get("location_", ())) > 2000
        return [name for name in super().__dir__() if not (large and name in _DENSE)]

    def get_precision(self) -> np.ndarray:
        """`precision_`, by the name that scikit-learn's covariances use."""
        return self.precision_
