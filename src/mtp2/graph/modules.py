"""A graph's modules, their members and their scores, by the variables' names."""

from __future__ import annotations

from collections.abc import Callable
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from mtp2.errors import InputError, described, listing, require_count
from mtp2.graph.columns import modules_of
from mtp2.graph.fields import GraphFields, roots_in
from mtp2.graph.prediction.predictor import Predictor
from mtp2.graph.prediction.rows import rows_of
from mtp2.graph.prediction.stored import places_of
from mtp2.graph.record import record_of
from mtp2.linalg.memory import require_dense
from mtp2.modules.roots import leading, roots_of
from mtp2.modules.tree import Modules
from mtp2.partition import Partition
from mtp2.samples.scatter import Scatter

HUBS = 3  # of a module: the members that follow its score best


class GraphModules:
    def __init__(self, graph: GraphFields, covariance: Callable[[], np.ndarray]) -> None:
        self._stored, roots = modules_of(graph), roots_in(graph)
        self._graph, summary = graph, record_of(graph)
        n = summary.effective_samples or summary.n_samples
        if n is None or (roots is None and np.isnan(graph.std).any()):
            raise InputError(
                "This graph has no model of its rows to find modules in, as after a fit to "
                "distances or to a matrix with no n_samples. Learn it from the rows."
            )
        if roots is None:  # as after `fit`, or from an earlier release
            remedy = "Learn it again, with learn."
            require_dense(len(graph.names), 3, "The modules of this graph", remedy)
            roots = _roots_of_covariance(covariance())
        self._modules = Modules(roots, n)

    def labels(self, n_modules: Any, min_size: Any) -> pd.Series:
        graph = self._graph
        for name, value in (("n_modules", n_modules), ("min_size", min_size)):
            if value is not None:
                require_count(name, value, 1, takes_bool=False)
        size = int(self._modules.roots.any(axis=1).sum())
        if (n_modules or 1) * (min_size or 1) > size:
            each = f" of at least {min_size:,}" if min_size else ""
            raise InputError(
                f"{size:,} variables that vary cannot make {n_modules or 1:,} module(s){each}. "
                "Ask for fewer."
            )
        return pd.Series(self._modules.labels(n_modules, min_size), graph.names, name="module")

    def members(self, modules: Any) -> pd.DataFrame:
        labels, names = self._partition(modules)
        r = self._loadings(labels)
        table = pd.DataFrame({"name": self._graph.names, "module": np.r_[names, -1][labels]})
        ranks = pd.Series(np.abs(r)).groupby(labels).rank("first", ascending=False)
        return table.assign(
            membership=np.where(labels < 0, np.nan, r), is_hub=(ranks <= HUBS) & (labels >= 0)
        )

    def scores(self, rows: Any, modules: Any) -> pd.DataFrame:
        graph, (labels, names) = self._graph, self._partition(modules)
        summary = record_of(graph)
        if summary.did("codes", "differences"):
            given, values = Predictor(graph).modelled(rows)
        else:  # which spares the fit of the model of rows
            given = rows_of(rows, list(summary.columns or graph.names), places_of(graph), summary)
            values = given.values
        Z = (values - np.nan_to_num(graph.mean)) / np.where(graph.std > 0, graph.std, np.inf)
        r = self._loadings(labels)
        weights = (labels[:, None] == np.arange(len(names))) * r[:, None]
        covered = ~np.isnan(Z) @ weights**2
        scores = np.nan_to_num(Z) @ weights / np.where(covered > 0, covered, np.nan)
        index = given.given.index if isinstance(given.given, pd.DataFrame) else None
        return pd.DataFrame(scores, index, pd.Index(names, name="module"))

    def _loadings(self, labels: np.ndarray) -> np.ndarray:
        """Each variable's correlation with its module's first component, which most rise with."""
        r = np.zeros(len(labels))
        for k in range(labels.max(initial=-1) + 1):
            Y = self._modules.roots[labels == k].astype(float)
            own = Y @ leading(Y)[1][0]
            r[labels == k] = own * (1 if own.sum() >= 0 else -1)
        return r

    def _partition(self, modules: Any) -> Partition:
        graph, modules = self._graph, self._stored if modules is None else modules
        if modules is None or isinstance(modules, Integral):
            modules = self.labels(modules, None).to_numpy()
        elif isinstance(modules, dict) or (
            isinstance(modules, pd.Series) and not isinstance(modules.index, pd.RangeIndex)
        ):
            modules = pd.Series(modules).rename(index=str)
            if len(strangers := modules.index.difference(graph.names)):
                raise InputError(f"modules names {listing(strangers, 3)}, which the graph lacks.")
            if list(modules.index) != graph.names:
                modules = modules.astype(object).reindex(graph.names)
        if np.shape(modules) != (len(graph.names),):
            raise InputError(
                f"modules is {described(modules)}. Give a number of modules, or a label for each "
                f"of the {len(graph.names):,} variables."
            )
        return Partition.of(modules)


def _roots_of_covariance(covariance: np.ndarray) -> np.ndarray:
    varies = covariance.diagonal() > 0
    own = roots_of(Scatter.of_matrix(covariance[np.ix_(varies, varies)], 0.0), np.inf)
    roots = np.zeros((len(varies), own.shape[1]), own.dtype)
    roots[varies] = own
    return roots
