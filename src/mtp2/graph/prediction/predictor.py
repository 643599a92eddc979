"""From a graph's model of standardised rows to answers in the user's own columns and units."""

from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
import scipy.sparse as sp
from scipy import special

from mtp2.errors import InputError, described, listing
from mtp2.graph.covariance import DENSE_UP_TO, CovarianceModel, Margins
from mtp2.samples.rows import spans

from . import levels
from .gaussians import Dense, Gaussian, Sparse
from .rows import Rows, rows_of
from .student import Completed, Student, completed

if TYPE_CHECKING:
    from mtp2.graph.model import Graph

_GIVEN_NOISE = 1e-6  # a given column is known to this share of its variance


class Scores(NamedTuple):
    """Of each row. NaN if it is empty."""

    log_density: np.ndarray
    tail_probability: np.ndarray
    distance: np.ndarray  # Mahalanobis', squared


class Predictor:
    """Its variables are the graph's nodes, and after them the given columns that are numbers."""

    def __init__(self, graph: "Graph") -> None:
        self._model = model = _model_of(graph)
        self._margins = margins = model.margins or _plain_margins(graph)
        self._columns = list(graph.summary.get("columns") or graph.names)
        self._subject = graph.summary.get("subject")
        given = np.arange(len(margins.mean) - len(graph.names))
        self._source = np.r_[model.source, len(model.own) + given]
        self._scale = np.r_[model.scale, margins.given_std]
        self._law = Student(*margins.tails)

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

    def _rows(self, data: Any) -> tuple[Rows, np.ndarray]:
        """With the modelled values: codes for missing are gaps, and levels are changes."""
        margins, is_level = self._margins, self._margins.kinds > 0
        rows = rows_of(data, self._columns, margins.columns, self._subject)
        if len(margins.codes):
            rows = rows._replace(values=rows.values.copy())
        for j, code in margins.codes.tolist():
            rows.values[rows.values[:, int(j)] == code, int(j)] = np.nan
        if not is_level.any():
            return rows, rows.values
        is_wrong = ((rows.values <= 0) & (margins.kinds == levels.IN_LOGS)).any(axis=0)
        if is_wrong.any():
            names = listing(self._columns[j] for j in margins.columns[is_wrong])
            raise InputError(
                f"The graph was learned from positive levels of {names}, like prices, but these "
                "rows have values of 0 or less. Give levels, not their changes."
            )
        values = rows.values.copy()
        for run in rows.runs:
            at = np.ix_(run, is_level)
            values[at] = levels.changes_of(rows.values[at], margins.kinds[is_level])
        return rows, values

    def modelled(self, data: Any) -> np.ndarray:
        """The nodes' columns, with codes for missing as gaps and levels as changes."""
        return self._rows(data)[1][:, : len(self._model.source)]

    def _completed(self, values: np.ndarray, in_full: bool) -> Completed:
        varies = self._scale != 0
        scores = ((values - self._margins.mean)[:, varies] / self._scale[varies]).T
        source = self._source[varies]
        if np.array_equal(source, np.arange(len(self._shape.diagonal))):
            return completed(self._shape, np.ascontiguousarray(scores), in_full)
        Z = np.full((len(self._shape.diagonal), len(values)), np.nan)
        for j in range(len(source) - 1, -1, -1):  # a duplicate stands in where the first has a gap
            Z[source[j]] = np.where(np.isnan(scores[j]), Z[source[j]], scores[j])
        return completed(self._shape, Z, in_full)

    def _parts(self, values: np.ndarray, in_full: bool) -> Any:
        for span in spans(len(values), len(self._source) // 8):
            yield span, self._completed(values[span], in_full)

    def impute(self, data: Any, return_std: bool) -> Any:
        rows, values = self._rows(data)
        kinds, is_level = self._margins.kinds, self._margins.kinds > 0
        in_full = return_std or bool(is_level.any())
        filled, std = np.empty(values.shape), np.zeros(values.shape if in_full else 0)
        for span, found in self._parts(values, in_full):
            filled[span] = self._margins.mean + self._scale * found.Z[self._source].T
            if in_full:
                std[span] = np.abs(self._scale) * self._law.deviations(found)[self._source].T
        for run in rows.runs if is_level.any() else ():
            at = np.ix_(run, is_level)
            filled[at], std[at] = levels.bridged(
                rows.values[at], kinds[is_level], filled[at], std[at]
            )
        is_gap = np.isnan(rows.values)
        np.copyto(filled, rows.values, where=~is_gap)
        if not return_std:
            return rows.with_values(filled, True)
        return rows.with_values(filled, True), rows.with_values(np.where(is_gap, std, 0.0), False)

    def residuals(self, data: Any) -> Any:
        rows, values = self._rows(data)
        residuals = np.empty(values.shape)
        for span, found in self._parts(values, True):
            residuals[span] = np.sign(self._scale) * self._law.residuals(found)[self._source].T
        return rows.with_values(np.where(np.isnan(values), np.nan, residuals), False)

    def scores(self, data: Any) -> tuple[Rows, Scores]:
        rows, values = self._rows(data)
        scores, log_det = np.empty((3, len(values))), self._shape.log_det()
        varies = np.flatnonzero(self._scale)
        first = varies[np.unique(self._source[varies], return_index=True)[1]]
        for span, found in self._parts(values, False):
            units = ~np.isnan(values[span, first]) @ np.log(np.abs(self._scale[first]))
            density = self._law.log_density(found.distances, found.cells)
            density += (log_det - found.gap_log_dets) / 2 - units
            tail = self._law.tail_probability(found.distances, found.cells)
            scores[:, span] = np.where(found.cells > 0, [density, tail, found.distances], np.nan)
        return rows, Scores(*scores)

    def sample(self, n: Any, random_state: Any) -> Any:
        if isinstance(n, bool) or not isinstance(n, int | np.integer) or n < 0:
            raise InputError(f"n is {described(n)}. Use a whole number from 0 up.")
        try:
            rng = np.random.default_rng(random_state)
        except (TypeError, ValueError):
            raise InputError(
                f"The seed is {random_state!r}. Use a whole number from 0 up."
            ) from None
        margins, freedom = self._margins, self._law.freedom
        Z = self._shape.draws(int(n), rng)
        if not margins.quantiles.size:
            values = margins.mean + self._scale * Z[self._source].T
        else:
            Z /= np.sqrt(self._shape.variances()[:, None] * rng.chisquare(freedom, n) / freedom)
            values = margins.at(special.stdtr(freedom, np.sign(self._scale) * Z[self._source].T))
        is_level = margins.kinds > 0
        paths = values[:, is_level].cumsum(axis=0)
        last, in_logs = margins.last[is_level], margins.kinds[is_level] == levels.IN_LOGS
        values[:, is_level] = np.where(in_logs, last * np.exp(paths * in_logs), last + paths)
        order = np.argsort(margins.columns)
        names = [self._columns[j] for j in margins.columns[order]]
        has_names = names != [str(j) for j in range(len(names))]
        return pd.DataFrame(values[:, order], columns=names) if has_names else values[:, order]


def _model_of(graph: "Graph") -> CovarianceModel:
    """A graph from `fit` is its own model. So is a Laplacian, with a level like any one column."""
    size, model = len(graph.names), graph.covariance_model
    if np.isnan(graph.std).any():
        raise InputError(
            "This graph does not know the deviations of its variables, as after a fit to "
            "distances. Fit it to rows or to a covariance matrix."
        )
    is_laplacian = graph.summary.get("model") == "laplacian"
    if model is None:
        scale = np.ones(size) if is_laplacian else graph.std
        model = CovarianceModel(
            graph.precision, np.empty((size, 0)), np.zeros(size), np.arange(size), scale
        )
    else:
        model = model.resolved()
    if not is_laplacian or model.margins is not None:
        return model
    level = size * (np.mean(graph.std**2) if graph.covariance_model is None else 1.0)
    return model._replace(
        precision=sp.csr_array(model.precision + sp.eye_array(len(model.own)) / level)
    )


def _plain_margins(graph: "Graph") -> Margins:
    """Gaussian, for a graph that keeps nothing of its rows but their means and deviations."""
    for treatment in graph.summary.get("treatments") or ():
        if "level_columns" in treatment["measurement"]:
            raise InputError(
                "This result was stored without the record of which columns are levels, so it "
                "cannot be applied to rows. Learn it again."
            )
    model = graph.covariance_model
    size = len(graph.names) if model is None else len(model.own)
    margins = Margins.gaussian(np.nan_to_num(graph.mean), size, np.array(Student()))
    if columns := graph.summary.get("columns"):  # `fit` has dropped some
        place = {name: j for j, name in enumerate(columns)}
        return margins._replace(columns=np.array([place[name] for name in graph.names]))
    return margins
