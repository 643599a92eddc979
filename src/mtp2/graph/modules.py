"""A graph's modules, their members and their scores, by the variables' names."""

from __future__ import annotations

from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mtp2.errors import InputError, described, listing
from mtp2.graph.prediction.predictor import Predictor
from mtp2.graph.prediction.rows import rows_of
from mtp2.linalg.memory import require_dense
from mtp2.modules.roots import leading, roots_of
from mtp2.modules.tree import Modules
from mtp2.samples.scatter import Scatter

if TYPE_CHECKING:
    from mtp2.graph.model import Graph

HUBS = 3  # of a module: the members that follow its score best


class GraphModules:
    def __init__(self, graph: Graph, roots: np.ndarray | None, stored: np.ndarray | None) -> None:
        self._stored = stored
        self._graph, summary = graph, graph.summary
        n = summary.get("effective_samples") or summary.get("n_samples")
        if n is None or (roots is None and np.isnan(graph.std).any()):
            raise InputError(
                "This graph has no model of its rows to find modules in, as after a fit to "
                "distances "
                "or to a matrix with no n_samples. Learn it from the rows."
            )
        self._modules = Modules(_roots_of_model(graph) if roots is None else roots, n)

    def labels(self, n_modules: Any, min_size: Any) -> pd.Series:
        graph = self._graph
        for name, value in (("n_modules", n_modules), ("min_size", min_size)):
            is_count = (
                isinstance(value, Integral) and not isinstance(value, bool) and int(value) > 0
            )
            if not (value is None or is_count):
                raise InputError(
                    f"{name} is {described(value)}. Use a whole number from 1, or None."
                )
        if (n_modules or 1) * (min_size or 1) > (
            size := int(self._modules.roots.any(axis=1).sum())
        ):
            each = f" of at least {min_size:,}" if min_size else ""
            raise InputError(
                f"{size:,} variables that vary cannot make {n_modules or 1:,} module(s){each}. "
                "Ask for fewer."
            )
        return pd.Series(self._modules.labels(n_modules, min_size), graph.names, name="module")

    def members(self, modules: Any) -> pd.DataFrame:
        labels, names = self._codes(modules)
        r = self._loadings(labels)
        table = pd.DataFrame({"name": self._graph.names, "module": np.r_[names, -1][labels]})
        ranks = pd.Series(np.abs(r)).groupby(labels).rank("first", ascending=False)
        return table.assign(
            membership=np.where(labels < 0, np.nan, r), is_hub=(ranks <= HUBS) & (labels >= 0)
        )

    def scores(self, rows: Any, modules: Any) -> pd.DataFrame:
        graph, (labels, names) = self._graph, self._codes(modules)
        columns = list(graph.summary.get("columns") or graph.names)
        place = {name: j for j, name in enumerate(columns)}
        wanted = (
            np.array([place[name] for name in graph.names])
            if "columns" in graph.summary
            else np.arange(len(columns))
        )
        given = rows_of(rows, columns, wanted, graph.summary)
        records = graph.summary.get("treatments", ())
        is_changed = any(
            t["name"] == "codes" or "level_columns" in t["measurement"] for t in records
        )
        values = Predictor(graph).modelled(rows) if is_changed else given.values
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

    def _codes(self, modules: Any) -> tuple[np.ndarray, np.ndarray]:
        """Each variable's module as a position among their labels, or -1."""
        graph, modules = self._graph, self._stored if modules is None else modules
        if modules is None or isinstance(modules, Integral):
            modules = self.labels(modules, None).to_numpy()
        elif isinstance(modules, dict) or (
            isinstance(modules, pd.Series) and not isinstance(modules.index, pd.RangeIndex)
        ):
            modules = pd.Series(modules).rename(index=str)
            if len(strangers := modules.index.difference(graph.names)):
                raise InputError(f"modules names {listing(strangers, 3)}, which the graph lacks.")
            modules = (
                modules
                if list(modules.index) == graph.names
                else modules.astype(object).reindex(graph.names)
            )
        if np.shape(modules) != (len(graph.names),):
            raise InputError(
                f"modules is {described(modules)}. Give a number of modules, or a label for each "
                "of "
                f"the {len(graph.names):,} variables."
            )
        labels = pd.Series(np.asarray(modules, object))
        codes, names = pd.factorize(labels.where(labels != -1), sort=True)
        return codes, np.asarray(names.infer_objects())


def _roots_of_model(graph: Graph) -> np.ndarray:
    """For a graph that holds no correlations: one from `fit`, or from an earlier release."""
    require_dense(len(graph.names), 3, "The modules of this graph", "Learn it again, with learn.")
    covariance = graph.covariance()
    varies = covariance.diagonal() > 0
    own = roots_of(Scatter.of_matrix(covariance[np.ix_(varies, varies)], 0.0), np.inf)
    roots = np.zeros((len(varies), own.shape[1]), own.dtype)
    roots[varies] = own
    return roots
